/* Permutations as arrays: order[k] is what comes k-th. NULL stands for the identity. */
#pragma once

#include "base/compat.h"

static inline PetscInt Permuted(const PetscInt *order, PetscInt k)
{
  return order ? order[k] : k;
}

static inline PetscErrorCode PermutationCreateCopy(PetscInt n, const PetscInt *order, PetscInt **copy)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, copy));
  for (PetscInt k = 0; k < n; k++) (*copy)[k] = Permuted(order, k);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define PermutationCreateIdentity(n, order) PermutationCreateCopy(n, NULL, order)

/* position[order[k]] = k */
static inline PetscErrorCode PermutationCreateInverse(PetscInt n, const PetscInt *order, PetscInt **position)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, position));
  for (PetscInt k = 0; k < n; k++) (*position)[Permuted(order, k)] = k;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool PermutationIsIdentity(PetscInt n, const PetscInt *order)
{
  for (PetscInt k = 0; order && k < n; k++)
    if (order[k] != k) return PETSC_FALSE;
  return PETSC_TRUE;
}
