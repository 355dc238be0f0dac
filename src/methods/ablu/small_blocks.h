/* Exact solutions with a block diagonal matrix. */
#pragma once

#include "parallel/split.h"

/* Collective. Y = B^-1 F with sorted rows, unless B has a large or singular diagonal block, or one that ranks share. */
PetscErrorCode SolveWithSmallBlocks(const Split *split, Csr *Y, PetscBool *solved);
