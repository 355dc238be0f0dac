/* The entries of a square slab that join two ranks, and the unknowns at their ends, which are the interface. */
#pragma once

#include "parallel/dist_csr.h"

typedef struct {
  Csr       entries; /* of this rank's rows */
  Halo      halo;    /* of those */
  PetscInt *marks;   /* by unknown of this rank, 1 if its row or column has such an entry */
  PetscInt  size;    /* of the interface on all ranks */
} Cut;

/* Collective. */
PetscErrorCode CutCreate(const DistCsr *A, Cut *cut);
PetscErrorCode CutDestroy(Cut *cut);
