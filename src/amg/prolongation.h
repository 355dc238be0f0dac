/* Smoothed aggregation. */
#pragma once

#include "amg/space.h"

/* Collective. */
PetscErrorCode CoarsenByAggregates(const AmgSpace *space, Coarsening *coarsening);
