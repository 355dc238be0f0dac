/* Pseudo-random numbers that depend on an index alone, so that every run and every number of ranks sees the same. */
#pragma once

#include "base/compat.h"

/* Uniform in [-1, 1). */
static inline PetscReal Noise(PetscInt index)
{
  uint64_t bits = ((uint64_t)index + 1) * 0xD1342543DE82EF95U;

  bits = (bits ^ (bits >> 32)) * 0xDABA0B6EB09322E3U;
  bits = (bits ^ (bits >> 29)) * 0xDABA0B6EB09322E3U;
  return (PetscReal)(bits >> 40) / (PetscReal)(1 << 23) - 1.0;
}
