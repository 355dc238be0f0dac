/* A local numbering that grows as rows of distributed matrices are fetched: first the indices that this rank owns, then
   the ghosts in the order in which they turn up. Entries keep their order within a row, so arithmetic on them does not
   depend on who owns what. */
#pragma once

#include "parallel/dist_csr.h"
#include <petsc/private/hashmapi.h>

/* The global indices of the dense rows and columns of a matrix, ascending, and the same on every rank. */
typedef struct {
  PetscInt count, *index;
} DenseRows;

/* Collective. `transpose` is that of A. */
PetscErrorCode DenseRowsFind(const DistCsr *A, const DistCsr *transpose, DenseRows *dense_rows);

typedef struct {
  PetscLayout      layout;
  const DenseRows *dense_rows; /* their rows are not fetched, but left empty; may be NULL */
  PetscInt         ghosts, capacity, *ghost;
  PetscHMapI       place; /* of each ghost */
} Neighborhood;

PetscErrorCode NeighborhoodCreate(PetscLayout layout, const DenseRows *dense_rows, Neighborhood *neighborhood);
PetscErrorCode NeighborhoodDestroy(Neighborhood *neighborhood);
/* For NeighborhoodAdd(). */
PetscErrorCode NeighborhoodAddGhost(Neighborhood *neighborhood, PetscInt global, PetscInt *place);
/* Renumbers the ghosts in ascending order, which spoils the local indices that were given out. */
PetscErrorCode NeighborhoodSort(Neighborhood *neighborhood);
/* Makes `local` this rank's rows of the matrix, whose arrays it may borrow. */
PetscErrorCode NeighborhoodAdopt(Neighborhood *neighborhood, const DistCsr *A, Csr *local);
/* Collective. Adds to `local` the rows of the ghosts known so far, and sets *grew if any rank lacked one. */
PetscErrorCode NeighborhoodFetch(Neighborhood *neighborhood, const DistCsr *A, Csr *local, PetscBool *grew);
/* A flag for each local index that is a dense row; NULL if there is no dense row. */
PetscErrorCode NeighborhoodMarkDenseRows(const Neighborhood *neighborhood, unsigned char **marks);
/* Gives `local` global column indices. */
void NeighborhoodToGlobal(const Neighborhood *neighborhood, Csr *local);

static inline PetscInt NeighborhoodSize(const Neighborhood *neighborhood)
{
  return neighborhood->layout->n + neighborhood->ghosts;
}

/* The local index of a global one; -1 if it is neither owned nor a ghost. */
static inline PetscErrorCode NeighborhoodFind(const Neighborhood *neighborhood, PetscInt global, PetscInt *place)
{
  *place = global - neighborhood->layout->rstart;
  return *place >= 0 && *place < neighborhood->layout->n ? PETSC_SUCCESS
                                                         : PetscHMapIGet(neighborhood->place, global, place);
}

/* The same, but such an index becomes a ghost. */
static inline PetscErrorCode NeighborhoodAdd(Neighborhood *neighborhood, PetscInt global, PetscInt *place)
{
  const PetscErrorCode error = NeighborhoodFind(neighborhood, global, place);

  return error || *place >= 0 ? error : NeighborhoodAddGhost(neighborhood, global, place);
}
