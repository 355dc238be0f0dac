/* The entries that a rank assembles. */
#pragma once

#include "methods/frontal/fronts.h"

/* A team's matrix as the factorization reads it: the scaled entries of the fronts in whose groups this rank is, with
   its slots as their columns. The arrays go by slot, and are those of a FrontInput. */
typedef struct {
  Csr        A;
  PetscInt  *rows, *slot, *row_length;
  PetscReal *ones, *row_size;
} OwnEntries;

/* A team's matrix, with what its tree and its transform say of it. */
typedef struct {
  const Csr       *A;
  const PetscReal *row_scale;    /* by this rank's row */
  PetscReal       *row_size;     /* likewise */
  PetscReal       *column_scale; /* by column of A */
  PetscInt        *column_slot;  /* likewise; a global one */
} TeamInput;

/* Collective. */
PetscErrorCode DistributeEntries(const TeamInput *input, const Fronts *fronts, OwnEntries *own);
PetscErrorCode OwnEntriesDestroy(OwnEntries *own);
