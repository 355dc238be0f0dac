/* Whether the BLAS in use is a tuned one. */
#pragma once

#include "base/compat.h"

/* Times a small product, once in a process. Nothing but a line of the diagnosis depends on it. */
PetscErrorCode BlasIsSlow(PetscBool *slow);
