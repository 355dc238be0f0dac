/* What one factorization on a tree leaves for the next, of new values on the same pattern. */
#pragma once

#include "base/memory.h"

/* Room that is used again and again. */
typedef struct {
  char  *bytes;
  size_t size;
} Scratch;

/* The entries of A below the diagonal, column by column: their rows as slots, and their places in A. */
typedef struct {
  PetscInt *start;
  struct {
    PetscInt row, source;
  } * entry;
} LowerEntries;

/* Row k of L has this entry of the column that is stored at this position. */
typedef struct {
  PetscInt column, entry;
} ColumnUpdate;

/* The pattern of L without the zeros of merged fronts: by columns, and by rows. */
typedef struct {
  PetscInt      sides, entries;
  PetscInt     *slot, *position; /* of the column at each position, and the inverse */
  PetscInt     *start, *row;     /* by position, as is D */
  PetscInt     *updates;
  ColumnUpdate *update;
  PetscInt     *row_slot; /* by row of A; -1 for a singleton */
  PetscInt     *place;    /* by entry of A, its place among the values of the factors, or -1 */
} ColumnPattern;

typedef struct {
  Scratch       block; /* of factors that have been destroyed; new memory would cost a fault a page */
  LowerEntries  lower;
  ColumnPattern columns;
  PetscInt      failures; /* of the last tries with those */
} Kept;

static inline PetscErrorCode LowerEntriesDestroy(LowerEntries *lower)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(lower->start));
  PetscCall(PetscFree(lower->entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ColumnPatternDestroy(ColumnPattern *pattern)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(pattern->start, pattern->row_slot, pattern->updates, pattern->place));
  PetscCall(PetscFree4(pattern->slot, pattern->position, pattern->row, pattern->update));
  *pattern = (ColumnPattern){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
