/* The type mrspai: its options, defaults and manual page. */
#include "methods/mrspai/mrspai.h"
#include "pc/attempts.h"
#include "pc/type.h"

const char *const RobustPCMRSPAIMethods[]   = {"columns",
                                               "global",
                                               "newton",
                                               "least_squares",
                                               "diagonal_block",
                                               "growing",
                                               "RobustPCMRSPAIMethod",
                                               "ROBUSTPC_MRSPAI_METHOD_",
                                               NULL};
const char *const RobustPCMRSPAIInners[]    = {"mr", "gmres", "RobustPCMRSPAIInner", "ROBUSTPC_MRSPAI_INNER_", NULL};
const char *const RobustPCMRSPAIInitials[]  = {"identity", "transpose", "RobustPCMRSPAIInitial",
                                               "ROBUSTPC_MRSPAI_INITIAL_", NULL};
const char *const RobustPCMRSPAIDroppings[] = {
  "solution", "residual", "direction", "RobustPCMRSPAIDropping", "ROBUSTPC_MRSPAI_DROPPING_", NULL};
const char *const RobustPCMRSPAIDirections[] = {"residual", "normal", "RobustPCMRSPAIDirection",
                                                "ROBUSTPC_MRSPAI_DIRECTION_", NULL};
const char *const RobustPCMRSPAISides[]      = {"right", "left", "RobustPCMRSPAISide", "ROBUSTPC_MRSPAI_SIDE_", NULL};

static const Option options[] = {
  {"method", "Steps for each column, steps for the whole matrix, dense solves on a fixed pattern, or on one that grows",
   "RobustPCMRSPAISetMethod", ENUM_IN(MrspaiParameters, method, RobustPCMRSPAIMethods)},
  {"sweeps", "Outer iterations; more cost set-up time, and with dropping need not help", "RobustPCMRSPAISetSweeps",
   INT_IN(MrspaiParameters, sweeps, 1, UNBOUNDED)},
  {"degree", "Steps on the whole of M that are not multiplied out; an application takes as many products with M and A",
   "RobustPCMRSPAISetDegree", INT_IN(MrspaiParameters, degree, 1, 200)},
  {"steps", "Inner iterations of a column in a sweep; for a growing pattern, the steps in which it reaches lfil",
   "RobustPCMRSPAISetSteps", INT_IN(MrspaiParameters, steps.steps, 1, 1e6)},
  {"inner", "mr drops after every step; gmres after the last, and copes better with an indefinite matrix",
   "RobustPCMRSPAISetInner", ENUM_IN(MrspaiParameters, steps.inner, RobustPCMRSPAIInners)},
  {"tolerance", "A column takes no more steps once the norm of its residual is this small",
   "RobustPCMRSPAISetTolerance", REAL_IN(MrspaiParameters, steps.tolerance, 0, 1)},
  {"initial", "The first guess; the transpose needs no diagonal, but squares the condition number",
   "RobustPCMRSPAISetInitial", ENUM_IN(MrspaiParameters, initial, RobustPCMRSPAIInitials)},
  {"self_precondition", "Precondition the steps with M itself: fewer sweeps, each dearer",
   "RobustPCMRSPAISetSelfPrecondition", BOOL_IN(MrspaiParameters, self_precondition)},
  {"lagged", "Self-precondition with the M of the sweep before, so that ranks and threads do not change the result",
   "RobustPCMRSPAISetLagged", BOOL_IN(MrspaiParameters, lagged)},
  {"dropping", "Drop by size, by the effect on the residual, or in the search direction, which adds one entry a step",
   "RobustPCMRSPAISetDropping", ENUM_IN(MrspaiParameters, steps.dropping, RobustPCMRSPAIDroppings)},
  {"direction", "Search along the residual, or along that of the normal equations, which is slower but never stalls",
   "RobustPCMRSPAISetDirection", ENUM_IN(MrspaiParameters, direction, RobustPCMRSPAIDirections)},
  {"side", "Make I - AM small, by columns, or I - MA, by rows", "RobustPCMRSPAISetSide",
   ENUM_IN(MrspaiParameters, side, RobustPCMRSPAISides)},
  {"pattern_power", "A fixed pattern is that of (I + A)^k times the first guess, cut to lfil",
   "RobustPCMRSPAISetPatternPower", INT_IN(MrspaiParameters, pattern_power, 0, UNBOUNDED)},
  {"pseudo_inverse", "Approximate (A^H A + alpha I)^-1 A^H, for a very indefinite matrix",
   "RobustPCMRSPAISetPseudoInverse", BOOL_IN(MrspaiParameters, pseudo_inverse)},
  {"regularization", "The alpha of the pseudo-inverse; more makes it easier to find and less exact",
   "RobustPCMRSPAISetRegularization", REAL_IN(MrspaiParameters, regularization, 0, UNBOUNDED)},
  {"improve", "Improve the PC that has the prefix mrspai_sub_", "RobustPCMRSPAISetImprove",
   BOOL_IN(MrspaiParameters, improve)},
  {"nodes",
   "Neighbouring columns that share a pattern in A grow one pattern together: faster, but a node that ranks cut "
   "changes M",
   "RobustPCSetNodes", BOOL_IN(MrspaiParameters, nodes)},
  PLAN_OPTIONS(MrspaiParameters, published, attempts),
  {0},
};

