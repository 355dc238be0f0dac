/* What the residual r = b - A x proves about x. Only products with A are taken, so A may be of any class, and need not
   be exactly linear. */
#pragma once

#include "base/compat.h"

/* Norms of vectors whose rows are scaled as those of A must be to have equal size. */
typedef struct {
  PetscReal residual, rhs;
  PetscReal terms; /* of |A| |x|: a change of A by a share t moves r by t times this */
  PetscReal noise; /* of the error in one product A x, from rounding, differencing or an inner solve */
} ScaledNorms;

typedef struct {
  ScaledNorms scaled, largest; /* in the 2-norm, and in the maximum norm */
  PetscReal   noise;           /* without the scaling */
} BackwardError;

/* r, which may be NULL, and its norm. */
PetscErrorCode ResidualCompute(Mat A, Vec b, Vec x, Vec r, PetscReal *norm);
/* For a finite x and its residual r. It takes five products. */
PetscErrorCode BackwardErrorMeasure(Mat A, Vec b, Vec x, Vec r, BackwardError *error);
