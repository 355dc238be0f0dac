/* For z with random entries in [-1, 1], |A z| estimates the sizes of A's rows. With x cut into the parts x+ = (1 + z) x
   / 2 and x- = (1 - z) x / 2, entry by entry, A x+ - A x- has the size of |A| |x|, and A x+ + A x- differs from A x by
   the error of the products. */
#include "verify/backward_error.h"
#include "base/noise.h"

/* Random products whose magnitudes add up to a row's size. More make it rarer that cancellation hides a row, and cost a
   product each. */
enum {
  ROW_SAMPLES = 3
};

PetscErrorCode ResidualCompute(Mat A, Vec b, Vec x, Vec r, PetscReal *norm)
{
  Vec own = NULL;

  PetscFunctionBegin;
  /* A debugging PETSc refuses to multiply an Inf. */
  PetscCall(VecNorm(x, NORM_1, norm));
  if (!isfinite(*norm)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!r) PetscCall(VecDuplicate(b, &own));
  PetscCall(MatResidual(A, b, x, r ? r : own));
  PetscCall(VecNorm(r ? r : own, NORM_2, norm));
  PetscCall(VecDestroy(&own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillRandomly(PetscInt sample, Vec z)
{
  PetscScalar *values;
  PetscInt     first, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(z, &first, &end));
  PetscCall(VecGetArray(z, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = Noise(i ^ (sample << 28));
  PetscCall(VecRestoreArray(z, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 1 / (||row i of A|| ||x||_inf + |b_i|), and 0 where that is 1 / 0. Leaves a random vector in z. */
static PetscErrorCode WeighRows(Mat A, Vec b, Vec x, Vec z, Vec product, Vec weights)
{
  PetscReal largest;

  PetscFunctionBegin;
  PetscCall(VecNorm(x, NORM_INFINITY, &largest));
  PetscCall(VecCopy(b, weights));
  PetscCall(VecAbs(weights));
  for (PetscInt sample = 0; sample < ROW_SAMPLES; sample++) {
    PetscCall(FillRandomly(sample, z));
    PetscCall(MatMult(A, z, product));
    PetscCall(VecAbs(product));
    PetscCall(VecAXPY(weights, largest, product));
  }
  PetscCall(VecReciprocal(weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WeightedNorm(Vec weights, Vec v, Vec work, PetscReal *norm, PetscReal *largest)
{
  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(work, weights, v));
  PetscCall(VecNorm(work, NORM_2, norm));
  PetscCall(VecNorm(work, NORM_INFINITY, largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BackwardErrorMeasure(Mat A, Vec b, Vec x, Vec r, BackwardError *error)
{
  Vec part, weights, plus, minus, work;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, &part));
  Vec *const images[] = {&weights, &plus, &minus, &work};
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(images); k++) PetscCall(VecDuplicate(b, images[k]));
  PetscCall(WeighRows(A, b, x, part, work, weights));
  PetscCall(WeightedNorm(weights, r, work, &error->scaled.residual, &error->largest.residual));
  PetscCall(WeightedNorm(weights, b, work, &error->scaled.rhs, &error->largest.rhs));

  PetscCall(VecPointwiseMult(part, part, x));
  PetscCall(VecAXPBY(part, 0.5, 0.5, x));
  PetscCall(MatMult(A, part, plus));
  PetscCall(VecAYPX(part, -1.0, x));
  PetscCall(MatMult(A, part, minus));
  PetscCall(VecWAXPY(work, -1.0, minus, plus));
  PetscCall(WeightedNorm(weights, work, work, &error->scaled.terms, &error->largest.terms));

  PetscCall(VecAXPY(plus, 1.0, minus));
  PetscCall(VecAXPY(plus, -1.0, b));
  PetscCall(VecAXPY(plus, 1.0, r));
  PetscCall(VecNorm(plus, NORM_2, &error->noise));
  PetscCall(WeightedNorm(weights, plus, work, &error->scaled.noise, &error->largest.noise));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(images); k++) PetscCall(VecDestroy(images[k]));
  PetscCall(VecDestroy(&part));
  PetscFunctionReturn(PETSC_SUCCESS);
}
