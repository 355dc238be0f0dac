/* Makes a singular matrix fit to be factored. */
#pragma once

#include "parallel/dist_csr.h"

/* Collective. For each vector of the null space, enlarges one diagonal entry of A, at an unknown that the vector moves.
   The result is nonsingular, and its inverse solves every consistent system with A. Left to itself, a factorization
   would meet the zero pivot wherever its order puts it, and by replacing it there may make a preconditioned matrix of
   lower rank than A.  It lists the local rows
   that it has changed, which the caller frees. */
PetscErrorCode DistCsrPinNullSpace(MatNullSpace space, DistCsr *A, PetscInt *own_count, PetscInt **own);
