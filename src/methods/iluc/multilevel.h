/* Multilevel Crout. */
#pragma once

#include "methods/iluc/crout.h"

typedef struct {
  CroutParameters crout;
  PetscBool       reorder; /* order the later levels to reduce fill, and not as they come */
  char           *levels;  /* if not NULL, receives their sizes, in LEVELS_TEXT bytes */
} MultilevelParameters;

enum {
  LEVELS_TEXT = 128
};

/* B has entries of order 1. Its rows need not be sorted. Partial factors stop after the first level. */
FactorFn MultilevelFactor;
