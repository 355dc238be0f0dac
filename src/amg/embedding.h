/* Coordinates for the vertices of edge elements, where none are given. */
#pragma once

#include "amg/nodal_space.h"

/* Collective. G is a gradient of A with at most two entries in a row. Pi has column dimension * v + c for component c
   at vertex v. */
PetscErrorCode InventInterpolation(const DistCsr *A, const NodalSpace *G, PetscInt dimension, NodalSpace *Pi);
