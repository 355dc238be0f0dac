/* ILUTP (Saad 10.4; Chow 5.2). Row i of B is eliminated against the rows of U above it, from left to right, in a dense
   work row. Columns keep their numbers in B until the end; column j is the position[j]-th in the pivot order. */
#include "methods/ilutp/ilutp.h"
#include "dense/block.h"
#include "factors/ldu.h"
#include "methods/ilutp/fill_pattern.h"
#include "levels/refactor.h"
#include "sparse/accumulator.h"
#include "sparse/permutation.h"
#include "sparse/queue.h"
#include "sparse/largest.h"
#include "base/progress.h"
#include "methods/supernodal/supernodal.h"

typedef struct {
  const Csr             *B;
  const Controls        *controls;
  const IlutpParameters *parameters;
  PetscInt               levels;
  /* The pivots; later rows of U and their diagonals are those of the Schur complement. */
  PetscInt steps;

  Csr          L, U; /* U is divided by the pivots */
  PetscScalar *pivots, *row_sums;
  /* Of row k: its size over its pivot's, by which an entry to be eliminated with it is judged. */
  PetscReal *weights;
  PetscInt  *columns, *position; /* NULL without pivoting */
  PetscInt  *u_level, u_level_capacity;

  /* The row at hand: */
  Accumulator  row;
  PetscInt     earlier;  /* the pivots before it */
  PetscInt     limit[2]; /* of its entries in L and in U; -1 for none */
  PetscInt    *level;    /* by column; no_level if there is no entry */
  PetscInt    *original; /* by column, the last row in which B has an entry */
  Queue        pending;  /* positions left of the diagonal that are still to be eliminated */
  PetscInt    *kept;
  PetscScalar *multipliers; /* by position */
  PetscReal   *scratch;
} Ilutp;

static const PetscInt no_level = PETSC_INT_MAX;
/* An update below this share of the drop threshold is not formed. A larger share saves more time, but the sum of such
   updates is lost. */
static const PetscReal negligible = 0.15;
/* A row may collect ROOM_FACTOR lfil + ROOM_MARGIN multipliers before the bar rises; less room is faster, and drops
   some that would stay. */
enum {
  ROOM_FACTOR = 3,
  ROOM_MARGIN = 8
};
/* Each time the bar rises at least this much, so that it does so only a few times in a row. */
static const PetscReal bar_growth = 16.0;

static ALWAYS_INLINE void Enqueue(Ilutp *ilu, PetscInt j)
{
  const PetscInt k = Permuted(ilu->position, j);

  if (k < ilu->earlier) QueuePush(&ilu->pending, k);
}

static void LoadRow(Ilutp *ilu, PetscInt i)
{
  ilu->earlier = PetscMin(i, ilu->steps);
  AccumulatorAddRow(&ilu->row, 1.0, ilu->B, i);
  AccumulatorAdd(&ilu->row, Permuted(ilu->columns, i), 0.0);
  for (PetscInt p = 0; p < ilu->row.count; p++) {
    const PetscInt j = ilu->row.index[p];

    ilu->original[j] = i;
    if (ilu->level) ilu->level[j] = 0;
    Enqueue(ilu, j);
  }
}

static void SetLimits(Ilutp *ilu, PetscInt i)
{
  const PetscInt lfil = PetscMin(ilu->controls->lfil, ilu->B->m);

  ilu->limit[0] = ilu->limit[1] = lfil;
  for (PetscInt p = ilu->B->start[i]; ilu->parameters->extra_fill && lfil >= 0 && p < ilu->B->start[i + 1]; p++) {
    const PetscInt k = Permuted(ilu->position, ilu->B->col[p]);

    if (k != i && ilu->limit[k >= ilu->earlier] < ilu->B->m) ilu->limit[k >= ilu->earlier]++;
  }
  /* For both sides of the diagonal. */
  if (i >= ilu->steps && lfil > 0) ilu->limit[1] += PetscMin(lfil, ilu->B->m - ilu->limit[1]);
}

