/* A counting sort. */
#pragma once

#include "base/memory.h"

/* Group g is member[first[g]] to member[first[g + 1] - 1]: the k below n with label[k] = g, ascending. A negative label
   is in no group. The caller frees both arrays. */
static inline PetscErrorCode GroupByLabel(PetscInt n, const PetscInt *label, PetscInt groups, PetscInt **first,
                                          PetscInt **member)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(groups + 2, first));
  PetscCall(PetscMalloc1(n, member));
  PetscInt *next = *first + 1;
  for (PetscInt k = 0; k < n; k++)
    if (label[k] >= 0) next[label[k] + 1]++;
  for (PetscInt g = 0; g < groups; g++) next[g + 1] += next[g];
  for (PetscInt k = 0; k < n; k++)
    if (label[k] >= 0) (*member)[next[label[k]]++] = k;
  PetscFunctionReturn(PETSC_SUCCESS);
}
