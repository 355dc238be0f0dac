/* Solves on a pattern. */
#pragma once

#include "methods/mr.h"

/* Room for a small dense problem. A zeroed struct is ready for use. */
typedef struct {
  PetscScalar *array;
  size_t       capacity;
} DenseWork;

/* Widens the pattern of mr->x to that of (I + A)^power x, keeping the lfil places that the nearest and strongest
   couplings lead to. The values of x are left meaningless. */
void PatternWiden(Mr *mr, const MrSystem *system, PetscInt power, PetscInt lfil);
/* Gives mr->x, on its pattern, the values that make ||b - A x|| least; or, if `square`, that make b - A x zero on the
   pattern. Where no such values are unique, *solved is false and x is unchanged. */
PetscErrorCode PatternSolve(Mr *mr, const MrSystem *system, PetscBool square, DenseWork *work, PetscBool *solved);

/* Makes room in work->array for a `rows` by `columns` matrix, stored by columns, and after it a right-hand side; all
   are zero. */
PetscErrorCode DenseWorkPrepare(DenseWork *work, PetscInt rows, PetscInt columns);
/* Solves that least-squares problem, which has a column for each entry of x and no fewer rows, for the values of x.
   Returns false, leaving x, if the columns are dependent. */
PetscBool DenseWorkSolve(DenseWork *work, PetscInt rows, Accumulator *x);
