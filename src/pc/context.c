#include "pc/context.h"
#include "parallel/vectors.h"
#include "levels/interior.h"
#include "schwarz/shared.h"
#include "schwarz/subdomains.h"

Context *ContextOf(PC pc)
{
  return pc->ops->setuponblocks == PCSetUpOnBlocks_RobustPC ? pc->data : NULL;
}

uint64_t ContextPattern(Context *context)
{
  if (!context->hash) context->hash = CsrHashPattern(&context->A.rows) | 1;
  return context->hash;
}

void ContextInvalidate(PC pc)
{
  ContextOf(pc)->stale = PETSC_TRUE;
  pc->setupcalled      = PETSC_FALSE;
  pc->failedreason     = PC_NOERROR;
}

static PetscErrorCode ApplyToStandardVectors(Context *context, ApplyMode mode, Vec b, Vec x)
{
  PetscFunctionBegin;
  if (context->hierarchy.top) PetscCall(HierarchyApply(&context->hierarchy, mode, b, x));
  else if (!context->deflation.left) PetscCall(DistributionApply(&context->distribution, context->op, mode, b, x));
  else if (mode == APPLY_RIGHT) PetscCall(VecCopy(b, x)); /* a sum has no halves */
  else {
    PetscCall(DistributionApply(&context->distribution, context->op, mode == APPLY_LEFT ? APPLY_WHOLE : mode, b, x));
    PetscCall(DeflationApply(&context->deflation, Truth(mode == APPLY_TRANSPOSE), b, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContextApply(Context *context, ApplyMode mode, Vec b, Vec x)
{
  PetscBool   standard[2] = {PETSC_TRUE, PETSC_TRUE};
  PetscLayout layout;

  PetscFunctionBegin;
  context->applies += mode == APPLY_RIGHT ? 0.0 : 1.0;
  PetscCall(VectorIsStandard(b, &standard[0]));
  PetscCall(VectorIsStandard(x, &standard[1]));
  if (standard[0] && standard[1]) {
    PetscCall(ApplyToStandardVectors(context, mode, b, x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetLayout(b, &layout));
  for (int k = 0; k < 2; k++)
    if (!context->copies[k]) PetscCall(StandardVectorCreate(layout, &context->copies[k]));
  PetscCall(VectorCopyEntries(b, context->copies[0]));
  PetscCall(ApplyToStandardVectors(context, mode, context->copies[0], context->copies[1]));
  PetscCall(VectorCopyEntries(context->copies[1], x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A KSP that is set up does not set up its PC again, but before each solve it calls this, which lets a changed option
   take effect. */
PetscErrorCode PCSetUpOnBlocks_RobustPC(PC pc)
{
  PetscFunctionBegin;
  if (pc->pmat && !pc->setupcalled) PetscCall(PCSetUp(pc));
  ContextOf(pc)->unannounced = PETSC_TRUE;
  /* An apply that failed says nothing of the next right-hand side. */
  if (!ContextOf(pc)->diagnosis.failure) pc->failedreason = PC_NOERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContextClear(Context *context)
{
  PetscFunctionBegin;
  PetscCall(HierarchyDestroy(&context->hierarchy));
  PetscCall(OperatorDestroy(&context->op));
  PetscCall(DistributionDestroy(&context->distribution));
  PetscCall(DeflationDestroy(&context->deflation));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&context->copies[k]));
  context->whole       = PETSC_FALSE;
  context->split_steps = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

Solver *ContextSolver(const Context *context)
{
  return InteriorSolver(context->op) ? InteriorSolver(context->op)
         : SharedSolver(context->op) ? SharedSolver(context->op)
                                     : SubdomainsSolver(context->op);
}
