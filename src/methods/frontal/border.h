/* The singletons of a multifrontal factorization. */
#pragma once

#include "factors/method.h"
#include "analyze/transform.h"

typedef struct {
  PetscInt     n, leading, trailing;
  Csr          first, last; /* N1, without rows if it is zero; and the last rows of N2 */
  PetscScalar *pivots;      /* D1, then D2 */
} Border;

/* `slot` is the place of each column of A in the transform's order, less the number of leading singletons. It also
   finds the size of each row of B, in which the fronts' rows count their own columns alone. `holds` tells whether the
   singletons are such, for these values. */
PetscErrorCode BorderCreate(const Csr *A, const Transform *transform, const PetscInt *slot, int threads, Border *border,
                            PetscReal *row_size, PetscBool *holds);
/* Shifts and guards the pivots, and divides by them. */
void           BorderFinish(Border *border, const PivotGuard *guard, const PetscReal *row_size, PetscInt *negative,
                            Diagnosis *diagnosis);
PetscErrorCode BorderDestroy(Border *border);
/* x = (I + N)^-1 x or its transpose, for N1 or with `last` for N2, and `count` interleaved vectors. */
void BorderSolve(const Border *border, PetscBool last, PetscBool transpose, ptrdiff_t count, PetscScalar *x);

/* The row of pivot k. */
static inline PetscInt BorderRow(const Border *border, PetscInt k)
{
  return k < border->leading ? k : border->n - border->leading - border->trailing + k;
}
