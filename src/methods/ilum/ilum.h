/* Multi-elimination ILU. */
#pragma once

#include "levels/inner_solve.h"

typedef struct {
  PetscInt              max_levels;
  PetscReal             min_reduction; /* the share of a level's rows that its set must exceed */
  PetscReal             threshold;     /* that a diagonal entry must exceed to be a pivot */
  RobustPCThresholdType threshold_type;
  RobustPCSelection     selection;
  PetscBool             nodes; /* the members of a set are nodes; see nodes.h */
  PetscBool             published;
} IlumParameters;

/* Collective. `last` solves the last level. The diagnosis is this rank's share, and names local rows of A. */
PetscErrorCode IlumSetUp(const DistCsr *A, const Controls *controls, const IlumParameters *parameters, BlockMethod last,
                         Operator **op, Diagnosis *diagnosis);
