/* The state of a PC, and applying it to vectors of any class. */
#include "pc/context.h"
#include <petsc/private/matimpl.h>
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
  context->history.count.applies += mode == APPLY_RIGHT ? 0.0 : 1.0;
  return CandidateApply(&context->selector.candidate, mode, b, x);
}

/* Columns that go through the factors together take about this share of an apply each. */
static const PetscReal column_share = 0.25;

PetscErrorCode ContextApplyMany(Context *context, ApplyMode mode, Mat B, Mat X)
{
  context->history.count.applies += column_share * (PetscReal)B->cmap->N;
  return CandidateApplyMany(&context->selector.candidate, mode, B, X);
}

static PetscErrorCode ApplyOnce(PC pc, ApplyMode mode, Vec b, Vec x)
{
  return ContextApply(pc->data, mode, b, x);
}

PetscErrorCode WithStandardVectors(PC pc, ApplyInModeFn *apply, ApplyMode mode, Vec b, Vec x)
{
  Vec        *copies      = ((Context *)pc->data)->copies;
  PetscBool   standard[2] = {PETSC_TRUE, PETSC_TRUE};
  PetscLayout layout;

  PetscFunctionBegin;
  PetscCall(VectorIsStandard(b, &standard[0]));
  PetscCall(VectorIsStandard(x, &standard[1]));
  if (standard[0] && standard[1]) PetscFunctionReturn(apply(pc, mode, b, x));
  PetscCall(MatGetLayouts(pc->pmat, &layout, NULL));
  for (int k = 0; k < 2; k++)
    if (!copies[k]) PetscCall(StandardVectorCreate(layout, &copies[k]));
  PetscCall(VectorCopyEntries(b, copies[0]));
  PetscCall(apply(pc, mode, copies[0], copies[1]));
  PetscCall(VectorCopyEntries(copies[1], x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ContextApplyToAny(PC pc, ApplyMode mode, Vec b, Vec x)
{
  return WithStandardVectors(pc, ApplyOnce, mode, b, x);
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
  return SelectorReset(&context->selector);
}

PetscErrorCode ContextForgetVectors(Context *context)
{
  PetscFunctionBegin;
  PetscCall(RefinementDestroy(&context->refinement));
  PetscCall(VecDestroy(&context->row_sizes));
  PetscCall(VecDestroy(&context->projected));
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
