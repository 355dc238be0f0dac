/* The matrix of the next level. */
#pragma once

#include "amg/space.h"

/* Collective. P^T A P, with sorted rows. `nodes` labels the columns of P, or is NULL. */
PetscErrorCode GalerkinProduct(const AmgSpace *fine, const DistCsr *P, PetscLayout columns, const PetscInt *nodes,
                               DistCsr *A);
/* Collective. The space of P^T A P, with what the coarsening says of its unknowns. */
PetscErrorCode AmgSpaceBelow(const AmgSpace *fine, const Coarsening *coarsening, AmgSpace *coarse);
/* Collective. [K 0; 0 I] of a saddle point [K G; B 0], without stored zeros. The ones have the sign that most of K's
   diagonal has. */
PetscErrorCode VelocityBlock(const AmgSpace *space, Csr *K);
