/* Independent sets of a distributed matrix: unknowns of which no two share an equation (Saad and Zhang, algorithms 2.1 and 2.2). */
#pragma once

#include "distributed/slab.h"

/* Collective. `outside` marks the local unknowns that may not join the set, and on return all that are not in it. Zeros couple nothing. */
PetscErrorCode IndependentSetFind(PetscLayout layout, const Halo *halo, RobustPCSelection selection, PetscBool *outside);
