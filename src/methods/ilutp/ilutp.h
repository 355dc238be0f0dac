/* Incomplete LU by rows, with dropping by size, number and level, and with pivoting (Saad; Chow 5.2, 5.4). */
#pragma once

#include "factors/method.h"

typedef struct {
  PetscReal        permtol;
  PetscInt         pivot_block; /* 0 for none */
  RobustPCPivoting pivoting;
  PetscInt         levels; /* -1 for no limit */
  PetscReal        relaxation, compensation;
  PetscBool        diagonal_only;
} IlutpParameters;

FactorFn   IlutpFactor;
RefactorFn IlutpRefactor;
