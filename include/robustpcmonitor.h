/* Watching a set-up, and the shape of what it made. Programs include robustpc.h, which includes this. */
#pragma once

#include "robustpc.h"

/* Called on each rank by itself whenever its set-up changes stage or advances, and with a NULL stage at the end. `done`
   is the share of the stage that is behind it, or negative if that is not known. The name of a stage lasts as long as
   the library. */
typedef PetscErrorCode RobustPCMonitorFn(PC pc, const char *stage, PetscReal done, void *ctx);
/* It is called in addition to what -pc_T_monitor prints. NULL removes it. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCSetMonitor(PC, RobustPCMonitorFn *, void *ctx);
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetMonitor(PC, RobustPCMonitorFn **, void **ctx);

/* The fronts or the levels of the factors, children first: each one's parent or -1, the unknowns that it eliminates,
   and all that it has. The caller destroys the results, which are NULL where the type has neither, and on several
   ranks. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCCreateTree(PC, IS *parents, IS *eliminated, IS *sizes);
