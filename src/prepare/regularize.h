/* Filling the empty diagonal of a saddle-point matrix. */
#pragma once

#include "sparse/csr.h"

/* Gives each zero on the diagonal of B the value -weight * sum_j b_ij b_ji / b_jj, a share of the pivot that eliminating its neighbours
   would bring. [A F; E 0] becomes [A F; E -C], in which no order of elimination meets a zero pivot, and whose inverse preconditions B
   as an augmented Lagrangian does. The rows of both are sorted. */
PetscErrorCode Regularize(const Csr *B, PetscReal weight, Csr *filled);
