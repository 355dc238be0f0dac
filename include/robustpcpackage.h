/* The solver package. Programs include robustpc.h, which includes this. */
#pragma once

#include "robustpc.h"

/* For MatGetFactor() and -pc_factor_mat_solver_type, with LU, Cholesky, ILU and ICC. */
#define MATSOLVERROBUST "robust"

/* The PC that does a factor's work, and that the factor owns: its setters stand for the options -mat_robust_, and it
   has the diagnosis. */
ROBUSTPC_EXTERN PetscErrorCode RobustPCFactorGetPC(Mat factor, PC *pc);
