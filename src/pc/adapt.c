/* What happens to PCROBUST between set-ups: its KSP tells what an apply must deliver, and the solves show whether
   better factors pay. Either may bring a new request for the same matrix. */
#include "pc/adapt.h"
#include "pc/steps.h"
#include "verify/lagged.h"

const char *const RobustPCPurposes[] = {
  "auto", "solver", "krylov", "definite", "smoother", "RobustPCPurpose", "ROBUSTPC_PURPOSE_", NULL};

const char *const RobustPCLags[] = {"auto", "never", "RobustPCLag", "ROBUSTPC_LAG_", NULL};

/* Refinement cannot make up for entries that have grown more than this, in factors that keep their null pivots. */
static const PetscReal most_growth = 1e3;

/* Each name in the list stands between commas. */
static PetscBool IsAmong(const char *type, const char *list)
{
  char name[64];

  (void)snprintf(name, sizeof(name), ",%s,", type ? type : "");
  return Truth(strstr(list, name) != NULL);
}

Use UseOfMethod(const char *type, PetscBool block)
{
  Use use = {.purpose = ROBUSTPC_PURPOSE_KRYLOV, .inner = block};

  if (IsAmong(type, ",richardson,chebyshev,")) use.purpose = ROBUSTPC_PURPOSE_SMOOTHER;
  if (IsAmong(type, ",preonly,none,") && !block) use.purpose = ROBUSTPC_PURPOSE_SOLVER;
  if (IsAmong(
        type,
        ",cg,groppcg,pipecg,pipecgrr,pipelcg,pipeprcg,pipecg2,fcg,pipefcg,nash,stcg,gltr,qcg,cr,pipecr,minres,symmlq,"))
    use.purpose = ROBUSTPC_PURPOSE_DEFINITE;
  return use;
}

/* Until the PC has met its KSP, the options database and the prefix give a guess, which at worst costs a second set-up.
   MAT_SPD stands for CG where the Krylov method that matters is out of sight. */
