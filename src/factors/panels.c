/* Solves with M = (I + L) D (I + U), where the columns of a supernode share one list of rows. An index then serves up
   to WIDEST_PANEL entries, and the arithmetic is on short dense vectors. */
#include "factors/panels.h"
#include "base/threads.h"
#include "factors/ldu.h"
#include "factors/panel_rows.h"

/* The step of one supernode in x = (I + L)^-1 x, or going back in x = (I + L)^-T x. */
static ALWAYS_INLINE void Step(const LduPanel *panel, Shape shape, PetscBool back, ptrdiff_t first, ptrdiff_t w,
                               PetscScalar *x)
{
  const ptrdiff_t k = shape.vectors;
  PetscScalar     row[WIDEST_PANEL], y[WIDEST_PANEL * BLOCK_WIDTH], *own = x + first * k;

  for (ptrdiff_t r = 1; !back && r < w; r++) {
    PanelLoadRow(panel, shape.single, w, r - 1, row);
    for (ptrdiff_t c = 0; c < r; c++) SubtractMultiple(1, k, row + c, own + c * k, own + r * k);
  }
  for (ptrdiff_t c = 0; c < w * k; c++) y[c] = own[c];
  for (ptrdiff_t q = 0, count = panel->count; q < count; q++) {
    const ptrdiff_t p = back ? count - 1 - q : q;
    PetscScalar     outer[WIDEST_PANEL];

    LoadAndFetch(panel, shape, back, w, w - 1 + p, outer);
    if (back) SubtractMultiple(w, k, outer, x + panel->index[p] * k, y);
    else SubtractProduct(w, k, outer, y, x + panel->index[p] * k);
  }
  for (ptrdiff_t c = 0; back && c < w * k; c++) own[c] = y[c];
  for (ptrdiff_t r = w - 1; back && r > 0; r--) {
    PanelLoadRow(panel, shape.single, w, r - 1, row);
    SubtractMultiple(r, k, row, own + r * k, own);
  }
}

/* A sweep through one side. */
typedef struct {
  const Panels   *panels;
  const LduPanel *side;
  PetscBool       back;
  ptrdiff_t       vectors;
  PetscScalar    *x;
} Sweep;

static ALWAYS_INLINE void SweepIn(const Sweep *sweep, Shape shape, PetscBool back, PetscInt first, PetscInt end)
{
  const Supernodes *supernodes = &sweep->panels->supernodes;

  for (PetscInt k = first; k < end; k++) {
    const PetscInt K = back ? first + end - 1 - k : k;

    WITH_PANEL_WIDTH(w, SupernodeWidth(supernodes, K),
                     Step(&sweep->side[K], shape, back, supernodes->offset[K], w, sweep->x))
  }
}

static ALWAYS_INLINE void SweepEitherWay(const Sweep *sweep, Shape shape, PetscInt first, PetscInt end)
{
  if (sweep->back) SweepIn(sweep, shape, PETSC_TRUE, first, end);
  else SweepIn(sweep, shape, PETSC_FALSE, first, end);
}

TARGET_FMA static void SweepWithFma(const Sweep *sweep, PetscInt first, PetscInt end)
{
  const PetscBool single = sweep->panels->single;

  if (sweep->vectors == 1 && single) SweepEitherWay(sweep, (Shape){PETSC_TRUE, 1}, first, end);
  else if (sweep->vectors == 1) SweepEitherWay(sweep, (Shape){PETSC_FALSE, 1}, first, end);
  else SweepEitherWay(sweep, (Shape){single, BLOCK_WIDTH}, first, end);
}

static void SweepRange(const Sweep *sweep, PetscInt first, PetscInt end)
{
  if (HasFma()) SweepWithFma(sweep, first, end);
  else SweepIn(sweep, (Shape){sweep->panels->single, sweep->vectors == 1 ? 1 : BLOCK_WIDTH}, sweep->back, first, end);
}

static PetscScalar *WorkOf(const Panels *panels, int thread)
{
  return panels->work +
         (size_t)(thread - 1) * BLOCK_WIDTH * (size_t)panels->supernodes.offset[panels->supernodes.count];
}

