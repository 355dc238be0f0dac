/* What the solves with one pattern have cost, and what that asks of the next set-up. */
#pragma once

#include "select/candidate.h"

/* A zeroed struct has seen none. */
typedef struct {
  Accuracy accuracy; /* these two go into the request */
  PetscInt slow_solves;
  /* Since the last set-up: the solves that have begun, their applies, and those before the last of them. */
  PetscReal solves, applies, earlier_applies;
} SolveHistory;

/* Raises the demands if the solves with the candidate have earned better factors, and tells whether they have. With
   `new_values` a set-up is due in any case. */
PetscBool HistoryReview(SolveHistory *history, const Candidate *candidate, PetscBool new_values);
/* The same after a solve that the candidate could not finish; false if there is nothing better. */
PetscBool HistoryEscalate(SolveHistory *history, const Candidate *candidate);
void      HistoryBeginSolve(SolveHistory *history);
