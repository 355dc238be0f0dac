/* Products of a few dense rows with a small square, which are nearly all the work of a supernodal factorization. The
   rows of the result lie anywhere, so the product and its scatter are one loop, and no call of the BLAS. */
#include "methods/supernodal/update.h"
#include <float.h>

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
  PetscScalar sum[BATCH][2 * LANES];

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
                                      ptrdiff_t end, PetscScalar *const to[BATCH])
{
  const ptrdiff_t pair = 2 * (ptrdiff_t)LANES;

  for (; first + pair <= end; first += pair) AddSpan(w, from, C, first, pair, to);
  if (first < end) AddSpan(w, from, C, first, LANES, to);
}

static ALWAYS_INLINE void Subtract(const Update *u, ptrdiff_t w, OpenPanel *open)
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
    for (ptrdiff_t t = 0; t < w; t++) C[t][c] = -u->pivots[t] * loaded[0][t];
    first    = PetscMin(first, c / LANES * LANES);
    end      = PetscMax(end, c / LANES * LANES + LANES);
    heaviest = PetscMax(heaviest, u->columns->weight[p]);
  }
  const LduPanel rows  = *u->rows;
  const float    least = heaviest > 0.0 ? (float)PetscMin(u->negligible / heaviest, FLT_MAX) : 0.0F;
  for (ptrdiff_t p = u->first_row; p < rows.count; p++) {
    if (rows.weight[p] < least && rows.index[p] >= u->end) continue;
    if (!(to[batched] = OpenPanelRow(open, rows.index[p]))) continue;
    if (u->single) PanelLoadRow(&rows, PETSC_TRUE, w, w - 1 + p, loaded[batched]);
    from[batched] = u->single ? loaded[batched] : (const PetscScalar *)rows.values + (w - 1 + p) * w;
    if (++batched < BATCH) continue;
    AddProducts(w, from, C, first, end, to);
    batched = 0;
  }
  if (!batched) return;
  for (; batched < BATCH; batched++) {
    from[batched] = from[0];
    to[batched]   = spare;
  }
  AddProducts(w, from, C, first, end, to);
}

TARGET_FMA static void SubtractWithFma(const Update *update, OpenPanel *open)
{
  WITH_PANEL_WIDTH(w, update->width, Subtract(update, w, open))
}

void UpdateSubtract(const Update *update, OpenPanel *open)
{
  if (HasFma()) SubtractWithFma(update, open);
  else Subtract(update, PetscMin(update->width, WIDEST_PANEL), open);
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
    AddProducts(w, from, G, 0, stride, to);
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
