/* The last order of elimination, from which that of a pattern near it can start. */
#pragma once

#include "analyze/equilibration.h"
#include "methods/frontal/tree.h"

typedef struct {
  PetscInt first, descendants, parent; /* as in a Front; a last one stands above the roots */
} PastFront;

/* A zeroed struct remembers nothing. */
typedef struct {
  PetscInt   n, entries, weak, fronts; /* the first three of the matrix */
  PetscInt  *slot;                     /* by unknown; -1 for a singleton */
  PastFront *front;
  Csr        pattern;          /* kept once the size has been seen to change */
  PetscReal  fresh;            /* the nanoseconds of a factorization in the last fresh order, for each unknown */
  PetscReal  ordering, credit; /* those that its ordering took; and that less what mended orders have lost since */
} OrderMemory;

/* A tree in the remembered order, mended for the equilibration's graph; or NULL if a fresh order would be worth its
   cost. `order` is as for FrontTreeCreate(). */
PetscErrorCode OrderMemoryMend(OrderMemory *memory, const Csr *A, const Equilibration *equilibration, PetscInt *order,
                               FrontTree **tree);
/* Remembers a tree, and `ordering`, the nanoseconds that its order took; 0 for one that was mended. */
PetscErrorCode OrderMemoryKeep(OrderMemory *memory, const Csr *A, const Equilibration *equilibration,
                               const FrontTree *tree, const PetscInt *order, PetscReal ordering);
PetscErrorCode OrderMemoryDestroy(OrderMemory *memory);
