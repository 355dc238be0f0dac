/* Block ILU(k) and block ILUT (Chow 5.5.6): row-wise elimination in which every entry is a dense block. */
#include "factors/block_triangles.h"
#include "methods/block/blocks.h"
#include "dense/block.h"
#include "sparse/permutation.h"
#include "sparse/queue.h"
#include "sparse/largest.h"
#include "base/progress.h"

/* The block row under elimination. Its blocks lie in `values` in the order in which they came. */
typedef struct {
  PetscInt     i, height;
  PetscReal    size;   /* the mean magnitude of its entries in B, which tolerances are relative to */
  PetscInt    *blocks; /* its block columns */
  PetscInt     count;
  ptrdiff_t   *at;     /* by block column: where the block is, or -1 */
  PetscInt    *level;  /* likewise */
  PetscScalar *weight; /* likewise: its squared norm, relative to the row's size */
  PetscScalar *values;
  size_t       used, capacity;
  Queue        pending;
} BlockRow;

typedef struct {
  const Csr    *B;
  Partition     partition;
  PetscInt     *order;         /* of the rows and columns of B in the factors */
  PetscInt     *owner, *place; /* for each column of B: its block, and its place in that */
  PetscInt      levels, lfil;
  PetscReal     droptol;
  BlockRows     L, U;
  PetscInt     *upper_level; /* of each block of U, if there are levels */
  size_t        level_capacity;
  BlockRow      row;
  PetscInt     *kept; /* the block columns that are to be stored */
  PetscReal    *scratch;
  PetscScalar  *multiplier;
  PivotInverter inverter;
} Bilu;

static inline size_t Area(const Bilu *ilu, PetscInt j)
{
  return (size_t)ilu->row.height * (size_t)BlockSize(&ilu->partition, j);
}

