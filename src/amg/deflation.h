/* A correction of rank one for the constant pressure of a flow problem. */
#pragma once

#include "prepare/distribution.h"

/* The preconditioner becomes M^-1 + right left^T. Both are NULL if there is no correction. */
typedef struct {
  Vec left, right;
} Deflation;

/* `op`, through `distribution`, is M^-1 for the matrix that `mat` and `A` both are. */
PetscErrorCode DeflationCreate(Mat mat, const DistCsr *A, Distribution *distribution, Operator *op,
                               Deflation *deflation);
/* Adds the correction to x = M^-1 b, or to x = M^-T b. */
PetscErrorCode DeflationApply(const Deflation *deflation, PetscBool transpose, Vec b, Vec x);
PetscErrorCode DeflationDestroy(Deflation *deflation);
