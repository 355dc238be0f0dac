/* A = U + D + U^T, or U^H, from the upper triangle alone, which is all that PETSc's Cholesky and SBAIJ read. */
#include "parallel/dist_csr.h"

/* Adds the distances of row i's lower part from that of A^T and of A^H. */
static void AddDistances(const Csr *A, const Csr *T, PetscInt i, PetscInt diagonal, PetscReal distance[2])
{
  for (PetscInt p = A->start[i], q = T->start[i];;) {
    const PetscInt own = p < A->start[i + 1] ? A->col[p] : diagonal, other = q < T->start[i + 1] ? T->col[q] : diagonal,
                   j = PetscMin(own, other);

    if (j >= diagonal) break;
    const PetscScalar lower = own == j ? A->val[p++] : 0.0, upper = other == j ? T->val[q++] : 0.0;
    distance[0] += PetscAbsScalar(lower - upper);
    distance[1] += PetscAbsScalar(lower - PetscConj(upper));
  }
}

static PetscErrorCode JoinTriangles(const Csr *A, const Csr *T, PetscInt first, PetscBool hermitian, Csr *whole)
{
  PetscFunctionBegin;
  PetscCall(CsrCreate(A->m, A->n, A->count, whole));
  for (PetscInt i = 0; i < A->m; i++) {
    PetscCall(CsrReserve(whole, CsrRowLength(A, i) + CsrRowLength(T, i)));
    for (PetscInt q = T->start[i]; q < T->start[i + 1] && T->col[q] < first + i; q++)
      CsrAppend(whole, T->col[q], hermitian ? PetscConj(T->val[q]) : T->val[q]);
    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++)
      if (A->col[p] >= first + i)
        CsrAppend(whole, A->col[p], hermitian && A->col[p] == first + i ? PetscRealPart(A->val[p]) : A->val[p]);
    CsrEndRow(whole, i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The image is conjugate if the matrix is marked Hermitian, or if its own lower triangle is so to half the digits. */
PetscErrorCode DistCsrMirrorUpper(Mat given, DistCsr *A, PetscBool *changed)
{
  PetscReal distance[2] = {0.0, 0.0};
  PetscBool known, hermitian = PETSC_FALSE;
  Csr       T, whole;

  PetscFunctionBegin;
  PetscCall(BlockTranspose(A->layout, A->layout, &A->rows, &T));
  for (PetscInt i = 0; i < T.m; i++) AddDistances(&A->rows, &T, i, A->layout->rstart + i, distance);
  PetscCall(Reduce(A->layout->comm, 2, MPIU_REAL, MPIU_SUM, distance));
  PetscCall(MatIsHermitianKnown(given, &known, &hermitian));
  hermitian =
    Truth((known && hermitian && distance[0] != 0.0) || distance[1] < PETSC_SQRT_MACHINE_EPSILON * distance[0]);
  const PetscBool differs = Truth(distance[hermitian ? 1 : 0] != 0.0);
  if (differs) {
    PetscCall(JoinTriangles(&A->rows, &T, A->layout->rstart, hermitian, &whole));
    PetscCall(CsrDestroy(&A->rows));
    PetscCall(CsrDestroy(&A->own));
    A->rows = whole;
    A->own  = (Csr){0};
  }
  *changed = differs;
  PetscCall(CsrDestroy(&T));
  PetscFunctionReturn(PETSC_SUCCESS);
}
