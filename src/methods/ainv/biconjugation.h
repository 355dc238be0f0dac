/* W and Z by incomplete biconjugation. */
#pragma once

#include "methods/ainv/sides.h"

/* Fills in the factors and the pivots, or enters a failure. */
PetscErrorCode AinvBiconjugate(Ainv *ainv);
