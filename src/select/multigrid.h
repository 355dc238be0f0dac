/* What the strategies that are built on multigrid share. */
#pragma once

#include "select/strategy.h"

/* Work in the units of cost.h, on one rank. */
typedef struct {
  PetscReal set_up, set_up_by_row; /* for each nonzero, and for each unknown */
  PetscReal cycle, cycle_by_row;
  PetscReal iterations; /* that are usual, with those of the probe */
} MultigridPrices;

/* The `data` of their candidates begins with this. */
typedef struct {
  Cost      cost;     /* of the last whole set-up */
  PetscReal forecast; /* of its probe; 0 until there have been new values */
  PetscBool definite; /* the cycle is so, if the matrix is */
} MultigridData;

/* Whether the request leaves room for multigrid, and the matrix is large enough or the request insists. */
PetscBool MultigridIsWanted(const Selection *s, PetscBool large);
/* Sets the cost and the budget, and tells whether that beats a direct factorization. */
PetscErrorCode MultigridWeigh(Selection *s, const MultigridPrices *prices, Candidate *c, Budget *budget,
                              PetscBool *wins);
/* A `build` leaves `definite` set. Then these serve as `verify`, `refactor` and `adapt`. */
PetscErrorCode MultigridVerify(Selection *s, Budget *budget, Candidate *c);
PetscErrorCode MultigridRefactor(Selection *s, Candidate *c, PetscBool *accepted);
PetscBool      MultigridAdapt(Candidate *c, RobustPCPurpose purpose);
