/* Building, transposing and sorting sparse rows. */
#include "sparse/csr.h"

static PetscErrorCode SetCapacity(Csr *A, PetscInt64 capacity)
{
  PetscFunctionBegin;
  A->capacity = (PetscInt)PetscMin(capacity, PETSC_INT_MAX);
  PetscCall(ArrayResize(A->capacity, &A->col));
  PetscCall(ArrayResize(A->capacity, &A->val));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CsrCreate(PetscInt m, PetscInt n, PetscInt64 capacity, Csr *A)
{
  PetscFunctionBegin;
  *A = (Csr){.m = m, .n = n};
  PetscCall(PetscCalloc1(m + 1, &A->start));
  PetscCall(SetCapacity(A, capacity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CsrDestroy(Csr *A)
{
  PetscFunctionBegin;
  if (!A->borrowed_pattern) {
    PetscCall(PetscFree(A->start));
    PetscCall(PetscFree(A->col));
  }
  if (!A->borrowed_values) PetscCall(PetscFree(A->val));
  *A = (Csr){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CsrGrow(Csr *A, PetscInt64 extra)
{
  PetscFunctionBegin;
  PetscCheck(extra <= PETSC_INT_MAX - A->count, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "A factor has more entries than PetscInt can count: keep less fill, use more ranks, or configure PETSc "
             "--with-64-bit-indices");
  PetscCall(SetCapacity(A, PetscMax(A->count + extra, 2 * (PetscInt64)A->capacity)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CsrShrink(Csr *A)
{
  PetscFunctionBegin;
  if (A->count < A->capacity) PetscCall(SetCapacity(A, A->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CsrJoin(PetscInt count, Csr *parts, Csr *A)
{
  PetscFunctionBegin;
  *A = CsrTake(parts);
  for (Csr *part = parts + 1; part < parts + count; part++) {
    PetscCall(ArrayResize((size_t)A->m + (size_t)part->m + 1, &A->start));
    PetscCall(CsrReserve(A, part->count));
    PetscCall(PetscArraycpy(A->col + A->count, part->col, part->count));
    PetscCall(PetscArraycpy(A->val + A->count, part->val, part->count));
    for (PetscInt i = 1; i <= part->m; i++) A->start[A->m + i] = A->count + part->start[i];
    A->m += part->m;
    A->count += part->count;
    PetscCall(CsrDestroy(part));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CsrDropZeros(Csr *A)
{
  A->count = 0;
  for (PetscInt i = 0, p = 0; i < A->m; i++) {
    for (; p < A->start[i + 1]; p++)
      if (A->val[p] != 0.0) CsrAppend(A, A->col[p], A->val[p]);
    CsrEndRow(A, i);
  }
}

PetscErrorCode CsrTranspose(const Csr *A, Csr *T)
{
  PetscFunctionBegin;
  PetscCall(CsrCreate(A->n, A->m, A->count, T));
  /* next[j] walks through row j of T, and ends where row j + 1 starts. */
  PetscInt *next = T->start + 1, total = 0;
  for (PetscInt p = 0; p < A->count; p++) next[A->col[p]]++;
  for (PetscInt j = 0; j < A->n; j++) {
    const PetscInt length = next[j];

    next[j] = total;
    total += length;
  }
  for (PetscInt i = 0; i < A->m; i++) {
    for (PetscInt p = A->start[i], end = A->start[i + 1]; p < end; p++) {
      const PetscInt q = next[A->col[p]]++;

      T->col[q] = i;
      T->val[q] = A->val[p];
    }
  }
  T->count = total;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CsrAdjoint(const Csr *A, Csr *adjoint)
{
  PetscFunctionBegin;
  PetscCall(CsrTranspose(A, adjoint));
  for (PetscInt p = 0; p < adjoint->count; p++) adjoint->val[p] = PetscConj(adjoint->val[p]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CsrAddToDiagonal(const Csr *A, PetscInt first, const PetscScalar *terms, PetscBool store_all, Csr *sum)
{
  PetscFunctionBegin;
  PetscCall(CsrCreate(A->m, A->n, 0, sum));
  PetscCall(CsrReserve(sum, (PetscInt64)A->count + A->m));
  for (PetscInt i = 0, p = 0; i < A->m; i++) {
    for (; p < A->start[i + 1] && A->col[p] < first + i; p++) CsrAppend(sum, A->col[p], A->val[p]);
    if (p < A->start[i + 1] && A->col[p] == first + i) CsrAppend(sum, first + i, A->val[p++] + terms[i]);
    else if (store_all || terms[i] != 0.0) CsrAppend(sum, first + i, terms[i]);
    for (; p < A->start[i + 1]; p++) CsrAppend(sum, A->col[p], A->val[p]);
    CsrEndRow(sum, i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void SortByInsertion(PetscInt length, PetscInt *col, PetscScalar *val)
{
  for (PetscInt p = 1; p < length; p++) {
    const PetscInt    j     = col[p];
    const PetscScalar value = val[p];
    PetscInt          q     = p;

    for (; q > 0 && col[q - 1] > j; q--) {
      col[q] = col[q - 1];
      val[q] = val[q - 1];
    }
    col[q] = j;
    val[q] = value;
  }
}

PetscErrorCode CsrSortRows(Csr *A)
{
  const PetscInt short_row = 48; /* up to here the simplest sort is the fastest */

  PetscFunctionBegin;
  for (PetscInt i = 0; i < A->m; i++) {
    const PetscInt length = CsrRowLength(A, i);
    PetscInt      *col    = A->col + A->start[i];
    PetscScalar   *val    = A->val + A->start[i];
    PetscBool      sorted;

    if (length <= short_row) SortByInsertion(length, col, val);
    else {
      PetscCall(PetscSortedInt(length, col, &sorted));
      if (!sorted) PetscCall(PetscSortIntWithScalarArray(length, col, val));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CsrIsSymmetric(const Csr *A, PetscBool *symmetric)
{
  PetscInt *next;
  PetscBool same = Truth(A->m == A->n);

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(A->m, &next));
  PetscCall(PetscArraycpy(next, A->start, A->m));
  /* Going down the rows meets the entries of column j in the order in which row j holds their mirror images. */
  for (PetscInt i = 0; i < A->m && same; i++) {
    for (PetscInt p = A->start[i]; p < A->start[i + 1] && same; p++) {
      const PetscInt j = A->col[p], q = next[j]++;

      same = Truth(q < A->start[j + 1] && A->col[q] == i && A->val[q] == A->val[p]);
    }
  }
  PetscCall(PetscFree(next));
  *symmetric = same;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CsrColumnRange(const Csr *A, PetscInt first, PetscInt n, Csr *block)
{
  PetscFunctionBegin;
  if (first == 0 && n == A->n) {
    *block = CsrBorrow(A);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CsrCreate(A->m, n, A->count, block));
  for (PetscInt i = 0; i < A->m; i++) {
    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++)
      if (A->col[p] >= first && A->col[p] - first < n) CsrAppend(block, A->col[p] - first, A->val[p]);
    CsrEndRow(block, i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CsrAsMat(const Csr *A, Mat *mat)
{
  return MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, A->m, A->n, A->start, A->col, A->val, mat);
}

PetscInt CsrFindNotFinite(const Csr *A)
{
  PetscInt p = 0, i = 0;

  while (p < A->count && isfinite(PetscRealPart(A->val[p])) && isfinite(PetscImaginaryPart(A->val[p]))) p++;
  if (p == A->count) return -1;
  while (A->start[i + 1] <= p) i++;
  return i;
}

uint64_t CsrHashPattern(const Csr *A)
{
  uint64_t hash = (uint64_t)A->n;

  for (PetscInt i = 0; i < A->m; i++) {
    uint64_t row = (uint64_t)CsrRowLength(A, i);

    /* The terms do not wait for each other. */
    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
      const uint64_t bits = 0xD1342543DE82EF95U * ((uint64_t)A->col[p] + 1);

      row += (bits >> 32) * (uint32_t)bits;
    }
    hash = (hash ^ row ^ (hash >> 29)) * 0x9E3779B97F4A7C15U;
  }
  return hash;
}
