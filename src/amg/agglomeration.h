/* Moving a level to other ranks. */
#pragma once

#include "amg/space.h"
#include "prepare/distribution.h"

/* Collective. The way to compact parts on as many ranks as the level deserves; the identity if it has those. */
PetscErrorCode AmgSpacePlanMove(const AmgSpace *space, PetscBool finest, Distribution *move);
/* Collective. Replaces the space by its image. */
PetscErrorCode AmgSpaceMove(const Distribution *move, AmgSpace *space);
