/* Scalar levels. */
#pragma once

#include "factors/method.h"
#include "analyze/transform.h"

/* Row s of `Lt` is the column of L of step s, and row s of `U` its row of U, both divided by the pivot. That lies in
   row pivot_row[s] and column pivot_column[s] of the matrix, by whose rows and columns the entries are numbered too. */
typedef struct {
  Csr          Lt, U; /* Lt is not used while `symmetric` */
  PetscScalar *pivots;
  PetscInt    *pivot_row, *pivot_column;
  PetscInt     steps;
  LevelEnds    levels;
  PetscBool    symmetric;
  Csr          S;       /* the Schur complement that the levels have left */
  Transform    map;     /* leads to it from the matrix: its rows and columns are among those of that, scaled */
  PetscReal    updates; /* the multiplications of the levels that count them */
} Triangles;

/* Adds the steps that eliminate B, whose rows need not be sorted, or a part of it. It lists the S->m other rows in
   `deferred`, and S is their Schur complement, with sorted rows. If the triangles are symmetric, B must be, and S is.
   The diagnosis names steps. */
typedef PetscErrorCode ScalarLevelFn(const Csr *B, const Controls *controls, const void *parameters, Triangles *t,
                                     PetscInt *deferred, Csr *S, Diagnosis *diagnosis);

PetscErrorCode TrianglesCreate(const Csr *B, PetscBool symmetric, Triangles *t);
PetscErrorCode TrianglesDestroy(Triangles *t);
/* Stores L from now on. */
PetscErrorCode TrianglesBreakSymmetry(Triangles *t);
/* Extends the map by a step that takes step->n of the rows and columns of S, and perhaps scales them. */
PetscErrorCode TrianglesFollow(Triangles *t, const Transform *step);
/* Adds a level for B, which is the matrix or what the map makes of S. */
PetscErrorCode TrianglesPush(Triangles *t, ScalarLevelFn *eliminate, const Csr *B, const Controls *controls,
                             const void *parameters, Diagnosis *diagnosis);
/* Turns the steps into factors, in their order. If an S is left, unscaled, the factors are partial. */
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
