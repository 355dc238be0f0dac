/* The componentwise backward error, max_i |r_i| / (|A| |x| + |b|)_i (Oettli and Prager), which does not depend on the
   units of equations or unknowns. Where x and b are zero around a row, rounding noise keeps it near 1, so Arioli,
   Demmel and Duff measure such rows by their norm instead. */
#include "verify/componentwise.h"
#include "base/memory.h"

/* Terms below this have lost digits to underflow, in the solve if not in the product. */
static const PetscReal underflow = sizeof(PetscReal) > sizeof(float) ? 1e-250 : 1e-28;
/* The rounding error of a sum grows as the root of its length, which is allowed for beyond so many terms. */
static const PetscInt usual_row = 64;
/* A row is measured by its norm if its terms are below this many times n eps of that, as in Arioli, Demmel and Duff. */
static const PetscReal lost_terms = 1000.0;

/* Within a factor sqrt(2) of the modulus, at much less cost. */
static ALWAYS_INLINE PetscReal Magnitude(PetscScalar z)
{
  return PetscDefined(USE_COMPLEX) ? fabs(PetscRealPart(z)) + fabs(PetscImaginaryPart(z)) : fabs(PetscRealPart(z));
}

PetscErrorCode ResidualCreate(Mat A, Residual *residual)
{
  Mat             own = A, other;
  const PetscInt *ghost;

  PetscFunctionBegin;
  PetscLayout layout;
  PetscBool   distributed;

  *residual = (Residual){.comm = PetscObjectComm((PetscObject)A)};
  PetscCall(MatGetLayouts(A, &layout, NULL));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)A, MATMPIAIJ, &distributed));
  if (distributed) {
    PetscCall(MatMPIAIJGetSeqAIJ(A, &own, &other, &ghost));
    PetscCall(DistCsrCreate(other, &residual->other));
    PetscCall(ForestCreate(layout, residual->other.rows.n, ghost, &residual->sf));
    PetscCall(PetscMalloc1(residual->other.rows.n, &residual->ghosts));
  }
  PetscCall(DistCsrCreate(own, &residual->own));
  PetscCall(ArrayCreate(layout->n, &residual->terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ResidualDestroy(Residual *residual)
{
  PetscFunctionBegin;
  PetscCall(DistCsrDestroy(&residual->own));
  PetscCall(DistCsrDestroy(&residual->other));
  PetscCall(PetscSFDestroy(&residual->sf));
  PetscCall(PetscFree(residual->ghosts));
  PetscCall(PetscFree(residual->interleaved));
  PetscCall(PetscFree(residual->terms));
  PetscCall(PetscFree(residual->row_norm));
  *residual = (Residual){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r -= A x and terms += |A| |x|, in one pass over A. */
static void Subtract(const Csr *A, const PetscScalar *restrict x, PetscScalar *restrict r, PetscReal *restrict terms)
{
  const PetscInt *restrict col    = A->col;
  const PetscScalar *restrict val = A->val;

  for (PetscInt i = 0; i < A->m; i++) {
    PetscScalar sum  = 0.0;
    PetscReal   size = 0.0;

#pragma omp simd reduction(+ : sum, size)
    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
      const PetscScalar term = val[p] * x[col[p]];

      sum += term;
      size += Magnitude(term);
    }
    r[i] -= sum;
    terms[i] += size;
  }
}

static ALWAYS_INLINE PetscReal Allowance(const Residual *residual, PetscInt i)
{
  const PetscInt length =
    CsrRowLength(&residual->own.rows, i) + (residual->sf ? CsrRowLength(&residual->other.rows, i) : 0);

  return length > usual_row ? PetscSqrtReal((PetscReal)length / usual_row) : 1.0;
}

/* Raises *ratio to above / below, and to PETSC_MAX_REAL for a NaN. */
static ALWAYS_INLINE void Raise(PetscReal *ratio, PetscReal above, PetscReal below)
{
  if (above != 0.0 && !(above <= *ratio * below))
    *ratio = isfinite(above / below) ? PetscMax(above / below, *ratio) : PETSC_MAX_REAL;
}

/* Takes row i into the largest error, residual and terms. */
static ALWAYS_INLINE void TakeRow(const Residual *residual, PetscInt i, PetscReal size, PetscReal terms,
                                  PetscReal most[3])
{
  if (!(size <= most[0] * terms) || !isfinite(size))
    Raise(&most[0], isfinite(size) ? size : NAN, Allowance(residual, i) * terms + underflow);
  most[1] = PetscMax(most[1], size);
  most[2] = PetscMax(most[2], terms);
}

/* A system all of which is near underflow is judged by its largest terms. */
static PetscReal ErrorOf(PetscReal most[3])
{
  if (most[2] * PETSC_MACHINE_EPSILON < underflow) Raise(&most[0], most[1], most[2]);
  return most[0];
}

PetscErrorCode ResidualOf(Residual *residual, const PetscScalar *b, const PetscScalar *x, PetscScalar *r,
                          PetscReal *error)
{
  const PetscInt n       = residual->own.rows.m;
  PetscReal     *terms   = residual->terms;
  PetscReal      most[3] = {0.0, 0.0, 0.0}; /* of the errors, the residuals and the terms */

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) terms[i] = Magnitude(r[i] = b ? b[i] : 0.0);
  if (residual->sf) PetscCall(ForestBroadcast(residual->sf, MPIU_SCALAR, x, residual->ghosts));
  Subtract(&residual->own.rows, x, r, terms);
  if (residual->sf) Subtract(&residual->other.rows, residual->ghosts, r, terms);
  for (PetscInt k = 0; k < residual->ignored_count; k++) r[residual->ignored[k]] = 0.0;
  if (!error) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < n; i++) TakeRow(residual, i, Magnitude(r[i]), terms[i], most);
  PetscCall(Reduce(residual->comm, 3, MPIU_REAL, MPIU_MAX, most));
  *error = ErrorOf(most);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindRowNorms(Residual *residual)
{
  const Csr *const blocks[] = {&residual->own.rows, &residual->other.rows};

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(blocks[0]->m + 1, &residual->row_norm));
  for (int k = 0; k < 2; k++) {
    for (PetscInt i = 0; i < blocks[k]->m; i++) {
      PetscReal sum = 0.0;

#pragma omp simd reduction(+ : sum)
      for (PetscInt p = blocks[k]->start[i]; p < blocks[k]->start[i + 1]; p++) sum += Magnitude(blocks[k]->val[p]);
      residual->row_norm[i] += sum;
    }
  }
  for (PetscInt i = 0; i < blocks[0]->m; i++)
    if (!isnormal(residual->row_norm[i])) residual->row_norm[i] = 1.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ResidualMeasure(Residual *residual, const PetscScalar *b, const PetscScalar *x, const PetscScalar *r,
                               PetscReal rounding, ResidualNorms *norms)
{
  const PetscInt n        = residual->own.rows.m;
  PetscReal      whole[2] = {0.0, (PetscReal)n};

  PetscFunctionBegin;
  if (!residual->row_norm) PetscCall(FindRowNorms(residual));
  for (PetscInt i = 0; i < n; i++) whole[0] = PetscMax(whole[0], Magnitude(x[i]));
  PetscCall(Reduce(residual->comm, 2, MPIU_REAL, MPIU_MAX, whole));
  ResidualNorms found = {.size = whole[0]};

  for (PetscInt i = 0; i < n; i++) {
    const PetscReal size = Magnitude(r[i]), terms = residual->terms[i];
    const PetscReal by_norm = residual->row_norm[i] * whole[0] + Magnitude(b[i]);
    const PetscReal own     = terms > lost_terms * whole[1] * PETSC_MACHINE_EPSILON * by_norm ? terms : by_norm;

    if (size > found.normwise * by_norm) Raise(&found.normwise, size, Allowance(residual, i) * by_norm);
    if (size > rounding * terms && size > rounding * Allowance(residual, i) * terms)
      Raise(&found.unresolved, size, by_norm);
    if (size > found.sparse * own) Raise(&found.sparse, size, Allowance(residual, i) * own);
    Raise(&found.load, Magnitude(b[i]), terms);
  }
  *norms = found;
  PetscCall(Reduce(residual->comm, sizeof(*norms) / sizeof(PetscReal), MPIU_REAL, MPIU_MAX, norms));
  if (norms->load == 0.0) norms->load = 1.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ResidualDropRounding(const Residual *residual, PetscReal rounding, PetscScalar *r)
{
  for (PetscInt i = 0; i < residual->own.rows.m; i++)
    if (Magnitude(r[i]) <= rounding * Allowance(residual, i) * residual->terms[i]) r[i] = 0.0;
}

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
