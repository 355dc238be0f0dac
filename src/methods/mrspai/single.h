/* A distributed square matrix whose values are stored in single precision, which a Mat cannot do. */
#pragma once

#include "factors/offdiagonal.h"

/* A zeroed struct may be destroyed. */
typedef struct {
  PetscLayout layout;
  Coupling    negated;
} SingleMatrix;

/* All are collective. This one takes over the slab's rows. */
PetscErrorCode SingleMatrixCreate(DistCsr *slab, SingleMatrix *A);
PetscErrorCode SingleMatrixDestroy(SingleMatrix *A);
/* y = A x, or A^T x */
PetscErrorCode SingleMatrixMult(const SingleMatrix *A, PetscBool transpose, Vec x, Vec y);
/* An AIJ copy. */
PetscErrorCode SingleMatrixCreateMat(const SingleMatrix *A, Mat *mat);
