/* The matrix that a factor holds. */
#include "package/factor.h"
#include <petsc/private/matimpl.h>

static PetscErrorCode IsUpperTriangle(const DistCsr *A, PetscBool *upper)
{
  const Csr *rows  = &A->rows;
  PetscBool  below = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows->m && !below; i++)
    for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++)
      below = Truth(below || (rows->col[p] < A->layout->rstart + i && rows->val[p] != 0.0));
  PetscCall(ReduceAny(A->layout->comm, &below));
  *upper = Truth(!below);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the lower triangle that belongs to U. */
static PetscErrorCode Mirror(Mat U, PetscBool hermitian)
{
  Mat L;
  Vec diagonal;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(U, NULL, &diagonal));
  PetscCall(MatGetDiagonal(U, diagonal));
  PetscCall(hermitian ? MatHermitianTranspose(U, MAT_INITIAL_MATRIX, &L) : MatTranspose(U, MAT_INITIAL_MATRIX, &L));
  PetscCall(MatAXPY(U, 1.0, L, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatSetOption(U, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  PetscCall(MatSetOption(U, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatDiagonalSet(U, diagonal, INSERT_VALUES));
  PetscCall(MatDestroy(&L));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refinement multiplies by the matrix, which the caller is free to change or destroy, so complete factors need a copy.
   Other packages read only the upper triangle for Cholesky, and a program may have given no more. */
PetscErrorCode FactorTakeMatrix(Mat F, Mat A, Mat *own)
{
  PetscBool    aij, upper = PETSC_FALSE, known, hermitian = PETSC_FALSE;
  MatNullSpace space;
  DistCsr      rows = {0};

  PetscFunctionBegin;
  *own = A;
  if (F->factortype == MAT_FACTOR_ILU) PetscFunctionReturn(PetscObjectReference((PetscObject)A));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  if (!aij || F->factortype != MAT_FACTOR_LU) PetscCall(DistCsrCreate(A, &rows));
  if (F->factortype != MAT_FACTOR_LU) PetscCall(IsUpperTriangle(&rows, &upper));
  if (F->factortype == MAT_FACTOR_ICC && !upper) PetscCall(PetscObjectReference((PetscObject)A));
  else PetscCall(aij ? MatDuplicate(A, MAT_COPY_VALUES, own) : DistCsrCreateMat(&rows, own));
  PetscCall(DistCsrDestroy(&rows));
  if (*own == A) PetscFunctionReturn(PETSC_SUCCESS);
  /* The pivots' signs are kept, whatever the caller believes of them. */
  if (F->factortype != MAT_FACTOR_ICC) PetscCall(MatSetOption(*own, MAT_SPD, PETSC_FALSE));
  PetscCall(MatIsHermitianKnown(A, &known, &hermitian));
  if (upper) PetscCall(Mirror(*own, Truth(known && hermitian)));
  PetscCall(MatGetNullSpace(A, &space));
  PetscCall(MatSetNullSpace(*own, space));
  PetscCall(MatGetNearNullSpace(A, &space));
  PetscCall(MatSetNearNullSpace(*own, space));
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
