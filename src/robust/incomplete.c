#include "robust/incomplete.h"
#include "factors/ldu.h"
#include "levels/refactor.h"
#include "analyze/ordering.h"
#include "robust/judge.h"
#include "sparse/permutation.h"

/* A diagonal entry is weak if it is below this share of the pivot that eliminating its neighbours would bring. */
static const PetscReal weak_share = 0.05;

typedef struct {
  const Transform *transform;
  Incomplete      *plan;
} Job;

/* The singletons, and then the nodes in the reverse order of a breadth-first search, each with its unknowns
   together. */
static PetscErrorCode OrderBySweep(const Csr *A, Survey *survey, Transform *t)
{
  const Singletons *singletons = &survey->equilibration.singletons;
  const PetscBool   rematched  = Truth(t->rows && !survey->equilibration.transform.rows);
  CompressedGraph   own, *compressed = &own;
  PetscInt         *order;

  PetscFunctionBegin;
  if (rematched) PetscCall(CompressedGraphCreate(A, &(Unknowns){.rows = t->rows, .merge = PETSC_TRUE}, &own));
  else PetscCall(EquilibrationGraph(A, &survey->equilibration, &compressed));
  PetscCall(PetscMalloc1(A->m, &order));
  PetscCall(PetscArraycpy(order, singletons->order, A->m));
  CompressedGraphListSweep(compressed, order + (rematched ? 0 : singletons->leading));
  PetscCall(TransformPermute(t, order, order));
  PetscCall(PetscStrncpy(t->ordering, "a sweep", sizeof(t->ordering)));
  PetscCall(PetscFree(order));
  if (rematched) PetscCall(CompressedGraphDestroy(&own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IncompletePrepare(Solver *solver, const Csr *A, const FactorOptions *options, Survey *survey,
                                 Incomplete *plan)
{
  const Equilibration *equilibration = &survey->equilibration;
  Preparation          preparation   = options->preparation;
  Transform           *t             = &solver->transform;

  PetscFunctionBegin;
  PetscCall(SolverReset(solver));
  plan->saddle = Truth(plan->choice.regularization > 0.0);
  if (equilibration->weak && equilibration->by_fields && !survey->saddle && !plan->saddle &&
      preparation.matching == ROBUSTPC_MATCHING_AUTO && preparation.scaling != ROBUSTPC_SCALING_NONE) {
    preparation.matching = ROBUSTPC_MATCHING_ON;
    PetscCall(TransformCreateUnordered(A, &preparation, t));
  } else PetscCall(TransformCopy(&equilibration->transform, t));
  if (equilibration->matching && !plan->saddle) {
    t->matched = PETSC_TRUE;
    PetscCall(TransformPermute(t, equilibration->matching, NULL));
  }
  /* Partial factors must take in their scalings, which symmetric ones can do only if those are equal. */
  plan->symmetric = Truth(survey->symmetric && !t->matched && (!preparation.last || TransformIsSymmetric(t)));
  if (preparation.ordering_function || strcmp(preparation.ordering, ROBUSTPC_ORDERING_AUTO) != 0 ||
      ChoiceIsNearlyExact(&plan->choice))
    PetscCall(TransformOrder(A, &preparation, t));
  else if (preparation.last) {
    PetscCall(PetscStrncpy(preparation.ordering, ORDERING_TOWARDS_LAST, sizeof(preparation.ordering)));
    PetscCall(TransformOrder(A, &preparation, t));
  } else if (!survey->line_by_line || equilibration->weak || t->matched || (plan->symmetric && !survey->dominant))
    PetscCall(OrderBySweep(A, survey, t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row whose diagonal is far below -sum_j b_kj b_jk / b_jj, the pivot that its neighbours would bring, gets a share of
   that. [A F; E 0] becomes [A F; E -C], in which no order meets a zero pivot, and whose inverse preconditions the
   matrix as an augmented Lagrangian does. */
static void Regularize(const Csr *A, const Job *job, Csr *B)
{
  const Transform *t = job->transform;

  for (PetscInt k = 0; k < B->m; k++) {
    PetscScalar *diagonal = &B->val[B->start[k]], pivot = 0.0;

    for (PetscInt p = B->start[k] + 1; p < B->start[k + 1] && PetscAbsScalar(*diagonal) < 0.99; p++) {
      const PetscInt     j = B->col[p], i = Permuted(t->rows, j);
      const PetscScalar *own = CsrFind(A, i, Permuted(t->columns, j)), *mirror = CsrFind(A, i, Permuted(t->columns, k));

      if (own && mirror &&
          PetscAbsScalar(*own * t->row_scale[j] * t->column_scale[j]) > weak_share * PetscAbsScalar(B->val[p]))
        pivot -= B->val[p] * (*mirror * t->column_scale[k]) / (*own * t->column_scale[j]);
    }
    if (PetscAbsScalar(*diagonal) < weak_share * PetscAbsScalar(pivot))
      *diagonal += job->plan->choice.regularization * pivot;
  }
}

/* Each row begins with its diagonal, and has no other zeros. */
static PetscErrorCode FormMatrix(const Csr *A, const Job *job, const PivotGuard *guard, Csr *B)
{
  const Transform *t = job->transform;
  PetscInt        *position;

  PetscFunctionBegin;
  PetscCall(PermutationCreateInverse(A->m, t->columns, &position));
  PetscCall(CsrCreate(A->m, A->m, 0, B));
  PetscCall(CsrReserve(B, (PetscInt64)A->count + A->m + 1));
  for (PetscInt k = 0; k < A->m; k++) {
    const PetscInt i = Permuted(t->rows, k), first = B->count;

    CsrAppend(B, k, 0.0);
    for (PetscInt p = A->start[i], end = A->start[i + 1]; p < end; p++) {
      const PetscInt j = position[A->col[p]], q = j == k ? first : B->count;

      B->col[q] = j;
      B->val[q] = A->val[p] * t->row_scale[k] * t->column_scale[j];
      B->count += j != k && A->val[p] != 0.0;
    }
    CsrEndRow(B, k);
  }
  if (job->plan->saddle) Regularize(A, job, B);
  for (PetscInt k = 0; k < A->m && guard->diagonal_shift > 0.0; k++)
    B->val[B->start[k]] += guard->diagonal_shift * CsrRowSize(B, k) *
                           (guard->shift_type == MAT_SHIFT_POSITIVE_DEFINITE ? 1.0 : Sign(B->val[B->start[k]]));
  PetscCall(PetscFree(position));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A FactorFn, and with factors to start from a RefactorFn. */
static PetscErrorCode Factor(const Csr *A, const Controls *given, const void *parameters, Factors **factors,
                             Diagnosis *diagnosis)
{
  const Job                 *job        = parameters;
  const Choice              *choice     = &job->plan->choice;
  Controls                   controls   = *given;
  const MultilevelParameters multilevel = {.crout   = {.dropping        = ROBUSTPC_DROPPING_SIZE,
                                                       .relaxation      = choice->relaxation,
                                                       .pivot_threshold = choice->pivot_threshold,
                                                       .growth_bound    = choice->growth_bound,
                                                       .most_updates    = job->plan->most_updates,
                                                       .budget          = PetscMax(job->plan->most_entries, 0.5)},
                                           .reorder = ChoiceIsNearlyExact(choice),
                                           .levels  = job->plan->levels};
  PetscReal                 *constant   = NULL;
  Csr                        B;

  PetscFunctionBegin;
  PetscCall(FormMatrix(A, job, &given->guard, &B));
  if (choice->relaxation > 0.0) PetscCall(PetscMalloc1(A->m, &constant));
  for (PetscInt j = 0; constant && j < A->m; j++) constant[j] = 1.0 / job->transform->column_scale[j];
  controls.constant  = constant;
  controls.symmetric = job->plan->symmetric;
  if (*factors) PetscCall(RefactorLdu(&B, &controls, choice->relaxation, factors, diagnosis));
  else PetscCall(MultilevelFactor(&B, &controls, &multilevel, factors, diagnosis));
  PetscCall(PetscFree(constant));
  PetscCall(CsrDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IncompleteFactor(Solver *solver, const Csr *A, const FactorOptions *given, Incomplete *plan,
                                PetscBool again, Diagnosis *diagnosis)
{
  const RobustParameters *parameters = given->parameters;
  const Job               job        = {&solver->transform, plan};
  FactorOptions           options    = *given;

  PetscFunctionBegin;
  options.parameters = &job;
  options.factor = options.refactor     = Factor;
  options.reads_original                = PETSC_TRUE;
  options.controls.droptol              = plan->choice.droptol;
  options.controls.lfil                 = plan->choice.lfil;
  options.controls.guard.diagonal_shift = plan->choice.diagonal_shift;
  if (options.controls.precision == ROBUSTPC_PRECISION_AUTO)
    options.controls.precision = plan->choice.droptol > 0.0 ? ROBUSTPC_PRECISION_SINGLE : ROBUSTPC_PRECISION_DOUBLE;
  if (!again) PetscCall(FactorsDestroy(&solver->factors));
  PetscCall((again ? SolverRefactor : SolverFactor)(solver, A, &options, diagnosis));
  if (solver->factors && parameters->serves == ROBUSTPC_PURPOSE_DEFINITE) LduUseAbsolute(solver->factors);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the user's units it sums to zero over the weak rows, and over the others, as the range of a singular matrix
   commonly asks. */
PetscErrorCode IncompleteTrial(SolverOnTrial *subject, Trial *trial)
{
  const Transform *t        = &subject->solver->transform;
  const PetscInt   n        = subject->A->m;
  PetscReal        along[2] = {0.0, 0.0}, square[2] = {0.0, 0.0};
  PetscScalar     *b;
  unsigned char   *weak;

  PetscFunctionBegin;
  *trial = (Trial){.comm = PETSC_COMM_SELF, .n = n, .apply = TrialOfSolver, .context = subject};
  PetscCall(ArrayCreate(n, &b));
  PetscCall(PetscMalloc1(n, &weak));
  for (PetscInt k = 0; k < n; k++) {
    const PetscScalar *entry    = CsrFind(subject->A, Permuted(t->rows, k), Permuted(t->columns, k));
    const PetscScalar  diagonal = entry ? *entry * t->row_scale[k] * t->column_scale[k] : 0.0;

    weak[k] = PetscAbsScalar(diagonal) < weak_share;
    b[k]    = TrialWave(k, n, Permuted(t->rows, k)) * (weak[k] || PetscRealPart(diagonal) > 0.0 ? 1.0 : -1.0);
    along[weak[k]] += PetscRealPart(b[k]) / t->row_scale[k];
    square[weak[k]] += 1.0 / PetscSqr(t->row_scale[k]);
  }
  for (PetscInt k = 0; k < n; k++)
    if (isnormal(square[weak[k]]) && n > 2) b[k] -= along[weak[k]] / square[weak[k]] / t->row_scale[k];
  PetscCall(PetscFree(weak));
  PetscCall(TrialBegin(trial, &b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
