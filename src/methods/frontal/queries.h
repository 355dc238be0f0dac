/* What exact multifrontal factors tell of their matrix A, beyond a solve. The solver holds them in double precision and
   uncompressed. In a team all ranks call these with the same arguments, and get the same results. */
#pragma once

#include "methods/frontal/stored.h"
#include "prepare/solver.h"

/* det A = sign exp(logarithm), with |sign| = 1; or 0 and minus infinity if there is a null pivot. */
PetscErrorCode FrontalDeterminant(Solver *solver, PetscScalar *sign, PetscReal *logarithm);

typedef struct {
  PetscInt    row, column;
  PetscScalar value;
} Triplet;

/* Gives each triplet the value that A^-1 has there. */
PetscErrorCode FrontalInverseEntries(Solver *solver, PetscInt count, Triplet *entries);

/* S -= C A^-1 B, where `rows` is C, `columns` is B^T, and S is dense and stored by columns. */
PetscErrorCode FrontalSchurUpdate(Solver *solver, const Csr *rows, const Csr *columns, PetscScalar *S);
