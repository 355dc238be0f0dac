/* A sequential method on a subdomain of each rank, in the mode that -pc_T_parallel names, or on the whole matrix on
   rank 0. For PCROBUST and PCFRONTAL that method is the selector itself. A type that is distributed by nature is run
   here too. */
#include "select/two_level.h"
#include "schwarz/schur.h"
#include "schwarz/subdomains.h"
#include "select/direct_estimate.h"
#include "verify/stability.h"

typedef struct {
  Subselectors    parts;
  Mat             B;       /* the prepared matrix during a set-up, held here so that an error does not leak it */
  RobustPCVerdict verdict; /* of the last set-up */
} Subdomains;

static PetscBool MayGather(const Selection *s)
{
  const Request *r = s->request;

  return Truth(ProblemRanks(s->problem) > 1 && r->may_gather &&
               s->problem->size.entries <= r->shared.sharing.gather_limit &&
               (r->scope == SELECT_METHOD || !DirectIsShared(s)));
}

static PetscErrorCode EstimateGathered(Selection *s, Candidate *c, Budget *budget, PetscBool *applies)
{
  *applies = c->whole = MayGather(s);
  return PETSC_SUCCESS;
}

/* After factors of the whole matrix, only for PCROBUST, and only if they were shared and did not fit. */
static PetscErrorCode Estimate(Selection *s, Candidate *c, Budget *budget, PetscBool *applies)
{
  const Request   *r    = s->request;
  const Candidate *last = &s->selector->candidate;

  c->whole = Truth(ProblemRanks(s->problem) == 1 || r->shared.sharing.parallel == ROBUSTPC_PARALLEL_REDUNDANT);
  *applies =
    Truth(r->scope == SELECT_METHOD ||
          (ProblemRanks(s->problem) > 1 &&
           (!last->whole || (r->scope == SELECT_ANY && last->solver && last->diagnosis.failure == FAILURE_BUDGET))));
  return PETSC_SUCCESS;
}