static PetscErrorCode CurrentUse(PC pc, Use *use)
{
  const Context         *context = ContextOf(pc);
  const SelectorOptions *own     = context->parameters;
  const char            *prefix = ((PetscObject)pc)->prefix, *type = NULL;
  PetscBool              known, definite                           = PETSC_FALSE;

  PetscFunctionBegin;
  *use = context->use;
  if (!use->purpose) {
    PetscCall(PetscOptionsFindPair(((PetscObject)pc)->options, prefix, "-ksp_type", &type, NULL));
    *use = prefix && strstr(prefix, "mg_levels_") ? (Use){.purpose = ROBUSTPC_PURPOSE_SMOOTHER, .inner = PETSC_TRUE}
                                                  : UseOfMethod(type, context->is_block);
  }
  PetscCall(MatIsSPDKnown(pc->pmat, &known, &definite));
  if (use->purpose == ROBUSTPC_PURPOSE_KRYLOV && known && definite) use->purpose = ROBUSTPC_PURPOSE_DEFINITE;
  if (own->purpose) use->purpose = own->purpose;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Not if each set-up is to be fresh; nor as a part of another preconditioner, which must not change between the solves
   of its own KSP. */
static PetscBool MayLearn(const Context *context)
{
  return Truth(context->type->scope == SELECT_ANY && context->selector.pattern && context->settings.options.reuse &&
               !context->use.inner);
}

/* After PCSetReusePreconditioner() the matrix may have moved on, and only a solver has a copy of the one that
   counts. */
static PetscErrorCode MaySetUpAgain(PC pc, PetscBool *may)
{
  const Context   *context = ContextOf(pc);
  PetscObjectState state;
  PetscObjectId    id;

  PetscFunctionBegin;
  PetscCall(PetscObjectStateGet((PetscObject)pc->pmat, &state));
  PetscCall(PetscObjectGetId((PetscObject)pc->pmat, &id));
  *may = Truth(context->refinement.A || (state == context->matrix_state && id == context->matrix_id));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpAgain(PC pc)
{
  ContextOf(pc)->again = PETSC_TRUE;
  return pc->ops->setup(pc);
}

/* Only under a Krylov method whose solve can be begun again, and whose answer is checked. */
PetscErrorCode AdaptLags(PC pc, PetscBool *lags)
{
  Context     *context = ContextOf(pc);
  MatNullSpace null_space;
  Use          use;

  PetscFunctionBegin;
  *lags = PETSC_FALSE;
  if (!MayLearn(context) || ((SelectorOptions *)context->parameters)->lag == ROBUSTPC_LAG_NEVER || context->again ||
      context->stale || context->queried || context->diagnosis.failure || context->settings.options.inspect ||
      context->settings.options.reuse_ordering)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CurrentUse(pc, &use));
  PetscCall(MatGetNullSpace(pc->pmat, &null_space));
  if (!null_space && !context->diagnosis.replaced_pivots && use.purpose == CandidateOf(pc)->purpose &&
      (use.purpose == ROBUSTPC_PURPOSE_KRYLOV || use.purpose == ROBUSTPC_PURPOSE_DEFINITE))
    *lags = HistoryMayLag(&context->history, CandidateOf(pc), use.most_iterations);
  if (*lags) PetscCall(RowsHaveKeptTheirSize(context->row_sizes, pc->pmat, lags));
  if (*lags) HistoryLag(&context->history);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AdaptRequest(PC pc, Request *request)
{
  Context       *context = ContextOf(pc);
  SolveHistory  *history = &context->history;
  const Demands *demands = &history->demands;
  PetscBool      same    = PETSC_TRUE;
  Use            use;

  PetscFunctionBegin;
  request->same_matrix = Truth(context->again && !HistoryIsLagging(history));
  if (!request->same_matrix) PetscCall(SelectorCanReuse(&context->selector, &context->problem, &same));
  if (!request->same_matrix && (!same || !request->shared.options.reuse)) *history = (SolveHistory){0};
  else if (!request->same_matrix && MayLearn(context)) (void)HistoryReview(history, CandidateOf(pc), PETSC_TRUE);
  if (demands->accuracy > CandidateOf(pc)->accuracy || demands->slow_solves > CandidateOf(pc)->slow_solves)
    PetscCall(SetupLogRemark(&context->log, "earlier solves have shown that better factors pay"));
  request->solves            = demands->solves;
  request->accuracy          = context->queried ? PetscMax(demands->accuracy, ACCURACY_EXACT) : demands->accuracy;
  request->slow_solves       = demands->slow_solves;
  request->from_scratch      = demands->from_scratch;
  request->keeps_null_pivots = context->keeps_null_pivots;
  request->prices            = demands->prices;
  if (request->prices && request->same_matrix) history->demands.prices = PETSC_FALSE;
  else HistoryRestart(history);
  if (request->scope != SELECT_ANY) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CurrentUse(pc, &use));
  request->own.purpose = use.purpose;
  request->inner       = use.inner;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrepareToLag(PC pc)
{
  Context *context = ContextOf(pc);

  if (context->row_sizes || !context->use.most_iterations || HistoryIsLagging(&context->history)) return PETSC_SUCCESS;
  return RowSizesCreate(pc->pmat, &context->row_sizes);
}

/* Attaching a null space does not count as a change of the matrix, so PETSc asks for no set-up. */
static PetscErrorCode FollowNullSpace(PC pc)
{
  Context     *context = ContextOf(pc);
  MatNullSpace null_space;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(pc->pmat, &null_space));
  if (!null_space || context->null_space_id || pc->reusepreconditioner) PetscFunctionReturn(PETSC_SUCCESS);
  ContextInvalidate(pc);
  PetscCall(PCSetUp(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AdaptToSolves(PC pc, PetscInt solves)
{
  Context      *context = ContextOf(pc);
  SolveHistory *history = &context->history;
  PetscBool     suits, may = PETSC_FALSE;
  Use           use;

  PetscFunctionBegin;
  if (context->type->scope != SELECT_ANY || !context->diagnosed || context->diagnosis.failure)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FollowNullSpace(pc));
  if (context->diagnosis.failure) PetscFunctionReturn(PETSC_SUCCESS);
  if (context->unsolved) PetscCall(ReportSolvable(pc));
  if (!context->use.purpose) context->use = UseOfMethod(KSPPREONLY, context->is_block);
  PetscCall(CurrentUse(pc, &use));
  PetscCall(SelectorAdapt(&context->selector, PetscObjectComm((PetscObject)pc), use.purpose, &suits));
  PetscCall(MaySetUpAgain(pc, &may));
  if (HistoryIsLagging(history) && !use.most_iterations) suits = PETSC_FALSE;
  if (!context->package && context->keeps_null_pivots != (use.eigensolver && use.purpose == ROBUSTPC_PURPOSE_SOLVER)) {
    context->keeps_null_pivots = Truth(!context->keeps_null_pivots);
    if (context->diagnosis.replaced_pivots) suits = PETSC_FALSE;
    if (context->diagnosis.replaced_pivots && context->diagnosis.largest_entry > most_growth)
      history->demands.accuracy = ACCURACY_STRICT;
  }
  if (may && !suits) PetscCall(SetUpAgain(pc));
  /* The first change may be only a better price. */
  for (int k = 0; k < 2 && may && MayLearn(context) && !context->diagnosis.failure &&
                  HistoryReview(history, CandidateOf(pc), PETSC_FALSE);
       k++)
    PetscCall(SetUpAgain(pc));
  if (use.purpose == ROBUSTPC_PURPOSE_SOLVER && !context->refinement.A) {
    PetscCall(RefinementSetMatrix(&context->refinement, pc->pmat, Truth(context->package != NULL)));
    CandidateOf(pc)->purpose = use.purpose;
  }
  if (may) PetscCall(PrepareToLag(pc));
  HistoryBeginSolves(history, solves);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AdaptStallLimits(PC pc, StallLimits *limits)
{
  const Context *context = ContextOf(pc);
  PetscBool      may     = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MaySetUpAgain(pc, &may));
  *limits = may && MayLearn(context) && ((SelectorOptions *)context->parameters)->max_tries > 1
              ? HistoryStallLimits(&context->history, CandidateOf(pc), context->use.most_iterations)
              : (StallLimits){PETSC_MAX_REAL, PETSC_MAX_REAL, 0.0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A single try repairs nothing, but what was kept is no try. */
PetscErrorCode AdaptToFailure(PC pc, PetscBool *better)
{
  Context         *context = ContextOf(pc);
  const Candidate *c       = CandidateOf(pc);

  PetscFunctionBegin;
  PetscCall(MaySetUpAgain(pc, better));
  *better = Truth(*better && context->type->scope == SELECT_ANY &&
                  (((SelectorOptions *)context->parameters)->max_tries > 1 || c->reused ||
                   HistoryIsLagging(&context->history) || c->purpose == ROBUSTPC_PURPOSE_SOLVER) &&
                  HistoryEscalate(&context->history, c));
  if (*better) PetscCall(SetUpAgain(pc));
  if (*better) PetscCall(PrepareToLag(pc));
  if (*better) HistoryBeginSolves(&context->history, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AdaptToAccuracy(PC pc, Accuracy accuracy, PetscBool from_scratch)
{
  Context         *context = ContextOf(pc);
  Demands         *demands = &context->history.demands;
  const Candidate *c       = CandidateOf(pc);
  PetscBool        may     = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MaySetUpAgain(pc, &may));
  if (!may || !(HistoryIsLagging(&context->history) || (from_scratch && c->reused) ||
                PetscMax(c->accuracy, demands->accuracy) < accuracy))
    PetscFunctionReturn(PETSC_SUCCESS);
  demands->from_scratch = from_scratch;
  demands->accuracy     = PetscMax(demands->accuracy, accuracy);
  PetscCall(SetUpAgain(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AdaptToQuery(PC pc)
{
  Context         *context = ContextOf(pc);
  const Candidate *c       = CandidateOf(pc);
  PetscBool        may     = PETSC_FALSE;

  PetscFunctionBegin;
  if (context->type->scope == SELECT_METHOD) PetscFunctionReturn(PETSC_SUCCESS);
  context->queried = PETSC_TRUE;
  if (!CandidateIsExact(c) || HistoryIsLagging(&context->history)) {
    PetscCall(MaySetUpAgain(pc, &may));
    PetscCheck(may, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONGSTATE,
               "This needs exact factors, but the matrix has changed since the set-up");
    context->history.demands.from_scratch = Truth(!c->whole);
    PetscCall(SetUpAgain(pc));
  }
  if (context->diagnosis.replaced_pivots) PetscCall(AdaptToAccuracy(pc, ACCURACY_ANY, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
