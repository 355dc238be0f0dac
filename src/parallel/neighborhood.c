/* Fetches layers of rows around those of a rank. */
#include "parallel/neighborhood.h"
#include "sparse/dense_rows.h"

PetscErrorCode DenseRowsFind(const DistCsr *A, const DistCsr *transpose, DenseRows *dense_rows)
{
  const PetscLayout layout = A->layout;
  PetscInt          count  = 0, *mine;
  const PetscInt   *indices;
  PetscReal         entries;
  IS                local, all;

  PetscFunctionBegin;
  PetscCall(DistCsrCountEntries(A, &entries));
  const PetscReal dense = DenseLength(layout->N, entries);
  PetscCall(PetscMalloc1(layout->n, &mine));
  for (PetscInt i = 0; i < layout->n; i++)
    if (PetscMax(CsrRowLength(&A->rows, i), CsrRowLength(&transpose->rows, i)) > dense)
      mine[count++] = layout->rstart + i;
  PetscCall(ISCreateGeneral(layout->comm, count, mine, PETSC_OWN_POINTER, &local));
  PetscCall(ISAllGather(local, &all));
  PetscCall(ISGetLocalSize(all, &dense_rows->count));
  PetscCall(PetscMalloc1(dense_rows->count, &dense_rows->index));
  PetscCall(ISGetIndices(all, &indices));
  PetscCall(PetscArraycpy(dense_rows->index, indices, dense_rows->count));
  PetscCall(ISRestoreIndices(all, &indices));
  PetscCall(ISDestroy(&all));
  PetscCall(ISDestroy(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NeighborhoodCreate(PetscLayout layout, const DenseRows *dense_rows, Neighborhood *neighborhood)
{
  PetscFunctionBegin;
  *neighborhood = (Neighborhood){.layout = layout, .dense_rows = dense_rows};
  PetscCall(PetscHMapICreate(&neighborhood->place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NeighborhoodDestroy(Neighborhood *neighborhood)
{
  PetscFunctionBegin;
  PetscCall(PetscHMapIDestroy(&neighborhood->place));
  PetscCall(PetscFree(neighborhood->ghost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NeighborhoodAddGhost(Neighborhood *neighborhood, PetscInt global, PetscInt *place)
{
  PetscFunctionBegin;
  if (neighborhood->ghosts == neighborhood->capacity) {
    neighborhood->capacity += PetscMin(neighborhood->capacity + 1, neighborhood->layout->N - neighborhood->capacity);
    PetscCall(ArrayResize(neighborhood->capacity, &neighborhood->ghost));
  }
  *place                                      = NeighborhoodSize(neighborhood);
  neighborhood->ghost[neighborhood->ghosts++] = global;
  PetscCall(PetscHMapISet(neighborhood->place, global, *place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NeighborhoodSort(Neighborhood *neighborhood)
{
  PetscFunctionBegin;
  PetscCall(PetscSortInt(neighborhood->ghosts, neighborhood->ghost));
  for (PetscInt g = 0; g < neighborhood->ghosts; g++)
    PetscCall(PetscHMapISet(neighborhood->place, neighborhood->ghost[g], neighborhood->layout->n + g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the entries of row k of `rows`, renumbered, as one more row of `local`. */
static PetscErrorCode AppendRow(Neighborhood *neighborhood, const Csr *rows, PetscInt k, Csr *local)
{
  PetscFunctionBegin;
  for (PetscInt p = rows->start[k], place; p < rows->start[k + 1]; p++) {
    PetscCall(NeighborhoodAdd(neighborhood, rows->col[p], &place));
    CsrAppend(local, place, rows->val[p]);
  }
  CsrEndRow(local, local->m++);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NeighborhoodAdopt(Neighborhood *neighborhood, const DistCsr *A, Csr *local)
{
  PetscFunctionBegin;
  if (neighborhood->layout->n == neighborhood->layout->N) {
    *local = CsrBorrow(&A->rows);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CsrCreate(A->rows.m, neighborhood->layout->N, A->rows.count, local));
  for (local->m = 0; local->m < A->rows.m;) PetscCall(AppendRow(neighborhood, &A->rows, local->m, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NeighborhoodFetch(Neighborhood *neighborhood, const DistCsr *A, Csr *local, PetscBool *grew)
{
  const PetscInt first = local->m - neighborhood->layout->n, end = neighborhood->ghosts;
  PetscBool      any   = Truth(first < end);
  PetscInt       count = 0, *wanted;
  Csr            fetched;

  PetscFunctionBegin;
  PetscCall(ReduceAny(neighborhood->layout->comm, &any));
  if (!any) PetscFunctionReturn(PETSC_SUCCESS);
  *grew = PETSC_TRUE;
  PetscCall(PetscMalloc1(end - first, &wanted));
  for (PetscInt g = first, dense_row = -1; g < end; g++) {
    if (neighborhood->dense_rows)
      PetscCall(PetscFindInt(neighborhood->ghost[g], neighborhood->dense_rows->count, neighborhood->dense_rows->index,
                             &dense_row));
    if (dense_row < 0) wanted[count++] = neighborhood->ghost[g];
  }
  PetscCall(DistCsrFetch(A, count, wanted, &fetched));
  if (first < end) PetscCall(ArrayResize(NeighborhoodSize(neighborhood) + 1, &local->start));
  PetscCall(CsrReserve(local, fetched.count));
  for (PetscInt g = first, k = 0; g < end; g++) {
    if (k < count && wanted[k] == neighborhood->ghost[g]) PetscCall(AppendRow(neighborhood, &fetched, k++, local));
    else CsrEndRow(local, local->m++);
  }
  PetscCall(CsrDestroy(&fetched));
  PetscCall(PetscFree(wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NeighborhoodMarkDenseRows(const Neighborhood *neighborhood, unsigned char **marks)
{
  PetscFunctionBegin;
  *marks = NULL;
  if (neighborhood->dense_rows->count) PetscCall(PetscCalloc1(NeighborhoodSize(neighborhood), marks));
  for (PetscInt h = 0, place; *marks && h < neighborhood->dense_rows->count; h++) {
    PetscCall(NeighborhoodFind(neighborhood, neighborhood->dense_rows->index[h], &place));
    if (place >= 0) (*marks)[place] = 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void NeighborhoodToGlobal(const Neighborhood *neighborhood, Csr *local)
{
  const PetscInt owned = neighborhood->layout->n;

  local->n = neighborhood->layout->N;
  if (owned == local->n) return;
  for (PetscInt p = 0; p < local->count; p++)
    local->col[p] =
      local->col[p] < owned ? neighborhood->layout->rstart + local->col[p] : neighborhood->ghost[local->col[p] - owned];
}
