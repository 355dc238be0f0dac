/* What symmetry.c shares with its collective routines for a team. */
#pragma once

#include "analyze/entries.h"

/* Mirror images may differ by this, relative to their rows, as sums in another order do. */
static const PetscReal rounding = 200.0 * PETSC_MACHINE_EPSILON;
/* The factors of two rows are tied by an entry that is this share of its row's largest off the diagonal, and so more
   than noise. */
static const PetscReal significant = 0.01;

/* The factor of row j over that of row i, from entry (i, j) and its mirror image; 0 if there is none. */
PetscReal      SymmetryRatio(PetscScalar entry, PetscScalar image, PetscBool conjugate);
PetscErrorCode ProbedSymmetryFactors(const Csr *A, const unsigned char *left_out, PetscBool conjugate,
                                     PetscReal *factors, PetscBool *possible);
PetscErrorCode ProbedSymmetryHolds(const Csr *A, const unsigned char *left_out, const PetscReal *factors,
                                   PetscBool conjugate, PetscBool *holds);
