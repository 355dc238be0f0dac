/* The matrix that a factor holds. */
#include "package/factor.h"

/* Refinement multiplies by the matrix, which the caller is free to change or destroy, so direct factors need a copy.
   Cholesky reads only the upper triangle, as in PETSc's other packages. */
PetscErrorCode FactorTakeMatrix(Mat F, Mat A, Mat *own)
{
  PetscBool    aij, mirrored = PETSC_FALSE, known, hermitian = PETSC_FALSE;
  MatNullSpace space;
  DistCsr      rows = {0};

  PetscFunctionBegin;
  *own = A;
  if (F->factortype == MAT_FACTOR_ILU) PetscFunctionReturn(PetscObjectReference((PetscObject)A));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  if (!aij || F->factortype != MAT_FACTOR_LU) PetscCall(DistCsrCreate(A, &rows));
  if (F->factortype != MAT_FACTOR_LU) PetscCall(DistCsrMirrorUpper(A, &rows, &mirrored));
  if (F->factortype == MAT_FACTOR_ICC && !mirrored) PetscCall(PetscObjectReference((PetscObject)A));
  else PetscCall(aij && !mirrored ? MatDuplicate(A, MAT_COPY_VALUES, own) : DistCsrCreateMat(&rows, own));
  PetscCall(DistCsrDestroy(&rows));
  if (*own == A) PetscFunctionReturn(PETSC_SUCCESS);
  /* The pivots' signs are kept, whatever the caller believes of them. */
  if (F->factortype != MAT_FACTOR_ICC) PetscCall(MatSetOption(*own, MAT_SPD, PETSC_FALSE));
  if (mirrored) PetscCall(MatSetBlockSizesFromMats(*own, A, A));
  PetscCall(MatIsHermitianKnown(A, &known, &hermitian));
  if (known && hermitian) PetscCall(MatSetOption(*own, MAT_HERMITIAN, PETSC_TRUE));
  PetscCall(MatGetNullSpace(A, &space));
  PetscCall(MatSetNullSpace(*own, space));
  PetscCall(MatGetTransposeNullSpace(A, &space));
  PetscCall(MatSetTransposeNullSpace(*own, space));
  PetscCall(MatGetNearNullSpace(A, &space));
  PetscCall(MatSetNearNullSpace(*own, space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MirrorIfMarked(PC pc, PetscBool *changed)
{
  PetscBool known, hermitian = PETSC_FALSE;
  DistCsr   rows;
  Mat       mirrored;

  PetscFunctionBegin;
  *changed = PETSC_FALSE;
  PetscCall(MatIsHermitianKnown(pc->pmat, &known, &hermitian));
  if (!known || !hermitian) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DistCsrCreate(pc->pmat, &rows));
  PetscCall(DistCsrMirrorUpper(pc->pmat, &rows, changed));
  if (*changed) {
    PetscCall(DistCsrCreateMat(&rows, &mirrored));
    PetscCall(PCSetOperators(pc, mirrored, mirrored));
    PetscCall(MatDestroy(&mirrored));
  }
  PetscCall(DistCsrDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding errors cancel exactly now and then, but hardly ever again once the matrix is multiplied by 3. */
PetscErrorCode HasExactZeroPivot(Mat A, PetscBool *found)
{
  Mat copy;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &copy));
  PetscCall(PCCreate(PetscObjectComm((PetscObject)A), &pc));
  PetscCall(PCSetType(pc, PCFRONTAL));
  PetscCall(PCSetOperators(pc, copy, copy));
  PetscCall(RobustPCSetDropTolerance(pc, 0.0));
  PetscCall(RobustPCSetPrecision(pc, ROBUSTPC_PRECISION_DOUBLE));
  PetscCall(RobustPCSetScaling(pc, ROBUSTPC_SCALING_NONE));
  PetscCall(PCFactorSetZeroPivot(pc, 0.0));
  *found = PETSC_TRUE;
  for (int round = 0; round < 2 && *found; round++) {
    PetscCall(PCSetUp(pc));
    *found = Truth(ContextOf(pc)->diagnosis.replaced_pivots > 0);
    PetscCall(MatScale(copy, 3.0));
  }
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}
