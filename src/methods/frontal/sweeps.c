/* The triangular solves. The vectors' rows of a front are copied together, pass its panels, and are copied back. One
   vector goes through loops that read the entries as they are stored. Several are the columns of a transposed matrix
   product, for which a block in single precision is first widened. A front whose rows are zero is passed over, so
   sparse vectors visit only their paths to the root. */
#include "methods/frontal/sweeps.h"
#include "base/threads.h"

/* Threads share a pass below a panel if it covers this many entries. Less would use them more, and start them more
   often. */
static const PetscReal worth_threads = 5e4;

/* Several vectors pass so many columns of a triangle at once; the corner that those make is left to plain loops. */
static const ptrdiff_t triangle_step = 8;

/* Runs the statement with `count` set to the number of vectors, which is a constant if it is 1. */
#define WITH_COUNT(sweep, statement) \
  do { \
    if ((sweep)->count == 1) { \
      const ptrdiff_t count = 1; \
      statement; \
    } else { \
      const ptrdiff_t count = (sweep)->count; \
      statement; \
    } \
  } while (0)

VECTORIZED static void Widen(ptrdiff_t m, const Entry *from, PetscScalar *to)
{
  for (ptrdiff_t i = 0; i < m; i++) to[i] = from[i];
}

/* For an m by n block, rows -= A columns, or backwards columns -= A^T rows. */
static void Subtract(const Local *local, ptrdiff_t m, ptrdiff_t n, Block A, PetscScalar *columns, PetscScalar *rows)
{
  const PetscBool back = local->sweep->back, narrow = Truth(sizeof(Entry) < sizeof(PetscScalar));
  const ptrdiff_t count = local->sweep->count;

  if (m <= 0 || n == 0) return;
  if (count == 1 && back) SubtractTransposed(m, n, A, rows, columns);
  else if (count == 1) SubtractFromVector(m, n, A, columns, rows);
  for (ptrdiff_t i = 0; count > 1 && i < m; i += WIDENED_ROWS) {
    const ptrdiff_t    height = PetscMin(m - i, WIDENED_ROWS), ld = narrow ? height : A.ld;
    const PetscScalar *block = narrow ? local->wide : (const PetscScalar *)(A.a + i);

    for (ptrdiff_t j = 0; narrow && j < n; j++) Widen(height, BlockAt(A, i, j).a, local->wide + j * height);
    if (back) SubtractProduct(count, n, height, rows + i * count, 'N', block, ld, columns);
    else SubtractProduct(count, height, n, columns, 'T', block, ld, rows + i * count);
  }
}

/* x = (I + L)^-1 x, or backwards (I + L)^-T x, for several vectors and a packed triangle. */
VECTORIZED static void SolveTriangle(const Local *local, ptrdiff_t n, const Entry *packed, PetscScalar *x)
{
  const PetscBool back  = local->sweep->back;
  const ptrdiff_t count = local->sweep->count;
  PetscScalar    *L     = local->wide;

  for (ptrdiff_t j = 0; j < n; packed += n - ++j) Widen(n - j - 1, packed, L + j * n + j + 1);
  for (ptrdiff_t done = 0; done < n; done += triangle_step) {
    const ptrdiff_t width = PetscMin(n - done, triangle_step), first = back ? n - done - width : done,
                    end = first + width;

    if (back) SubtractProduct(count, width, done, x + end * count, 'N', L + first * n + end, n, x + first * count);
    else SubtractProduct(count, width, done, x, 'T', L + first, n, x + first * count);
    for (ptrdiff_t a = 1; a < width; a++) {
      for (ptrdiff_t b = 0; b < a; b++) {
        const ptrdiff_t   row = back ? end - 1 - a : first + a, known = back ? end - 1 - b : first + b;
        const PetscScalar entry = back ? L[row * n + known] : L[known * n + row];

#pragma omp simd
        for (ptrdiff_t c = 0; c < count; c++) x[row * count + c] -= entry * x[known * count + c];
      }
    }
  }
}

