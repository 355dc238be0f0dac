/* Where one pressure is fixed to make a flow problem regular, z, which is 1 on the rows without a diagonal, is almost a
   null vector. Incomplete factors miss that, and leave one tiny eigenvalue on which restarted methods stall. The secant
   update

     M^-1 + v w^T / (w^T A z),   v = z - M^-1 A z,   w = z - M^-T A^T z

   is exact on z from both sides, and keeps symmetry. */
#include "amg/deflation.h"
#include "parallel/vectors.h"
#include "base/noise.h"

/* z is almost null if A z is below this share of what a rough vector gives; a larger share pays for the correction more
   often in vain. */
static const PetscReal almost_null = 0.1;
/* The factors miss z if the part of it that they leave unsolved is within this of the whole. */
static const PetscReal missed_within = 0.5;

/* z, and a vector of the same support and size that has nothing smooth in it. */
static PetscErrorCode FillCandidate(const DistCsr *A, Vec z, Vec rough)
{
  PetscScalar *smooth_values, *rough_values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(z, &smooth_values));
  PetscCall(VecGetArrayWrite(rough, &rough_values));
  for (PetscInt i = 0, row = A->layout->rstart; i < A->rows.m; i++, row++) {
    smooth_values[i] = CsrEntry(&A->rows, i, row) == 0.0 ? 1.0 : 0.0;
    rough_values[i]  = Noise(row) < 0.0 ? -smooth_values[i] : smooth_values[i];
  }
  PetscCall(VecRestoreArrayWrite(z, &smooth_values));
  PetscCall(VecRestoreArrayWrite(rough, &rough_values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves A z in `Az`. An exact null vector needs no correction, and allows none. */
static PetscErrorCode IsAlmostNull(Mat mat, Vec z, Vec rough, Vec Az, PetscBool *almost)
{
  PetscReal small, usual;

  PetscFunctionBegin;
  PetscCall(MatMult(mat, rough, Az));
  PetscCall(VecNorm(Az, NORM_2, &usual));
  PetscCall(MatMult(mat, z, Az));
  PetscCall(VecNorm(Az, NORM_2, &small));
  *almost = Truth(small < almost_null * usual && small > PETSC_SQRT_MACHINE_EPSILON * usual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DeflationCreate(Mat mat, const DistCsr *A, Distribution *distribution, Operator *op,
                               Deflation *deflation)
{
  Vec         z, Az, v, w, ATz;
  PetscBool   useful = PETSC_FALSE;
  PetscScalar missed, pivot = 0.0;
  PetscReal   count;

  PetscFunctionBegin;
  *deflation = (Deflation){0};
  for (PetscInt i = 0; i < A->rows.m && !useful; i++)
    useful = Truth(CsrEntry(&A->rows, i, A->layout->rstart + i) == 0.0);
  PetscCall(ReduceAny(A->layout->comm, &useful));
  if (!useful) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(StandardVectorCreate(A->layout, &z));
  PetscCall(VecDuplicate(z, &Az));
  PetscCall(VecDuplicate(z, &v));
  PetscCall(VecDuplicate(z, &w));
  PetscCall(FillCandidate(A, z, v));
  PetscCall(IsAlmostNull(mat, z, v, Az, &useful));
  if (useful) {
    PetscCall(DistributionApply(distribution, op, APPLY_WHOLE, Az, v));
    PetscCall(VecAYPX(v, -1.0, z));
    PetscCall(VecNorm(z, NORM_1, &count));
    PetscCall(VecTDot(v, z, &missed));
    useful = Truth(PetscAbsScalar(missed - count) < missed_within * count);
  }
  if (useful) {
    PetscCall(VecDuplicate(z, &ATz));
    PetscCall(MatMultTranspose(mat, z, ATz));
    PetscCall(DistributionApply(distribution, op, APPLY_TRANSPOSE, ATz, w));
    PetscCall(VecAYPX(w, -1.0, z));
    PetscCall(VecTDot(w, Az, &pivot));
    PetscCall(VecDestroy(&ATz));
  }
  if (PetscAbsScalar(pivot) > 1.0 / PETSC_MAX_REAL && !PetscIsInfOrNanScalar(pivot)) {
    PetscCall(VecScale(w, 1.0 / pivot));
    *deflation = (Deflation){.left = w, .right = v};
    v = w = NULL;
  }
  PetscCall(VecDestroy(&z));
  PetscCall(VecDestroy(&Az));
  PetscCall(VecDestroy(&v));
  PetscCall(VecDestroy(&w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DeflationApply(const Deflation *deflation, PetscBool transpose, Vec b, Vec x)
{
  PetscScalar weight;

  PetscFunctionBegin;
  PetscCall(VecTDot(b, transpose ? deflation->right : deflation->left, &weight));
  if (!PetscIsInfOrNanScalar(weight)) PetscCall(VecAXPY(x, weight, transpose ? deflation->left : deflation->right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DeflationDestroy(Deflation *deflation)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&deflation->left));
  PetscCall(VecDestroy(&deflation->right));
  PetscFunctionReturn(PETSC_SUCCESS);
}
