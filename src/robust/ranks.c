#include "robust/ranks.h"
#include "robust/thresholds.h"
#include "parallel/team.h"

/* A team's ranks each hold the graph of the matrix, which is not asked of them beyond this many entries. */
static const PetscReal largest_graph = 5e8;
/* A split needs a partition in which at most this share of the entries join two ranks. */
static const PetscReal most_cut = 1.0 / 8.0;
/* In a hierarchy each further one costs as much as so many more entries: the products cross the ranks, and the
   smoothers lose it. */
static const PetscReal cut_penalty = 3.0;

/* A dominant matrix is likely to get incomplete factors, and is taken for a solid. For any other, a team's analysis
   will tell. */
PetscErrorCode DivisionCreate(const DistCsr *A, Division *division)
{
  const Csr     *rows  = &A->rows;
  const PetscInt first = A->layout->rstart;
  /* The entries, those that are cut, and the rows that do not dominate. */
  PetscReal counts[3] = {(PetscReal)rows->count, 0.0, 0.0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows->m; i++) {
    PetscReal size = 0.0;
    PetscInt  cut  = 0;

    for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++)
      cut += (size_t)(rows->col[p] - first) >= (size_t)rows->m;
    for (PetscInt p = rows->start[i]; p < rows->start[i + 1] && counts[2] == 0.0; p++)
      size += PetscAbsScalar(rows->val[p]);
    counts[1] += (PetscReal)cut;
    counts[2] += size > 0.0 && size > (2.0 + dominance_slack) * PetscAbsScalar(CsrEntry(rows, i, first + i));
  }
  PetscCall(Reduce(A->layout->comm, 3, MPIU_REAL, MPIU_SUM, counts));
  const Extent   size     = {(PetscReal)A->layout->N, counts[0]};
  const Forecast forecast = ForecastByWidth(size, PetscPowReal(size.rows, 2.0 / 3.0), PETSC_TRUE);
  *division               = (Division){.ranks    = A->layout->size,
                                       .whole    = CostOfComplete(size, &forecast, PETSC_TRUE, PETSC_FALSE),
                                       .possible = PETSC_TRUE,
                                       .slowdown = 1.0 + cut_penalty * PetscMax(counts[1] / PetscMax(counts[0], 1.0) - most_cut, 0.0),
                                       .fair     = Truth(counts[1] <= most_cut * counts[0])};
  division->wanted =
    Truth(size.entries > largest_graph ||
          (division->fair && counts[2] == 0.0 &&
           AllowsTry(size, budget_share * CostOfFirstSolve(&division->whole), size.entries, PETSC_TRUE, PETSC_TRUE)));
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

PetscErrorCode RanksJudgeSplit(Mat mat, const DistCsr *A, SplitApplyFn *apply, void *context,
                               const RobustParameters *parameters, PetscReal entries, Try *attempt, PetscInt *steps)
{
  const PetscLayout layout = A->layout;
  Extent            size   = {.rows = (PetscReal)layout->N};
  SplitOnTrial      split  = {.mat = mat, .apply = apply, .context = context};
  Trial             trial  = {.comm = layout->comm, .n = layout->n, .apply = ApplySplit, .context = &split};
  PetscScalar      *b;

  PetscFunctionBegin;
  PetscCall(DistCsrCountEntries(A, &size.entries));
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
  *attempt                    = (Try){0};
  const PetscReal whole       = parameters->division ? CostOfFirstSolve(&parameters->division->whole) : PETSC_MAX_REAL;
  const PetscReal alternative = whole < PETSC_MAX_REAL ? whole * SharedOver(layout->size * parameters->threads) : whole;
  PetscCall(JudgeTrial(
    &trial, parameters,
    (Stakes){CostOfIncompleteStep(size, entries, PETSC_FALSE) / layout->size, PETSC_MAX_REAL, alternative}, attempt));
  *steps = attempt->steps;
  if (!*steps) attempt->passed = PETSC_FALSE;
  PetscCall(PetscFree(split.root));
  PetscCall(VecDestroy(&split.b));
  PetscCall(VecDestroy(&split.x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sweep through the mesh, cut evenly, gives distributed matrices with two neighbours each. The singletons go
   anywhere. */
PetscErrorCode DivisionRepartition(const Csr *A, Equilibration *equilibration, Division *division)
{
  const PetscInt first = (PetscInt)((PetscInt64)A->m * A->team->rank / A->team->size),
                 end   = (PetscInt)((PetscInt64)A->m * (A->team->rank + 1) / A->team->size);
  CompressedGraph *q;
  PetscInt        *order;

  PetscFunctionBegin;
  PetscCall(EquilibrationGraph(A, equilibration, &q));
  PetscCall(PetscMalloc1(A->m, &order));
  PetscCall(PetscArraycpy(order, equilibration->singletons.order, A->m));
  CompressedGraphListSweep(q, order + equilibration->singletons.leading);
  PetscCall(ArrayCreate(division->count = end - first, &division->rows));
  PetscCall(PetscArraycpy(division->rows, order + first, division->count));
  PetscCall(PetscSortInt(division->count, division->rows));
  PetscCall(PetscFree(order));
  PetscFunctionReturn(PETSC_SUCCESS);
}
