/* Sending the entries of a team's matrix to the ranks that assemble them. */
#pragma once

#include "methods/frontal/fronts.h"

/* `dealt` is numbered as input->A, and has the entries of the fronts in whose crews this rank is. Collective. */
PetscErrorCode DealEntries(const FrontInput *input, const Fronts *fronts, Csr *dealt);
