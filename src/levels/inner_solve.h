/* Solvers of blocks. */
#pragma once

#include "levels/stack.h"

/* Sets up a solver for `block`. The diagnosis is that of all ranks, and names global rows of the block. *op may be NULL
   after a failure. */
typedef PetscErrorCode BlockSetUpFn(void *context, const DistCsr *block, Operator **op, Diagnosis *diagnosis);

typedef struct {
  BlockSetUpFn *set_up;
  void         *context;
  const char   *title;  /* of the block, for the view */
  PetscBool     renews; /* it is given the old operator of a block that is made again, on the same pattern */
} BlockMethod;

/* A zeroed struct is a block without rows. */
typedef struct {
  Operator   *op;
  Vec         vectors[2]; /* without arrays of their own */
  const char *title;
  uint64_t    pattern; /* of this rank's rows, if the method renews */
} PivotBlock;

/* All are collective. `block` is zeroed, or that of the last set-up. This rank's share of the findings is added
   to the diagnosis, with local row k named origin[k]. */
PetscErrorCode PivotBlockCreate(const DistCsr *matrix, const PetscInt *origin, BlockMethod method, PivotBlock *block,
                                Diagnosis *diagnosis);
PetscErrorCode PivotBlockDestroy(PivotBlock *block);
/* x is not b. */
PetscErrorCode PivotBlockSolve(PivotBlock *block, ApplyMode mode, const PetscScalar *b, PetscScalar *x);
PetscErrorCode PivotBlockView(PivotBlock *block, PetscViewer viewer);

/* The level that solves all that is left, by any method. Its parameters are a BlockMethod. */
extern const LevelOps last_level;
