/* The two-sided Lanczos process with look-ahead, as a step of QMR. */
#pragma once

#include "ksp/hessenberg.h"
#include <petscblaslapack.h>

/* A cosine that stops the process: a larger one stops solves that would recover. */
#define LOST_IN_ROUNDING (0.01 * PETSC_MACHINE_EPSILON)
#define LONGEST_LOOK     15 /* extra vectors in a block: beyond a few, they are too ill-conditioned to help */

/* D = Z^T V of a block of the bases, by columns, and its LU factors. */
typedef struct {
  PetscInt     size;
  PetscScalar  D[LONGEST_LOOK + 1][LONGEST_LOOK + 1], LU[LONGEST_LOOK + 1][LONGEST_LOOK + 1];
  PetscBLASInt pivots[LONGEST_LOOK + 1];
  PetscReal    v_norms[LONGEST_LOOK + 1], z_norm; /* the latter is the largest */
  PetscReal    cosine;                            /* the smallest pivot, over the norms */
} LanczosBlock;

typedef struct {
  PetscInt     most;       /* extra vectors that a block may have */
  PetscInt     extra;      /* those that the blocks of this solve had */
  Window       v, y, w, z; /* of the closed block, and then of the open one */
  LanczosBlock closed, open;
  PetscReal    v_norm, w_norm; /* of the vectors that are about to join */
  Hessenberg   hessenberg;
} LookAhead;

PetscErrorCode LookAheadStart(KSP ksp, LookAhead *look, Vec residual, PetscReal *norm);
PetscErrorCode LookAheadStep(KSP ksp, LookAhead *look, Step *step);
PetscErrorCode LookAheadDestroy(LookAhead *look);
