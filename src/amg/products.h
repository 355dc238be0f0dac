/* Sparse algebra. All is collective. */
#pragma once

#include "parallel/dist_csr.h"

/* Takes over `rows`. */
PetscErrorCode DistCsrFromRows(PetscLayout layout, Csr *rows, DistCsr *A);
/* Z = X Y, with unsorted rows. `columns` distributes those of Y. Zeros that X stores bring no entries. `nodes` is NULL,
   or labels the rows of X: neighbours with one label are multiplied together, and get one pattern. */
PetscErrorCode DistCsrMultiply(const DistCsr *X, const PetscInt *nodes, const DistCsr *Y, PetscLayout columns,
                               DistCsr *Z);
/* The same on one rank. */
PetscErrorCode MultiplyLocally(const Csr *X, const PetscInt *nodes, const Csr *Y, Csr *Z);
/* Z = weight (X + Y), without its zeros. The rows of all three are sorted. */
PetscErrorCode DistCsrAdd(const DistCsr *X, const DistCsr *Y, PetscReal weight, DistCsr *Z);
/* The entries of X that are not zero. */
PetscErrorCode CopyNonzeros(const Csr *X, Csr *copy);

/* Asks for the lines of cache of a short row, or for the ends of a long one. */
static ALWAYS_INLINE void PrefetchRow(const Csr *A, PetscInt i)
{
  const PetscInt first = A->start[i], middle = PetscMin(first + 8, A->start[i + 1]);

  __builtin_prefetch(A->col + first);
  __builtin_prefetch(A->val + first);
  __builtin_prefetch(A->val + middle);
  __builtin_prefetch(A->col + A->start[i + 1]);
  __builtin_prefetch(A->val + A->start[i + 1]);
}
