/* The pivots that are zero to rounding. */
#pragma once

#include "methods/frontal/fronts.h"

/* The default of zeropivot. Only a larger one applies to singletons, and only a smaller one to the quotients. */
static const PetscReal usual_zero_pivot = 100.0 * PETSC_MACHINE_EPSILON;

/* Leaves only those in fronts->small, and replaces them all. Updates the tally and the diagnosis, which are the team's
   and name slots.  Collective. */
PetscErrorCode NullPivotsFind(const FrontInput *input, Fronts *fronts, Diagnosis *diagnosis);
/* Exchanges their replacements with the values that rounding left, or back. */
void NullPivotsExchange(const Fronts *fronts);
