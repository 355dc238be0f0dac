/* The triangular solves. The vectors' rows of a front are copied together, pass its panels, and are copied back. One
   vector goes through loops that read the entries as they are stored; several go through the BLAS, for which each block
   is first widened to PetscScalar. */
#include "methods/frontal/sweeps.h"
#include "base/threads.h"
#include <petscblaslapack.h>

/* y -= A x, or y -= A^T x, for an m by n block. */
static void Subtract(const Local *local, PetscBool transpose, ptrdiff_t m, ptrdiff_t n, Block A, const PetscScalar *x,
                     ptrdiff_t ldx, PetscScalar *y, ptrdiff_t ldy)
{
  const PetscBool    narrow = Truth(sizeof(Entry) < sizeof(PetscScalar));
  const PetscScalar  one = 1.0, minus = -1.0;
  const PetscBLASInt rows = (PetscBLASInt)(transpose ? n : m), inner = (PetscBLASInt)(transpose ? m : n),
                     count = (PetscBLASInt)local->sweep->count;
  const PetscBLASInt ld[]  = {(PetscBLASInt)(narrow ? m : A.ld), (PetscBLASInt)ldx, (PetscBLASInt)ldy};

  if (m <= 0 || n == 0) return;
  if (count == 1) {
    (transpose ? SubtractTransposed : SubtractFromVector)(m, n, A.a, A.ld, x, y);
    return;
  }
  for (ptrdiff_t j = 0; narrow && j < n; j++)
    for (ptrdiff_t i = 0; i < m; i++) local->wide[j * m + i] = A.a[j * A.ld + i];
  BLAS_IN_THREAD(BLASgemm_(transpose ? "T" : "N", "N", &rows, &count, &inner, &minus,
                           narrow ? local->wide : (const PetscScalar *)A.a, &ld[0], x, &ld[1], &one, y, &ld[2]));
}

static void PassTile(const Local *local, const Tile *tile, PetscBool transpose, ptrdiff_t n, PetscScalar *top,
                     PetscScalar *below)
{
  const ptrdiff_t ld = local->ld, small_ld = local->small_ld;
  const Block     X     = TileLeft(tile);
  PetscScalar    *small = local->small;

  if (tile->rank < 0) {
    Subtract(local, transpose, tile->rows, n, X, transpose ? below : top, ld, transpose ? top : below, ld);
    return;
  }
  for (ptrdiff_t c = 0; c < local->sweep->count; c++)
    memset(small + c * small_ld, 0, (size_t)tile->rank * sizeof(*small));
  if (transpose) Subtract(local, PETSC_TRUE, tile->rows, tile->rank, X, below, ld, small, small_ld);
  else Subtract(local, PETSC_FALSE, tile->rank, n, TileRight(tile), top, ld, small, small_ld);
  for (ptrdiff_t c = 0; c < local->sweep->count; c++)
    for (ptrdiff_t k = 0; k < tile->rank; k++) small[c * small_ld + k] *= -1.0;
  if (transpose) Subtract(local, PETSC_TRUE, tile->rank, n, TileRight(tile), small, small_ld, top, ld);
  else Subtract(local, PETSC_FALSE, tile->rows, tile->rank, X, small, small_ld, below, ld);
}

void PassBelow(const Local *local, const Panel *panel, PetscBool transpose, PetscInt from, PetscInt end)
{
  const int      side = local->sweep->side;
  const PetscInt n = panel->pivots, skipped = PetscMax(from - panel->start - n, 0);
  PetscInt       row = panel->start + n;
  PetscScalar   *top = local->pivots + panel->start, *below = local->v + row + skipped;

  if (skipped < panel->dense_rows)
    Subtract(local, transpose, PetscMin(panel->dense_rows, end - row) - skipped, n,
             BlockAt(PanelDense(panel, side), skipped, 0), transpose ? below : top, local->ld, transpose ? top : below,
             local->ld);
  row += panel->dense_rows;
  for (PetscInt t = 0; t < panel->tile_count && row < end; t++) {
    const Tile *tile = &panel->tiles[side * panel->tile_count + t];

    if (row >= from) PassTile(local, tile, transpose, n, top, local->v + row);
    row += tile->rows;
  }
}

