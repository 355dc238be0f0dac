/* Ghost columns, and star forests that fill them. */
#include "parallel/neighborhood.h"
#include "sparse/permutation.h"

enum {
  REMEMBERED = 1024 /* ghosts, by their last bits; neighbouring rows have much the same ones */
};

/* Numbers the columns at these places, which are ghosts. */
static PetscErrorCode NumberGhosts(const PetscInt *col, PetscInt count, const PetscInt *places, Neighborhood *near,
                                   PetscInt *local)
{
  const PetscInt owned = near->layout->n;
  PetscInt       global[REMEMBERED], place[REMEMBERED] = {0}, *sorted;

  PetscFunctionBegin;
  for (int slot = 0; slot < REMEMBERED; slot++) global[slot] = -1;
  for (PetscInt k = 0; k < count; k++) {
    const PetscInt j    = col[places[k]];
    const size_t   slot = (size_t)j % REMEMBERED;

    if (global[slot] != j) PetscCall(NeighborhoodAdd(near, global[slot] = j, &place[slot]));
    local[places[k]] = place[slot];
  }
  PetscCall(PermutationCreateCopy(near->ghosts, near->ghost, &sorted));
  PetscCall(NeighborhoodSort(near));
  for (PetscInt g = 0; g < near->ghosts; g++) PetscCall(NeighborhoodFind(near, sorted[g], &sorted[g]));
  for (PetscInt k = 0; k < count; k++) local[places[k]] = sorted[local[places[k]] - owned];
  PetscCall(PetscFree(sorted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloCreate(PetscLayout layout, const Csr *rows, Halo *halo)
{
  const PetscInt *col = rows->col, count = rows->count, first = layout->rstart, owned = layout->n;
  PetscInt        others = 0, *places;
  Neighborhood    near;

  PetscFunctionBegin;
  *halo         = (Halo){.local = CsrBorrow(rows)};
  halo->local.n = layout->n;
  if (layout->size == 1) PetscFunctionReturn(ForestCreate(layout, 0, NULL, &halo->sf));
  PetscCall(NeighborhoodCreate(layout, NULL, &near));
  PetscCall(ArrayCreate(rows->count, &halo->columns));
  /* Most columns are this rank's own, and need no search. */
  for (PetscInt p = 0, *restrict local = halo->columns; p < count; p++) {
    local[p] = col[p] - first;
    others += (local[p] < 0) | (local[p] >= owned);
  }
  PetscCall(ArrayCreate(others + 1, &places));
  for (PetscInt p = 0, k = 0; k < others; p++) {
    places[k] = p;
    k += (size_t)halo->columns[p] >= (size_t)owned;
  }
  PetscCall(NumberGhosts(col, others, places, &near, halo->columns));
  PetscCall(PetscFree(places));
  halo->local.col = halo->columns;
  halo->local.n   = NeighborhoodSize(&near);
  halo->ghosts    = near.ghosts;
  halo->ghost     = near.ghost;
  near.ghost      = NULL;
  PetscCall(NeighborhoodDestroy(&near));
  PetscCall(ForestCreate(layout, halo->ghosts, halo->ghost, &halo->sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloDestroy(Halo *halo)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(halo->ghost));
  PetscCall(PetscFree(halo->columns));
  PetscCall(PetscSFDestroy(&halo->sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForestCreate(PetscLayout layout, PetscInt count, const PetscInt *indices, PetscSF *sf)
{
  PetscFunctionBegin;
  PetscCall(PetscSFCreate(layout->comm, sf));
  PetscCall(PetscSFSetGraphLayout(*sf, layout, count, NULL, PETSC_COPY_VALUES, indices));
  PetscCall(PetscSFSetUp(*sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForestBroadcast(PetscSF sf, MPI_Datatype type, const void *roots, void *leaves)
{
  PetscFunctionBegin;
  PetscCall(PetscSFBcastBegin(sf, type, roots, leaves, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, type, roots, leaves, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForestBroadcastBytes(PetscSF sf, size_t size, const void *roots, void *leaves)
{
  MPI_Datatype item;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Type_contiguous((PetscMPIInt)size, MPI_UNSIGNED_CHAR, &item));
  PetscCallMPI(MPI_Type_commit(&item));
  PetscCall(ForestBroadcast(sf, item, roots, leaves));
  PetscCallMPI(MPI_Type_free(&item));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForestReduce(PetscSF sf, MPI_Datatype type, const void *leaves, void *roots, MPI_Op op)
{
  PetscFunctionBegin;
  PetscCall(PetscSFReduceBegin(sf, type, leaves, roots, op));
  PetscCall(PetscSFReduceEnd(sf, type, leaves, roots, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}
