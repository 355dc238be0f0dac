/* A matrix in compressed rows, with sorted columns and no duplicates, and what can be said of it without solving. */
#pragma once

#include "contents.h"

typedef struct {
  PetscInt     order;
  PetscInt    *start, *columns;
  PetscScalar *values;
} Rows;

typedef struct {
  PetscInt  order, entries, storedZeros;
  PetscInt  zeroDiagonals, emptyRows, emptyColumns; /* stored zeros count as absent */
  PetscInt  dominantRows;                           /* whose diagonal entry is at least the sum of the others, in magnitude */
  PetscInt  longestRow, bandwidth;
  PetscReal smallest, largest; /* magnitudes of the nonzero entries */
  PetscReal patternSymmetry;   /* the share of off-diagonal nonzeros whose mirror image is nonzero */
  PetscBool hermitian;         /* exactly */
} Properties;

/* Uses up the entries, summing duplicates in the order of the file. `rows` starts zeroed, and is to be cleared even after a refusal. */
PetscErrorCode CompressRows(const char *name, Contents *, Rows *rows);
PetscErrorCode RowsClear(Rows *);
PetscErrorCode RowsGetProperties(const Rows *, Properties *);
