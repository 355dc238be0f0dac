/* Approximate block LU. */
#pragma once

#include "levels/inner_solve.h"
#include "methods/ablu/solutions.h"

typedef struct {
  RobustPCABLUVariant variant;
  /* For the columns of Y, or the part of A^-1; negative steps are chosen to suit the rest. */
  SolutionParameters solutions;
  RobustPCPrecision  precision;
  BlockMethod        first, second; /* the solvers of B and of S */
} AbluParameters;

/* Collective. `in_second` marks the local rows of the second block. The diagnosis is this rank's share, and names local
   rows of A. */
PetscErrorCode AbluSetUp(const DistCsr *A, const PetscBool *in_second, const AbluParameters *parameters, Operator **op,
                         Diagnosis *diagnosis);
