/* Moving rows of a slab between ranks. */
#include "parallel/dist_csr.h"
#include "sparse/permutation.h"

/* A PetscSF would first send an index for each item. */
PetscErrorCode RanksExchange(PetscLayout layout, MPI_Datatype type, const PetscInt *out, const void *sent,
                             const PetscInt *in, void *received)
{
  PetscMPIInt *count[2], *offset[2];

  PetscFunctionBegin;
  PetscCall(
    PetscMalloc4(layout->size, &count[0], layout->size, &offset[0], layout->size, &count[1], layout->size, &offset[1]));
  for (int side = 0; side < 2; side++) {
    PetscInt64 total = 0;

    for (PetscMPIInt r = 0; r < layout->size; r++) {
      offset[side][r] = (PetscMPIInt)total;
      total += (side ? in : out)[r];
      PetscCheck(total <= PETSC_MPI_INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP,
                 "More entries would move than MPI can count: use more ranks or less overlap");
      count[side][r] = (PetscMPIInt)(total - offset[side][r]);
    }
  }
  PetscCallMPI(MPI_Alltoallv(sent, count[0], offset[0], type, received, count[1], offset[1], type, layout->comm));
  PetscCall(PetscFree4(count[0], offset[0], count[1], offset[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AppendRow(Csr *to, PetscInt k, const Csr *from, PetscInt i)
{
  PetscFunctionBegin;
  PetscCall(CsrReserve(to, CsrRowLength(from, i)));
  for (PetscInt p = from->start[i]; p < from->start[i + 1]; p++) CsrAppend(to, from->col[p], from->val[p]);
  CsrEndRow(to, k);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fetches `count` rows of other ranks, listed by owner: asked[r] of rank r. */
static PetscErrorCode FetchRemote(const DistCsr *slab, const PetscInt *asked, PetscInt count, const PetscInt *requests,
                                  Csr *received)
{
  const PetscLayout layout = slab->layout;
  PetscInt         *served, *entries_out, *entries_in, *rows, total = 0;
  PetscInt64        entries = 0;
  Csr               sent;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(layout->size, &served, layout->size, &entries_out, layout->size, &entries_in));
  PetscCallMPI(MPI_Alltoall(asked, 1, MPIU_INT, served, 1, MPIU_INT, layout->comm));
  for (PetscMPIInt r = 0; r < layout->size; r++) total += served[r];
  PetscCall(PetscMalloc1(total, &rows));
  PetscCall(RanksExchange(layout, MPIU_INT, asked, requests, served, rows));
  PetscCall(
    CsrCreate(total, slab->rows.n, (PetscInt64)total * (slab->rows.count / PetscMax(slab->rows.m, 1) + 1), &sent));
  for (PetscInt r = 0, k = 0; r < layout->size; r++) {
    for (const PetscInt end = k + served[r]; k < end; k++) {
      PetscCall(AppendRow(&sent, k, &slab->rows, rows[k] - layout->rstart));
      entries_out[r] += rows[k] = CsrRowLength(&sent, k);
    }
  }
  PetscCall(CsrCreate(count, slab->rows.n, 0, received));
  PetscCall(RanksExchange(layout, MPIU_INT, served, rows, asked, received->start + 1));
  for (PetscInt r = 0, k = 0; r < layout->size; entries += entries_in[r++])
    for (const PetscInt end = k + asked[r]; k < end; k++) entries_in[r] += received->start[k + 1];
  PetscCall(CsrReserve(received, entries));
  PetscCall(RanksExchange(layout, MPIU_INT, entries_out, sent.col, entries_in, received->col));
  PetscCall(RanksExchange(layout, MPIU_SCALAR, entries_out, sent.val, entries_in, received->val));
  for (PetscInt k = 0; k < count; k++) received->start[k + 1] += received->start[k];
  received->count = (PetscInt)entries;
  PetscCall(CsrDestroy(&sent));
  PetscCall(PetscFree(rows));
  PetscCall(PetscFree3(served, entries_out, entries_in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrFetch(const DistCsr *slab, PetscInt count, const PetscInt *wanted, Csr *fetched)
{
  const PetscInt first = slab->layout->rstart, end = slab->layout->rend, size = slab->layout->size;
  PetscMPIInt   *owner;
  PetscInt      *asked, *next, *requests;
  PetscInt64     entries = 0;
  Csr            received;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(count, &owner, size, &asked, size + 1, &next, count, &requests));
  for (PetscInt k = 0; k < count; k++) {
    owner[k] = -1;
    if (wanted[k] >= first && wanted[k] < end) entries += CsrRowLength(&slab->rows, wanted[k] - first);
    else PetscCall(PetscLayoutFindOwner(slab->layout, wanted[k], &owner[k]));
    if (owner[k] >= 0) asked[owner[k]]++;
  }
  for (PetscInt r = 0; r < size; r++) next[r + 1] = next[r] + asked[r];
  for (PetscInt k = 0; k < count; k++)
    if (owner[k] >= 0) requests[next[owner[k]]++] = wanted[k];
  PetscCall(FetchRemote(slab, asked, next[size], requests, &received));
  PetscCall(CsrCreate(count, slab->rows.n, entries + received.count, fetched));
  for (PetscInt r = 0; r < size; r++) next[r] -= asked[r];
  for (PetscInt k = 0; k < count; k++) {
    if (owner[k] < 0) PetscCall(AppendRow(fetched, k, &slab->rows, wanted[k] - first));
    else PetscCall(AppendRow(fetched, k, &received, next[owner[k]]++));
  }
  PetscCall(CsrDestroy(&received));
  PetscCall(PetscFree4(owner, asked, next, requests));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrGather(const DistCsr *slab, Csr *whole)
{
  PetscMPIInt rank;
  PetscInt   *all;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(slab->layout->comm, &rank));
  const PetscInt n = rank == 0 ? slab->layout->N : 0;
  PetscCall(PermutationCreateIdentity(n, &all));
  PetscCall(DistCsrFetch(slab, n, all, whole));
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}
