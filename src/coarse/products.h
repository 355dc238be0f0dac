/* Products and sums of distributed rows, which may be rectangular. All are collective. */
#pragma once

#include "distributed/slab.h"

/* Takes over `rows`. */
PetscErrorCode SlabFromRows(PetscLayout layout, Csr *rows, Slab *slab);
/* Z = X Y, with unsorted rows. `columns` distributes those of Y. Zeros that X stores bring no entries. */
PetscErrorCode SlabMultiply(const Slab *X, const Slab *Y, PetscLayout columns, Slab *Z);
/* The same for rows, distributed by `layout`, that have their halo already. */
PetscErrorCode HaloMultiply(PetscLayout layout, const Halo *X, const Slab *Y, PetscLayout columns, Slab *Z);
/* Z = weight (X + Y), without its zeros. The rows of all three are sorted. */
PetscErrorCode SlabAdd(const Slab *X, const Slab *Y, PetscReal weight, Slab *Z);
/* The entries of X that are not zero. */
PetscErrorCode CopyNonzeros(const Csr *X, Csr *copy);
