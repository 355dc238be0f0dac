/* The steps of the life cycle, by the file that takes them. Each file calls only those after it. */
#pragma once

#include "pc/option.h"

/* registry.c */
PetscErrorCode RegisterTypes(void);

/* monitor.c */
PetscErrorCode PCSetUp_Monitored(PC pc);

/* setup.c */
PetscErrorCode PCSetUp_RobustPC(PC pc);

/* hints.c */
/* Makes PCSetCoordinates() and its like work, or stop working. */
PetscErrorCode ComposeHints(PC pc, PetscBool present);
/* All that the PC, its matrix and its DM have been told. The arrays stay the PC's. */
PetscErrorCode GatherHints(PC pc, Hints *gathered);

/* factor.c: makes PCFactorSetLevels() and its relatives work, or stop working. */
PetscErrorCode ComposeFactorInterface(PC pc, PetscBool present);

/* report.c */
/* An error unless the PC is one of the library's, and has been set up. */
PetscErrorCode FindDiagnosed(PC pc, Context **context);
PetscErrorCode WriteAdvice(PC pc);
/* Sets pc->failedreason from the diagnosis, or raises an error if the user wants that. */
PetscErrorCode ReportFailure(PC pc);
/* Makes the diagnosis tell of a solve that has failed, and of its likely cause; and no longer. */
PetscErrorCode ReportUnsolved(PC pc);
PetscErrorCode ReportSolvable(PC pc);

/* unused.c */
/* The settings under which the option of this name has no effect, or "" if it may have one. */
PetscErrorCode WhyUnused(PC pc, const char *name, char *reason, size_t size);
/* A line for each such option that the user has set. */
PetscErrorCode ViewUnusedOptions(PC pc, PetscViewer viewer);
