/* The factors that a hierarchy makes for itself. */
#pragma once

#include "amg/cycle.h"
#include "amg/space.h"

/* Collective. Lean factors of each rank's block of the matrix, without any bare pressures; or complete ones of all of
   it. After a breakdown the tier has none. */
PetscErrorCode AmgLevelFactorLeanly(const AmgSpace *space, RobustPCPrecision precision, AmgLevel *tier);
PetscErrorCode AmgLevelFactorCompletely(const AmgSpace *space, AmgLevel *tier);
