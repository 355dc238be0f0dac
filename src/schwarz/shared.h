/* One factorization of the whole matrix that all ranks share, by a method that can work as a team. */
#pragma once

#include "prepare/distribution.h"

/* As SubdomainsSetUp(). Every rank's solver ends with the same transform and the same story. */
PetscErrorCode SharedSetUp(const DistCsr *B, const FactorOptions *options, Operator **op, Diagnosis *diagnosis);
/* NULL if the operator is of another kind. */
Solver *SharedSolver(const Operator *op);
