/* The usual cause of a singular matrix: unknowns that nothing holds in place. */
#pragma once

#include "parallel/dist_csr.h"

/* Connected rows, each of which sums to zero, so that the constant on them is a null vector. */
typedef struct {
  PetscInt row, count; /* the first of them, and how many; 0 if there are none */
} FloatingRows;

/* Collective. It finds the whole matrix, or else the first such part that lies within one rank. */
PetscErrorCode FindFloatingRows(const DistCsr *A, FloatingRows *floating);
