/* The entries that a rank assembles. */
#pragma once

#include "methods/frontal/fronts.h"

/* `own` is numbered as input->A, and has the entries of the fronts in whose groups this rank is. Collective. */
PetscErrorCode DistributeEntries(const FrontInput *input, const Fronts *fronts, Csr *own);
