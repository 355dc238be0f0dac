/* A distributed square matrix in either precision, which a Mat cannot be. */
#include "methods/mrspai/stored.h"

PetscErrorCode StoredMatrixCreate(DistCsr *matrix, RobustPCPrecision precision, PetscInt threads, StoredMatrix *A)
{
  PetscFunctionBegin;
  PetscCall(PetscLayoutReference(matrix->layout, &A->layout));
  for (PetscInt p = 0; p < matrix->rows.count; p++) matrix->rows.val[p] = -matrix->rows.val[p];
  PetscCall(CouplingCreate(A->layout, &matrix->rows, precision, &A->negated));
  PetscCall(CouplingUseThreads(&A->negated, threads));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoredMatrixDestroy(StoredMatrix *A)
{
  PetscFunctionBegin;
  PetscCall(CouplingDestroy(&A->negated));
  PetscCall(PetscLayoutDestroy(&A->layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoredMatrixMult(const StoredMatrix *A, PetscBool transpose, Vec x, Vec y)
{
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  if (transpose) PetscCall(PetscArrayzero(out, A->layout->n));
  PetscCall((transpose ? CouplingSubtractTranspose : CouplingNegatedProduct)(&A->negated, in, out));
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of `packed` with their values in working precision; only those are the copy's own. */
static PetscErrorCode Unpack(const Packed *packed, Csr *rows)
{
  PetscFunctionBegin;
  *rows = CsrBorrow(&packed->csr);
  PetscCall(PetscMalloc1(rows->count, &rows->val));
  rows->borrowed_values = PETSC_FALSE;
  for (PetscInt p = 0; p < rows->count; p++)
    rows->val[p] = packed->single ? (PetscScalar)packed->single[p] : packed->csr.val[p];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries in other ranks' columns by rows, and the global numbers of those columns. */
static PetscErrorCode UnpackRemote(const StoredMatrix *A, Csr *remote, PetscInt **global)
{
  PetscInt *own;
  Csr       by_ghosts;

  PetscFunctionBegin;
  PetscCall(Unpack(&A->negated.remote, &by_ghosts));
  PetscCall(CsrTranspose(&by_ghosts, remote));
  PetscCall(PetscMalloc1(by_ghosts.m, global));
  PetscCall(PetscMalloc1(A->layout->n, &own));
  for (PetscInt i = 0; i < A->layout->n; i++) own[i] = A->layout->rstart + i;
  PetscCall(ForestBroadcast(A->negated.sf, MPIU_INT, own, *global));
  PetscCall(PetscFree(own));
  PetscCall(CsrDestroy(&by_ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoredMatrixUnpack(const StoredMatrix *A, DistCsr *copy)
{
  Csr       local, remote = {0};
  PetscInt *global = NULL;

  PetscFunctionBegin;
  PetscCall(Unpack(&A->negated.local, &local));
  if (A->negated.sf) PetscCall(UnpackRemote(A, &remote, &global));
  PetscCall(CsrCreate(local.m, A->layout->N, (PetscInt64)local.count + remote.count, &copy->rows));
  for (PetscInt i = 0; i < local.m; i++) {
    for (PetscInt p = local.start[i]; p < local.start[i + 1]; p++)
      CsrAppend(&copy->rows, A->layout->rstart + local.col[p], local.val[p]);
    for (PetscInt p = global ? remote.start[i] : 0; global && p < remote.start[i + 1]; p++)
      CsrAppend(&copy->rows, global[remote.col[p]], remote.val[p]);
    CsrEndRow(&copy->rows, i);
  }
  PetscCall(CsrSortRows(&copy->rows));
  PetscCall(PetscLayoutReference(A->layout, &copy->layout));
  PetscCall(CsrDestroy(&local));
  PetscCall(CsrDestroy(&remote));
  PetscCall(PetscFree(global));
  PetscFunctionReturn(PETSC_SUCCESS);
}
