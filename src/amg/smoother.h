/* The factors of a level. */
#pragma once

#include "amg/cycle.h"
#include "amg/space.h"

/* Collective. A smoother on each rank's block of the matrix, without any bare pressures; or a direct factorization of
   all of it. After a breakdown the level has no factors. */
PetscErrorCode AmgLevelCreateSmoother(const AmgSpace *space, RobustPCPrecision precision, AmgLevel *level);
PetscErrorCode AmgLevelFactorDirectly(const AmgSpace *space, AmgLevel *level);
