/* W and Z one independent column at a time. */
#pragma once

#include "methods/ainv/sides.h"

/* Fills in the factors and the pivots, or enters a failure. */
PetscErrorCode AinvSolveByColumns(Ainv *ainv);