/* Going forward all threads add to the separators, so each but the first does that in a vector of its own. */
static void SweepPart(Sweep sweep, int thread)
{
  const Supernodes *s = &sweep.panels->supernodes;
  const ptrdiff_t   k = sweep.vectors, first = k * s->offset[s->part[thread]], end = k * s->offset[s->part[thread + 1]];
  const PetscBool   apart = Truth(thread > 0 && !sweep.back);
  PetscScalar      *x     = sweep.x;

  if (apart) {
    sweep.x = WorkOf(sweep.panels, thread);
    for (ptrdiff_t i = first; i < end; i++) sweep.x[i] = x[i];
    for (ptrdiff_t i = k * s->offset[s->part[s->threads]]; i < k * s->offset[s->count]; i++) sweep.x[i] = 0.0;
  }
  SweepRange(&sweep, s->part[thread], s->part[thread + 1]);
  for (ptrdiff_t i = first; apart && i < end; i++) x[i] = sweep.x[i];
}

static void SweepAll(Sweep sweep)
{
  const Supernodes *s          = &sweep.panels->supernodes;
  const PetscInt    separators = s->part[s->threads];

  if (sweep.back) SweepRange(&sweep, separators, s->count);
  IN_THREADS(s->threads)
  for (int thread = 0; thread < s->threads; thread++) SweepPart(sweep, thread);
  if (sweep.back) return;
  for (int thread = 1; thread < s->threads; thread++)
    for (ptrdiff_t i = sweep.vectors * s->offset[separators]; i < sweep.vectors * s->offset[s->count]; i++)
      sweep.x[i] += WorkOf(sweep.panels, thread)[i];
  SweepRange(&sweep, separators, s->count);
}

