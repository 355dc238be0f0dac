/* robust's incomplete factors: multilevel Crout, on one copy of the matrix that is scaled, ordered and regularized as
   it is made. */
#pragma once

#include "methods/iluc/multilevel.h"
#include "prepare/trial.h"
#include "robust/choice.h"

typedef struct {
  Choice    choice;
  PetscReal most_entries, most_updates; /* the second may be 0 for no limit */
  PetscBool symmetric;                  /* what the transform makes of the matrix is */
  PetscBool saddle;                     /* the rows with a weak diagonal are constraints, and stay in their places */
  char      levels[LEVELS_TEXT];        /* receives their sizes */
} Incomplete;

/* Empties the solver, and gives it the transform for `plan->choice`. Settles `symmetric` and `saddle`. */
PetscErrorCode IncompletePrepare(Solver *solver, const Csr *A, const FactorOptions *options, Survey *survey,
                                 Incomplete *plan);
/* Factors A under the solver's transform; with `again` on the pattern of the factors that it holds. */
PetscErrorCode IncompleteFactor(Solver *solver, const Csr *A, const FactorOptions *given, Incomplete *plan,
                                PetscBool again, Diagnosis *diagnosis);
/* Begins a trial with a smooth right-hand side. */
PetscErrorCode IncompleteTrial(SolverOnTrial *subject, Trial *trial);
