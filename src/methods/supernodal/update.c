/* Products of a few dense rows with a small square, which are nearly all the work of a supernodal factorization. The
   rows of the result lie anywhere, so the product and its scatter are one loop, and no call of the BLAS. */
#include "methods/supernodal/update.h"
#include <float.h>

/* As TARGET_FMA, for registers of twice the width. */
#if defined(__x86_64__) && !defined(__clang__)
  #define TARGET_WIDE __attribute__((target("avx512f,avx512vl,fma,prefer-vector-width=512")))
  #define HasWide()   (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl"))
#else
  #define TARGET_WIDE
  #define HasWide() 0
#endif

enum {
  LANES = 4, /* of a vector register */
  BATCH = 4  /* rows; with two registers for each, the sums fill half of the 16 registers */
};

PetscErrorCode OpenPanelCreate(PetscInt n, OpenPanel *open)
{
  PetscFunctionBegin;
  *open = (OpenPanel){0};
  PetscCall(PetscMalloc2(n, &open->slot, n, &open->index));
  for (PetscInt i = 0; i < n; i++) open->slot[i] = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OpenPanelDestroy(OpenPanel *open)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(open->slot, open->index));
  PetscCall(PetscFree(open->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void OpenPanelRestart(OpenPanel *open, PetscInt width)
{
  for (PetscInt r = 0; r < open->count; r++) open->slot[open->index[r]] = -1;
  if (open->count) memset(open->values, 0, (size_t)open->count * (size_t)open->stride * sizeof(PetscScalar));
  open->count  = 0;
  open->closed = PETSC_FALSE;
  open->stride = (width + LANES - 1) / LANES * LANES;
}

PetscErrorCode OpenPanelReserve(OpenPanel *open, PetscInt rows)
{
  const size_t before = (size_t)open->capacity * WIDEST_PANEL;

  PetscFunctionBeginHot;
  if (rows <= open->capacity - open->count) PetscFunctionReturn(PETSC_SUCCESS);
  open->capacity = (PetscInt)PetscMin(2 * ((PetscInt64)open->count + rows), PETSC_INT_MAX);
  PetscCall(ArrayResize((size_t)open->capacity * WIDEST_PANEL, &open->values));
  PetscCall(PetscArrayzero(open->values + before, (size_t)open->capacity * WIDEST_PANEL - before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* to[r] += from[r] C, in the `span` columns from `first`. */
static ALWAYS_INLINE void AddSpan(ptrdiff_t w, const PetscScalar *const from[BATCH], Square C, ptrdiff_t first,
                                  ptrdiff_t span, PetscScalar *const to[BATCH])
{
  PetscScalar sum[BATCH][WIDEST_PANEL];

  for (int r = 0; r < BATCH; r++)
    for (ptrdiff_t c = 0; c < span; c++) sum[r][c] = 0.0;
  for (ptrdiff_t t = 0; t < w; t++) {
#pragma GCC unroll 4
    for (int r = 0; r < BATCH; r++)
#pragma omp simd
      for (ptrdiff_t c = 0; c < span; c++) sum[r][c] += from[r][t] * C[t][first + c];
  }
#pragma GCC unroll 4
  for (int r = 0; r < BATCH; r++)
#pragma omp simd
    for (ptrdiff_t c = 0; c < span; c++) to[r][first + c] += sum[r][c];
}

/* The same in the columns from `first` to `end` - 1, which are multiples of LANES. */
static ALWAYS_INLINE void AddProducts(ptrdiff_t w, const PetscScalar *const from[BATCH], Square C, ptrdiff_t first,
                                      ptrdiff_t end, PetscBool wide, PetscScalar *const to[BATCH])
{
  const ptrdiff_t pair = 2 * (ptrdiff_t)LANES;

  if (wide && end - first > pair) {
    AddSpan(w, from, C, 0, WIDEST_PANEL, to);
    return;
  }

  for (; first + pair <= end; first += pair) AddSpan(w, from, C, first, pair, to);
  if (first < end) AddSpan(w, from, C, first, LANES, to);
}

static ALWAYS_INLINE void Subtract(const Update *u, ptrdiff_t w, PetscBool wide, OpenPanel *open)
{
  PetscScalar        loaded[BATCH][WIDEST_PANEL], spare[WIDEST_PANEL] = {0.0}, *to[BATCH];
  const PetscScalar *from[BATCH];
  Square             C;
  ptrdiff_t          first = WIDEST_PANEL, end = 0;
  PetscReal          heaviest = 0.0;
  int                batched  = 0;

  for (ptrdiff_t t = 0; t < w; t++)
    for (ptrdiff_t c = 0; c < WIDEST_PANEL; c++) C[t][c] = 0.0;
  for (ptrdiff_t p = u->first_column; p < u->end_column; p++) {
    const ptrdiff_t c = u->columns->index[p] - u->first;

    PanelLoadRow(u->columns, u->single, w, w - 1 + p, loaded[0]);
    for (ptrdiff_t t = 0; t < w; t++) C[t][c] = -(u->pivots ? u->pivots[t] : 1.0) * loaded[0][t];
    first    = PetscMin(first, c / LANES * LANES);
    end      = PetscMax(end, c / LANES * LANES + LANES);
    heaviest = PetscMax(heaviest, u->columns->weight[p]);
  }
  const LduPanel  rows = *u->rows;
  const ptrdiff_t head = PanelHead(u->inverse, w), kept = u->inverse ? 0 : u->end;
  const float     least = heaviest > 0.0 ? (float)PetscMin(u->negligible / heaviest, FLT_MAX) : 0.0F;
  for (ptrdiff_t p = u->first_row; p < rows.count; p++) {
    if (rows.weight[p] < least && rows.index[p] >= kept) continue;
    if (!(to[batched] = OpenPanelRow(open, rows.index[p]))) continue;
    if (u->single) PanelLoadRow(&rows, PETSC_TRUE, w, head + p, loaded[batched]);
    from[batched] = u->single ? loaded[batched] : (const PetscScalar *)rows.values + (head + p) * w;
    if (++batched < BATCH) continue;
    AddProducts(w, from, C, first, end, wide, to);
    batched = 0;
  }
  if (!batched) return;
  for (; batched < BATCH; batched++) {
    from[batched] = from[0];
    to[batched]   = spare;
  }
  AddProducts(w, from, C, first, end, wide, to);
}

TARGET_FMA static void SubtractWithFma(const Update *update, OpenPanel *open){
  WITH_PANEL_WIDTH(w, update->width, Subtract(update, w, PETSC_FALSE, open))}

TARGET_WIDE static void SubtractWide(const Update *update, OpenPanel *open)
{
  WITH_PANEL_WIDTH(w, update->width, Subtract(update, w, PETSC_TRUE, open))
}

void UpdateSubtract(const Update *update, OpenPanel *open)
{
  if (HasWide()) SubtractWide(update, open);
  else if (HasFma()) SubtractWithFma(update, open);
  else Subtract(update, PetscMin(update->width, WIDEST_PANEL), PETSC_FALSE, open);
}

static ALWAYS_INLINE void Multiply(OpenPanel *open, PetscInt first, ptrdiff_t w, Square G, const PetscReal *scale,
                                   PetscReal *weight)
{
  const ptrdiff_t stride = (w + LANES - 1) / LANES * LANES;

  for (ptrdiff_t row = first; row < open->count; row += BATCH) {
    PetscScalar        product[BATCH][WIDEST_PANEL], *to[BATCH];
    const PetscScalar *from[BATCH];

    for (ptrdiff_t r = 0; r < BATCH; r++) {
      from[r] = open->values + PetscMin(row + r, open->count - 1) * stride;
      to[r]   = product[r];
      for (ptrdiff_t c = 0; c < stride; c++) product[r][c] = 0.0;
    }
    AddProducts(w, from, G, 0, stride, PETSC_FALSE, to);
    for (ptrdiff_t r = 0; r < BATCH && row + r < open->count; r++) {
      PetscReal sum = 0.0;

#pragma omp simd reduction(+ : sum)
      for (ptrdiff_t c = 0; c < stride; c++) {
        open->values[(row + r) * stride + c] = product[r][c];
        sum += PetscRealPart(product[r][c] * PetscConj(product[r][c])) * scale[c];
      }
      weight[row + r] = PetscSqrtReal(sum);
    }
  }
}

TARGET_FMA static void MultiplyWithFma(OpenPanel *open, PetscInt first, PetscInt width, Square G,
                                       const PetscReal *scale, PetscReal *weight)
{
  WITH_PANEL_WIDTH(w, width, Multiply(open, first, w, G, scale, weight))
}

void OpenPanelMultiply(OpenPanel *open, PetscInt first, PetscInt width, Square G, const PetscReal *scale,
                       PetscReal *weight)
{
  if (HasFma()) MultiplyWithFma(open, first, width, G, scale, weight);
  else Multiply(open, first, PetscMin(width, WIDEST_PANEL), G, scale, weight);
}

/* Gives `name` the stride of an open panel as a constant. No supernode is wider than two registers but the widest. */
/* clang-format off */
#define WITH_STRIDE(name, stride, statement) \
  switch ((stride) / LANES) { \
  case 1: { const ptrdiff_t name = LANES; statement; } break; \
  case 2: { const ptrdiff_t name = 2 * (ptrdiff_t)LANES; statement; } break; \
  default: { const ptrdiff_t name = WIDEST_PANEL; statement; } \
  }
/* clang-format on */

static ALWAYS_INLINE void AddColumn(SparseVector column, PetscInt first, const PetscScalar *restrict row,
                                    ptrdiff_t stride, OpenPanel *product)
{
  for (PetscInt p = column.count - 1; p >= 0 && column.index[p] >= first; p--) {
    PetscScalar *restrict to = OpenPanelRow(product, column.index[p]);

#pragma omp simd
    for (ptrdiff_t c = 0; c < stride; c++) to[c] += column.value[p] * row[c];
  }
}

TARGET_FMA static void AddColumnWithFma(SparseVector column, PetscInt first, const PetscScalar *row,
                                        OpenPanel *product){
  WITH_STRIDE(stride, product->stride, AddColumn(column, first, row, stride, product))}

PetscErrorCode OpenPanelAddProduct(const Csr *columns, const OpenPanel *V, PetscInt first, OpenPanel *product)
{
  PetscFunctionBeginHot;
  for (ptrdiff_t r = 0; r < V->count; r++) {
    const SparseVector column = CsrRow(columns, V->index[r]);

    if (!column.count || column.index[column.count - 1] < first) continue;
    PetscCall(OpenPanelReserve(product, column.count));
    if (HasFma()) AddColumnWithFma(column, first, V->values + r * V->stride, product);
    else AddColumn(column, first, V->values + r * V->stride, V->stride, product);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether V has a row is unpredictable, so those that it has are listed first, without a branch. */
static ALWAYS_INLINE void Energy(const Csr *columns, const OpenPanel *V, ptrdiff_t stride, PetscInt end, Square H)
{
  enum {
    CHUNK = 64
  };

  for (ptrdiff_t r = 0; r < V->count; r++) {
    const SparseVector column            = CsrRow(columns, V->index[r]);
    PetscScalar        sum[WIDEST_PANEL] = {0.0};

    for (ptrdiff_t p = 0; p < column.count && column.index[p] < end;) {
      const ptrdiff_t last = PetscMin(p + CHUNK, column.count);
      PetscScalar     entry[CHUNK];
      PetscInt        slot[CHUNK], count = 0;

      for (; p < last; p++) {
        entry[count] = column.value[p];
        slot[count]  = V->slot[column.index[p]];
        count += slot[count] >= 0;
      }
      for (PetscInt q = 0; q < count; q++)
#pragma omp simd
        for (ptrdiff_t c = 0; c < stride; c++) sum[c] += entry[q] * PetscConj(V->values[slot[q] * stride + c]);
    }
    for (ptrdiff_t t = 0; t < stride; t++)
#pragma omp simd
      for (ptrdiff_t c = 0; c < stride; c++) H[t][c] += sum[t] * V->values[r * stride + c];
  }
}

TARGET_FMA static void EnergyWithFma(const Csr *columns, const OpenPanel *V, PetscInt end, Square H)
{
  WITH_STRIDE(stride, V->stride, Energy(columns, V, stride, end, H))
}

void OpenPanelEnergy(const Csr *columns, const OpenPanel *V, PetscInt end, Square H)
{
  memset(H, 0, sizeof(Square));
  if (HasFma()) EnergyWithFma(columns, V, end, H);
  else Energy(columns, V, V->stride, end, H);
}

void OpenPanelDrop(OpenPanel *open, PetscInt first, const PetscReal *weight, PetscReal least)
{
  const size_t bytes = (size_t)open->stride * sizeof(PetscScalar);
  ptrdiff_t    kept  = first;

  for (ptrdiff_t r = first; r < open->count; r++) {
    const PetscInt i = open->index[r];

    open->slot[i] = -1;
    if (weight[r] <= least) continue;
    memmove(open->values + kept * open->stride, open->values + r * open->stride, bytes);
    open->index[open->slot[i] = (PetscInt)kept++] = i;
  }
  memset(open->values + kept * open->stride, 0, (size_t)(open->count - kept) * bytes);
  open->count = (PetscInt)kept;
}

void OpenPanelNorms(const OpenPanel *open, PetscReal *norm)
{
  for (ptrdiff_t r = 0; r < open->count; r++) {
    const PetscScalar *row = open->values + r * open->stride;
    PetscReal          sum = 0.0;

#pragma omp simd reduction(+ : sum)
    for (ptrdiff_t c = 0; c < open->stride; c++) sum += PetscRealPart(row[c] * PetscConj(row[c]));
    norm[r] = PetscSqrtReal(sum);
  }
}