/* An entry of level a, eliminated with one of level b, makes fill of level a + b + 1. */
static inline void UpdateLevels(Ilutp *ilu, PetscInt k, PetscInt length, PetscInt level)
{
  if (level >= ilu->levels) return;
  for (PetscInt p = ilu->U.start[k], end = p + length; p < end; p++) {
    const PetscInt j = ilu->U.col[p];

    if (ilu->u_level[p] >= ilu->levels - level) continue;
    if (ilu->level[j] == no_level) Enqueue(ilu, j);
    ilu->level[j] = PetscMin(ilu->level[j], level + ilu->u_level[p] + 1);
  }
}

/* Subtracts from row i the multiple of row k that cancels its entry in column j. Most updates are products of two small
   numbers, far below the threshold; as rows of U are in falling order of size, those are never formed. */
static ALWAYS_INLINE void Eliminate(Ilutp *ilu, PetscInt i, PetscInt k, PetscInt j, PetscReal threshold)
{
  const PetscScalar entry  = ilu->row.value[j];
  const PetscInt    before = ilu->row.count, diagonal = Permuted(ilu->columns, i), first = ilu->U.start[k];
  const PetscReal   least =
    threshold > 0.0 && !ilu->parameters->published ? negligible * threshold / PetscAbsScalar(entry) : 0.0;
  PetscInt length = 0;

  if (ilu->parameters->diagonal_only) ilu->row.value[diagonal] -= entry * CsrEntry(&ilu->U, k, diagonal);
  else
    length =
      AccumulatorAXPYDownTo(&ilu->row, -entry, CsrRowLength(&ilu->U, k), ilu->U.col + first, ilu->U.val + first, least);
  if (ilu->level) UpdateLevels(ilu, k, length, ilu->level[j]);
  else
    for (PetscInt p = before; p < ilu->row.count; p++) Enqueue(ilu, ilu->row.index[p]);
}

/* Lists the multipliers of row i in `kept` and returns their number. Each elimination can bring more, so the work is
   bounded too: once there are several times more than can stay, fill must beat a bar, which starts at the least that
   would stay and rises each time. */
static PetscInt EliminateLowerPart(Ilutp *ilu, PetscInt i, PetscReal threshold)
{
  const PetscInt lfil  = ilu->limit[0];
  const PetscInt room  = lfil < 0 || lfil >= ilu->B->m / (ROOM_FACTOR + 1) || ilu->parameters->published
                           ? PETSC_INT_MAX
                           : ROOM_FACTOR * lfil + ROOM_MARGIN;
  PetscInt       count = 0;
  PetscReal      bar   = 0.0;

  for (PetscInt k = QueuePop(&ilu->pending); k >= 0; k = QueuePop(&ilu->pending)) {
    const PetscInt j = Permuted(ilu->columns, k);

    if (PetscAbsScalar(ilu->row.value[j]) * ilu->weights[k] < threshold) continue;
    ilu->multipliers[k] = ilu->row.value[j] / ilu->pivots[k];
    if (PetscAbsScalar(ilu->multipliers[k]) < bar && ilu->original[j] != i) continue;
    Eliminate(ilu, i, k, j, threshold);
    ilu->kept[count++] = k;
    if (count < room) continue;
    PetscReal least = PETSC_MAX_REAL;
    count           = KeepLargest(count, PetscMax(lfil, 1), ilu->kept, ilu->multipliers, ilu->scratch);
    for (PetscInt p = 0; p < count; p++) least = PetscMin(least, PetscAbsScalar(ilu->multipliers[ilu->kept[p]]));
    bar = PetscMax(least, bar_growth * PetscMin(bar, PETSC_MAX_REAL / bar_growth)) +
          PETSC_MACHINE_EPSILON * PETSC_MACHINE_EPSILON;
  }
  return KeepLargest(count, lfil, ilu->kept, ilu->multipliers, ilu->scratch);
}

