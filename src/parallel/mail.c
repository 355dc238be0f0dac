/* The ranks learn the lengths from one exchange among all, and then only the lists that are not empty travel. */
#include "parallel/mail.h"

enum {
  MAIL_TAG = 2 /* a send queue has 0, and an alarm 1 */
};

PetscErrorCode MailCreate(const Team *team, Mail *mail)
{
  PetscFunctionBegin;
  *mail = (Mail){.team = team};
  PetscCall(PetscCalloc2(team->size, &mail->out, team->size + 1, &mail->first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EmptyBoxes(Mail *mail)
{
  PetscFunctionBegin;
  for (PetscMPIInt r = 0; r < mail->team->size; r++) {
    PetscCall(PetscFree(mail->out[r].word));
    mail->out[r] = (Mailbox){0};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MailExchange(Mail *mail)
{
  const Team  *team = mail->team;
  PetscMPIInt *sent, *received, pending = 0;
  MPI_Request *requests;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(team->size, &sent, team->size, &received, 2 * team->size, &requests));
  for (PetscMPIInt r = 0; r < team->size; r++) {
    PetscCheck(mail->out[r].count <= INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP,
               "A message of %zu integers is more than MPI can count", mail->out[r].count);
    sent[r] = (PetscMPIInt)mail->out[r].count;
  }
  PetscCallMPI(MPI_Alltoall(sent, 1, MPI_INT, received, 1, MPI_INT, team->comm));
  for (PetscMPIInt r = 0; r < team->size; r++) mail->first[r + 1] = mail->first[r] + (size_t)received[r];
  mail->count = mail->first[team->size];
  PetscCall(PetscFree(mail->in));
  PetscCall(ArrayCreate(mail->count, &mail->in));
  for (PetscMPIInt r = 0; r < team->size; r++) {
    if (received[r])
      PetscCallMPI(
        MPI_Irecv(mail->in + mail->first[r], received[r], MPIU_INT, r, MAIL_TAG, team->comm, &requests[pending++]));
    if (sent[r])
      PetscCallMPI(MPI_Isend(mail->out[r].word, sent[r], MPIU_INT, r, MAIL_TAG, team->comm, &requests[pending++]));
  }
  PetscCallMPI(MPI_Waitall(pending, requests, MPI_STATUSES_IGNORE));
  PetscCall(PetscFree3(sent, received, requests));
  PetscCall(EmptyBoxes(mail));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MailDestroy(Mail *mail)
{
  PetscFunctionBegin;
  PetscCall(EmptyBoxes(mail));
  PetscCall(PetscFree(mail->in));
  PetscCall(PetscFree2(mail->out, mail->first));
  PetscFunctionReturn(PETSC_SUCCESS);
}
