/* The probe: a few iterations on a made-up right-hand side, by which a preconditioner is judged before the user's
   solve. */
#pragma once

#include "base/compat.h"

/* y = B M^-1 x, where B is the scaled matrix. */
typedef PetscErrorCode ProbeOperatorFn(void *context, const PetscScalar *x, PetscScalar *y);

enum {
  PROBE_ITERATIONS = 40
};

/* The relative residual at which a solve is taken to be done. */
#define PROBE_GOAL PetscMax(1e-8, 100.0 * PETSC_MACHINE_EPSILON)

typedef struct {
  MPI_Comm         comm;
  PetscInt         n; /* on this rank */
  ProbeOperatorFn *apply;
  void            *context;
  PetscBool        stationary; /* it iterates by x += M^-1 r, and not by GMRES */
  PetscInt         iterations;
  PetscReal        residual[PROBE_ITERATIONS + 1]; /* relative */
  PetscScalar     *basis[PROBE_ITERATIONS + 1];
  PetscScalar      cosine[PROBE_ITERATIONS], sine[PROBE_ITERATIONS];
  PetscScalar      hessenberg[PROBE_ITERATIONS][PROBE_ITERATIONS + 1]; /* by columns */
} Probe;

/* The caller has filled in the first four members and zeroed the rest. It takes over b, which came from PetscMalloc().
   All are collective. */
PetscErrorCode ProbeBegin(Probe *probe, PetscScalar **b);
/* Whether a further iteration is possible, and could show anything. */
PetscBool      ProbeGoesOn(const Probe *probe);
PetscErrorCode ProbeIterate(Probe *probe);
PetscErrorCode ProbeEnd(Probe *probe);

/* How many more reach `goal`, if so many have taken the residual from `then` to `now`; or PETSC_MAX_REAL. */
PetscReal IterationsLeft(PetscInt iterations, PetscReal then, PetscReal now, PetscReal goal);
/* The iterations to a residual of `goal`, or PETSC_MAX_REAL, from the residuals so far. */
PetscReal ForecastIterations(PetscInt iterations, const PetscReal *residual, PetscReal goal);
/* Entry k of a smooth vector on n unknowns in the order of a breadth-first search, with noise that depends on `index`
   alone. */
PetscReal ProbeLoad(PetscInt k, PetscInt n, PetscInt index);
