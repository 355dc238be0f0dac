/* A dense tile as the product X V of an orthonormal X and a V of few rows. */
#pragma once

#include "dense/loops.h"

#define CompressTile Precise(CompressTile)

/* Leaves no column of A - X V longer than `tolerance`, and returns the rank; or returns -1 if that takes more than
   `most`. A is m by n. X has room for most + 1 columns and V for as many rows; `work` has room for n numbers. */
ptrdiff_t CompressTile(ptrdiff_t m, ptrdiff_t n, Block A, PetscReal tolerance, ptrdiff_t most, Block X, Block V,
                       PetscReal *work);
