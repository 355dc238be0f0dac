/* The columns of a matrix that grows by rows (Chow 4.4.2). Each is a linked list of runs of entries, newest first.
   Following a link is a miss in the cache, so each run of a column is twice as long as the one before. */
#pragma once

#include "sparse/accumulator.h"

enum {
  FIRST_RUN   = 4,  /* a longer one wastes memory on the many short columns */
  LONGEST_RUN = 128 /* a longer one is read no faster, and leaves more room unused */
};

typedef struct {
  size_t   first; /* in `row` and `value` */
  PetscInt count, room, next;
} CompanionRun;

/* Column j is in run[head[j]], then run[that one's `next`], and so on until -1. */
typedef struct {
  PetscInt     *head, *row;
  PetscScalar  *value;
  CompanionRun *run;
  size_t        runs, run_capacity, entries, capacity;
} Companion;

static inline PetscErrorCode CompanionCreate(PetscInt n, Companion *columns)
{
  PetscFunctionBegin;
  *columns = (Companion){0};
  PetscCall(PetscMalloc1(n, &columns->head));
  for (PetscInt j = 0; j < n; j++) columns->head[j] = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CompanionDestroy(Companion *columns)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(columns->head));
  PetscCall(PetscFree(columns->row));
  PetscCall(PetscFree(columns->value));
  PetscCall(PetscFree(columns->run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* There are never more runs than entries, so PetscInt can count them. */
static inline PetscErrorCode CompanionStartRun(Companion *columns, PetscInt j)
{
  const PetscInt last = columns->head[j],
                 room = last < 0 ? FIRST_RUN : PetscMin(2 * columns->run[last].room, LONGEST_RUN);

  PetscFunctionBegin;
  if (columns->runs == columns->run_capacity) {
    columns->run_capacity = 2 * columns->runs + 1;
    PetscCall(ArrayResize(columns->run_capacity, &columns->run));
  }
  if (columns->entries + (size_t)room > columns->capacity) {
    columns->capacity = 2 * columns->entries + (size_t)room;
    PetscCall(ArrayResize(columns->capacity, &columns->row));
    PetscCall(ArrayResize(columns->capacity, &columns->value));
  }
  columns->run[columns->runs] = (CompanionRun){.first = columns->entries, .room = room, .next = last};
  columns->head[j]            = (PetscInt)columns->runs++;
  columns->entries += (size_t)room;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Links row i of A, its last. */
static inline PetscErrorCode CompanionAddRow(Companion *columns, const Csr *A, PetscInt i)
{
  PetscFunctionBegin;
  for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
    const PetscInt *head = &columns->head[A->col[p]];

    if (*head < 0 || columns->run[*head].count == columns->run[*head].room)
      PetscCall(CompanionStartRun(columns, A->col[p]));
    CompanionRun *run   = &columns->run[*head];
    const size_t  place = run->first + (size_t)run->count++;

    columns->row[place]   = i;
    columns->value[place] = A->val[p];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y += alpha A(:, j), over the runs that hold the newest `depth` entries. */
static ALWAYS_INLINE void CompanionAddColumn(const Companion *columns, PetscInt j, PetscScalar alpha, PetscInt depth,
                                             Accumulator *y)
{
  const CompanionRun *run = columns->run;

  for (PetscInt p = columns->head[j]; p >= 0 && depth > 0; depth -= run[p].count, p = run[p].next)
    AccumulatorAXPY(y, alpha, run[p].count, columns->row + run[p].first, columns->value + run[p].first);
}
