/* The rarer solves of LU and Cholesky: with one factor, and for sparse columns. */
#include "package/factor.h"
#include "pc/queries.h"

/* The vector between the halves is in the order of elimination. Of a definite matrix they are R^-H and R^-1, for A =
   R^H R. */
static PetscErrorCode SolveHalf(Mat F, ApplyMode mode, Vec b, Vec x)
{
  Exact exact;

  PetscFunctionBegin;
  if (F->factorerrortype) PetscFunctionReturn(VecFlag(x, 1));
  PetscCall(FindExactFactors(((Factor *)F->data)->pc, &exact));
  PetscCall(ExactApply(&exact, mode, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorSolveForward(Mat F, Vec b, Vec x)
{
  return SolveHalf(F, APPLY_LEFT, b, x);
}

PetscErrorCode FactorSolveBackward(Mat F, Vec b, Vec x)
{
  return SolveHalf(F, APPLY_RIGHT, b, x);
}

/* X = B or B^T. The rows of B may lie on any ranks. */
static PetscErrorCode CopyToDense(Mat B, PetscBool transposed, Mat X)
{
  DistCsr given;

  PetscFunctionBegin;
  PetscCall(DistCsrCreate(B, &given));
  Csr rows = CsrBorrow(&given.rows);
  if (transposed) PetscCall(BlockTranspose(given.layout, X->rmap, &given.rows, &rows));
  PetscCall(MatZeroEntries(X));
  for (PetscInt k = 0, i = (transposed ? X : B)->rmap->rstart; k < rows.m; k++, i++) {
    const SparseVector row = CsrRow(&rows, k);

    PetscCall(MatSetValues(X, 1, &i, row.count, row.index, row.value, INSERT_VALUES));
  }
  PetscCall(CsrDestroy(&rows));
  PetscCall(MatAssemblyBegin(X, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(X, MAT_FINAL_ASSEMBLY));
  PetscCall(DistCsrDestroy(&given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MakeColumnsDense(Mat *B, Mat X)
{
  PetscBool dense, transposed;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)*B, &dense, MATSEQDENSE, MATMPIDENSE, ""));
  if (dense) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)*B, MATTRANSPOSEVIRTUAL, &transposed));
  if (transposed) PetscCall(MatTransposeGetMat(*B, B));
  PetscCall(CopyToDense(*B, transposed, X));
  *B = X;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorSolveForRows(Mat F, Mat Bt, Mat X)
{
  PetscFunctionBegin;
  PetscCall(CopyToDense(Bt, PETSC_TRUE, X));
  PetscCall(F->ops->matsolve(F, X, X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatSetInf() is not there for a dense matrix in every release. */
PetscErrorCode FlagColumns(Mat X)
{
  Vec x;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < X->cmap->N; k++) {
    PetscCall(MatDenseGetColumnVecWrite(X, k, &x));
    PetscCall(VecFlag(x, 1));
    PetscCall(MatDenseRestoreColumnVecWrite(X, k, &x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
