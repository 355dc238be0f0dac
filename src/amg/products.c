/* Products and sums of distributed rows, which may be rectangular. */
#include "amg/products.h"
#include "parallel/split.h"

PetscErrorCode DistCsrFromRows(PetscLayout layout, Csr *rows, DistCsr *A)
{
  PetscFunctionBegin;
  *A = (DistCsr){.rows = CsrTake(rows)};
  PetscCall(PetscLayoutReference(layout, &A->layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gustavson's product, in one pass. A row is summed in a dense array, and lists its columns without a branch. */
static PetscErrorCode MultiplyRows(const Csr *X, const Csr *Y, Csr *Z)
{
  PetscInt    *seen, *list;
  PetscScalar *sum;

  PetscFunctionBegin;
  PetscCall(CsrCreate(X->m, Y->n, (PetscInt64)PetscMin(X->count, Y->count) + X->m, Z));
  PetscCall(PetscCalloc3(Y->n, &seen, Y->n + 1, &list, Y->n, &sum));
  for (PetscInt i = 0; i < X->m; i++) {
    PetscInt length = 0;

    for (PetscInt p = X->start[i], row_end = X->start[i + 1]; p < row_end; p++) {
      const PetscScalar factor = X->val[p];

      if (factor == 0.0) continue;
      for (PetscInt q = Y->start[X->col[p]], end = Y->start[X->col[p] + 1]; q < end; q++) {
        const PetscInt j = Y->col[q];

        list[length] = j;
        length += seen[j] <= i;
        seen[j] = i + 1;
        sum[j] += factor * Y->val[q];
      }
    }
    PetscCall(CsrReserve(Z, length));
    for (PetscInt k = 0; k < length; k++) {
      CsrAppend(Z, list[k], sum[list[k]]);
      sum[list[k]] = 0.0;
    }
    CsrEndRow(Z, i);
  }
  PetscCall(PetscFree3(seen, list, sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloMultiply(PetscLayout layout, const Halo *X, const DistCsr *Y, PetscLayout columns, DistCsr *Z)
{
  RightFactor right;
  Csr         rows;

  PetscFunctionBegin;
  if (columns->size > 1) PetscCall(RightFactorCreate(X, Y, NULL, columns, &right));
  PetscCall(MultiplyRows(&X->local, columns->size > 1 ? &right.halo.local : &Y->rows, &rows));
  if (columns->size > 1) PetscCall(RightFactorEnd(&right, columns, &rows));
  PetscCall(DistCsrFromRows(layout, &rows, Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrMultiply(const DistCsr *X, const DistCsr *Y, PetscLayout columns, DistCsr *Z)
{
  Halo halo;

  PetscFunctionBegin;
  PetscCall(HaloCreate(Y->layout, &X->rows, &halo));
  PetscCall(HaloMultiply(X->layout, &halo, Y, columns, Z));
  PetscCall(HaloDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrAdd(const DistCsr *X, const DistCsr *Y, PetscReal weight, DistCsr *Z)
{
  const Csr *x = &X->rows, *y = &Y->rows;
  Csr        sum;

  PetscFunctionBegin;
  PetscCall(CsrCreate(x->m, x->n, PetscMax(x->count, y->count), &sum));
  for (PetscInt i = 0; i < x->m; i++) {
    PetscCall(CsrReserve(&sum, (PetscInt64)CsrRowLength(x, i) + CsrRowLength(y, i)));
    for (PetscInt p = x->start[i], q = y->start[i]; p < x->start[i + 1] || q < y->start[i + 1];) {
      const PetscInt left  = p < x->start[i + 1] ? x->col[p] : PETSC_INT_MAX,
                     right = q < y->start[i + 1] ? y->col[q] : PETSC_INT_MAX;
      PetscScalar value    = 0.0;

      if (left <= right) value += x->val[p++];
      if (right <= left) value += y->val[q++];
      if (value != 0.0) CsrAppend(&sum, PetscMin(left, right), weight * value);
    }
    CsrEndRow(&sum, i);
  }
  PetscCall(DistCsrFromRows(X->layout, &sum, Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CopyNonzeros(const Csr *X, Csr *copy)
{
  PetscInt count = 0;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < X->count; p++) count += X->val[p] != 0.0;
  PetscCall(CsrCreate(X->m, X->n, 0, copy));
  PetscCall(CsrReserve(copy, (PetscInt64)count + 1));
  count = 0;
  for (PetscInt i = 0; i < X->m; i++) {
    for (PetscInt p = X->start[i], end = X->start[i + 1]; p < end; p++) {
      copy->col[count] = X->col[p];
      copy->val[count] = X->val[p];
      count += X->val[p] != 0.0;
    }
    copy->start[i + 1] = count;
  }
  copy->count = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}
