/* Splits a distributed matrix into blocks, and does sparse algebra on them. */
#include "parallel/split.h"
#include "sparse/dense_rows.h"
#include "sparse/permutation.h"
#include "sparse/largest.h"

PetscErrorCode SplitPartRows(const Split *split, const Halo *halo, PetscInt count, const PetscInt *rows, Csr *left,
                             Csr *right)
{
  const Csr     *A = &halo->local;
  const PetscInt m = split->first->n, n = m + split->second->n;
  PetscInt       entries = 0, *index; /* j of the first block column, or -1 - j of the second */

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n + halo->ghosts + 1, &index));
  for (PetscInt k = 0; k < n; k++)
    index[split->order[k]] = k < m ? split->first->rstart + k : -1 - (split->second->rstart + k - m);
  PetscCall(ForestBroadcast(halo->sf, MPIU_INT, index, index + n));
  for (PetscInt k = 0; k < count; k++) entries += CsrRowLength(A, Permuted(rows, k));
  PetscCall(CsrCreate(count, split->first->N, entries, left));
  PetscCall(CsrCreate(count, split->second->N, entries, right));
  for (PetscInt k = 0; k < count; k++) {
    const PetscInt i = Permuted(rows, k);

    for (PetscInt p = A->start[i], end = A->start[i + 1]; p < end; p++) {
      const PetscInt j = index[A->col[p]];

      if (A->val[p] == 0.0) continue;
      if (j >= 0) CsrAppend(left, j, A->val[p]);
      else CsrAppend(right, -1 - j, A->val[p]);
    }
    CsrEndRow(left, k);
    CsrEndRow(right, k);
  }
  PetscCall(PetscFree(index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplitCreate(PetscLayout layout, const Halo *halo, const PetscBool *in_second, Split *split)
{
  const PetscInt n = layout->n;
  PetscInt       m = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) m += !in_second[i];
  PetscCall(PetscLayoutCreateFromSizes(layout->comm, m, PETSC_DECIDE, 1, &split->first));
  PetscCall(PetscLayoutCreateFromSizes(layout->comm, n - m, PETSC_DECIDE, 1, &split->second));
  PetscCall(PetscMalloc1(n + 1, &split->order));
  for (PetscInt i = 0, first = 0, second = m; i < n; i++) split->order[in_second[i] ? second++ : first++] = i;
  PetscCall(SplitPartRows(split, halo, m, split->order, &split->B, &split->F));
  PetscCall(SplitPartRows(split, halo, n - m, split->order + m, &split->E, &split->C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplitDestroy(Split *split)
{
  PetscFunctionBegin;
  PetscCall(PetscLayoutDestroy(&split->first));
  PetscCall(PetscLayoutDestroy(&split->second));
  PetscCall(PetscFree(split->order));
  PetscCall(CsrDestroy(&split->B));
  PetscCall(CsrDestroy(&split->F));
  PetscCall(CsrDestroy(&split->E));
  PetscCall(CsrDestroy(&split->C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockStack(PetscInt count, const Csr *const parts[], Csr *stack)
{
  PetscInt rows = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) rows += parts[k]->m;
  PetscCall(CsrCreate(rows, parts[0]->n, 0, stack));
  for (PetscInt k = 0, row = 0; k < count; row += parts[k++]->m) {
    PetscCall(CsrReserve(stack, parts[k]->count));
    PetscCall(PetscArraycpy(stack->col + stack->count, parts[k]->col, parts[k]->count));
    PetscCall(PetscArraycpy(stack->val + stack->count, parts[k]->val, parts[k]->count));
    for (PetscInt i = 1; i <= parts[k]->m; i++) stack->start[row + i] = stack->count + parts[k]->start[i];
    stack->count += parts[k]->count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RightFactorCreate(const Halo *left, const DistCsr *Y, const Csr *C, PetscLayout columns,
                                 RightFactor *right)
{
  Csr fetched;

  PetscFunctionBegin;
  PetscCall(DistCsrFetch(Y, left->ghosts, left->ghost, &fetched));
  PetscCall(BlockStack(C ? 3 : 2, (const Csr *const[]){&Y->rows, &fetched, C}, &right->stack));
  PetscCall(CsrDestroy(&fetched));
  PetscCall(HaloCreate(columns, &right->stack, &right->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RightFactorEnd(RightFactor *right, PetscLayout columns, Csr *product)
{
  PetscFunctionBegin;
  for (PetscInt p = 0, *col = product->col; p < product->count; p++)
    col[p] = col[p] < columns->n ? columns->rstart + col[p] : right->halo.ghost[col[p] - columns->n];
  product->n = columns->N;
  PetscCall(HaloDestroy(&right->halo));
  PetscCall(CsrDestroy(&right->stack));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SubtractDistributedProduct(const Split *split, const Csr *Y, Dropping dropping, Csr *S)
{
  Halo        E;
  RightFactor right;

  PetscFunctionBegin;
  PetscCall(HaloCreate(split->first, &split->E, &E));
  PetscCall(RightFactorCreate(&E, &(DistCsr){.layout = split->first, .rows = *Y}, &split->C, split->second, &right));
  Csr C = right.halo.local;
  C.start += E.local.n;
  C.m = split->C.m;
  PetscCall(SchurComplement(&C, &E.local, &right.halo.local, C.n, dropping, S));
  PetscCall(RightFactorEnd(&right, split->second, S));
  PetscCall(CsrSortRows(S));
  PetscCall(HaloDestroy(&E));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplitSchurComplement(const Split *split, const Csr *Y, Dropping dropping, DistCsr *S)
{
  PetscFunctionBegin;
  *S = (DistCsr){0};
  if (split->second->size == 1)
    PetscCall(SchurComplement(&split->C, &split->E, Y, split->second->n, dropping, &S->rows));
  else PetscCall(SubtractDistributedProduct(split, Y, dropping, &S->rows));
  PetscCall(PetscLayoutReference(split->second, &S->layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockPermuteColumns(PetscLayout columns, const PetscInt *position, Csr *A)
{
  Halo      halo;
  PetscInt *index;

  PetscFunctionBegin;
  PetscCall(HaloCreate(columns, A, &halo));
  PetscCall(PetscMalloc1(columns->n + halo.ghosts + 1, &index));
  for (PetscInt k = 0; k < columns->n; k++) index[k] = columns->rstart + position[k];
  PetscCall(ForestBroadcast(halo.sf, MPIU_INT, index, index + columns->n));
  for (PetscInt p = 0; p < A->count; p++) A->col[p] = index[halo.local.col[p]];
  PetscCall(PetscFree(index));
  PetscCall(HaloDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockLimitRows(PetscInt limit, Csr *A)
{
  PetscInt   longest = 0, *kept;
  PetscReal *scratch;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < A->m; i++) longest = PetscMax(longest, CsrRowLength(A, i));
  if (limit < 0 || longest <= limit) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(longest, &kept, longest, &scratch));
  A->count = 0;
  for (PetscInt i = 0, begin = 0; i < A->m; i++) {
    const PetscInt length = A->start[i + 1] - begin;

    for (PetscInt p = 0; p < length; p++) kept[p] = begin + p;
    const PetscInt count = KeepLargest(length, limit, kept, A->val, scratch);
    for (PetscInt p = 0; p < count; p++) CsrAppend(A, A->col[kept[p]], A->val[kept[p]]);
    CsrEndRow(A, i);
    begin += length;
  }
  PetscCall(PetscFree2(kept, scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockFindDenseRows(const DistCsr *A, const Halo *halo, PetscBool *dense_row)
{
  const PetscInt n = A->layout->n;
  PetscReal      entries;
  PetscInt      *height;

  PetscFunctionBegin;
  PetscCall(DistCsrCountEntries(A, &entries));
  const PetscReal dense = DenseLength(A->layout->N, entries);
  PetscCall(PetscCalloc1(n + halo->ghosts + 1, &height));
  for (PetscInt p = 0; p < halo->local.count; p++) height[halo->local.col[p]]++;
  PetscCall(ForestReduce(halo->sf, MPIU_INT, height + n, height, MPI_SUM));
  for (PetscInt i = 0; i < n; i++)
    dense_row[i] = Truth((PetscReal)PetscMax(height[i], CsrRowLength(&A->rows, i)) > dense);
  PetscCall(PetscFree(height));
  PetscFunctionReturn(PETSC_SUCCESS);
}
