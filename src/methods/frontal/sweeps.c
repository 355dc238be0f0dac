/* The triangular solves. The vectors' rows of a front are copied together, pass its panels, and are copied back. One vector goes through
   loops that read the entries as they are stored; several go through the BLAS, for which each block is first widened to PetscScalar. */
#include "methods/frontal/strip.h"
#include <petscblaslapack.h>

/* The vectors' rows of one front, `ld` apart, and room for a window of each. */
typedef struct {
  const FrontSweep *sweep;
  PetscScalar      *v, *small, *wide;
  ptrdiff_t         ld, small_ld;
} Local;

static Local LocalOf(const FrontSweep *sweep)
{
  const ptrdiff_t largest = sweep->fronts->tally.largest, widest = sweep->fronts->tally.widest;

  return (Local){sweep, sweep->work, sweep->work + largest * sweep->count, sweep->work + (largest + widest) * sweep->count, largest, widest};
}

/* y -= A x, or y -= A^T x, for an m by n block without gaps. */
static void Subtract(const Local *local, PetscBool transpose, ptrdiff_t m, ptrdiff_t n, const Entry *A, const PetscScalar *x, ptrdiff_t ldx, PetscScalar *y,
                     ptrdiff_t ldy)
{
  const PetscScalar  one = 1.0, minus = -1.0;
  const PetscBLASInt rows = (PetscBLASInt)(transpose ? n : m), inner = (PetscBLASInt)(transpose ? m : n), count = (PetscBLASInt)local->sweep->count;
  const PetscBLASInt ld[] = {(PetscBLASInt)m, (PetscBLASInt)ldx, (PetscBLASInt)ldy};

  if (m == 0 || n == 0) return;
  if (count == 1) {
    (transpose ? SubtractTransposed : SubtractFromVector)(m, n, A, x, y);
    return;
  }
  for (ptrdiff_t p = 0; sizeof(Entry) < sizeof(PetscScalar) && p < m * n; p++) local->wide[p] = A[p];
  BLASgemm_(transpose ? "T" : "N", "N", &rows, &count, &inner, &minus, sizeof(Entry) < sizeof(PetscScalar) ? local->wide : (const PetscScalar *)A, &ld[0], x,
            &ld[1], &one, y, &ld[2]);
}

/* The rows below a panel's pivots lose L times them; or with `transpose` the pivots' rows lose L^T times those. */
static void PassBelow(const Local *local, const Panel *panel, PetscBool transpose)
{
  const int       side = local->sweep->side;
  const ptrdiff_t n = panel->pivots, ld = local->ld, small_ld = local->small_ld;
  PetscScalar    *top = local->v + panel->start, *below = top + n, *small = local->small;

  Subtract(local, transpose, panel->dense_rows, n, PanelDense(panel, side).a, transpose ? below : top, ld, transpose ? top : below, ld);
  below += panel->dense_rows;
  for (PetscInt t = 0; t < panel->tile_count; t++) {
    const Tile  *tile = &panel->tiles[side * panel->tile_count + t];
    const Entry *X = tile->values, *V = X + (ptrdiff_t)tile->rows * PetscMax(tile->rank, 0);

    if (tile->rank < 0) Subtract(local, transpose, tile->rows, n, X, transpose ? below : top, ld, transpose ? top : below, ld);
    else {
      for (ptrdiff_t c = 0; c < local->sweep->count; c++) memset(small + c * small_ld, 0, (size_t)tile->rank * sizeof(*small));
      if (transpose) Subtract(local, PETSC_TRUE, tile->rows, tile->rank, X, below, ld, small, small_ld);
      else Subtract(local, PETSC_FALSE, tile->rank, n, V, top, ld, small, small_ld);
      for (ptrdiff_t c = 0; c < local->sweep->count; c++)
        for (ptrdiff_t k = 0; k < tile->rank; k++) small[c * small_ld + k] *= -1.0;
      if (transpose) Subtract(local, PETSC_TRUE, tile->rank, n, V, small, small_ld, top, ld);
      else Subtract(local, PETSC_FALSE, tile->rows, tile->rank, X, small, small_ld, below, ld);
    }
    below += tile->rows;
  }
}

/* A pivot of order 2 is indefinite, so with E its inverse, |E| = (tr(E) E - 2 det(E) I) / sqrt(tr(E)^2 - 4 det(E)). */
static void DivideByPair(DiagonalUse use, PetscScalar a, PetscScalar below, PetscScalar above, PetscScalar d, PetscScalar *x)
{
  const PetscScalar inverse = 1.0 / (a * d - below * above), first = (d * x[0] - above * x[1]) * inverse, second = (a * x[1] - below * x[0]) * inverse;
  const PetscScalar trace = (a + d) * inverse, root = use & DIAGONAL_ABSOLUTE ? PetscSqrtScalar(trace * trace - 4.0 * inverse) : 1.0;

  x[0] = use & DIAGONAL_ABSOLUTE ? (trace * first - 2.0 * inverse * x[0]) / root : first;
  x[1] = use & DIAGONAL_ABSOLUTE ? (trace * second - 2.0 * inverse * x[1]) / root : second;
}

