/* All that reaches into a KSP. */
#pragma once

#include "pc/context.h"

/* The PC's `presolve`. */
PetscErrorCode PCPreSolve_RobustPC(PC pc, KSP ksp, Vec b, Vec x);
