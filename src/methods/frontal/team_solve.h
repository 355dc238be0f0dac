/* Solves with a team's factors. */
#pragma once

#include "methods/frontal/frontal_factors.h"

/* A whole solve, on this rank's rows; and the numbers that it needs in f->work, after those of a
   sweep. */
PetscErrorCode TeamSolve(FrontalFactors *f, ApplyMode mode, PetscInt count, PetscScalar *X);
size_t         TeamSolveWork(const FrontalFactors *f, PetscInt count);
