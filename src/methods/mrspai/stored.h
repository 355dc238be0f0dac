/* The stored inverse. */
#pragma once

#include "factors/offdiagonal.h"

/* A zeroed struct may be destroyed. */
typedef struct {
  PetscLayout layout;
  Coupling    negated;
} StoredMatrix;

/* All are collective. This one takes over the rows. */
PetscErrorCode StoredMatrixCreate(DistCsr *matrix, RobustPCPrecision precision, PetscInt threads, StoredMatrix *A);
PetscErrorCode StoredMatrixDestroy(StoredMatrix *A);
/* y = A x, or A^T x */
PetscErrorCode StoredMatrixMult(const StoredMatrix *A, PetscBool transpose, Vec x, Vec y);
PetscErrorCode StoredMatrixUnpack(const StoredMatrix *A, DistCsr *copy);
