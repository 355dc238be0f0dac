/* Factors M = (I + L)(D + U) made of dense blocks. */
#include "factors/block_triangles.h"
#include "dense/block.h"
#include <float.h>

typedef struct {
  Partition    partition;
  BlockRows    L, U;
  PetscScalar *work; /* room for the largest block */
} BlockLu;

PetscErrorCode BlockRowsCreate(PetscInt rows, size_t values, BlockRows *A)
{
  PetscFunctionBegin;
  *A = (BlockRows){.value_capacity = values};
  PetscCall(ArrayCreate(values, &A->values));
  PetscCall(PetscCalloc2(rows + 1, &A->at, rows + 1, &A->start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockRowsAppend(BlockRows *A, PetscInt i, PetscInt blocks, size_t values)
{
  PetscFunctionBegin;
  PetscCheck(blocks <= PETSC_INT_MAX - A->start[i], PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The factors have more blocks than PetscInt can count: drop more, or use more ranks or 64-bit indices");
  A->start[i + 1] = A->start[i] + blocks;
  A->at[i + 1]    = A->at[i] + values;
  if ((size_t)A->start[i + 1] >= A->block_capacity) {
    A->block_capacity = (size_t)A->start[i + 1] / 2 * 3 + 64;
    PetscCall(ArrayResize(A->block_capacity, &A->col));
  }
  if (A->at[i + 1] >= A->value_capacity) {
    A->value_capacity = A->at[i + 1] / 2 * 3 + 64;
    PetscCall(ArrayResize(A->value_capacity, &A->values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockRowsDestroy(BlockRows *A)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(A->at, A->start));
  PetscCall(PetscFree(A->col));
  PetscCall(PetscFree(A->values));
  PetscCall(PetscFree(A->single));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* L has a unit diagonal, beside which tiny entries are negligible. */
static PetscBool SuitSingle(const BlockRows *L, const BlockRows *U, PetscInt rows)
{
  for (PetscInt i = 0; i < rows; i++)
    if (!DenseSuitsSingle(U->at[i + 1] - U->at[i], U->values + U->at[i])) return PETSC_FALSE;
  return Truth(DenseLargest(L->at[rows], L->values) < FLT_MAX);
}

static PetscErrorCode BlockRowsFinish(BlockRows *A, PetscInt rows, PetscBool single)
{
  const size_t count = A->at[rows];

  PetscFunctionBegin;
  PetscCall(ArrayResize(A->start[rows], &A->col));
  PetscCall(ArrayResize(count, &A->values));
  if (!single) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrayCreate(count, &A->single));
  for (size_t p = 0; p < count; p++)
    A->single[p] = (SingleScalar)(PetscAbsScalar(A->values[p]) < FLT_MIN ? 0.0 : A->values[p]);
  PetscCall(PetscFree(A->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What is fixed when a sweep is compiled. */
typedef struct {
  PetscBool single, uniform; /* the precision; whether all blocks have one size */
} Layout;

enum {
  LINE  = 64,  /* bytes */
  AHEAD = 2048 /* bytes by which fetching runs ahead of a sweep */
};

static ALWAYS_INLINE PetscScalar Value(const BlockRows *A, Layout layout, ptrdiff_t p)
{
  return layout.single ? (PetscScalar)A->single[p] : A->values[p];
}

/* Of the `count` values from p, in a sweep that runs in `direction`. The address may lie outside the array. */
static ALWAYS_INLINE void FetchAhead(const BlockRows *A, Layout layout, ptrdiff_t p, ptrdiff_t count,
                                     ptrdiff_t direction)
{
  const ptrdiff_t size = layout.single ? sizeof(SingleScalar) : sizeof(PetscScalar);
  const uintptr_t address =
    (layout.single ? (uintptr_t)A->single : (uintptr_t)A->values) + (uintptr_t)(p * size + direction * AHEAD);

  for (ptrdiff_t byte = 0; byte < count * size; byte += LINE)
    __builtin_prefetch((const void *)(address + byte)); /* NOLINT(performance-no-int-to-ptr) */
}

/* y += sign * (the m by n block at p) x. A small block's product is a chain of its own, so that several blocks overlap
   in time. */
static ALWAYS_INLINE void AddProduct(const BlockRows *A, Layout layout, ptrdiff_t p, ptrdiff_t m, ptrdiff_t n,
                                     PetscReal sign, const PetscScalar *restrict x, PetscScalar *restrict y)
{
  if (m > SMALL_BLOCK) {
    for (ptrdiff_t j = 0; j < n; j++)
      for (ptrdiff_t i = 0; i < m; i++) y[i] += Value(A, layout, p + j * m + i) * (sign * x[j]);
    return;
  }
  PetscScalar sum[SMALL_BLOCK];

  for (ptrdiff_t i = 0; i < m; i++) sum[i] = Value(A, layout, p + i) * x[0];
  for (ptrdiff_t j = 1; j < n; j++)
    for (ptrdiff_t i = 0; i < m; i++) sum[i] += Value(A, layout, p + j * m + i) * x[j];
  for (ptrdiff_t i = 0; i < m; i++) y[i] += sign * sum[i];
}

/* Block row i, of height m, of the solve with I + L or with D + U. The block that waits for the row before comes
   last. */
static ALWAYS_INLINE void SolveRow(const BlockLu *lu, Layout layout, PetscBool upper, ptrdiff_t i, ptrdiff_t m,
                                   PetscScalar *x)
{
  const BlockRows *A      = upper ? &lu->U : &lu->L;
  const PetscInt  *offset = lu->partition.offset;
  const ptrdiff_t  step = upper ? -1 : 1, end = upper ? A->start[i] : A->start[i + 1];
  ptrdiff_t        p = (ptrdiff_t)A->at[upper ? i + 1 : i];
  PetscScalar      registers[SMALL_BLOCK], *sum = m > SMALL_BLOCK ? lu->work : registers, *own = x + offset[i];

  for (ptrdiff_t r = 0; r < m; r++) sum[r] = own[r];
  for (ptrdiff_t q = upper ? A->start[i + 1] - 1 : A->start[i]; q != end; q += step) {
    const ptrdiff_t j = A->col[q], first = layout.uniform ? j * m : offset[j],
                    n = layout.uniform ? m : offset[j + 1] - first;

    if (upper) p -= m * n;
    if (m <= SMALL_BLOCK) FetchAhead(A, layout, p, m * n, step);
    AddProduct(A, layout, p, m, n, -1.0, x + first, sum);
    if (!upper) p += m * n;
  }
  for (ptrdiff_t r = 0; r < m; r++) own[r] = upper ? 0.0 : sum[r];
  if (!upper) return;
  if (m <= SMALL_BLOCK) FetchAhead(A, layout, p - m * m, m * m, step);
  AddProduct(A, layout, p - m * m, m, m, 1.0, sum, own);
}

static ALWAYS_INLINE void SweepIn(const BlockLu *lu, Layout layout, PetscBool upper, PetscScalar *x)
{
  const ptrdiff_t count = lu->partition.count;

  for (ptrdiff_t k = 0; k < count; k++) {
    const ptrdiff_t i = upper ? count - 1 - k : k;

    WITH_BLOCK_SIZE(m, BlockSize(&lu->partition, (PetscInt)i), SolveRow(lu, layout, upper, i, m, x))
  }
}

static ALWAYS_INLINE void SweepAny(const BlockLu *lu, PetscBool upper, PetscScalar *x)
{
  const PetscBool uniform = Truth(lu->partition.smallest == lu->partition.largest);

  if (lu->U.single && uniform) SweepIn(lu, (Layout){PETSC_TRUE, PETSC_TRUE}, upper, x);
  else if (lu->U.single) SweepIn(lu, (Layout){PETSC_TRUE, PETSC_FALSE}, upper, x);
  else if (uniform) SweepIn(lu, (Layout){PETSC_FALSE, PETSC_TRUE}, upper, x);
  else SweepIn(lu, (Layout){PETSC_FALSE, PETSC_FALSE}, upper, x);
}

TARGET_FMA static void SweepFma(const BlockLu *lu, PetscBool upper, PetscScalar *x)
{
  if (upper) SweepAny(lu, PETSC_TRUE, x);
  else SweepAny(lu, PETSC_FALSE, x);
}

/* x = (D + U)^-1 x or x = (I + L)^-1 x */
static void Sweep(const BlockLu *lu, PetscBool upper, PetscScalar *x)
{
  if (HasFma()) SweepFma(lu, upper, x);
  else SweepIn(lu, (Layout){Truth(lu->U.single != NULL), PETSC_FALSE}, upper, x);
}

/* Block row i of the solve with (D + U)^T or (I + L)^T: its unknowns are final, and are taken out of the equations that
   remain. */
static ALWAYS_INLINE void SolveRowTranspose(const BlockLu *lu, PetscBool upper, PetscInt i, ptrdiff_t m, PetscScalar *x)
{
  const BlockRows *A          = upper ? &lu->U : &lu->L;
  const Layout     layout     = {Truth(A->single != NULL), PETSC_FALSE};
  const PetscInt  *offset     = lu->partition.offset;
  PetscScalar *restrict known = lu->work;
  ptrdiff_t p                 = (ptrdiff_t)A->at[i];

  for (ptrdiff_t r = 0; r < m; r++) known[r] = x[offset[i] + r];
  for (PetscInt q = A->start[i]; q < A->start[i + 1]; q++) {
    const PetscInt j = A->col[q];

    for (PetscInt c = offset[j]; c < offset[j + 1]; c++, p += m) {
      PetscScalar sum = 0.0;

      for (ptrdiff_t r = 0; r < m; r++) sum += Value(A, layout, p + r) * known[r];
      x[c] = j == i ? sum : x[c] - sum;
    }
    for (ptrdiff_t r = 0; r < m && j == i; r++) known[r] = x[offset[i] + r];
  }
}

static void SweepTranspose(const BlockLu *lu, PetscBool upper, PetscScalar *x)
{
  for (PetscInt k = 0; k < lu->partition.count; k++) {
    const PetscInt i = upper ? k : lu->partition.count - 1 - k;

    WITH_BLOCK_SIZE(m, BlockSize(&lu->partition, i), SolveRowTranspose(lu, upper, i, m, x))
  }
}

/* Leaves in the upper triangle of R the Cholesky factor of D_i^-1 = R^H R, if that block is Hermitian and positive
   definite. */
static PetscBool FactorPivot(const BlockLu *lu, PetscInt i, ptrdiff_t m, PetscScalar *R)
{
  const Layout layout = {Truth(lu->U.single != NULL), PETSC_FALSE};

  for (ptrdiff_t p = 0; p < m * m; p++) R[p] = Value(&lu->U, layout, (ptrdiff_t)lu->U.at[i] + p);
  /* Relative: what storage in single precision, and what cancellation, may leave. */
  const PetscReal asymmetry = 1e-5, singular = 1e-12;
  const PetscReal tolerance = asymmetry * DenseLargest((size_t)(m * m), R);

  for (ptrdiff_t j = 0; j < m; j++) {
    for (ptrdiff_t r = 0; r <= j; r++) {
      PetscScalar sum = R[j * m + r];

      if (PetscAbsScalar(sum - PetscConj(R[r * m + j])) > tolerance) return PETSC_FALSE;
      for (ptrdiff_t k = 0; k < r; k++) sum -= PetscConj(R[r * m + k]) * R[j * m + k];
      if (r == j && PetscRealPart(sum) <= singular * PetscAbsScalar(R[j * m + j])) return PETSC_FALSE;
      R[j * m + r] = r == j ? PetscSqrtReal(PetscRealPart(sum)) : sum / R[r * m + r];
    }
  }
  return PETSC_TRUE;
}

/* x = R x, or R^-1 x. The halves are R (I + L)^-1 and (D + U)^-1 R^-1, with R = I for a block that has no such
   factor. */
static void SharePivots(const BlockLu *lu, PetscBool inverse, PetscScalar *x)
{
  PetscScalar *R = lu->work;

  for (PetscInt i = 0; i < lu->partition.count; i++) {
    const ptrdiff_t m   = BlockSize(&lu->partition, i);
    PetscScalar    *own = x + lu->partition.offset[i];

    if (!FactorPivot(lu, i, m, R)) continue;
    for (ptrdiff_t k = 0; k < m; k++) {
      const ptrdiff_t r   = inverse ? m - 1 - k : k;
      PetscScalar     sum = 0.0;

      for (ptrdiff_t j = r + 1; j < m; j++) sum += R[j * m + r] * own[j];
      own[r] = inverse ? (own[r] - sum) / R[r * m + r] : R[r * m + r] * own[r] + sum;
    }
  }
}

static PetscErrorCode BlockLuApply(Factors *factors, ApplyMode mode, const PetscScalar *b, PetscScalar *x)
{
  const BlockLu       *lu    = factors->data;
  const PetscLogDouble lower = (PetscLogDouble)lu->L.at[lu->partition.count],
                       upper = (PetscLogDouble)lu->U.at[lu->partition.count];

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(x, b, factors->n));
  if (mode == APPLY_TRANSPOSE) {
    SweepTranspose(lu, PETSC_TRUE, x);
    SweepTranspose(lu, PETSC_FALSE, x);
  } else {
    if (mode != APPLY_RIGHT) Sweep(lu, PETSC_FALSE, x);
    if (mode != APPLY_WHOLE) SharePivots(lu, Truth(mode == APPLY_RIGHT), x);
    if (mode != APPLY_LEFT) Sweep(lu, PETSC_TRUE, x);
  }
  PetscCall(PetscLogFlops(2.0 * ((mode == APPLY_RIGHT ? 0.0 : lower) + (mode == APPLY_LEFT ? 0.0 : upper))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockLuView(Factors *factors, PetscViewer viewer)
{
  const BlockLu *lu    = factors->data;
  const PetscInt count = lu->partition.count;

  PetscFunctionBegin;
  PetscCall(PartitionView(&lu->partition, viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "L: %" PetscInt_FMT " blocks, U: %" PetscInt_FMT " blocks, %s precision\n",
                                   lu->L.start[count], lu->U.start[count] - count, lu->U.single ? "single" : "double"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockLuDestroy(Factors *factors)
{
  BlockLu *lu = factors->data;

  PetscFunctionBegin;
  PetscCall(PartitionDestroy(&lu->partition));
  PetscCall(BlockRowsDestroy(&lu->L));
  PetscCall(BlockRowsDestroy(&lu->U));
  PetscCall(PetscFree(lu->work));
  PetscCall(PetscFree(factors->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockLuCreate(Partition *partition, BlockRows *L, BlockRows *U, RobustPCPrecision precision,
                             Factors **factors)
{
  static const FactorsOps ops = {
    .apply = BlockLuApply, .view = BlockLuView, .destroy = BlockLuDestroy, .has_halves = PETSC_TRUE};
  const PetscInt  count  = partition->count;
  const PetscBool single = Truth(precision == ROBUSTPC_PRECISION_SINGLE && SuitSingle(L, U, count));
  BlockLu        *lu;

  PetscFunctionBegin;
  PetscCall(BlockRowsFinish(L, count, single));
  PetscCall(BlockRowsFinish(U, count, single));
  PetscCall(PetscNew(&lu));
  *lu        = (BlockLu){*partition, *L, *U, NULL};
  *partition = (Partition){0};
  *L = *U = (BlockRows){0};
  PetscCall(PetscMalloc1((size_t)lu->partition.largest * (size_t)lu->partition.largest, &lu->work));
  PetscCall(FactorsCreate(&ops, lu->partition.offset[count], lu, factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
