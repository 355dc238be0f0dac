/* Finds the entries that join two ranks, and the unknowns at their ends. */
#include "parallel/cut.h"

PetscErrorCode CutCreate(const DistCsr *A, Cut *cut)
{
  const PetscInt m = A->rows.m;

  PetscFunctionBegin;
  PetscCall(DistCsrOtherBlock(A, &cut->entries));
  PetscCall(HaloCreate(A->layout, &cut->entries, &cut->halo));
  PetscCall(PetscCalloc1(m + cut->halo.ghosts + 1, &cut->marks));
  for (PetscInt g = 0; g < cut->halo.ghosts; g++) cut->marks[m + g] = 1;
  PetscCall(ForestReduce(cut->halo.sf, MPIU_INT, cut->marks + m, cut->marks, MPI_MAX));
  cut->size = 0;
  for (PetscInt i = 0; i < m; i++) cut->size += cut->marks[i] |= CsrRowLength(&cut->entries, i) > 0;
  PetscCall(Reduce(A->layout->comm, 1, MPIU_INT, MPI_SUM, &cut->size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CutDestroy(Cut *cut)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(cut->marks));
  PetscCall(HaloDestroy(&cut->halo));
  PetscCall(CsrDestroy(&cut->entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
