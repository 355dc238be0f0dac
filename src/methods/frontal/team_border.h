/* The singletons of a team, which stay with their rows. They are of the first generation, so N1 and N2 of border.c each
   take one product. */
#pragma once

#include "methods/frontal/border.h"
#include "methods/frontal/distribute_entries.h"

typedef struct {
  Border    own;     /* only the pivots of this rank's, as if they were all there is */
  PetscInt *row;     /* by pivot, counted from this rank's first */
  Csr       N[2];    /* this rank's rows of N1 and N2, with the names of the unknowns as columns */
  Halo      halo[2]; /* without a star forest if that is zero on all ranks */
} TeamBorder;

/* Collective. As BorderCreate() and BorderFinish(): it fills input->row_size, and `negative` and the diagnosis are
   those of all ranks. */
PetscErrorCode TeamBorderCreate(const TeamInput *input, const TreeShare *share, const PivotGuard *guard,
                                TeamBorder *border, PetscBool *holds, PetscInt *negative, Diagnosis *diagnosis);
PetscErrorCode TeamBorderDestroy(TeamBorder *border);
/* Collective. As BorderSolve(), for vectors whose rows are of type `row`. `ghosts` has room for those of both halos. */
PetscErrorCode TeamBorderSolve(const TeamBorder *border, PetscBool last, PetscBool transpose, ptrdiff_t count,
                               MPI_Datatype row, PetscScalar *x, PetscScalar *ghosts);
