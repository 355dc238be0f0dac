/* The triangular solves. The vectors' rows of a front are copied together, pass its panels, and are copied back. One vector goes through
   loops that read the entries as they are stored; several go through the BLAS, for which each block is first widened to PetscScalar. */
#include "methods/frontal/strip.h"
#include "sparse/threads.h"
#include <petscblaslapack.h>

/* The vectors' rows of one front, `ld` apart, and room for a window of each. */
typedef struct {
  const FrontSweep *sweep;
  PetscScalar      *v, *small, *wide;
  ptrdiff_t         ld, small_ld;
} Local;

static Local LocalOf(const FrontSweep *sweep, int thread)
{
  const ptrdiff_t largest = sweep->fronts->tally.largest, widest = sweep->fronts->tally.widest;
  PetscScalar    *work = sweep->work + (size_t)thread * FrontRoom(sweep->fronts, sweep->count);

  return (Local){sweep, work, work + largest * sweep->count, work + (largest + widest) * sweep->count, largest, widest};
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
  BLAS_IN_THREAD(BLASgemm_(transpose ? "T" : "N", "N", &rows, &count, &inner, &minus,
                           sizeof(Entry) < sizeof(PetscScalar) ? local->wide : (const PetscScalar *)A, &ld[0], x, &ld[1], &one, y, &ld[2]));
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

/* Where a subtree's fronts add to the slots from `limit` on, which other threads add to as well. */
typedef struct {
  PetscScalar *x;
  ptrdiff_t    ld;
  PetscInt     limit;
} Spill;

static Spill SpillOf(const FrontSweep *sweep, const Subtree *subtree)
{
  const Fronts *fronts = sweep->fronts;
  const Front  *root   = &fronts->tree->front[subtree->end - 1];
  const size_t  before = (size_t)fronts->mapping.workforce.threads * FrontRoom(fronts, sweep->count);

  if (subtree->thread == 0) return (Spill){sweep->x, sweep->ld, 0};
  return (Spill){sweep->work + before + (subtree->thread - 1) * sweep->count * fronts->tree->n, fronts->tree->n, root->first + root->pivots};
}

static PetscScalar *RowsBelow(const Local *local, PetscInt f, ptrdiff_t c)
{
  return local->v + c * local->ld + local->sweep->fronts->front[f].delayed + local->sweep->fronts->tree->front[f].pivots;
}

static void BeginForward(const Local *local, PetscInt f)
{
  MoveSummed(local, f, PETSC_FALSE);
  for (ptrdiff_t c = 0; c < local->sweep->count; c++)
    memset(RowsBelow(local, f, c), 0, (size_t)local->sweep->fronts->tree->front[f].below * sizeof(PetscScalar));
}

static void ForwardPanel(const Local *local, const Panel *panel)
{
  const FrontSweep *sweep = local->sweep;

  for (ptrdiff_t c = 0; c < sweep->count; c++) {
    Permute(local, panel, PETSC_FALSE, local->v + c * local->ld + panel->start);
    SolveLower(panel->pivots, PanelTriangle(panel, sweep->side), local->v + c * local->ld + panel->start);
  }
  PassBelow(local, panel, PETSC_FALSE);
  for (ptrdiff_t c = 0; c < sweep->count; c++) DivideByPivots(sweep, panel, local->v + c * local->ld + panel->start);
}

static void EndForward(const Local *local, PetscInt f, Spill spill)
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
    for (PetscInt i = first; i < first + count; i++) local->v[c * local->ld + i] = PetscConj(local->v[c * local->ld + i]);
}

static PetscInt RowsOf(const Fronts *fronts, PetscInt f)
{
  return fronts->front[f].delayed + fronts->tree->front[f].pivots + fronts->tree->front[f].below;
}

/* L^-H x is the conjugate of L^-T conj(x). */
static void BeginBackward(const Local *local, PetscInt f)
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

static void BackwardPanel(const Local *local, const Panel *panel)
{
  const FrontSweep *sweep = local->sweep;

  if (sweep->diagonal != DIAGONAL_SKIP) {
    ConjugateRows(local, panel->start, panel->pivots);
    for (ptrdiff_t c = 0; c < sweep->count; c++) DivideByPivots(sweep, panel, local->v + c * local->ld + panel->start);
    ConjugateRows(local, panel->start, panel->pivots);
  }
  PassBelow(local, panel, PETSC_TRUE);
  for (ptrdiff_t c = 0; c < sweep->count; c++) {
    SolveUpper(panel->pivots, PanelTriangle(panel, sweep->side), local->v + c * local->ld + panel->start);
    Permute(local, panel, PETSC_TRUE, local->v + c * local->ld + panel->start);
  }
}

