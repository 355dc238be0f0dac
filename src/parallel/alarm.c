/* One worker tells all others, on any rank, that their work is no longer wanted. */
#include "parallel/alarm.h"

enum {
  ALARM_TAG   = 1,
  PROBE_EVERY = 32 /* checks; fewer stop the others sooner, and call MPI more often */
};

static int Read(const int *flag)
{
  int value;

#pragma omp atomic read
  value = *flag;
  return value;
}

static void Set(int *flag)
{
#pragma omp atomic write
  *flag = 1;
}

void AlarmRaise(Alarm *alarm)
{
  Set(&alarm->raised);
}

static PetscErrorCode TellOthers(Alarm *alarm)
{
  const Team *team = alarm->team;

  PetscFunctionBegin;
  if (alarm->requests || !Read(&alarm->raised)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(team->size, &alarm->requests));
  for (PetscMPIInt r = 0; r < team->size; r++)
    PetscCallMPI(MPI_Isend(NULL, 0, MPI_BYTE, r, ALARM_TAG, team->comm, &alarm->requests[r]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the first thread calls MPI. */
PetscErrorCode AlarmCheck(Alarm *alarm, int thread, PetscBool *stop)
{
  PetscMPIInt arrived = 0;

  PetscFunctionBegin;
  if (alarm->team && thread == 0) {
    PetscCall(TellOthers(alarm));
    alarm->turn = (alarm->turn + 1) % PROBE_EVERY;
    if (!alarm->turn)
      PetscCallMPI(MPI_Iprobe(MPI_ANY_SOURCE, ALARM_TAG, alarm->team->comm, &arrived, MPI_STATUS_IGNORE));
    if (arrived) Set(&alarm->heard);
  }
  *stop = Truth(Read(&alarm->raised) || Read(&alarm->heard));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AlarmEnd(Alarm *alarm, PetscBool *raised)
{
  const Team *team    = alarm->team;
  PetscMPIInt senders = alarm->raised;

  PetscFunctionBegin;
  if (team) PetscCall(TellOthers(alarm));
  PetscCall(TeamReduce(team, 1, MPI_INT, MPI_SUM, &senders));
  *raised = Truth(senders);
  for (PetscMPIInt k = 0; team && k < senders; k++)
    PetscCallMPI(MPI_Recv(NULL, 0, MPI_BYTE, MPI_ANY_SOURCE, ALARM_TAG, team->comm, MPI_STATUS_IGNORE));
  if (team && alarm->requests) PetscCallMPI(MPI_Waitall(team->size, alarm->requests, MPI_STATUSES_IGNORE));
  PetscCall(PetscFree(alarm->requests));
  PetscFunctionReturn(PETSC_SUCCESS);
}
