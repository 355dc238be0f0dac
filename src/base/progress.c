/* How far a set-up has come. Methods tell of it wherever they are, and whoever has opened a Progress on this thread
   hears of it. */
#include "base/progress.h"
#include <petscpc.h>

/* The least advance that is reported. Less would show more, and cost more calls. */
static const PetscReal least_advance = 0.01;

PetscLogEvent RobustPC_Scale, RobustPC_Match, RobustPC_Order, RobustPC_Factor, RobustPC_Probe, RobustPC_Distribute,
  RobustPC_Solve;

static const struct {
  PetscLogEvent *event;
  const char    *logged, *shown;
} stages[] = {
  {&RobustPC_Scale, "RobustPCScale", "scaling"},     {&RobustPC_Match, "RobustPCMatch", "matching"},
  {&RobustPC_Order, "RobustPCOrder", "ordering"},    {&RobustPC_Factor, "RobustPCFactor", "factoring"},
  {&RobustPC_Probe, "RobustPCProbe", "trial solve"}, {&RobustPC_Distribute, "RobustPCDistrib", "distributing"},
  {&RobustPC_Solve, "RobustPCSolve", "solving"}};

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

PetscErrorCode EventsRegister(void)
{
  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(stages); k++)
    PetscCall(PetscLogEventRegister(stages[k].logged, PC_CLASSID, stages[k].event));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *NameOf(PetscLogEvent stage)
{
  size_t k = 0;

  while (*stages[k].event != stage) k++;
  return stages[k].shown;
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
