/* A matrix as its residuals read it. */
#pragma once

#include "parallel/dist_csr.h"

/* A zeroed struct may be destroyed. */
typedef struct {
  DistCsr      own, other; /* the entries in this rank's columns, and in those of its ghosts */
  PetscSF      sf;         /* NULL on one rank */
  PetscScalar *ghosts;
  PetscScalar *interleaved;             /* x and its ghosts for a block, by rows; made when first needed */
  PetscReal   *terms;                   /* |A| |x| + |b|, of the last residual */
  PetscReal   *row_norm;                /* made when first needed */
  PetscInt     ignored_count, *ignored; /* rows of this rank whose residual counts as zero; the caller's array */
  MPI_Comm     comm;
} Residual;
