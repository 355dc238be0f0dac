/* Multilevel Crout. */
#pragma once

#include "methods/iluc/crout.h"

typedef struct {
  CroutParameters crout;
  PetscBool       reorder; /* order the later levels to reduce fill, and not as they come */
} MultilevelParameters;

/* B has entries of order 1. Its rows need not be sorted. Partial factors stop after the first level. */
FactorFn MultilevelFactor;
