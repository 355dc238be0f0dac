/* Saddle-point matrices: knowing one, and filling its empty diagonal. */
#pragma once

#include "sparse/graph.h"

/* Gives each zero on the diagonal of B the value -weight * sum_j b_ij b_ji / b_jj, a share of the pivot that eliminating its neighbours
   would bring. [A F; E 0] becomes [A F; E -C], in which no order of elimination meets a zero pivot, and whose inverse preconditions B
   as an augmented Lagrangian does. The rows of both are sorted. */
PetscErrorCode Regularize(const Csr *B, PetscReal weight, Csr *filled);
/* Whether A is [B F; E 0], up to a permutation, with a symmetric pattern and a strong diagonal in B. A B that is little more than
   its diagonal does not count: the operator is then in E, as in optimal control, and a matching finds it. */
PetscErrorCode IsSaddlePoint(const Csr *A, const Graph *graph, PetscBool *saddle);
