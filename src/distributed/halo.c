#include "distributed/neighborhood.h"

PetscErrorCode HaloCreate(PetscLayout layout, const Csr *rows, Halo *halo)
{
  const PetscInt *col = rows->col, count = rows->count, first = layout->rstart;
  const size_t    owned = (size_t)layout->n;
  Neighborhood    near;

  PetscFunctionBegin;
  *halo         = (Halo){.local = CsrBorrow(rows)};
  halo->local.n = layout->n;
  if (layout->size == 1) PetscFunctionReturn(ForestCreate(layout, 0, NULL, &halo->sf));
  PetscCall(NeighborhoodCreate(layout, NULL, &near));
  PetscCall(ArrayCreate(rows->count, &halo->columns));
  /* Most columns are this rank's own, and need no search. */
  for (PetscInt p = 0; p < count; p++) {
    const size_t own = (size_t)(col[p] - first);

    halo->columns[p] = (PetscInt)own;
    if (own >= owned) PetscCall(NeighborhoodAdd(&near, col[p], &halo->columns[p]));
  }
  PetscCall(NeighborhoodSort(&near));
  for (PetscInt p = 0, end = near.ghosts ? count : 0; p < end; p++)
    if ((size_t)(col[p] - first) >= owned) PetscCall(NeighborhoodFind(&near, col[p], &halo->columns[p]));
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

PetscErrorCode ForestReduce(PetscSF sf, MPI_Datatype type, const void *leaves, void *roots, MPI_Op op)
{
  PetscFunctionBegin;
  PetscCall(PetscSFReduceBegin(sf, type, leaves, roots, op));
  PetscCall(PetscSFReduceEnd(sf, type, leaves, roots, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}
