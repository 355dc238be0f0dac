/* The nodes of ilum. */
#pragma once

#include "factors/method.h"

/* Within each node, holds back the unknowns whose pivot the ones before would bring down to least[i] or below. */
PetscErrorCode NodesHoldBack(const Csr *A, const PetscInt *node, const PetscReal *least, PetscBool *held_back);
/* B has the columns from `first`, and sorted rows. lower[0] is L and lower[1] is U^T. */
PetscErrorCode NodesFactor(const Csr *B, PetscInt first, const PivotGuard *guard, Csr lower[2], PetscScalar *pivots,
                           Diagnosis *diagnosis);
/* X = (I + L)^-1 X. The rows of X are sorted. */
PetscErrorCode NodesSubstitute(const Csr *L, Csr *X);
