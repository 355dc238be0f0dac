/* The matrix of the next level. */
#pragma once

#include "amg/space.h"

/* Collective. The space of P^T A P, with what the coarsening says of its unknowns. */
PetscErrorCode SpaceBelow(const Space *fine, const Coarsening *coarsening, Space *coarse);
/* Collective. [K 0; 0 I] of a saddle point [K G; B 0], without stored zeros. The ones have the sign that most of K's
   diagonal has. */
PetscErrorCode VelocityBlock(const Space *space, Csr *K);
