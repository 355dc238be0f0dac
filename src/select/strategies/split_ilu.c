/* Incomplete factors on several ranks: each eliminates its interior, and what they leave of the interface is the next
   level. This is the sequential factorization with the interface ordered last, so unlike Schwarz's method it costs no
   iterations. Where the interface is too large, overlapping subdomains take its place. */
#include "base/threads.h"
#include "levels/interior.h"
#include "schwarz/subdomains.h"
#include "select/direct_estimate.h"

/* The ranks of a direct factorization each hold the graph, which is not asked of them beyond this many entries. */
static const PetscReal largest_graph = 5e8;
/* An interface of more than this share of the unknowns leaves too little to the interiors. */
static const PetscReal largest_interface = 0.5;
/* A rank may spend this many times its even part of the budget. */
static const PetscReal uneven_ranks = 1.5;
/* Rows of a Schur complement are about so many times as long as those of the matrix. */
static const PetscReal interface_weight = 4.0;
/* What the interface drops is never made good, so its tolerance is this share of the interiors'. */
static const PetscReal interface_accuracy = 0.5;

typedef struct {
  Subselectors parts;
  Budget       budget;
} SplitIlu;

/* Whether compact parts of a mesh with this separator have interiors: they are cut in three directions, and each cut
   has two sides. */
static PetscBool IsThick(const Selection *s, PetscReal width)
{
  return Truth(6.0 * (PetscCbrtReal(ProblemRanks(s->problem)) - 1.0) * width <= s->problem->size.rows);
}

/* A dominant matrix is likely to win, and is taken for a solid. For any other, the estimate of a
   shared direct factorization tells. A matching would move rows between the ranks. */
