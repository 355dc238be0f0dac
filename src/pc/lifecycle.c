/* The operations of a PC, once for all types. */
#include "pc/steps.h"
#include "pc/type.h"
#include <petsc/private/kspimpl.h>

static PetscErrorCode Apply(PC pc, ApplyMode mode, Vec b, Vec x)
{
  Context *context = pc->data;

  PetscFunctionBegin;
  /* As from PETSc's own factors, the infinity tells a Krylov method that the set-up failed. */
  if (context->diagnosis.failure) PetscCall(VecFlag(x, 1));
  else if (context->refine && (mode == APPLY_WHOLE || mode == APPLY_TRANSPOSE))
    PetscCall(context->refine(pc, mode, b, x));
  else PetscCall(ContextApply(context, mode, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_RobustPC(PC pc, Vec b, Vec x)
{
  return Apply(pc, APPLY_WHOLE, b, x);
}

static PetscErrorCode PCApplyTranspose_RobustPC(PC pc, Vec b, Vec x)
{
  return Apply(pc, APPLY_TRANSPOSE, b, x);
}

static PetscErrorCode PCApplySymmetricLeft_RobustPC(PC pc, Vec b, Vec x)
{
  return Apply(pc, APPLY_LEFT, b, x);
}

static PetscErrorCode PCApplySymmetricRight_RobustPC(PC pc, Vec b, Vec x)
{
  return Apply(pc, APPLY_RIGHT, b, x);
}

static PetscErrorCode PCMatApply_RobustPC(PC pc, Mat B, Mat X)
{
  Context *context = pc->data;
  PetscInt count;
  Vec      b, x;

  PetscFunctionBegin;
  if (context->unannounced && context->type->before_solve) PetscCall(context->type->before_solve(pc, NULL));
  if (!context->diagnosis.failure && !context->refine && !context->hierarchy.top && context->op->ops->apply_many &&
      DistributionIsIdentity(&context->distribution) && !context->deflation.left) {
    PetscCall(context->op->ops->apply_many(context->op, B, X));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatGetSize(B, NULL, &count));
  for (PetscInt c = 0; c < count; c++) {
    PetscCall(MatDenseGetColumnVecRead(B, c, &b));
    PetscCall(MatDenseGetColumnVecWrite(X, c, &x));
    PetscCall(Apply(pc, APPLY_WHOLE, b, x));
    PetscCall(MatDenseRestoreColumnVecWrite(X, c, &x));
    PetscCall(MatDenseRestoreColumnVecRead(B, c, &b));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc calls what the user gave to PCSetPreSolve(), in the releases that have it, only for a type without a presolve
   of its own. */
static PetscErrorCode CallUserPreSolve(PC pc, KSP ksp)
{
  PetscErrorCode (*const own)(PC, KSP, Vec, Vec) = pc->ops->presolve;

  PetscFunctionBegin;
  pc->ops->presolve = NULL;
  pc->presolvedone--;
  const PetscErrorCode error = PCPreSolve(pc, ksp);
  if (ContextOf(pc)) pc->ops->presolve = own;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPreSolve_RobustPC(PC pc, KSP ksp, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(CallUserPreSolve(pc, ksp));
  Context *context = ContextOf(pc);
  if (!context) PetscFunctionReturn(PETSC_SUCCESS);
  if (ksp->pc == pc) {
    /* The matrix may have changed in place. Only now is it the one to solve with, if -ksp_diagonal_scale_fix scales it
       back and forth. */
    PetscCall(PCSetUp(pc));
    if (context->type->before_solve) PetscCall(context->type->before_solve(pc, ksp));
    /* The KSP has copied the PC's state from before all this. */
    if (pc->failedreason) ksp->reason = KSP_DIVERGED_PC_FAILED;
    else if (ksp->reason == KSP_DIVERGED_PC_FAILED) ksp->reason = KSP_CONVERGED_ITERATING;
    PetscCall(WatchNextSolve(ksp));
  }
  context->unannounced = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_RobustPC(PC pc, OptionItems PetscOptionsObject)
{
  Context *context = pc->data;
  char     text[128];

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(text, sizeof(text), "%s options", context->type->name));
  PetscOptionsHeadBegin(PetscOptionsObject, text);
  PetscCall(OptionsSetFromDatabase(pc, PetscOptionsObject));
  PetscCall(OptionReadViewer(pc, PetscOptionsObject, "diagnose", "Print the diagnosis after each set-up",
                             "RobustPCViewDiagnosis", &context->viewer));
  PetscCall(OptionReadViewer(pc, PetscOptionsObject, "monitor", "Print the progress of each set-up",
                             "RobustPCSetMonitor", &context->monitor.viewer));
  if (context->type->set_from_options) PetscCall(context->type->set_from_options(pc, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_RobustPC(PC pc, PetscViewer viewer)
{
  Context  *context = pc->data;
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", context->type->title));
  PetscCall(OptionsView(pc, viewer));
  PetscCall(DistributionView(&context->distribution, viewer));
  if (context->op && context->op->ops->view) PetscCall(context->op->ops->view(context->op, viewer));
  if (context->deflation.left)
    PetscCall(PetscViewerASCIIPrintf(viewer, "the constant on the rows without a diagonal is deflated\n"));
  if (context->diagnosed) PetscCall(RobustPCViewDiagnosis(pc, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCReset_RobustPC(PC pc)
{
  Context *context = pc->data;

  PetscFunctionBegin;
  PetscCall(ContextClear(context));
  PetscCall(DistCsrDestroy(&context->A));
  PetscCall(MatDestroy(&context->B));
  context->diagnosed = PETSC_FALSE;
  pc->failedreason   = PC_NOERROR;
  if (context->type->reset) PetscCall(context->type->reset(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_RobustPC(PC pc)
{
  Context *context = pc->data;

  PetscFunctionBegin;
  PetscCall(PCReset_RobustPC(pc));
  if (context->type->destroy) PetscCall(context->type->destroy(pc));
  PetscCall(ComposeFactorInterface(pc, PETSC_FALSE));
  PetscCall(ComposeCoordinates(pc, PETSC_FALSE));
  PetscCall(OptionsViewerDestroy(&context->viewer));
  PetscCall(OptionsViewerDestroy(&context->monitor.viewer));
  PetscCall(PetscFree(context->attempts));
  PetscCall(PetscFree(context->parameters));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Settings default_settings = {
  .options.preparation    = {.scaling  = ROBUSTPC_SCALING_AUTO,
                             .matching = ROBUSTPC_MATCHING_AUTO,
                             .ordering = ROBUSTPC_ORDERING_AUTO},
  .options.controls       = {.droptol = 1e-3, .lfil = 50, .precision = ROBUSTPC_PRECISION_DOUBLE},
  .options.controls.guard = {.zero_pivot   = 100.0 * PETSC_MACHINE_EPSILON,
                             .shift_type   = MAT_SHIFT_INBLOCKS,
                             .shift_amount = 1e-3},
  .sharing                = {.parallel = ROBUSTPC_PARALLEL_ASM, .overlap = 1, .gather_limit = 2e7},
};

PetscErrorCode PCCreateFromType(PC pc, const TypeInfo *type)
{
  Context *context;

  PetscFunctionBegin;
  PetscCall(PetscNew(&context));
  PetscCall(PetscCalloc(PetscMax(type->parameter_size, 1), &context->parameters));
  context->type                        = type;
  context->settings                    = default_settings;
  context->settings.options.parameters = context->parameters;
  type->set_defaults(&context->settings, context->parameters);

  pc->data                     = context;
  pc->failedreason             = PC_NOERROR;
  pc->ops->setup               = PCSetUp_Monitored;
  pc->ops->setuponblocks       = PCSetUpOnBlocks_RobustPC;
  pc->ops->apply               = PCApply_RobustPC;
  pc->ops->applytranspose      = PCApplyTranspose_RobustPC;
  pc->ops->applysymmetricleft  = PCApplySymmetricLeft_RobustPC;
  pc->ops->applysymmetricright = PCApplySymmetricRight_RobustPC;
  pc->ops->matapply            = PCMatApply_RobustPC;
  pc->ops->presolve            = PCPreSolve_RobustPC;
  pc->ops->setfromoptions      = PCSetFromOptions_RobustPC;
  pc->ops->view                = PCView_RobustPC;
  pc->ops->reset               = PCReset_RobustPC;
  pc->ops->destroy             = PCDestroy_RobustPC;
  PetscCall(ComposeFactorInterface(pc, PETSC_TRUE));
  PetscCall(ComposeCoordinates(pc, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
