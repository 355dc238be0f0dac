#include "factors/offdiagonal.h"

/* Moves the entries in other ranks' columns out of A->local. */
static PetscErrorCode SeparateGhosts(PetscLayout columns, Coupling *A)
{
  Csr      *rows = &A->local.csr, local, remote;
  Halo      halo;
  PetscBool coupled;

  PetscFunctionBegin;
  PetscCall(HaloCreate(columns, rows, &halo));
  PetscCall(CsrCreate(rows->m, columns->n, rows->count, &local));
  PetscCall(CsrCreate(rows->m, halo.ghosts, rows->count, &remote));
  for (PetscInt i = 0; i < rows->m; i++) {
    for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++) {
      const PetscInt j = halo.local.col[p];

      if (j < columns->n) CsrAppend(&local, j, rows->val[p]);
      else CsrAppend(&remote, j - columns->n, rows->val[p]);
    }
    CsrEndRow(&local, i);
    CsrEndRow(&remote, i);
  }
  coupled = Truth(halo.ghosts);
  PetscCall(ReduceAny(columns->comm, &coupled));
  if (coupled) {
    PetscCall(CsrTranspose(&remote, &A->remote.csr));
    PetscCall(ForestCreate(columns, halo.ghosts, halo.ghost, &A->sf));
    PetscCall(PetscMalloc1(halo.ghosts, &A->ghosts));
  }
  PetscCall(HaloDestroy(&halo));
  PetscCall(CsrDestroy(&remote));
  PetscCall(CsrDestroy(rows));
  *rows = local;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CouplingCreate(PetscLayout columns, Csr *rows, RobustPCPrecision precision, Coupling *A)
{
  PetscFunctionBegin;
  for (PetscInt p = 0; p < rows->count; p++) rows->val[p] = -rows->val[p];
  *A = (Coupling){.local.csr = CsrTake(rows)};
  if (columns->size > 1) PetscCall(SeparateGhosts(columns, A));
  PetscCall(PackedFinish(&A->local, NULL, NULL, precision));
  if (A->sf) PetscCall(PackedFinish(&A->remote, NULL, NULL, precision));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CouplingDestroy(Coupling *A)
{
  PetscFunctionBegin;
  PetscCall(PackedDestroy(&A->local));
  PetscCall(PackedDestroy(&A->remote));
  PetscCall(PetscSFDestroy(&A->sf));
  PetscCall(PetscFree(A->ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CouplingNegatedProduct(const Coupling *A, const PetscScalar *x, PetscScalar *y)
{
  PetscFunctionBegin;
  if (A->sf) PetscCall(PetscSFBcastBegin(A->sf, MPIU_SCALAR, x, A->ghosts, MPI_REPLACE));
  PackedKernels(&A->local)->multiply(&A->local, x, y);
  if (A->sf) {
    PetscCall(PetscSFBcastEnd(A->sf, MPIU_SCALAR, x, A->ghosts, MPI_REPLACE));
    PackedKernels(&A->remote)->add_transpose(&A->remote, A->ghosts, y);
  }
  PetscCall(PetscLogFlops(2.0 * A->local.csr.count + 2.0 * A->remote.csr.count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CouplingSubtractTranspose(const Coupling *A, const PetscScalar *x, PetscScalar *y)
{
  PetscFunctionBegin;
  if (A->sf) {
    PackedKernels(&A->remote)->multiply(&A->remote, x, A->ghosts);
    PetscCall(PetscSFReduceBegin(A->sf, MPIU_SCALAR, A->ghosts, y, MPIU_SUM));
  }
  PackedKernels(&A->local)->add_transpose(&A->local, x, y);
  if (A->sf) PetscCall(PetscSFReduceEnd(A->sf, MPIU_SCALAR, A->ghosts, y, MPIU_SUM));
  PetscCall(PetscLogFlops(2.0 * A->local.csr.count + 2.0 * A->remote.csr.count));
  PetscFunctionReturn(PETSC_SUCCESS);
}
