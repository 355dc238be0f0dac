/* Symmetric Gauss-Seidel on each rank's block of a symmetric matrix. */
#pragma once

#include "amg/cycle.h"
#include "amg/space.h"

/* Collective. Bare pressures are left alone. It adds the entries that it stores to *stored. */
PetscErrorCode GaussSeidelCreate(const AmgSpace *space, RobustPCPrecision precision, Operator **op, PetscReal *stored);
