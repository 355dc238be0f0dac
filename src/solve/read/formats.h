/* The readers, one file a format. */
#pragma once

#include "contents.h"

bool           IsPetscBinary(const Input *);
PetscErrorCode ReadPetscBinary(Input *, Contents *);
/* These start from the first line, which is in in->line. */
PetscErrorCode ReadMatrixMarket(Input *, Contents *);
PetscErrorCode ReadPlainVector(Input *, Contents *);
PetscErrorCode ReadBoeing(Input *, Contents *);
