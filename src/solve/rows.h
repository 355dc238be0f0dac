/* Compressed rows. */
#pragma once

#include "read/detect.h"
#include "report/results.h"

typedef struct {
  PetscInt     order;
  PetscInt    *start, *columns;
  PetscScalar *values;
} Rows;

/* Uses up the entries, summing duplicates in the order of the file. `rows` starts zeroed, and is to be cleared even
   after a refusal. */
PetscErrorCode CompressRows(const char *name, Contents *, Rows *rows);
PetscErrorCode RowsClear(Rows *);
PetscErrorCode RowsGetProperties(const Rows *, Properties *);
