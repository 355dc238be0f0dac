/* The top of a nested dissection, which leaves each rank of a team one part and one separator. */
#pragma once

#include "graph/dist_graph.h"

/* The pieces of the graph are numbered: rank r has the separator 2r and the part 2r + 1. Either may be empty. The
   separator 0, the dense rows, is the root. */
typedef struct {
  PetscInt *below;     /* the pieces below the separator of rank r are below[2r] and below[2r + 1], or -1 */
  PetscBool dissected; /* otherwise the part of rank 0 is the whole graph */
  /* This rank's part, with its halo. The members of a vertex are just consecutive numbers. */
  CompressedGraph part;
  PetscInt       *global; /* by vertex of that */
  PetscReal       cut;    /* about the weight of the separator that has cut it off */
  /* The global vertices of this rank's separator, and their neighbours in those above it, with repetitions. */
  PetscInt count, *separator, edges, *neighbor;
} DistDissection;

/* Collective. A graph that is no mesh is not dissected. */
PetscErrorCode DistDissectionCreate(const DistGraph *graph, const CompressedGraph *measures, DistDissection *result);
PetscErrorCode DistDissectionDestroy(DistDissection *dissection);
