/* A stack of levels. */
#pragma once

#include "parallel/dist_csr.h"
#include "factors/operator.h"

typedef struct Level Level;

/* Fills in the level's `data`, `order` and `eliminated`, and S unless nothing is left. The diagnosis is this rank's
   share, by local rows of A. */
typedef PetscErrorCode EliminateFn(Level *level, const void *parameters, const DistCsr *A, DistCsr *S,
                                   Diagnosis *diagnosis);
/* Half of x = M^-1 r, in the level's order. Between the halves the later levels solve for the unknowns that are left,
   and spoil that part of r. */
typedef PetscErrorCode SweepFn(Level *level, ApplyMode mode, PetscScalar *r, PetscScalar *x);

/* `eliminate`, `forward` and `destroy` are required. */
typedef struct {
  size_t size; /* of `data`, which starts zeroed */
  /* The second is given the level of the last set-up, and new values on the same pattern. */
  EliminateFn *eliminate, *refactor;
  SweepFn     *forward, *backward;
  /* Moves unknown k of S to place position[k]. A level that can do so spares the next a permutation in each solve. */
  PetscErrorCode (*renumber)(Level *level, const PetscInt *position);
  PetscErrorCode (*view)(Level *level, PetscViewer viewer);
  PetscErrorCode (*destroy)(Level *level);
} LevelOps;

struct Level {
  const LevelOps *ops;
  void           *data;
  PetscInt        n, eliminated; /* this rank's unknowns, and how many of them come first and are eliminated */
  PetscInt       *order;         /* NULL for the identity */
  char            summary[96];   /* a line for the view */
};

typedef struct {
  PetscInt     depth, count; /* the levels of this set-up, and with them those that remain of the last */
  Level       *levels;
  const char  *heading; /* of the view; may be NULL */
  PetscScalar *work;
  /* Until StackEnd(): what the levels have left, and the local row of the whole matrix that each of its rows stands
     for. */
  DistCsr   rest;
  PetscInt *origin;
} Stack;

/* Makes *op a stack for A. If it is one already, for the same pattern, the levels that can are refactored as they are
   pushed again. */
PetscErrorCode StackBegin(const DistCsr *A, Operator **op, Stack **stack);
/* Adds a level for `rest`, and its findings, by local rows of the whole matrix. */
PetscErrorCode StackPush(Stack *stack, const LevelOps *ops, const void *parameters, Diagnosis *diagnosis);
/* After the level that leaves nothing, or after a failure, when the stack can be viewed but not applied. */
PetscErrorCode StackEnd(Stack *stack);
/* NULL if the operator is no stack, or is NULL. */
const Stack *StackOf(const Operator *op);
/* The `data` of the first level, if the operator is a stack that begins with such a level; else NULL. */
void *StackFirst(const Operator *op, const LevelOps *ops);
