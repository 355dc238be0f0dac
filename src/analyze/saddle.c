/* Tells a saddle point by its zero diagonal entries and the block beside them. */
#include "analyze/saddle.h"
#include "analyze/diagonal.h"
#include "parallel/team.h"
#include "sparse/dense_rows.h"

/* Boundary conditions may spoil the symmetry of a tenth of the pattern; a less symmetric matrix is better served by a
   matching. */
static const PetscReal least_symmetry = 0.9;
/* So is one in whose B an entry is this many times the geometric mean of the two diagonal entries. */
static const PetscReal largest_coupling = 10.0;

PetscErrorCode IsSaddlePoint(const Csr *A, PetscReal symmetry, PetscBool *saddle)
{
  const PetscReal dense = DenseLength(AllRows(A), AllEntries(A));
  PetscReal      *root, inner = 0.0;
  PetscInt        zeros = 0;

  PetscFunctionBegin;
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++)
    zeros += (PetscReal)CsrRowLength(A, i) <= dense && DiagonalIsZero(A, i);
  PetscCall(TeamReduce(A->team, 1, MPIU_INT, MPI_SUM, &zeros));
  *saddle = Truth(zeros > 0 && zeros <= AllRows(A) / 2 && symmetry > least_symmetry);
  PetscCall(TeamAll(A->team, saddle));
  if (!*saddle) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(A->m, &root));
  for (PetscInt i = 0; i < A->m; i++) root[i] = PetscSqrtReal(PetscAbsScalar(CsrEntry(A, i, i)));
  PetscCall(TeamShare(A->team, MPIU_REAL, root));
  for (PetscInt i = 0; i < A->m; i++) {
    for (PetscInt p = A->start[i]; p < A->start[i + 1] && root[i] > 0.0; p++) {
      if (root[A->col[p]] == 0.0) continue;
      inner += A->col[p] != i;
      if (PetscAbsScalar(A->val[p]) > largest_coupling * root[i] * root[A->col[p]]) *saddle = PETSC_FALSE;
    }
  }
  PetscCall(TeamReduce(A->team, 1, MPIU_REAL, MPI_SUM, &inner));
  if (inner < (PetscReal)(AllRows(A) - zeros)) *saddle = PETSC_FALSE;
  PetscCall(TeamAll(A->team, saddle));
  PetscCall(PetscFree(root));
  PetscFunctionReturn(PETSC_SUCCESS);
}
