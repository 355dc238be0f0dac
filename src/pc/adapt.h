/* How PCROBUST fits the program around it. For other types these do nothing, unless they say so. All are collective. */
#pragma once

#include "pc/context.h"

/* What a KSP of this type, which may be NULL, needs. A `block` is a part of another preconditioner that need not be
   exact. */
Use UseOfMethod(const char *type, PetscBool block);

/* At the start of a set-up: whether the old preconditioner is to serve the new matrix. */
PetscErrorCode AdaptLags(PC pc, PetscBool *lags);
/* Completes the request of a set-up from the use and the history. For PCFRONTAL too. */
PetscErrorCode AdaptRequest(PC pc, Request *request);
/* Before so many solves: sets up again if the preconditioner does not suit the use, or another has been earned. */
PetscErrorCode AdaptToSolves(PC pc, PetscInt solves);
/* When the solve that is about to begin should be given up. */
PetscErrorCode AdaptStallLimits(PC pc, StallLimits *limits);
/* After a solve that failed or was given up: makes a better preconditioner, if there is one. */
PetscErrorCode AdaptToFailure(PC pc, PetscBool *better);
/* Makes the preconditioner that of the present matrix, and of at least this accuracy if the options allow. With
   `afresh` it keeps nothing from earlier matrices. For PCFRONTAL too. */
PetscErrorCode AdaptToAccuracy(PC pc, Accuracy accuracy, PetscBool from_scratch);
/* For a question about the matrix itself, to PCROBUST or PCFRONTAL: from now on the factors are direct, exact and never
   old, whatever the options. They keep nothing from earlier matrices if they are singular. */
PetscErrorCode AdaptToQuery(PC pc);
