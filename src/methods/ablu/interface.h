/* Finding a second block with no help from the user. Both are collective, and mark local rows. Dense rows and columns are marked too,
   since in the first block they would fill the Schur complement. */
#pragma once

#include "distributed/slab.h"

/* The rows without a diagonal entry; `found` tells whether any rank has one. */
PetscErrorCode MarkZeroDiagonals(const Slab *A, PetscBool *marked, PetscBool *found);
/* One end of each coupling between two subdomains, so that the first block falls apart into their interiors. The subdomains are the
   ranks' rows, divided further if there are fewer ranks than `subdomains`. */
PetscErrorCode MarkInterface(const Slab *A, PetscInt subdomains, PetscBool *marked);
