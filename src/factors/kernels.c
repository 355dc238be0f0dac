/* The loops of packed.h. Each is written once, and compiled for each precision and instruction set. */
#include "factors/packed.h"
#include "base/prefetch.h"
#include "dense/block.h"

/* The sweeps wait on memory, and the hardware does not fetch far enough ahead of streams that are read a short row at a
   time. */
enum {
  AHEAD    = 256, /* entries; fewer arrive too late, and more gain nothing */
  LONG_ROW = 16   /* a shorter row is not worth the adding up of four sums */
};

typedef struct {
  const PetscInt *start, *col;
  const void     *val;
  PetscBool       single;
} Rows;

static ALWAYS_INLINE Rows RowsOf(const Packed *A, PetscBool single)
{
  return (Rows){A->csr.start, A->csr.col, single ? (const void *)A->single : (const void *)A->csr.val, single};
}

static ALWAYS_INLINE PetscScalar Value(Rows A, ptrdiff_t p)
{
  return A.single ? (PetscScalar)((const SingleScalar *)A.val)[p] : ((const PetscScalar *)A.val)[p];
}

static ALWAYS_INLINE void Prefetch(Rows A, ptrdiff_t p)
{
  PrefetchItem(A.col, p, sizeof(PetscInt));
  PrefetchItem(A.val, p, A.single ? sizeof(SingleScalar) : sizeof(PetscScalar));
  if (!A.single) PrefetchItem(A.val, p + 8, sizeof(PetscScalar));
}

/* sum - A(i, :) x over the entries from p, in steps of 1 or -1, up to `end`. The last entry is that of the unknown
   computed last, and only its product waits for the row before. A long row is summed in four independent chains. */
static ALWAYS_INLINE PetscScalar SubtractRow(Rows A, ptrdiff_t p, ptrdiff_t end, ptrdiff_t step, const PetscScalar *x,
                                             PetscScalar sum)
{
  Prefetch(A, p + step * AHEAD);
  if ((end - p) * step >= LONG_ROW) {
    PetscScalar second = 0.0, third = 0.0, fourth = 0.0;

    for (; (end - p) * step > 4; p += 4 * step) {
      PrefetchItem(A.col, p + step * AHEAD, sizeof(PetscInt));
      PrefetchItem(A.val, p + step * AHEAD, A.single ? sizeof(SingleScalar) : sizeof(PetscScalar));
      sum -= Value(A, p) * x[A.col[p]];
      second += Value(A, p + step) * x[A.col[p + step]];
      third += Value(A, p + 2 * step) * x[A.col[p + 2 * step]];
      fourth += Value(A, p + 3 * step) * x[A.col[p + 3 * step]];
    }
    sum = (sum - second) - (third + fourth);
  }
  /* Straight code with one exit: a loop's taken branch would cost more than the entry, and a computed jump is often
     mispredicted. */
#pragma GCC unroll 16
  for (ptrdiff_t k = 0; k < LONG_ROW - 1; k++) {
    if (k == (end - p) * step) break;
    sum -= Value(A, p + k * step) * x[A.col[p + k * step]];
  }
  return sum;
}

/* y += alpha A(i, :)^T over the same entries. */
static ALWAYS_INLINE void AddRow(Rows A, ptrdiff_t p, ptrdiff_t end, ptrdiff_t step, PetscScalar alpha, PetscScalar *y)
{
  Prefetch(A, p + step * AHEAD);
  for (; p != end; p += step) y[A.col[p]] += alpha * Value(A, p);
}

/* X(i, :) = scale X(i, :) - A(i, :) X */
static ALWAYS_INLINE void SubtractRowBlock(Rows A, ptrdiff_t i, PetscScalar scale, PetscScalar *X)
{
  PetscScalar sum[BLOCK_WIDTH];

  for (int c = 0; c < BLOCK_WIDTH; c++) sum[c] = scale * X[i * BLOCK_WIDTH + c];
  for (ptrdiff_t p = A.start[i]; p < A.start[i + 1]; p++)
    for (int c = 0; c < BLOCK_WIDTH; c++) sum[c] -= Value(A, p) * X[(ptrdiff_t)A.col[p] * BLOCK_WIDTH + c];
  for (int c = 0; c < BLOCK_WIDTH; c++) X[i * BLOCK_WIDTH + c] = sum[c];
}

static ALWAYS_INLINE void Lower(Rows L, ptrdiff_t n, const PetscScalar *b, PetscScalar *x)
{
  for (ptrdiff_t i = 0; i < n; i++) x[i] = SubtractRow(L, L.start[i], L.start[i + 1], 1, x, b[i]);
}

static ALWAYS_INLINE void Upper(Rows U, ptrdiff_t n, const PetscScalar *d, PetscScalar *x)
{
  for (ptrdiff_t i = n - 1; i >= 0; i--)
    x[i] = SubtractRow(U, U.start[i + 1] - 1, U.start[i] - 1, -1, x, d ? d[i] * x[i] : x[i]);
}

static ALWAYS_INLINE void LowerTranspose(Rows L, ptrdiff_t n, PetscScalar *x)
{
  for (ptrdiff_t i = n - 1; i >= 0; i--) AddRow(L, L.start[i + 1] - 1, L.start[i] - 1, -1, -x[i], x);
}

