#include "parallel/send_queue.h"

struct Letter {
  Letter     *next;
  MPI_Request request;
  void       *buffer;
};

PetscErrorCode PostSend(Post *post, PetscMPIInt to, size_t bytes, void *buffer, PetscBool last)
{
  Letter *letter;

  PetscFunctionBegin;
  PetscCheck(bytes / sizeof(uint32_t) <= INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "A message of %zu bytes is more than MPI can count", bytes);
  PetscCall(PetscNew(&letter));
  letter->buffer                                        = last ? buffer : NULL;
  *(post->oldest ? &post->newest->next : &post->oldest) = letter;
  post->newest                                          = letter;
  PetscCallMPI(MPI_Isend(buffer, (PetscMPIInt)(bytes / sizeof(uint32_t)), MPI_UINT32_T, to, 0, post->team->comm,
                         &letter->request));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PostReceive(Post *post, PetscMPIInt from, void *buffer)
{
  uint32_t   *words = NULL;
  MPI_Status  status;
  PetscMPIInt count;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Probe(from, 0, post->team->comm, &status));
  PetscCallMPI(MPI_Get_count(&status, MPI_UINT32_T, &count));
  PetscCall(PostClear(post, PETSC_FALSE));
  if (count) PetscCall(ArrayCreate(count, &words));
  PetscCallMPI(MPI_Recv(words, count, MPI_UINT32_T, from, 0, post->team->comm, MPI_STATUS_IGNORE));
  memcpy(buffer, &words, sizeof(words));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PostClear(Post *post, PetscBool all)
{
  PetscFunctionBegin;
  while (post->oldest) {
    Letter     *letter = post->oldest;
    PetscMPIInt gone;

    PetscCallMPI(MPI_Test(&letter->request, &gone, MPI_STATUS_IGNORE));
    if (!gone && !all) break;
    if (!gone) continue;
    post->oldest = letter->next;
    PetscCall(PetscFree(letter->buffer));
    PetscCall(PetscFree(letter));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
