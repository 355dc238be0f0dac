/* The singletons before and after the unknowns of the fronts. With C the matrix of those, B = (I + N1) diag(D1, C, D2)
   (I + N2), where N1 has the columns of the leading singletons and N2 the rows of the trailing ones. Both are strictly
   lower triangular. */
#include "methods/frontal/border.h"
#include "methods/frontal/null_pivots.h"
#include "sparse/permutation.h"

#include "base/threads.h"

/* Files the entries of row k that lie outside the fronts, and returns the sum of their magnitudes. */
static PetscErrorCode FileRow(const Csr *A, const Transform *t, const PetscInt *slot, PetscInt k, Border *border,
                              PetscReal *sum, PetscBool *holds)
{
  const PetscInt  i = Permuted(t->rows, k), trail = border->n - border->trailing;
  const PetscBool single = Truth(k < border->leading || k >= trail);

  PetscFunctionBegin;
  PetscCall(CsrReserve(&border->first, CsrRowLength(A, i)));
  if (k >= trail) PetscCall(CsrReserve(&border->last, CsrRowLength(A, i)));
  for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
    const PetscInt j = slot[A->col[p]] + border->leading;

    if (A->val[p] == 0.0 || (!single && j >= border->leading && j < trail)) continue;
    const PetscScalar value = A->val[p] * t->row_scale[k] * t->column_scale[j];
    if (single) *sum += PetscAbsScalar(value);
    if (j > k) *holds = PETSC_FALSE;
    else if (j == k) border->pivots[k < trail ? k : k - trail + border->leading] = value;
    else CsrAppend(j < border->leading ? &border->first : &border->last, j, value);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum of the magnitudes in row i that lie in the fronts, with their columns scaled. Its sign bit is set if the row
   has others too. */
static PetscReal SumInFronts(const Csr *A, PetscInt i, const PetscReal *scale)
{
  PetscReal sum = 0.0, outside = 0.0;

  for (PetscInt p = A->start[i], end = A->start[i + 1]; p < end; p++) {
    const PetscReal size = PetscAbsScalar(A->val[p]) * scale[A->col[p]];

    sum += PetscMax(size, 0.0);
    outside = PetscMin(outside, size);
  }
  return outside < 0.0 ? -sum : sum;
}

PetscErrorCode BorderCreate(const Csr *A, const Transform *t, const PetscInt *slot, int threads, Border *border,
                            PetscReal *row_size, PetscBool *holds)
{
  const PetscInt n = border->n, trail = n - border->trailing, inner = trail - border->leading;
  PetscReal     *scale, *sums; /* by column of A, negative outside the fronts; and by row */

  PetscFunctionBegin;
  *holds = PETSC_TRUE;
  PetscCall(PetscCalloc1(border->leading + border->trailing, &border->pivots));
  PetscCall(CsrCreate(n, n, 0, &border->first));
  PetscCall(CsrCreate(border->trailing, n, 0, &border->last));
  PetscCall(PetscMalloc2(n, &scale, n, &sums));
  for (PetscInt j = 0; j < n; j++)
    scale[j] = slot[j] >= 0 && slot[j] < inner ? t->column_scale[slot[j] + border->leading] : -1.0;
  IN_THREADS(threads)
  for (PetscInt i = 0; i < n; i++) sums[i] = SumInFronts(A, i, scale);
  for (PetscInt k = 0; k < n; k++) {
    const PetscInt  i      = Permuted(t->rows, k);
    const PetscBool single = Truth(k < border->leading || k >= trail);

    PetscReal sum = single ? 0.0 : PetscAbsReal(sums[i] * t->row_scale[k]);

    if (single || signbit(sums[i])) PetscCall(FileRow(A, t, slot, k, border, &sum, holds));
    row_size[k] = sum > 0.0 ? sum / (PetscReal)CsrRowLength(A, i) : 1.0;
    CsrEndRow(&border->first, k);
    if (k >= trail) CsrEndRow(&border->last, k - trail);
  }
  PetscCall(border->first.count ? CsrShrink(&border->first) : CsrDestroy(&border->first));
  PetscCall(border->last.count ? CsrShrink(&border->last) : CsrDestroy(&border->last));
  PetscCall(PetscFree2(scale, sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void BorderFinish(Border *border, const PivotGuard *guard, const PetscReal *row_size, PetscInt *negative,
                  Diagnosis *diagnosis)
{
  Csr *first = &border->first, *last = &border->last;
  /* These pivots are entries of the matrix, free of rounding, so only a zero is one, unless zeropivot has been
     raised. */
  const PivotGuard exact = {.zero_pivot   = guard->zero_pivot > usual_zero_pivot ? guard->zero_pivot : 0.0,
                            .shift_type   = guard->shift_type,
                            .shift_amount = PetscMax(guard->shift_amount, guard->zero_pivot)};

  for (PetscInt k = 0; k < border->leading + border->trailing; k++) {
    const PetscInt row   = BorderRow(border, k);
    PetscScalar   *pivot = &border->pivots[k];

    *pivot +=
      guard->diagonal_shift * row_size[row] * (guard->shift_type == MAT_SHIFT_POSITIVE_DEFINITE ? 1.0 : Sign(*pivot));
    if (!GuardPivot(&exact, row_size[row], row, pivot, diagnosis)) return;
    *negative += PetscRealPart(*pivot) < 0.0;
    diagnosis->largest_entry = PetscMax(diagnosis->largest_entry, PetscAbsScalar(*pivot));
    DiagnosisTakePivot(diagnosis, 1.0 / PetscAbsScalar(*pivot), row);
  }
  for (PetscInt p = 0; p < first->count; p++) first->val[p] /= border->pivots[first->col[p]];
  for (PetscInt i = 0; i < last->m; i++)
    for (PetscInt p = last->start[i]; p < last->start[i + 1]; p++) last->val[p] /= border->pivots[border->leading + i];
  diagnosis->entries +=
    (PetscReal)(border->leading + border->trailing) + (PetscReal)first->count + (PetscReal)last->count;
}

PetscErrorCode BorderDestroy(Border *border)
{
  PetscFunctionBegin;
  PetscCall(CsrDestroy(&border->first));
  PetscCall(CsrDestroy(&border->last));
  PetscCall(PetscFree(border->pivots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void BorderSolve(const Border *border, PetscBool last, PetscBool transpose, ptrdiff_t count, PetscScalar *x)
{
  const Csr *N = last ? &border->last : &border->first;

  for (PetscInt k = 0; k < N->m; k++) {
    const PetscInt i   = transpose ? N->m - 1 - k : k;
    PetscScalar   *row = x + (border->n - N->m + i) * count;

    for (PetscInt p = N->start[i]; p < N->start[i + 1]; p++) {
      PetscScalar *column = x + N->col[p] * count, *to = transpose ? column : row, *from = transpose ? row : column;

      for (ptrdiff_t c = 0; c < count; c++) to[c] -= N->val[p] * from[c];
    }
  }
}
