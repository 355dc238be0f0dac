#include "base/progress.h"

/* The least advance that is reported. Less would show more, and cost more calls. */
static const PetscReal least_advance = 0.01;

static _Thread_local Progress *current;

void ProgressOpen(Progress *progress)
{
  progress->outer = current;
  progress->done  = -1.0;
  current         = progress;
}

void ProgressClose(Progress *progress)
{
  current = progress->outer;
}

static const char *NameOf(PetscLogEvent stage)
{
  if (stage == RobustPC_Scale) return "scaling";
  if (stage == RobustPC_Match) return "matching";
  if (stage == RobustPC_Order) return "ordering";
  if (stage == RobustPC_Probe) return "trial solve";
  return stage == RobustPC_Distribute ? "distributing" : "factoring";
}

static PetscErrorCode Report(PetscReal done)
{
  const int depth = PetscMin(current->depth, (int)PETSC_STATIC_ARRAY_LENGTH(current->stages));

  current->done = done;
  return current->hear(current->listener, depth > 0 ? current->stages[depth - 1] : NULL, done);
}

PetscErrorCode StageBegin(PetscLogEvent stage)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(stage, 0, 0, 0, 0));
  if (!current) PetscFunctionReturn(PETSC_SUCCESS);
  if (current->depth < (int)PETSC_STATIC_ARRAY_LENGTH(current->stages)) current->stages[current->depth] = NameOf(stage);
  current->depth++;
  PetscCall(Report(-1.0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StageEnd(PetscLogEvent stage)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventEnd(stage, 0, 0, 0, 0));
  if (!current) PetscFunctionReturn(PETSC_SUCCESS);
  current->depth--;
  PetscCall(Report(-1.0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProgressAdvance(PetscReal done)
{
  done = PetscClipInterval(done, 0.0, 1.0);
  return current && PetscAbsReal(done - current->done) >= least_advance ? Report(done) : PETSC_SUCCESS;
}
