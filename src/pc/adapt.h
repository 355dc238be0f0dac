/* How PCROBUST fits the program around it. For other types all but the first do nothing. */
#pragma once

#include "pc/context.h"

/* What a KSP of this type, which may be NULL, needs. A `block` is a part of another preconditioner that need not be
   exact. */
Use UseOfMethod(const char *type, PetscBool block);

/* Completes the request of a set-up from the use and the history. */
PetscErrorCode AdaptRequest(PC pc, Request *request);
/* Before each solve: sets up again if the preconditioner does not suit the use, or a better one has been earned. */
PetscErrorCode AdaptToSolve(PC pc);
/* The whole apply and its transpose, for the purpose `solver`. */
PetscErrorCode ApplyAsSolver(PC pc, ApplyMode mode, Vec b, Vec x);
