/* How thick the mesh of a distributed matrix is, by one breadth-first search. */
#pragma once

#include "parallel/dist_csr.h"

/* Collective. The unknowns of a separator, as CompressedGraph.separator; 0 if the graph is no mesh. A has so many
   entries on all ranks. */
PetscErrorCode MeasureWidth(const DistCsr *A, PetscReal entries, PetscReal *width);
