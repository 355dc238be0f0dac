/* The selector.

   If only the values of the matrix have changed, the last preconditioner is refactored, and kept if it is about as
   good as it was. Otherwise the strategies of a table are taken in order, from the cheapest that may fail to the
   direct factorization that cannot, and then what may serve if that does not fit:

     1. `estimate` says whether the strategy applies. An iterative one applies only where it may beat a direct
        factorization, and gets a share of that work as its budget, so a wrong guess costs that share at most.
     2. `build` makes a candidate, and `verify` judges it by the rules of verify/acceptance.c.
     3. The first candidate that is accepted is the result. After a rejection, `escalate` may name a more careful
        attempt of the same strategy; if it does not, the next strategy has its turn.

   If none is accepted, the last strategy's best attempt is the result, with its failure if it has one. What the
   solves then show comes back as the `accuracy` and `slow_solves` of a later request: see history.c. */
#include "select/selector.h"
#include "select/direct_estimate.h"

static const Strategy *const robust_strategies[] = {
  &edge_elements_strategy,  /* large problems of curl curl and mass */
  &coupled_fields_strategy, /* large problems of two fields, as in poroelasticity */
  &amg_strategy,            /* large elliptic problems */
  &split_ilu_strategy,      /* on several ranks: incomplete factors of each interior, and of the interface */
  &ilu_strategy,            /* on one rank: incomplete factors */
  &direct_strategy,         /* multifrontal, on one rank or shared by all, if it fits */
  &gathered_strategy,       /* on several ranks that cannot share it: this table again, on rank 0 */
  &subdomains_strategy,     /* on several ranks: this table again, on a subdomain each */
  &fallback_ilu_strategy,   /* on one rank: the best incomplete factors that fit */
  NULL};
static const Strategy *const frontal_strategies[] = {&direct_strategy, &gathered_strategy, &subdomains_strategy, NULL};
/* A subdomain can be singular where the whole is not. */
static const Strategy *const        method_strategies[] = {&subdomains_strategy, &gathered_strategy, NULL};
static const Strategy *const        part_strategies[]   = {&unverified_ilu_strategy, NULL};
static const Strategy *const *const tables[]            = {[SELECT_PART]   = part_strategies,
                                                           [SELECT_METHOD] = method_strategies,
                                                           [SELECT_DIRECT] = frontal_strategies,
                                                           [SELECT_ANY]    = robust_strategies};

static void BeginAttempt(Selection *s, const char *change, Candidate *c)
{
  s->entry     = (LogEntry){.strategy = c->strategy->name, .change = change};
  c->diagnosis = DiagnosisEmpty();
  c->corrected = PETSC_FALSE;
}

static PetscErrorCode EndAttempt(Selection *s, PetscBool accepted)
{
  s->entry.accepted = accepted;
  return s->entry.text[0] ? SetupLogAdd(s->log, &s->entry) : PETSC_SUCCESS;
}

