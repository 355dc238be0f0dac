/* What a factorization needs that leaves some unknowns, marked by a 1 in `frozen`, to its caller. */
#pragma once

#include "prepare/solver.h"

/* TransformCreate() with a sweep that ends at the frozen unknowns, which leaves no more fill there than anywhere else. */
PetscErrorCode SweepTowardsFrozen(const Csr *A, const Preparation *preparation, const PetscInt *frozen, Transform *transform);
PetscErrorCode MoveFrozenLast(const PetscInt *frozen, Transform *transform, PetscInt *count);
/* The factors have taken in the scalings; the Schur complement, and their identity in its place, follow. */
void UnscaleSchurComplement(const Solver *solver, Csr *S);
