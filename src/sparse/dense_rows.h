/* Dense rows and columns, which would make a method quadratic unless it treats them apart. */
#pragma once

#include "base/compat.h"

/* In a matrix with n rows and so many entries, a row or column longer than this is dense. */
static inline PetscReal DenseLength(PetscInt n, PetscReal entries)
{
  /* As in AMD; a smaller one sets more rows apart, which saves time and costs accuracy. */
  const PetscReal margin = 10.0;

  return margin * PetscMax(PetscSqrtReal((PetscReal)n), entries / (PetscReal)PetscMax(n, 1));
}
