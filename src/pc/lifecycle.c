/* The operations of a PC, once for all types. */
#include "pc/steps.h"
#include "pc/adapt.h"
#include "pc/as_solver.h"
#include "pc/ksp_hooks.h"
#include "pc/type.h"
#include <petsc/private/kspimpl.h>

/* A KSP removes the operator's null space from x alone. Once CG's residual is as small as its rounding error along that
   space, r^T x may be negative. Removing it from b too keeps the preconditioner symmetric and semidefinite. */
static PetscErrorCode ApplyDefinite(PC pc, Vec b, Vec x)
{
  Context     *context = pc->data;
  MatNullSpace null_space;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(pc->mat, &null_space));
  if (!null_space) PetscFunctionReturn(ContextApplyToAny(pc, APPLY_WHOLE, b, x));
  if (!context->projected) PetscCall(VecDuplicate(b, &context->projected));
  PetscCall(VecCopy(b, context->projected));
  PetscCall(MatNullSpaceRemove(null_space, context->projected));
  PetscCall(ContextApplyToAny(pc, APPLY_WHOLE, context->projected, x));
  PetscCall(MatNullSpaceRemove(null_space, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, ApplyMode mode, Vec b, Vec x)
{
  Context *context = pc->data;

  PetscFunctionBegin;
  /* As from PETSc's own factors, the infinity tells a Krylov method that the set-up failed. */
  if (context->diagnosis.failure) PetscCall(VecFlag(x, 1));
  else if (CandidateOf(pc)->purpose == ROBUSTPC_PURPOSE_SOLVER && (mode == APPLY_WHOLE || mode == APPLY_TRANSPOSE))
    PetscCall(WithStandardVectors(pc, ApplyAsSolver, mode, b, x));
  else if (context->use.purpose == ROBUSTPC_PURPOSE_DEFINITE && mode == APPLY_WHOLE) PetscCall(ApplyDefinite(pc, b, x));
  else PetscCall(ContextApplyToAny(pc, mode, b, x));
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

/* KSPMatSolve() calls no presolve, and only `preonly` gets as far as this. */
static PetscErrorCode ApplyMany(PC pc, ApplyMode mode, Mat B, Mat X)
{
  Context *context = pc->data;
  PetscInt count;
  Vec      b, x;

  PetscFunctionBegin;
  PetscCall(MatGetSize(B, NULL, &count));
  if (context->unannounced) PetscCall(AdaptToSolves(pc, count));
  if (!context->diagnosis.failure && CandidateOf(pc)->purpose == ROBUSTPC_PURPOSE_SOLVER)
    PetscFunctionReturn(SolveManyToRounding(pc, mode, B, X, Apply));
  if (!context->diagnosis.failure) PetscFunctionReturn(ContextApplyMany(context, mode, B, X));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(MatDenseGetColumnVecRead(B, k, &b));
    PetscCall(MatDenseGetColumnVecWrite(X, k, &x));
    PetscCall(Apply(pc, mode, b, x));
    PetscCall(MatDenseRestoreColumnVecWrite(X, k, &x));
    PetscCall(MatDenseRestoreColumnVecRead(B, k, &b));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCMatApply_RobustPC(PC pc, Mat B, Mat X)
{
  return ApplyMany(pc, APPLY_WHOLE, B, X);
}

#if PETSC_VERSION_GE(3, 24, 0)
static PetscErrorCode PCMatApplyTranspose_RobustPC(PC pc, Mat B, Mat X)
{
  return ApplyMany(pc, APPLY_TRANSPOSE, B, X);
}
#endif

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
  Context         *context = pc->data;
  const Candidate *c       = CandidateOf(pc);
  PetscBool        ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", context->type->title));
  PetscCall(OptionsView(pc, viewer));
  PetscCall(DistributionView(&c->distribution, viewer));
  if (c->op && c->op->ops->view) PetscCall(c->op->ops->view(c->op, viewer));
  if (c->deflation.left)
    PetscCall(PetscViewerASCIIPrintf(viewer, "the constant on the rows without a diagonal is deflated\n"));
  if (context->diagnosed) PetscCall(RobustPCViewDiagnosis(pc, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCReset_RobustPC(PC pc)
{
  Context *context = pc->data;

  PetscFunctionBegin;
  PetscCall(ContextClear(context));
  PetscCall(PCDestroy(&context->exact));
  PetscCall(ContextForgetMatrix(context));
  PetscCall(ContextForgetVectors(context));

  PetscCall(SetupLogClear(&context->log));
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
  PetscCall(OrderMemoryDestroy(&context->selector.order));
  if (context->type->destroy) PetscCall(context->type->destroy(pc));
  PetscCall(ComposeFactorInterface(pc, PETSC_FALSE));
  PetscCall(ComposeHints(pc, PETSC_FALSE));
  PetscCall(OptionsViewerDestroy(&context->viewer));
  PetscCall(OptionsViewerDestroy(&context->monitor.viewer));

  PetscCall(PetscFree(context->parameters));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Settings default_settings = {
  .options.preparation    = {.scaling  = ROBUSTPC_SCALING_AUTO,
                             .matching = ROBUSTPC_MATCHING_AUTO,
                             .ordering = ROBUSTPC_ORDERING_AUTO},
  .options.controls       = {.droptol = 1e-3, .lfil = 50, .threads = 1, .precision = ROBUSTPC_PRECISION_DOUBLE},
  .options.controls.guard = {.zero_pivot = USUAL_ZERO_PIVOT, .shift_type = MAT_SHIFT_INBLOCKS, .shift_amount = 1e-3},
  .sharing                = {.parallel = ROBUSTPC_PARALLEL_ASM, .overlap = 1, .gather_limit = 2e7},
  .ksp_hooks              = PETSC_TRUE,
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

#if PETSC_VERSION_GE(3, 24, 0)
  pc->ops->matapplytranspose = PCMatApplyTranspose_RobustPC;
#endif
  PetscCall(ComposeFactorInterface(pc, PETSC_TRUE));
  PetscCall(ComposeHints(pc, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
