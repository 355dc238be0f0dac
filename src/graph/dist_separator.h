/* Separators of several parts of a distributed graph at once. */
#pragma once

#include "graph/dist_graph.h"
#include "graph/separator.h"

/* A part belongs to a range of ranks, and is named by the first of them. */
typedef struct {
  const DistGraph *g;
  PetscInt        *part; /* by vertex, the ghosts too; negative outside all parts */
  /* By part: its vertices, and the rank that finds its separator, or -1 if it needs none. Those ranks ascend. */
  PetscInt *count, *finder;
} DistParts;

/* Collective. side[v] becomes 0, 1 or SEPARATOR in those parts, and -1 elsewhere. It has room for the ghosts. */
PetscErrorCode DistSeparatorsFind(const DistParts *d, PetscInt *side);
/* Collective. Numbers this rank's vertices with place[v] >= 0 within their parts, in their global order, from
   total[part] on, and adds to that. It leaves the others. */
PetscErrorCode DistPartsNumber(const DistParts *d, PetscInt *place, PetscInt *total);
