/* The matching of a distributed matrix. */
#pragma once

#include "parallel/dist_csr.h"

/* As MatchMaximumProduct(), and collective, for the rows of a halo. rows[k] becomes the global row that is matched to
   this rank's column k; the scalings go by its own rows and columns. No scaled entry is above 1, and the matched ones
   are near 1. So many rows of all ranks as `missed` tells have found no column, as in a structurally singular matrix,
   and go in order to those that are left, for pivoting to mend. */
PetscErrorCode MatchByAuction(PetscLayout layout, const Halo *halo, PetscInt *rows, PetscReal *row_scale,
                              PetscReal *column_scale, PetscInt *missed);
