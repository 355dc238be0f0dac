/* PETSc's PCFactorSet...() and PCFactorGet...() routines, and the user's scaling and ordering, for every type. */
#include "pc/steps.h"

/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define SETTER(Name, Type, option) \
  static PetscErrorCode Name(PC pc, Type value) \
  { \
    return OptionSet(pc, OptionFind(pc, option), &value, sizeof(value)); \
  }
#define GETTER(Name, Type, option) \
  static PetscErrorCode Name(PC pc, Type *value) \
  { \
    return OptionGet(pc, OptionFind(pc, option), "PCFactor" #Name, value); \
  }
/* NOLINTEND(bugprone-macro-parentheses) */

SETTER(SetLevels, PetscInt, "levels")
SETTER(SetColumnPivot, PetscReal, "permtol")
SETTER(SetZeroPivot, PetscReal, "zeropivot")
GETTER(GetLevels, PetscInt, "levels")
GETTER(GetZeroPivot, PetscReal, "zeropivot")
GETTER(GetShiftType, MatFactorShiftType, "shift_type")
GETTER(GetShiftAmount, PetscReal, "shift_amount")

/* PETSC_DEFAULT leaves a value as it is. */
static PetscErrorCode SetDropTolerance(PC pc, PetscReal droptol, PetscReal permtol, PetscInt lfil)
{
  PetscFunctionBegin;
  if (droptol != (PetscReal)PETSC_DEFAULT) PetscCall(RobustPCSetDropTolerance(pc, droptol));
  if (permtol != (PetscReal)PETSC_DEFAULT) PetscCall(SetColumnPivot(pc, permtol));
  if (lfil != PETSC_DEFAULT) PetscCall(RobustPCSetFillLimit(pc, lfil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetShiftType(PC pc, MatFactorShiftType type)
{
  if ((int)type == PETSC_DECIDE) type = MAT_SHIFT_INBLOCKS;
  return OptionSet(pc, OptionFind(pc, "shift_type"), &type, sizeof(type));
}

static PetscErrorCode SetShiftAmount(PC pc, PetscReal amount)
{
  return amount == (PetscReal)PETSC_DECIDE ? PETSC_SUCCESS
                                           : OptionSet(pc, OptionFind(pc, "shift_amount"), &amount, sizeof(amount));
}

PetscErrorCode ComposeFactorInterface(PC pc, PetscBool present)
{
  typedef void (*Routine)(void);
  const struct {
    const char *name;
    Routine     routine;
  } routines[] = {
    {"PCFactorSetLevels_C", (Routine)SetLevels},
    {"PCFactorGetLevels_C", (Routine)GetLevels},
    {"PCFactorSetColumnPivot_C", (Routine)SetColumnPivot},
    {"PCFactorSetDropTolerance_C", (Routine)SetDropTolerance},
    {"PCFactorSetZeroPivot_C", (Routine)SetZeroPivot},
    {"PCFactorGetZeroPivot_C", (Routine)GetZeroPivot},
    {"PCFactorSetShiftType_C", (Routine)SetShiftType},
    {"PCFactorGetShiftType_C", (Routine)GetShiftType},
    {"PCFactorSetShiftAmount_C", (Routine)SetShiftAmount},
    {"PCFactorGetShiftAmount_C", (Routine)GetShiftAmount},
    {"PCFactorSetMatOrderingType_C", (Routine)RobustPCSetOrdering},
    {"PCFactorSetReuseOrdering_C", (Routine)RobustPCSetReuseOrdering},
    {"PCFactorSetReuseFill_C", (Routine)RobustPCSetReuse},
  };

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(routines); k++) {
    const Routine routine = present ? routines[k].routine : NULL;

    PetscCall(PetscObjectComposeFunction((PetscObject)pc, routines[k].name, routine));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NULL, or an error if it is `required`, where the PC has none. */
static PetscErrorCode FindPreparation(PC pc, PetscBool required, Preparation **preparation)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  Context *context = ContextOf(pc);
  *preparation = context && (context->type->takes & TAKES_PREPARATION) ? &context->settings.options.preparation : NULL;
  PetscCheck(*preparation || !required, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "This type of PC takes no scaling or ordering function");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCSetScalingFunction - Scales the matrix by a routine of your own, in place of -pc_T_scaling

  Logically Collective

  Input Parameters:
+ pc       - the preconditioner
. function - fills two vectors with positive factors for the rows and columns of this rank's block; `NULL` for none
- ctx      - its last argument

  Level: advanced
@*/
PetscErrorCode RobustPCSetScalingFunction(PC pc, RobustPCScalingFn *function, void *ctx)
{
  Preparation *preparation;

  PetscFunctionBegin;
  PetscCall(FindPreparation(pc, PETSC_FALSE, &preparation));
  if (!preparation) PetscFunctionReturn(PETSC_SUCCESS);
  preparation->scaling_function = function;
  preparation->scaling_context  = ctx;
  ContextInvalidate(pc);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RobustPCGetScalingFunction(PC pc, RobustPCScalingFn **function, void **ctx)
{
  Preparation *preparation;

  PetscFunctionBegin;
  PetscCall(FindPreparation(pc, PETSC_TRUE, &preparation));
  if (function) *function = preparation->scaling_function;
  if (ctx) *ctx = preparation->scaling_context;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCSetOrderingFunction - Orders the unknowns by a routine of your own, in place of -pc_T_ordering

  Logically Collective

  Input Parameters:
+ pc       - the preconditioner
. function - creates an `IS` whose k-th entry is the unknown of this rank's matched block that comes k-th; `NULL` for
  none
- ctx      - its last argument

  Level: advanced
@*/
PetscErrorCode RobustPCSetOrderingFunction(PC pc, RobustPCOrderingFn *function, void *ctx)
{
  Preparation *preparation;

  PetscFunctionBegin;
  PetscCall(FindPreparation(pc, PETSC_FALSE, &preparation));
  if (!preparation) PetscFunctionReturn(PETSC_SUCCESS);
  preparation->ordering_function = function;
  preparation->ordering_context  = ctx;
  ContextInvalidate(pc);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RobustPCGetOrderingFunction(PC pc, RobustPCOrderingFn **function, void **ctx)
{
  Preparation *preparation;

  PetscFunctionBegin;
  PetscCall(FindPreparation(pc, PETSC_TRUE, &preparation));
  if (function) *function = preparation->ordering_function;
  if (ctx) *ctx = preparation->ordering_context;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCRobustSetThreads - The same as `RobustPCSetThreads()`

  Level: intermediate
@*/
PetscErrorCode RobustPCRobustSetThreads(PC pc, PetscInt threads)
{
  return RobustPCSetThreads(pc, threads);
}

PetscErrorCode RobustPCRobustGetThreads(PC pc, PetscInt *threads)
{
  return RobustPCGetThreads(pc, threads);
}

/*@
  RobustPCFrontalSetThreads - The same as `RobustPCSetThreads()`

  Level: intermediate
@*/
PetscErrorCode RobustPCFrontalSetThreads(PC pc, PetscInt threads)
{
  return RobustPCSetThreads(pc, threads);
}

PetscErrorCode RobustPCFrontalGetThreads(PC pc, PetscInt *threads)
{
  return RobustPCGetThreads(pc, threads);
}

/*@
  RobustPCMRSPAISetThreads - The same as `RobustPCSetThreads()`

  Level: intermediate
@*/
PetscErrorCode RobustPCMRSPAISetThreads(PC pc, PetscInt threads)
{
  return RobustPCSetThreads(pc, threads);
}

PetscErrorCode RobustPCMRSPAIGetThreads(PC pc, PetscInt *threads)
{
  return RobustPCGetThreads(pc, threads);
}
