/* Stages of a set-up. */
#pragma once

#include "base/events.h"

typedef struct Progress Progress;
struct Progress {
  /* As RobustPCMonitorFn, but the stage is NULL between stages. */
  PetscErrorCode (*hear)(void *listener, const char *stage, PetscReal done);
  void *listener;

  Progress   *outer;
  const char *stages[8]; /* those that are open, from the outermost */
  int         depth;
  PetscReal   done;
};

/* The caller fills in the first two members and zeroes the rest. It must close the Progress after an error too. */
void ProgressOpen(Progress *progress);
void ProgressClose(Progress *progress);

/* A stage is one of the events of events.h, and is logged as well. */
PetscErrorCode StageBegin(PetscLogEvent stage);
PetscErrorCode StageEnd(PetscLogEvent stage);

/* That share of the stage is done. */
PetscErrorCode ProgressAdvance(PetscReal done);

/* The same, cheap enough for a loop over rows. */
static inline PetscErrorCode ProgressAtRow(PetscInt row, PetscInt rows)
{
  return row % 64 ? PETSC_SUCCESS : ProgressAdvance((PetscReal)row / (PetscReal)rows);
}
