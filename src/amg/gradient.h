/* The discrete gradient of edge elements, from their matrix alone. */
#pragma once

#include "amg/nodal_space.h"

/* Collective. G has a column for each vertex that was found, and at most two entries in a row. */
PetscErrorCode GradientRecover(const AmgSpace *edges, NodalSpace *G);
