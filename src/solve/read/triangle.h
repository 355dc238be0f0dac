/* Files that hold one triangle of a matrix without saying so. */
#pragma once

#include "contents.h"

/* Adds the other triangle if the file or the user says that there is one, and else points out that there may be. */
PetscErrorCode CompleteTriangle(Input *, Contents *);
