/* A factored inverse. */
#pragma once

#include "factors/packed.h"

/* A block lower triangular matrix whose diagonal blocks alone are inverted. A zeroed struct stands for a single
   block. */
typedef struct {
  PetscInt count, *start; /* block b is rows start[b] to start[b + 1] - 1 */
  Csr      coupling;      /* the entries outside the diagonal blocks */
} InverseBlocks;

/* Takes over all its inputs. Row j of `W` or `Z` is column j of that factor; W = NULL stands for Z. Enters the largest
   entry of W, D and Z, 1/pivot and the number of entries in the diagnosis. */
PetscErrorCode InverseCreate(Csr *W, PetscScalar **pivots, Csr *Z, InverseBlocks *blocks, PetscInt threads,
                             Factors **factors, Diagnosis *diagnosis);