/* A pivot of order 2 is indefinite, so with E its inverse, |E| = (tr(E) E - 2 det(E) I) / sqrt(tr(E)^2 - 4 det(E)). */
static void DivideByPair(DiagonalUse use, PetscScalar a, PetscScalar below, PetscScalar above, PetscScalar d,
                         PetscScalar *x)
{
  const PetscScalar inverse = 1.0 / (a * d - below * above), first = (d * x[0] - above * x[1]) * inverse,
                    second = (a * x[1] - below * x[0]) * inverse;
  const PetscScalar trace  = (a + d) * inverse,
                    root   = use & DIAGONAL_ABSOLUTE ? PetscSqrtScalar(trace * trace - 4.0 * inverse) : 1.0;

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
      if (use & DIAGONAL_RIGHT)
        DivideByPair(use, pivot, beside[k], ConjugateIf(sweep->fronts->symmetry == SYMMETRY_HERMITIAN, beside[k]),
                     d[k + 1], x + k);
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

    for (PetscInt i = 0; i < record->delayed; i++)
      *(back ? &x[record->delayed_slots[i]] : &v[i]) = back ? v[i] : x[record->delayed_slots[i]];
    memcpy(back ? x + front->first : own, back ? own : x + front->first, (size_t)front->pivots * sizeof(*x));
  }
}

static Spill SpillOf(const FrontSweep *sweep, const Subtree *subtree)
{
  const Fronts *fronts = sweep->fronts;
  const Front  *root   = &fronts->tree->front[subtree->end - 1];
  const size_t  before = (size_t)fronts->mapping.workforce.threads * FrontRoom(fronts, sweep->count);

  if (subtree->thread == 0) return (Spill){sweep->x, sweep->ld, 0};
  return (Spill){sweep->work + before + (subtree->thread - 1) * sweep->count * fronts->tree->n, fronts->tree->n,
                 root->first + root->pivots};
}

static PetscScalar *RowsBelow(const Local *local, PetscInt f, ptrdiff_t c)
{
  return local->v + c * local->ld + local->sweep->fronts->front[f].delayed +
         local->sweep->fronts->tree->front[f].pivots;
}

void BeginForward(const Local *local, PetscInt f)
{
  MoveSummed(local, f, PETSC_FALSE);
  for (ptrdiff_t c = 0; c < local->sweep->count; c++)
    memset(RowsBelow(local, f, c), 0, (size_t)local->sweep->fronts->tree->front[f].below * sizeof(PetscScalar));
}

void ForwardWindow(const Local *local, const Panel *panel)
{
  for (ptrdiff_t c = 0; c < local->sweep->count; c++) {
    Permute(local, panel, PETSC_FALSE, local->v + c * local->ld + panel->start);
    SolveLower(panel->pivots, PanelTriangle(panel, local->sweep->side), local->v + c * local->ld + panel->start);
  }
}

void ForwardDivide(const Local *local, const Panel *panel)
{
  for (ptrdiff_t c = 0; c < local->sweep->count; c++)
    DivideByPivots(local->sweep, panel, local->v + c * local->ld + panel->start);
}

void EndForward(const Local *local, PetscInt f, Spill spill)
{
  const FrontSweep *sweep = local->sweep;
  const Front      *front = &sweep->fronts->tree->front[f];
  const PetscInt   *rows  = sweep->fronts->tree->rows + front->offset;

  MoveSummed(local, f, PETSC_TRUE);
  for (ptrdiff_t c = 0; c < sweep->count; c++) {
    const PetscScalar *below = RowsBelow(local, f, c);
    PetscInt           i     = 0;

    for (; i < front->below && rows[i] < spill.limit; i++) sweep->x[c * sweep->ld + rows[i]] += below[i];
    for (; i < front->below; i++) spill.x[c * spill.ld + rows[i]] += below[i];
  }
}

static void ConjugateRows(const Local *local, PetscInt first, PetscInt count)
{
  for (ptrdiff_t c = 0; c < local->sweep->count && local->sweep->fronts->symmetry == SYMMETRY_HERMITIAN; c++)
    for (PetscInt i = first; i < first + count; i++)
      local->v[c * local->ld + i] = PetscConj(local->v[c * local->ld + i]);
}

/* L^-H x is the conjugate of L^-T conj(x). */
void BeginBackward(const Local *local, PetscInt f)
{
  const FrontSweep *sweep = local->sweep;
  const Front      *front = &sweep->fronts->tree->front[f];
  const PetscInt   *rows  = sweep->fronts->tree->rows + front->offset;

  MoveSummed(local, f, PETSC_FALSE);
  for (ptrdiff_t c = 0; c < sweep->count; c++) {
    PetscScalar *below = RowsBelow(local, f, c);

    for (PetscInt i = 0; i < front->below; i++) below[i] = sweep->x[c * sweep->ld + rows[i]];
  }
  ConjugateRows(local, 0, RowsOf(sweep->fronts, f));
}

