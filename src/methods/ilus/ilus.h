/* Incomplete LDU factorization by bordering. */
#pragma once

#include "factors/method.h"

typedef struct {
  RobustPCILUSSolve solve;
  PetscInt          steps; /* of every solve but substitution */
  PetscReal         growth_limit;
  PetscBool         symmetric_structure, published;
  PetscBool         extra_fill; /* lfil counts beyond the entries that B has in the border */
  PetscInt          attempts;
} IlusParameters;

FactorFn IlusFactor;
