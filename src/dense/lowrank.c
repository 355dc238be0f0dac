/* Gram-Schmidt with column pivoting, which only reads the tile: what is left of a column is formed once it is chosen,
   and until then its length is kept by subtraction. */
#include "dense/lowrank.h"

/* The share of a squared length that rounding may hide in those subtractions. */
static const PetscReal hidden = 8.0 * ENTRY_EPSILON;

static inline PetscReal SquaredLength(ptrdiff_t m, Entry *x)
{
  Entry sum;

  DotColumns(m, 1, (Block){x, m}, x, &sum, 1);
  return (PetscReal)Size(sum);
}

ptrdiff_t CompressTile(ptrdiff_t m, ptrdiff_t n, Block A, PetscReal tolerance, ptrdiff_t most, Block X, Block V,
                       PetscReal *work)
{
  PetscReal *left = work; /* an upper bound on the squared length of what is left of each column */
  ptrdiff_t  rank = 0;

  for (ptrdiff_t j = 0; j < n; j++) left[j] = (1.0 + hidden) * SquaredLength(m, BlockAt(A, 0, j).a);
  for (;;) {
    Entry    *x = BlockAt(X, 0, rank).a, *row = V.a + rank;
    ptrdiff_t j = 0;

    for (ptrdiff_t other = 1; other < n; other++) j = left[other] > left[j] ? other : j;
    if (left[j] <= tolerance * tolerance) return rank;
    memcpy(x, BlockAt(A, 0, j).a, (size_t)m * sizeof(Entry));
    SubtractColumns(m, rank, X, BlockAt(V, 0, j).a, 1, x);
    /* Once more, against rounding; the next row of V is free until then. */
    DotColumns(m, rank, X, x, row, V.ld);
    for (ptrdiff_t k = 0; k < rank; k++) row[k * V.ld] = Conjugate(row[k * V.ld]);
    SubtractColumns(m, rank, X, row, V.ld, x);
    const PetscReal length = SquaredLength(m, x);
    if (length < 0.25 * left[j]) {
      left[j] = (1.0 + hidden) * length;
      continue;
    }
    if (rank == most || !isfinite(length)) return -1;
    ScaleColumn(m, (Entry)(1.0 / PetscSqrtReal(length)), x, x);
    DotColumns(m, n, A, x, row, V.ld);
    for (ptrdiff_t k = 0; k < n; k++) left[k] -= (PetscReal)SquaredSize(row[k * V.ld]);
    left[j] = 0.0;
    rank++;
  }
}
