/* Factored approximate inverses by supernodes. */
#pragma once

#include "factors/method.h"

/* As a FactorFn. The stabilized form is for a Hermitian B. */
PetscErrorCode SupernodalInvert(const Csr *B, const Controls *controls, PetscBool stabilized, Factors **factors,
                                Diagnosis *diagnosis);
/* As a RefactorFn. It works in the storage of the old factors. */
PetscErrorCode SupernodalInvertAgain(const Csr *B, const Controls *controls, PetscBool stabilized, Factors **factors,
                                     Diagnosis *diagnosis);