/* A tile X V passes from the pivots' rows through V and X, or back through X and V. */
static void PassTile(const Local *local, const Tile *tile, ptrdiff_t n, PetscScalar *top, PetscScalar *below)
{
  const ptrdiff_t length = tile->rank * local->sweep->count;
  PetscScalar    *small  = local->small;

  if (tile->rank < 0) {
    Subtract(local, tile->rows, n, TileLeft(tile), top, below);
    return;
  }
  memset(small, 0, (size_t)length * sizeof(*small));
  if (local->sweep->back) Subtract(local, tile->rows, tile->rank, TileLeft(tile), small, below);
  else Subtract(local, tile->rank, n, TileRight(tile), top, small);
  for (ptrdiff_t k = 0; k < length; k++) small[k] *= -1.0;
  if (local->sweep->back) Subtract(local, tile->rank, n, TileRight(tile), top, small);
  else Subtract(local, tile->rows, tile->rank, TileLeft(tile), small, below);
}

void PassBelow(const Local *local, const Panel *panel, PetscInt from, PetscInt end)
{
  const int      side = local->sweep->side;
  const PetscInt n = panel->pivots, skipped = PetscMax(from - panel->start - n, 0);
  PetscInt       row = panel->start + n;
  PetscScalar   *top = local->pivots + panel->start * local->sweep->count;

  if (skipped < panel->dense_rows)
    Subtract(local, PetscMin(panel->dense_rows, end - row) - skipped, n, BlockAt(PanelDense(panel, side), skipped, 0),
             top, RowAt(local, row + skipped));
  row += panel->dense_rows;
  for (PetscInt t = 0; t < panel->tile_count && row < end; t++) {
    const Tile *tile = &panel->tiles[side * panel->tile_count + t];

    if (row >= from) PassTile(local, tile, n, top, RowAt(local, row));
    row += tile->rows;
  }
}

/* A pivot of order 2 is indefinite, so with E its inverse, |E| = (tr(E) E - 2 det(E) I) / sqrt(tr(E)^2 - 4 det(E)). */
static void DivideByPair(DiagonalUse use, PetscScalar a, PetscScalar below, PetscScalar above, PetscScalar d,
                         PetscScalar *x, PetscScalar *y)
{
  const PetscScalar inverse = 1.0 / (a * d - below * above), first = (d * *x - above * *y) * inverse,
                    second = (a * *y - below * *x) * inverse;
  const PetscScalar trace  = (a + d) * inverse,
                    root   = use & DIAGONAL_ABSOLUTE ? PetscSqrtScalar(trace * trace - 4.0 * inverse) : 1.0;

  *x = use & DIAGONAL_ABSOLUTE ? (trace * first - 2.0 * inverse * *x) / root : first;
  *y = use & DIAGONAL_ABSOLUTE ? (trace * second - 2.0 * inverse * *y) / root : second;
}

VECTORIZED void ForwardDivide(const Local *local, const Panel *panel)
{
  const FrontSweep *sweep = local->sweep;
  const Entry      *d = PanelDiagonal(panel), *beside = d + panel->pivots;
  const DiagonalUse use   = sweep->diagonal;
  const ptrdiff_t   count = sweep->count;
  PetscScalar      *x     = RowAt(local, panel->start);

  if (use == DIAGONAL_WHOLE && !panel->paired && count == 1) {
    for (ptrdiff_t k = 0; k < panel->pivots; k++) x[k] /= d[k];
    return;
  }
  for (ptrdiff_t k = 0; k < panel->pivots && use != DIAGONAL_SKIP; k++) {
    if (panel->paired && beside[k] != 0) {
      for (ptrdiff_t c = k * count; use & DIAGONAL_RIGHT && c < (k + 1) * count; c++)
        DivideByPair(use, d[k], beside[k], ConjugateIf(sweep->fronts->symmetry == SYMMETRY_HERMITIAN, beside[k]),
                     d[k + 1], x + c, x + c + count);
      k++;
    } else {
      const PetscScalar share = PivotShare(use, d[k]);

      for (ptrdiff_t c = k * count; c < (k + 1) * count; c++) x[c] /= share;
    }
  }
}

