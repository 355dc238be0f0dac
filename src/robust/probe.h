/* A trial solve, by which a preconditioner is judged before the user's own. */
#pragma once

#include "sparse/compat.h"

typedef PetscErrorCode ProbeApplyFn(void *context, Vec b, Vec x);

typedef enum {
  PROBE_GLANCE,  /* one step, to compare with an earlier probe */
  PROBE_QUICK,   /* until the rate shows whether the solve will take a modest number of steps */
  PROBE_THOROUGH /* to convergence, which must come soon: for factors that are meant to be nearly exact */
} ProbeKind;

typedef struct {
  PetscInt  steps;
  PetscReal first, residual; /* relative, after one step and, as a true residual, at the end */
  PetscReal forecast;        /* the steps that a whole solve would take */
  PetscBool rounding;        /* the true residual fell behind the one that GMRES computed */
  PetscBool passed;
} Probe;

/* Right-preconditioned GMRES on A x = b, for a fixed pseudo-random x with a constant part. */
PetscErrorCode ProbeRun(Mat A, ProbeApplyFn *apply, void *context, ProbeKind kind, Probe *probe);
/* ||A M^-1 b - b|| / ||b||, for b = A x and a fixed x without structure; huge if that is not finite. */
PetscErrorCode ProbeOneApplication(PC pc, PetscReal *residual);
