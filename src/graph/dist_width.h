/* The size of a distributed graph's separators. */
#pragma once

#include "graph/dist_graph.h"

/* Collective. Adds the width and the separator to the measures that DistGraphCreate() has begun. */
PetscErrorCode DistGraphMeasure(const DistGraph *graph, CompressedGraph *measures);
