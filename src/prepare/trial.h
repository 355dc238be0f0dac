/* A trial solve, step by step, by which a preconditioner is judged before the user's own: GMRES on the scaled
   matrix. */
#pragma once

#include "prepare/solver.h"

/* y = B M^-1 x */
typedef PetscErrorCode TrialOperatorFn(void *context, const PetscScalar *x, PetscScalar *y);

enum {
  PROBE_ITERATIONS = 40
};

typedef struct {
  MPI_Comm         comm;
  PetscInt         n; /* on this rank */
  TrialOperatorFn *apply;
  void            *context;
  PetscInt         steps;
  PetscReal        residual[PROBE_ITERATIONS + 1]; /* relative, after each step */
  PetscScalar     *basis[PROBE_ITERATIONS + 1];
  PetscScalar      cosine[PROBE_ITERATIONS], sine[PROBE_ITERATIONS];
} Trial;

/* The caller has filled in the first four members and zeroed the rest. It takes over b, which came from PetscMalloc().
   All are collective. */
PetscErrorCode TrialBegin(Trial *trial, PetscScalar **b);
/* Whether a further step is possible, and could show anything. */
PetscBool      TrialGoesOn(const Trial *trial);
PetscErrorCode TrialStep(Trial *trial);
/* A step of x += M^-1 r in its place. A trial takes steps of one kind only. */
PetscErrorCode TrialStationaryStep(Trial *trial);
/* The steps that a whole solve would take, at the rate of the later half of those so far: the first only remove what is
   easy. */
PetscReal      TrialForecast(const Trial *trial);
PetscErrorCode TrialEnd(Trial *trial);

/* A solver and its matrix, as the context of TrialOfSolver(). */
typedef struct {
  Solver    *solver;
  const Csr *A;
} SolverOnTrial;

TrialOperatorFn TrialOfSolver;
/* A right-hand side with smooth and rough parts, in the order of the solver's transform, but the same for any order. If
   the matrix may be singular it is a rough vector in its range. */
PetscErrorCode TrialRightHandSide(const SolverOnTrial *subject, PetscBool singular, PetscScalar **b);
