/* Alternating direction implicit steps (Templates 3.6.3), for a matrix on a structured grid in its natural order. The
   entries at one distance from the diagonal couple the points of the grid's lines in one direction. With A_d those
   entries and their share of the diagonal D, a step with the shift r is x += 2 (r D + A_k)^-1 r D ... (r D + A_2)^-1 r
   D (r D + A_1)^-1 (b - B x), which is Peaceman and Rachford's in two directions and Douglas's in three. Entries of no
   direction enter through the residual alone. */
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
