/* The matching of a team's matrix. */
#pragma once

#include "sparse/csr.h"

/* As MatchMaximumProduct(), and collective. No scaled entry is above 1, and the matched ones are near 1. A few rows may
   find no column, and go in order to those that are left, for pivoting to mend. */
PetscErrorCode MatchByAuction(const Csr *A, PetscInt *rows, PetscReal *row_scale, PetscReal *column_scale);
