/* A probe that forecasts how many iterations a preconditioner needs. Unlike that of probe.h it restarts, as
   the user's solve will, which is what decides for a preconditioner that needs hundreds of iterations. */
#pragma once

#include "base/compat.h"

typedef enum {
  /* b is positive, like the load on a body. Its solution is smooth, which is the hard case; a singular matrix has
     none. */
  PROBE_LOAD,
  PROBE_QUICK_LOAD,    /* the same, ended sooner: for a set-up that costs only some tens of iterations */
  PROBE_THOROUGH_LOAD, /* like that, but a good beginning is not trusted */
  PROBE_SOLUTION       /* b = A x for a rough x, which any matrix can solve */
} ProbeKind;

/* A forecast of at most so many iterations is good enough. Fewer would buy faster solves with more set-ups and more
   memory. */
#define ITERATIONS_ENOUGH 250.0
/* The forecast of a solve that makes no progress. */
#define ITERATIONS_HOPELESS 1e9

/* Collective. The iterations in which GMRES(30), with M on the right, would reduce the residual by 1e-8. Row i of a
   load is about as large as sizes[i]. */
PetscErrorCode ProbeWithRestarts(Mat A, PetscErrorCode (*apply)(PC, Vec, Vec), void *M, const PetscReal *sizes,
                                 ProbeKind kind, PetscReal *iterations);
