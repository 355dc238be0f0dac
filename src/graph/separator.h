/* A light set of vertices without which a graph falls into two sides of about equal weight. */
#pragma once

#include "graph/graph.h"

#if defined(ROBUSTPC_HAVE_METIS)
  #define HAVE_SEPARATORS 1
#else
  #define HAVE_SEPARATORS 0
#endif

enum {
  SEPARATOR = 2
};

/* side[v] becomes 0, 1 or SEPARATOR. Only for a build that has separators. */
PetscErrorCode SeparatorFind(const Graph *graph, unsigned char *side);
