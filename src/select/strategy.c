/* What the strategies share: their budget, and the probes of their candidates. */
#include "select/strategy.h"
#include "base/machine.h"
#include "schwarz/subdomains.h"

/* The share of a direct factorization's work that may be spent on attempts to avoid it: the most that is lost if they
   all fail. */
static const PetscReal budget_share = 0.45;
/* An iterative solve must promise at most this share of that work, since a direct one holds no surprises. */
static const PetscReal safety_share = 0.7;

PetscErrorCode CandidateDestroy(Candidate *c)
{
  PetscFunctionBegin;
  PetscCall(CandidateClear(c));
  if (c->data && c->strategy->destroy) PetscCall(c->strategy->destroy(c));
  PetscCall(PetscFree(c->data));
  *c = (Candidate){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ranks of a node share its free memory. */
PetscErrorCode SubselectorsBegin(Selection *s, Scope scope, Subselectors *parts, FactorOptions *options)
{
  PetscReal *megabytes = &parts->request.own.max_memory;

  PetscFunctionBegin;
  *options = s->request->shared.options;

  parts->count         = 0;
  parts->request       = *s->request;
  parts->request.scope = scope;
  parts->log           = s->log;
  options->set_up      = s->select;
  options->context     = parts;
  if (!IsAuto(*megabytes) || s->selector->candidate.strategy == &gathered_strategy) PetscFunctionReturn(PETSC_SUCCESS);
  if (!s->selector->team) PetscCall(TeamCreate(s->problem->A->layout, &s->selector->team));
  *megabytes = 1e-6 * MachineFreeMemory() / s->selector->team->neighbors;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubselectorsDestroy(Candidate *c)
{
  Subselectors *parts = c->data;

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) PetscCall(CandidateDestroy(&parts->selector[k].candidate));
  for (int k = 0; k < 2; k++) PetscCall(OrderMemoryDestroy(&parts->selector[k].order));
  PetscCall(EquilibrationDestroy(&parts->equilibration));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SelectionJoinTeam(Selection *s)
{
  Team **team = &s->selector->team;

  PetscFunctionBegin;
  if (ProblemRanks(s->problem) > 1 && !*team) PetscCall(TeamCreate(s->problem->A->layout, team));
  PetscCall(ProblemJoinTeam(s->problem, *team));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SelectionProvideSolver(Selection *s, Candidate *c)
{
  PetscFunctionBegin;
  PetscCall(SelectionJoinTeam(s));
  if (!s->solver && !c->op) PetscCall(SubdomainsCreateShared(s->selector->team, &c->op));
  c->solver = s->solver ? s->solver : SubdomainsSolver(c->op);
  c->whole  = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal SelectionMostEntries(const Selection *s)
{
  const Extent    size = s->problem->size;
  const PetscReal fill = s->request->own.max_fill;

  return IsAuto(fill) ? 0.0 : PetscMax(fill * PetscMax(size.entries, size.rows), 0.5);
}

Budget BudgetAgainst(PetscReal direct)
{
  return (Budget){direct < INFINITE_WORK ? budget_share * direct : INFINITE_WORK, direct};
}

/* A solver gains twice the digits that a forecast is for. A smoother within another preconditioner need only not
   diverge. */
IterationLimits LimitsOf(const Request *request, const Budget *budget, const Candidate *c)
{
  const PetscReal iteration = PetscMax(c->cost.iteration, 1.0);
  const PetscBool smoother  = Truth(request->own.purpose == ROBUSTPC_PURPOSE_SMOOTHER);
  const PetscReal solve =
    safety_share * budget->alternative / iteration / (request->own.purpose == ROBUSTPC_PURPOSE_SOLVER ? 2.0 : 1.0);

  return (IterationLimits){smoother && request->inner ? PETSC_MAX_REAL : solve, budget->work / iteration, smoother};
}

PetscErrorCode VerifyByProbe(Selection *s, Probe *probe, Budget *budget, Candidate *c)
{
  const Assessment *a = &c->assessment;

  PetscFunctionBegin;
  PetscCall(AssessIterative(probe, LimitsOf(s->request, budget, c), &c->assessment));
  if (budget->work < INFINITE_WORK) budget->work -= (PetscReal)a->iterations * c->cost.iteration;
  LogPrintf(s->entry.text, "; the probe is at %.0e after %d iterations", (double)a->last, (int)a->iterations);
  if (a->forecast < PETSC_MAX_REAL) LogPrintf(s->entry.text, ", and promises %.3g", ceil((double)a->forecast));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeSolver(void *context, const PetscScalar *x, PetscScalar *y)
{
  const ProbedSolver *subject = context;

  PetscFunctionBegin;
  PetscCall(SolverApplyPrepared(subject->solver, x, y));
  PetscCall(SolverMultiplyPrepared(subject->solver, subject->A, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const Problem *problem;
  Candidate     *candidate;
  PetscReal     *root; /* of each row's largest entry, by which it is scaled */
  Vec            b, x;
} ProbedCandidate;

/* y = A p->x, scaled. */
static PetscErrorCode TakeProduct(const ProbedCandidate *p, PetscScalar *y)
{
  const PetscScalar *b;

  PetscFunctionBegin;
  PetscCall(MatMult(p->problem->mat, p->x, p->b));
  PetscCall(VecGetArrayRead(p->b, &b));
  for (PetscInt i = 0; i < p->problem->A->rows.m; i++) y[i] = b[i] / p->root[i];
  PetscCall(VecRestoreArrayRead(p->b, &b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeIntoRange(const ProbedCandidate *p, PetscScalar *load)
{
  PetscScalar *x;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(p->x, &x));
  for (PetscInt i = 0; i < p->problem->A->rows.m; i++) x[i] = load[i] / p->root[i];
  PetscCall(VecRestoreArrayWrite(p->x, &x));
  PetscCall(TakeProduct(p, load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProbeCandidate(void *context, const PetscScalar *x, PetscScalar *y)
{
  const ProbedCandidate *p = context;
  PetscScalar           *b;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(p->b, &b));
  GatherScaled(p->problem->A->rows.m, NULL, p->root, x, b);
  PetscCall(VecRestoreArrayWrite(p->b, &b));
  PetscCall(CandidateApply(p->candidate, APPLY_WHOLE, p->b, p->x));
  PetscCall(TakeProduct(p, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows without a diagonal get no load, since their sum may have to vanish. */
PetscErrorCode VerifyAsApplied(Selection *s, Budget *budget, Candidate *c)
{
  const Csr        *rows    = &s->problem->A->rows;
  const PetscLayout layout  = s->problem->A->layout;
  ProbedCandidate   subject = {.problem = s->problem, .candidate = c};
  Probe             probe   = {.comm = layout->comm, .n = layout->n, .apply = ProbeCandidate, .context = &subject};
  PetscScalar      *b;

  PetscFunctionBegin;
  PetscCall(CandidateAddCorrection(c, s->problem, s->request));
  if (c->diagnosis.failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(s->problem->mat, &subject.x, &subject.b));
  PetscCall(PetscMalloc1(layout->n, &subject.root));
  PetscCall(ArrayCreate(layout->n, &b));
  for (PetscInt i = 0, row = layout->rstart; i < layout->n; i++, row++) {
    const PetscReal largest = CsrRowMax(rows, i);

    subject.root[i] = largest > 0.0 ? PetscSqrtReal(largest) : 1.0;
    b[i]            = PetscAbsScalar(CsrEntry(rows, i, row)) > PETSC_SQRT_MACHINE_EPSILON * largest
                        ? ProbeLoad(row, layout->N, row)
                        : 0.0;
  }
  if (c->singular) PetscCall(TakeIntoRange(&subject, b));
  PetscCall(ProbeBegin(&probe, &b));
  PetscCall(VerifyByProbe(s, &probe, budget, c));
  if (!c->assessment.iterations) c->assessment.accepted = PETSC_FALSE;
  PetscCall(PetscFree(subject.root));
  PetscCall(VecDestroy(&subject.b));
  PetscCall(VecDestroy(&subject.x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
