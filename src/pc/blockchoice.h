/* Which unknowns form the second block of ablu: those that the user names, or else those that the matrix suggests. */
#pragma once

#include "pc/type.h"

typedef struct {
  RobustPCABLUSplit split;
  IS                is;
  PetscInt          field_count, *fields, block_size;
  PetscInt          subdomains;
} BlockChoice;

/* Collective. Whether the blocks will be kinds of equations, named by the user or known by zeros in up to half of the diagonal. */
PetscErrorCode BlockChoiceFollowsEquations(PC pc, const BlockChoice *choice, PetscBool *follows);
/* Collective. Marks the local rows of the prepared matrix B. */
PetscErrorCode BlockChoiceMark(PC pc, const BlockChoice *choice, const Slab *B, const Distribution *distribution, PetscBool *in_second);
