/* The state of a PC, and applying it to vectors of any class. */
#include "pc/context.h"
#include "parallel/vectors.h"

Context *ContextOf(PC pc)
{
  return pc->ops->setuponblocks == PCSetUpOnBlocks_RobustPC ? pc->data : NULL;
}

void ContextInvalidate(PC pc)
{
  ContextOf(pc)->stale = PETSC_TRUE;
  pc->setupcalled      = PETSC_FALSE;
  pc->failedreason     = PC_NOERROR;
}

PetscErrorCode ContextApply(Context *context, ApplyMode mode, Vec b, Vec x)
{
  PetscBool   standard[2] = {PETSC_TRUE, PETSC_TRUE};
  PetscLayout layout;

  PetscFunctionBegin;
  context->history.applies += mode == APPLY_RIGHT ? 0.0 : 1.0;
  PetscCall(VectorIsStandard(b, &standard[0]));
  PetscCall(VectorIsStandard(x, &standard[1]));
  if (standard[0] && standard[1]) {
    PetscCall(CandidateApply(&context->selector.candidate, mode, b, x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetLayout(b, &layout));
  for (int k = 0; k < 2; k++)
    if (!context->copies[k]) PetscCall(StandardVectorCreate(layout, &context->copies[k]));
  PetscCall(VectorCopyEntries(b, context->copies[0]));
  PetscCall(CandidateApply(&context->selector.candidate, mode, context->copies[0], context->copies[1]));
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
  PetscCall(SelectorReset(&context->selector));
  PetscCall(RefinementDestroy(&context->refinement));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&context->copies[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContextForgetMatrix(Context *context)
{
  PetscFunctionBegin;
  PetscCall(ProblemDestroy(&context->problem));
  PetscCall(DistCsrDestroy(&context->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Solver *ContextSolver(const Context *context)
{
  return CandidateSolver(&context->selector.candidate);
}
