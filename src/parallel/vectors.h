/* Vectors of PETSc's standard class. */
#pragma once

#include "base/compat.h"

/* A standard vector with this layout. */
PetscErrorCode StandardVectorCreate(PetscLayout layout, Vec *v);
/* One without values of its own, for VecPlaceArray(). */
PetscErrorCode ArrayVectorCreate(PetscLayout layout, Vec *v);
PetscErrorCode VectorIsStandard(Vec v, PetscBool *standard);
/* VecCopy() from one class to another. */
PetscErrorCode VectorCopyEntries(Vec from, Vec to);
