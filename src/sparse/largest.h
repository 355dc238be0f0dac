/* Selection. */
#pragma once

#include "base/compat.h"

/* The k-th largest of `count` numbers, for 1 <= k <= count, in linear expected time. The numbers are reordered. */
PetscReal KthLargest(PetscInt count, PetscInt k, PetscReal *numbers);

/* Leaves in `index`, in their order, the `limit` places of largest |value[place]|, and returns how many are left; of
   equal ones the earlier stay. A negative limit keeps all. `scratch` has room for `count` numbers. */
PetscInt KeepLargest(PetscInt count, PetscInt limit, PetscInt *index, const PetscScalar *value, PetscReal *scratch);

/* Sorts distinct indices. `index` has room for one more, which is overwritten. */
PetscErrorCode SortIndices(PetscInt count, PetscInt *index);
/* Puts the places in `index` in falling order of |value[place]| / `unit`, to within a factor of 2 between 1 and 2^31.
   It keeps the order of those that it does not tell apart. `scratch` has room for `count` indices. */
void SortByOctave(PetscInt count, PetscInt *index, const PetscScalar *value, PetscReal unit, PetscInt *scratch);
