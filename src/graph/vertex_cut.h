/* The lightest vertex separator near a given bisection, by a maximum flow. */
#pragma once

#include "graph/graph.h"

/* side[v] is 0 or 1, and becomes 0, 1 or 2, the separator. */
PetscErrorCode VertexCutNear(const Graph *graph, unsigned char *side);