/* Exchanges the diagonal column with that of the largest entry to its right, if that is enough larger. */
static void ChoosePivot(Ilutp *ilu, PetscInt i)
{
  const PetscInt block = ilu->parameters->pivot_block, diagonal = ilu->columns[i];
  const PetscInt end     = block > 0 && block < ilu->steps - i + i % block ? i - i % block + block : ilu->steps;
  PetscInt       best    = diagonal;
  PetscReal      largest = 0.0;

  for (PetscInt p = 0; p < ilu->row.count; p++) {
    const PetscInt  j    = ilu->row.index[p];
    const PetscReal size = PetscAbsScalar(ilu->row.value[j]);

    if (size <= largest || ilu->position[j] <= i || ilu->position[j] >= end ||
        (ilu->level && ilu->level[j] == no_level))
      continue;
    largest = size;
    best    = j;
  }
  if (ilu->parameters->permtol * largest <= PetscAbsScalar(ilu->row.value[diagonal])) return;
  ilu->columns[ilu->position[best]] = diagonal;
  ilu->position[diagonal]           = ilu->position[best];
  ilu->columns[i]                   = best;
  ilu->position[best]               = i;
}

/* Lists the columns of row i of U in `kept` and returns their number. The largest come first, or without a threshold
   the nearest, for the sake of the solves. */
static PetscInt SelectUpperPart(Ilutp *ilu, PetscInt i, PetscReal threshold)
{
  PetscInt *kept = ilu->kept, count = 0, nearest = 0;

  for (PetscInt p = 0; p < ilu->row.count; p++) {
    const PetscInt j = ilu->row.index[p], k = Permuted(ilu->position, j);

    kept[count] = j;
    count += (k >= ilu->earlier) & (k != i) & !(PetscAbsScalar(ilu->row.value[j]) < threshold) &
             (!ilu->level || ilu->level[j] != no_level);
  }
  count = KeepLargest(count, ilu->limit[1], kept, ilu->row.value, ilu->scratch);
  if (threshold > 0.0) {
    SortByOctave(count, kept, ilu->row.value, threshold, kept + count);
    return count;
  }
  for (PetscInt p = 1; p < count; p++) nearest = kept[p] < kept[nearest] ? p : nearest;
  const PetscInt first = kept[0];
  kept[0]              = kept[nearest];
  kept[nearest]        = first;
  return count;
}

