/* From a strip to a panel: pivoting, the findings about the pivots, compression, and storage. */
#include "dense/lowrank.h"
#include "dense/window.h"
#include "methods/frontal/strip.h"
#include "sparse/permutation.h"

/* A tile stays dense unless its low-rank form has at most this share of the entries. More saves memory, and loses
   time. */
static const PetscReal worthwhile_share = 0.55;
/* A pivot is lost if it is within this many rounding errors of zero, relative to its row. */
static const PetscReal rounding_errors = 30.0;
/* A pivot whose row of U has a larger entry is null in its column alone, and nothing can stand in for it. */
static const PetscReal largest_in_null_row = 1e4;

/* Widens *failed by the strip that follows it. */
static PetscErrorCode Join(Strip **failed, Strip *strip, Symmetry symmetry)
{
  const PetscInt width = (*failed)->width;
  Strip         *both;

  PetscFunctionBegin;
  PetscCall(StripCreate((*failed)->start, width + strip->width, (*failed)->height, symmetry, &both));
  for (int side = 0; side < SidesOf(symmetry); side++) {
    CopyBlock(both->height, width, StripSide(*failed, side), StripSide(both, side));
    CopyBlock(strip->height, strip->width, StripSide(strip, side), BlockAt(StripSide(both, side), width, width));
  }
  PetscCall(PetscFree(*failed));
  *failed = both;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Enters the pivots in the diagnosis, and replaces those that count as zero. origin[k] is the row of pivot k. What a
   pivot was before is left in w->work. */
static void JudgePivots(const OpenFront *front, Window *w, const PetscInt *origin, Worker *worker)
{
  const FrontInput *input     = front->input;
  Diagnosis        *diagnosis = &worker->diagnosis;

  worker->tally.exact_zeros += w->exact_zeros;
  diagnosis->largest_entry = PetscMax(diagnosis->largest_entry, (PetscReal)w->largest);
  if (!isfinite(w->largest)) DiagnosisFail(diagnosis, FAILURE_UNSTABLE, origin[PetscMin(w->pivots, w->width - 1)]);
  for (ptrdiff_t k = 0; k < w->pivots && !diagnosis->failure; k++) {
    const PetscBool pair  = Truth(w->beside[k] != 0);
    const PetscReal size  = RowSizeOf(input, front->fronts, origin[k]);
    PetscScalar     pivot = k >= w->regular ? 0.0 : pair ? w->beside[k] : w->diagonal[k];

    if (k < w->regular) worker->tally.cancelled += PetscAbsScalar(pivot) < rounding_errors * ENTRY_EPSILON * size;
    /* Only double precision can tell whether the matrix is singular. */
    else if (sizeof(Entry) < sizeof(PetscScalar))
      worker->tally.cancelled += input->most_cancelled < PETSC_INT_MAX ? input->most_cancelled + 1 : 1;
    if (input->guard.shift_type == MAT_SHIFT_POSITIVE_DEFINITE && (pair || PetscRealPart(pivot) < 0.0)) pivot = 0.0;
    if (pivot == 0.0 && GuardPivot(&input->guard, size, origin[k], &pivot, diagnosis)) {
      w->work[k]     = w->diagonal[k];
      w->diagonal[k] = (Entry)pivot;
    }
    if (!diagnosis->failure) DiagnosisTakePivot(diagnosis, 1.0 / PetscAbsScalar(pivot), origin[k]);
    worker->tally.negative += pair || PetscRealPart(pivot) < 0.0;
    worker->tally.pairs += pair;
    k += pair;
  }
}

static PetscErrorCode ListSmallPivots(const OpenFront *front, const Window *w, const Panel *panel, Worker *worker)
{
  PetscFunctionBegin;
  for (ptrdiff_t k = 0; k < w->pivots && sizeof(Entry) == sizeof(PetscScalar); k += w->beside[k] != 0 ? 2 : 1) {
    const PetscInt  slot = FrontSlot(front->fronts, front->f, panel->start + (PetscInt)k), row = front->origin[slot];
    const PetscBool pair = Truth(w->beside[k] != 0), replaced = Truth(k >= w->regular);
    PetscScalar    *diagonal = (PetscScalar *)(PanelDiagonal(panel) + k);
    SmallPivot     *small    = NULL;

    if (!replaced &&
        (Size(pair ? w->beside[k] : w->diagonal[k]) > small_pivot * RowSizeOf(front->input, front->fronts, row) ||
         (!w->symmetry && LargestSize(w->height - k - 1, BlockAt(w->side[1], k + 1, k).a) > largest_in_null_row)))
      continue;
    PetscCall(ArenaTake(&worker->arena, sizeof(SmallPivot), &small));
    *small = (SmallPivot){
      worker->small, diagonal, pair ? diagonal + w->pivots : NULL, {replaced ? w->work[k] : 0.0}, slot, row, replaced};
    worker->small = small;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `work` has room for the tile three times over, and `lengths` for a number a column. */
static PetscErrorCode StoreTile(ptrdiff_t m, ptrdiff_t n, Block A, PetscReal droptol, Entry *work, PetscReal *lengths,
                                Tile *tile, Worker *worker)
{
  const ptrdiff_t most = (ptrdiff_t)(worthwhile_share * (PetscReal)(m * n) / (PetscReal)(m + n));
  const Block     X = {work, m}, V = {work + m * (most + 1), most + 1};
  const ptrdiff_t rank    = CompressTile(m, n, A, droptol, most, X, V, lengths),
                  entries = rank < 0 ? m * n : rank * (m + n);
  Entry *values           = NULL;

  PetscFunctionBegin;
  PetscCall(ArenaTake(&worker->arena, (size_t)entries * sizeof(Entry), &values));
  *tile = (Tile){.rows = (PetscInt)m, .rank = (PetscInt)rank, .values = values};
  CopyBlock(m, rank < 0 ? n : rank, rank < 0 ? A : X, (Block){values, m});
  if (rank > 0) CopyBlock(rank, n, V, (Block){values + m * rank, rank});
  worker->tally.entries += (PetscReal)entries;
  worker->tally.work += 2.0 * (PetscReal)(m * n * (rank < 0 ? most : rank));
  worker->tally.compressed += rank >= 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tiles lie in the rows of the strips after t. */
static PetscErrorCode StoreTiles(const OpenFront *front, PetscInt t, const Window *w, Panel *panel, Worker *worker)
{
  const int  sides   = SidesOf(w->symmetry);
  PetscReal *lengths = NULL;

  PetscFunctionBegin;
  PetscCall(ArenaTake(&worker->arena, (size_t)(sides * panel->tile_count) * sizeof(Tile), &panel->tiles));
  PetscCall(ScratchTake(
    &worker->scratch,
    (size_t)w->pivots * sizeof(PetscReal) + (size_t)((w->height + 2) * (w->pivots + 2)) * sizeof(Entry), &lengths));
  for (int side = 0; side < sides; side++) {
    for (PetscInt i = 0; i < panel->tile_count; i++) {
      const PetscInt *bound = front->bound + t + 1 + i;

      PetscCall(StoreTile(bound[1] - bound[0], w->pivots, BlockAt(w->side[side], bound[0] - panel->start, 0),
                          front->input->droptol, (Entry *)(lengths + w->pivots), lengths,
                          &panel->tiles[side * panel->tile_count + i], worker));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Store(const OpenFront *front, PetscInt t, PetscInt start, const Window *w, Panel **panel,
                            Worker *worker)
{
  const int       sides = SidesOf(w->symmetry);
  const ptrdiff_t n     = w->pivots;
  Panel           shape = {.start      = start,
                           .width      = (PetscInt)w->width,
                           .pivots     = (PetscInt)n,
                           .tile_count = front->compress ? front->strips - t - 1 : 0};

  PetscFunctionBegin;
  shape.dense_rows = (PetscInt)((shape.tile_count ? w->width : w->height) - n);
  for (ptrdiff_t k = 0; k < n; k++) shape.paired |= w->beside[k] != 0;
  if (!PermutationIsIdentity(shape.width, w->order[0]) || !PermutationIsIdentity(shape.width, w->order[1])) {
    PetscCall(ArenaTake(&worker->arena, (size_t)(sides * shape.width) * sizeof(PetscInt), &shape.order));
    for (int side = 0; side < sides; side++)
      PetscCall(PetscArraycpy(shape.order + side * shape.width, w->order[side], shape.width));
  }
  const ptrdiff_t entries = n + sides * (n * (n - 1) / 2 + n * shape.dense_rows);
  const size_t    bytes   = ArenaRound(SideBytes(n, shape.dense_rows));
  if (sides == 2)
    PetscCall(ArenaTake(bytes <= worker->second.room ? &worker->second : &worker->arena, bytes, &shape.second));
  PetscCall(ArenaTake(&worker->arena, PanelBytes(&shape), panel));
  **panel = shape;
  memcpy(PanelDiagonal(*panel), w->diagonal, (size_t)n * sizeof(Entry));
  if (shape.paired) memcpy(PanelDiagonal(*panel) + n, w->beside, (size_t)n * sizeof(Entry));
  for (int side = 0; side < sides; side++) {
    Entry *packed = PanelTriangle(*panel, side);

    for (ptrdiff_t j = 0; j < n; packed += n - ++j)
      memcpy(packed, BlockAt(w->side[side], j + 1, j).a, (size_t)(n - j - 1) * sizeof(Entry));
    CopyBlock(shape.dense_rows, n, BlockAt(w->side[side], n, 0), PanelDense(*panel, side));
  }
  worker->tally.entries += (PetscReal)entries;
  worker->tally.work += sides * (PetscReal)n * (PetscReal)n * ((PetscReal)w->height - 2.0 / 3.0 * (PetscReal)n);
  worker->tally.widest = PetscMax(worker->tally.widest, shape.width);
  PetscCall(ListSmallPivots(front, w, *panel, worker));
  if (shape.tile_count) PetscCall(StoreTiles(front, t, w, *panel, worker));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where no scaling suits all levels of the tree, as in a fourth-order equation split in two, pivots would be delayed up
   to the root. So once a front has been handed more rows than it has of its own, the threshold falls steeply, until
   half the digits may be lost. */
static Magnitude ThresholdOf(const OpenFront *front)
{
  const PetscReal delayed = (PetscReal)front->fronts->front[front->f].delayed,
                  own     = PetscMax((PetscReal)front->size - delayed, 16.0);

  if (front->input->guard.threshold > 0.0) return (Magnitude)front->input->guard.threshold;
  return (Magnitude)PetscMax(pivot_threshold * PetscPowRealInt(own / PetscMax(delayed, own), 8),
                             0.1 * PetscSqrtReal(ENTRY_EPSILON));
}

/* Factors the strip in place. The window's arrays lie in the scratch, and last until that is taken again. */
static PetscErrorCode FactorWindow(const OpenFront *front, Strip *strip, Window *w, Worker *worker)
{
  const Symmetry symmetry = front->fronts->symmetry;
  const size_t   n = (size_t)strip->width, entries = WindowWork(strip->height, strip->width) + 3 * n;
  PetscInt      *before, *after;
  Magnitude     *zero;

  PetscFunctionBegin;
  *w = (Window){.height   = strip->height,
                .width    = strip->width,
                .symmetry = symmetry,
                .side     = {StripSide(strip, 0), StripSide(strip, SidesOf(symmetry) - 1)}};
  PetscCall(ScratchTake(&worker->scratch, 4 * n * sizeof(PetscInt) + entries * sizeof(Entry), &before));
  w->threshold = ThresholdOf(front);
  w->order[0]  = (PetscInt *)worker->scratch.bytes;
  w->order[1]  = w->order[0] + n;
  before       = w->order[1] + n;
  after        = before + n;
  w->diagonal  = (Entry *)(after + n);
  w->beside    = w->diagonal + n;
  w->zero = zero = (Magnitude *)(w->beside + n);
  w->work        = w->beside + 2 * n;
  for (PetscInt i = 0; i < strip->width; i++) {
    before[i] = front->origin[FrontSlot(front->fronts, front->f, strip->start + i)];
    zero[i]   = (Magnitude)(front->input->guard.zero_pivot * RowSizeOf(front->input, front->fronts, before[i]));
  }
  WindowFactor(w);
  for (PetscInt i = 0; i < strip->width; i++)
    front->origin[FrontSlot(front->fronts, front->f, strip->start + i)] = after[i] = before[w->order[0][i]];
  JudgePivots(front, w, after, worker);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PanelCreate(const OpenFront *front, PetscInt t, Strip *strip, Strip **failed, Panel **panel,
                           Worker *worker)
{
  const Symmetry symmetry = front->fronts->symmetry;
  Strip         *rest     = NULL;
  Window         w;

  PetscFunctionBegin;
  *panel = NULL;
  if (*failed) {
    PetscCall(Join(failed, strip, symmetry));
    strip = *failed;
  }
  PetscCall(FactorWindow(front, strip, &w, worker));
  if (worker->diagnosis.failure) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt n = (PetscInt)w.pivots;
  if (n > 0) PetscCall(Store(front, t, strip->start, &w, panel, worker));
  if (n < strip->width) PetscCall(StripCut(strip, n, strip->width, symmetry, &rest));
  PetscCall(PetscFree(*failed));
  *failed = rest;
  PetscFunctionReturn(PETSC_SUCCESS);
}
