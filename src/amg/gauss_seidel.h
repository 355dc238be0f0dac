/* Symmetric Gauss-Seidel, which also holds the matrix of its level. All is collective. */
#pragma once

#include "amg/space.h"
#include "amg/transfer.h"

/* A = K + rest, where K is symmetric and stays on each rank. */
typedef struct {
  Tiling        tiling;
  Tiles         K;
  PlainMatrix   rest;
  PackedVectors x, y;
} GaussSeidel;

/* Bare pressures are left alone. It adds the entries that it stores to *stored. */
PetscErrorCode GaussSeidelCreate(const AmgSpace *space, RobustPCPrecision precision, GaussSeidel **smoother,
                                 PetscReal *stored);
PetscErrorCode GaussSeidelDestroy(GaussSeidel **smoother);

/* For `count` vectors, and A or its transpose: x = M^-1 b and r = b - A x; then x += M^-1 (b - A x), with r as room. */
PetscErrorCode GaussSeidelBegin(GaussSeidel *s, PetscBool transpose, PetscInt count, const PetscScalar *b,
                                PetscScalar *x, PetscScalar *r);
PetscErrorCode GaussSeidelEnd(GaussSeidel *s, PetscBool transpose, PetscInt count, const PetscScalar *b, PetscScalar *x,
                              PetscScalar *r);
/* y -= A x */
PetscErrorCode GaussSeidelSubtract(GaussSeidel *s, PetscInt count, const PetscScalar *x, PetscScalar *y);
