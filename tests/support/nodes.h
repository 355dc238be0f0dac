/* A system of equations with several unknowns a node, for the block preconditioners. */
#pragma once

#include "support/matrices.h"

/* -div(K grad u) + sum over d of F_d du/dx_d = f on a grid, by central differences with Dirichlet walls. K is positive
   definite, the F_d are symmetric, and all are dense. A node's unknowns are numbered together. The matrix is AIJ, and
   is not told of its blocks. */
PetscErrorCode NodeMatrixCreate(MPI_Comm comm, PetscInt dim, PetscInt side, PetscInt unknowns, Mat *A);
/* A copy of A with a block size, of type AIJ or BAIJ. Each rank must hold whole blocks. */
PetscErrorCode MatrixCopyWithBlocks(Mat A, MatType type, PetscInt block_size, Mat *copy);
