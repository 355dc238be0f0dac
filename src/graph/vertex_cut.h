/* The lightest vertex separator near a given bisection, by a maximum flow. */
#pragma once

#include "graph/graph.h"

/* side[v] is 0 or 1, and becomes 0, 1 or 2, the separator. */
PetscErrorCode VertexCutNear(const Graph *graph, unsigned char *side);

/* It looks at no more than so many layers of vertices on each side of the cut. */
static const PetscInt band_layers = 3;
