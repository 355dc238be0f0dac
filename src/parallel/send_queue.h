/* Messages of any length between the ranks of a team. Sending never waits, and those from one rank arrive in order. */
#pragma once

#include "parallel/team.h"

typedef struct Letter Letter;

/* Ready once `team` is set. */
typedef struct {
  const Team *team;
  Letter     *oldest, *newest; /* those that may still be on their way */
} Post;

/* `bytes` is a multiple of 4, and may be 0. With `last`, the buffer is freed once this and all earlier messages have
   left. */
PetscErrorCode PostSend(Post *post, PetscMPIInt to, size_t bytes, void *buffer, PetscBool last);
/* `buffer` is the address of a pointer, which the caller frees; NULL for an empty message. */
PetscErrorCode PostReceive(Post *post, PetscMPIInt from, void *buffer);
/* Moves the messages on, and frees those that have left; with `all` it waits for them. */
PetscErrorCode PostClear(Post *post, PetscBool all);
