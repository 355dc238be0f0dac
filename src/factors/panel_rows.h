/* What an apply does with one row of a panel. */
#pragma once

#include "factors/panel.h"

enum {
  LANES = 4,   /* of a vector register */
  AHEAD = 2048 /* bytes by which fetching runs ahead of a sweep */
};

/* What is fixed when a sweep is compiled. */
typedef struct {
  PetscBool single;
  ptrdiff_t vectors; /* which are interleaved */
} Shape;

static ALWAYS_INLINE void LoadAndFetch(const LduPanel *panel, Shape shape, PetscBool back, ptrdiff_t w, ptrdiff_t r,
                                       PetscScalar *row)
{
  const size_t bytes = (size_t)w * (shape.single ? sizeof(SingleScalar) : sizeof(PetscScalar));

  /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
  __builtin_prefetch((const void *)((uintptr_t)panel->values + (size_t)r * bytes + (size_t)(back ? -AHEAD : AHEAD)));
  PanelLoadRow(panel, shape.single, w, r, row);
}

/* The analyser does not see that the loops which fill and read a row have one length. */
/* NOLINTBEGIN(clang-analyzer-core.UndefinedBinaryOperatorResult,clang-analyzer-core.uninitialized.Assign) */

/* x -= row y */
static ALWAYS_INLINE void SubtractProduct(ptrdiff_t w, ptrdiff_t k, const PetscScalar *restrict row,
                                          const PetscScalar *restrict y, PetscScalar *restrict x)
{
  PetscScalar sum[LANES] = {0.0};

  if (k == LANES) {
    for (ptrdiff_t c = 0; c < w; c++)
#pragma omp simd
      for (int v = 0; v < LANES; v++) sum[v] += row[c] * y[c * LANES + v];
    for (int v = 0; v < LANES; v++) x[v] -= sum[v];
    return;
  }
  PetscScalar rest = 0.0;
  for (ptrdiff_t c = 0; c + LANES <= w; c += LANES)
#pragma omp simd
    for (int v = 0; v < LANES; v++) sum[v] += row[c + v] * y[c + v];
  for (ptrdiff_t c = w - w % LANES; c < w; c++) rest += row[c] * y[c];
  *x -= w < LANES ? rest : (sum[0] + sum[2]) + (sum[1] + sum[3]) + rest;
}

/* y -= row^T x, where x and y may lie in one array. */
static ALWAYS_INLINE void SubtractMultiple(ptrdiff_t w, ptrdiff_t k, const PetscScalar *row, const PetscScalar *x,
                                           PetscScalar *y)
{
  PetscScalar known[BLOCK_WIDTH];

  for (ptrdiff_t v = 0; v < k; v++) known[v] = x[v];
  for (ptrdiff_t c = 0; c < w; c++)
    for (ptrdiff_t v = 0; v < k; v++) y[c * k + v] -= row[c] * known[v];
}

/* NOLINTEND(clang-analyzer-core.UndefinedBinaryOperatorResult,clang-analyzer-core.uninitialized.Assign) */
