/* Lists of integers from each rank of a team to any others, all exchanged at once. */
#pragma once

#include "parallel/team.h"
#include "base/memory.h"

typedef struct {
  PetscInt *word;
  size_t    count, capacity;
} Mailbox;

typedef struct {
  const Team *team;
  Mailbox    *out; /* by rank */
  /* After the exchange: rank r has sent in[first[r]] to in[first[r + 1] - 1]. */
  PetscInt *in;
  size_t   *first, count;
} Mail;

PetscErrorCode MailCreate(const Team *team, Mail *mail);
/* Collective. It forgets what came before, and leaves the mail ready for more. */
PetscErrorCode MailExchange(Mail *mail);
PetscErrorCode MailDestroy(Mail *mail);

/* Makes room for so many more words to a rank. The caller writes them from *words on, and adds to the box's count. */
static inline PetscErrorCode MailReserve(Mail *mail, PetscInt to, PetscInt count, PetscInt **words)
{
  Mailbox *box = &mail->out[to];

  PetscFunctionBegin;
  if (!box->word || box->count + (size_t)count > box->capacity) {
    box->capacity = 2 * (box->count + (size_t)count);
    PetscCall(ArrayResize(box->capacity, &box->word));
  }
  *words = box->word + box->count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends one word, or with a second that is not negative, two. */
static inline PetscErrorCode MailAppend(Mail *mail, PetscInt to, PetscInt word, PetscInt second)
{
  PetscInt *words = NULL;

  PetscFunctionBegin;
  PetscCall(MailReserve(mail, to, 2, &words));
  words[0] = word;
  words[1] = second;
  mail->out[to].count += second < 0 ? 1 : 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}
