/* A file in any format. */
#pragma once

#include "contents.h"

/* Both recognise the format by content. `contents` starts zeroed but for its choices, and is to be cleared whether they
   succeed or not. */
PetscErrorCode ReadMatrix(Input *, Contents *contents);
PetscErrorCode ReadRightHandSide(Input *, PetscInt order, Contents *contents);
