/* Searching the sorted rows of a matrix. */
#pragma once

#include "sparse/csr.h"

/* The first entry of the sorted row i from column j on. */
static inline PetscInt CsrFindFrom(const Csr *A, PetscInt i, PetscInt j)
{
  PetscInt low = A->start[i], high = A->start[i + 1];

  while (low < high) {
    const PetscInt middle = low + (high - low) / 2;

    if (A->col[middle] < j) low = middle + 1;
    else high = middle;
  }
  return low;
}

/* Entry (i, j) of a matrix with sorted rows, or NULL if it is not stored. */
static inline const PetscScalar *CsrFind(const Csr *A, PetscInt i, PetscInt j)
{
  const PetscInt p = CsrFindFrom(A, i, j);

  return p < A->start[i + 1] && A->col[p] == j ? &A->val[p] : NULL;
}