/* Row i of `to` becomes row rows[i] of `from`; and the transpose of that, which may add. */
static ALWAYS_INLINE void Gather(ptrdiff_t count, ptrdiff_t m, const PetscInt *rows, const PetscScalar *restrict from,
                                 PetscScalar *restrict to)
{
  for (ptrdiff_t i = 0; i < m; i++)
    for (ptrdiff_t c = 0; c < count; c++) to[i * count + c] = from[rows[i] * count + c];
}

static ALWAYS_INLINE void Scatter(ptrdiff_t count, PetscBool add, ptrdiff_t m, const PetscInt *rows,
                                  const PetscScalar *restrict from, PetscScalar *restrict to)
{
  for (ptrdiff_t i = 0; i < m; i++)
    for (ptrdiff_t c = 0; c < count; c++)
      to[rows[i] * count + c] = add ? to[rows[i] * count + c] + from[i * count + c] : from[i * count + c];
}

static void Permute(const Local *local, const Panel *panel)
{
  const PetscInt *order = panel->order + local->sweep->side * panel->width;
  PetscScalar    *x     = RowAt(local, panel->start);

  memcpy(local->small, x, (size_t)(panel->width * local->sweep->count) * sizeof(*x));
  if (local->sweep->back) WITH_COUNT(local->sweep, Scatter(count, PETSC_FALSE, panel->width, order, local->small, x));
  else WITH_COUNT(local->sweep, Gather(count, panel->width, order, local->small, x));
}

/* Copies the rows that front f may eliminate out of the vectors, or back. */
static inline void MoveFullySummed(const Local *local, PetscInt f, PetscBool back)
{
  const FrontSweep    *sweep  = local->sweep;
  const Front         *front  = &sweep->fronts->tree->front[f];
  const FactoredFront *record = &sweep->fronts->front[f];
  PetscScalar         *x = sweep->x + front->first * sweep->count, *own = RowAt(local, record->delayed);

  if (back) Scatter(sweep->count, PETSC_FALSE, record->delayed, record->delayed_slots, local->v, sweep->x);
  else Gather(sweep->count, record->delayed, record->delayed_slots, sweep->x, local->v);
  memcpy(back ? x : own, back ? own : x, (size_t)(front->pivots * sweep->count) * sizeof(*x));
}

static Spill SpillOf(const FrontSweep *sweep, const Subtree *subtree)
{
  const Fronts *fronts = sweep->fronts;
  const Front  *root   = &fronts->tree->front[subtree->end - 1];
  const size_t  before = (size_t)fronts->mapping.workforce.threads * FrontRoom(fronts, sweep->count);

  if (subtree->thread == 0) return (Spill){sweep->x, 0};
  return (Spill){sweep->work + before + (subtree->thread - 1) * sweep->count * fronts->tree->n,
                 root->first + root->pivots};
}

void BeginForward(const Local *local, PetscInt f)
{
  MoveFullySummed(local, f, PETSC_FALSE);
  ClearRows(local, (RowRange){FullySummed(local->sweep->fronts, f), RowsOf(local->sweep->fronts, f)});
}

void ForwardWindow(const Local *local, const Panel *panel)
{
  const Entry *L = PanelTriangle(panel, local->sweep->side);

  if (panel->order) Permute(local, panel);
  if (local->sweep->count == 1) SolveLower(panel->pivots, L, RowAt(local, panel->start));
  else SolveTriangle(local, panel->pivots, L, RowAt(local, panel->start));
}

