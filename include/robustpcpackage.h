/* The solver package. Programs include robustpc.h, which includes this. */
#pragma once

#include "robustpc.h"

/* For MatGetFactor() and -pc_factor_mat_solver_type, with LU, Cholesky, ILU and ICC. */
#define MATSOLVERROBUST "robust"

/* The PC that does a factor's work, and that the factor owns: its setters stand for the options -mat_robust_, and it
   has the diagnosis. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCFactorGetPC(Mat factor, PC *pc);

/* ---- Queries about the matrix, for PCROBUST, PCFRONTAL, and LU or Cholesky with this package. ---- */

/* The determinant is sign * exp(logarithm). */
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetLogDeterminant(PC, PetscScalar *sign, PetscReal *logarithm);
/* Overwrites the stored entries of an AIJ matrix with those of the inverse. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCGetInverseEntries(PC, Mat pattern);
ROBUSTPC_EXTERN PetscErrorCode RobustPCCreateNullSpace(PC, MatNullSpace *);
/* In the 1-norm, from below. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCEstimateCondition(PC, PetscReal *);