static PetscErrorCode Attempt(Selection *s, const char *change, Budget *budget, Candidate *c)
{
  PetscFunctionBegin;
  BeginAttempt(s, change, c);
  c->assessment = (Assessment){.forecast = PETSC_MAX_REAL};
  PetscCall(c->strategy->build(s, budget, c));
  if (budget->work < INFINITE_WORK) budget->work -= c->cost.set_up;
  PetscCall(c->strategy->verify(s, budget, c));
  PetscCall(EndAttempt(s, c->assessment.accepted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsBetter(const Candidate *a, const Candidate *b)
{
  const Assessment *x = &a->assessment, *y = &b->assessment;

  if (x->accepted || b->diagnosis.failure) return PETSC_TRUE;
  return Truth(!a->diagnosis.failure &&
               (x->forecast < y->forecast || (x->forecast == y->forecast && x->last < y->last)));
}

/* Only one set of factors exists at a time, so if there is no alternative and the best was not the last, it is made
   again. */
static PetscErrorCode TryStrategy(Selection *s, Budget budget, Candidate *c)
{
  const char *change = NULL;
  Candidate   best   = {.diagnosis.failure = FAILURE_UNSTABLE};
  PetscBool   is_best;

  PetscFunctionBegin;
  do {
    PetscCall(Attempt(s, change, &budget, c));
    is_best = IsBetter(c, &best);
    if (is_best) best = *c;
  } while (!c->assessment.accepted && c->strategy->escalate && (change = c->strategy->escalate(s, &budget, c)));
  if (!is_best && budget.alternative == INFINITE_WORK) {
    c->parameters = best.parameters;
    PetscCall(Attempt(s, "the best again", &budget, c));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SelectFromScratch(Selection *s, Candidate *c)
{
  PetscFunctionBegin;
  for (const Strategy *const *strategy = tables[s->request->scope]; *strategy && !c->assessment.accepted; strategy++) {
    Candidate next    = {.strategy = *strategy, .next.set_up = INFINITE_WORK};
    Budget    budget  = BudgetAgainst(INFINITE_WORK);
    PetscBool applies = PETSC_FALSE;

    PetscCall(next.strategy->estimate(s, &next, &budget, &applies));
    if (!applies) continue;
    PetscCall(CandidateDestroy(c));
    *c = next;
    if (c->strategy->data_size) PetscCall(PetscCalloc(c->strategy->data_size, &c->data));
    PetscCall(TryStrategy(s, budget, c));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefactorOrSelect(Selection *s, PetscBool same_pattern)
{
  Candidate *c = &s->selector->candidate;
  PetscBool  kept =
    Truth(same_pattern && !s->request->from_scratch && c->strategy->refactor && (!s->solver || s->solver->factors));

  PetscFunctionBegin;
  if (kept) PetscCall(SelectorAdapt(s->selector, ProblemComm(s->problem), s->request->own.purpose, &kept));
  if (kept) {
    BeginAttempt(s, "new values", c);
    PetscCall(c->strategy->refactor(s, c, &kept));
    PetscCall(EndAttempt(s, kept));
    if (!s->request->same_matrix) c->reused = PETSC_TRUE;
  }
  if (kept) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DirectEstimateInherit(&s->direct, s->solver ? s->solver : CandidateSolver(c)));
  PetscCall(CandidateDestroy(c));
  PetscCall(SelectFromScratch(s, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SelectorCanReuse(const Selector *selector, Problem *problem, PetscBool *can)
{
  *can = Truth(selector->pattern == ProblemPattern(problem) && !selector->candidate.diagnosis.failure);
  return ReduceAll(ProblemComm(problem), can);
}

static SetUpFn SelectOnSubdomain;

/* With a `solver`, the problem is a subdomain whose factors go there. */
static PetscErrorCode Select(Selector *selector, Problem *problem, const Request *request, Solver *solver,
                             SetupLog *log)
{
  const FactorOptions *options = &request->shared.options;
  const PetscBool      reuse   = Truth(options->reuse || options->reuse_ordering);
  Candidate           *c       = &selector->candidate;
  Selection            s       = {.problem  = problem,
                                  .request  = request,
                                  .selector = selector,
                                  .solver   = solver,
                                  .select   = SelectOnSubdomain,
                                  .log      = log};
  PetscBool            same    = PETSC_FALSE;

  PetscFunctionBegin;
  problem->preparation = options->preparation;
  if (request->own.regularization > 0.0 && options->preparation.matching == ROBUSTPC_MATCHING_AUTO)
    problem->preparation.matching = ROBUSTPC_MATCHING_OFF;
  if (reuse) PetscCall(SelectorCanReuse(selector, problem, &same));
  selector->pattern = 0; /* should an error cut this set-up short */

  if (same && request->prices) PetscCall(PriceDirect(&s, c));
  if (!(same && request->prices && request->same_matrix)) PetscCall(RefactorOrSelect(&s, same));
  if (s.direct.analysis.tree || c->accuracy) c->priced = PETSC_TRUE;
  PetscCall(DirectEstimateDestroy(&s.direct));
  PetscCall(ProblemForgetEquilibration(problem));
  PetscCall(CandidateAddCorrection(c, problem, request));
  c->purpose     = request->own.purpose;
  c->slow_solves = request->slow_solves;
  c->last        = Truth(c->next.set_up == INFINITE_WORK &&
                         (c->accuracy || request->accuracy || RulesOutDirect(request) ||
                   !(PrefersIncomplete(request) || request->shared.coarse == ROBUSTPC_COARSE_ALWAYS)));
  if (reuse) selector->pattern = ProblemPattern(problem);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SelectorSetUp(Selector *selector, Problem *problem, const Request *request, SetupLog *log)
{
  return Select(selector, problem, request, NULL, log);
}

static PetscErrorCode SelectOnSubdomain(Solver *solver, const Csr *A, const FactorOptions *options,
                                        Diagnosis *diagnosis)
{
  Subselectors *parts    = options->context;
  Selector     *selector = &parts->selector[parts->count++];
  Request       request  = parts->request;
  DistCsr       rows     = {.rows = CsrBorrow(A)};
  Problem       problem;

  PetscFunctionBegin;
  request.shared = (Settings){.options = *options};
  PetscCall(PetscLayoutCreateFromSizes(PETSC_COMM_SELF, A->m, A->m, 1, &rows.layout));
  PetscCall(ProblemCreate(&rows, NULL, &problem));
  problem.equilibration = parts->equilibration;
  parts->equilibration  = (Equilibration){0};
  PetscCall(Select(selector, &problem, &request, solver, parts->log));
  *diagnosis = selector->candidate.diagnosis;
  PetscCall(ProblemDestroy(&problem));
  PetscCall(DistCsrDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SelectorAdapt(Selector *selector, MPI_Comm comm, RobustPCPurpose purpose, PetscBool *adapted)
{
  Candidate *c = &selector->candidate;

  PetscFunctionBegin;
  *adapted = PETSC_TRUE;
  if (c->purpose == purpose) PetscFunctionReturn(PETSC_SUCCESS);
  *adapted = Truth(c->strategy->adapt && !(c->deflation.left && purpose >= ROBUSTPC_PURPOSE_DEFINITE) &&
                   c->strategy->adapt(c, purpose));
  PetscCall(ReduceAll(comm, adapted));
  if (*adapted) c->purpose = purpose;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SelectorReset(Selector *selector)
{
  PetscFunctionBegin;
  PetscCall(CandidateDestroy(&selector->candidate));
  PetscCall(TeamDestroy(&selector->team));
  *selector = (Selector){.order = selector->order};
  PetscFunctionReturn(PETSC_SUCCESS);
}
