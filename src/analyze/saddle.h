/* Knowing a saddle-point matrix, which need not be matched. */
#pragma once

#include "graph/graph.h"

/* Whether A is [B F; E 0], up to a permutation, with a symmetric pattern and a strong diagonal in B. A B that is little
   more than its diagonal does not count: the operator is then in E, as in optimal control, and a matching finds it. */
PetscErrorCode IsSaddlePoint(const Csr *A, const Graph *graph, PetscBool *saddle);
