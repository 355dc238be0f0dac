/* Incomplete LU by rows, with dropping by size, number and level, and with pivoting (Saad; Chow 5.2, 5.4). */
#pragma once

#include "factors/method.h"

typedef struct {
  PetscReal        permtol;
  PetscInt         pivot_block; /* 0 for none */
  RobustPCPivoting pivoting;
  PetscInt         levels; /* -1 for no limit */
  PetscReal        relaxation, compensation;
  PetscReal        least_pivot; /* absolute */
  PetscBool        diagonal_only, published;
  PetscBool        extra_fill; /* lfil counts beyond the entries that B has in that part of the row */
  PetscInt         series;     /* see LduUseSeries(); -1 for substitution */
  PetscInt         attempts;
} IlutpParameters;

FactorFn   IlutpFactor;
RefactorFn IlutpRefactor;
