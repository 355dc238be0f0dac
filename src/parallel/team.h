/* Ranks that run one sequential algorithm in step. Each sees a square matrix of its own unknowns and of its ghosts,
   which are the other columns of its rows, in their global order; the rows of the ghosts are empty. A NULL team is one
   rank that holds all rows, for which each of these routines does nothing. */
#pragma once

#include "parallel/dist_csr.h"

struct Team {
  MPI_Comm    comm; /* its own, so that any tag is free */
  PetscMPIInt rank, size;
  PetscMPIInt neighbors; /* the ranks that share this one's memory, itself included */
  PetscLayout layout;    /* of the rows */
  /* While it has a matrix: */
  const Csr *rows;          /* this rank's, with global columns */
  PetscReal  entries;       /* of all ranks */
  PetscInt   first, *ghost; /* the ghosts before this rank's rows; and the global indices of all */
  PetscSF    sf;            /* from this rank's rows, counted from `first`, to their places as ghosts */
};

PetscErrorCode TeamCreate(PetscLayout layout, Team **created);
PetscErrorCode TeamDestroy(Team **team);
/* Collective. The matrix of which this rank has `rows`, with global columns. It borrows their values. A team has one at
   a time. */
PetscErrorCode TeamMatrixCreate(Team *team, const Csr *rows, Csr *A);
PetscErrorCode TeamMatrixDestroy(Team *team, Csr *A);

/* Gives the ghosts in an array the values that their owners have. */
PetscErrorCode TeamShare(const Team *team, MPI_Datatype type, void *array);
/* The same, after their values have been combined with the owners'. */
PetscErrorCode TeamCombine(const Team *team, MPI_Datatype type, MPI_Op op, void *array);
/* Gives each column of A the number of its row: that which `pairing` names for it, or with NULL that of its diagonal.
   `by_row` is for this rank's rows alone. */
PetscErrorCode TeamRowsToColumns(const Team *team, PetscSF pairing, const PetscInt *by_row, PetscInt *by_column);
/* As ForestCreate(), but that a negative index is no leaf. */
PetscErrorCode SparseForestCreate(PetscLayout layout, PetscInt count, const PetscInt *indices, PetscSF *sf);
/* found[k] becomes what the owner of indices[k] has for it in `own`, unless that index is negative. */
PetscErrorCode FetchIntegers(PetscLayout layout, PetscInt count, const PetscInt *indices, const PetscInt *own,
                             PetscInt *found);
/* These two are for arrays that mean the same on every rank. */
PetscErrorCode TeamReduce(const Team *team, PetscInt64 count, MPI_Datatype type, MPI_Op op, void *array);
PetscErrorCode TeamBroadcast(const Team *team, PetscMPIInt from, PetscInt64 count, PetscInt *array);
/* Makes `flag` false on every rank if it is false on one. */
PetscErrorCode TeamAll(const Team *team, PetscBool *flag);

static inline PetscMPIInt TeamRank(const Team *team)
{
  return team ? team->rank : 0;
}

static inline PetscMPIInt TeamSize(const Team *team)
{
  return team ? team->size : 1;
}

/* This rank has the rows from FirstRow() up to EndRow(); all others are empty here. */
static inline PetscInt FirstRow(const Csr *A)
{
  return A->team ? A->team->first : 0;
}

static inline PetscInt EndRow(const Csr *A)
{
  return A->team ? FirstRow(A) + A->team->layout->n : A->m;
}

static inline PetscBool HasRow(const Csr *A, PetscInt i)
{
  return Truth(i >= FirstRow(A) && i < EndRow(A));
}

static inline PetscInt GlobalIndex(const Csr *A, PetscInt i)
{
  if (!A->team) return i;
  return HasRow(A, i) ? A->team->layout->rstart + i - FirstRow(A)
                      : A->team->ghost[i < FirstRow(A) ? i : i - A->team->layout->n];
}

static inline PetscInt AllRows(const Csr *A)
{
  return A->team ? A->team->layout->N : A->m;
}

static inline PetscReal AllEntries(const Csr *A)
{
  return A->team ? A->team->entries : (PetscReal)A->count;
}

/* Who shares a piece of work: so many threads on each rank of a team. */
typedef struct {
  const Team *team;
  int         threads;
} Workforce;

static inline PetscInt WorkforceSize(const Workforce *workforce)
{
  return (PetscInt)TeamSize(workforce->team) * workforce->threads;
}
