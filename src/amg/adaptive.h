/* Finding the near-null space by iteration. */
#pragma once

#include "amg/cycle.h"
#include "amg/space.h"

/* Collective. Where ones are not near-null, as when each unknown has a unit of its own, it seeks constants that are.
   The level has nothing below it yet. */
PetscErrorCode FindConstants(AmgLevel *level, AmgSpace *space, PetscBool *found);
/* Collective. Gives the space modes: the constant of each component, and as many others as there are rotations. The
   level has those below it that the constants alone give. */
PetscErrorCode FindRotations(AmgLevel *level, AmgSpace *space);
