/* What is meant by a zero diagonal entry, and by a weak one. */
#pragma once

#include "sparse/csr.h"

/* Not stored, or exactly zero. No scaling changes that, so it tells the structure, as of a saddle point. */
static inline PetscBool DiagonalIsZero(const Csr *A, PetscInt i)
{
  return Truth(CsrEntry(A, i, i) == 0.0);
}

/* Too small a pivot beside its rival: a scaled row's largest entry, or the pivot that elimination would bring. */
static inline PetscBool DiagonalIsWeak(PetscScalar entry, PetscReal rival)
{
  const PetscReal weak_share = 0.05;

  return Truth(PetscAbsScalar(entry) < weak_share * rival);
}
