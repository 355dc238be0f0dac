/* Applies Z D^-1 W^T as a sum over the supernodes, Z_K (D_K^-1 (W_K^T b)). No term waits for another, so each thread
   sums a range of them in a vector of its own. If W = Z, the second product finds its panel in the cache. */
#include "factors/inverse_panels.h"
#include "base/threads.h"
#include "factors/panel_rows.h"

typedef struct {
  const Panels      *panels;
  ApplyMode          mode;
  ptrdiff_t          vectors;
  const PetscScalar *b;
} Product;

/* y is minus the first product, in a copy that can stay in registers. The left half ends, and the right half begins,
   with the unknowns of the supernode itself. */
static ALWAYS_INLINE void AddTerm(const Product *product, Shape shape, PetscInt K, ptrdiff_t w, PetscScalar *x)
{
  const Panels   *panels = product->panels;
  const ApplyMode mode   = product->mode;
  const LduPanel  W = panels->side[mode != APPLY_TRANSPOSE][K], Z = panels->side[mode == APPLY_TRANSPOSE][K];
  const ptrdiff_t k = shape.vectors, first = panels->supernodes.offset[K];
  PetscScalar     row[WIDEST_PANEL], y[WIDEST_PANEL * BLOCK_WIDTH], z[WIDEST_PANEL * BLOCK_WIDTH];

  for (ptrdiff_t c = 0; c < w * k; c++) y[c] = 0.0;
  for (ptrdiff_t p = 0; mode != APPLY_RIGHT && p < W.count; p++) {
    LoadAndFetch(&W, shape, PETSC_FALSE, w, p, row);
    SubtractMultiple(w, k, row, product->b + W.index[p] * k, y);
  }
  for (ptrdiff_t c = 0; c < w * k; c++) z[c] = y[c];
  for (ptrdiff_t c = 0; c < w * k; c++) {
    z[c] = (mode == APPLY_RIGHT ? -product->b[first * k + c] : z[c]) *
           ShareOfPivot(mode, panels->inverse_pivots[first + c / k]);
    if (mode == APPLY_LEFT) x[first * k + c] = -z[c];
  }
  for (ptrdiff_t p = 0; mode != APPLY_LEFT && p < Z.count; p++) {
    LoadAndFetch(&Z, shape, PETSC_FALSE, w, p, row);
    SubtractProduct(w, k, row, z, x + Z.index[p] * k);
  }
}

static ALWAYS_INLINE void AddTerms(const Product *product, Shape shape, PetscInt first, PetscInt end, PetscScalar *x)
{
  for (PetscInt K = first; K < end; K++)
    WITH_PANEL_WIDTH(w, SupernodeWidth(&product->panels->supernodes, K), AddTerm(product, shape, K, w, x))
}

TARGET_FMA static void AddTermsWithFma(const Product *product, PetscInt first, PetscInt end, PetscScalar *x)
{
  const PetscBool single = product->panels->single;

  if (product->vectors == 1 && single) AddTerms(product, (Shape){PETSC_TRUE, 1}, first, end, x);
  else if (product->vectors == 1) AddTerms(product, (Shape){PETSC_FALSE, 1}, first, end, x);
  else AddTerms(product, (Shape){single, BLOCK_WIDTH}, first, end, x);
}

/* Where the share of a thread begins, if all have as many entries. */
static PetscInt FirstTerm(const Panels *panels, int thread)
{
  const Supernodes *s    = &panels->supernodes;
  PetscReal         left = panels->entries * thread / s->threads;
  PetscInt          K    = thread == s->threads ? s->count : 0;

  for (; K < s->count && left > 0.0; K++)
    left -= (PetscReal)SupernodeWidth(s, K) * (PetscReal)(panels->side[0][K].count + panels->side[1][K].count);
  return K;
}

static PetscErrorCode Multiply(const Factors *factors, ApplyMode mode, ptrdiff_t vectors, const PetscScalar *b,
                               PetscScalar *x)
{
  const Panels   *panels  = factors->data;
  const Product   product = {panels, mode, vectors, b};
  const int       threads = panels->supernodes.threads;
  const ptrdiff_t n       = vectors * factors->n;

  PetscFunctionBegin;
  IN_THREADS(threads)
  for (int thread = 0; thread < threads; thread++) {
    const PetscInt first = FirstTerm(panels, thread), end = FirstTerm(panels, thread + 1);
    PetscScalar   *sum = panels->work + thread * n;

    for (ptrdiff_t i = 0; i < n; i++) sum[i] = 0.0;
    if (HasFma()) AddTermsWithFma(&product, first, end, sum);
    else AddTerms(&product, (Shape){panels->single, vectors == 1 ? 1 : BLOCK_WIDTH}, first, end, sum);
  }
  PetscCall(PetscArraycpy(x, panels->work, n));
  for (int thread = 1; thread < threads; thread++)
    for (ptrdiff_t i = 0; i < n; i++) x[i] += panels->work[thread * n + i];
  PetscCall(
    PetscLogFlops((mode == APPLY_LEFT || mode == APPLY_RIGHT ? 1.0 : 2.0) * (PetscReal)vectors * panels->entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InverseApply(Factors *factors, ApplyMode mode, const PetscScalar *b, PetscScalar *x)
{
  return Multiply(factors, mode, 1, b, x);
}

static PetscErrorCode InverseApplyBlock(Factors *factors, PetscScalar *X)
{
  return Multiply(factors, APPLY_WHOLE, BLOCK_WIDTH, X, X);
}

static PetscErrorCode InverseView(Factors *factors, PetscViewer viewer)
{
  const Panels *panels = factors->data;

  return PetscViewerASCIIPrintf(viewer, "%s in %" PetscInt_FMT " supernodes, %s precision\n",
                                factors->symmetric ? "Z D^-1 Z^T" : "Z D^-1 W^T", panels->supernodes.count,
                                panels->single ? "single" : "double");
}

static const FactorsOps ops = {.apply       = InverseApply,
                               .apply_block = InverseApplyBlock,
                               .view        = InverseView,
                               .destroy     = PanelFactorsDestroy,
                               .has_halves  = PETSC_TRUE};

PetscErrorCode InversePanelsCreate(const Supernodes *supernodes, PetscBool symmetric, PetscBool single,
                                   Factors **factors)
{
  Panels *panels;

  PetscFunctionBegin;
  PetscCall(PanelsCreate(supernodes, symmetric, single, supernodes->threads, &panels));
  panels->inverse = PETSC_TRUE;
  PetscCall(FactorsCreate(&ops, supernodes->offset[supernodes->count], panels, factors));
  (*factors)->symmetric = symmetric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

Panels *InversePanelsOf(const Factors *factors)
{
  return factors && factors->ops == &ops ? factors->data : NULL;
}
