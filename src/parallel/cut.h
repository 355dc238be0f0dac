/* The interface of a square matrix. */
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
