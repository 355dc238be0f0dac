/* The rows that the slots stand for. */
#pragma once

#include "methods/frontal/fronts.h"

/* Makes, once, the star forest from the rows to all slots, the guests too. Collective. */
PetscErrorCode FrontsConnectNames(Fronts *fronts);