OPTION_ACCESSORS(RobustPCMRSPAI, Method, RobustPCMRSPAIMethod);
OPTION_ACCESSORS(RobustPCMRSPAI, Sweeps, PetscInt);
OPTION_ACCESSORS(RobustPCMRSPAI, Degree, PetscInt);
OPTION_ACCESSORS(RobustPCMRSPAI, Steps, PetscInt);
OPTION_ACCESSORS(RobustPCMRSPAI, Inner, RobustPCMRSPAIInner);
OPTION_ACCESSORS(RobustPCMRSPAI, Tolerance, PetscReal);
OPTION_ACCESSORS(RobustPCMRSPAI, Initial, RobustPCMRSPAIInitial);
OPTION_ACCESSORS(RobustPCMRSPAI, SelfPrecondition, PetscBool);
OPTION_ACCESSORS(RobustPCMRSPAI, Lagged, PetscBool);
OPTION_ACCESSORS(RobustPCMRSPAI, Dropping, RobustPCMRSPAIDropping);
OPTION_ACCESSORS(RobustPCMRSPAI, Direction, RobustPCMRSPAIDirection);
OPTION_ACCESSORS(RobustPCMRSPAI, Side, RobustPCMRSPAISide);
OPTION_ACCESSORS(RobustPCMRSPAI, PatternPower, PetscInt);
OPTION_ACCESSORS(RobustPCMRSPAI, PseudoInverse, PetscBool);
OPTION_ACCESSORS(RobustPCMRSPAI, Regularization, PetscReal);
OPTION_ACCESSORS(RobustPCMRSPAI, Improve, PetscBool);

#define NORMALLY "method columns self_precondition 0 initial transpose direction normal "

static const Attempt attempts[] = {
  {"matching off degree 16 steps 6 droptol 1e-3", ON_LARGE_MATRICES | BY_LOAD_ALONE | ON_SADDLE_POINTS},
  {"degree 12 steps 3 lfil 20", ON_LARGE_MATRICES | BY_LOAD_ALONE | OFF_SADDLE_POINTS},
  {NORMALLY "matching off degree 32 steps 2", ON_LARGE_MATRICES | BY_LOAD_ALONE | ON_SADDLE_POINTS},
  {"matching off", ON_SADDLE_POINTS},
  {"", 0},
  {"matching off degree 16", ON_SMALL_MATRICES | ON_SADDLE_POINTS | FOR_LOADS},
  {"degree 16", ON_SMALL_MATRICES | FOR_LOADS},
  {"droptol 2e-3 lfil 120 steps 12", ON_SMALL_MATRICES | FOR_LOADS},
  {"method growing droptol 0 lfil 100 steps 10 tolerance 0.05", ON_SMALL_MATRICES},
  {"method growing droptol 0 lfil 100 steps 10 tolerance 0.05 degree 32", ON_SMALL_MATRICES},
  {NULL, 0},
};

static const Plan plan = {UNPREPARED " inner mr",
                          "droptol lfil method nodes sweeps steps inner tolerance initial self_precondition dropping "
                          "direction pseudo_inverse improve",
                          attempts, NULL};

static void SetDefaults(Settings *settings, void *parameters)
{
  settings->options.controls.droptol = 2e-2;
  settings->options.controls.lfil    = 30;
  strcpy(settings->options.preparation.ordering, MATORDERINGNATURAL);
  *(MrspaiParameters *)parameters = (MrspaiParameters){
    .sweeps = 1, .degree = 1, .steps = {.steps = 5, .inner = ROBUSTPC_MRSPAI_INNER_GMRES}, .pattern_power = 1};
}

