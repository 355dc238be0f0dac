/* From elements of higher order to linear ones, by the pattern alone. */
#pragma once

#include "amg/space.h"

/* Collective. Leaves the coarsening zeroed if the matrix is not of that kind. */
PetscErrorCode CoarsenToVertices(const AmgSpace *space, Coarsening *coarsening);
