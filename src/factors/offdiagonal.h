/* Off-diagonal blocks. */
#pragma once

#include "factors/products.h"
#include "parallel/dist_csr.h"

/* A zeroed struct may be destroyed. */
typedef struct {
  Packed       local;  /* minus the columns that this rank owns */
  Packed       remote; /* minus the transpose of the others, a row for each ghost */
  PetscSF      sf;     /* NULL if no rank has ghosts */
  PetscScalar *ghosts;
  Products     products;
} Coupling;

/* Collective. Takes over `rows`, whose global columns are distributed by `columns`. */
PetscErrorCode CouplingCreate(PetscLayout columns, Csr *rows, RobustPCPrecision precision, Coupling *A);
/* Lets so many threads share the products. */
PetscErrorCode CouplingUseThreads(Coupling *A, PetscInt threads);
PetscErrorCode CouplingDestroy(Coupling *A);
/* y = -A x, and y -= A^T x. Each exchanges one message with every neighbor, while it works on the local columns. */
PetscErrorCode CouplingNegatedProduct(const Coupling *A, const PetscScalar *x, PetscScalar *y);
PetscErrorCode CouplingSubtractTranspose(const Coupling *A, const PetscScalar *x, PetscScalar *y);
