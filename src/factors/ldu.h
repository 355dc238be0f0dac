/* Triangular factors. */
#pragma once

#include "factors/packed.h"

/* Takes over L and U, both strictly triangular and stored by rows, and the array of pivots; L = NULL stands for U^T.
   Enters max(L+U), 1/pivot and the number of entries in the diagnosis. Partial factors have fewer pivots, and rows of
   U, than columns. */
PetscErrorCode LduCreate(Csr *L, PetscScalar **pivots, Csr *U, Factors **factors, Diagnosis *diagnosis);
/* Lets |D| stand for D in real symmetric factors, which makes them positive definite. Any others stay as they are. */
void LduUseAbsolute(Factors *factors);
/* From now on each triangular solve with complete factors is replaced by its Neumann series up to this power, which is
   products alone (Templates 3.4.2). A negative power changes nothing. */
PetscErrorCode LduUseSeries(Factors *factors, PetscInt power);
