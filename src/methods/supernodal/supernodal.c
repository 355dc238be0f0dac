/* Block incomplete LDU (Bollhoefer, Schenk and Verbosio), in Crout's order. Supernode K forms, from the supernodes J
   before it,

     [B_K; E] = B(K:n, K) - sum L(K:n, J) D_J U(J, K),      F = B(K, K+1:n) - sum L(K, J) D_J U(J, K+1:n),

   factors B_K = L_K D_K U_K densely, and keeps those rows of E U_K^-1 D_K^-1 and columns of D_K^-1 L_K^-1 F whose
   weight exceeds droptol. L and U^T are mirror images, and one serves as both if B is symmetric. Threads take the parts
   of a dissection, and then share the sums of each supernode of the separators. */
#include "methods/supernodal/supernodal.h"
#include "base/progress.h"
#include "base/threads.h"
#include "methods/supernodal/supernodes.h"
#include "methods/supernodal/update.h"
#include "sparse/largest.h"
#include <float.h>

/* An update below this share of the drop tolerance is not formed. */
static const PetscReal negligible = 0.05;
enum {
  /* Threads share the sum of a supernode that has so many terms; fewer are not worth waking them. */
  SHARED_UPDATES = 32,
  LEAST_CHUNK    = 4096 /* bytes by which the storage grows at first */
};

/* L or U^T. */
typedef struct {
  Csr       matrix; /* B^T or B: row j holds what column j starts from */
  LduPanel *panel;
  /* A finished supernode waits, in a linked list, for the one that holds the first of its indices that is still
     open. */
  PetscInt *next, *link, *waiting;
} Side;

typedef struct {
  OpenPanel  open[2];
  PetscInt  *kept, *terms;
  PetscReal *weight, *scratch;
  Diagnosis  diagnosis;
  PetscReal  entries;
  char       padding[128]; /* keeps threads off each other's cache lines */
} Worker;

typedef struct {
  const Controls   *controls;
  PetscReal         permtol;
  PetscBool         again; /* the panels are there, and keep their indices */
  Panels           *panels;
  const Supernodes *supernodes;
  int               sides;
  Side              side[2];
  PetscInt         *order, *position; /* of B's unknowns; NULL for the identity */
  PetscInt         *owner, *columns;  /* by pivot: its supernode, and the column that an exchange has put there */
  PetscScalar      *pivots;
  PetscReal        *size; /* of each row of B */
  Worker           *workers;
  PetscInt          shared; /* the supernode whose sums the threads are sharing */
} Crout;

/* Side 0 holds the diagonal block in its first rows. */
static PetscInt FirstOwnRow(const Crout *crout, int s, PetscInt K)
{
  return crout->supernodes->offset[s ? K + 1 : K];
}

