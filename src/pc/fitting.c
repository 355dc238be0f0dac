#include "pc/fitting.h"
#include "pc/option.h"
#include "pc/purpose.h"
#include "robust/thresholds.h"
#include "base/threads.h"
#include <petsc/private/matimpl.h>

/* What has been found out holds unless the user wants each set-up fresh. A part of another preconditioner must not
   change between the solves of its own KSP, which are steps of one solve outside. */
static PetscBool MayLearn(PC pc)
{
  const RobustParameters *parameters = ParametersOf(pc);
  const PetscBool         unasked =
    Truth(!OptionWasGiven(pc, "RobustPCSetReuse") && OptionWasGiven(pc, "RobustPCSetReuseOrdering"));

  return Truth(ContextOf(pc)->settings.options.reuse && !unasked && !parameters->nested);
}

/* Better factors are earned once the steps that they would have saved have cost as much as they do. For new values,
   which need a factorization anyway, that is only what they cost more. So no sequence of solves takes over twice its
   least time. Collective. */
static PetscErrorCode Learn(PC pc, PetscBool new_values, PetscBool *earned)
{
  Context      *context  = ContextOf(pc);
  Fitting      *fitting  = ParametersOf(pc);
  Lessons      *lessons  = &fitting->parameters.lessons;
  const Record *record   = RobustRecord(ContextSolver(context));
  PetscMPIInt   found[3] = {0, 0, 0};

  PetscFunctionBegin;
  *earned = PETSC_FALSE;
  if (!MayLearn(pc) || fitting->solves == 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  if (record && ContextSolver(context)->transform.n > 0) {
    const PetscBool    split  = Truth(context->split_steps && !context->whole);
    const CompleteCost better = split ? fitting->division.whole : record->better;
    const PetscReal    steps  = record->complete && !split ? (context->refine ? 1.0 : 2.0) : later_steps;
    const PetscReal    wasted = context->applies * record->step - fitting->solves * steps * better.step;
    const PetscReal    forecast =
      (context->refine ? 2.0 : 1.0) * (split ? context->split.forecast : record->attempt.forecast);

    found[record->complete && !split] =
      wasted > (new_values ? better.factorization - record->set_up : better.analysis + better.factorization) &&
      wasted > 0.0;
    found[2] = (!record->complete || split) && forecast > 0.0 &&
               context->applies - fitting->earlier_applies > letdown_factor * forecast + letdown_steps;
  }
  if (context->hierarchy.top && !context->op)
    found[0] = MultigridIsOutdone(&context->multigrid, context->applies, fitting->solves,
                                  context->applies - fitting->earlier_applies, new_values);
  PetscCall(Reduce(PetscObjectComm((PetscObject)pc), 3, MPI_INT, MPI_MAX, found));
  found[0] &= !lessons->complete;
  found[1] &= !lessons->exact;
  found[2] &= lessons->letdowns < most_letdowns && !fitting->parameters.droptol_given;
  *lessons = (Lessons){.letdowns = lessons->letdowns + found[2],
                       .complete = Truth(lessons->complete || found[0]),
                       .exact    = Truth(lessons->exact || found[1])};
  *earned  = Truth(found[0] || found[1] || found[2]);
  /* A split is not kept for complete factors. */
  if (found[0] && !context->whole) PetscCall(ContextClear(context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up again for the same matrix, from what is there. */
static PetscErrorCode Repeat(PC pc)
{
  PetscFunctionBegin;
  ((Fitting *)ParametersOf(pc))->solves = 0.0;
  PetscCall(pc->ops->setup(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyFactors(void *context, ApplyMode mode, Vec b, Vec x)
{
  return ContextApply(context, mode, b, x);
}

/* Factors with which refinement stalls give way to complete ones, and those to exact ones. Only then has the solve
   failed. */
static PetscErrorCode Solve(PC pc, ApplyMode mode, Vec b, Vec x)
{
  Context  *context = ContextOf(pc);
  Fitting  *fitting = ParametersOf(pc);
  Lessons  *lessons = &fitting->parameters.lessons;
  PetscBool solved  = PETSC_FALSE;

  PetscFunctionBegin;
  pc->failedreason = PC_NOERROR;
  while (!context->diagnosis.failure) {
    const Record *record = RobustRecord(ContextSolver(context));
    PetscBool     whole  = Truth(record && record->complete && ContextSolver(context)->transform.n > 0),
              improvable = PETSC_FALSE;

    fitting->refinement.A       = pc->pmat;
    fitting->refinement.apply   = ApplyFactors;
    fitting->refinement.context = context;
    PetscCall(Refine(&fitting->refinement, mode, b, x, &solved));
    if (solved) PetscFunctionReturn(PETSC_SUCCESS);
    whole      = Truth(whole && (context->whole || !context->split_steps));
    improvable = Truth(whole && record->better.factorization < PETSC_MAX_REAL);
    PetscCall(ReduceAny(PetscObjectComm((PetscObject)pc), &whole));
    PetscCall(ReduceAny(PetscObjectComm((PetscObject)pc), &improvable));
    if (whole ? lessons->exact || !improvable : lessons->complete) break;
    *(whole ? &lessons->exact : &lessons->complete) = PETSC_TRUE;
    if (!whole) PetscCall(ContextClear(context));
    PetscCall(Repeat(pc));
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

/* MAT_SPD stands for CG where the Krylov method that matters is out of sight. */
static PetscErrorCode SettlePurpose(PC pc)
{
  Fitting          *fitting    = ParametersOf(pc);
  RobustParameters *parameters = &fitting->parameters;
  PetscBool         known, definite = PETSC_FALSE;

  PetscFunctionBegin;
  parameters->nested = PrefixIsNested(((PetscObject)pc)->prefix);
  parameters->serves = parameters->purpose ? parameters->purpose : fitting->seen;
  if (!parameters->serves) PetscCall(PurposeFromOptions(pc, &parameters->serves));
  PetscCall(MatIsSPDKnown(pc->pmat, &known, &definite));
  if (!parameters->purpose && parameters->serves == ROBUSTPC_PURPOSE_KRYLOV && known && definite)
    parameters->serves = ROBUSTPC_PURPOSE_DEFINITE;
  ContextOf(pc)->refine = parameters->serves == ROBUSTPC_PURPOSE_SOLVER ? Solve : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FittingAdjust(PC pc, Settings *settings)
{
  Context          *context    = ContextOf(pc);
  Fitting          *fitting    = ParametersOf(pc);
  RobustParameters *parameters = &fitting->parameters;
  const uint64_t    pattern    = ContextPattern(context);
  PetscBool         unknown    = Truth(pattern != fitting->pattern || context->stale), earned;

  PetscFunctionBegin;
  PetscCall(ReduceAny(context->A.layout->comm, &unknown));
  PetscCall(ThreadsCheck(context->A.layout->comm, parameters->threads));
  settings->options.preparation.threads = (int)parameters->threads;
  PetscCall(SettlePurpose(pc));
  if (!OptionWasGiven(pc, "RobustPCSetReuse") && OptionWasGiven(pc, "RobustPCSetReuseOrdering"))
    settings->options.reuse = PETSC_FALSE;
  /* Without reuse, what was learned holds only for the matrix that it was learned on. */
  if (unknown || (!settings->options.reuse && fitting->solves > 0.0)) parameters->lessons = (Lessons){0};
  else PetscCall(Learn(pc, PETSC_TRUE, &earned));
  if (unknown) PetscCall(RefinementDestroy(&fitting->refinement));
  else PetscCall(RefinementForget(&fitting->refinement));
  fitting->pattern = pattern;
  fitting->solves = fitting->earlier_applies = 0.0;
  parameters->droptol_given                  = OptionWasGiven(pc, "RobustPCSetDropTolerance");
  parameters->lfil_given                     = OptionWasGiven(pc, "RobustPCSetFillLimit");
  parameters->zero_pivot_given               = OptionWasGiven(pc, "PCFactorSetZeroPivot");
  parameters->shift_given                    = OptionWasGiven(pc, "RobustPCSetDiagonalShift");
  /* The correction of rank one is neither definite nor a contraction. */
  if (parameters->serves >= ROBUSTPC_PURPOSE_DEFINITE) settings->deflate = PETSC_FALSE;
  parameters->division = NULL;
  if (context->A.layout->size == 1 || settings->sharing.parallel != ROBUSTPC_PARALLEL_AUTO)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (unknown || !settings->options.reuse) PetscCall(DivisionCreate(&context->A, &fitting->division));
  const PetscBool drops = Truth(InsistsOnIncomplete(&settings->options) ||
                                (parameters->droptol_given && settings->options.controls.droptol > 0.0) ||
                                (parameters->nested && parameters->serves == ROBUSTPC_PURPOSE_SMOOTHER));
  settings->prefers_whole =
    Truth(parameters->lessons.complete || (!drops && (parameters->droptol_given || !fitting->division.wanted)));
  settings->judge = parameters;
  if (!drops && !parameters->droptol_given && !parameters->lessons.complete) parameters->division = &fitting->division;
  settings->may_share = Truth(!InsistsOnIncomplete(&settings->options) &&
                              (!drops || context->matrix_entries > settings->sharing.gather_limit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FittingBeforeSolve(PC pc, KSP ksp)
{
  Context              *context = ContextOf(pc);
  Fitting              *fitting = ParametersOf(pc);
  const RobustPCPurpose before  = fitting->parameters.serves;
  KSPType               type    = KSPPREONLY;
  PetscBool             unfit = PETSC_FALSE, earned = PETSC_FALSE;

  PetscFunctionBegin;
  if (ksp) PetscCall(KSPGetType(ksp, &type));
  if (ksp || !fitting->seen) fitting->seen = PurposeOfKSP(type, ((PetscObject)pc)->prefix);
  if (!context->diagnosed || context->diagnosis.failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SettlePurpose(pc));
  if (fitting->parameters.serves != before) {
    const PetscBool strict = Truth(fitting->parameters.serves >= ROBUSTPC_PURPOSE_DEFINITE);
    const PetscBool split  = Truth(pc->pmat->rmap->size > 1 && !context->whole);

    unfit = Truth(!RobustAdapt(ContextSolver(context), fitting->parameters.serves) ||
                  (strict && (split || context->deflation.left)));
    if (context->hierarchy.top && !context->op)
      unfit = Truth(!MultigridServes(&context->multigrid, fitting->parameters.serves));
    PetscCall(ReduceAny(PetscObjectComm((PetscObject)pc), &unfit));
    if (unfit) PetscCall(ContextClear(context));
  }
  if (!unfit) PetscCall(Learn(pc, PETSC_FALSE, &earned));
  if (unfit || earned) PetscCall(Repeat(pc));
  if (fitting->solves++ == 0.0) context->applies = 0.0;
  fitting->earlier_applies = context->applies;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FittingReset(PC pc)
{
  Fitting *fitting = ParametersOf(pc);

  PetscFunctionBegin;
  PetscCall(RefinementDestroy(&fitting->refinement));
  fitting->pattern = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
