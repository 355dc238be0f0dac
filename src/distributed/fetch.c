/* Moving rows of a slab between ranks. */
#include "distributed/slab.h"

/* How many items go to, or come from, each rank, and where they lie in one buffer. */
typedef struct {
  PetscMPIInt *count, *offset;
  PetscInt     total;
} Traffic;

static PetscErrorCode TrafficCreate(PetscMPIInt size, Traffic *traffic)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc2(size, &traffic->count, size, &traffic->offset));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TrafficLayOut(PetscMPIInt size, Traffic *traffic)
{
  PetscInt64 total = 0;

  PetscFunctionBegin;
  for (PetscMPIInt rank = 0; rank < size; rank++) {
    traffic->offset[rank] = (PetscMPIInt)total;
    total += traffic->count[rank];
    PetscCheck(total <= PETSC_MPI_INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "More entries would move than MPI can count: use more ranks or less overlap");
  }
  traffic->total = (PetscInt)total;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The traffic in entries that goes with one in rows of the given lengths. */
static PetscErrorCode TrafficOfEntries(PetscMPIInt size, const Traffic *rows, const PetscInt *lengths, Traffic *entries)
{
  PetscFunctionBegin;
  PetscCall(TrafficCreate(size, entries));
  for (PetscMPIInt rank = 0; rank < size; rank++) {
    PetscInt sum = 0;

    for (PetscMPIInt k = 0; k < rows->count[rank]; k++) sum += lengths[rows->offset[rank] + k];
    PetscCall(PetscMPIIntCast(sum, &entries->count[rank]));
  }
  PetscCall(TrafficLayOut(size, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Exchange(MPI_Comm comm, MPI_Datatype type, const Traffic *out, const void *sent, const Traffic *in, void *received)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Alltoallv(sent, out->count, out->offset, type, received, in->count, in->offset, type, comm));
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

/* Fetches rows of other ranks, listed by owner as `asked` says. */
static PetscErrorCode FetchRemote(const Slab *slab, PetscMPIInt size, const Traffic *asked, const PetscInt *requests, Csr *received)
{
  MPI_Comm  comm = slab->layout->comm;
  Traffic   served, entries_out, entries_in;
  PetscInt *rows;
  Csr       sent;

  PetscFunctionBegin;
  PetscCall(TrafficCreate(size, &served));
  PetscCallMPI(MPI_Alltoall(asked->count, 1, MPI_INT, served.count, 1, MPI_INT, comm));
  PetscCall(TrafficLayOut(size, &served));
  PetscCall(PetscMalloc1(served.total, &rows));
  PetscCall(Exchange(comm, MPIU_INT, asked, requests, &served, rows));
  PetscCall(CsrCreate(served.total, slab->rows.n, (PetscInt64)served.total * (slab->rows.count / PetscMax(slab->rows.m, 1) + 1), &sent));
  for (PetscInt k = 0; k < served.total; k++) {
    PetscCall(AppendRow(&sent, k, &slab->rows, rows[k] - slab->layout->rstart));
    rows[k] = CsrRowLength(&sent, k);
  }
  PetscCall(CsrCreate(asked->total, slab->rows.n, 0, received));
  PetscCall(Exchange(comm, MPIU_INT, &served, rows, asked, received->start + 1));
  PetscCall(TrafficOfEntries(size, &served, rows, &entries_out));
  PetscCall(TrafficOfEntries(size, asked, received->start + 1, &entries_in));
  PetscCall(CsrReserve(received, entries_in.total));
  PetscCall(Exchange(comm, MPIU_INT, &entries_out, sent.col, &entries_in, received->col));
  PetscCall(Exchange(comm, MPIU_SCALAR, &entries_out, sent.val, &entries_in, received->val));
  for (PetscInt k = 0; k < received->m; k++) received->start[k + 1] += received->start[k];
  received->count = entries_in.total;
  PetscCall(CsrDestroy(&sent));
  PetscCall(PetscFree(rows));
  PetscCall(PetscFree2(served.count, served.offset));
  PetscCall(PetscFree2(entries_out.count, entries_out.offset));
  PetscCall(PetscFree2(entries_in.count, entries_in.offset));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlabFetch(const Slab *slab, PetscInt count, const PetscInt *wanted, Csr *fetched)
{
  const PetscInt first = slab->layout->rstart, end = slab->layout->rend;
  PetscMPIInt    size, *owner, *next;
  PetscInt      *requests;
  PetscInt64     entries = 0;
  Traffic        asked;
  Csr            received;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(slab->layout->comm, &size));
  PetscCall(TrafficCreate(size, &asked));
  PetscCall(PetscMalloc3(count, &owner, size, &next, count, &requests));
  for (PetscInt k = 0; k < count; k++) {
    owner[k] = -1;
    if (wanted[k] >= first && wanted[k] < end) entries += CsrRowLength(&slab->rows, wanted[k] - first);
    else {
      PetscCall(PetscLayoutFindOwner(slab->layout, wanted[k], &owner[k]));
      asked.count[owner[k]]++;
    }
  }
  PetscCall(TrafficLayOut(size, &asked));
  PetscCall(PetscArraycpy(next, asked.offset, size));
  for (PetscInt k = 0; k < count; k++)
    if (owner[k] >= 0) requests[next[owner[k]]++] = wanted[k];
  PetscCall(FetchRemote(slab, size, &asked, requests, &received));
  PetscCall(CsrCreate(count, slab->rows.n, entries + received.count, fetched));
  PetscCall(PetscArraycpy(next, asked.offset, size));
  for (PetscInt k = 0; k < count; k++) {
    if (owner[k] < 0) PetscCall(AppendRow(fetched, k, &slab->rows, wanted[k] - first));
    else PetscCall(AppendRow(fetched, k, &received, next[owner[k]]++));
  }
  PetscCall(CsrDestroy(&received));
  PetscCall(PetscFree3(owner, next, requests));
  PetscCall(PetscFree2(asked.count, asked.offset));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlabGather(const Slab *slab, Csr *whole)
{
  MPI_Comm    comm = slab->layout->comm;
  const Csr  *rows = &slab->rows;
  PetscMPIInt size, rank, m, count;
  PetscInt   *lengths;
  Traffic     row_traffic, entry_traffic;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(PetscMPIIntCast(rows->m, &m));
  PetscCall(PetscMPIIntCast(rows->count, &count));
  PetscCall(TrafficCreate(size, &row_traffic));
  PetscCall(TrafficCreate(size, &entry_traffic));
  PetscCallMPI(MPI_Gather(&m, 1, MPI_INT, row_traffic.count, 1, MPI_INT, 0, comm));
  PetscCallMPI(MPI_Gather(&count, 1, MPI_INT, entry_traffic.count, 1, MPI_INT, 0, comm));
  PetscCall(TrafficLayOut(size, &row_traffic));
  PetscCall(TrafficLayOut(size, &entry_traffic));
  PetscCall(CsrCreate(row_traffic.total, rank == 0 ? rows->n : 0, entry_traffic.total, whole));
  PetscCall(PetscMalloc1(m, &lengths));
  for (PetscInt i = 0; i < m; i++) lengths[i] = CsrRowLength(rows, i);
  PetscCallMPI(MPI_Gatherv(lengths, m, MPIU_INT, whole->start + 1, row_traffic.count, row_traffic.offset, MPIU_INT, 0, comm));
  PetscCallMPI(MPI_Gatherv(rows->col, count, MPIU_INT, whole->col, entry_traffic.count, entry_traffic.offset, MPIU_INT, 0, comm));
  PetscCallMPI(MPI_Gatherv(rows->val, count, MPIU_SCALAR, whole->val, entry_traffic.count, entry_traffic.offset, MPIU_SCALAR, 0, comm));
  for (PetscInt i = 0; i < whole->m; i++) whole->start[i + 1] += whole->start[i];
  whole->count = entry_traffic.total;
  PetscCall(PetscFree(lengths));
  PetscCall(PetscFree2(row_traffic.count, row_traffic.offset));
  PetscCall(PetscFree2(entry_traffic.count, entry_traffic.offset));
  PetscFunctionReturn(PETSC_SUCCESS);
}
