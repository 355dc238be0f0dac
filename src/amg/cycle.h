/* The levels as they are applied. */
#pragma once

#include "amg/gauss_seidel.h"
#include "prepare/distribution.h"
#include "verify/probe.h"

typedef struct AmgLevel AmgLevel;

struct AmgLevel {
  PetscLayout layout;
  PetscReal  *scale; /* under which the diagonal is 1; NULL on a last level that is solved */

  /* Either the smoother of a symmetric matrix with a diagonal of one sign, which holds that matrix too: */
  GaussSeidel *sweeps;
  /* Or factors, which smooth, or on the last level solve: */
  Operator     *factors;
  Distribution *distribution; /* if not NULL, both are borrowed, and the factors are applied through this */
  PetscReal     damping;
  PetscInt      idle_count, *idle; /* the unknowns that they leave alone */
  PetscBool     symmetric;         /* the second step takes the transposed factors, which makes the cycle symmetric */
  PetscBool     one_sided;         /* they are applied once, and so need not contract; `symmetric` is then false */
  PlainMatrix   A;
  Vec           in, out;

  /* The way to the next level, which new values of the matrix keep: */
  Coarsening   coarsening;
  Transfer     P;
  Distribution move; /* from the layout of the coarsening to that of the next level */
  AmgLevel    *below;

  PetscInt     room; /* for so many vectors in each of these: */
  PetscScalar *b, *x, *residual, *step;

  /* For the diagnosis: */
  const char *way; /* by which the unknowns were chosen */
  PetscInt    modes;
  PetscReal   entries, stored; /* of the matrix on all ranks, and of its smoother on this one */
  PetscBool   singular;        /* its direct factorization has replaced a pivot */
};

/* All are collective. */
PetscErrorCode AmgLevelCreate(PetscLayout layout, AmgLevel **level);
/* With those below it. */
PetscErrorCode AmgLevelDestroy(AmgLevel **level);
/* Destroys only those below it. */
PetscErrorCode AmgLevelCut(AmgLevel *level);
/* Destroys only its matrix and its smoother. */
PetscErrorCode AmgLevelClear(AmgLevel *level);
/* In its own vectors, whose values it loses if they grow. */
PetscErrorCode AmgLevelMakeRoom(AmgLevel *level, PetscInt count);
/* For up to BLOCK_WIDTH vectors, one after another; x is not b. Without a level below, it is the smoother alone. */
PetscErrorCode AmgLevelCycle(AmgLevel *level, PetscBool transpose, PetscInt count, const PetscScalar *b,
                             PetscScalar *x);
/* The same for vectors at the roots of `move`, whose leaves are the level's unknowns; x may then be b. It may be
   NULL. */
PetscErrorCode AmgLevelCycleFrom(AmgLevel *level, PetscSF move, PetscBool transpose, PetscInt count,
                                 const PetscScalar *b, PetscScalar *x);
/* Sets the damping, so that the smoother enlarges no error. */
PetscErrorCode AmgLevelDamp(AmgLevel *level);
/* Takes level->x through a cycle on A x = 0, which leaves the errors that it is slow to remove. */
PetscErrorCode AmgLevelRelax(AmgLevel *level);
/* Begins a probe with the cycle, on the scaled matrix. */
PetscErrorCode AmgLevelBeginProbe(AmgLevel *level, Probe *probe);

static inline PetscBool AmgLevelHasSmoother(const AmgLevel *level)
{
  return Truth(level->sweeps || level->factors);
}

/* Any cycle that works as AmgLevelCycle() does, on PETSc's vectors and dense matrices. It has no halves: the left one
   is the whole. */
typedef PetscErrorCode CycleFn(void *context, PetscBool transpose, PetscInt count, const PetscScalar *b,
                               PetscScalar *x);
PetscErrorCode         CycleApply(CycleFn *cycle, void *context, ApplyMode mode, Vec b, Vec x);
PetscErrorCode         CycleApplyMany(CycleFn *cycle, void *context, ApplyMode mode, Mat B, Mat X);
