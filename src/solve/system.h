/* Loading the system. */
#pragma once

#include "rows.h"

/* `rhsPath` may be empty, and `blockSize` PETSC_DECIDE for the file's. The options of choices.h apply.
   `system` starts zeroed, and is to be cleared even after a failure. */
PetscErrorCode SystemLoad(const char *path, const char *rhsPath, PetscInt blockSize, System *system);
PetscErrorCode SystemClear(System *);
