/* One factorization that all ranks share. */
#pragma once

#include "prepare/distribution.h"

/* As SubdomainsSetUp(). Every rank's solver ends with the same transform and the same log. */
PetscErrorCode SharedSetUp(const DistCsr *B, const FactorOptions *options, Operator **op, Diagnosis *diagnosis);
/* NULL if the operator is of another kind. */
Solver *SharedSolver(const Operator *op);
