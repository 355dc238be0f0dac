/* Moving rows of a distributed matrix between ranks. */
#include "parallel/dist_csr.h"
#include "sparse/groups.h"
#include "parallel/exchange.h"
#include "sparse/permutation.h"

static inline PetscErrorCode AppendRow(Csr *to, PetscInt k, const Csr *from, PetscInt i)
{
  PetscFunctionBegin;
  PetscCall(CsrReserve(to, CsrRowLength(from, i)));
  for (PetscInt p = from->start[i]; p < from->start[i + 1]; p++) CsrAppend(to, from->col[p], from->val[p]);
  CsrEndRow(to, k);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells the owners which rows are wanted, and receives those in the same order. */
static PetscErrorCode FetchRemote(const DistCsr *A, const RowBatch *requests, RowBatch *received)
{
  RowBatch served;

  PetscFunctionBegin;
  PetscCall(RowsExchange(A->layout->comm, requests, &served));
  const PetscInt count = served.first[A->layout->size];
  PetscCall(
    CsrCreate(count, A->rows.n, (PetscInt64)count * (A->rows.count / PetscMax(A->rows.m, 1) + 1), &served.rows));
  for (PetscInt k = 0; k < count; k++)
    PetscCall(AppendRow(&served.rows, k, &A->rows, served.index[k] - A->layout->rstart));
  PetscCall(RowsExchange(A->layout->comm, &served, received));
  PetscCall(RowBatchDestroy(&served));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrFetch(const DistCsr *A, PetscInt count, const PetscInt *wanted, Csr *fetched)
{
  const PetscInt first = A->layout->rstart, size = A->layout->size;
  PetscInt      *owner; /* -1 for this rank */
  PetscInt64     entries  = 0;
  RowBatch       requests = {0}, received;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &owner));
  for (PetscInt k = 0; k < count; k++) {
    PetscMPIInt rank = -1;

    if (wanted[k] >= first && wanted[k] < A->layout->rend) entries += CsrRowLength(&A->rows, wanted[k] - first);
    else PetscCall(PetscLayoutFindOwner(A->layout, wanted[k], &rank));
    owner[k] = rank;
  }
  PetscCall(GroupByLabel(count, owner, size, &requests.first, &requests.index));
  for (PetscInt k = 0; k < requests.first[size]; k++) requests.index[k] = wanted[requests.index[k]];
  PetscCall(FetchRemote(A, &requests, &received));
  PetscCall(CsrCreate(count, A->rows.n, entries + received.rows.count, fetched));
  for (PetscInt k = 0; k < count; k++) {
    if (owner[k] < 0) PetscCall(AppendRow(fetched, k, &A->rows, wanted[k] - first));
    else PetscCall(AppendRow(fetched, k, &received.rows, received.first[owner[k]]++));
  }
  PetscCall(RowBatchDestroy(&requests));
  PetscCall(RowBatchDestroy(&received));
  PetscCall(PetscFree(owner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrGather(const DistCsr *A, Csr *whole)
{
  PetscMPIInt rank;
  PetscInt   *all;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(A->layout->comm, &rank));
  const PetscInt n = rank == 0 ? A->layout->N : 0;
  PetscCall(PermutationCreateIdentity(n, &all));
  PetscCall(DistCsrFetch(A, n, all, whole));
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}
