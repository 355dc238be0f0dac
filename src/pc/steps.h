/* The steps of the life cycle, by the file that takes them. Each file calls only those after it. */
#pragma once

#include "pc/option.h"

/* registry.c */
PetscErrorCode RegisterTypes(void);

/* monitor.c */
PetscErrorCode PCSetUp_Monitored(PC pc);

/* setup.c */
PetscErrorCode PCSetUp_RobustPC(PC pc);

/* run.c: leaves the operator in the context, and the diagnosis of all ranks in the user's numbering. */
PetscErrorCode RunWithFallbacks(PC pc, const Settings *given, Diagnosis *diagnosis);

/* coarse.c */
/* Before the factors: it may point *A at another matrix for them. After them: it completes the hierarchy, and counts
   its entries. */
PetscErrorCode CoarseBegin(PC pc, const Settings *settings, const DistCsr **A);
PetscErrorCode CoarseEnd(PC pc, Diagnosis *diagnosis);
/* For robust: tries a hierarchy in place of any factors. If it leaves none, the settings say whether the factors are to
   get one. */
PetscErrorCode CoarseTryAlone(PC pc, Settings *settings, Diagnosis *diagnosis);
/* Makes PCSetCoordinates() work, or stop working. */
PetscErrorCode ComposeCoordinates(PC pc, PetscBool present);

/* factor.c: makes PCFactorSetLevels() and its relatives work, or stop working. */
PetscErrorCode ComposeFactorInterface(PC pc, PetscBool present);

/* report.c */
/* An error unless the PC is one of the library's, and has been set up. */
PetscErrorCode FindDiagnosed(PC pc, Context **context);
PetscErrorCode WriteAdvice(PC pc);
/* Sets pc->failedreason from the diagnosis, or raises an error if the user wants that. */
PetscErrorCode ReportFailure(PC pc);

/* unused.c */
/* The settings under which the option of this name has no effect, or "" if it may have one. */
PetscErrorCode WhyUnused(PC pc, const char *name, char *reason, size_t size);
/* A line for each such option that the user has set. */
PetscErrorCode ViewUnusedOptions(PC pc, PetscViewer viewer);

/* watch.c: has a claim of convergence checked, in the solve that is about to begin. */
PetscErrorCode WatchNextSolve(KSP ksp);