static PetscErrorCode Solve(const Factors *factors, ApplyMode mode, ptrdiff_t vectors, PetscScalar *x)
{
  const Panels *panels    = factors->data;
  const int     transpose = mode == APPLY_TRANSPOSE;

  PetscFunctionBegin;
  if (mode != APPLY_RIGHT) SweepAll((Sweep){panels, panels->side[transpose], PETSC_FALSE, vectors, x});
  for (ptrdiff_t i = 0; i < factors->n; i++)
    for (ptrdiff_t v = 0; v < vectors; v++) x[i * vectors + v] *= ShareOfPivot(mode, panels->inverse_pivots[i]);
  if (mode != APPLY_LEFT) SweepAll((Sweep){panels, panels->side[!transpose], PETSC_TRUE, vectors, x});
  PetscCall(
    PetscLogFlops((mode == APPLY_LEFT || mode == APPLY_RIGHT ? 1.0 : 2.0) * (PetscReal)vectors * panels->entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PanelsApply(Factors *factors, ApplyMode mode, const PetscScalar *b, PetscScalar *x)
{
  PetscFunctionBegin;
  if (x != b) PetscCall(PetscArraycpy(x, b, factors->n));
  PetscCall(Solve(factors, mode, 1, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PanelsApplyBlock(Factors *factors, PetscScalar *X)
{
  return Solve(factors, APPLY_WHOLE, BLOCK_WIDTH, X);
}

static PetscErrorCode PanelsInverseGrowth(Factors *factors, PetscScalar *lower, PetscScalar *upper)
{
  const Panels *panels = factors->data;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < factors->n; i++) lower[i] = upper[i] = 1.0;
  for (int s = 0; s < 2; s++) SweepAll((Sweep){panels, panels->side[s], PETSC_FALSE, 1, s ? upper : lower});
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row j of T is column j of the side. */
static PetscErrorCode UnpackSide(const Panels *panels, const LduPanel *side, Csr *T)
{
  const Supernodes *s = &panels->supernodes;
  PetscScalar       row[WIDEST_PANEL];

  PetscFunctionBegin;
  PetscCall(CsrCreate(s->offset[s->count], s->offset[s->count], 0, T));
  for (PetscInt K = 0; K < s->count; K++) {
    const PetscInt w = SupernodeWidth(s, K), first = s->offset[K];

    for (PetscInt c = 0; c < w; c++) {
      PetscCall(CsrReserve(T, (PetscInt64)w + side[K].count));
      for (PetscInt r = c; r < w - 1 + side[K].count; r++) {
        PanelLoadRow(&side[K], panels->single, w, r, row);
        CsrAppend(T, r < w - 1 ? first + r + 1 : side[K].index[r - w + 1], row[c]);
      }
      CsrEndRow(T, first + c);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PanelsCreateMatrix(Factors *factors, Mat *mat)
{
  const Panels *panels = factors->data;
  Diagnosis     unused = DiagnosisEmpty();
  Factors      *scalar;
  PetscScalar  *pivots;
  Csr           L, U;

  PetscFunctionBegin;
  PetscCall(UnpackSide(panels, panels->side[0], &U));
  PetscCall(CsrTranspose(&U, &L));
  PetscCall(CsrDestroy(&U));
  PetscCall(UnpackSide(panels, panels->side[1], &U));
  PetscCall(PetscMalloc1(factors->n, &pivots));
  for (PetscInt i = 0; i < factors->n; i++) pivots[i] = 1.0 / panels->inverse_pivots[i];
  PetscCall(LduCreate(&L, &pivots, &U, &scalar, &unused));
  PetscCall(scalar->ops->create_matrix(scalar, mat));
  PetscCall(FactorsDestroy(&scalar));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PanelsView(Factors *factors, PetscViewer viewer)
{
  const Panels *panels = factors->data;

  return PetscViewerASCIIPrintf(viewer, "%s in %" PetscInt_FMT " supernodes, %s precision\n",
                                factors->symmetric ? "L D L^T" : "L D U", panels->supernodes.count,
                                panels->single ? "single" : "double");
}

PetscErrorCode PanelsDestroy(Panels *panels)
{
  PetscFunctionBegin;
  for (int thread = 0; thread < panels->supernodes.threads; thread++) PetscCall(ArenaDestroy(&panels->arenas[thread]));
  PetscCall(PetscFree4(panels->side[0], panels->inverse_pivots, panels->arenas, panels->work));
  if (!panels->borrowed) PetscCall(PetscFree(panels->supernodes.offset));
  if (!panels->borrowed) PetscCall(PetscFree(panels->supernodes.part));
  PetscCall(PetscFree(panels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PanelFactorsDestroy(Factors *factors)
{
  return PanelsDestroy(factors->data);
}

static const FactorsOps ops = {
  .apply          = PanelsApply,
  .apply_block    = PanelsApplyBlock,
  .view           = PanelsView,
  .create_matrix  = PanelsCreateMatrix,
  .inverse_growth = PanelsInverseGrowth,
  .destroy        = PanelFactorsDestroy,
  .has_halves     = PETSC_TRUE,
};

PetscErrorCode PanelsCreate(const Supernodes *supernodes, PetscBool symmetric, PetscBool single, int vectors,
                            Panels **panels)
{
  const size_t count = (size_t)supernodes->count, n = (size_t)supernodes->offset[count];

  PetscFunctionBegin;
  PetscCall(PetscNew(panels));
  Panels *p = *panels;
  *p        = (Panels){.supernodes = *supernodes, .single = single};
  PetscCall(PetscCalloc4(2 * count + 2, &p->side[0], n, &p->inverse_pivots, supernodes->threads, &p->arenas,
                         (size_t)vectors * BLOCK_WIDTH * n, &p->work));
  p->side[1] = p->side[0] + (symmetric ? 0 : count + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PanelFactorsCreate(const Supernodes *supernodes, PetscBool symmetric, PetscBool single,
                                  Factors **factors)
{
  Panels *panels;

  PetscFunctionBegin;
  PetscCall(PanelsCreate(supernodes, symmetric, single, supernodes->threads - 1, &panels));
  PetscCall(FactorsCreate(&ops, supernodes->offset[supernodes->count], panels, factors));
  (*factors)->symmetric = symmetric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool PanelsAreIndefinite(const Panels *panels)
{
  const PetscInt n        = panels->supernodes.offset[panels->supernodes.count];
  PetscInt       positive = 0;

  for (PetscInt i = 0; i < n; i++) positive += PetscRealPart(panels->inverse_pivots[i]) > 0.0;
  return Truth(positive > 0 && positive < n);
}

Panels *PanelsOf(const Factors *factors)
{
  return factors && factors->ops == &ops ? factors->data : NULL;
}
