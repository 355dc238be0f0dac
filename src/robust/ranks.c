#include "robust/ranks.h"
#include "robust/thresholds.h"

/* A search stops once it has this many times the square root of the unknowns as levels: the mesh is thinner than a plane. */
static const PetscReal thin_depth = 3.0;

typedef struct {
  const Csr *A; /* with the halo's columns */
  PetscSF    sf;
  PetscInt  *seen, *queue; /* `seen` marks what has been reached: the owned unknowns, the ghosts, and what other ranks report */
} Wave;

/* Breadth first along the rows, from one on one rank. Returns the levels, the widest, the unknowns reached, and the surface of the widest. */
static PetscErrorCode Spread(const Wave *w, PetscLayout layout, PetscInt root, PetscInt found[4])
{
  const Csr *A     = w->A;
  PetscInt   count = 0, head = 0;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(w->seen, A->n));
  if (root >= layout->rstart && root < layout->rend) w->seen[w->queue[count++] = root - layout->rstart] = 1;
  PetscCall(PetscArrayzero(found, 4));
  while ((PetscReal)found[0] < thin_depth * PetscSqrtReal((PetscReal)layout->N)) {
    PetscInt width = count - head, *arrived = w->seen + A->n;

    PetscCall(Reduce(layout->comm, 1, MPIU_INT, MPI_SUM, &width));
    if (!width) break;
    if (width > found[1]) found[3] = 0;
    for (PetscInt k = head; width > found[1] && k < count; k++) {
      PetscInt p = A->start[w->queue[k]];

      while (p < A->start[w->queue[k] + 1] && (A->col[p] >= A->m || w->seen[A->col[p]])) p++;
      found[3] += p < A->start[w->queue[k] + 1];
    }
    found[1] = PetscMax(found[1], width);
    found[2] += width;
    found[0]++;
    for (const PetscInt end = count; head < end; head++) {
      for (PetscInt p = A->start[w->queue[head]]; p < A->start[w->queue[head] + 1]; p++) {
        if (w->seen[A->col[p]]) continue;
        w->seen[A->col[p]] = 1;
        if (A->col[p] < A->m) w->queue[count++] = A->col[p];
      }
    }
    PetscCall(ForestReduce(w->sf, MPIU_INT, w->seen + A->m, arrived, MPI_MAX));
    for (const PetscInt *shared = w->queue + A->m; *shared >= 0; shared++) {
      if (arrived[*shared] && !w->seen[*shared]) w->seen[w->queue[count++] = *shared] = 1;
      arrived[*shared] = 0;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As Quotient.separator, from the first row that is about as long as most. */
static PetscErrorCode MeasureWidth(const Slab *A, PetscReal entries, PetscReal *width)
{
  const PetscInt m    = A->rows.m;
  PetscInt       root = A->layout->N, found[4], shared = 0;
  Halo           halo;
  Wave           w = {.A = &halo.local};

  PetscFunctionBegin;
  PetscCall(HaloCreate(A->layout, &A->rows, &halo));
  w.sf = halo.sf;
  PetscCall(PetscCalloc2(halo.local.n + m + 1, &w.seen, 2 * m + 1, &w.queue));
  /* After the queue comes the list of the unknowns that other ranks see, which ends with -1. */
  for (PetscInt g = 0; g < halo.ghosts; g++) w.seen[m + g] = 1;
  PetscCall(ForestReduce(halo.sf, MPIU_INT, w.seen + m, w.seen, MPI_MAX));
  for (PetscInt i = m - 1; i >= 0; i--) {
    if (w.seen[i]) w.queue[m + shared++] = i;
    if (2.0 * (PetscReal)CsrRowLength(&A->rows, i) * (PetscReal)A->layout->N >= entries) root = A->layout->rstart + i;
  }
  w.queue[m + shared] = -1;
  PetscCall(Reduce(A->layout->comm, 1, MPIU_INT, MPI_MIN, &root));
  PetscCall(Spread(&w, A->layout, root, found));
  PetscCall(Reduce(A->layout->comm, 1, MPIU_INT, MPI_SUM, &found[3]));
  *width = QuotientIsMesh((PetscReal)found[2], (PetscReal)found[0]) ? QuotientSeparator((PetscReal)found[2], (PetscReal)found[1], (PetscReal)found[3]) : 0.0;
  PetscCall(PetscFree2(w.seen, w.queue));
  PetscCall(HaloDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RanksPriceComplete(const Slab *A, CompleteCost *cost, PetscBool *worth_splitting)
{
  Extent    size  = {.rows = (PetscReal)A->layout->N};
  PetscReal width = 0.0;

  PetscFunctionBegin;
  PetscCall(SlabCountEntries(A, &size.entries));
  PetscCall(MeasureWidth(A, size.entries, &width));
  const Forecast forecast = ForecastByWidth(size, width, PETSC_TRUE);
  *cost                   = CostOfComplete(size, &forecast, PETSC_TRUE, PETSC_FALSE);
  *worth_splitting        = AllowsTry(size, budget_share * CostOfFirstSolve(cost), size.entries, PETSC_FALSE, PETSC_TRUE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Mat           mat;
  SplitApplyFn *apply;
  void         *context;
  PetscReal    *root; /* of each row's largest entry, by which it is scaled */
  Vec           b, x;
} SplitOnTrial;

static PetscErrorCode ApplySplit(void *context, const PetscScalar *x, PetscScalar *y)
{
  const SplitOnTrial *split = context;
  PetscScalar        *b;
  PetscInt            n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(split->b, &n));
  PetscCall(VecGetArrayWrite(split->b, &b));
  for (PetscInt i = 0; i < n; i++) b[i] = x[i] * split->root[i];
  PetscCall(VecRestoreArrayWrite(split->b, &b));
  PetscCall(split->apply(split->context, split->b, split->x));
  PetscCall(MatMult(split->mat, split->x, split->b));
  PetscCall(VecGetArray(split->b, &b));
  for (PetscInt i = 0; i < n; i++) y[i] = b[i] / split->root[i];
  PetscCall(VecRestoreArray(split->b, &b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RanksJudgeSplit(Mat mat, const Slab *A, SplitApplyFn *apply, void *context, const RobustParameters *parameters, PetscReal entries,
                               PetscReal alternative, Try *attempt, PetscInt *steps)
{
  const PetscLayout layout = A->layout;
  Extent            size   = {.rows = (PetscReal)layout->N};
  SplitOnTrial      split  = {.mat = mat, .apply = apply, .context = context};
  Trial             trial  = {.comm = layout->comm, .n = layout->n, .apply = ApplySplit, .context = &split};
  PetscScalar      *b;

  PetscFunctionBegin;
  PetscCall(SlabCountEntries(A, &size.entries));
  PetscCall(MatCreateVecs(mat, &split.x, &split.b));
  PetscCall(PetscMalloc1(layout->n, &split.root));
  PetscCall(ArrayCreate(layout->n, &b));
  for (PetscInt i = 0; i < layout->n; i++) {
    const PetscReal largest = CsrRowMax(&A->rows, i);

    split.root[i] = largest > 0.0 ? PetscSqrtReal(largest) : 1.0;
    /* The rows without a diagonal get nothing, since their sum may have to vanish. */
    b[i] = PetscAbsScalar(CsrEntry(&A->rows, i, layout->rstart + i)) > PETSC_SQRT_MACHINE_EPSILON * largest
             ? TrialWave(layout->rstart + i, layout->N, layout->rstart + i)
             : 0.0;
  }
  PetscCall(TrialBegin(&trial, &b));
  *attempt = (Try){0};
  PetscCall(JudgeTrial(&trial, parameters, (Stakes){CostOfIncompleteStep(size, entries, PETSC_FALSE) / layout->size, PETSC_MAX_REAL, alternative}, attempt));
  *steps = attempt->steps;
  if (!*steps) attempt->passed = PETSC_FALSE;
  PetscCall(PetscFree(split.root));
  PetscCall(VecDestroy(&split.b));
  PetscCall(VecDestroy(&split.x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
