/* What kind of matrix it is, as far as a further attempt depends on that. Each rank looks at its diagonal block. All
   are collective. */
#pragma once

#include "parallel/dist_csr.h"

/* Whether A is Hermitian to rounding, with a positive diagonal, and so may be positive definite. */
PetscErrorCode CsrMayBeDefinite(const Csr *A, PetscBool *definite);
PetscErrorCode DistCsrMayBeDefinite(const DistCsr *A, PetscBool *definite);
PetscErrorCode DistCsrIsSaddlePoint(const DistCsr *A, PetscBool *saddle);
/* Whether complete factors in a fill-reducing order would have at most `fill` times the entries of A, or be small
   anyway. */
PetscErrorCode DistCsrFactorsWithin(const DistCsr *A, PetscReal fill, PetscBool *within);
