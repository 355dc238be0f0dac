/* One global approximate inverse, of which each rank finds its own columns. */
#pragma once

#include "methods/mr.h"
#include "prepare/distribution.h"

typedef struct {
  RobustPCMRSPAIMethod    method;
  RobustPCMRSPAISide      side;
  RobustPCPrecision       precision; /* in which the inverse is stored */
  RobustPCMRSPAIInitial   initial;
  RobustPCMRSPAIDirection direction;
  MrParameters            steps;
  PetscInt                sweeps, degree, pattern_power, threads, attempts;
  PetscBool               self_precondition, lagged;
  PetscBool               pseudo_inverse;
  PetscReal               regularization;
  PetscBool               improve, nodes, published;
  PC                      sub; /* the one to improve */
} MrspaiParameters;

/* *op is NULL, or else the operator to start from, which is replaced. With `improve`, the sub-PC is set up for B. */
PetscErrorCode MrspaiSetUp(Mat B, const Distribution *distribution, const MrspaiParameters *parameters, Operator **op,
                           Diagnosis *diagnosis);
/* The operator as a matrix in the numbering and scaling of the user, who has `local_size` rows here; NULL if it holds a
   sub-PC or a polynomial. */
PetscErrorCode MrspaiCreateMatrix(const Operator *op, const Distribution *distribution, PetscInt local_size, Mat *M);
