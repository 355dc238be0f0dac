/* What the solves with one pattern have cost, and what that asks of the next set-up. It counts applies, so all ranks
   agree. */
#pragma once

#include "select/candidate.h"
#include "verify/stall.h"

/* A KSP with a lower limit on its iterations may be an inner one, which is meant to stop there. */
#define OUTER_ITERATIONS 100

typedef struct {
  PetscReal matrices, solves, applies;
} SolveCount;

/* See Request. */
typedef struct {
  PetscReal solves;
  Accuracy  accuracy;
  PetscInt  slow_solves;
  PetscBool prices, from_scratch;
} Demands;

/* A zeroed struct has seen none. */
typedef struct {
  Demands demands;
  /* Since the last set-up: all that has begun; and what had when the present matrix came, and the present solve. */
  SolveCount count, at_matrix, at_solve;
  SolveCount own;           /* with the matrix that the preconditioner was made for */
  PetscReal  fresh;         /* the applies of a solve after the last set-up that kept nothing */
  PetscReal  overhead;      /* the applies of a Krylov solve beyond its iterations */
  PetscInt   wait, backoff; /* the matrices before old factors are tried again, and how many that was last time */
  /* The work that the next accuracy would have saved with earlier values, that the former one would have, and that the
     next might have at best. */
  PetscReal savings[3];
  Cost      former; /* its iterations are the applies that it took; zero unless it was given up for its cost */
  Accuracy  former_accuracy;
  PetscBool settled; /* a change has been taken back */
} SolveHistory;

void HistoryBeginSolves(SolveHistory *history, PetscInt solves);
/* After a set-up, which has met the demands. */
void HistoryRestart(SolveHistory *history);

/* Changes the demands if other factors have been earned, and tells whether they have. With `new_values` a set-up is due
   in any case. */
PetscBool HistoryReview(SolveHistory *history, const Candidate *candidate, PetscBool new_values);
/* The same after a solve that the candidate could not finish; false if there is nothing better. */
PetscBool HistoryEscalate(SolveHistory *history, const Candidate *candidate);

/* For a new matrix: whether it pays to let the candidate serve that as it is; and noting that it does. */
PetscBool HistoryMayLag(SolveHistory *history, const Candidate *candidate, PetscInt most_iterations);
void      HistoryLag(SolveHistory *history);
/* When a solve should give way to HistoryEscalate(); the remedy is PETSC_MAX_REAL if never. */
StallLimits HistoryStallLimits(const SolveHistory *history, const Candidate *candidate, PetscInt most_iterations);

static inline PetscBool HistoryIsLagging(const SolveHistory *history)
{
  return Truth(history->count.matrices > 0.0);
}
