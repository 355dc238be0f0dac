/* The columns of a matrix that grows by rows (Chow 4.4.2). Each is a linked list, newest first. Its links hold several entries, since
   following one is a miss in the cache. */
#pragma once

#include "sparse/csr.h"

enum {
  LINK_ENTRIES = 10
};

typedef struct {
  PetscInt    count, next, row[LINK_ENTRIES];
  PetscScalar value[LINK_ENTRIES];
} CompanionLink;

/* Column j is in link[head[j]], then link[that one's `next`], and so on until -1. */
typedef struct {
  PetscInt      *head;
  CompanionLink *link;
  PetscInt       links, capacity;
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
  PetscCall(PetscFree(columns->link));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Links row i of A, its last. There are never more links than entries, so PetscInt can count them. */
static inline PetscErrorCode CompanionAddRow(Companion *columns, const Csr *A, PetscInt i)
{
  PetscFunctionBegin;
  if (columns->capacity - columns->links < CsrRowLength(A, i)) {
    columns->capacity = (PetscInt)PetscMin(2 * (PetscInt64)columns->links + CsrRowLength(A, i), PETSC_INT_MAX);
    PetscCall(ArrayResize(columns->capacity, &columns->link));
  }
  for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
    PetscInt *head = &columns->head[A->col[p]];

    if (*head < 0 || columns->link[*head].count == LINK_ENTRIES) {
      columns->link[columns->links] = (CompanionLink){.next = *head};
      *head                         = columns->links++;
    }
    CompanionLink *link        = &columns->link[*head];
    link->row[link->count]     = i;
    link->value[link->count++] = A->val[p];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
