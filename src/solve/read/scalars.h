/* The scalars of PETSc binary, whose type the file does not name. */
#pragma once

#include "contents.h"
#include <stdint.h>

static inline uint64_t BigEndian(const unsigned char *bytes, size_t size)
{
  uint64_t bits = 0;

  for (size_t k = 0; k < size; k++) bits = bits << 8 | bytes[k];
  return bits;
}

/* In bytes. */
size_t ScalarSize(ScalarType);
/* parts[] are the real and the imaginary part. */
void DecodeScalar(ScalarType, const unsigned char *bytes, double parts[2]);
/* Sets contents->origin.scalar from `count` values of `size` bytes each, or refuses them as ambiguous. */
PetscErrorCode RecogniseScalar(Input *, Contents *, const unsigned char *values, long long count, size_t size);
