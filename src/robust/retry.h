/* Trying one set-up after another while holding only one: if the best was not the last, it is made again. */
#pragma once

#include "base/compat.h"

/* A zeroed struct stands at the first attempt. */
typedef struct {
  PetscInt  attempt, best;
  PetscBool repeating;
} Retry;

/* The condition of a do-while loop. `better`: this attempt is the best so far. `more`: it did not pass, and there is
   another. */
static inline PetscBool RetryNext(Retry *retry, PetscBool better, PetscBool more)
{
  if (better && !retry->repeating) retry->best = retry->attempt;
  if (retry->repeating || (!more && retry->best == retry->attempt)) return PETSC_FALSE;
  retry->repeating = Truth(!more);
  retry->attempt   = more ? retry->attempt + 1 : retry->best;
  return PETSC_TRUE;
}
