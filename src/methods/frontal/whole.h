/* The queries take and give whole vectors and dense matrices on every rank. For them a team's factors get, for the time
   of one query, the numbering of the whole tree, with all the scalings and singletons. */
#pragma once

#include "methods/frontal/stored.h"
#include "prepare/solver.h"

typedef struct {
  Solver        *solver; /* the one given, or in a team the view: it has the same panels, and cannot be applied */
  Solver         view;
  Factors        factors;
  FrontalFactors frontal;
  FrontTree      tree;
  Arena          delayed;
} WholeFactors;

/* Collective in a team. */
PetscErrorCode WholeFactorsCreate(Solver *solver, WholeFactors *whole);
PetscErrorCode WholeFactorsDestroy(WholeFactors *whole);