VECTORIZED void EndForward(const Local *local, PetscInt f, Spill spill)
{
  const FrontSweep  *sweep = local->sweep;
  const Front       *front = &sweep->fronts->tree->front[f];
  const PetscInt    *rows  = sweep->fronts->tree->rows + front->offset;
  const PetscScalar *below = RowAt(local, FullySummed(sweep->fronts, f));
  PetscInt           own   = 0;

  MoveFullySummed(local, f, PETSC_TRUE);
  while (own < front->below && rows[own] < spill.limit) own++;
  Scatter(sweep->count, PETSC_TRUE, own, rows, below, sweep->x);
  WITH_COUNT(sweep, Scatter(count, PETSC_TRUE, front->below - own, rows + own, below + own * count, spill.x));
}

static void ConjugateRows(const Local *local, PetscInt first, PetscInt count)
{
  for (PetscScalar *v = RowAt(local, first);
       local->sweep->fronts->symmetry == SYMMETRY_HERMITIAN && v < RowAt(local, first + count); v++)
    *v = PetscConj(*v);
}

/* L^-H x is the conjugate of L^-T conj(x). */
VECTORIZED void BeginBackward(const Local *local, PetscInt f)
{
  const FrontSweep *sweep = local->sweep;
  const Front      *front = &sweep->fronts->tree->front[f];

  MoveFullySummed(local, f, PETSC_FALSE);
  WITH_COUNT(sweep, Gather(count, front->below, sweep->fronts->tree->rows + front->offset, sweep->x,
                           RowAt(local, FullySummed(sweep->fronts, f))));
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
  const Entry *L = PanelTriangle(panel, local->sweep->side);

  if (local->sweep->count == 1) SolveUpper(panel->pivots, L, RowAt(local, panel->start));
  else SolveTriangle(local, panel->pivots, L, RowAt(local, panel->start));
  if (panel->order) Permute(local, panel);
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
    for (ptrdiff_t i = panel->start * sweep->count; i < first * sweep->count; i++)
      local->v[i] += LocalOf(sweep, thread).v[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool RowsAreZero(const FrontSweep *sweep, PetscInt f)
{
  const Front       *front = &sweep->fronts->tree->front[f];
  const PetscScalar *x = sweep->x + front->first * sweep->count, *end = x + front->pivots * sweep->count;

  while (x < end && *x == 0.0) x++;
  return Truth(x == end && !sweep->fronts->front[f].delayed);
}

PetscErrorCode SweepFront(const Local *local, PetscInt f, int threads, Spill spill)
{
  const PetscBool      back   = local->sweep->back;
  const FactoredFront *record = &local->sweep->fronts->front[f];

  PetscFunctionBegin;
  if (!back && RowsAreZero(local->sweep, f)) PetscFunctionReturn(PETSC_SUCCESS);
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
      if (add) sweep->x[rows[i] * sweep->count + c] += spill.x[rows[i] * sweep->count + c];
      spill.x[rows[i] * sweep->count + c] = 0.0;
    }
  }
}

/* What a sweep reads first of a front does not follow what it read last. */
static inline void FetchFront(const FrontSweep *sweep, PetscInt f)
{
  const Front    *front = &sweep->fronts->tree->front[f];
  const PetscInt *rows  = sweep->fronts->tree->rows + front->offset;

  __builtin_prefetch(sweep->back ? sweep->fronts->front[f].last : sweep->fronts->front[f].first);
  for (PetscInt i = 0; i < front->below; i += 64 / sizeof(*rows)) __builtin_prefetch(rows + i);
}

static PetscErrorCode SweepInThread(void *context, int thread)
{
  const FrontSweep *sweep = context;
  const Local       local = LocalOf(sweep, thread);

  PetscFunctionBegin;
  FOR_SUBTREES (&sweep->fronts->mapping, thread, subtree) {
    const Spill spill = SpillOf(sweep, subtree);

    for (PetscInt k = 0, count = subtree->end - subtree->first; k < count; k++) {
      const PetscInt f = sweep->back ? subtree->end - 1 - k : subtree->first + k;

      if (k + 1 < count) FetchFront(sweep, sweep->back ? f - 1 : f + 1);
      PetscCall(SweepFront(&local, f, 1, spill));
    }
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
