#include "parallel/neighborhood.h"
#include "sparse/hubs.h"

PetscErrorCode HubsFind(const Slab *A, const Slab *transpose, Hubs *hubs)
{
  const PetscLayout layout = A->layout;
  PetscInt          count  = 0, *mine;
  const PetscInt   *indices;
  PetscReal         entries;
  IS                local, all;

  PetscFunctionBegin;
  PetscCall(SlabCountEntries(A, &entries));
  const PetscReal dense = DenseLength(layout->N, entries);
  PetscCall(PetscMalloc1(layout->n, &mine));
  for (PetscInt i = 0; i < layout->n; i++)
    if (PetscMax(CsrRowLength(&A->rows, i), CsrRowLength(&transpose->rows, i)) > dense) mine[count++] = layout->rstart + i;
  PetscCall(ISCreateGeneral(layout->comm, count, mine, PETSC_OWN_POINTER, &local));
  PetscCall(ISAllGather(local, &all));
  PetscCall(ISGetLocalSize(all, &hubs->count));
  PetscCall(PetscMalloc1(hubs->count, &hubs->index));
  PetscCall(ISGetIndices(all, &indices));
  PetscCall(PetscArraycpy(hubs->index, indices, hubs->count));
  PetscCall(ISRestoreIndices(all, &indices));
  PetscCall(ISDestroy(&all));
  PetscCall(ISDestroy(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NeighborhoodCreate(PetscLayout layout, const Hubs *hubs, Neighborhood *neighborhood)
{
  PetscFunctionBegin;
  *neighborhood = (Neighborhood){.layout = layout, .hubs = hubs};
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

/* -1 if the index is neither owned nor a ghost. */
static inline PetscErrorCode FindPlace(const Neighborhood *nb, PetscInt global, PetscInt *place)
{
  if (global < nb->layout->rstart || global >= nb->layout->rend) return PetscHMapIGet(nb->place, global, place);
  *place = global - nb->layout->rstart;
  return PETSC_SUCCESS;
}

static PetscErrorCode AddGhost(Neighborhood *nb, PetscInt global, PetscInt *place)
{
  PetscFunctionBegin;
  if (nb->ghosts == nb->capacity) {
    nb->capacity += PetscMin(nb->capacity + 64, nb->layout->N - nb->capacity);
    PetscCall(ArrayResize(nb->capacity, &nb->ghost));
  }
  *place                  = NeighborhoodSize(nb);
  nb->ghost[nb->ghosts++] = global;
  PetscCall(PetscHMapISet(nb->place, global, *place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the entries of row k of `rows`, renumbered, as one more row of `local`. */
static PetscErrorCode AppendRow(Neighborhood *nb, const Csr *rows, PetscInt k, Csr *local)
{
  PetscFunctionBegin;
  for (PetscInt p = rows->start[k]; p < rows->start[k + 1]; p++) {
    PetscInt place;

    PetscCall(FindPlace(nb, rows->col[p], &place));
    if (place < 0) PetscCall(AddGhost(nb, rows->col[p], &place));
    CsrAppend(local, place, rows->val[p]);
  }
  CsrEndRow(local, local->m++);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NeighborhoodAdopt(Neighborhood *nb, const Slab *slab, Csr *local)
{
  PetscFunctionBegin;
  if (nb->layout->n == nb->layout->N) {
    *local = CsrBorrow(&slab->rows);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CsrCreate(slab->rows.m, nb->layout->N, slab->rows.count, local));
  for (local->m = 0; local->m < slab->rows.m;) PetscCall(AppendRow(nb, &slab->rows, local->m, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NeighborhoodFetch(Neighborhood *nb, const Slab *slab, Csr *local, PetscBool *grew)
{
  const PetscInt first = local->m - nb->layout->n, end = nb->ghosts;
  PetscBool      any   = Truth(first < end);
  PetscInt       count = 0, *wanted;
  Csr            fetched;

  PetscFunctionBegin;
  PetscCall(ReduceAny(nb->layout->comm, &any));
  if (!any) PetscFunctionReturn(PETSC_SUCCESS);
  *grew = PETSC_TRUE;
  PetscCall(PetscMalloc1(end - first, &wanted));
  for (PetscInt g = first, hub; g < end; g++) {
    PetscCall(PetscFindInt(nb->ghost[g], nb->hubs->count, nb->hubs->index, &hub));
    if (hub < 0) wanted[count++] = nb->ghost[g];
  }
  PetscCall(SlabFetch(slab, count, wanted, &fetched));
  if (first < end) PetscCall(ArrayResize(NeighborhoodSize(nb) + 1, &local->start));
  PetscCall(CsrReserve(local, fetched.count));
  for (PetscInt g = first, k = 0; g < end; g++) {
    if (k < count && wanted[k] == nb->ghost[g]) PetscCall(AppendRow(nb, &fetched, k++, local));
    else CsrEndRow(local, local->m++);
  }
  PetscCall(CsrDestroy(&fetched));
  PetscCall(PetscFree(wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NeighborhoodMarkHubs(const Neighborhood *nb, unsigned char **marks)
{
  PetscFunctionBegin;
  *marks = NULL;
  if (nb->hubs->count) PetscCall(PetscCalloc1(NeighborhoodSize(nb), marks));
  for (PetscInt h = 0, place; *marks && h < nb->hubs->count; h++) {
    PetscCall(FindPlace(nb, nb->hubs->index[h], &place));
    if (place >= 0) (*marks)[place] = 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void NeighborhoodToGlobal(const Neighborhood *nb, Csr *local)
{
  const PetscInt owned = nb->layout->n;

  local->n = nb->layout->N;
  if (owned == local->n) return;
  for (PetscInt p = 0; p < local->count; p++) local->col[p] = local->col[p] < owned ? nb->layout->rstart + local->col[p] : nb->ghost[local->col[p] - owned];
}
