/* The parts of the life cycle that lie in files of their own. */
#pragma once

#include "pc/type.h"

/* lifecycle.c: applies what the set-up has made so far. */
PetscErrorCode ContextApply(Context *context, ApplyMode mode, Vec b, Vec x);

/* setup.c */
PetscErrorCode PCSetUp_RobustPC(PC pc);
/* Frees what the last set-up left. */
PetscErrorCode ContextClear(Context *context);

/* run.c: leaves the operator in the context, and the diagnosis of all ranks in the user's numbering. */
PetscErrorCode RunWithFallbacks(PC pc, const Settings *given, const Slab *A, Diagnosis *diagnosis);

/* factor.c: makes PCFactorSetLevels() and its relatives work, or stop working. */
PetscErrorCode ComposeFactorInterface(PC pc, PetscBool present);

/* report.c */
PetscErrorCode WriteAdvice(PC pc);
/* Sets pc->failedreason from the diagnosis, or raises an error if the user wants that. */
PetscErrorCode ReportFailure(PC pc);

/* watch.c */
PetscErrorCode WatchBegin(PC pc, KSP ksp, Vec b, Vec x);
PetscErrorCode WatchEnd(PC pc, KSP ksp, Vec b, Vec x);
