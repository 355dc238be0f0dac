/* The triangular solves. The vectors' rows of a front are copied together, pass its panels, and are copied back. One
   vector goes through loops that read the entries as they are stored; several go through the BLAS, for which each block
   is first widened to PetscScalar. */
#include "methods/frontal/sweeps.h"
#include "base/threads.h"
#include <petscblaslapack.h>

/* Threads share a pass below a panel if it covers this many entries. Less would use them more, and start them more
   often. */
static const PetscReal worth_threads = 5e4;

typedef struct {
  PetscScalar *x;
  ptrdiff_t    ld;
} Vectors;

/* For an m by n block, rows -= A columns, or backwards columns -= A^T rows. */
static void Subtract(const Local *local, ptrdiff_t m, ptrdiff_t n, Block A, Vectors columns, Vectors rows)
{
  const PetscBool    back = local->sweep->back, narrow = Truth(sizeof(Entry) < sizeof(PetscScalar));
  const Vectors      in = back ? rows : columns, out = back ? columns : rows;
  const PetscScalar  one = 1.0, minus = -1.0;
  const PetscBLASInt size[] = {(PetscBLASInt)m, (PetscBLASInt)n}, count = (PetscBLASInt)local->sweep->count;
  const PetscBLASInt ld[] = {(PetscBLASInt)(narrow ? m : A.ld), (PetscBLASInt)in.ld, (PetscBLASInt)out.ld};

  if (m <= 0 || n == 0) return;
  if (count == 1) {
    (back ? SubtractTransposed : SubtractFromVector)(m, n, A, in.x, out.x);
    return;
  }
  for (ptrdiff_t j = 0; narrow && j < n; j++)
    for (ptrdiff_t i = 0; i < m; i++) local->wide[j * m + i] = A.a[j * A.ld + i];
  BLAS_IN_THREAD(BLASgemm_(back ? "T" : "N", "N", &size[back], &count, &size[!back], &minus,
                           narrow ? local->wide : (const PetscScalar *)A.a, &ld[0], in.x, &ld[1], &one, out.x, &ld[2]));
}

/* A tile X V passes from the pivots' rows through V and X, or back through X and V. */
static void PassTile(const Local *local, const Tile *tile, ptrdiff_t n, Vectors top, Vectors below)
{
  const Vectors small = {local->small, local->small_ld};

  if (tile->rank < 0) {
    Subtract(local, tile->rows, n, TileLeft(tile), top, below);
    return;
  }
  for (ptrdiff_t c = 0; c < local->sweep->count; c++)
    memset(small.x + c * small.ld, 0, (size_t)tile->rank * sizeof(*small.x));
  if (local->sweep->back) Subtract(local, tile->rows, tile->rank, TileLeft(tile), small, below);
  else Subtract(local, tile->rank, n, TileRight(tile), top, small);
  for (ptrdiff_t c = 0; c < local->sweep->count; c++)
    for (ptrdiff_t k = 0; k < tile->rank; k++) small.x[c * small.ld + k] *= -1.0;
  if (local->sweep->back) Subtract(local, tile->rank, n, TileRight(tile), top, small);
  else Subtract(local, tile->rows, tile->rank, TileLeft(tile), small, below);
}