static void DivideByPivots(const FrontSweep *sweep, const Panel *panel, PetscScalar *x)
{
  const Entry      *d = PanelDiagonal(panel), *beside = d + panel->pivots;
  const DiagonalUse use = sweep->diagonal;

  for (ptrdiff_t k = 0; k < panel->pivots && use != DIAGONAL_SKIP; k++) {
    const PetscScalar pivot = d[k];

    if (panel->paired && beside[k] != 0) {
      if (use & DIAGONAL_RIGHT) DivideByPair(use, pivot, beside[k], ConjugateIf(sweep->fronts->symmetry == SYMMETRY_HERMITIAN, beside[k]), d[k + 1], x + k);
      k++;
    } else x[k] /= PivotShare(use, pivot);
  }
}

static void Permute(const Local *local, const Panel *panel, PetscBool inverse, PetscScalar *x)
{
  if (!panel->order) return;
  const PetscInt *order = panel->order + local->sweep->side * panel->width;

  memcpy(local->small, x, (size_t)panel->width * sizeof(*x));
  for (PetscInt i = 0; i < panel->width; i++) x[inverse ? order[i] : i] = local->small[inverse ? i : order[i]];
}

/* Copies the rows that front f may eliminate out of the vectors, or back. */
static void MoveSummed(const Local *local, PetscInt f, PetscBool back)
{
  const FrontSweep    *sweep  = local->sweep;
  const Front         *front  = &sweep->fronts->tree->front[f];
  const FactoredFront *record = &sweep->fronts->front[f];

  for (ptrdiff_t c = 0; c < sweep->count; c++) {
    PetscScalar *x = sweep->x + c * sweep->ld, *v = local->v + c * local->ld, *own = v + record->delayed;

    for (PetscInt i = 0; i < record->delayed; i++) *(back ? &x[record->delayed_slots[i]] : &v[i]) = back ? v[i] : x[record->delayed_slots[i]];
    memcpy(back ? x + front->first : own, back ? own : x + front->first, (size_t)front->pivots * sizeof(*x));
  }
}

static void ForwardFront(const Local *local, PetscInt f)
{
  const FrontSweep *sweep = local->sweep;
  const Front      *front = &sweep->fronts->tree->front[f];
  const PetscInt   *rows  = sweep->fronts->tree->rows + front->offset;
  PetscScalar      *below = local->v + sweep->fronts->front[f].delayed + front->pivots;

  MoveSummed(local, f, PETSC_FALSE);
  for (ptrdiff_t c = 0; c < sweep->count; c++) memset(below + c * local->ld, 0, (size_t)front->below * sizeof(*below));
  for (const Panel *panel = sweep->fronts->front[f].first; panel; panel = panel->next) {
    for (ptrdiff_t c = 0; c < sweep->count; c++) {
      Permute(local, panel, PETSC_FALSE, local->v + c * local->ld + panel->start);
      SolveLower(panel->pivots, PanelTriangle(panel, sweep->side), local->v + c * local->ld + panel->start);
    }
    PassBelow(local, panel, PETSC_FALSE);
    for (ptrdiff_t c = 0; c < sweep->count; c++) DivideByPivots(sweep, panel, local->v + c * local->ld + panel->start);
  }
  MoveSummed(local, f, PETSC_TRUE);
  for (ptrdiff_t c = 0; c < sweep->count; c++)
    for (PetscInt i = 0; i < front->below; i++) sweep->x[c * sweep->ld + rows[i]] += below[c * local->ld + i];
}

static void ConjugateRows(const Local *local, PetscInt first, PetscInt count)
{
  for (ptrdiff_t c = 0; c < local->sweep->count && local->sweep->fronts->symmetry == SYMMETRY_HERMITIAN; c++)
    for (PetscInt i = first; i < first + count; i++) local->v[c * local->ld + i] = PetscConj(local->v[c * local->ld + i]);
}

/* L^-H x is the conjugate of L^-T conj(x). */
static void BackwardFront(const Local *local, PetscInt f)
{
  const FrontSweep    *sweep  = local->sweep;
  const Front         *front  = &sweep->fronts->tree->front[f];
  const FactoredFront *record = &sweep->fronts->front[f];
  const PetscInt      *rows = sweep->fronts->tree->rows + front->offset, summed = record->delayed + front->pivots;

  MoveSummed(local, f, PETSC_FALSE);
  for (ptrdiff_t c = 0; c < sweep->count; c++) {
    for (PetscInt i = 0; i < front->below; i++) local->v[c * local->ld + summed + i] = sweep->x[c * sweep->ld + rows[i]];
    for (const Panel *panel = record->last; panel && sweep->diagonal != DIAGONAL_SKIP; panel = panel->previous)
      DivideByPivots(sweep, panel, local->v + c * local->ld + panel->start);
  }
  ConjugateRows(local, 0, summed + front->below);
  for (const Panel *panel = record->last; panel; panel = panel->previous) {
    PassBelow(local, panel, PETSC_TRUE);
    for (ptrdiff_t c = 0; c < sweep->count; c++) {
      SolveUpper(panel->pivots, PanelTriangle(panel, sweep->side), local->v + c * local->ld + panel->start);
      Permute(local, panel, PETSC_TRUE, local->v + c * local->ld + panel->start);
    }
  }
  ConjugateRows(local, 0, summed);
  MoveSummed(local, f, PETSC_TRUE);
}

void SweepForward(const FrontSweep *sweep)
{
  const Local local = LocalOf(sweep);

  for (PetscInt f = 0; f < sweep->fronts->tree->count; f++) ForwardFront(&local, f);
}

void SweepBackward(const FrontSweep *sweep)
{
  const Local local = LocalOf(sweep);

  for (PetscInt f = sweep->fronts->tree->count - 1; f >= 0; f--) BackwardFront(&local, f);
}
