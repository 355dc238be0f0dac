/* Sending never waits, and the messages from one rank arrive in order. */
#include "parallel/send_queue.h"

struct Message {
  Message    *next;
  MPI_Request request;
  void       *buffer;
};

PetscErrorCode SendQueuePush(SendQueue *queue, PetscMPIInt to, size_t bytes, void *buffer, PetscBool last)
{
  Message *message;

  PetscFunctionBegin;
  PetscCheck(bytes / sizeof(unsigned) <= INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "A message of %zu bytes is more than MPI can count", bytes);
  PetscCall(PetscNew(&message));
  message->buffer                                          = last ? buffer : NULL;
  *(queue->oldest ? &queue->newest->next : &queue->oldest) = message;
  queue->newest                                            = message;
  PetscCallMPI(MPI_Isend(buffer, (PetscMPIInt)(bytes / sizeof(unsigned)), MPI_UNSIGNED, to, 0, queue->team->comm,
                         &message->request));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SendQueueReceive(SendQueue *queue, PetscMPIInt from, void *buffer)
{
  unsigned   *words = NULL;
  MPI_Status  status;
  PetscMPIInt count;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Probe(from, 0, queue->team->comm, &status));
  PetscCallMPI(MPI_Get_count(&status, MPI_UNSIGNED, &count));
  PetscCall(SendQueueFlush(queue, PETSC_FALSE));
  if (count) PetscCall(ArrayCreate(count, &words));
  PetscCallMPI(MPI_Recv(words, count, MPI_UNSIGNED, from, 0, queue->team->comm, MPI_STATUS_IGNORE));
  memcpy(buffer, &words, sizeof(words));
  queue->received = (size_t)count * sizeof(*words);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SendQueueFlush(SendQueue *queue, PetscBool all)
{
  PetscFunctionBegin;
  while (queue->oldest) {
    Message    *message = queue->oldest;
    PetscMPIInt gone;

    PetscCallMPI(MPI_Test(&message->request, &gone, MPI_STATUS_IGNORE));
    if (!gone && !all) break;
    if (!gone) continue;
    queue->oldest = message->next;
    PetscCall(PetscFree(message->buffer));
    PetscCall(PetscFree(message));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
