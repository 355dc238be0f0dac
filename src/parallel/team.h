/* Ranks that run one sequential algorithm in step. Each holds some rows of the matrix, and a copy of every array that
   has a number for each unknown. A NULL team is one rank that holds all rows, for which each of these routines does
   nothing. */
#pragma once

#include "sparse/csr.h"

struct Team {
  MPI_Comm     comm; /* its own, so that any tag is free */
  PetscMPIInt  rank, size;
  PetscMPIInt  neighbors;       /* the ranks that share this one's memory, itself included */
  PetscMPIInt *first, *lengths; /* by rank, its rows */
  PetscReal    entries;         /* of the whole matrix */
};

PetscErrorCode TeamCreate(PetscLayout layout, Team **created);
PetscErrorCode TeamDestroy(Team **team);
/* The square matrix of which this rank has `rows`, with global columns. It borrows their entries, and has its own
   A->start. */
PetscErrorCode TeamMatrixCreate(Team *team, const Csr *rows, Csr *A);
PetscErrorCode TeamMatrixDestroy(Csr *A);

/* Completes an array of which each rank has filled the part for its rows. */
PetscErrorCode TeamShare(const Team *team, MPI_Datatype type, void *array);
PetscErrorCode TeamReduce(const Team *team, PetscInt64 count, MPI_Datatype type, MPI_Op op, void *array);
PetscErrorCode TeamBroadcast(const Team *team, PetscMPIInt from, PetscInt64 count, PetscInt *array);
/* Makes `flag` false on every rank if it is false on one. */
PetscErrorCode TeamAll(const Team *team, PetscBool *flag);
/* Gives every rank the entries that any has in these m rows. `val` may be NULL. */
PetscErrorCode TeamMergeRows(const Team *team, PetscInt m, PetscInt *start, PetscInt **col, PetscScalar **val);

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
  return A->team ? A->team->first[A->team->rank] : 0;
}

static inline PetscInt EndRow(const Csr *A)
{
  return A->team ? FirstRow(A) + A->team->lengths[A->team->rank] : A->m;
}

static inline PetscBool HasRow(const Csr *A, PetscInt i)
{
  return Truth(i >= FirstRow(A) && i < EndRow(A));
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

/* Workers are numbered from 1, so that 0 can stand for all of them. */
static inline PetscInt WorkerOf(const Workforce *workforce, int thread)
{
  return (PetscInt)TeamRank(workforce->team) * workforce->threads + thread + 1;
}

static inline PetscMPIInt RankOfWorker(const Workforce *workforce, PetscInt worker)
{
  return (PetscMPIInt)((worker - 1) / workforce->threads);
}
