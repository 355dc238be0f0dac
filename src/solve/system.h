/* The system to solve: read on rank 0, and spread over all ranks. */
#pragma once

#include "rows.h"
#include <petscmat.h>

typedef struct {
  Mat A;
  Vec b;

  /* On rank 0 alone. */
  const char *name;
  Origin      origin;
  Properties  properties;
  char        rhsSource[PETSC_MAX_PATH_LEN]; /* in words */
  char        rhsNote[160];
} System;

/* `rhsPath` may be empty. `system` starts zeroed, and is to be cleared even after a failure. */
PetscErrorCode SystemLoad(const char *path, const char *rhsPath, PetscInt blockSize, System *system);
PetscErrorCode SystemClear(System *);
