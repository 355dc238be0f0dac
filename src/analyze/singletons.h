/* The unknowns that need no elimination, such as those that a boundary condition fixes. Stored zeros count as
   absent. */
#pragma once

#include "sparse/csr.h"

/* With these first and last, the matrix is block lower triangular, and its first and last diagonal blocks are
   triangles. */
typedef struct {
  PetscInt       leading, trailing;
  PetscInt      *order; /* the leading unknowns at its start and the trailing ones at its end; nothing between */
  unsigned char *marked;
  PetscBool      coupled; /* one of them has an entry beside its diagonal, in its row or its column */
} Singletons;

/* Those of A(rows, :); `rows` may be NULL. An unknown without a diagonal entry is none, unless its row and column are
   both empty. In a team `rows` are global, an unknown goes by its row, and a rank counts and lists its own. */
PetscErrorCode SingletonsFind(const Csr *A, const PetscInt *rows, int threads, Singletons *singletons);
/* Of the singletons of n unknowns, those among the m from `first` on, numbered from 0. */
PetscErrorCode SingletonsOfRange(const Singletons *all, PetscInt n, PetscInt first, PetscInt m, Singletons *part);
PetscErrorCode SingletonsDestroy(Singletons *singletons);
