/* The levels as they are applied. */
#pragma once

#include "factors/offdiagonal.h"
#include "prepare/distribution.h"
#include "verify/probe.h"

typedef struct AmgLevel AmgLevel;

struct AmgLevel {
  Operator     *factors;      /* they smooth, or on the last level solve */
  Distribution *distribution; /* if not NULL, both are borrowed, and the factors are applied through this */
  PetscReal     damping;
  PetscBool     converges;         /* the smoother does without damping, for a definite matrix */
  PetscInt      idle_count, *idle; /* the unknowns that the smoother leaves alone */
  PetscBool     symmetric;         /* the second step takes the transposed factors, which makes the cycle symmetric */
  Coupling      A, P;
  PetscReal    *scale; /* under which the diagonal is 1 */
  Vec           b, x, residual, step;
  AmgLevel     *below;

  /* For the diagnosis: */
  const char *way; /* by which the unknowns were chosen */
  PetscInt    modes;
  PetscReal   entries, stored; /* of the matrix on all ranks, and of all that the level holds on this one */
  PetscBool   singular;        /* its direct factorization has replaced a pivot */
};

/* All are collective. */
PetscErrorCode AmgLevelCreate(PetscLayout layout, AmgLevel **level);
/* With those below it. */
PetscErrorCode AmgLevelDestroy(AmgLevel **level);
/* Destroys only those below it. */
PetscErrorCode AmgLevelCut(AmgLevel *level);
/* x is not b. Without a level below, it is the factors alone. */
PetscErrorCode AmgLevelCycle(AmgLevel *level, PetscBool transpose, Vec b, Vec x);
/* Sets the damping, so that the smoother enlarges no error. */
PetscErrorCode AmgLevelDamp(AmgLevel *level);
/* Takes level->x through so many cycles on A x = 0, which leaves the errors that they are slow to remove. */
PetscErrorCode AmgLevelRelax(AmgLevel *level, PetscInt cycles);
/* Begins a probe with the cycle, on the scaled matrix. */
PetscErrorCode AmgLevelBeginProbe(AmgLevel *level, Probe *probe);
