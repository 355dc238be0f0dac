/* Multigrid in auxiliary spaces, for edge elements. */
#pragma once

#include "amg/hierarchy.h"

typedef struct {
  PetscBool definite; /* the cycle is so, if the matrix is */
  PetscBool singular; /* some gradients have no energy */
} AuxiliaryTraits;

/* Collective. *op is NULL, or that of the last set-up, whose interpolations then serve the new values. The diagnosis is
   that of all ranks. */
PetscErrorCode AuxiliarySetUp(const DistCsr *A, const Hints *hints, Operator **op, AuxiliaryTraits *traits,
                              Diagnosis *diagnosis);
/* A symmetric cycle costs a quarter more. `op` may be NULL. */
void AuxiliaryKeepSymmetry(Operator *op, PetscBool symmetric);
