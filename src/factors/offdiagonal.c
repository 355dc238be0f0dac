/* An off-diagonal block of a distributed block factorization, in its final storage. */
#include "factors/offdiagonal.h"

/* Moves the entries in other ranks' columns out of A->local. */
static PetscErrorCode SeparateGhosts(PetscLayout columns, Coupling *A)
{
  Csr      *rows = &A->local.csr, remote;
  Halo      halo;
  PetscInt  kept = 0;
  PetscBool coupled;

  PetscFunctionBegin;
  PetscCall(CsrCreate(rows->m, columns->N, 0, &remote));
  for (PetscInt i = 0, p = 0; i < rows->m; i++) {
    PetscCall(CsrReserve(&remote, rows->start[i + 1] - p));
    for (const PetscInt end = rows->start[i + 1]; p < end; p++) {
      if (rows->col[p] < columns->rstart || rows->col[p] >= columns->rend)
        CsrAppend(&remote, rows->col[p], rows->val[p]);
      else {
        rows->col[kept]   = rows->col[p] - columns->rstart;
        rows->val[kept++] = rows->val[p];
      }
    }
    rows->start[i + 1] = kept;
    CsrEndRow(&remote, i);
  }
  rows->count = kept;
  rows->n     = columns->n;
  PetscCall(HaloCreate(columns, &remote, &halo));
  for (PetscInt p = 0; p < remote.count; p++) remote.col[p] = halo.local.col[p] - columns->n;
  remote.n = halo.ghosts;
  coupled  = Truth(halo.ghosts);
  PetscCall(ReduceAny(columns->comm, &coupled));
  if (coupled) {
    PetscCall(CsrTranspose(&remote, &A->remote.csr));
    PetscCall(PetscObjectReference((PetscObject)(A->sf = halo.sf)));
    PetscCall(PetscMalloc1(halo.ghosts, &A->ghosts));
  }
  PetscCall(HaloDestroy(&halo));
  PetscCall(CsrDestroy(&remote));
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

PetscErrorCode CouplingUseThreads(Coupling *A, PetscInt threads)
{
  return ProductsCreate(threads, A->local.csr.n, &A->products);
}

PetscErrorCode CouplingDestroy(Coupling *A)
{
  PetscFunctionBegin;
  PetscCall(ProductsDestroy(&A->products));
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
  ProductsMultiply(&A->products, &A->local, x, y);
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
  ProductsAddTranspose(&A->products, &A->local, x, y);
  if (A->sf) PetscCall(PetscSFReduceEnd(A->sf, MPIU_SCALAR, A->ghosts, y, MPIU_SUM));
  PetscCall(PetscLogFlops(2.0 * A->local.csr.count + 2.0 * A->remote.csr.count));
  PetscFunctionReturn(PETSC_SUCCESS);
}
