/* Knowing a saddle-point matrix, which need not be matched. */
#pragma once

#include "graph/graph.h"

/* Collective in a team. Whether A is [B F; E 0], up to a permutation, with a pattern of which the share `symmetry` is
   mirrored, which must be nearly all, and a strong diagonal in B. A B that is little more than its diagonal does not
   count: the operator is then in E, as in optimal control, and a matching finds it. */
PetscErrorCode IsSaddlePoint(const Csr *A, PetscReal symmetry, PetscBool *saddle);
