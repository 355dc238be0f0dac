/* Scaling without a matching, for a strong diagonal or a saddle point: strong rows get a unit diagonal, and weak ones a
   largest entry of 1. */
#pragma once

#include "analyze/transform.h"

typedef struct {
  const unsigned char *single;  /* marks the singletons */
  const PetscReal     *factors; /* of the rows, which the row scaling takes in; may be NULL */
  PetscBool            symmetric, may_be_saddle;
  int                  threads;
} Fields;

/* Fills the transform's scalings and marks the weak rows, unless the matrix turns out to be of another kind, as
   `serves` tells. */
PetscErrorCode ScaleByFields(const Csr *A, const Fields *fields, Transform *transform, unsigned char *weak,
                             PetscInt *weak_count, PetscBool *serves);
