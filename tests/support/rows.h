/* Sequential matrices in the library's own storage, for the tests of its inner parts. */
#pragma once

#include "sparse/csr.h"
#include "support/matrices.h"

/* Takes over the matrix. */
PetscErrorCode RowsFromMatrix(Mat *mat, Csr *A);
PetscErrorCode RandomRowsCreate(RandomKind kind, PetscInt n, PetscInt per_row, uint64_t seed, Csr *A);
