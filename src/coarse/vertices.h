/* From elements of higher order to linear ones, by the pattern alone. */
#pragma once

#include "coarse/space.h"

/* Collective. Leaves the coarsening zeroed if the matrix is not of that kind. */
PetscErrorCode CoarsenToVertices(const Space *space, Coarsening *coarsening);
