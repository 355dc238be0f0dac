/* Small dense matrices, in which a test can write a method's definition as it stands in a book. A vector is a matrix's
   first column. */
#pragma once

#include "base/compat.h"

enum {
  SIDE  = 6,
  ORDER = SIDE * SIDE
};

typedef struct {
  PetscScalar a[ORDER][ORDER];
} Square;

#define FOR_ENTRIES(i, j) \
  for (int i = 0; i < ORDER; i++) \
    for (int j = 0; j < ORDER; j++)

Square SquareIdentity(void);
/* alpha X + beta Y */
Square SquareSum(PetscScalar alpha, Square X, PetscScalar beta, Square Y);
Square SquareProduct(Square X, Square Y);
Square SquareAdjoint(Square X);
Square SquareTranspose(Square X);
Square SquareInverse(Square X);
/* The entries whose block column less their block row lies from `low` to `high`, for blocks of `size`. */
Square SquareBand(Square X, int size, int low, int high);
/* The entries where `pattern` has one. */
Square    SquareMasked(Square X, Square pattern);
PetscReal SquareNorm(Square X);
/* ||X - Y|| / ||Y|| */
PetscReal SquareDistance(Square X, Square Y);

PetscErrorCode SquareFromMat(Mat A, Square *X);
/* The matrix that a PC multiplies by. */
PetscErrorCode SquareFromPC(PC pc, Square *X);
