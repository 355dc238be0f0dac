/* The routines of symmetry.h for a team's matrix, in which an entry's mirror image may lie on another rank. All are
   collective. */
#pragma once

#include "analyze/symmetry.h"

PetscErrorCode ProbedSymmetryFind(const Csr *A, const unsigned char *left_out, Symmetry *symmetry, PetscReal **factors);
PetscErrorCode ProbedSymmetryHolds(const Csr *A, const unsigned char *left_out, const PetscReal *factors,
                                   Symmetry symmetry, PetscBool *holds);