/* Adds a zero block to the row; that may move the others. */
static inline PetscErrorCode AddBlock(Bilu *ilu, PetscInt j, PetscInt level)
{
  BlockRow    *row  = &ilu->row;
  const size_t area = Area(ilu, j);

  PetscFunctionBeginHot;
  if (PetscUnlikely(row->used + area > row->capacity)) {
    row->capacity = 2 * (row->used + area);
    PetscCall(ArrayResize(row->capacity, &row->values));
  }
  memset(row->values + row->used, 0, area * sizeof(PetscScalar));
  row->blocks[row->count++] = j;
  row->at[j]                = (ptrdiff_t)row->used;
  row->level[j]             = level;
  row->used += area;
  if (j < row->i) QueuePush(&row->pending, j);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadRow(Bilu *ilu, PetscInt i)
{
  const Csr      *B     = ilu->B;
  const PetscInt *owner = ilu->owner, *place = ilu->place, height = BlockSize(&ilu->partition, i);
  BlockRow       *row     = &ilu->row;
  PetscReal       entries = 0.0;

  PetscFunctionBeginHot;
  for (PetscInt q = 0; q < row->count; q++) row->at[row->blocks[q]] = -1;
  row->i      = i;
  row->height = height;
  row->count  = 0;
  row->used   = 0;
  PetscCall(AddBlock(ilu, i, 0));
  for (PetscInt r = 0; r < height; r++) {
    const PetscInt source = Permuted(ilu->order, ilu->partition.offset[i] + r);

    for (PetscInt p = B->start[source], end = B->start[source + 1]; p < end; p++) {
      const PetscInt c = B->col[p];

      if (row->at[owner[c]] < 0) PetscCall(AddBlock(ilu, owner[c], 0));
      row->values[row->at[owner[c]] + (ptrdiff_t)place[c] * height + r] = B->val[p];
    }
    entries += (PetscReal)CsrRowLength(B, source);
  }
  const PetscReal sum = DenseSumOfMagnitudes(row->used, row->values);
  row->size           = sum > 0.0 ? sum / entries : 1.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Completes the pattern of the row before any arithmetic, since a block may get its level only after its first
   update. */
static PetscErrorCode AddFillByLevel(Bilu *ilu)
{
  BlockRow *row = &ilu->row;

  PetscFunctionBeginHot;
  for (PetscInt k; (k = QueuePop(&row->pending)) >= 0;) {
    for (PetscInt q = ilu->U.start[k] + 1; row->level[k] < ilu->levels && q < ilu->U.start[k + 1]; q++) {
      const PetscInt j = ilu->U.col[q], level = row->level[k] + ilu->upper_level[q] + 1;

      if (row->at[j] >= 0) row->level[j] = PetscMin(row->level[j], level);
      else if (level <= ilu->levels) PetscCall(AddBlock(ilu, j, level));
    }
  }
  for (PetscInt q = 0; q < row->count; q++)
    if (row->blocks[q] < row->i) QueuePush(&row->pending, row->blocks[q]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether block j passes the drop tolerance: by the root mean square of the norms of its rows. Enters its weight. */
static inline PetscBool IsLarge(Bilu *ilu, PetscInt j)
{
  BlockRow *row = &ilu->row;

  if (ilu->droptol == 0.0 && ilu->lfil < 0) return PETSC_TRUE;
  const PetscReal weight =
    DenseSquaredNorm(Area(ilu, j), row->values + row->at[j], 1.0 / PetscMax(row->size, LEAST_DIVISOR)) / row->height;

  row->weight[j] = isfinite(weight) ? weight : PETSC_MAX_REAL;
  return Truth(!(weight < ilu->droptol * ilu->droptol));
}

/* Enters block k among the `count` that L keeps, where it may displace the lightest. A block that is refused is not
   eliminated either, which bounds the work in a row, and errs less than to use it first and drop it later (Chow
   2.4.2). */
static inline PetscBool KeepInLower(Bilu *ilu, PetscInt k, PetscInt *count)
{
  const PetscScalar *weight   = ilu->row.weight;
  PetscInt           lightest = 0;

  if (!IsLarge(ilu, k) || ilu->lfil == 0) return PETSC_FALSE;
  if (*count == ilu->lfil) {
    for (PetscInt q = 1; q < *count; q++)
      if (PetscRealPart(weight[ilu->kept[q]]) < PetscRealPart(weight[ilu->kept[lightest]])) lightest = q;
    if (PetscRealPart(weight[k]) <= PetscRealPart(weight[ilu->kept[lightest]])) return PETSC_FALSE;
    --*count;
    memmove(ilu->kept + lightest, ilu->kept + lightest + 1, (size_t)(*count - lightest) * sizeof(PetscInt));
  }
  ilu->kept[(*count)++] = k;
  return PETSC_TRUE;
}

/* W_k becomes L_ik = W_k D_k^-1, and W_j -= L_ik U_kj for every j that the row has or may get. */
static PetscErrorCode Eliminate(Bilu *ilu, PetscInt k)
{
  BlockRow       *row    = &ilu->row;
  const PetscInt *offset = ilu->partition.offset, *col = ilu->U.col + ilu->U.start[k];
  const PetscInt m = row->height, width = BlockSize(&ilu->partition, k), length = ilu->U.start[k + 1] - ilu->U.start[k];
  const PetscScalar *upper = ilu->U.values + ilu->U.at[k];

  PetscFunctionBeginHot;
  DenseProduct(PETSC_FALSE, m, width, width, row->values + row->at[k], upper, ilu->multiplier);
  memcpy(row->values + row->at[k], ilu->multiplier, Area(ilu, k) * sizeof(PetscScalar));
  upper += (size_t)width * (size_t)width;
  for (PetscInt q = 1; q < length; q++) {
    const PetscInt j = col[q], n = offset[j + 1] - offset[j];

    if (row->at[j] < 0 && ilu->levels < 0) PetscCall(AddBlock(ilu, j, 0));
    if (row->at[j] >= 0) DenseProduct(PETSC_TRUE, m, width, n, ilu->multiplier, upper, row->values + row->at[j]);
    upper += (size_t)width * (size_t)n;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the first `count` of the kept blocks to a factor. */
static PetscErrorCode StoreKept(Bilu *ilu, PetscInt count, BlockRows *factor, Diagnosis *diagnosis)
{
  const BlockRow *row   = &ilu->row;
  const size_t    first = factor->at[row->i];
  size_t          area  = 0;

  PetscFunctionBeginHot;
  for (PetscInt q = 0; q < count; q++) area += Area(ilu, ilu->kept[q]);
  PetscCall(BlockRowsAppend(factor, row->i, count, area));
  PetscScalar *to = factor->values + first;
  for (PetscInt q = 0; q < count; q++) {
    const PetscInt j = ilu->kept[q];

    factor->col[factor->start[row->i] + q] = j;
    memcpy(to, row->values + row->at[j], Area(ilu, j) * sizeof(PetscScalar));
    to += Area(ilu, j);
  }
  DiagnosisTakeEntries(diagnosis, area, factor->values + first);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the diagonal block and then, ascending, the blocks that U keeps. */
static PetscErrorCode ChooseUpper(Bilu *ilu, PetscInt *count)
{
  const BlockRow *row = &ilu->row;
  PetscInt        off = 0;

  PetscFunctionBeginHot;
  for (PetscInt q = 0; q < row->count; q++)
    if (row->blocks[q] > row->i && IsLarge(ilu, row->blocks[q])) ilu->kept[++off] = row->blocks[q];
  off = KeepLargest(off, ilu->lfil, ilu->kept + 1, row->weight, ilu->scratch);
  PetscCall(PetscSortInt(off, ilu->kept + 1));
  ilu->kept[0] = row->i;
  *count       = off + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StoreLevels(Bilu *ilu, PetscInt i)
{
  PetscFunctionBeginHot;
  if (ilu->level_capacity < ilu->U.block_capacity) {
    ilu->level_capacity = ilu->U.block_capacity;
    PetscCall(ArrayResize(ilu->level_capacity, &ilu->upper_level));
  }
  for (PetscInt q = ilu->U.start[i]; q < ilu->U.start[i + 1]; q++) ilu->upper_level[q] = ilu->row.level[ilu->U.col[q]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorRow(Bilu *ilu, PetscInt i, Diagnosis *diagnosis)
{
  PetscInt count = 0;

  PetscFunctionBeginHot;
  PetscCall(LoadRow(ilu, i));
  if (ilu->levels > 0) PetscCall(AddFillByLevel(ilu));
  for (PetscInt k; (k = QueuePop(&ilu->row.pending)) >= 0;)
    if (KeepInLower(ilu, k, &count)) PetscCall(Eliminate(ilu, k));
  PetscCall(StoreKept(ilu, count, &ilu->L, diagnosis));
  PetscCall(ChooseUpper(ilu, &count));
  PetscCall(StoreKept(ilu, count, &ilu->U, diagnosis));
  if (ilu->levels > 0) PetscCall(StoreLevels(ilu, i));
  PetscCall(PivotInvert(&ilu->inverter, ilu->partition.offset[i], ilu->row.height, ilu->row.size,
                        ilu->U.values + ilu->U.at[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateWorkspace(Bilu *ilu)
{
  const PetscInt count = ilu->partition.count;
  const size_t   guess = (size_t)ilu->B->count * (ilu->levels ? 2 : 1);
  BlockRow      *row   = &ilu->row;

  PetscFunctionBegin;
  PetscCall(PartitionCreateOwners(&ilu->partition, &ilu->owner));
  ilu->order = PartitionTakeOrder(&ilu->partition);
  PetscCall(PermutationCreateInverse(ilu->B->m, ilu->order, &ilu->place));
  for (PetscInt c = 0; c < ilu->B->m; c++) ilu->place[c] -= ilu->partition.offset[ilu->owner[c]];
  PetscCall(BlockRowsCreate(count, guess, &ilu->L));
  PetscCall(BlockRowsCreate(count, guess, &ilu->U));
  PetscCall(PetscMalloc6(count, &row->weight, count, &row->at, count, &ilu->scratch, count, &row->blocks, count,
                         &row->level, count, &ilu->kept));
  PetscCall(ArrayCreate((size_t)ilu->partition.largest * (size_t)ilu->partition.largest, &ilu->multiplier));
  PetscCall(QueueCreate(count, &row->pending));
  for (PetscInt j = 0; j < count; j++) row->at[j] = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyWorkspace(Bilu *ilu)
{
  BlockRow *row = &ilu->row;

  PetscFunctionBegin;
  PetscCall(PetscFree6(row->weight, row->at, ilu->scratch, row->blocks, row->level, ilu->kept));
  PetscCall(PetscFree(row->values));
  PetscCall(QueueDestroy(&row->pending));
  PetscCall(PetscFree(ilu->owner));
  PetscCall(PetscFree(ilu->place));
  PetscCall(PetscFree(ilu->upper_level));
  PetscCall(PetscFree(ilu->multiplier));
  PetscCall(PivotInverterDestroy(&ilu->inverter));
  PetscCall(BlockRowsDestroy(&ilu->L));
  PetscCall(BlockRowsDestroy(&ilu->U));
  PetscCall(PartitionDestroy(&ilu->partition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BiluFactor(const Csr *B, const Controls *controls, const void *parameters, Factors **factors,
                          Diagnosis *diagnosis)
{
  const BiluParameters *own = parameters;
  Bilu                  ilu = {.B = B, .levels = own->levels, .lfil = controls->lfil, .droptol = controls->droptol};

  PetscFunctionBegin;
  ilu.inverter = (PivotInverter){.guard = controls->guard, .svd = own->blocking.svd, .diagnosis = diagnosis};
  PetscCall(BlocksChoose(B, controls, &own->blocking, &ilu.partition));
  if (own->reorder) PetscCall(PartitionReorder(&ilu.partition, B));
  PetscCall(CreateWorkspace(&ilu));
  diagnosis->largest_entry = diagnosis->inverse_pivot = 0.0;
  for (PetscInt i = 0; i < ilu.partition.count && !diagnosis->failure; i++) {
    PetscCall(ProgressAtRow(i, ilu.partition.count));
    PetscCall(FactorRow(&ilu, i, diagnosis));
  }
  if (!diagnosis->failure) PetscCall(BlockLuCreate(&ilu.partition, &ilu.L, &ilu.U, controls->precision, factors));
  PetscCall(FactorsTakeOrder(*factors, &ilu.order, diagnosis));
  PetscCall(DestroyWorkspace(&ilu));
  PetscFunctionReturn(PETSC_SUCCESS);
}
