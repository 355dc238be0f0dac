/* The blocks of bilu, bsor and btif, and the local solvers of the last two. */
#include "pc/blocking.h"

const char *const RobustPCBlockSources[] = {
  "auto", "matrix", "pattern", "level_sets", "RobustPCBlockSource", "ROBUSTPC_BLOCKS_", NULL};

OPTION_ACCESSORS(RobustPC, Blocks, RobustPCBlockSource);
OPTION_ACCESSORS(RobustPC, BlockSize, PetscInt);
OPTION_ACCESSORS(RobustPC, SVDThreshold, PetscReal);
OPTION_ACCESSORS(RobustPC, SVDFloor, PetscReal);
OPTION_ACCESSORS(RobustPC, Bandwidth, PetscInt);

/* NULL for a PC that has no local solvers. */
static PetscErrorCode GetBlocking(PC pc, Blocking **blocking)
{
  PetscBool takes;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &takes, PCBSOR, PCBTIF, ""));
  *blocking = takes ? ParametersOf(pc) : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCSetLocalSolverFunction - Configures the solver of each diagonal block of `PCBSOR` or `PCBTIF`

  Logically Collective

  Input Parameters:
+ pc       - the preconditioner
. function - is given each block's `KSP` at each set-up, with its operators set and before its options are read; `NULL`
  for none
- ctx      - its last argument

  Level: advanced
