/* The solves of a distributed block factorization: with one of its diagonal blocks, and with the whole. */
#pragma once

#include "factors/operator.h"
#include "distributed/slab.h"

/* Sets up a solver for `block`, whose local row k stands for local row origin[k] of the whole matrix.
   The diagnosis is that of all ranks, and names global rows of the block. *op may be NULL after a failure. */
typedef PetscErrorCode BlockSetUpFn(void *context, const Slab *block, const PetscInt *origin, Operator **op, Diagnosis *diagnosis);

typedef struct {
  BlockSetUpFn *set_up;
  void         *context;
} BlockMethod;

/* A zeroed struct is a block without rows. */
typedef struct {
  Operator *op;
  Vec       b, x; /* without arrays of their own */
} PivotBlock;

/* All are collective. This rank's share of the findings is added to the diagnosis, by the local rows of the whole matrix. */
PetscErrorCode PivotBlockCreate(const Slab *matrix, const PetscInt *origin, BlockMethod method, PivotBlock *block, Diagnosis *diagnosis);
PetscErrorCode PivotBlockDestroy(PivotBlock *block);
/* x is not b. */
PetscErrorCode PivotBlockSolve(PivotBlock *block, ApplyMode mode, const PetscScalar *b, PetscScalar *x);
PetscErrorCode PivotBlockView(PivotBlock *block, const char *title, PetscViewer viewer);

/* x = M^-1 r, on the local rows in the order of the blocks; r may be overwritten. */
typedef PetscErrorCode OrderedSolveFn(void *data, ApplyMode mode, PetscScalar *r, PetscScalar *x);
/* Applies such a solve to vectors of the whole matrix, whose local row order[k] comes k-th. `work` has room for one of them. */
PetscErrorCode ApplyInOrder(OrderedSolveFn *solve, void *data, const PetscInt *order, PetscScalar *work, ApplyMode mode, Vec b, Vec x);
