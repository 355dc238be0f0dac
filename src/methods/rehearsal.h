/* A trial solve that forecasts how many steps a preconditioner needs. Unlike that of prepare/trial.h it restarts, as
   the user's solve will, which is what decides for a preconditioner that needs hundreds of steps. */
#pragma once

#include "base/compat.h"

typedef enum {
  /* b is positive, like the load on a body. Its solution is smooth, which is the hard case; a singular matrix has
     none. */
  REHEARSE_LOAD,
  REHEARSE_SOLUTION /* b = A x for a rough x, which any matrix can solve */
} RehearsalKind;

/* A forecast of at most so many steps is good enough. Fewer would buy faster solves with more set-ups and more
   memory. */
#define STEPS_ENOUGH 250.0
/* The forecast of a solve that makes no progress. */
#define STEPS_HOPELESS 1e9

/* Collective. The steps in which GMRES(30), with M on the right, would reduce the residual by 1e-8. Row i of a load is
   about as large as sizes[i]. */
PetscErrorCode Rehearse(Mat A, PetscErrorCode (*apply)(PC, Vec, Vec), void *M, const PetscReal *sizes,
                        RehearsalKind kind, PetscReal *steps);
