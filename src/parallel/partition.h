/* A new partition of the rows of a distributed matrix. */
#pragma once

#include "parallel/dist_csr.h"

/* In a fair partition at most this share of the entries join two ranks. */
#define FAIR_CUT (1.0 / 8.0)

typedef struct {
  PetscReal fair_cut; /* the share of the entries that may join two ranks */
  /* A small matrix is to leave ranks empty, once it can spare half of those that it is on. */
  PetscBool       shrinks;
  const PetscInt *node; /* neighbouring rows with one label stay together; if NULL, those with one pattern */
} PartitionGoal;

typedef struct {
  PetscInt parts;        /* the ranks that get rows; 0 if all rows stay, and there is then no array */
  PetscInt count, *rows; /* the global rows that this rank gets, ascending; the caller frees them */
} RowShare;

/* Collective. Finds compact parts with equal numbers of entries, if the matrix shrinks, or if its partition is not fair
   and they are clearly better. */
PetscErrorCode DistCsrPartition(const DistCsr *A, PartitionGoal goal, RowShare *share);
/* Collective. The share of the entries that join two ranks. */
PetscErrorCode DistCsrCut(const DistCsr *A, PetscReal *share);
