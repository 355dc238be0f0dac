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

PetscErrorCode RowsRequest(PetscLayout layout, PetscInt count, const PetscInt *wanted, RowBatch *served)
{
  PetscInt *owner;
  RowBatch  requests = {0};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &owner));
  for (PetscInt k = 0; k < count; k++) {
    PetscMPIInt rank;

    PetscCall(PetscLayoutFindOwner(layout, wanted[k], &rank));
    owner[k] = rank;
  }
  PetscCall(GroupByLabel(count, owner, layout->size, &requests.first, &requests.index));
  for (PetscInt k = 0; k < count; k++) requests.index[k] = wanted[requests.index[k]];
  PetscCall(RowsExchange(layout->comm, &requests, served));
  PetscCall(RowBatchDestroy(&requests));
  PetscCall(PetscFree(owner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsReserve(PetscLayout layout, const Csr *A, RowBatch *served)
{
  const PetscInt count   = served->first[layout->size];
  PetscInt64     entries = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) entries += CsrRowLength(A, served->index[k] - layout->rstart);
  PetscCall(CsrCreate(count, A->n, 0, &served->rows));
  PetscCall(CsrReserve(&served->rows, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsDeliver(PetscLayout layout, PetscInt count, const PetscInt *wanted, RowBatch *served, Csr *fetched)
{
  RowBatch  received;
  PetscBool in_order;

  PetscFunctionBegin;
  PetscCall(RowsExchange(layout->comm, served, &received));
  PetscCall(RowBatchDestroy(served));
  PetscCall(PetscArraycmp(received.index, wanted, count, &in_order));
  if (in_order) *fetched = CsrTake(&received.rows);
  else PetscCall(CsrCreate(count, received.rows.n, received.rows.count, fetched));
  for (PetscInt k = 0; k < count && !in_order; k++) {
    PetscMPIInt owner;

    PetscCall(PetscLayoutFindOwner(layout, wanted[k], &owner));
    PetscCall(AppendRow(fetched, k, &received.rows, received.first[owner]++));
  }
  PetscCall(RowBatchDestroy(&received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrFetch(const DistCsr *A, PetscInt count, const PetscInt *wanted, Csr *fetched)
{
  RowBatch served;

  PetscFunctionBegin;
  PetscCall(RowsRequest(A->layout, count, wanted, &served));
  PetscCall(RowsReserve(A->layout, &A->rows, &served));
  for (PetscInt k = 0; k < served.rows.m; k++)
    PetscCall(AppendRow(&served.rows, k, &A->rows, served.index[k] - A->layout->rstart));
  PetscCall(RowsDeliver(A->layout, count, wanted, &served, fetched));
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
