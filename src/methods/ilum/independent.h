/* Independent sets of a distributed matrix: unknowns of which no two share an equation (Saad and Zhang, algorithms 2.1
   and 2.2). */
#pragma once

#include "parallel/dist_csr.h"

/* Collective. `outside` marks the local unknowns that may not join the set, and on return all that are not in it. Zeros
   couple nothing, nor do the entries between local unknowns of the same `node`, which may be NULL. */
PetscErrorCode IndependentSetFind(PetscLayout layout, const Halo *halo, const PetscInt *node,
                                  RobustPCSelection selection, PetscBool *outside);
