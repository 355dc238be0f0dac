#include "support/rows.h"

PetscErrorCode RowsFromMatrix(Mat *mat, Csr *A)
{
  PetscInt n, length;

  PetscFunctionBegin;
  PetscCall(MatGetSize(*mat, &n, NULL));
  PetscCall(CsrCreate(n, n, n, A));
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt    *columns;
    const PetscScalar *values;

    PetscCall(MatGetRow(*mat, i, &length, &columns, &values));
    PetscCall(CsrReserve(A, length));
    for (PetscInt p = 0; p < length; p++) CsrAppend(A, columns[p], values[p]);
    CsrEndRow(A, i);
    PetscCall(MatRestoreRow(*mat, i, &length, &columns, &values));
  }
  PetscCall(MatDestroy(mat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RandomRowsCreate(RandomKind kind, PetscInt n, PetscInt per_row, uint64_t seed, Csr *A)
{
  Mat mat;

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_SELF, kind, n, per_row, seed, &mat));
  PetscCall(RowsFromMatrix(&mat, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
