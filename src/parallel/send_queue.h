/* Messages of any length between the ranks of a team. */
#pragma once

#include "parallel/team.h"

typedef struct Message Message;

/* Ready once `team` is set. */
typedef struct {
  const Team *team;
  Message    *oldest, *newest; /* those that may still be on their way */
  size_t      received;        /* the bytes of the last that came */
} SendQueue;

/* `bytes` is a multiple of 4, and may be 0. With `last`, the buffer is freed once this and all earlier messages have
   left. */
PetscErrorCode SendQueuePush(SendQueue *queue, PetscMPIInt to, size_t bytes, void *buffer, PetscBool last);
/* `buffer` is the address of a pointer, which the caller frees; NULL for an empty message. */
PetscErrorCode SendQueueReceive(SendQueue *queue, PetscMPIInt from, void *buffer);
/* Moves the messages on, and frees those that have left; with `all` it waits for them. */
PetscErrorCode SendQueueFlush(SendQueue *queue, PetscBool all);
