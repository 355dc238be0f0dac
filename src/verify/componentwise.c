/* The componentwise backward error, max_i |r_i| / (|A| |x| + |b|)_i (Oettli and Prager), which does not depend on the
   units of equations or unknowns. Where x and b are zero around a row, rounding noise keeps it near 1, so Arioli,
   Demmel and Duff measure such rows by their norm instead. */
#include "verify/componentwise.h"
#include "verify/row_errors.h"
#include "base/memory.h"
#include "base/prefetch.h"

/* A row is measured by its norm if its terms are below this many times n eps of that, as in Arioli, Demmel and Duff. */
static const PetscReal lost_terms = 1000.0;
/* A product asks for the values so far ahead, without which one core does not reach the speed of memory. */
static const ptrdiff_t entries_ahead = 256;
/* Once b has this share in the terms of a row, it is far from lost in rounding, and no larger share is sought. */
static const PetscReal ample_load = PETSC_SQRT_MACHINE_EPSILON;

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

/* r -= A x and terms += |A| |x|, in one pass over A. Each is two sums, so that the additions need not wait. */
VECTORIZED static void Subtract(const Csr *A, const PetscScalar *restrict x, PetscScalar *restrict r,
                                PetscReal *restrict terms)
{
  const PetscInt *restrict col    = A->col;
  const PetscScalar *restrict val = A->val;

  for (PetscInt i = 0; i < A->m; i++) {
    const PetscInt end     = A->start[i + 1];
    PetscScalar    sum[2]  = {0.0, 0.0};
    PetscReal      size[2] = {0.0, 0.0};
    PetscInt       p       = A->start[i];

    for (; p + 1 < end; p += 2) {
      PrefetchItem(val, p + entries_ahead, sizeof(*val));
      const PetscScalar even = val[p] * x[col[p]], odd = val[p + 1] * x[col[p + 1]];

      sum[0] += even;
      sum[1] += odd;
      size[0] += Magnitude(even);
      size[1] += Magnitude(odd);
    }
    const PetscScalar last = p < end ? val[p] * x[col[p]] : 0.0;

    r[i] -= sum[0] + (sum[1] + last);
    terms[i] += size[0] + (size[1] + Magnitude(last));
  }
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

VECTORIZED static PetscReal Largest(PetscInt n, const PetscScalar *x)
{
  PetscReal largest = 0.0;

#pragma omp simd reduction(max : largest)
  for (PetscInt i = 0; i < n; i++) largest = PetscMax(largest, Magnitude(x[i]));
  return largest;
}

PetscErrorCode ResidualMeasure(Residual *residual, const PetscScalar *b, const PetscScalar *x, const PetscScalar *r,
                               PetscReal error, PetscReal rounding, ResidualNorms *norms)
{
  const PetscInt n        = residual->own.rows.m;
  PetscReal      whole[2] = {0.0, (PetscReal)n};

  PetscFunctionBegin;
  if (!residual->row_norm && error > rounding) PetscCall(FindRowNorms(residual));
  whole[0] = Largest(n, x);
  PetscCall(Reduce(residual->comm, 2, MPIU_REAL, MPIU_MAX, whole));
  ResidualNorms found = {.size = whole[0]};

  if (error <= rounding) found.normwise = found.sparse = error;
  for (PetscInt i = 0; i < n && error > rounding; i++) {
    const PetscReal size = Magnitude(r[i]), terms = residual->terms[i];
    const PetscReal by_norm = residual->row_norm[i] * whole[0] + Magnitude(b[i]);
    const PetscReal own     = terms > lost_terms * whole[1] * PETSC_MACHINE_EPSILON * by_norm ? terms : by_norm;

    if (size > found.normwise * by_norm) Raise(&found.normwise, size, Allowance(residual, i) * by_norm);
    if (size > rounding * terms && size > rounding * Allowance(residual, i) * terms)
      Raise(&found.unresolved, size, by_norm);
    if (size > found.sparse * own) Raise(&found.sparse, size, Allowance(residual, i) * own);
  }
  for (PetscInt i = 0; i < n && found.load < ample_load; i++) Raise(&found.load, Magnitude(b[i]), residual->terms[i]);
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
