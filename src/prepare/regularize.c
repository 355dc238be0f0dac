#include "prepare/regularize.h"

static PetscErrorCode EstimatePivot(const Csr *B, const PetscScalar *diagonal, PetscInt i, PetscScalar *pivot)
{
  PetscFunctionBegin;
  *pivot = 0.0;
  for (PetscInt p = B->start[i]; p < B->start[i + 1]; p++) {
    const PetscInt j = B->col[p];
    PetscInt       mirror;

    if (diagonal[j] == 0.0) continue;
    PetscCall(PetscFindInt(i, CsrRowLength(B, j), B->col + B->start[j], &mirror));
    if (mirror >= 0) *pivot -= B->val[p] * (B->val[B->start[j] + mirror] / diagonal[j]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Regularize(const Csr *B, PetscReal weight, Csr *filled)
{
  PetscScalar *diagonal, pivot = 0.0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(B->m, &diagonal));
  for (PetscInt i = 0; i < B->m; i++) diagonal[i] = CsrEntry(B, i, i);
  PetscCall(CsrCreate(B->m, B->n, 0, filled));
  PetscCall(CsrReserve(filled, (PetscInt64)B->count + B->m));
  for (PetscInt i = 0; i < B->m; i++) {
    PetscInt p = B->start[i];

    if (diagonal[i] == 0.0) PetscCall(EstimatePivot(B, diagonal, i, &pivot));
    for (; p < B->start[i + 1] && B->col[p] < i; p++) CsrAppend(filled, B->col[p], B->val[p]);
    CsrAppend(filled, i, diagonal[i] == 0.0 ? weight * pivot : diagonal[i]);
    for (; p < B->start[i + 1]; p++)
      if (B->col[p] != i) CsrAppend(filled, B->col[p], B->val[p]);
    CsrEndRow(filled, i);
  }
  PetscCall(PetscFree(diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