/* A type that is distributed by nature, or a sequential one in schur mode. */
static PetscErrorCode SetUpDistributed(Selection *s, Candidate *c, const DistCsr *A, FactorOptions options)
{
  const Request *request     = s->request;
  Mat           *mat         = &((Subdomains *)c->data)->B;
  Preparation    preparation = options.preparation;
  DistCsr        B;
  PetscInt      *labels;

  PetscFunctionBegin;
  if (!request->build) {
    PetscCall(PetscStrncpy(preparation.ordering, MATORDERINGNATURAL, sizeof(preparation.ordering)));
    preparation.ordering_function = NULL;
  }
  if (!c->distribution.layout)
    PetscCall(DistributionCreate(A, &preparation, &request->shared.sharing, PETSC_TRUE, &c->distribution));
  if (!options.reuse) PetscCall(OperatorDestroy(&c->op));
  PetscCall(DistributionMatrix(&c->distribution, A, &B));
  PetscCall(DistCsrCreateMat(&B, mat));
  PetscCall(DistributionLabels(&c->distribution, &options.controls.block, &labels));
  if (!request->build) PetscCall(SchurSetUp(&B, &options, &request->shared.sharing, &c->op, &c->diagnosis));
  PetscCall(PetscFree(labels));
  PetscCall(DistCsrDestroy(&B));
  if (request->build) PetscCall(request->build(request->pc, *mat, &c->distribution, &c->op, &c->diagnosis));
  PetscCall(OperatorAssess(c->op, *mat, &c->diagnosis));
  PetscCall(MatDestroy(mat));
  DiagnosisRenumber(&c->diagnosis, NULL, c->distribution.layout->rstart);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpSubdomains(Selection *s, Candidate *c, const DistCsr *A, FactorOptions options)
{
  const Sharing      *sharing = &s->request->shared.sharing;
  const SubdomainKind kind    = c->strategy == &gathered_strategy ? SUBDOMAINS_GATHERED
                                : c->whole                        ? SUBDOMAINS_REDUNDANT
                                                                  : SUBDOMAINS_OVERLAPPING;
  DistCsr             B;
  PetscInt           *labels;

  PetscFunctionBegin;
  if (!c->whole && !c->distribution.layout)
    PetscCall(DistributionMatchForSubdomains(A, &options.preparation, sharing, &c->distribution));
  PetscCall(DistributionMatrix(&c->distribution, A, &B));
  PetscCall(DistributionLabels(&c->distribution, &options.controls.block, &labels));
  PetscCall(SubdomainsSetUp(&B, &options, kind, sharing->parallel == ROBUSTPC_PARALLEL_BJACOBI ? 0 : sharing->overlap,
                            &c->op, &c->diagnosis));
  PetscCall(PetscFree(labels));
  PetscCall(DistCsrDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Under a hierarchy, a method that has no way of its own with a saddle point factors the velocities alone. Their
   pattern depends on the values, so nothing is reused for it, or from it. */
static PetscErrorCode BeginHierarchy(Selection *s, Candidate *c)
{
  const Request  *request   = s->request;
  const PetscBool was_split = c->hierarchy.split;

  PetscFunctionBegin;
  if (!request->shared.coarse || request->build || request->scope != SELECT_METHOD) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HierarchyDestroy(&c->hierarchy));
  PetscCall(HierarchyBegin(s->problem->A, &request->hints, request->shared.options.controls.precision, &c->hierarchy));
  PetscCall(HierarchySplit(&c->hierarchy));
  if (c->hierarchy.split || was_split) {
    PetscCall(OperatorDestroy(&c->op));
    PetscCall(DistributionDestroy(&c->distribution));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The slowest and least accurate subdomain speaks for all. */
static PetscErrorCode SummarizeParts(Selection *s, Candidate *c)
{
  const Candidate *part = &((Subdomains *)c->data)->parts.selector[0].candidate;
  struct {
    Cost      cost, next;
    PetscReal forecast, inaccuracy;
  } worst = {.inaccuracy = -ACCURACY_STRICT};

  PetscFunctionBegin;
  if (part->diagnosis.entries > 0.0) {
    worst.cost       = part->cost;
    worst.next       = part->next;
    worst.forecast   = c->whole ? part->assessment.forecast : 0.0;
    worst.inaccuracy = -(PetscReal)part->accuracy;
  }
  PetscCall(Reduce(ProblemComm(s->problem), sizeof(worst) / sizeof(PetscReal), MPIU_REAL, MPIU_MAX, &worst));
  c->cost                      = worst.cost;
  c->next                      = worst.next;
  c->assessment.forecast       = worst.forecast;
  c->accuracy                  = (Accuracy)-worst.inaccuracy;
  c->parameters.diagonal_shift = s->request->shared.options.controls.guard.diagonal_shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Selection *s, const Budget *budget, Candidate *c)
{
  const Request *request    = s->request;
  Subdomains    *subdomains = c->data;
  FactorOptions  options    = request->shared.options;
  PetscInt       row;

  PetscFunctionBegin;
  if (request->scope != SELECT_METHOD) PetscCall(SubselectorsBegin(s, request->scope, &subdomains->parts, &options));
  PetscCall(BeginHierarchy(s, c));
  const DistCsr *A = c->hierarchy.split ? &c->hierarchy.velocities : s->problem->A;

  if (request->build || (!c->whole && request->shared.sharing.parallel == ROBUSTPC_PARALLEL_SCHUR))
    PetscCall(SetUpDistributed(s, c, A, options));
  else PetscCall(SetUpSubdomains(s, c, A, options));
  PetscCall(CandidateReduceDiagnosis(c, ProblemComm(s->problem)));
  if (request->scope != SELECT_METHOD) PetscCall(SummarizeParts(s, c));
  subdomains->verdict = DiagnosisVerdict(&c->diagnosis, &row);
  if (c->strategy == &gathered_strategy) LogPrintf(s->entry.text, "rank 0 factors the whole matrix");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only where rank 0 could take over is there anything to decide: by the pivots, or for a selector in the mode `auto` by
   a probe. */
static PetscErrorCode Judge(Selection *s, Budget *budget, Candidate *c)
{
  PetscFunctionBegin;
  c->assessment.accepted = Truth(!c->diagnosis.failure);
  if (c->whole || !MayGather(s)) PetscFunctionReturn(PETSC_SUCCESS);
  if (s->request->scope != SELECT_METHOD && s->request->shared.sharing.parallel == ROBUSTPC_PARALLEL_AUTO) {
    LogPrintf(s->entry.text, "with overlap");
    PetscCall(VerifyAsApplied(s, budget, c));
  } else if (c->diagnosis.failure || c->diagnosis.replaced_pivots) {
    LogPrintf(s->entry.text, "the factors of one break down");
    c->assessment.accepted = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Verify(Selection *s, Budget *budget, Candidate *c)
{
  PetscFunctionBegin;
  PetscCall(Judge(s, budget, c));
  if (c->whole || !c->assessment.accepted || !s->request->may_coarsen) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TwoLevelTry(s, c));
  c->assessment = (Assessment){.accepted = PETSC_TRUE, .forecast = PETSC_MAX_REAL};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each solver checks what it keeps. A matching or scaling of the whole matrix is checked here. */
static PetscErrorCode Refactor(Selection *s, Candidate *c, PetscBool *accepted)
{
  const RobustPCVerdict earlier   = ((Subdomains *)c->data)->verdict;
  const PetscBool       two_level = Truth(s->request->may_coarsen && c->hierarchy.top);
  const PetscBool       one_sided = Truth(two_level && c->hierarchy.top->one_sided);
  Budget                budget    = BudgetAgainst(INFINITE_WORK);

  PetscFunctionBegin;
  PetscCall(Build(s, &budget, c));
  PetscCall(Judge(s, &budget, c));
  if (two_level && c->assessment.accepted) PetscCall(TwoLevelAdd(s, c, one_sided));
  *accepted = c->distribution.layout ? Truth(c->assessment.accepted && DiagnosisServes(&c->diagnosis, earlier))
                                     : Truth(c->assessment.accepted || c->whole);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How overlapping subdomains are summed depends on the purpose. */
static PetscBool Adapt(Candidate *c, RobustPCPurpose purpose)
{
  Candidate *part = &((Subdomains *)c->data)->parts.selector[0].candidate;

  if (!c->whole && purpose >= ROBUSTPC_PURPOSE_DEFINITE) return PETSC_FALSE;
  if (part->diagnosis.entries > 0.0 && !part->strategy->adapt(part, purpose)) return PETSC_FALSE;
  part->purpose = purpose;
  return PETSC_TRUE;
}

static PetscErrorCode Destroy(Candidate *c)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&((Subdomains *)c->data)->B));
  PetscCall(SubselectorsDestroy(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Strategy subdomains_strategy = {"subdomains", sizeof(Subdomains), Estimate, Build,  Verify,
                                      NULL,         Refactor,           Adapt,    Destroy};
const Strategy gathered_strategy   = {
    "gathered", sizeof(Subdomains), EstimateGathered, Build, Verify, NULL, Refactor, Adapt, Destroy};
