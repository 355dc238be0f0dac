/* The incomplete factors of PCROBUST: multilevel Crout, on one copy of the matrix that is scaled, ordered and
   regularized as it is made. */
#include "select/incomplete.h"
#include "analyze/diagonal.h"
#include "factors/ldu.h"
#include "levels/refactor.h"
#include "methods/iluc/multilevel.h"

/* Up to this tolerance factors are nearly exact, and want a fill-reducing order. Above it reverse Cuthill-McKee gives
   better ones. */
const PetscReal nearly_exact_droptol = 1e-4;

PetscBool IsNearlyExact(const FactorParameters *parameters)
{
  return Truth(parameters->droptol <= nearly_exact_droptol && parameters->lfil < 0);
}

typedef struct {
  const Transform        *transform;
  const FactorParameters *parameters;
  const Incomplete       *incomplete;
} Job;

/* The singletons, and then the nodes in the reverse order of a breadth-first search, each with its unknowns
   together. */
static PetscErrorCode OrderByRcm(const Csr *A, Equilibration *equilibration, Transform *t)
{
  const Singletons *singletons = &equilibration->singletons;
  const PetscBool   rematched  = Truth(t->rows && !equilibration->transform.rows);
  CompressedGraph   own, *compressed = &own;
  PetscInt         *order;

  PetscFunctionBegin;
  if (rematched) PetscCall(CompressedGraphCreate(A, &(Unknowns){.rows = t->rows, .merge = PETSC_TRUE}, &own));
  else PetscCall(EquilibrationGraph(A, equilibration, &compressed));
  PetscCall(PetscMalloc1(A->m, &order));
  PetscCall(PetscArraycpy(order, singletons->order, A->m));
  CompressedGraphListRcm(compressed, order + (rematched ? 0 : singletons->leading));
  PetscCall(TransformPermute(t, order, order));
  PetscCall(PetscStrncpy(t->ordering, "reverse Cuthill-McKee", sizeof(t->ordering)));
  PetscCall(PetscFree(order));
  if (rematched) PetscCall(CompressedGraphDestroy(&own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IncompletePrepare(Selection *s, Candidate *c, Incomplete *incomplete)
{
  const Csr       *A           = &s->problem->whole;
  const PetscBool  regularized = Truth(c->parameters.regularization > 0.0);
  Preparation      preparation = s->request->shared.options.preparation;
  Transform       *t           = &c->solver->transform;
  Equilibration   *equilibration;
  MatrixProperties properties;

  PetscFunctionBegin;
  PetscCall(SolverReset(c->solver));
  PetscCall(ProblemEquilibration(s->problem, &equilibration));
  PetscCall(ProblemProperties(s->problem, &properties));
  if (equilibration->weak && equilibration->by_fields && !properties.constrained && !regularized &&
      preparation.matching == ROBUSTPC_MATCHING_AUTO && preparation.scaling != ROBUSTPC_SCALING_NONE) {
    preparation.matching = ROBUSTPC_MATCHING_ON;
    PetscCall(TransformCreateUnordered(A, &preparation, t));
  } else PetscCall(TransformCopy(&equilibration->transform, t));
  if (equilibration->matching && !regularized) {
    t->matched = PETSC_TRUE;
    PetscCall(TransformPermute(t, equilibration->matching, NULL));
  }
  /* Partial factors must take in their scalings, which symmetric ones can do only if those are equal. */
  incomplete->symmetric = Truth(properties.symmetric && !t->matched && (!preparation.last || TransformIsSymmetric(t)));
  if (preparation.ordering_function || strcmp(preparation.ordering, ROBUSTPC_ORDERING_AUTO) != 0 ||
      IsNearlyExact(&c->parameters))
    PetscCall(TransformOrder(A, &preparation, t));
  else if (preparation.last) {
    PetscCall(PetscStrncpy(preparation.ordering, ORDERING_TOWARDS_LAST, sizeof(preparation.ordering)));
    PetscCall(TransformOrder(A, &preparation, t));
  } else if (!properties.line_by_line || equilibration->weak || t->matched ||
             (incomplete->symmetric && !properties.dominance))
    PetscCall(OrderByRcm(A, equilibration, t));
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

      if (own && mirror && *own != 0.0 &&
          !DiagonalIsWeak(*own * t->row_scale[j] * t->column_scale[j], PetscAbsScalar(B->val[p])))
        pivot -= B->val[p] * (*mirror * t->column_scale[k]) / (*own * t->column_scale[j]);
    }
    if (DiagonalIsWeak(*diagonal, PetscAbsScalar(pivot))) *diagonal += job->parameters->regularization * pivot;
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
  if (job->parameters->regularization > 0.0) Regularize(A, job, B);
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
  const FactorParameters    *choice     = job->parameters;
  Controls                   controls   = *given;
  const MultilevelParameters multilevel = {.crout   = {.dropping        = ROBUSTPC_DROPPING_SIZE,
                                                       .relaxation      = choice->relaxation,
                                                       .pivot_threshold = choice->pivot_threshold,
                                                       .growth_bound    = choice->growth_bound,
                                                       .most_updates    = job->incomplete->most_updates,
                                                       .budget          = PetscMax(job->incomplete->most_entries, 0.5)},
                                           .reorder = IsNearlyExact(choice)};
  PetscReal                 *constant   = NULL;
  Csr                        B;

  PetscFunctionBegin;
  PetscCall(FormMatrix(A, job, &given->guard, &B));
  if (choice->relaxation > 0.0) PetscCall(PetscMalloc1(A->m, &constant));
  for (PetscInt j = 0; constant && j < A->m; j++) constant[j] = 1.0 / job->transform->column_scale[j];
  controls.constant  = constant;
  controls.symmetric = job->incomplete->symmetric;
  if (*factors) PetscCall(RefactorLdu(&B, &controls, choice->relaxation, factors, diagnosis));
  else PetscCall(MultilevelFactor(&B, &controls, &multilevel, factors, diagnosis));
  PetscCall(PetscFree(constant));
  PetscCall(CsrDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IncompleteFactor(Selection *s, Candidate *c, const Incomplete *incomplete, PetscBool on_pattern)
{
  const Job     job     = {&c->solver->transform, &c->parameters, incomplete};
  FactorOptions options = FactorOptionsOf(s->request, &c->parameters);

  PetscFunctionBegin;
  options.parameters = &job;
  options.factor = options.refactor = Factor;
  if (!on_pattern) PetscCall(FactorsDestroy(&c->solver->factors));
  PetscCall((on_pattern ? SolverRefactor : SolverFactor)(c->solver, &s->problem->whole, &options, &c->diagnosis));
  if (c->solver->factors && s->request->own.purpose == ROBUSTPC_PURPOSE_DEFINITE) LduUseAbsolute(c->solver->factors);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the user's units it sums to zero over the weak rows, and over the others, as the range of a singular matrix
   commonly asks. */
PetscErrorCode IncompleteBeginProbe(ProbedSolver *subject, Probe *probe)
{
  const Transform *t        = &subject->solver->transform;
  const PetscInt   n        = subject->A->m;
  PetscReal        along[2] = {0.0, 0.0}, square[2] = {0.0, 0.0};
  PetscScalar     *b;
  unsigned char   *weak;

  PetscFunctionBegin;
  *probe = (Probe){.comm = PETSC_COMM_SELF, .n = n, .apply = ProbeSolver, .context = subject};
  PetscCall(ArrayCreate(n, &b));
  PetscCall(PetscMalloc1(n, &weak));
  for (PetscInt k = 0; k < n; k++) {
    const PetscScalar *entry    = CsrFind(subject->A, Permuted(t->rows, k), Permuted(t->columns, k));
    const PetscScalar  diagonal = entry ? *entry * t->row_scale[k] * t->column_scale[k] : 0.0;

    weak[k] = DiagonalIsWeak(diagonal, 1.0);
    b[k]    = ProbeLoad(k, n, Permuted(t->rows, k)) * (weak[k] || PetscRealPart(diagonal) > 0.0 ? 1.0 : -1.0);
    along[weak[k]] += PetscRealPart(b[k]) / t->row_scale[k];
    square[weak[k]] += 1.0 / PetscSqr(t->row_scale[k]);
  }
  for (PetscInt k = 0; k < n; k++)
    if (isnormal(square[weak[k]]) && n > 2) b[k] -= along[weak[k]] / square[weak[k]] / t->row_scale[k];
  PetscCall(PetscFree(weak));
  PetscCall(ProbeBegin(probe, &b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
