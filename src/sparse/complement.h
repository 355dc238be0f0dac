/* Schur complements. */
#pragma once

#include "sparse/csr.h"

/* A row keeps its diagonal, the entries above `tolerance` times its mean magnitude, and of those the `limit` largest,
   but no fewer than C has. */
typedef struct {
  PetscReal tolerance;
  PetscInt  limit;  /* -1 for none */
  PetscBool strict; /* the tolerance is relative to the row's largest entry, and the limit holds whatever C has */
  PetscBool upper;  /* only the upper triangle is formed */
  PetscReal budget; /* S is left unfinished once it has more entries; 0 for no limit */
} Dropping;

/* S = C - E Y, with sorted rows and `width` columns, of which column i is the diagonal of row i. */
PetscErrorCode SchurComplement(const Csr *C, const Csr *E, const Csr *Y, PetscInt width, Dropping dropping, Csr *S);
