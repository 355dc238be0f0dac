/* Triangular factors M = (I + L) D (I + U). */
#pragma once

#include "factors/packed.h"

typedef struct {
  Packed       L, U; /* L is empty if the factors are symmetric */
  PetscScalar *inverse_pivots;
} Ldu;

/* Takes over L and U, both strictly triangular and stored by rows, and the array of pivots; L = NULL stands for U^T. Enters
   max(L+U), 1/pivot and the number of entries in the diagnosis. */
PetscErrorCode LduCreate(Csr *L, PetscScalar **pivots, Csr *U, Factors **factors, Diagnosis *diagnosis);
/* NULL if the factors are of another kind. */
Ldu *LduOf(const Factors *factors);
/* The two halves of a solve for callers that act in between: x = (I + L)^-1 x and x = (I + U)^-1 D^-1 x, or for the transposed
   solve x = (I + U)^-T x and x = (I + L)^-T D^-1 x. */
void LduForward(const Factors *factors, PetscBool transpose, const PetscScalar *b, PetscScalar *x);
void LduBackward(const Factors *factors, PetscBool transpose, PetscScalar *x);
