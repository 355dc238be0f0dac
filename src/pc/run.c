/* Running a method on the ranks in the way that the settings ask for, and in another if that does not serve. */
#include "methods/frontal/stored.h"
#include "robust/coupled.h"
#include "schwarz/schur.h"
#include "schwarz/shared.h"
#include "schwarz/subdomains.h"
#include "pc/steps.h"

/* A matrix with fewer entries is factored sooner by one rank than the ranks can agree on their shares. */
static const PetscReal worth_sharing = 3e5;

/* A type that is distributed by nature, or a sequential one in schur mode. */
static PetscErrorCode SetUpDistributed(PC pc, const Settings *settings, const DistCsr *A, Diagnosis *diagnosis)
{
  Context      *context      = pc->data;
  Distribution *distribution = &context->distribution;
  Preparation   preparation  = settings->options.preparation;
  DistCsr       B;
  FactorOptions options = settings->options;
  PetscInt     *labels;

  PetscFunctionBegin;
  if (!context->type->build) {
    PetscCall(PetscStrncpy(preparation.ordering, MATORDERINGNATURAL, sizeof(preparation.ordering)));
    preparation.ordering_function = NULL;
  }
  if (!distribution->layout)
    PetscCall(DistributionCreate(A, &preparation, &settings->sharing, PETSC_TRUE, distribution));
  if (!settings->options.reuse) PetscCall(OperatorDestroy(&context->op));
  PetscCall(DistributionMatrix(distribution, A, &B));
  PetscCall(MatDestroy(&context->B));
  PetscCall(DistCsrCreateMat(&B, &context->B));
  PetscCall(DistributionLabels(distribution, &options.controls.block, &labels));
  if (!context->type->build) PetscCall(SchurSetUp(&B, &options, &settings->sharing, &context->op, diagnosis));
  PetscCall(PetscFree(labels));
  PetscCall(DistCsrDestroy(&B));
  if (context->type->build) PetscCall(context->type->build(pc, context->B, distribution, &context->op, diagnosis));
  PetscBool failed = Truth(diagnosis->failure);
  PetscCall(ReduceAny(A->layout->comm, &failed));
  if (!failed) PetscCall(OperatorAssess(context->op, context->B, diagnosis));
  PetscCall(MatDestroy(&context->B));
  DiagnosisRenumber(diagnosis, NULL, distribution->layout->rstart);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each subdomain is prepared on its own. Only the matching must be global, as a block of a matrix with a weak diagonal
   may be singular. */
static PetscErrorCode SetUpSubdomains(Context *context, const Settings *settings, const DistCsr *A, SubdomainKind kind,
                                      Diagnosis *diagnosis)
{
  const Sharing    *sharing  = &settings->sharing;
  const Preparation matching = {.matching            = settings->options.preparation.matching,
                                .ordering            = MATORDERINGNATURAL,
                                .spare_saddle_points = settings->options.preparation.spare_saddle_points};
  DistCsr           B;
  FactorOptions     options = settings->options;
  PetscInt         *labels;

  PetscFunctionBegin;
  /* A split that a shared factorization stands behind gathers nothing. */
  Division       *division = settings->judge ? settings->judge->division : NULL;
  const PetscBool in_place = Truth(settings->may_share && options.untested && division);
  if (A->layout->size > 1 && kind == SUBDOMAINS_OVERLAPPING && matching.matching != ROBUSTPC_MATCHING_OFF &&
      !context->distribution.layout && !in_place)
    PetscCall(DistributionCreate(A, &matching, sharing, Truth(sharing->parallel == ROBUSTPC_PARALLEL_AUTO),
                                 &context->distribution));
  if (in_place && division->rows)
    PetscCall(DistributionCreateFromRows(A, division->count, &division->rows, &context->distribution));
  PetscCall(DistributionMatrix(&context->distribution, A, &B));
  PetscCall(DistributionLabels(&context->distribution, &options.controls.block, &labels));
  const PetscBool couple = Truth(settings->couple && options.untested);
  if (couple) PetscCall(CoupledSetUp(&B, &options, sharing, &context->op, diagnosis));
  if (!couple || !InteriorSolver(context->op))
    PetscCall(SubdomainsSetUp(&B, &options, kind, sharing->parallel == ROBUSTPC_PARALLEL_BJACOBI ? 0 : sharing->overlap,
                              &context->op, diagnosis));
  PetscCall(PetscFree(labels));
  PetscCall(DistCsrDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One attempt. It leaves the diagnosis of all ranks, in the user's numbering. */
static PetscErrorCode RunMethod(PC pc, const Settings *settings, const DistCsr *A, Diagnosis *diagnosis)
{
  Context               *context  = pc->data;
  const RobustPCParallel parallel = settings->sharing.parallel;

  PetscFunctionBegin;
  *diagnosis = DiagnosisEmpty();
  PetscCall(CoarseBegin(pc, settings, &A));
  if (context->whole && settings->may_share) PetscCall(SharedSetUp(A, &settings->options, &context->op, diagnosis));
  else if (context->whole) PetscCall(SetUpSubdomains(context, settings, A, SUBDOMAINS_GATHERED, diagnosis));
  else if (context->type->build || (A->layout->size > 1 && parallel == ROBUSTPC_PARALLEL_SCHUR))
    PetscCall(SetUpDistributed(pc, settings, A, diagnosis));
  else
    PetscCall(SetUpSubdomains(context, settings, A,
                              parallel == ROBUSTPC_PARALLEL_REDUNDANT ? SUBDOMAINS_REDUNDANT : SUBDOMAINS_OVERLAPPING,
                              diagnosis));
  diagnosis->deficiency = PetscMax(diagnosis->deficiency, context->distribution.map.deficiency);
  PetscCall(DiagnosisReduce(A->layout->comm, diagnosis));
  PetscCall(DistributionRenumber(&context->distribution, diagnosis));
  PetscCall(DeflationDestroy(&context->deflation));
  PetscCall(CoarseEnd(pc, diagnosis));
  A = &context->A;
  /* Complete factors and coarse spaces miss nothing that deflation would add. */
  PetscBool complete = Truth((context->whole || A->layout->size == 1) && ContextSolver(context) &&
                             FrontalOf(ContextSolver(context)->factors));
  if (settings->deflate) PetscCall(ReduceAny(A->layout->comm, &complete));
  if (settings->deflate && !complete && !context->hierarchy.top && !diagnosis->failure)
    PetscCall(DeflationCreate(pc->pmat, A, &context->distribution, context->op, &context->deflation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyForProbe(void *context, Vec b, Vec x)
{
  return ContextApply(context, APPLY_WHOLE, b, x);
}

/* Whether the subdomains serve. One can be singular where the whole is not; in `auto` mode they must also pass a trial
   solve. */
static PetscErrorCode JudgeSplit(PC pc, const Settings *settings, const Diagnosis *diagnosis, PetscBool *serves)
{
  Context               *context = pc->data;
  const PetscBool        trial   = Truth(settings->sharing.parallel == ROBUSTPC_PARALLEL_AUTO);
  const RobustParameters krylov  = {.serves = ROBUSTPC_PURPOSE_KRYLOV};

  PetscFunctionBegin;
  *serves = Truth(!diagnosis->failure && (trial || !diagnosis->replaced_pivots));
  if (trial && !*serves) context->split_steps = -1;
  if (!*serves || !trial) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RanksJudgeSplit(pc->pmat, &context->A, ApplyForProbe, context, settings->judge ? settings->judge : &krylov,
                            diagnosis->entries, &context->split, &context->split_steps));
  *serves = context->split.passed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunAgain(PC pc, Settings *settings, PetscBool whole, PetscBool untested, Diagnosis *diagnosis)
{
  Context       *context = pc->data;
  const PetscInt steps   = context->split_steps;

  PetscFunctionBegin;
  PetscCall(ContextClear(context));
  context->split_steps       = steps;
  context->whole             = whole;
  settings->options.untested = untested;
  PetscCall(RunMethod(pc, settings, &context->A, diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunWithFallbacks(PC pc, const Settings *given, Diagnosis *diagnosis)
{
  Context       *context  = pc->data;
  const DistCsr *A        = &context->A;
  Settings       settings = *given;
  PetscBool      kept = Truth(context->op != NULL), serves = PETSC_TRUE;
  PetscInt       row;

  PetscFunctionBegin;
  if (settings.weighs_coarse) PetscCall(CoarseTryAlone(pc, &settings, diagnosis));
  if (context->hierarchy.top && !context->op) {
    context->verdict = DiagnosisVerdict(diagnosis, &row);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscBool automatic = Truth(settings.sharing.parallel == ROBUSTPC_PARALLEL_AUTO);
  const PetscBool free_hand =
    Truth(A->layout->size > 1 && !context->type->build && (automatic || !OptionWasGiven(pc, "RobustPCSetParallel")));
  const PetscBool fits = Truth(context->matrix_entries <= settings.sharing.gather_limit);
  settings.may_share = Truth(settings.may_share && automatic && EquilibrationSuitsTeam(&settings.options.preparation) &&
                             (!fits || context->matrix_entries > worth_sharing));
  const PetscBool possible = Truth(fits || settings.may_share);
  if (free_hand && automatic && settings.prefers_whole && !context->distribution.layout) context->whole = possible;
  settings.options.untested = Truth(free_hand && automatic && (!context->whole || settings.may_share));
  PetscCall(RunMethod(pc, &settings, A, diagnosis));
  /* A matching or scaling that was kept may not suit the new values. */
  if (kept && context->distribution.layout && !DiagnosisServes(diagnosis, context->verdict)) {
    PetscCall(ContextClear(context));
    PetscCall(RunMethod(pc, &settings, A, diagnosis));
  }
  Division *division = settings.judge ? settings.judge->division : NULL;
  if (context->whole && settings.may_share && division && division->wanted && diagnosis->failure)
    PetscCall(RunAgain(pc, &settings, PETSC_FALSE, PETSC_TRUE, diagnosis));
  if (division) PetscCall(EquilibrationDestroy(&division->equilibration));
  if (free_hand && !context->whole) PetscCall(JudgeSplit(pc, &settings, diagnosis, &serves));
  /* Nor may the patterns of a split's factors. */
  if (!serves && kept && automatic && InteriorSolver(context->op)) {
    PetscCall(OperatorDestroy(&context->op));
    PetscCall(RunMethod(pc, &settings, A, diagnosis));
    PetscCall(JudgeSplit(pc, &settings, diagnosis, &serves));
  }
  if (!serves && division) division->possible = division->wanted = PETSC_FALSE;
  if (!serves && (possible || (automatic && settings.options.set_up)))
    PetscCall(RunAgain(pc, &settings, possible, PETSC_FALSE, diagnosis));
  /* Where complete factors do not fit, each rank tries and repairs incomplete ones of its own. */
  if (SharedSolver(context->op) && diagnosis->failure == FAILURE_BUDGET && settings.judge)
    PetscCall(RunAgain(pc, &settings, PETSC_FALSE, PETSC_FALSE, diagnosis));
  context->verdict = DiagnosisVerdict(diagnosis, &row);
  PetscFunctionReturn(PETSC_SUCCESS);
}
