/* Incomplete LU in Crout's order, with inverse-based dropping (Saad 10.4), and with deferral of the rows that would
   spoil it. */
#pragma once

#include "levels/triangles.h"

typedef struct {
  RobustPCDropping dropping;
  PetscReal        relaxation; /* as in modified ILU */

  /* A row and its column are deferred if the pivot is below `pivot_threshold` times their largest entry, or if an
     estimate of ||L^-1|| or ||U^-1|| would pass `growth_bound`. 0 turns either off. */
  PetscReal pivot_threshold, growth_bound;
  PetscReal budget;       /* the most entries that the triangles may hold; 0 for no limit */
  PetscReal most_updates; /* and the most multiplications to form them */
} CroutParameters;

/* The scalar level that eliminates what it does not defer. `deferred` and S may be NULL if nothing can be deferred. */
ScalarLevelFn CroutEliminate;

/* PCILUC: the same without deferral. */
FactorFn   IlucFactor;
RefactorFn IlucRefactor;
