/* The second block of ablu. */
#pragma once

#include "prepare/distribution.h"

typedef struct {
  RobustPCABLUSplit split;
  IS                is;
  PetscInt          field_count, *fields, block_size;
  PetscInt          subdomains;
  /* What applies to this set-up: an index set, or the size of the groups that `fields` counts in, or neither. */
  IS       given;
  PetscInt group;
} BlockChoice;

/* Collective. Refuses a choice that does not fit the matrix, which `mat` and `A` both are. Tells whether
   the blocks will be kinds of equations, named by the user or known by zeros in up to half of the diagonal. */
PetscErrorCode BlockChoiceSettle(Mat mat, const DistCsr *A, BlockChoice *choice, PetscBool *by_equations);
/* Collective. Marks the local rows of the prepared matrix B. */
PetscErrorCode BlockChoiceMark(Mat mat, const BlockChoice *choice, const DistCsr *B, const Distribution *distribution,
                               PetscBool *in_second);
/* Collective. Marks one end of each coupling between two subdomains, so that the first block falls apart. The
   subdomains are the ranks' rows, divided further if there are fewer ranks than `subdomains`. Dense rows and columns
   are marked too, since in the first block they would fill the Schur complement. */
PetscErrorCode MarkInterface(const DistCsr *A, PetscInt subdomains, PetscBool *marked);
