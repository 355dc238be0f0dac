/* ADI. */
#pragma once

#include "factors/method.h"

enum {
  ADI_MOST_DIRECTIONS = 8
};

typedef struct {
  PetscInt  directions, steps;
  PetscReal shift; /* 0 for a geometric sequence over the spectrum of the lines */
} AdiParameters;

FactorFn AdiFactor;
