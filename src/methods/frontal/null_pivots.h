/* The pivots that are zero to rounding. */
#pragma once

#include "methods/frontal/fronts.h"

/* Leaves only those in fronts->small, and replaces them all. Updates the tally and the diagnosis, which are the team's
   and name slots.  Collective. */
PetscErrorCode NullPivotsFind(const FrontInput *input, Fronts *fronts, Diagnosis *diagnosis);
/* Exchanges their replacements with the values that rounding left, or back. */
void NullPivotsExchange(const Fronts *fronts);
