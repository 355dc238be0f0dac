/* Adding up rows of which several ranks have parts. */
#include "parallel/exchange.h"
#include "sparse/groups.h"

/* Adds a sorted row to the last of `sum`, which begins at `first`. They are merged from their ends, and any gap that
   shared columns leave is closed. */
static void AddToLastRow(SparseVector row, PetscInt first, Csr *sum)
{
  const PetscInt end = sum->count + row.count;
  PetscInt       p = sum->count, to = end;

  for (PetscInt k = row.count - 1; k >= 0; k--) {
    for (; p > first && sum->col[p - 1] > row.index[k]; p--) {
      sum->col[--to] = sum->col[p - 1];
      sum->val[to]   = sum->val[p - 1];
    }
    const PetscScalar earlier = p > first && sum->col[p - 1] == row.index[k] ? sum->val[--p] : 0.0;

    sum->col[--to] = row.index[k];
    sum->val[to]   = earlier + row.value[k];
  }
  if (p == to) sum->count = end;
  else
    for (sum->count = p; to < end; to++) CsrAppend(sum, sum->col[to], sum->val[to]);
}

PetscErrorCode RowsSumAtOwners(PetscLayout layout, const PetscInt *index, Csr *parts, Csr *sum)
{
  RowBatch  in;
  PetscInt *first, *member;

  PetscFunctionBegin;
  PetscCall(RowsSendToOwners(layout, index, parts, &in));
  PetscCall(CsrDestroy(parts));
  for (PetscInt k = 0; k < in.rows.m; k++) in.index[k] -= layout->rstart;
  PetscCall(GroupByLabel(in.rows.m, in.index, layout->n, &first, &member));
  PetscCall(CsrCreate(layout->n, in.rows.n, in.rows.count, sum));
  for (PetscInt i = 0; i < layout->n; i++) {
    for (PetscInt k = first[i]; k < first[i + 1]; k++) AddToLastRow(CsrRow(&in.rows, member[k]), sum->start[i], sum);
    CsrEndRow(sum, i);
  }
  PetscCall(PetscFree(first));
  PetscCall(PetscFree(member));
  PetscCall(RowBatchDestroy(&in));
  PetscFunctionReturn(PETSC_SUCCESS);
}
