/* Triangular factors as a Crout method builds them: a column of L and a row of U at each step. */
#pragma once

#include "factors/method.h"

/* Row s of `Lt` is the column of L of step s, and row s of `U` its row of U, both divided by the pivot. That lies in row pivot_row[s]
   and column pivot_column[s] of the matrix, by whose rows and columns the entries are numbered too. */
typedef struct {
  Csr          Lt, U; /* Lt is not used while `symmetric` */
  PetscScalar *pivots;
  PetscInt    *pivot_row, *pivot_column;
  PetscInt     steps;
  PetscBool    symmetric;
} Triangles;

PetscErrorCode TrianglesCreate(PetscInt n, PetscInt64 capacity, PetscBool symmetric, Triangles *t);
PetscErrorCode TrianglesDestroy(Triangles *t);
/* Stores L from now on. */
PetscErrorCode TrianglesBreakSymmetry(Triangles *t);
/* Once all steps are taken: turns them into factors, in the order of the steps. */
PetscErrorCode TrianglesFinish(Triangles *t, Factors **factors, Diagnosis *diagnosis);

static inline PetscReal TrianglesEntries(const Triangles *t)
{
  return (PetscReal)t->Lt.count + (PetscReal)t->U.count + (PetscReal)t->U.m;
}

static inline void TrianglesEndStep(Triangles *t, PetscInt row, PetscInt column, PetscScalar pivot)
{
  CsrEndRow(&t->Lt, t->steps);
  CsrEndRow(&t->U, t->steps);
  t->pivot_row[t->steps]    = row;
  t->pivot_column[t->steps] = column;
  t->pivots[t->steps++]     = pivot;
}
