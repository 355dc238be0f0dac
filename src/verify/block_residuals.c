/* Several residuals and their backward errors in one pass over A, whose entries then serve all the columns. */
#include "verify/componentwise.h"
#include "verify/row_errors.h"
#include "base/memory.h"

enum {
  ROWS_AT_ONCE = 128
};

typedef struct {
  PetscReal most[3], size, load;
} Largest;

/* sums += A x and terms += |A| |x| in some rows, all three interleaved. Loops of four keep a row's sums in
   registers. */
VECTORIZED static void AddRows(const Csr *A, PetscInt first, PetscInt end, const PetscScalar *restrict x,
                               PetscScalar *restrict sums, PetscReal *restrict terms)
{
  for (PetscInt i = first; i < end; i++, sums += RESIDUALS_AT_ONCE, terms += RESIDUALS_AT_ONCE) {
    PetscScalar sum[RESIDUALS_AT_ONCE];
    PetscReal   size[RESIDUALS_AT_ONCE];

    memcpy(sum, sums, sizeof(sum));
    memcpy(size, terms, sizeof(size));
    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
      const PetscScalar a = A->val[p], *restrict row = x + (size_t)A->col[p] * RESIDUALS_AT_ONCE;

#pragma GCC unroll 2
      for (int four = 0; four < RESIDUALS_AT_ONCE; four += 4) {
#pragma omp simd
        for (int k = four; k < four + 4; k++) {
          const PetscScalar term = a * row[k];

          sum[k] += term;
          size[k] += Magnitude(term);
        }
      }
    }
    memcpy(sums, sum, sizeof(sum));
    memcpy(terms, size, sizeof(size));
  }
}

/* The last column stands in for those that a block lacks. */
static PetscErrorCode Interleave(Residual *residual, PetscInt count, const ResidualColumn *columns)
{
  const size_t n = (size_t)residual->own.rows.m, ghosts = (size_t)residual->other.rows.n;

  PetscFunctionBegin;
  if (!residual->interleaved) PetscCall(ArrayCreate((n + ghosts + 1) * RESIDUALS_AT_ONCE, &residual->interleaved));
  for (size_t i = 0; i < n; i++)
    for (int k = 0; k < RESIDUALS_AT_ONCE; k++)
      residual->interleaved[i * RESIDUALS_AT_ONCE + k] = columns[PetscMin(k, count - 1)].x[i];
  for (int k = 0; k < RESIDUALS_AT_ONCE && residual->sf; k++) {
    if (k < count) PetscCall(ForestBroadcast(residual->sf, MPIU_SCALAR, columns[k].x, residual->ghosts));
    for (size_t i = 0; i < ghosts; i++) residual->interleaved[(n + i) * RESIDUALS_AT_ONCE + k] = residual->ghosts[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ResidualsOf(Residual *residual, PetscInt count, ResidualColumn *columns)
{
  const PetscInt n                        = residual->own.rows.m;
  Largest        found[RESIDUALS_AT_ONCE] = {0};

  PetscFunctionBegin;
  PetscAssert(!residual->ignored_count, residual->comm, PETSC_ERR_PLIB, "A block of residuals ignores no rows");
  PetscCall(Interleave(residual, count, columns));
  for (PetscInt first = 0; first < n; first += ROWS_AT_ONCE) {
    const PetscInt end                                     = PetscMin(first + ROWS_AT_ONCE, n);
    PetscScalar    sum[ROWS_AT_ONCE * RESIDUALS_AT_ONCE]   = {0};
    PetscReal      terms[ROWS_AT_ONCE * RESIDUALS_AT_ONCE] = {0};

    AddRows(&residual->own.rows, first, end, residual->interleaved, sum, terms);
    if (residual->sf)
      AddRows(&residual->other.rows, first, end, residual->interleaved + (size_t)n * RESIDUALS_AT_ONCE, sum, terms);
    for (PetscInt k = 0; k < count; k++) {
      const ResidualColumn c       = columns[k];
      Largest              largest = found[k];

      for (PetscInt i = first; i < end; i++) {
        const PetscReal all = terms[(i - first) * RESIDUALS_AT_ONCE + k] + Magnitude(c.b[i]);

        TakeRow(residual, i, Magnitude(c.r[i] = c.b[i] - sum[(i - first) * RESIDUALS_AT_ONCE + k]), all, largest.most);
        largest.size = PetscMax(largest.size, Magnitude(c.x[i]));
        Raise(&largest.load, Magnitude(c.b[i]), all);
      }
      found[k] = largest;
    }
  }
  PetscCall(Reduce(residual->comm, sizeof(found) / (sizeof(PetscReal)), MPIU_REAL, MPIU_MAX, found));
  for (PetscInt k = 0; k < count; k++) {
    columns[k].error = ErrorOf(found[k].most);
    columns[k].norms = (ResidualNorms){.size = found[k].size, .load = found[k].load > 0.0 ? found[k].load : 1.0};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
