/* Files that are compressed as a whole. */
#pragma once

#include "input.h"

/* Of a file of which nothing has been consumed: if its first bytes show a compression, the Input gives the unpacked
   bytes from now on. */
PetscErrorCode InputDecompress(Input *);