static PetscErrorCode AppendRow(Csr *A, PetscInt i, PetscInt count, const PetscInt *index, const PetscScalar *value)
{
  PetscFunctionBegin;
  PetscCall(CsrReserve(A, count));
  for (PetscInt p = 0; p < count; p++) CsrAppend(A, index[p], value[index[p]]);
  CsrEndRow(A, i);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepLevels(Ilutp *ilu, PetscInt i)
{
  PetscFunctionBegin;
  if (ilu->u_level_capacity < ilu->U.capacity) PetscCall(ArrayResize(ilu->U.capacity, &ilu->u_level));
  ilu->u_level_capacity = ilu->U.capacity;
  for (PetscInt p = ilu->U.start[i]; p < ilu->U.count; p++) ilu->u_level[p] = ilu->level[ilu->U.col[p]];
  for (PetscInt p = 0; p < ilu->row.count; p++) ilu->level[ilu->row.index[p]] = no_level;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum of the magnitudes in the work row that are neither on the diagonal nor in row i of L or U. */
static PetscReal DroppedMass(const Ilutp *ilu, PetscInt i)
{
  const PetscScalar *w    = ilu->row.value;
  PetscReal          mass = -PetscAbsScalar(w[Permuted(ilu->columns, i)]);

  for (PetscInt p = 0; p < ilu->row.count; p++) mass += PetscAbsScalar(w[ilu->row.index[p]]);
  for (PetscInt p = ilu->L.start[i]; p < ilu->L.count; p++)
    mass -= PetscAbsScalar(w[Permuted(ilu->columns, ilu->L.col[p])]);
  for (PetscInt p = ilu->U.start[i]; p < ilu->U.count; p++) mass -= PetscAbsScalar(w[ilu->U.col[p]]);
  return PetscMax(mass, 0.0);
}

static PetscReal RowNorm(const Csr *B, PetscInt i)
{
  const PetscReal largest = CsrRowMax(B, i);

  return largest > LEAST_DIVISOR
           ? largest * PetscSqrtReal(DenseSquaredNorm((size_t)CsrRowLength(B, i), B->val + B->start[i], 1.0 / largest))
           : largest;
}

/* Saad's rule compares multipliers themselves with droptol times the 2-norm of the row. Ours weighs them by the row
   that they multiply. */
static PetscErrorCode FactorRow(Ilutp *ilu, PetscInt i, Diagnosis *diagnosis)
{
  const PetscBool published = ilu->parameters->published;
  const PetscReal norm = published ? RowNorm(ilu->B, i) : CsrRowMax(ilu->B, i), size = norm > 0.0 ? norm : 1.0,
                  threshold = ilu->controls->droptol * size;

  PetscFunctionBegin;
  LoadRow(ilu, i);
  SetLimits(ilu, i);
  PetscCall(AppendRow(&ilu->L, i, EliminateLowerPart(ilu, i, threshold), ilu->kept, ilu->multipliers));
  if (ilu->columns && i < ilu->steps) ChoosePivot(ilu, i);
  PetscCall(AppendRow(&ilu->U, i, SelectUpperPart(ilu, i, threshold), ilu->kept, ilu->row.value));
  if (ilu->level) PetscCall(KeepLevels(ilu, i));
  const PetscInt diagonal = Permuted(ilu->columns, i);
  ilu->pivots[i]          = ilu->row.value[diagonal];
  if (ilu->parameters->compensation > 0.0)
    ilu->pivots[i] += ilu->parameters->compensation * DroppedMass(ilu, i) * Sign(ilu->pivots[i]);
  if (i < ilu->steps && PetscAbsScalar(ilu->pivots[i]) < ilu->parameters->least_pivot)
    ilu->pivots[i] = ilu->parameters->least_pivot * Sign(ilu->pivots[i]);
  if (FinishRow(ilu->B, i, diagonal, ilu->controls, ilu->parameters->relaxation, &ilu->L, &ilu->U, ilu->row_sums,
                &ilu->pivots[i], diagnosis) &&
      i < ilu->steps)
    ilu->weights[i] = (published ? 1.0 : size) / PetscAbsScalar(ilu->pivots[i]);
  AccumulatorClear(&ilu->row);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IlutpCreate(const Csr *B, const Controls *controls, const IlutpParameters *parameters, Ilutp *ilu)
{
  const PetscInt   n = B->m;
  const PetscInt64 guess =
    PetscMin(3 * (PetscInt64)B->count, (PetscInt64)(controls->lfil < 0 ? n : controls->lfil) * n);

  PetscFunctionBegin;
  *ilu = (Ilutp){.B          = B,
                 .controls   = controls,
                 .parameters = parameters,
                 .levels     = parameters->diagonal_only ? 0 : parameters->levels,
                 .steps      = n - controls->kept};
  PetscCall(CsrCreate(n, n, guess, &ilu->L));
  PetscCall(CsrCreate(n, n, guess, &ilu->U));
  PetscCall(PetscMalloc1(n, &ilu->pivots));
  PetscCall(PetscMalloc6(n, &ilu->row_sums, n, &ilu->weights, n, &ilu->original, 2 * (size_t)n + 1, &ilu->kept, n,
                         &ilu->multipliers, n, &ilu->scratch));
  PetscCall(AccumulatorCreate(n, &ilu->row));
  PetscCall(QueueCreate(n, &ilu->pending));
  for (PetscInt j = 0; j < n; j++) ilu->original[j] = -1;
  if (parameters->permtol > 0.0) {
    PetscCall(PermutationCreateIdentity(n, &ilu->columns));
    PetscCall(PermutationCreateIdentity(n, &ilu->position));
  }
  if (ilu->levels >= 0) PetscCall(PetscMalloc1(n, &ilu->level));
  for (PetscInt j = 0; ilu->level && j < n; j++) ilu->level[j] = no_level;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IlutpDestroy(Ilutp *ilu)
{
  PetscFunctionBegin;
  PetscCall(CsrDestroy(&ilu->L));
  PetscCall(CsrDestroy(&ilu->U));
  PetscCall(PetscFree(ilu->pivots));
  PetscCall(PetscFree6(ilu->row_sums, ilu->weights, ilu->original, ilu->kept, ilu->multipliers, ilu->scratch));
  PetscCall(AccumulatorDestroy(&ilu->row));
  PetscCall(QueueDestroy(&ilu->pending));
  PetscCall(PetscFree(ilu->columns));
  PetscCall(PetscFree(ilu->position));
  PetscCall(PetscFree(ilu->level));
  PetscCall(PetscFree(ilu->u_level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the factors of B^T Q into those of Q^T B. */
static PetscErrorCode TransposeFactors(Ilutp *ilu, Csr *S)
{
  Csr L = CsrTake(&ilu->L), U = CsrTake(&ilu->U), St = CsrTake(S);

  PetscFunctionBegin;
  PetscCall(CsrTranspose(&U, &ilu->L));
  PetscCall(CsrDestroy(&U));
  L.n = ilu->steps;
  PetscCall(CsrTranspose(&L, &ilu->U));
  PetscCall(CsrDestroy(&L));
  if (St.m) PetscCall(CsrTranspose(&St, S));
  PetscCall(CsrDestroy(&St));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the values have no say in the pattern, finding it first is several times faster. */
static PetscBool HasFixedPattern(const Controls *controls, const IlutpParameters *parameters)
{
  return Truth(parameters->levels >= 0 && !controls->partial && controls->droptol == 0.0 && controls->lfil < 0 &&
               parameters->permtol == 0.0 && parameters->compensation == 0.0 && parameters->least_pivot == 0.0 &&
               !parameters->diagonal_only && parameters->pivoting == ROBUSTPC_PIVOTING_COLUMNS);
}

PetscErrorCode IlutpFactor(const Csr *B, const Controls *controls, const void *context, Factors **factors,
                           Diagnosis *diagnosis)
{
  const IlutpParameters *parameters = context;
  const PetscBool        by_rows    = Truth(parameters->pivoting == ROBUSTPC_PIVOTING_ROWS);
  Csr                    matrix     = CsrBorrow(B), S;
  Controls               used       = *controls;
  Ilutp                  ilu;

  PetscFunctionBegin;
  if (controls->supernodes) PetscFunctionReturn(SupernodalFactor(B, controls, parameters->permtol, factors, diagnosis));
  if (HasFixedPattern(controls, parameters)) {
    PetscCall(LevelPattern(B, parameters->levels, &ilu.L, &ilu.U));
    PetscCall(FactorOnPattern(B, controls, parameters->relaxation, &ilu.L, &ilu.U, PETSC_FALSE, factors, diagnosis));
    if (!diagnosis->failure) PetscCall(LduUseSeries(*factors, parameters->series));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (by_rows) {
    PetscCall(CsrTranspose(B, &matrix));
    used.constant = NULL;
  }
  PetscCall(IlutpCreate(&matrix, &used, parameters, &ilu));
  for (PetscInt i = 0; i < B->m && !diagnosis->failure; i++) {
    PetscCall(ProgressAtRow(i, B->m));
    PetscCall(FactorRow(&ilu, i, diagnosis));
  }
  if (!diagnosis->failure) {
    if (PermutationIsIdentity(B->m, ilu.columns)) PetscCall(PetscFree(ilu.columns));
    for (PetscInt p = 0; ilu.columns && p < ilu.U.count; p++) ilu.U.col[p] = ilu.position[ilu.U.col[p]];
    PetscCall(TakeSchurComplement(controls->kept, &ilu.U, ilu.pivots, &S));
    if (by_rows) PetscCall(TransposeFactors(&ilu, &S));
    PetscCall(LduCreate(&ilu.L, &ilu.pivots, &ilu.U, factors, diagnosis));
    (*factors)->schur = S;
    PetscCall(LduUseSeries(*factors, parameters->series));
    *(by_rows ? &(*factors)->rows : &(*factors)->columns) = ilu.columns;
    ilu.columns                                           = NULL;
  } else if (by_rows) DiagnosisRenumber(diagnosis, ilu.columns, 0);
  PetscCall(IlutpDestroy(&ilu));
  PetscCall(CsrDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IlutpRefactor(const Csr *B, const Controls *controls, const void *context, Factors **factors,
                             Diagnosis *diagnosis)
{
  return RefactorLdu(B, controls, ((const IlutpParameters *)context)->relaxation, factors, diagnosis);
}
