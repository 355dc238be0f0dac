/* Whether a probe shows that a preconditioner is good enough. Each routine runs a probe that has begun. */
#pragma once

#include "verify/probe.h"

typedef struct {
  PetscBool accepted;
  PetscInt  iterations;  /* of the probe */
  PetscReal first, last; /* its residual after one iteration, and at its end */
  PetscReal forecast;    /* the iterations that it promises a solve */
} Assessment;

typedef struct {
  PetscReal solve, probe; /* the iterations that each may take */
  PetscBool stationary;   /* the preconditioner is to be a contraction, as for a smoother */
} IterationLimits;

/* Incomplete factors and multigrid. */
PetscErrorCode AssessIterative(Probe *probe, IterationLimits limits, Assessment *assessment);
/* Whether that probe would pass under other limits. */
PetscBool AssessmentMeets(const Assessment *assessment, IterationLimits limits);
/* Such a preconditioner for new values, beside the assessment that it had when it was chosen. */
PetscErrorCode AssessNewValues(Probe *probe, PetscBool stationary, const Assessment *chosen, PetscBool *accepted);

/* A direct factorization needs no probe if one apply leaves so little of a smooth residual. */
PetscBool DirectIsEvidentlyGood(PetscReal residual);
/* Whether refinement with it surely converges, so that it has the inertia of the matrix. */
PetscBool DirectContracts(PetscReal residual);
/* `intensity` is its operations, without compression, for each entry that an apply reads. */
PetscErrorCode AssessDirect(Probe *probe, PetscReal intensity, PetscInt lost_pivots, Assessment *assessment);
/* One for new values, which leaves `residual` where the last left `before`. */
PetscBool DirectIsAsGood(PetscReal residual, PetscReal before);
