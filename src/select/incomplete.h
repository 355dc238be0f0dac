/* One set of incomplete factors, by a candidate's parameters and in its solver. */
#pragma once

#include "select/strategy.h"

typedef struct {
  PetscReal most_entries, most_updates; /* the second may be 0 for no limit */
  PetscBool symmetric;                  /* what the transform makes of the matrix is */
} Incomplete;

extern const PetscReal nearly_exact_droptol;
PetscBool              IsNearlyExact(const FactorParameters *parameters);

/* Empties the solver, gives it its transform, and settles `symmetric`. */
PetscErrorCode IncompletePrepare(Selection *s, Candidate *candidate, Incomplete *incomplete);
/* Factors under that transform; with `on_pattern`, on the pattern of the factors that the solver holds. */
PetscErrorCode IncompleteFactor(Selection *s, Candidate *candidate, const Incomplete *incomplete, PetscBool on_pattern);
/* With a smooth right-hand side. */
PetscErrorCode IncompleteBeginProbe(ProbedSolver *subject, Probe *probe);