void BackwardDivide(const Local *local, const Panel *panel)
{
  if (local->sweep->diagonal == DIAGONAL_SKIP) return;
  ConjugateRows(local, panel->start, panel->pivots);
  ForwardDivide(local, panel);
  ConjugateRows(local, panel->start, panel->pivots);
}

void BackwardWindow(const Local *local, const Panel *panel)
{
  for (ptrdiff_t c = 0; c < local->sweep->count; c++) {
    SolveUpper(panel->pivots, PanelTriangle(panel, local->sweep->side), local->v + c * local->ld + panel->start);
    Permute(local, panel, PETSC_TRUE, local->v + c * local->ld + panel->start);
  }
}

void EndBackward(const Local *local, PetscInt f)
{
  ConjugateRows(local, 0, local->sweep->fronts->front[f].delayed + local->sweep->fronts->tree->front[f].pivots);
  MoveSummed(local, f, PETSC_TRUE);
}

static void ForwardFront(const Local *local, PetscInt f, Spill spill)
{
  BeginForward(local, f);
  for (const Panel *panel = local->sweep->fronts->front[f].first; panel; panel = panel->next) {
    ForwardWindow(local, panel);
    PassBelow(local, panel, PETSC_FALSE, 0, PETSC_INT_MAX);
    ForwardDivide(local, panel);
  }
  EndForward(local, f, spill);
}

static void BackwardFront(const Local *local, PetscInt f)
{
  BeginBackward(local, f);
  for (const Panel *panel = local->sweep->fronts->front[f].last; panel; panel = panel->previous) {
    BackwardDivide(local, panel);
    PassBelow(local, panel, PETSC_TRUE, 0, PETSC_INT_MAX);
    BackwardWindow(local, panel);
  }
  EndBackward(local, f);
}

/* ---- The subtrees ---- */

/* Adds what a subtree has spilled to the vectors, or with `add` false only makes room for that. */
static void Drain(const FrontSweep *sweep, const Subtree *subtree, PetscBool add)
{
  const Front    *root  = &sweep->fronts->tree->front[subtree->end - 1];
  const PetscInt *rows  = sweep->fronts->tree->rows + root->offset;
  const Spill     spill = SpillOf(sweep, subtree);

  for (ptrdiff_t c = 0; c < sweep->count && subtree->thread > 0; c++) {
    for (PetscInt i = 0; i < root->below; i++) {
      if (add) sweep->x[c * sweep->ld + rows[i]] += spill.x[c * spill.ld + rows[i]];
      spill.x[c * spill.ld + rows[i]] = 0.0;
    }
  }
}

static PetscErrorCode ForwardSubtrees(void *context, int thread)
{
  const FrontSweep *sweep   = context;
  const Mapping    *mapping = &sweep->fronts->mapping;
  const Local       local   = LocalOf(sweep, thread);

  for (const Subtree *subtree = mapping->subtree; subtree < mapping->subtree + mapping->subtrees; subtree++) {
    const Spill spill = SpillOf(sweep, subtree);

    for (PetscInt f = subtree->first; f < subtree->end && subtree->thread == thread; f++)
      ForwardFront(&local, f, spill);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode BackwardSubtrees(void *context, int thread)
{
  const FrontSweep *sweep   = context;
  const Mapping    *mapping = &sweep->fronts->mapping;
  const Local       local   = LocalOf(sweep, thread);

  for (const Subtree *subtree = mapping->subtree; subtree < mapping->subtree + mapping->subtrees; subtree++) {
    for (PetscInt f = subtree->end - 1; f >= subtree->first && subtree->thread == thread; f--) BackwardFront(&local, f);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode SweepSubtrees(FrontSweep *sweep, PetscBool back)
{
  const Mapping *mapping = &sweep->fronts->mapping;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < mapping->subtrees && !back; k++) Drain(sweep, &mapping->subtree[k], PETSC_FALSE);
  PetscCall(ThreadsRun(mapping->workforce.threads, back ? BackwardSubtrees : ForwardSubtrees, sweep));
  for (PetscInt k = 0; k < mapping->subtrees && !back; k++) Drain(sweep, &mapping->subtree[k], PETSC_TRUE);
  PetscFunctionReturn(PETSC_SUCCESS);
}
