/* One solve. */
#pragma once

#include "system.h"

/* A solver with the program's defaults, the user's options and this type of preconditioner. */
PetscErrorCode CreateSolver(const char *type, Mat A, KSP *ksp);
/* Two plain iterations, so that the first trial's time does not include loading and starting the libraries. */
PetscErrorCode WarmUp(const System *);
/* An error in set-up or in the solve is a result; one in the options is an error. `trial` starts zeroed, and is to be
   cleared in any case. */
PetscErrorCode TrialRun(const System *, const char *type, bool takePictures, Trial *trial);
PetscErrorCode TrialClear(Trial *);
