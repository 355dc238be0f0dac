/* A space of values at the vertices, with its interpolation to the edges. */
#pragma once

#include "amg/near_nullspace.h"

typedef struct {
  DistCsr     P;
  PetscLayout layout;     /* of its columns; NULL if there is no such space */
  PetscInt    components; /* that each vertex has */
} NodalSpace;
