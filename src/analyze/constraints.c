/* The ordering `constrained`: a fill-reducing one, in which an unknown with a zero diagonal, such as a pressure, waits
   for all its neighbours that have one. If [B F; E 0] is symmetric, B definite and E of full rank, elimination in this
   order meets no zero pivot. It keeps far more sparsity than putting all such unknowns last (Chow 5.5.3), which has the
   same effect. */
#include "analyze/ordering.h"

/* For each unknown with a zero diagonal, the place in the order of the last neighbour that it waits for; for the
   others, their own. */
static PetscErrorCode FindTurns(Mat A, PetscInt n, const PetscInt *order, PetscInt *turn)
{
  const PetscScalar *diagonal, *values;
  const PetscInt    *columns;
  Vec                vector;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, NULL, &vector));
  PetscCall(MatGetDiagonal(A, vector));
  PetscCall(VecGetArrayRead(vector, &diagonal));
  for (PetscInt k = 0; k < n; k++) turn[order[k]] = k;
  for (PetscInt i = 0, count; i < n; i++) {
    if (diagonal[i] != 0.0) continue;
    PetscCall(MatGetRow(A, i, &count, &columns, &values));
    for (PetscInt p = 0; p < count; p++)
      if (diagonal[columns[p]] != 0.0 && values[p] != 0.0) turn[i] = PetscMax(turn[i], turn[columns[p]]);
    PetscCall(MatRestoreRow(A, i, &count, &columns, &values));
  }
  PetscCall(VecRestoreArrayRead(vector, &diagonal));
  PetscCall(VecDestroy(&vector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGetOrdering_Constrained(Mat A, MatOrderingType type, IS *rows, IS *columns)
{
  const PetscInt *plain;
  PetscInt        n, *turn, *next, *order;
  IS              plain_rows, plain_columns;

  PetscFunctionBegin;
  PetscCall(MatGetOrdering(A, ORDERING_FILL_REDUCING, &plain_rows, &plain_columns));
  PetscCall(ISGetLocalSize(plain_columns, &n));
  PetscCall(ISGetIndices(plain_columns, &plain));
  PetscCall(PetscCalloc2(n, &turn, n + 1, &next));
  PetscCall(PetscMalloc1(n, &order));
  PetscCall(FindTurns(A, n, plain, turn));
  /* A counting sort by turn, in which the unknown that was waited for comes before those that waited. */
  for (PetscInt i = 0; i < n; i++) next[turn[i] + 1]++;
  for (PetscInt k = 0; k < n; k++) next[k + 1] += next[k];
  for (int waited = 0; waited < 2; waited++)
    for (PetscInt k = 0; k < n; k++)
      if ((turn[plain[k]] != k) == waited) order[next[turn[plain[k]]]++] = plain[k];
  PetscCall(PetscFree2(turn, next));
  PetscCall(ISRestoreIndices(plain_columns, &plain));
  PetscCall(ISDestroy(&plain_rows));
  PetscCall(ISDestroy(&plain_columns));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, order, PETSC_COPY_VALUES, rows));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, order, PETSC_OWN_POINTER, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}