static void EndBackward(const Local *local, PetscInt f)
{
  ConjugateRows(local, 0, local->sweep->fronts->front[f].delayed + local->sweep->fronts->tree->front[f].pivots);
  MoveSummed(local, f, PETSC_TRUE);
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

    for (PetscInt f = subtree->first; f < subtree->end && subtree->thread == thread; f++) {
      BeginForward(&local, f);
      for (const Panel *panel = sweep->fronts->front[f].first; panel; panel = panel->next) ForwardPanel(&local, panel);
      EndForward(&local, f, spill);
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode BackwardSubtrees(void *context, int thread)
{
  const FrontSweep *sweep   = context;
  const Mapping    *mapping = &sweep->fronts->mapping;
  const Local       local   = LocalOf(sweep, thread);

  for (const Subtree *subtree = mapping->subtree; subtree < mapping->subtree + mapping->subtrees; subtree++) {
    for (PetscInt f = subtree->end - 1; f >= subtree->first && subtree->thread == thread; f--) {
      BeginBackward(&local, f);
      for (const Panel *panel = sweep->fronts->front[f].last; panel; panel = panel->previous) BackwardPanel(&local, panel);
      EndBackward(&local, f);
    }
  }
  return PETSC_SUCCESS;
}

/* ---- The top ---- */

/* Passes the rows of front f from one rank to another. */
static PetscErrorCode Hop(const Local *local, PetscInt f, PetscMPIInt from, PetscMPIInt to)
{
  const Team       *team  = local->sweep->fronts->mapping.workforce.team;
  const PetscMPIInt count = (PetscMPIInt)((local->sweep->count - 1) * local->ld + RowsOf(local->sweep->fronts, f));

  PetscFunctionBegin;
  if (from != to && team->rank == from) PetscCallMPI(MPI_Send(local->v, count, MPIU_SCALAR, to, 0, team->comm));
  if (from != to && team->rank == to) PetscCallMPI(MPI_Recv(local->v, count, MPIU_SCALAR, from, 0, team->comm, MPI_STATUS_IGNORE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows that front c has not eliminated go from its master to its parent's, where they are added; or come back as they are. */
static PetscErrorCode Carry(const Local *local, PetscInt c, PetscInt parent, PetscBool back)
{
  const FrontSweep *sweep  = local->sweep;
  const Fronts     *fronts = sweep->fronts;
  const PetscMPIInt rank = TeamRank(fronts->mapping.workforce.team), from = fronts->mapping.crew[back ? parent : c].first,
                    to = fronts->mapping.crew[back ? c : parent].first;

  PetscFunctionBegin;
  if (from == to || (rank != from && rank != to)) PetscFunctionReturn(PETSC_SUCCESS);
  if (rank == to) PetscCall(Hop(local, c, from, to));
  for (ptrdiff_t k = 0; k < sweep->count; k++) {
    for (PetscInt row = fronts->front[c].eliminated; row < RowsOf(fronts, c); row++) {
      PetscScalar *x = &sweep->x[k * sweep->ld + FrontSlot(fronts, c, row)], *v = &local->v[k * local->ld + row];

      if (rank == from) *v = *x;
      if (rank == to) *x = back ? *v : *x + *v;
      else if (!back) *x = 0.0;
    }
  }
  if (rank == from) PetscCall(Hop(local, c, from, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The front's rows go from its master to the owner of each panel in turn, and home again. */
static PetscErrorCode GoRound(const Local *local, PetscInt f, PetscBool back)
{
  const Mapping       *mapping = &local->sweep->fronts->mapping;
  const FactoredFront *record  = &local->sweep->fronts->front[f];
  const PetscMPIInt    rank = TeamRank(mapping->workforce.team), master = mapping->crew[f].first;
  const Panel         *panel  = back ? record->last : record->first;
  PetscMPIInt          holder = master;

  PetscFunctionBegin;
  if (!CrewHas(mapping->crew[f], rank)) PetscFunctionReturn(PETSC_SUCCESS);
  if (rank == master) (back ? BeginBackward : BeginForward)(local, f);
  for (PetscInt k = 0; k < mapping->turns[f]; k++) {
    const PetscMPIInt owner = MappingOwner(mapping, f, back ? mapping->turns[f] - 1 - k : k);

    PetscCall(Hop(local, f, holder, owner));
    holder = owner;
    if (owner != rank) continue;
    (back ? BackwardPanel : ForwardPanel)(local, panel);
    panel = back ? panel->previous : panel->next;
  }
  PetscCall(Hop(local, f, holder, master));
  if (rank == master && back) EndBackward(local, f);
  else if (rank == master) EndForward(local, f, (Spill){local->sweep->x, local->sweep->ld, 0});
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepForward(FrontSweep *sweep)
{
  const Mapping *mapping = &sweep->fronts->mapping;
  const Local    local   = LocalOf(sweep, 0);

  PetscFunctionBegin;
  for (PetscInt k = 0; k < mapping->subtrees; k++) Drain(sweep, &mapping->subtree[k], PETSC_FALSE);
  PetscCall(ThreadsRun(mapping->workforce.threads, ForwardSubtrees, sweep));
  for (PetscInt k = 0; k < mapping->subtrees; k++) Drain(sweep, &mapping->subtree[k], PETSC_TRUE);
  for (PetscInt k = 0; k < mapping->tops; k++) {
    FOR_CHILDREN(sweep->fronts->tree, mapping->top[k], c) PetscCall(Carry(&local, c, mapping->top[k], PETSC_FALSE));
    PetscCall(GoRound(&local, mapping->top[k], PETSC_FALSE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepBackward(FrontSweep *sweep)
{
  const Mapping *mapping = &sweep->fronts->mapping;
  const Local    local   = LocalOf(sweep, 0);

  PetscFunctionBegin;
  for (PetscInt k = mapping->tops - 1; k >= 0; k--) {
    PetscCall(GoRound(&local, mapping->top[k], PETSC_TRUE));
    FOR_CHILDREN(sweep->fronts->tree, mapping->top[k], c) PetscCall(Carry(&local, c, mapping->top[k], PETSC_TRUE));
  }
  PetscCall(ThreadsRun(mapping->workforce.threads, BackwardSubtrees, sweep));
  PetscFunctionReturn(PETSC_SUCCESS);
}
