/* Error messages. */
#pragma once

#include "bridge.h"

#define LONGEST_MESSAGE 1536 /* bytes: a long path and a cause */

PetscErrorCode FailureBegin(void);
PetscErrorCode FailureEnd(void);
/* Of the last error. */
const char *FailureMessage(void);

/* Collective, after work that does not communicate: if `code` is an error on any rank, all return the first such, with
   its message. */
PetscErrorCode FailureShare(PetscErrorCode code);
/* Returns `code`, which comes from work that communicates. After an error it waits for the other ranks to fail too, and
   aborts the job if they do not, since they are then waiting for this one. */
PetscErrorCode FailureConfirm(PetscErrorCode code);