@*/
PetscErrorCode RobustPCSetLocalSolverFunction(PC pc, RobustPCLocalSolverFn *function, void *ctx)
{
  Blocking *blocking = NULL;

  PetscFunctionBegin;
  PetscCall(GetBlocking(pc, &blocking));
  if (!blocking) PetscFunctionReturn(PETSC_SUCCESS);
  blocking->configure         = function;
  blocking->configure_context = ctx;
  ContextInvalidate(pc);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RobustPCGetLocalSolverFunction(PC pc, RobustPCLocalSolverFn **function, void **ctx)
{
  Blocking *blocking = NULL;

  PetscFunctionBegin;
  PetscCall(GetBlocking(pc, &blocking));
  PetscCheck(blocking, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "Only the types bsor and btif have local solvers");
  if (function) *function = blocking->configure;
  if (ctx) *ctx = blocking->configure_context;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LocalPrefix(PC pc, char *prefix, size_t size)
{
  const char *own = ((PetscObject)pc)->prefix;

  return PetscSNPrintf(prefix, size, "%s%s_sub_", own ? own : "", ContextOf(pc)->type->name);
}

/* A PC from elsewhere tells only whether it failed, and is counted as large as its matrix. */
static PetscErrorCode DiagnoseLocalSolver(PC local, Mat matrix, Diagnosis *diagnosis)
{
  MatInfo info;

  PetscFunctionBegin;
  if (ContextOf(local)) *diagnosis = ContextOf(local)->diagnosis;
  else {
    PetscCall(MatGetInfo(matrix, MAT_LOCAL, &info));
    diagnosis->entries = info.nz_used;
    if (local->failedreason) DiagnosisFail(diagnosis, FAILURE_ZERO_PIVOT, 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The options on pivots and precision hold for the local solvers too, unless those are given their own. */
static PetscErrorCode PassOptionsOn(PC pc, PC local)
{
  const Controls *controls = &ContextOf(pc)->settings.options.controls;

  PetscFunctionBegin;
  if (OptionsArePinned(pc, "zeropivot")) PetscCall(PCFactorSetZeroPivot(local, controls->guard.zero_pivot));
  if (OptionsArePinned(pc, "shift_type")) PetscCall(PCFactorSetShiftType(local, controls->guard.shift_type));
  if (OptionsArePinned(pc, "shift_amount")) PetscCall(PCFactorSetShiftAmount(local, controls->guard.shift_amount));
  if (OptionsArePinned(pc, "precision")) PetscCall(RobustPCSetPrecision(local, controls->precision));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLocalSolver(void *context, PetscInt block, Mat matrix, KSP *solver, Diagnosis *diagnosis)
{
  PC              pc       = context, local;
  const Blocking *blocking = ParametersOf(pc);
  char            prefix[512], type[256] = "";

  PetscFunctionBegin;
  PetscCall(LocalPrefix(pc, prefix, sizeof(prefix)));
  PetscCall(KSPCreate(PETSC_COMM_SELF, solver));
  PetscCall(KSPGetPC(*solver, &local));
  PetscCall(PetscObjectSetOptions((PetscObject)*solver, ((PetscObject)pc)->options));
  PetscCall(PetscObjectSetOptions((PetscObject)local, ((PetscObject)pc)->options));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*solver, (PetscObject)pc, 1));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)local, (PetscObject)pc, 1));
  PetscCall(KSPSetOptionsPrefix(*solver, prefix));
  PetscCall(KSPSetOperators(*solver, matrix, matrix));
  PetscCall(KSPSetType(*solver, KSPPREONLY));
  PetscCall(PetscOptionsGetString(((PetscObject)pc)->options, prefix, "-pc_type", type, sizeof(type), NULL));
  PetscCall(PCSetType(local, type[0] ? type : PCILUTP));
  PetscCall(PassOptionsOn(pc, local));
  if (blocking->configure)
    PetscCallBack("the local solver function", blocking->configure(*solver, block, blocking->configure_context));
  PetscCall(KSPSetFromOptions(*solver));
  PetscCall(KSPGetPC(*solver, &local));
  if (ContextOf(local)) ContextOf(local)->is_block = PETSC_TRUE;
  PetscCall(KSPSetUp(*solver));
  PetscCall(KSPSetUpOnBlocks(*solver));
  PetscCall(DiagnoseLocalSolver(local, matrix, diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindWhetherSolverIsChosen(PC pc, Blocking *blocking)
{
  const char *const names[] = {"-pc_type", "-ksp_type"};
  char              prefix[512];

  PetscFunctionBegin;
  PetscCall(LocalPrefix(pc, prefix, sizeof(prefix)));
  blocking->solver_chosen = Truth(blocking->configure != NULL);
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(names) && !blocking->solver_chosen; k++)
    PetscCall(PetscOptionsHasName(((PetscObject)pc)->options, prefix, names[k], &blocking->solver_chosen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockingAdjust(PC pc, RobustPCBlockSource fallback, Settings *settings)
{
  Blocking           *blocking = ParametersOf(pc);
  RobustPCBlockSource source   = blocking->blocks;
  const char         *type     = ContextOf(pc)->type->name;
  PetscInt            size, variable_count;
  const PetscInt     *sizes;

  PetscFunctionBegin;
  PetscCheck(!blocking->block_size || source == ROBUSTPC_BLOCKS_AUTO, PetscObjectComm((PetscObject)pc),
             PETSC_ERR_ARG_INCOMP, "-pc_%s_block_size and -pc_%s_blocks %s both choose the blocks: give one of them",
             type, type, RobustPCBlockSources[source]);
  PetscCall(BlockingReset(pc));
  PetscCall(MatGetBlockSize(pc->pmat, &size));
  PetscCall(MatGetVariableBlockSizes(pc->pmat, &variable_count, &sizes));
  PetscBool variable = Truth(variable_count > 0);
  PetscCall(ReduceAny(PetscObjectComm((PetscObject)pc), &variable));

  /* The unknowns of a node are too few to make the blocks of a method that is meant for lines and planes. */
  if (source == ROBUSTPC_BLOCKS_AUTO)
    source = variable || (size > 1 && fallback == ROBUSTPC_BLOCKS_PATTERN) ? ROBUSTPC_BLOCKS_MATRIX : fallback;
  if (blocking->block_size) PetscCall(BlocksCreateLabels(pc->pmat, blocking->block_size, &blocking->labels));
  else if (source == ROBUSTPC_BLOCKS_MATRIX)
    PetscCall(BlocksCreateLabels(pc->pmat, variable ? 0 : size, &blocking->labels));
  settings->options.controls.block = blocking->labels;

  blocking->found          = PETSC_FALSE;
  blocking->level_sets     = Truth(source == ROBUSTPC_BLOCKS_LEVEL_SETS);
  blocking->create_solver  = CreateLocalSolver;
  blocking->solver_context = pc;
  PetscCall(FindWhetherSolverIsChosen(pc, blocking));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockingReset(PC pc)
{
  return PetscFree(((Blocking *)ParametersOf(pc))->labels);
}
