/* Whether the PETSc that has loaded the library is the one that it was compiled for. */
#pragma once

#include "base/compat.h"

/* An error that names both builds, unless they agree in release, scalar type, precision and index width. */
PetscErrorCode CheckHostPetsc(void);
