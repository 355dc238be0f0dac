/* How thick the mesh of a distributed matrix is, by one breadth-first search. */
#pragma once

#include "parallel/dist_csr.h"

typedef struct {
  PetscReal separator; /* the unknowns of that of a cube which is as dear to factor; 0 if the graph is no mesh */
  PetscReal edges;     /* of the compressed graph */
} MeshWidth;

/* Collective. `entries` are those of all ranks. */
PetscErrorCode MeasureWidth(const DistCsr *A, PetscReal entries, MeshWidth *width);
