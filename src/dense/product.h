/* Multiply() for threads that may not call the BLAS at once. */
#pragma once

#include "dense/entry.h"

#if !defined(PETSC_USE_COMPLEX) && \
  (defined(SINGLE_ENTRIES) || defined(PETSC_USE_REAL_DOUBLE) || defined(PETSC_USE_REAL_SINGLE))
  #define HAVE_OWN_PRODUCT    1
  #define MultiplyWithoutBlas Precise(MultiplyWithoutBlas)

void MultiplyWithoutBlas(PetscBool subtract, ptrdiff_t m, ptrdiff_t n, ptrdiff_t k, Block A, char op, Block B, Block C);
#else
  #define HAVE_OWN_PRODUCT 0
#endif
