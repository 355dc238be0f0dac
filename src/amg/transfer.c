/* Products with distributed matrices: a rank's own columns by the loops of tiles.c, and the others by messages. */
#include "amg/transfer.h"

PetscErrorCode PlainMatrixCreate(PetscLayout columns, Csr *rows, RobustPCPrecision precision, PlainMatrix *A)
{
  PetscFunctionBegin;
  *A = (PlainMatrix){.m = rows->m, .n = columns->n, .any = Truth(rows->count > 0)};
  PetscCall(ReduceAny(columns->comm, &A->any));
  if (A->any) PetscCall(CouplingCreate(columns, rows, precision, &A->A));
  if (A->any) PetscCall(ArrayCreate(A->m, &A->work));
  PetscCall(CsrDestroy(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlainMatrixDestroy(PlainMatrix *A)
{
  PetscFunctionBegin;
  PetscCall(CouplingDestroy(&A->A));
  PetscCall(PetscFree(A->work));
  *A = (PlainMatrix){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlainMatrixSubtract(const PlainMatrix *A, PetscBool transpose, PetscInt count, const PetscScalar *x,
                                   PetscScalar *y)
{
  const size_t in = (size_t)(transpose ? A->m : A->n), out = (size_t)(transpose ? A->n : A->m);

  PetscFunctionBegin;
  for (size_t c = 0; A->any && c < (size_t)count; c++) {
    const PetscScalar *from = in ? x + c * in : x;
    PetscScalar       *to   = out ? y + c * out : y;

    PetscCall(transpose ? CouplingSubtractTranspose(&A->A, from, to) : CouplingNegatedProduct(&A->A, from, A->work));
    for (size_t i = 0; !transpose && i < out; i++) to[i] += A->work[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferCreate(const Csr *P, PetscLayout columns, const PetscInt *fine, const PetscInt *coarse,
                              RobustPCPrecision precision, Transfer *T)
{
  PetscBool single = Truth(precision == ROBUSTPC_PRECISION_SINGLE);
  Csr       local, remote;

  PetscFunctionBegin;
  *T = (Transfer){0};
  PetscCall(CsrCreate(P->m, columns->n, P->count, &local));
  PetscCall(CsrCreate(P->m, columns->N, 0, &remote));
  for (PetscInt i = 0; i < P->m; i++) {
    const PetscReal largest = CsrRowMax(P, i);

    if (largest > 0.0 && !FitsSingle(largest)) single = PETSC_FALSE;
    PetscCall(CsrReserve(&local, CsrRowLength(P, i)));
    PetscCall(CsrReserve(&remote, CsrRowLength(P, i)));
    for (PetscInt p = P->start[i]; p < P->start[i + 1]; p++) {
      if (P->col[p] >= columns->rstart && P->col[p] < columns->rend)
        CsrAppend(&local, P->col[p] - columns->rstart, P->val[p]);
      else CsrAppend(&remote, P->col[p], -P->val[p]);
    }
    CsrEndRow(&local, i);
    CsrEndRow(&remote, i);
  }
  PetscCall(TilingCreate(P->m, fine, &T->fine));
  PetscCall(TilingCreate(columns->n, coarse, &T->coarse));
  PetscCall(TilingsChoose(&local, single, &T->fine, &T->coarse));
  PetscCall(TilesCreate(&local, &T->fine, &T->coarse, single, &T->local));
  PetscCall(CsrDestroy(&local));
  PetscCall(PlainMatrixCreate(columns, &remote, precision, &T->remote));
  if (T->fine.slot) PetscCall(VectorsPack(&T->fine, 1, NULL, &T->on_fine));
  if (T->fine.slot) PetscCall(VectorsPack(&T->coarse, 1, NULL, &T->on_coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferDestroy(Transfer *T)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(T->fine.slot));
  PetscCall(PetscFree(T->coarse.slot));
  PetscCall(TilesDestroy(&T->local));
  PetscCall(PlainMatrixDestroy(&T->remote));
  PetscCall(PetscFree(T->on_fine.values));
  PetscCall(PetscFree(T->on_coarse.values));
  *T = (Transfer){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferInterpolate(Transfer *T, PetscInt count, const PetscScalar *coarse, PetscScalar *fine)
{
  PetscFunctionBegin;
  if (count == 1 && !T->fine.slot) PetscCall(TilesApply(&T->local, PASS_MULTIPLY, 1, (PetscScalar *)coarse, fine));
  else {
    PetscCall(VectorsPack(&T->coarse, count, coarse, &T->on_coarse));
    PetscCall(VectorsPack(&T->fine, count, fine, &T->on_fine));
    PetscCall(TilesApply(&T->local, PASS_MULTIPLY, count, T->on_coarse.values, T->on_fine.values));
    VectorsUnpack(&T->fine, count, &T->on_fine, fine);
  }
  PetscCall(PlainMatrixSubtract(&T->remote, PETSC_FALSE, count, coarse, fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferRestrict(Transfer *T, PetscInt count, const PetscScalar *fine, PetscScalar *coarse)
{
  PetscFunctionBegin;
  if (count == 1 && !T->fine.slot) {
    PetscCall(PetscArrayzero(coarse, T->coarse.n));
    PetscCall(TilesApply(&T->local, PASS_TRANSPOSE, 1, coarse, (PetscScalar *)fine));
  } else {
    PetscCall(VectorsPack(&T->coarse, count, NULL, &T->on_coarse));
    PetscCall(VectorsPack(&T->fine, count, fine, &T->on_fine));
    PetscCall(TilesApply(&T->local, PASS_TRANSPOSE, count, T->on_coarse.values, T->on_fine.values));
    VectorsUnpack(&T->coarse, count, &T->on_coarse, coarse);
  }
  PetscCall(PlainMatrixSubtract(&T->remote, PETSC_TRUE, count, fine, coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
