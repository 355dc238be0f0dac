/* The columns of a matrix that grows by rows, as linked lists with the newest entry first (Chow 4.4.2). */
#pragma once

#include "sparse/csr.h"

typedef struct {
  PetscScalar value;
  PetscInt    row, next;
} CompanionEntry;

/* Column j is entry[head[j]], then entry[that one's `next`], and so on until -1. */
typedef struct {
  PetscInt       *head;
  CompanionEntry *entry;
  PetscInt        capacity;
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
  PetscCall(PetscFree(columns->entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Links row i of A, its last. */
static inline PetscErrorCode CompanionAddRow(Companion *columns, const Csr *A, PetscInt i)
{
  PetscFunctionBegin;
  if (columns->capacity < A->count) {
    columns->capacity = A->capacity;
    PetscCall(ArrayResize(columns->capacity, &columns->entry));
  }
  for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
    columns->entry[p]        = (CompanionEntry){A->val[p], i, columns->head[A->col[p]]};
    columns->head[A->col[p]] = p;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
