/* Finding slow modes by watching which errors a tier fails to remove (Brezina and others, adaptive smoothed
   aggregation). */
#pragma once

#include "amg/cycle.h"
#include "amg/space.h"

/* Collective. Where ones are no slow mode, as when each unknown has a unit of its own, it seeks constants that are. The
   tier has nothing below it yet. */
PetscErrorCode FindConstants(AmgLevel *tier, AmgSpace *space, PetscBool *found);
/* Collective. Gives the space modes: the constant of each component, and as many others as there are rotations. The
   tier has those below it that the constants alone give. */
PetscErrorCode FindRotations(AmgLevel *tier, AmgSpace *space);
