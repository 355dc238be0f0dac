#include "levels/triangles.h"
#include "factors/ldu.h"
#include "sparse/permutation.h"

PetscErrorCode TrianglesCreate(PetscInt n, PetscInt64 capacity, PetscBool symmetric, Triangles *t)
{
  PetscFunctionBegin;
  *t = (Triangles){.symmetric = symmetric};
  PetscCall(CsrCreate(n, n, symmetric ? 0 : capacity, &t->Lt));
  PetscCall(CsrCreate(n, n, capacity, &t->U));
  PetscCall(PetscMalloc1(n, &t->pivots));
  PetscCall(PetscMalloc1(n, &t->pivot_row));
  PetscCall(PetscMalloc1(n, &t->pivot_column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrianglesDestroy(Triangles *t)
{
  PetscFunctionBegin;
  PetscCall(CsrDestroy(&t->Lt));
  PetscCall(CsrDestroy(&t->U));
  PetscCall(PetscFree(t->pivots));
  PetscCall(PetscFree(t->pivot_row));
  PetscCall(PetscFree(t->pivot_column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrianglesBreakSymmetry(Triangles *t)
{
  PetscFunctionBegin;
  if (!t->symmetric) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CsrReserve(&t->Lt, t->U.count));
  PetscCall(PetscArraycpy(t->Lt.start, t->U.start, t->steps + 1));
  PetscCall(PetscArraycpy(t->Lt.col, t->U.col, t->U.count));
  PetscCall(PetscArraycpy(t->Lt.val, t->U.val, t->U.count));
  t->Lt.count  = t->U.count;
  t->symmetric = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberBySteps(Csr *A, PetscInt **order)
{
  PetscInt *step;

  PetscFunctionBegin;
  if (PermutationIsIdentity(A->m, *order)) PetscCall(PetscFree(*order));
  if (!*order) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PermutationCreateInverse(A->m, *order, &step));
  for (PetscInt p = 0; p < A->count; p++) A->col[p] = step[A->col[p]];
  PetscCall(PetscFree(step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrianglesFinish(Triangles *t, Factors **factors, Diagnosis *diagnosis)
{
  Csr L = {0};

  PetscFunctionBegin;
  PetscCall(NumberBySteps(&t->Lt, &t->pivot_row));
  PetscCall(NumberBySteps(&t->U, &t->pivot_column));
  if (!t->symmetric) PetscCall(CsrTranspose(&t->Lt, &L));
  PetscCall(CsrDestroy(&t->Lt));
  PetscCall(LduCreate(t->symmetric ? NULL : &L, &t->pivots, &t->U, factors, diagnosis));
  (*factors)->rows    = t->pivot_row;
  (*factors)->columns = t->pivot_column;
  t->pivot_row = t->pivot_column = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