static PetscErrorCode CheckCombination(PC pc, Settings *settings)
{
  const MrspaiParameters *p      = ParametersOf(pc);
  const PetscBool         newton = Truth(p->method == ROBUSTPC_MRSPAI_METHOD_NEWTON);
  MPI_Comm                comm   = PetscObjectComm((PetscObject)pc);

  PetscFunctionBegin;
  PetscCheck(!p->nodes || p->method == ROBUSTPC_MRSPAI_METHOD_GROWING, comm, PETSC_ERR_ARG_INCOMP,
             "-pc_mrspai_nodes needs -pc_mrspai_method growing");
  PetscCheck(!p->improve || !(p->pseudo_inverse || p->self_precondition || newton), comm, PETSC_ERR_ARG_INCOMP,
             "PC mrspai cannot improve a sub-PC with self-preconditioning, Newton's method or the pseudo-inverse, "
             "which need M to be the whole inverse");
  PetscCheck(p->direction != ROBUSTPC_MRSPAI_DIRECTION_NORMAL || !(p->self_precondition || newton), comm,
             PETSC_ERR_ARG_INCOMP,
             "PC mrspai cannot combine the normal direction with self-preconditioning or Newton's method: each "
             "replaces the residual by its own direction");

  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates the sub-PC if there is none, and gives it the prefix that the PC has now. */
static PetscErrorCode EnsureSubPC(PC pc)
{
  MrspaiParameters *p = ParametersOf(pc);

  PetscFunctionBegin;
  if (!p->sub) {
    PetscCall(PCCreate(PetscObjectComm((PetscObject)pc), &p->sub));
    PetscCall(PetscObjectSetOptions((PetscObject)p->sub, ((PetscObject)pc)->options));
    PetscCall(PetscObjectIncrementTabLevel((PetscObject)p->sub, (PetscObject)pc, 1));
    PetscCall(PCSetType(p->sub, PCJACOBI));
  }
  PetscCall(PCSetOptionsPrefix(p->sub, ((PetscObject)pc)->prefix));
  PetscCall(PCAppendOptionsPrefix(p->sub, "mrspai_sub_"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(PC pc)
{
  const MrspaiParameters *p = ParametersOf(pc);

  return p->sub ? PCReset(p->sub) : PETSC_SUCCESS;
}

static PetscErrorCode Destroy(PC pc)
{
  return PCDestroy(&((MrspaiParameters *)ParametersOf(pc))->sub);
}

static PetscErrorCode SetUpSubPC(PC pc, Mat B, PetscBool *failed)
{
  const MrspaiParameters *p = ParametersOf(pc);

  PetscFunctionBegin;
  PetscCall(EnsureSubPC(pc));
  PetscCall(Reset(pc));
  p->sub->failedreason = PC_NOERROR;
  PetscCall(PCSetOperators(p->sub, B, B));
  if (pc->setfromoptionscalled) PetscCall(PCSetFromOptions(p->sub));
  PetscCall(PCSetUp(p->sub));
  PetscCall(PCSetUpOnBlocks(p->sub));
  *failed = Truth(p->sub->failedreason);
  PetscCall(ReduceAny(PetscObjectComm((PetscObject)pc), failed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(PC pc, Mat B, const Distribution *distribution, Operator **op, Diagnosis *diagnosis)
{
  MrspaiParameters *p        = ParametersOf(pc);
  const Controls   *controls = &ContextOf(pc)->settings.options.controls;
  PetscBool         failed   = PETSC_FALSE;

  PetscFunctionBegin;
  p->threads          = controls->threads;
  p->precision        = controls->precision;
  p->steps.exhaustive = p->published;
  p->steps.droptol    = controls->droptol;
  p->steps.lfil       = controls->lfil ? controls->lfil : 1;
  if (p->improve) PetscCall(SetUpSubPC(pc, B, &failed));
  if (failed) DiagnosisFail(diagnosis, FAILURE_ZERO_PIVOT, -1);
  else PetscCall(MrspaiSetUp(B, distribution, p, op, diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Advise(PC pc, RobustPCVerdict verdict, char *advice, size_t size)
{
  const MrspaiParameters *p      = ParametersOf(pc);
  const char             *prefix = ((PetscObject)pc)->prefix ? ((PetscObject)pc)->prefix : "";

  PetscFunctionBegin;
  if (verdict == ROBUSTPC_VERDICT_STABLE)
    PetscCall(PetscSNPrintf(advice, size,
                            "if the solve is slow, try -%spc_mrspai_sweeps %" PetscInt_FMT
                            " with a larger -%spc_mrspai_lfil, or -%spc_type robust",
                            prefix, p->sweeps + 1, prefix, prefix));
  else if (verdict == ROBUSTPC_VERDICT_ZERO_PIVOT && p->improve && !CandidateOf(pc)->op)
    PetscCall(PetscSNPrintf(advice, size, "the sub-PC failed; try another -%smrspai_sub_pc_type", prefix));
  else if (verdict == ROBUSTPC_VERDICT_ZERO_PIVOT)
    PetscCall(PetscSNPrintf(
      advice, size,
      "M has a zero row or column; try -%spc_mrspai_matching on, the other -%spc_mrspai_initial, or -%spc_type robust",
      prefix, prefix, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Condition conditions[] = {
  {"sweeps direction", "method!=columns,global,newton"},
  {"self_precondition", "method!=columns,global"},
  {"steps tolerance", "method=global,newton,least_squares,diagonal_block"},
  {"inner lagged", "method!=columns"},
  {"lagged", "self_precondition=false"},
  {"pattern_power", "method!=least_squares,diagonal_block"},
  {"regularization", "pseudo_inverse=false"},
  {0},
};

static const TypeInfo type = {
  .name           = PCMRSPAI,
  .title          = "sparse approximate inverse by minimal residual steps",
  .conditions     = conditions,
  .takes          = TAKES_DROPTOL | TAKES_LFIL | TAKES_PREPARATION | TAKES_PRECISION | TAKES_REUSE | TAKES_THREADS,
  .options        = options,
  .parameter_size = sizeof(MrspaiParameters),
  .set_defaults   = SetDefaults,
  .plan           = &plan,
  .build          = Build,
  .adjust         = CheckCombination,
  .advise         = Advise,
  .reset          = Reset,
  .destroy        = Destroy,
};

static PetscErrorCode CheckType(PC pc, const void *result)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCheck(result, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The place for the result is NULL");
  PetscCheck(ContextOf(pc) && ContextOf(pc)->type == &type, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "The PC is not of type mrspai");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCMRSPAIGetSubPC - Gets the preconditioner that -pc_mrspai_improve improves

  Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. sub - it belongs to `pc`, and is given the matrix after scaling, matching and ordering

  Level: advanced
@*/
PetscErrorCode RobustPCMRSPAIGetSubPC(PC pc, PC *sub)
{
  PetscFunctionBegin;
  PetscCall(CheckType(pc, sub));
  PetscCall(EnsureSubPC(pc));
  *sub = ((MrspaiParameters *)ParametersOf(pc))->sub;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCMRSPAICreateInverse - Sets `PCMRSPAI` up, and gives the matrix that `PCApply()` multiplies by

  Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. inverse - the caller destroys it; `NULL` after a failed set-up, if a sub-PC is improved, or if you have set a degree
  above 1

  Level: advanced

  Note:
  Unless you have set the degree, it sets that to 1, so that no attempt leaves a product of several matrices.
@*/
PetscErrorCode RobustPCMRSPAICreateInverse(PC pc, Mat *inverse)
{
  PetscInt local_size;

  PetscFunctionBegin;
  PetscCall(CheckType(pc, inverse));
  if (!OptionsArePinned(pc, "degree")) PetscCall(RobustPCMRSPAISetDegree(pc, 1));
  PetscCall(PCSetUp(pc));
  const Context *context = ContextOf(pc);
  *inverse               = NULL;
  PetscCall(MatGetLocalSize(pc->pmat, &local_size, NULL));
  if (!context->diagnosis.failure)
    PetscCall(MrspaiCreateMatrix(CandidateOf(pc)->op, &CandidateOf(pc)->distribution, local_size, inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
   PCMRSPAI - A sparse approximate inverse M that makes ||I - AM||_F small, found column by column with minimal residual
   steps

   Level: intermediate

   Notes:
   There is one global M, a `Mat`, and applying it is one product. Unless it is self-preconditioned without lag, it is
   the same on any number of ranks and threads. It is not symmetric: for `KSPCG` use `PCAINV`.

   References:
.  * - E. Chow, Robust preconditioning for sparse linear systems, PhD thesis, University of Minnesota, 1997, chapters 3
  and 4.

.seealso: `PCAINV`, `PCROBUST`, `PCSPAI`, `RobustPCMRSPAICreateInverse()`, `RobustPCMRSPAIGetSubPC()`
M*/
PetscErrorCode PCCreate_MRSPAI(PC pc)
{
  return PCCreateFromType(pc, &type);
}
