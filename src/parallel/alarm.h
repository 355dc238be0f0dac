/* A signal to stop. */
#pragma once

#include "parallel/team.h"

/* Ready once `team` is set, which may be NULL. */
typedef struct {
  const Team  *team;
  int          raised; /* by a thread of this rank */
  int          heard;  /* from another rank */
  int          turn;
  MPI_Request *requests; /* NULL until the other ranks have been told */
} Alarm;

/* Both are for any thread. When a worker learns of an alarm is a matter of timing, so nothing that is kept may depend
   on it. */
void           AlarmRaise(Alarm *alarm);
PetscErrorCode AlarmCheck(Alarm *alarm, int thread, PetscBool *stop);
/* Collective, once the threads have ended. Tells whether anyone raised it. */
PetscErrorCode AlarmEnd(Alarm *alarm, PetscBool *raised);
