/* Following the user's Krylov solve, to give it up as soon as a better preconditioner is the cheaper way to its end. */
#pragma once

#include "base/compat.h"

/* In iterations. */
typedef struct {
  PetscReal remedy;   /* what the better one costs, with its solve */
  PetscReal patience; /* before which nothing is decided */
  PetscReal limit;    /* of the KSP; half of it is saved for the better one. 0 if the KSP may well end there */
} StallLimits;

/* The caller fills in the limits and zeroes the rest. */
typedef struct {
  StallLimits limits;
  PetscInt    iteration[2]; /* the last two powers of two */
  PetscReal   residual[2];
} StallWatch;

/* For each iteration in turn. */
PetscBool HasStalled(StallWatch *watch, PetscInt iteration, PetscReal residual, PetscReal goal);
