/* The multicolour ordering (Chow 2.4.4): unknowns of one colour are not coupled, and are numbered together. Each
   unknown in turn takes the first colour that no neighbour has, which on a five- or seven-point grid gives the
   red-black ordering. */
#include "base/compat.h"

PetscErrorCode MatGetOrdering_Multicolor(Mat A, MatOrderingType type, IS *rows, IS *columns)
{
  const PetscInt *start, *neighbor;
  PetscInt        n, *color, *taken_at, *next, *order;
  PetscBool       done;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(A, 0, PETSC_TRUE, PETSC_TRUE, &n, &start, &neighbor, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The multicolor ordering cannot read the pattern of this type of matrix");
  PetscCall(PetscCalloc3(n, &color, n + 1, &taken_at, n + 1, &next));
  PetscCall(PetscMalloc1(n, &order));
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt p = start[i]; p < start[i + 1]; p++)
      if (neighbor[p] < i) taken_at[color[neighbor[p]]] = i + 1;
    while (taken_at[color[i]] == i + 1) color[i]++;
    next[color[i] + 1]++;
  }
  for (PetscInt c = 0; c < n; c++) next[c + 1] += next[c];
  for (PetscInt i = 0; i < n; i++) order[next[color[i]]++] = i;
  PetscCall(PetscFree3(color, taken_at, next));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, order, PETSC_COPY_VALUES, rows));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, order, PETSC_OWN_POINTER, columns));
  PetscCall(MatRestoreRowIJ(A, 0, PETSC_TRUE, PETSC_TRUE, &n, &start, &neighbor, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}
