/* Ghost columns, and star forests that fill them. */
#include "parallel/neighborhood.h"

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
  for (PetscInt k = 0; k < others; k++) PetscCall(NeighborhoodAdd(&near, col[places[k]], &halo->columns[places[k]]));
  PetscCall(NeighborhoodSort(&near));
  for (PetscInt k = 0; k < others; k++) PetscCall(NeighborhoodFind(&near, col[places[k]], &halo->columns[places[k]]));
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
