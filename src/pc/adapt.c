/* What happens to PCROBUST between set-ups: its KSP tells what an apply must deliver, and the solves show whether
   better factors pay. Either may bring a new request for the same matrix. */
#include "pc/adapt.h"

const char *const RobustPCPurposes[] = {
  "auto", "solver", "krylov", "definite", "smoother", "RobustPCPurpose", "ROBUSTPC_PURPOSE_", NULL};

/* Each name in the list stands between commas. */
static PetscBool IsAmong(const char *type, const char *list)
{
  char name[64];

  (void)snprintf(name, sizeof(name), ",%s,", type ? type : "");
  return Truth(strstr(list, name) != NULL);
}

Use UseOfMethod(const char *type, PetscBool block)
{
  Use use = {ROBUSTPC_PURPOSE_KRYLOV, block};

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
    *use = prefix && strstr(prefix, "mg_levels_") ? (Use){ROBUSTPC_PURPOSE_SMOOTHER, PETSC_TRUE}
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
  return Truth(context->selector.pattern && context->settings.options.reuse && !context->use.inner);
}

PetscErrorCode AdaptRequest(PC pc, Request *request)
{
  Context      *context = ContextOf(pc);
  SolveHistory *history = &context->history;
  PetscBool     same    = PETSC_TRUE;
  Use           use;

  PetscFunctionBegin;
  PetscCall(CurrentUse(pc, &use));
  if (!context->again) PetscCall(SelectorCanReuse(&context->selector, &context->problem, &same));
  if (!same || (!context->again && !request->shared.options.reuse)) *history = (SolveHistory){0};
  else if (!context->again && MayLearn(context)) (void)HistoryReview(history, &context->selector.candidate, PETSC_TRUE);
  *history = (SolveHistory){.accuracy = history->accuracy, .slow_solves = history->slow_solves};
  if (history->accuracy || history->slow_solves)
    PetscCall(SetupLogRemark(&context->log, "earlier solves have shown that better factors pay"));
  PetscCall(RefinementDestroy(&context->refinement));
  request->own.purpose = use.purpose;
  request->inner       = use.inner;
  request->accuracy    = history->accuracy;
  request->slow_solves = history->slow_solves;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpAgain(PC pc)
{
  PetscFunctionBegin;
  ContextOf(pc)->again = PETSC_TRUE;
  PetscCall(pc->ops->setup(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* KSPMatSolve() calls no presolve, and only `preonly` gets as far as PCMatApply(). */
PetscErrorCode AdaptToSolve(PC pc)
{
  Context  *context = ContextOf(pc);
  PetscBool suits;
  Use       use;

  PetscFunctionBegin;
  if (context->type->scope != SELECT_ANY || !context->diagnosed || context->diagnosis.failure)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (!context->use.purpose) context->use = UseOfMethod(KSPPREONLY, context->is_block);
  PetscCall(CurrentUse(pc, &use));
  PetscCall(SelectorAdapt(&context->selector, PetscObjectComm((PetscObject)pc), use.purpose, &suits));
  if (!suits || (MayLearn(context) && HistoryReview(&context->history, &context->selector.candidate, PETSC_FALSE)))
    PetscCall(SetUpAgain(pc));
  HistoryBeginSolve(&context->history);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyFactors(void *context, ApplyMode mode, Vec b, Vec x)
{
  return ContextApply(context, mode, b, x);
}

/* Factors with which refinement stalls give way to more accurate ones. Only after the last has the solve failed. */
PetscErrorCode ApplyAsSolver(PC pc, ApplyMode mode, Vec b, Vec x)
{
  Context  *context = ContextOf(pc);
  PetscBool solved  = PETSC_FALSE;

  PetscFunctionBegin;
  pc->failedreason = PC_NOERROR;
  while (!context->diagnosis.failure) {
    context->refinement.A       = pc->pmat;
    context->refinement.apply   = ApplyFactors;
    context->refinement.context = context;
    PetscCall(Refine(&context->refinement, mode, b, x, &solved));
    if (solved) PetscFunctionReturn(PETSC_SUCCESS);
    if (!HistoryEscalate(&context->history, &context->selector.candidate)) break;
    PetscCall(SetUpAgain(pc));
  }
  PetscCall(PetscInfo(pc, "No solution reaches a backward error near rounding: the system is singular and "
                          "inconsistent, or the factors that fit are too poor\n"));
  if (!pc->failedreason)
    pc->failedreason = context->diagnosis.replaced_pivots ? PC_FACTOR_NUMERIC_ZEROPIVOT : PC_FACTOR_OTHER;
  PetscCheck(!pc->erroriffailure, PetscObjectComm((PetscObject)pc), PETSC_ERR_NOT_CONVERGED,
             "PC robust cannot solve this system to rounding; %s", context->advice);
  PetscCall(VecFlag(x, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}