static PetscErrorCode Open(const Crout *crout, int s, PetscInt K, OpenPanel *open)
{
  const PetscInt *offset = crout->supernodes->offset;
  const LduPanel *old    = &crout->side[s].panel[K];

  PetscFunctionBeginHot;
  OpenPanelRestart(open, offset[K + 1] - offset[K]);
  PetscCall(OpenPanelReserve(open, WIDEST_PANEL + old->count));
  for (PetscInt i = FirstOwnRow(crout, s, K); i < offset[K + 1]; i++) (void)OpenPanelRow(open, i);
  for (PetscInt p = 0; p < old->count; p++) (void)OpenPanelRow(open, old->index[p]);
  open->closed = crout->again;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadMatrix(const Crout *crout, int s, PetscInt K, OpenPanel *open)
{
  const PetscInt *offset = crout->supernodes->offset, first = FirstOwnRow(crout, s, K);

  PetscFunctionBeginHot;
  for (PetscInt j = offset[K]; j < offset[K + 1]; j++) {
    const SparseVector column = CsrRow(&crout->side[s].matrix, Permuted(crout->order, j));

    PetscCall(OpenPanelReserve(open, column.count));
    for (PetscInt p = 0; p < column.count; p++) {
      const PetscInt i   = Permuted(crout->position, column.index[p]);
      PetscScalar   *row = i >= first && column.value[p] != 0.0 ? OpenPanelRow(open, i) : NULL;

      if (row) row[j - offset[K]] = column.value[p];
    }
  }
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
static PetscErrorCode SubtractTerms(const Crout *crout, int s, PetscInt K, int share, int shares, OpenPanel *open)
{
  const Side     *side = &crout->side[s], *other = &crout->side[crout->sides - 1 - s];
  const PetscInt *offset = crout->supernodes->offset;
  int             turn   = 0;

  PetscFunctionBeginHot;
  for (PetscInt J = other->waiting[K]; J >= 0; J = other->link[J], turn = (turn + 1) % shares) {
    if (turn != share) continue;
    const Update update = {.rows         = &side->panel[J],
                           .columns      = &other->panel[J],
                           .pivots       = crout->pivots + offset[J],
                           .single       = crout->panels->single,
                           .width        = offset[J + 1] - offset[J],
                           .first_row    = Skip(side, J, FirstOwnRow(crout, s, K)),
                           .first_column = other->next[J],
                           .end_column   = Skip(other, J, offset[K + 1]),
                           .first        = offset[K],
                           .end          = offset[K + 1],
                           .negligible   = negligible * crout->controls->droptol};

    PetscCall(OpenPanelReserve(open, update.rows->count - update.first_row));
    UpdateSubtract(&update, open);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormShare(const Crout *crout, PetscInt K, int share, int shares, Worker *worker)
{
  PetscFunctionBeginHot;
  for (int s = 0; s < crout->sides; s++) {
    PetscCall(Open(crout, s, K, &worker->open[s]));
    if (share == s % shares) PetscCall(LoadMatrix(crout, s, K, &worker->open[s]));
    PetscCall(SubtractTerms(crout, s, K, share, shares, &worker->open[s]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormShareInThread(void *context, int thread)
{
  const Crout *crout = context;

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
static PetscErrorCode FormTogether(Crout *crout, PetscInt K)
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

/* Leaves L_K and U_K in the two triangles of A. False after a breakdown. */
static PetscBool FactorDiagonalBlock(const Crout *crout, PetscInt K, Worker *worker, Square A)
{
  const PetscInt   first = crout->supernodes->offset[K], w = SupernodeWidth(crout->supernodes, K);
  const OpenPanel *open = &worker->open[0];

  for (ptrdiff_t r = 0; r < w; r++)
    for (ptrdiff_t c = 0; c < w; c++)
      A[r][c] = open->values[crout->sides == 1 && c > r ? c * open->stride + r : r * open->stride + c];
  for (PetscInt k = 0; k < w; k++) {
    if (crout->permtol > 0.0) ExchangeColumns(A, w, k, crout->permtol, crout->columns + first);
    if (!GuardPivot(&crout->controls->guard, crout->size[first + k], first + k, &A[k][k], &worker->diagnosis))
      return PETSC_FALSE;
    const PetscScalar inverse = crout->panels->inverse_pivots[first + k] = 1.0 / (crout->pivots[first + k] = A[k][k]);
    DiagnosisTakePivot(&worker->diagnosis, PetscAbsScalar(inverse), first + k);
    for (PetscInt c = k + 1; c < w; c++) A[k][c] *= inverse;
    for (PetscInt r = k + 1; r < w; r++) {
      for (PetscInt c = k + 1; c < w; c++) A[r][c] -= A[r][k] * A[k][c];
      A[r][k] *= inverse;
    }
  }
  return PETSC_TRUE;
}

/* G = Q U_K^-1 D_K^-1 for side 0, with Q the exchanges, and L_K^-T D_K^-1 for side 1. */
static void FormDivisor(const Crout *crout, int s, PetscInt K, Square A, Square G)
{
  const PetscInt first = crout->supernodes->offset[K], w = SupernodeWidth(crout->supernodes, K);

  for (PetscInt r = 0; r < w; r++) {
    PetscScalar *row = G[s ? r : crout->columns[first + r] - first];

    for (PetscInt c = 0; c < WIDEST_PANEL; c++) row[c] = c == r ? 1.0 : 0.0;
    for (PetscInt k = r; k < w; k++) {
      for (PetscInt c = k + 1; c < w; c++) row[c] -= row[k] * (s ? A[c][k] : A[k][c]);
      row[k] *= crout->panels->inverse_pivots[first + k];
    }
  }
}

/* Lists, ascending, the unknowns whose rows stay. A weight that is no number stays, so that it is noticed. */
static PetscErrorCode ChooseRows(const Crout *crout, const OpenPanel *open, PetscInt first, Worker *worker,
                                 PetscInt *count)
{
  const PetscInt lfil  = crout->controls->lfil;
  PetscReal      least = crout->controls->droptol;

  PetscFunctionBeginHot;
  *count = 0;
  if (lfil >= 0 && open->count - first > lfil) {
    for (PetscInt r = first; r < open->count; r++)
      worker->scratch[r - first] = PetscMin(worker->weight[r], PETSC_MAX_REAL);
    least = PetscMax(least, KthLargest(open->count - first, lfil + 1, worker->scratch));
  }
  for (PetscInt r = first; r < open->count; r++) {
    worker->kept[*count] = open->index[r];
    *count += !(worker->weight[r] <= least);
  }
  PetscCall(SortIndices(*count, worker->kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Allocate(const Panels *panels, PetscInt w, PetscInt count, Arena *arena, LduPanel *panel)
{
  const size_t entries = ((size_t)count + (size_t)w - 1) * (size_t)w;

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

static PetscErrorCode FinishSide(const Crout *crout, int s, PetscInt K, Square A, int thread)
{
  const PetscInt first = crout->supernodes->offset[K], w = SupernodeWidth(crout->supernodes, K), own = s ? 0 : w;
  Worker        *worker              = &crout->workers[thread];
  OpenPanel     *open                = &worker->open[s];
  LduPanel      *panel               = &crout->side[s].panel[K];
  PetscReal      scale[WIDEST_PANEL] = {0.0}, largest = 0.0, largest_pivot = 0.0;
  PetscInt       count;
  Square         G;

  PetscFunctionBeginHot;
  for (PetscInt c = 0; c < w; c++)
    largest_pivot = PetscMax(largest_pivot, scale[c] = PetscAbsScalar(crout->pivots[first + c]));
  FormDivisor(crout, s, K, A, G);
  OpenPanelMultiply(open, own, w, G, scale, worker->weight);
  for (PetscInt r = own; r < open->count; r++) worker->weight[r] /= PetscSqrtReal(crout->size[open->index[r]]);
  if (!crout->again) {
    PetscCall(ChooseRows(crout, open, own, worker, &count));
    PetscCall(Allocate(crout->panels, w, count, &crout->panels->arenas[thread], panel));
    PetscCall(PetscArraycpy(panel->index, worker->kept, count));
  }
  for (PetscInt r = 1; r < w; r++) {
    for (PetscInt c = 0; c < w; c++) G[0][c] = c >= r ? 0.0 : s ? A[c][r] : A[r][c];
    largest = PetscMax(largest, StoreRow(G[0], crout->panels->single, w, r - 1, panel));
  }
  for (PetscInt p = 0; p < panel->count; p++) {
    const ptrdiff_t r     = open->slot[panel->index[p]];
    const PetscReal found = StoreRow(open->values + r * open->stride, crout->panels->single, w, w - 1 + p, panel);

    largest          = PetscMax(largest, found);
    panel->weight[p] = (float)PetscMin(worker->weight[r], FLT_MAX);
  }
  worker->diagnosis.largest_entry = PetscMax(worker->diagnosis.largest_entry, PetscMax(largest, largest_pivot));
  worker->entries += (PetscReal)w * ((PetscReal)panel->count + 0.5 * (PetscReal)(w - 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A supernode from `limit` on is another thread's business, or nobody's yet. */
static void Wait(const Crout *crout, const Side *side, PetscInt J, PetscInt limit)
{
  const PetscInt K = side->next[J] < side->panel[J].count ? crout->owner[side->panel[J].index[side->next[J]]] : limit;

  if (K >= limit) return;
  side->link[J]    = side->waiting[K];
  side->waiting[K] = J;
}

static PetscErrorCode Finish(const Crout *crout, PetscInt K, PetscInt limit, int thread)
{
  Square A;

  PetscFunctionBeginHot;
  if (!FactorDiagonalBlock(crout, K, &crout->workers[thread], A)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int s = 0; s < crout->sides; s++) {
    const Side *side = &crout->side[s];

    PetscCall(FinishSide(crout, s, K, A, thread));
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
  const Crout    *crout  = context;
  const PetscInt *part   = crout->supernodes->part;
  Worker         *worker = &crout->workers[thread];

  PetscFunctionBegin;
  for (PetscInt K = part[thread]; K < part[thread + 1] && !worker->diagnosis.failure; K++) {
    PetscCall(FormShare(crout, K, 0, 1, worker));
    PetscCall(Finish(crout, K, part[thread + 1], thread));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Eliminate(Crout *crout, Diagnosis *diagnosis)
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
  crout->panels->entries = crout->sides == 1 ? 2.0 * entries : entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CroutCreate(const Csr *B, const Factors *factors, Crout *crout)
{
  const PetscInt n = B->m;

  PetscFunctionBegin;
  crout->panels        = factors->data;
  crout->supernodes    = &crout->panels->supernodes;
  crout->sides         = factors->symmetric ? 1 : 2;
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

    side->panel = crout->panels->side[s];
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

static PetscErrorCode CroutDestroy(Crout *crout)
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

/* The columns of U have kept the numbers that they had before the exchanges. */
static PetscErrorCode EnterExchanges(const Crout *crout, Factors *factors)
{
  PetscInt *place;

  PetscFunctionBegin;
  if (PermutationIsIdentity(factors->n, crout->columns)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PermutationCreateInverse(factors->n, crout->columns, &place));
  for (const LduPanel *panel = crout->side[1].panel; panel < crout->side[1].panel + crout->supernodes->count; panel++)
    for (PetscInt p = 0; p < panel->count; p++) panel->index[p] = place[panel->index[p]];
  for (PetscInt k = 0; k < factors->n; k++) factors->columns[k] = factors->rows[crout->columns[k]];
  PetscCall(PetscFree(place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SupernodalFactor(const Csr *B, const Controls *controls, PetscReal permtol, Factors **factors,
                                Diagnosis *diagnosis)
{
  const PetscBool definite = Truth(controls->guard.shift_type == MAT_SHIFT_POSITIVE_DEFINITE);
  Crout           crout    = {.controls = controls, .permtol = controls->symmetric || definite ? 0.0 : permtol};
  Supernodes      supernodes;

  PetscFunctionBegin;
  PetscCall(StageBegin(RobustPC_Order));
  PetscCall(SupernodesCreate(B, controls->reorder, (int)PetscMax(controls->threads, 1), &supernodes, &crout.order));
  PetscCall(StageEnd(RobustPC_Order));
  PetscCall(
    PanelsCreate(&supernodes, controls->symmetric, Truth(controls->precision == ROBUSTPC_PRECISION_SINGLE), factors));
  PetscCall(CroutCreate(B, *factors, &crout));
  PetscCall(Eliminate(&crout, diagnosis));
  PetscCall(FactorsTakeOrder(*factors, &crout.order, diagnosis));
  if (!diagnosis->failure) PetscCall(EnterExchanges(&crout, *factors));
  PetscInt positive = 0;
  for (PetscInt i = 0; i < B->m; i++) positive += PetscRealPart(crout.panels->inverse_pivots[i]) > 0.0;
  (*factors)->indefinite = Truth(positive > 0 && positive < B->m);
  PetscCall(CroutDestroy(&crout));
  if (diagnosis->failure) PetscCall(FactorsDestroy(factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SupernodalRefactor(const Csr *B, const Controls *controls, const void *parameters, Factors **factors,
                                  Diagnosis *diagnosis)
{
  Crout crout = {.controls = controls, .again = PETSC_TRUE};

  PetscFunctionBegin;
  if (!PanelsOf(*factors) || ((*factors)->symmetric && !controls->symmetric))
    PetscFunctionReturn(FactorsDestroy(factors));
  PetscCall(CroutCreate(B, *factors, &crout));
  PetscCall(Eliminate(&crout, diagnosis));
  PetscCall(CroutDestroy(&crout));
  if (diagnosis->failure) PetscCall(FactorsDestroy(factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
