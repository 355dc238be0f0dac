/* -pc_T_monitor, and the user's own monitor. */
#include "pc/steps.h"
#include "base/progress.h"

/* Seconds between the lines that -pc_T_monitor prints within a stage. */
static const double pause_between_lines = 1.0;
/* The stage outside all others. */
static const char between_stages[] = "setting up";

typedef struct {
  PC     pc;
  double began, printed;
} Listener;

static PetscErrorCode Print(Listener *listener, PetscViewer viewer, const char *stage, PetscReal done)
{
  const PetscObject pc  = (PetscObject)listener->pc;
  const double      now = MPI_Wtime();
  PetscLogDouble    bytes;
  char              share[16] = "";

  PetscFunctionBegin;
  if (done >= 0.0 ? now - listener->printed < pause_between_lines : stage == between_stages)
    PetscFunctionReturn(PETSC_SUCCESS);
  listener->printed = now;
  if (done >= 0.0) (void)snprintf(share, sizeof(share), ", %.0f%%", 100.0 * (double)done);
  PetscCall(PetscMemoryGetCurrentUsage(&bytes));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s%s set-up: %7.2f s %7.0f MB  %s%s\n", pc->prefix ? pc->prefix : "",
                                   pc->type_name, now - listener->began, 1e-6 * bytes,
                                   stage                        ? stage
                                   : listener->pc->failedreason ? "failed"
                                                                : "done",
                                   share));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tell(Listener *listener, const char *stage, PetscReal done)
{
  const Monitor *monitor = &ContextOf(listener->pc)->monitor;

  PetscFunctionBegin;
  if (monitor->viewer) PetscCall(Print(listener, monitor->viewer, stage, done));
  if (monitor->function) PetscCall(monitor->function(listener->pc, stage, done, monitor->context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hear(void *listener, const char *stage, PetscReal done)
{
  return Tell(listener, stage ? stage : between_stages, done);
}

/* Without a monitor of its own, a PC inside another is a part of that one's set-up. */
PetscErrorCode PCSetUp_Monitored(PC pc)
{
  const Monitor *monitor  = &ContextOf(pc)->monitor;
  Listener       listener = {.pc = pc, .began = MPI_Wtime(), .printed = MPI_Wtime()};
  Progress       progress = {.hear = Hear, .listener = &listener};
  PetscBool      ascii    = PETSC_TRUE;

  PetscFunctionBegin;
  if (!monitor->viewer && !monitor->function) PetscFunctionReturn(PCSetUp_RobustPC(pc));
  if (monitor->viewer) PetscCall(PetscObjectTypeCompare((PetscObject)monitor->viewer, PETSCVIEWERASCII, &ascii));
  PetscCheck(ascii, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
             "The monitor of a set-up prints text, and needs an ASCII viewer");
  PetscCall(Tell(&listener, between_stages, -1.0));
  ProgressOpen(&progress);
  const PetscErrorCode error = PCSetUp_RobustPC(pc);
  ProgressClose(&progress);
  PetscCall(error);
  PetscCall(Tell(&listener, NULL, -1.0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCSetMonitor - Has a routine of your own follow each set-up

  Logically Collective

  Input Parameters:
+ pc       - the preconditioner; one that is not this library's ignores the call
. function - gets the stage, and the share of it that is done or else -1; at the end the stage is `NULL`. It must not
  communicate.
- ctx      - its last argument

  Level: intermediate
@*/
PetscErrorCode RobustPCSetMonitor(PC pc, RobustPCMonitorFn *function, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  if (!ContextOf(pc)) PetscFunctionReturn(PETSC_SUCCESS);
  ContextOf(pc)->monitor.function = function;
  ContextOf(pc)->monitor.context  = ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RobustPCGetMonitor(PC pc, RobustPCMonitorFn **function, void **ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCheck(ContextOf(pc), PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG, "This type of PC takes no monitor");
  if (function) *function = ContextOf(pc)->monitor.function;
  if (ctx) *ctx = ContextOf(pc)->monitor.context;
  PetscFunctionReturn(PETSC_SUCCESS);
}
