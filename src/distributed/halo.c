#include "distributed/slab.h"
#include <petsc/private/hashmapi.h>

PetscErrorCode HaloCreate(PetscLayout layout, const Csr *rows, Halo *halo)
{
  const PetscInt first = layout->rstart, owned = layout->n;
  PetscHMapI     place;
  PetscInt       listed = 0;

  PetscFunctionBegin;
  *halo = (Halo){.local = CsrBorrow(rows)};
  PetscCall(PetscHMapICreate(&place));
  for (PetscInt p = 0; p < rows->count; p++)
    if (rows->col[p] < first || rows->col[p] >= first + owned) PetscCall(PetscHMapISet(place, rows->col[p], 0));
  PetscCall(PetscHMapIGetSize(place, &halo->ghosts));
  PetscCall(PetscMalloc1(halo->ghosts, &halo->ghost));
  if (halo->ghosts) PetscCall(PetscHMapIGetKeys(place, &listed, halo->ghost));
  PetscCall(PetscSortInt(halo->ghosts, halo->ghost));
  for (PetscInt g = 0; g < halo->ghosts; g++) PetscCall(PetscHMapISet(place, halo->ghost[g], owned + g));
  PetscCall(ArrayCreate(rows->count, &halo->columns));
  for (PetscInt p = 0; p < rows->count; p++) {
    halo->columns[p] = rows->col[p] - first;
    if (halo->columns[p] < 0 || halo->columns[p] >= owned) PetscCall(PetscHMapIGet(place, rows->col[p], &halo->columns[p]));
  }
  PetscCall(PetscHMapIDestroy(&place));
  halo->local.col = halo->columns;
  halo->local.n   = owned + halo->ghosts;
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
