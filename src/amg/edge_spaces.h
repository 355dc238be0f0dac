/* The two nodal spaces of edge elements. */
#pragma once

#include "amg/nodal_space.h"

/* Collective. Whether A is of edge elements, by the hints or by a few rows on each rank. */
PetscErrorCode LooksLikeEdges(const DistCsr *A, const Hints *hints, PetscBool *edges);
/* Collective. The gradients, and the vector fields. What the hints lack is found from the matrix. */
PetscErrorCode EdgeSpacesCreate(const AmgSpace *space, const Hints *hints, NodalSpace *gradients, NodalSpace *vectors);

static inline PetscBool HintsGiveEdgeSpaces(const Hints *hints)
{
  return Truth(hints->gradient && hints->dimension);
}
