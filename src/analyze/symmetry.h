/* Finding that a matrix is symmetric or Hermitian, to rounding and but for the scale and sign of its rows. */
#pragma once

#include "analyze/entries.h"

typedef enum {
  SYMMETRY_NONE,
  SYMMETRY_PLAIN,    /* A = A^T */
  SYMMETRY_HERMITIAN /* A = A^H, and complex */
} Symmetry;

/* The symmetry of diag(*factors) A, without the unknowns that `left_out` marks; that may be NULL. *factors is NULL
   where it would be all ones; otherwise the caller frees it. With `factors` NULL, rows are not scaled. Rows must be
   sorted. */
PetscErrorCode SymmetryFind(const Csr *A, const unsigned char *left_out, int threads, Symmetry *symmetry,
                            PetscReal **factors);

/* Whether it has a given symmetry under given factors, which may be NULL. */
PetscErrorCode SymmetryHolds(const Csr *A, const unsigned char *left_out, PetscReal *factors, Symmetry symmetry,
                             PetscBool *holds);

/* The share of the nonzero entries off the diagonal whose mirror image is stored, from a sample of this rank's rows. */
PetscReal SymmetryOfPattern(const Csr *A, const unsigned char *left_out);
