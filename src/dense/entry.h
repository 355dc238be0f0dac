/* The type of a dense factor's entries. The makefile compiles each source that includes this twice, once with
   SINGLE_ENTRIES, and Precise() keeps the two sets of names apart. */
#pragma once

#include "base/compat.h"
#include <float.h>

#if defined(SINGLE_ENTRIES)
typedef float Magnitude;
  #if defined(PETSC_USE_COMPLEX)
typedef float _Complex Entry;
  #else
typedef float Entry;
  #endif
  #define ENTRY_EPSILON FLT_EPSILON
  #define Precise(name) name##InSingle
#else
typedef PetscReal   Magnitude;
typedef PetscScalar Entry;
  #define ENTRY_EPSILON PETSC_MACHINE_EPSILON
  #define Precise(name) name##InDouble
#endif

/* Size() is the magnitude, or for a complex number the sum of those of its parts, which serves as well for choosing
   pivots. */
#define AbsoluteValue(x) _Generic((x), float : fabsf((float)(x)), default : PetscAbsReal((PetscReal)(x)))
#if defined(PETSC_USE_COMPLEX)
  #define Size(z)        (AbsoluteValue(__real__(z)) + AbsoluteValue(__imag__(z)))
  #define SquaredSize(z) (__real__(z) * __real__(z) + __imag__(z) * __imag__(z))
  #define Conjugate(z)   (~(z))
#else
  #define Size(z)        AbsoluteValue(z)
  #define SquaredSize(z) ((z) * (z))
  #define Conjugate(z)   (z)
#endif
#define ConjugateIf(condition, z) ((condition) ? Conjugate(z) : +(z))

/* A matrix of them, stored by columns `ld` apart. */
typedef struct {
  Entry    *a;
  ptrdiff_t ld;
} Block;

static inline Block BlockAt(Block A, ptrdiff_t i, ptrdiff_t j)
{
  return (Block){A.a + i + j * A.ld, A.ld};
}