static PetscErrorCode MayWin(Selection *s, Cost *direct, PetscBool *may)
{
  const Extent    size        = s->problem->size;
  const PetscReal solid_width = PetscPowReal(size.rows, 2.0 / 3.0);
  const Forecast  solid       = ForecastByWidth(size, solid_width, PETSC_TRUE);
  Equilibration  *e;
  Dominance       dominance;
  PetscReal       cut;

  PetscFunctionBegin;
  PetscCall(ProblemCut(s->problem, &cut));
  PetscCall(ProblemDominance(s->problem, &dominance));
  *direct = CostOfDirect(size, &solid, PETSC_TRUE, ACCURACY_DIRECT);
  *may    = Truth(size.entries > (DirectIsShared(s) ? largest_graph : s->request->shared.sharing.gather_limit) ||
                  ((cut <= FAIR_CUT || IsThick(s, solid_width)) && dominance &&
                BudgetAgainst(WorkToFirstSolution(direct)).work >=
                  LeastWorkOfIncomplete(size, size.entries, PETSC_TRUE, PETSC_TRUE)));
  if (*may || !DirectIsShared(s)) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(EstimateDirect(s, PETSC_TRUE));
  PetscCall(ProblemEquilibration(s->problem, &e));
  PetscCall(IncompleteMayWin(s, DirectWork(s), may));
  const PetscBool thick = Truth(cut <= FAIR_CUT || IsThick(s, e->compressed.width));

  *may    = Truth(!DirectFits(s) || (*may && thick && !e->matching && !e->transform.matched));
  *direct = DirectFits(s) ? s->direct.cost : (Cost){.set_up = INFINITE_WORK};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Estimate(Selection *s, Candidate *c, Budget *budget, PetscBool *applies)
{
  const PetscReal share = SharedOver(ProblemRanks(s->problem) * s->request->own.threads);

  PetscFunctionBegin;
  if (ProblemRanks(s->problem) == 1 || s->request->shared.sharing.parallel != ROBUSTPC_PARALLEL_AUTO ||
      !AllowsIterative(s->request))
    PetscFunctionReturn(PETSC_SUCCESS);
  *applies = PrefersIncomplete(s->request);
  if (!*applies) PetscCall(MayWin(s, &c->next, applies));
  if (c->next.set_up == INFINITE_WORK) PetscFunctionReturn(PETSC_SUCCESS);
  budget->work = uneven_ranks * BudgetAgainst(WorkToFirstSolution(&c->next)).work / ProblemRanks(s->problem);
  c->next = (Cost){share * c->next.analysis, share * c->next.set_up, share * c->next.iteration, c->next.iterations};
  budget->alternative = WorkToFirstSolution(&c->next);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A split that a shared factorization stands behind gathers nothing, and uses what its estimate has found. */
static PetscErrorCode Distribute(Selection *s, Candidate *c, Subselectors *parts)
{
  const Settings *settings = &s->request->shared;
  Equilibration  *e;

  PetscFunctionBegin;
  if (!DirectIsShared(s) || PrefersIncomplete(s->request))
    PetscCall(DistributionMatchForSubdomains(s->problem->A, &settings->options.preparation, &settings->sharing,
                                             &c->distribution));
  else {
    PetscCall(DistributionCreateByPartition(s->problem->A, (PartitionGoal){.fair_cut = FAIR_CUT}, &c->distribution));
    if (!s->problem->whole.team) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(ProblemEquilibration(s->problem, &e));
    if (!c->distribution.parts && e->by_fields)
      PetscCall(EquilibrationOfOwnBlock(&s->problem->whole, e, &parts->equilibration));
    PetscCall(ProblemForgetEquilibration(s->problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The interface follows the interiors' parameters, within what they have left of the memory. */
static PetscErrorCode PushInterface(Selection *s, Candidate *c, Stack *stack, Schwarz method)
{
  Subselectors           *parts    = c->data;
  const FactorParameters *interior = &parts->selector[0].candidate.parameters;
  SelectorOptions        *own      = &parts->request.own;
  PetscReal               entries, held = c->diagnosis.entries;

  PetscFunctionBegin;
  PetscCall(DistCsrCountEntries(&stack->rest, &entries));
  PetscCall(Reduce(ProblemComm(s->problem), 1, MPIU_REAL, MPIU_SUM, &held));
  if (!IsAuto(own->max_fill)) own->max_fill = PetscMax(SelectionMostEntries(s) - held, 1.0) / PetscMax(entries, 1.0);
  own->regularization                          = 0.0;
  own->relaxation                              = interior->relaxation;
  parts->request.most_work                     = INFINITE_WORK;
  method.options.controls.droptol              = interface_accuracy * interior->droptol;
  method.options.reuse_ordering                = PETSC_FALSE;
  method.options.preparation.scaling_function  = NULL;
  method.options.preparation.ordering_function = NULL;
  PetscCall(StackPush(stack, &last_level, &(BlockMethod){SchwarzSetUp, &method, "the interface", method.options.reuse},
                      &c->diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(Selection *s, Candidate *c)
{
  const Sharing *sharing = &s->request->shared.sharing;
  const Extent   size    = s->problem->size;
  SplitIlu      *split   = c->data;
  Schwarz        method  = {.kind = SUBDOMAINS_OVERLAPPING, .overlap = 1};
  DistCsr        B;
  Cut            cut;
  Stack         *stack;

  PetscFunctionBegin;
  PetscCall(SubselectorsBegin(s, SELECT_PART, &split->parts, &method.options));
  split->parts.request.most_work = split->budget.work;
  PetscCall(DistributionMatrix(&c->distribution, s->problem->A, &B));
  PetscCall(CutCreate(&B, &cut));
  const PetscReal share = interface_weight * (PetscReal)cut.size / PetscMax(size.rows, 1.0);

  if (share * ProblemRanks(s->problem) <= 1.0 && share * size.entries <= sharing->gather_limit)
    method.kind = SUBDOMAINS_GATHERED;
  if (method.kind == SUBDOMAINS_GATHERED || (PetscReal)cut.size <= largest_interface * size.rows) {
    PetscCall(StackBegin(&B, &c->op, &stack));
    PetscCall(StackPush(stack, &interior_level, &(InteriorParameters){&method.options, &cut}, &c->diagnosis));
    if (stack->rest.layout) PetscCall(PushInterface(s, c, stack, method));
    PetscCall(StackEnd(stack));
    DiagnosisRenumber(&c->diagnosis, NULL, B.layout->rstart);
  } else {
    PetscCall(EquilibrationDestroy(&split->parts.equilibration));
    PetscCall(SubdomainsSetUp(&B, &method.options, SUBDOMAINS_OVERLAPPING, sharing->overlap, &c->op, &c->diagnosis));
  }
  PetscCall(CutDestroy(&cut));
  PetscCall(DistCsrDestroy(&B));
  PetscCall(CandidateReduceDiagnosis(c, ProblemComm(s->problem)));
  c->cost = CostOfIncomplete(size, c->diagnosis.entries, PETSC_FALSE);
  c->cost.set_up /= ProblemRanks(s->problem);
  c->cost.iteration /= ProblemRanks(s->problem);
  LogPrintf(s->entry.text,
            c->diagnosis.failure ? "the factors break down, or have too much fill" : "the parts on rank 0 are above");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Selection *s, const Budget *budget, Candidate *c)
{
  SplitIlu *split = c->data;

  PetscFunctionBegin;
  split->budget = *budget;
  PetscCall(Distribute(s, c, &split->parts));
  PetscCall(Factor(s, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The budget was the parts' alone. */
static PetscErrorCode Verify(Selection *s, Budget *budget, Candidate *c)
{
  return VerifyAsApplied(s, &(Budget){INFINITE_WORK, budget->alternative}, c);
}

static PetscErrorCode Refactor(Selection *s, Candidate *c, PetscBool *accepted)
{
  PetscFunctionBegin;
  c->assessment.accepted = PETSC_FALSE;
  if (AllowsIterative(s->request)) {
    PetscCall(Factor(s, c));
    PetscCall(Verify(s, &((SplitIlu *)c->data)->budget, c));
  }
  *accepted = c->assessment.accepted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Adapt(Candidate *c, RobustPCPurpose purpose)
{
  return Truth(purpose < ROBUSTPC_PURPOSE_DEFINITE && c->purpose != ROBUSTPC_PURPOSE_SMOOTHER);
}

const Strategy split_ilu_strategy = {"split ilu", sizeof(SplitIlu),   Estimate, Build, Verify, NULL, Refactor,
                                     Adapt,       SubselectorsDestroy};