static ALWAYS_INLINE void UpperTranspose(Rows U, ptrdiff_t n, PetscScalar *x)
{
  for (ptrdiff_t i = 0; i < n; i++) AddRow(U, U.start[i], U.start[i + 1], 1, -x[i], x);
}

static ALWAYS_INLINE void Multiply(Rows A, ptrdiff_t m, const PetscScalar *x, PetscScalar *y)
{
  for (ptrdiff_t i = 0; i < m; i++) y[i] = -SubtractRow(A, A.start[i], A.start[i + 1], 1, x, 0.0);
}

static ALWAYS_INLINE void AddTranspose(Rows A, ptrdiff_t m, const PetscScalar *x, PetscScalar *y)
{
  for (ptrdiff_t i = 0; i < m; i++) AddRow(A, A.start[i], A.start[i + 1], 1, x[i], y);
}

static ALWAYS_INLINE void LowerBlock(Rows L, ptrdiff_t n, PetscScalar *X)
{
  for (ptrdiff_t i = 0; i < n; i++) SubtractRowBlock(L, i, 1.0, X);
}

static ALWAYS_INLINE void UpperBlock(Rows U, ptrdiff_t n, const PetscScalar *d, PetscScalar *X)
{
  for (ptrdiff_t i = n - 1; i >= 0; i--) SubtractRowBlock(U, i, d[i], X);
}

/* X += sign A^T X, row after row */
static ALWAYS_INLINE void AddRowsBlock(Rows A, ptrdiff_t n, PetscReal sign, PetscScalar *X)
{
  for (ptrdiff_t i = 0; i < n; i++) {
    PetscScalar known[BLOCK_WIDTH];

    for (int c = 0; c < BLOCK_WIDTH; c++) known[c] = sign * X[i * BLOCK_WIDTH + c];
    for (ptrdiff_t p = A.start[i]; p < A.start[i + 1]; p++) {
      const PetscScalar value = Value(A, p);

      for (int c = 0; c < BLOCK_WIDTH; c++) X[(ptrdiff_t)A.col[p] * BLOCK_WIDTH + c] += value * known[c];
    }
  }
}

static ALWAYS_INLINE void UpperTransposeBlock(Rows U, ptrdiff_t n, PetscScalar *X)
{
  AddRowsBlock(U, n, -1.0, X);
}

static ALWAYS_INLINE void InverseTransposeBlock(Rows L, ptrdiff_t n, PetscScalar *X)
{
  AddRowsBlock(L, n, 1.0, X);
}

static ALWAYS_INLINE void InverseBlock(Rows L, ptrdiff_t n, const PetscScalar *d, PetscScalar *X)
{
  for (ptrdiff_t i = n - 1; i >= 0; i--) {
    SubtractRowBlock(L, i, -1.0, X);
    for (int c = 0; c < BLOCK_WIDTH; c++) X[i * BLOCK_WIDTH + c] *= -d[i];
  }
}

/* NOLINTBEGIN(bugprone-macro-parentheses) */
/* clang-format off */
#define KERNEL(Name, set, single, target, parameters, ...) \
  target static void Name##_##set parameters { Name(RowsOf(A, single), A->csr.m, __VA_ARGS__); }
#define UNARY(Name, set, single, target) \
  KERNEL(Name, set, single, target, (const Packed *A, PetscScalar *x), x)
#define BINARY(Name, set, single, target) \
 KERNEL(Name, set, single, target, (const Packed *A, const PetscScalar *b, PetscScalar *x), b, x)
#define DEFINE_KERNELS(set, label, single, target) \
  BINARY(Lower, set, single, target) BINARY(Upper, set, single, target) \
  UNARY(LowerTranspose, set, single, target) UNARY(UpperTranspose, set, single, target) \
  BINARY(Multiply, set, single, target) BINARY(AddTranspose, set, single, target) \
  UNARY(LowerBlock, set, single, target) BINARY(UpperBlock, set, single, target) \
  UNARY(UpperTransposeBlock, set, single, target) BINARY(InverseBlock, set, single, target) \
  UNARY(InverseTransposeBlock, set, single, target) \
  static const Kernels set = {label, Lower_##set, Upper_##set, LowerTranspose_##set, UpperTranspose_##set, \
    Multiply_##set, AddTranspose_##set, LowerBlock_##set, UpperBlock_##set, UpperTransposeBlock_##set, \
    InverseBlock_##set, InverseTransposeBlock_##set}
/* clang-format on */
/* NOLINTEND(bugprone-macro-parentheses) */

DEFINE_KERNELS(portable_double, "double precision, portable loops", PETSC_FALSE, );
DEFINE_KERNELS(portable_single, "single precision, portable loops", PETSC_TRUE, );
DEFINE_KERNELS(fma_double, "double precision, AVX2 and FMA", PETSC_FALSE, TARGET_FMA);
DEFINE_KERNELS(fma_single, "single precision, AVX2 and FMA", PETSC_TRUE, TARGET_FMA);

const Kernels *PackedPortableKernels(const Packed *A)
{
  return A->single ? &portable_single : &portable_double;
}

const Kernels *PackedKernels(const Packed *A)
{
  if (HasFma()) return A->single ? &fma_single : &fma_double;
  return PackedPortableKernels(A);
}

PetscErrorCode PackedView(const Packed *A, const char *name, PetscViewer viewer)
{
  return PetscViewerASCIIPrintf(viewer, "%s: %" PetscInt_FMT " entries, %s\n", name, A->csr.count,
                                PackedKernels(A)->name);
}
