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
/* Its first step, for a graph of clusters whose edges have weights: side[v] becomes 0 or 1. */
PetscErrorCode BisectClusters(const Graph *graph, const PetscInt *edge_weight, unsigned char *side);

/* The vertices of a cluster. Larger ones are faster, and leave more to the flow; fewer than 300 are not worth having.
   In a very large graph they grow, so that there are no more of them than vertices near the cut. */
static inline PetscInt ClusterSize(PetscInt vertices)
{
  return PetscClipInterval(vertices / 300, 1, PetscMax(24, (PetscInt)(0.1 * PetscCbrtReal((PetscReal)vertices))));
}
