/* An unstructured mesh of tetrahedra in the unit cube, the same on every rank. */
#pragma once

#include "support/matrices.h"

/* The nodes are the vertices and the middles of the edges. A cell lists its four vertices, and then its edges as in
   EdgeEnds. */
typedef struct {
  PetscInt nodes, cells;
  PetscReal (*position)[3];
  PetscInt (*cell)[10];
} Mesh;

extern const int EdgeEnds[6][2];

/* Cuts side^3 cubes into six cells each at random, moves the vertices, and numbers the nodes as an oblique plane meets
   them. */
PetscErrorCode MeshCreate(PetscInt side, Mesh *mesh);
PetscErrorCode MeshDestroy(Mesh *mesh);
/* Returns the volume of a cell, and gives the gradients of its barycentric coordinates. */
PetscReal MeshCellGeometry(const Mesh *mesh, PetscInt cell, PetscReal gradient[4][3]);

static inline PetscReal Dot3(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline void Cross3(const PetscReal a[3], const PetscReal b[3], PetscReal product[3])
{
  for (int d = 0; d < 3; d++) product[d] = a[(d + 1) % 3] * b[(d + 2) % 3] - a[(d + 2) % 3] * b[(d + 1) % 3];
}
