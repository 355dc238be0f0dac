/* Threshold factors by supernodes. */
#pragma once

#include "factors/method.h"

/* Columns are exchanged within a supernode, by ILUTP's rule, unless the factors are symmetric. */
PetscErrorCode SupernodalFactor(const Csr *B, const Controls *controls, PetscReal permtol, Factors **factors,
                                Diagnosis *diagnosis);
/* It works in the storage of the old factors. */
RefactorFn SupernodalRefactor;
