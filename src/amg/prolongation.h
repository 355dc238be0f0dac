/* Smoothed aggregation: P = (I - w D^-1 A) T, where T holds the slow modes on each aggregate. */
#pragma once

#include "amg/space.h"

/* Collective. */
PetscErrorCode CoarsenByAggregates(const AmgSpace *space, Coarsening *coarsening);
