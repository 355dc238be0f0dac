/* Row and column scalings from norms or from the diagonal.

   On several ranks A holds this rank's rows, with its own columns first and then ghosts, which `halo` joins to their
   owners; on one, `halo` is NULL. `rows` has A->m factors and `columns` A->n. */
#pragma once

#include "sparse/csr.h"
#include <petscsf.h>

/* For the scalings from ROBUSTPC_SCALING_MAX to ROBUSTPC_SCALING_RUIZ. An empty row or column gets the factor 1. */
PetscErrorCode ScaleByNorms(const Csr *A, PetscSF halo, RobustPCScaling scaling, PetscReal *rows, PetscReal *columns);
/* Scales to a unit diagonal: symmetrically, or else by rows or by columns. `strong` tells whether one of these leaves
   no entry much larger than the diagonal; if not, the factors are of no use. */
PetscErrorCode ScaleByDiagonal(const Csr *A, PetscSF halo, PetscReal *rows, PetscReal *columns, PetscBool *strong);
/* One factor for row and column, on one rank, that makes the pivots about 1 if no row is exchanged. */
void ScaleByPivots(const Csr *A, PetscReal *rows, PetscReal *columns);
/* Asks the user's routine, for a square A. */
PetscErrorCode ScaleByFunction(const Csr *A, RobustPCScalingFn *function, void *context, PetscReal *rows,
                               PetscReal *columns);

/* a r c, the same bits whichever of r and c is the row's, and without forming r c, which may overflow. */
static inline PetscScalar ScaleEntry(PetscScalar a, PetscReal r, PetscReal c)
{
  return a * PetscMin(r, c) * PetscMax(r, c);
}
