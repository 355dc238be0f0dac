/* System and processor. */
#pragma once

#include "base/compat.h"

/* The bytes that this process could still get, within its own limits and those of its container; PETSC_MAX_REAL if that
   is not known. */
PetscReal MachineFreeMemory(void);

typedef unsigned FloatingState;

FloatingState FloatingStateNow(void);
/* Makes this thread round denormal results to zero, since they slow some processors a hundredfold, and returns the
   state before. */
FloatingState FlushDenormals(void);
void          FloatingStateRestore(FloatingState state);