void PassBelow(const Local *local, const Panel *panel, PetscInt from, PetscInt end)
{
  const int      side = local->sweep->side;
  const PetscInt n = panel->pivots, skipped = PetscMax(from - panel->start - n, 0);
  PetscInt       row = panel->start + n;
  const Vectors  top = {local->pivots + panel->start, local->ld};

  if (skipped < panel->dense_rows)
    Subtract(local, PetscMin(panel->dense_rows, end - row) - skipped, n, BlockAt(PanelDense(panel, side), skipped, 0),
             top, (Vectors){local->v + row + skipped, local->ld});
  row += panel->dense_rows;
  for (PetscInt t = 0; t < panel->tile_count && row < end; t++) {
    const Tile *tile = &panel->tiles[side * panel->tile_count + t];

    if (row >= from) PassTile(local, tile, n, top, (Vectors){local->v + row, local->ld});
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
static void MoveFullySummed(const Local *local, PetscInt f, PetscBool back)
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
  return local->v + c * local->ld + FullySummed(local->sweep->fronts, f);
}

void BeginForward(const Local *local, PetscInt f)
{
  MoveFullySummed(local, f, PETSC_FALSE);
  ClearRows(local, (RowRange){FullySummed(local->sweep->fronts, f), RowsOf(local->sweep->fronts, f)});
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

  MoveFullySummed(local, f, PETSC_TRUE);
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

  MoveFullySummed(local, f, PETSC_FALSE);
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
  ConjugateRows(local, 0, FullySummed(local->sweep->fronts, f));
  MoveFullySummed(local, f, PETSC_TRUE);
}

/* A pass of a panel over its rows from `first` on, of which each thread takes a share. */
typedef struct {
  const Local *local;
  const Panel *panel;
  PetscInt     first, count;
} Pass;

/* Backwards, each thread but the first sums its terms for the pivots' rows in its own vector. */
static PetscErrorCode PassShare(void *context, int thread)
{
  const Pass *pass    = context;
  const int   threads = pass->local->sweep->fronts->mapping.workforce.threads;
  Local       local   = LocalOf(pass->local->sweep, thread);

  PetscFunctionBegin;
  if (local.sweep->back && thread > 0) ClearRows(&local, (RowRange){pass->panel->start, pass->first});
  else local.pivots = pass->local->v;
  local.v = pass->local->v;
  PassBelow(&local, pass->panel, pass->first + ThreadsShare(pass->count, thread, threads),
            pass->first + ThreadsShare(pass->count, thread + 1, threads));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PassInThreads(const Local *local, PetscInt f, const Panel *panel, int threads)
{
  const FrontSweep *sweep = local->sweep;
  const PetscInt    first = panel->start + panel->pivots;
  Pass              pass  = {local, panel, first, RowsOf(sweep->fronts, f) - first};

  PetscFunctionBegin;
  if (threads == 1 || (PetscReal)pass.count * (PetscReal)panel->pivots < worth_threads) {
    PassBelow(local, panel, 0, PETSC_INT_MAX);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ThreadsRun(threads, PassShare, &pass));
  for (int thread = 1; sweep->back && thread < threads; thread++)
    for (ptrdiff_t c = 0; c < sweep->count; c++)
      for (PetscInt i = panel->start; i < first; i++)
        local->v[c * local->ld + i] += LocalOf(sweep, thread).v[c * local->ld + i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepFront(const Local *local, PetscInt f, int threads, Spill spill)
{
  const PetscBool      back   = local->sweep->back;
  const FactoredFront *record = &local->sweep->fronts->front[f];

  PetscFunctionBegin;
  (back ? BeginBackward : BeginForward)(local, f);
  for (const Panel *panel = back ? record->last : record->first; panel; panel = back ? panel->previous : panel->next) {
    (back ? BackwardDivide : ForwardWindow)(local, panel);
    PetscCall(PassInThreads(local, f, panel, threads));
    (back ? BackwardWindow : ForwardDivide)(local, panel);
  }
  if (back) EndBackward(local, f);
  else EndForward(local, f, spill);
  PetscFunctionReturn(PETSC_SUCCESS);
}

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

static PetscErrorCode SweepInThread(void *context, int thread)
{
  const FrontSweep *sweep = context;
  const Local       local = LocalOf(sweep, thread);

  PetscFunctionBegin;
  FOR_SUBTREES (&sweep->fronts->mapping, thread, subtree) {
    const Spill spill = SpillOf(sweep, subtree);

    for (PetscInt k = 0; k < subtree->end - subtree->first; k++)
      PetscCall(SweepFront(&local, sweep->back ? subtree->end - 1 - k : subtree->first + k, 1, spill));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepSubtrees(FrontSweep *sweep)
{
  const Mapping *mapping = &sweep->fronts->mapping;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < mapping->subtrees && !sweep->back; k++) Drain(sweep, &mapping->subtree[k], PETSC_FALSE);
  PetscCall(ThreadsRun(mapping->workforce.threads, SweepInThread, sweep));
  for (PetscInt k = 0; k < mapping->subtrees && !sweep->back; k++) Drain(sweep, &mapping->subtree[k], PETSC_TRUE);
  PetscFunctionReturn(PETSC_SUCCESS);
}
