/* A greedy ordering: minimum degree, with the fill that a pivot would cause in place of its degree (Rothberg and
   Eisenstat). */
#pragma once

#include "graph/graph.h"

/* Orders the first `count` vertices. The others are a halo: they count as neighbours, and stay. `work`, which may be
   NULL, receives an upper bound on the sum of the squares of the column counts. */
PetscErrorCode OrderByMinimumFill(const Graph *graph, PetscInt count, PetscInt *order, PetscReal *work);
