/* Multilevel Crout: what one level defers, the next prepares anew and eliminates. All levels end up in one pair of triangles. */
#pragma once

#include "methods/iluc/crout.h"

typedef struct {
  CroutParameters crout;
  PetscBool       reorder; /* order the later levels to reduce fill, and not as they come */
  char           *levels;  /* if not NULL, receives their sizes, in LEVELS_TEXT bytes */
  Csr            *schur;   /* if not NULL, receives what the first level leaves, for which the factors get unit pivots */
} MultilevelParameters;

enum {
  LEVELS_TEXT = 128
};

/* B has entries of order 1. Its rows need not be sorted. */
FactorFn MultilevelFactor;
