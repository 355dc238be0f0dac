/* Left-looking elimination by supernodes. Each finished supernode J waits for the next one, K, in which its L or U has
   a row, and then adds a term P_J U(J, K) or P_J L(K, J)^T to the sums of K, where P_J is a panel of J: of L D and U^T
   D, or of the inverse factors Z and W. The two sides are mirror images, and one serves as both if B is symmetric.
   Threads take the parts of a dissection, and then share the sums of each supernode of the separators. */
#include "methods/supernodal/block_crout.h"
#include "base/progress.h"
#include "base/threads.h"
#include "sparse/largest.h"
#include <float.h>

enum {
  /* Threads share the sum of a supernode that has so many terms; fewer are not worth waking them. */
  SHARED_UPDATES = 32,
  LEAST_CHUNK    = 4096 /* bytes by which the storage grows at first */
};

PetscErrorCode BlockCroutOpen(const BlockCrout *crout, const Storage *storage, int s, PetscInt K, OpenPanel *open)
{
  const PetscInt *offset = crout->supernodes->offset;
  const LduPanel *old    = &storage->panels->side[s][K];

  PetscFunctionBeginHot;
  OpenPanelRestart(open, offset[K + 1] - offset[K]);
  PetscCall(OpenPanelReserve(open, WIDEST_PANEL + old->count));
  for (PetscInt i = FirstOwnRow(crout, storage, s, K); i < offset[K + 1]; i++) (void)OpenPanelRow(open, i);
  for (PetscInt p = 0; p < old->count; p++) (void)OpenPanelRow(open, old->index[p]);
  open->closed = storage->again;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first place in the indices of J, from its next, that holds an unknown from `limit` on. */
static PetscInt Skip(const Side *side, PetscInt J, PetscInt limit)
{
  PetscInt p = side->next[J];

  while (p < side->panel[J].count && side->panel[J].index[p] < limit) p++;
  return p;
}

/* Subtracts term `share` of the sum for side s, and every `shares`-th after it. */
static PetscErrorCode SubtractTerms(const BlockCrout *crout, int s, PetscInt K, int share, int shares, OpenPanel *open)
{
  const Side     *side = &crout->side[s], *other = &crout->side[crout->sides - 1 - s];
  const PetscInt *offset = crout->supernodes->offset;
  const Panels   *panels = crout->result->panels;
  int             turn   = 0;

  PetscFunctionBeginHot;
  for (PetscInt J = other->waiting[K]; J >= 0; J = other->link[J], turn = (turn + 1) % shares) {
    if (turn != share) continue;
    const Update update = {.rows         = &panels->side[s][J],
                           .columns      = &other->panel[J],
                           .pivots       = panels->inverse ? NULL : crout->pivots + offset[J],
                           .single       = panels->single,
                           .inverse      = panels->inverse,
                           .width        = offset[J + 1] - offset[J],
                           .first_row    = panels->inverse ? 0 : Skip(side, J, FirstOwnRow(crout, crout->result, s, K)),
                           .first_column = other->next[J],
                           .end_column   = Skip(other, J, offset[K + 1]),
                           .first        = offset[K],
                           .end          = offset[K + 1],
                           .negligible   = crout->result->negligible};

    PetscCall(OpenPanelReserve(open, update.rows->count - update.first_row));
    UpdateSubtract(&update, open);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormShare(const BlockCrout *crout, PetscInt K, int share, int shares, Worker *worker)
{
  PetscFunctionBeginHot;
  for (int s = 0; s < crout->sides; s++) {
    PetscCall(crout->begin(crout, s, K, Truth(share == s % shares), &worker->open[s]));
    PetscCall(SubtractTerms(crout, s, K, share, shares, &worker->open[s]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormShareInThread(void *context, int thread)
{
  const BlockCrout *crout = context;

  return FormShare(crout, crout->shared, thread, crout->supernodes->threads, &crout->workers[thread]);
}

static PetscErrorCode AddShare(const OpenPanel *share, OpenPanel *sum)
{
  PetscFunctionBeginHot;
  PetscCall(OpenPanelReserve(sum, share->count));
  for (ptrdiff_t r = 0; r < share->count; r++) {
    PetscScalar *row = OpenPanelRow(sum, share->index[r]);

    for (ptrdiff_t c = 0; row && c < share->stride; c++) row[c] += share->values[r * share->stride + c];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the sums of a supernode of the separators with the first worker. */
static PetscErrorCode FormTogether(BlockCrout *crout, PetscInt K)
{
  PetscInt terms = 0;

  PetscFunctionBeginHot;
  for (PetscInt J = crout->side[0].waiting[K]; J >= 0 && terms < SHARED_UPDATES; J = crout->side[0].link[J]) terms++;
  const int threads = terms < SHARED_UPDATES ? 1 : crout->supernodes->threads;
  crout->shared     = K;
  PetscCall(threads > 1 ? ThreadsRun(threads, FormShareInThread, crout) : FormShare(crout, K, 0, 1, crout->workers));
  for (int thread = 1; thread < threads; thread++)
    for (int s = 0; s < crout->sides; s++)
      PetscCall(AddShare(&crout->workers[thread].open[s], &crout->workers->open[s]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ExchangeColumns(Square A, PetscInt w, PetscInt k, PetscReal permtol, PetscInt *columns)
{
  PetscInt best = k;

  for (PetscInt c = k + 1; c < w; c++)
    if (PetscAbsScalar(A[k][c]) > PetscAbsScalar(A[k][best])) best = c;
  if (permtol * PetscAbsScalar(A[k][best]) <= PetscAbsScalar(A[k][k])) return;
  for (PetscInt r = 0; r < w; r++) {
    const PetscScalar value = A[r][k];

    A[r][k]    = A[r][best];
    A[r][best] = value;
  }
  const PetscInt column = columns[k];
  columns[k]            = columns[best];
  columns[best]         = column;
}

PetscBool BlockCroutPivot(const BlockCrout *crout, PetscInt K, const OpenPanel *open, int thread, Square A)
{
  const PetscInt first = crout->supernodes->offset[K], w = SupernodeWidth(crout->supernodes, K);
  Worker        *worker = &crout->workers[thread];

  for (ptrdiff_t r = 0; r < w; r++)
    for (ptrdiff_t c = 0; c < w; c++)
      A[r][c] = open->values[crout->sides == 1 && c > r ? c * open->stride + r : r * open->stride + c];
  for (PetscInt k = 0; k < w; k++) {
    if (crout->permtol > 0.0) ExchangeColumns(A, w, k, crout->permtol, crout->columns + first);
    if (!GuardPivot(&crout->controls->guard, crout->size[first + k], first + k, &A[k][k], &worker->diagnosis))
      return PETSC_FALSE;
    const PetscScalar inverse = crout->result->panels->inverse_pivots[first + k] =
      1.0 / (crout->pivots[first + k] = A[k][k]);
    DiagnosisTakePivot(&worker->diagnosis, PetscAbsScalar(inverse), first + k);
    for (PetscInt c = k + 1; c < w; c++) A[k][c] *= inverse;
    for (PetscInt r = k + 1; r < w; r++) {
      for (PetscInt c = k + 1; c < w; c++) A[r][c] -= A[r][k] * A[k][c];
      A[r][k] *= inverse;
    }
  }
  return PETSC_TRUE;
}

/* G = Q U_K^-1 D_K^-1 for side 0, with Q the exchanges, and L_K^-T D_K^-1 for side 1. An inverse factor goes without
   D_K^-1. */
static void FormDivisor(const BlockCrout *crout, PetscBool inverse, int s, PetscInt K, Square A, Square G)
{
  const PetscInt first = crout->supernodes->offset[K], w = SupernodeWidth(crout->supernodes, K);

  for (PetscInt r = 0; r < w; r++) {
    PetscScalar *row = G[s ? r : crout->columns[first + r] - first];

    for (PetscInt c = 0; c < WIDEST_PANEL; c++) row[c] = c == r ? 1.0 : 0.0;
    for (PetscInt k = r; k < w; k++) {
      for (PetscInt c = k + 1; c < w; c++) row[c] -= row[k] * (s ? A[c][k] : A[k][c]);
      if (!inverse) row[k] *= crout->result->panels->inverse_pivots[first + k];
    }
  }
}

PetscReal LeastWeight(const Storage *storage, PetscInt count, const PetscReal *weight, PetscReal *scratch)
{
  if (storage->lfil < 0 || count <= storage->lfil) return storage->droptol;
  for (PetscInt r = 0; r < count; r++) scratch[r] = PetscMin(weight[r], PETSC_MAX_REAL);
  return PetscMax(storage->droptol, KthLargest(count, storage->lfil + 1, scratch));
}

/* Lists, ascending, the unknowns whose rows stay. A weight that is no number stays, so that it is noticed. */
static PetscErrorCode ChooseRows(const Storage *storage, const OpenPanel *open, PetscInt first, Worker *worker,
                                 PetscInt *count)
{
  const PetscReal least = LeastWeight(storage, open->count - first, worker->weight + first, worker->scratch);

  PetscFunctionBeginHot;
  *count = 0;
  for (PetscInt r = first; r < open->count; r++) {
    worker->kept[*count] = open->index[r];
    *count += !(worker->weight[r] <= least);
  }
  PetscCall(SortIndices(*count, worker->kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Allocate(const Panels *panels, PetscInt w, PetscInt count, Arena *arena, LduPanel *panel)
{
  const size_t entries = ((size_t)count + (size_t)PanelHead(panels->inverse, w)) * (size_t)w;

  PetscFunctionBeginHot;
  arena->growth = PetscMax(arena->bytes / 16, LEAST_CHUNK);
  panel->count  = count;
  PetscCall(ArenaTake(arena, (size_t)count * sizeof(float), &panel->weight));
  PetscCall(ArenaTake(arena, (size_t)count * sizeof(PetscInt), &panel->index));
  PetscCall(ArenaTake(arena, entries * (panels->single ? sizeof(SingleScalar) : sizeof(PetscScalar)), &panel->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns the largest magnitude. */
static inline PetscReal StoreRow(const PetscScalar *row, PetscBool single, ptrdiff_t w, ptrdiff_t r, LduPanel *panel)
{
  PetscReal largest = 0.0;

  for (ptrdiff_t c = 0; c < w; c++) {
    const PetscReal size = PetscAbsScalar(row[c]);

    if (single) ((SingleScalar *)panel->values)[r * w + c] = (SingleScalar)(size < FLT_MIN ? 0.0 : row[c]);
    else ((PetscScalar *)panel->values)[r * w + c] = row[c];
    largest = PetscMax(largest, size);
  }
  return largest;
}

PetscErrorCode BlockCroutStore(const BlockCrout *crout, const Storage *storage, int s, PetscInt K, Square A,
                               OpenPanel *open, int thread)
{
  const Panels  *panels = storage->panels;
  const PetscInt first = crout->supernodes->offset[K], w = SupernodeWidth(crout->supernodes, K);
  const PetscInt own = s || panels->inverse ? 0 : w, head = (PetscInt)PanelHead(panels->inverse, w);
  Worker        *worker              = &crout->workers[thread];
  LduPanel      *panel               = &panels->side[s][K];
  PetscReal      scale[WIDEST_PANEL] = {0.0}, largest = 0.0;
  PetscInt       count = open->count;
  Square         G;

  PetscFunctionBeginHot;
  for (PetscInt c = 0; c < w; c++) largest = PetscMax(largest, scale[c] = PetscAbsScalar(crout->pivots[first + c]));
  for (PetscInt c = 0; panels->inverse && c < w; c++) scale[c] = 1.0 / scale[c];
  FormDivisor(crout, panels->inverse, s, K, A, G);
  OpenPanelMultiply(open, own, w, G, scale, worker->weight);
  for (PetscInt r = own; r < open->count; r++) {
    const PetscReal root = PetscSqrtReal(crout->size[open->index[r]]);

    worker->weight[r] = panels->inverse ? worker->weight[r] * root : worker->weight[r] / root;
  }
  if (!storage->again) {
    if (!panels->inverse) PetscCall(ChooseRows(storage, open, own, worker, &count));
    PetscCall(Allocate(panels, w, count, &panels->arenas[thread], panel));
    PetscCall(PetscArraycpy(panel->index, panels->inverse ? open->index : worker->kept, count));
  }
  for (PetscInt r = 1; r <= head; r++) {
    for (PetscInt c = 0; c < w; c++) G[0][c] = c >= r ? 0.0 : s ? A[c][r] : A[r][c];
    largest = PetscMax(largest, StoreRow(G[0], panels->single, w, r - 1, panel));
  }
  for (PetscInt p = 0; p < panel->count; p++) {
    const ptrdiff_t r     = open->slot[panel->index[p]];
    const PetscReal found = StoreRow(open->values + r * open->stride, panels->single, w, head + p, panel);

    largest          = PetscMax(largest, found);
    panel->weight[p] = (float)PetscMin(worker->weight[r], FLT_MAX);
  }
  if (storage != crout->result) PetscFunctionReturn(PETSC_SUCCESS);
  worker->diagnosis.largest_entry = PetscMax(worker->diagnosis.largest_entry, largest);
  worker->entries += (PetscReal)w * ((PetscReal)panel->count + 0.5 * (PetscReal)head);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A supernode from `limit` on is another thread's business, or nobody's yet. */
static void Wait(const BlockCrout *crout, const Side *side, PetscInt J, PetscInt limit)
{
  const PetscInt K = side->next[J] < side->panel[J].count ? crout->owner[side->panel[J].index[side->next[J]]] : limit;

  if (K >= limit) return;
  side->link[J]    = side->waiting[K];
  side->waiting[K] = J;
}

static PetscErrorCode Finish(const BlockCrout *crout, PetscInt K, PetscInt limit, int thread)
{
  PetscFunctionBeginHot;
  PetscCall(crout->finish(crout, K, thread));
  for (int s = 0; s < crout->sides && !crout->workers[thread].diagnosis.failure; s++) {
    const Side *side = &crout->side[s];

    for (PetscInt J = side->waiting[K], following; J >= 0; J = following) {
      following     = side->link[J];
      side->next[J] = Skip(side, J, crout->supernodes->offset[K + 1]);
      Wait(crout, side, J, limit);
    }
    Wait(crout, side, K, limit);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EliminatePart(void *context, int thread)
{
  const BlockCrout *crout  = context;
  const PetscInt   *part   = crout->supernodes->part;
  Worker           *worker = &crout->workers[thread];

  PetscFunctionBegin;
  for (PetscInt K = part[thread]; K < part[thread + 1] && !worker->diagnosis.failure; K++) {
    PetscCall(FormShare(crout, K, 0, 1, worker));
    PetscCall(Finish(crout, K, part[thread + 1], thread));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockCroutEliminate(BlockCrout *crout, Diagnosis *diagnosis)
{
  const Supernodes *supernodes = crout->supernodes;
  const PetscInt    separators = supernodes->part[supernodes->threads];
  PetscBool         failed     = PETSC_FALSE;
  PetscReal         entries    = 0.0;

  PetscFunctionBegin;
  PetscCall(ThreadsRun(supernodes->threads, EliminatePart, crout));
  for (int thread = 0; thread < supernodes->threads; thread++)
    failed = Truth(failed || crout->workers[thread].diagnosis.failure);
  for (PetscInt J = 0; J < separators; J++)
    for (int s = 0; s < crout->sides; s++) Wait(crout, &crout->side[s], J, supernodes->count);
  for (PetscInt K = separators; K < supernodes->count && !failed && !crout->workers->diagnosis.failure; K++) {
    for (PetscInt i = supernodes->offset[K]; i < supernodes->offset[K + 1]; i++)
      PetscCall(ProgressAtRow(i, supernodes->offset[supernodes->count]));
    PetscCall(FormTogether(crout, K));
    PetscCall(Finish(crout, K, supernodes->count, 0));
  }
  for (int thread = 0; thread < supernodes->threads; thread++) {
    DiagnosisMerge(diagnosis, &crout->workers[thread].diagnosis);
    entries += crout->workers[thread].entries;
  }
  diagnosis->largest_entry = PetscMax(diagnosis->largest_entry, 0.0);
  diagnosis->inverse_pivot = PetscMax(diagnosis->inverse_pivot, 0.0);
  diagnosis->entries += entries + (PetscReal)supernodes->offset[supernodes->count];
  crout->result->panels->entries = crout->sides == 1 ? 2.0 * entries : entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockCroutCreate(const Csr *B, BlockCrout *crout)
{
  const Panels  *panels = crout->triangles.panels;
  const PetscInt n      = B->m;

  PetscFunctionBegin;
  crout->supernodes    = &panels->supernodes;
  crout->sides         = panels->side[0] == panels->side[1] ? 1 : 2;
  const PetscInt count = crout->supernodes->count, *offset = crout->supernodes->offset;
  PetscCall(PetscMalloc3(n, &crout->owner, n, &crout->pivots, n, &crout->size));
  PetscCall(PermutationCreateIdentity(n, &crout->columns));
  if (crout->order) PetscCall(PermutationCreateInverse(n, crout->order, &crout->position));
  for (PetscInt K = 0; K < count; K++)
    for (PetscInt i = offset[K]; i < offset[K + 1]; i++) crout->owner[i] = K;
  IN_THREADS(crout->supernodes->threads)
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal largest = CsrRowMax(B, i);

    crout->size[Permuted(crout->position, i)] = largest > 0.0 ? largest : 1.0;
  }
  crout->side[crout->sides - 1].matrix = CsrBorrow(B);
  if (crout->sides == 2) PetscCall(CsrTranspose(B, &crout->side[0].matrix));
  PetscCall(PetscCalloc1(crout->supernodes->threads, &crout->workers));
  for (int s = 0; s < crout->sides; s++) {
    Side *side = &crout->side[s];

    side->panel = panels->side[s];
    PetscCall(PetscCalloc3(count, &side->next, count, &side->link, count, &side->waiting));
    for (PetscInt K = 0; K < count; K++) side->waiting[K] = -1;
  }
  for (Worker *worker = crout->workers; worker < crout->workers + crout->supernodes->threads; worker++) {
    worker->diagnosis = DiagnosisEmpty();
    PetscCall(PetscMalloc3(n + 1, &worker->kept, n, &worker->weight, n, &worker->scratch));
    for (int s = 0; s < crout->sides; s++) PetscCall(OpenPanelCreate(n, &worker->open[s]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockCroutDestroy(BlockCrout *crout)
{
  PetscFunctionBegin;
  for (Worker *worker = crout->workers; worker < crout->workers + crout->supernodes->threads; worker++) {
    PetscCall(PetscFree3(worker->kept, worker->weight, worker->scratch));
    for (int s = 0; s < crout->sides; s++) PetscCall(OpenPanelDestroy(&worker->open[s]));
  }
  for (Side *side = crout->side; side < crout->side + crout->sides; side++) {
    PetscCall(CsrDestroy(&side->matrix));
    PetscCall(PetscFree3(side->next, side->link, side->waiting));
  }
  PetscCall(PetscFree3(crout->owner, crout->pivots, crout->size));
  PetscCall(PetscFree(crout->columns));
  PetscCall(PetscFree(crout->position));
  PetscCall(PetscFree(crout->workers));
  PetscFunctionReturn(PETSC_SUCCESS);
}
