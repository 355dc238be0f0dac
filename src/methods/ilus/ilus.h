/* Incomplete LDU factorization by bordering. */
#pragma once

#include "factors/method.h"

typedef struct {
  RobustPCILUSSolve solve;
  PetscInt          steps; /* of every solve but substitution */
  PetscReal         growth_limit;
  PetscBool         symmetric_structure;
} IlusParameters;

FactorFn IlusFactor;
