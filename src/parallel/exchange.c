/* Sends rows between the ranks that have any for each other. A PetscSF would first send an index for each entry. */
#include "parallel/exchange.h"

enum {
  ARRAYS = 4 /* of a batch: the indices, the lengths, the columns and the values */
};

/* What one rank has for another. */
typedef struct {
  PetscInt rows, entries;
} Amount;

/* The messages of one side of an exchange, which are all under way at once. */
typedef struct {
  PetscMPIInt  count, *rank;
  Amount      *amount;
  PetscBool    sends;
  MPI_Request *requests;
} Side;

/* `entry` is the place of each rank's first entry, and `lengths` has one for each row. */
static PetscErrorCode Post(MPI_Comm comm, PetscMPIInt tag, const RowBatch *batch, const PetscInt *entry,
                           PetscInt *lengths, Side *side)
{
  const MPI_Datatype types[ARRAYS] = {MPIU_INT, MPIU_INT, MPIU_INT, MPIU_SCALAR};
  const Csr         *rows          = &batch->rows;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(ARRAYS * side->count, &side->requests));
  for (PetscMPIInt k = 0; k < side->count; k++) {
    const PetscMPIInt r            = side->rank[k];
    const PetscBool   full         = Truth(side->amount[k].entries > 0);
    void *const       data[ARRAYS] = {batch->index + batch->first[r], full ? lengths + batch->first[r] : NULL,
                                full ? rows->col + entry[r] : NULL, full ? rows->val + entry[r] : NULL};

    for (int a = 0; a < ARRAYS; a++) {
      MPI_Request *request = &side->requests[ARRAYS * k + a];
      PetscMPIInt  count;

      *request = MPI_REQUEST_NULL;
      PetscCall(PetscMPIIntCast(a < 2 ? side->amount[k].rows : side->amount[k].entries, &count));
      if (data[a] && side->sends) PetscCallMPI(MPI_Isend(data[a], count, types[a], r, tag, comm, request));
      else if (data[a]) PetscCallMPI(MPI_Irecv(data[a], count, types[a], r, tag, comm, request));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Wait(Side *side)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Waitall(ARRAYS * side->count, side->requests, MPI_STATUSES_IGNORE));
  PetscCall(PetscFree(side->requests));
  PetscCall(PetscFree(side->rank));
  PetscCall(PetscFree(side->amount));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the ranks that get rows, and the place of each rank's first entry. */
static PetscErrorCode ListReceivers(PetscMPIInt size, const RowBatch *out, PetscInt *entry, Side *side)
{
  PetscFunctionBegin;
  *side = (Side){.sends = PETSC_TRUE};
  PetscCall(PetscMalloc1(size, &side->rank));
  PetscCall(PetscMalloc1(size, &side->amount));
  for (PetscMPIInt r = 0; r <= size; r++) entry[r] = out->rows.start ? out->rows.start[out->first[r]] : 0;
  for (PetscMPIInt r = 0; r < size; r++) {
    side->rank[side->count]   = r;
    side->amount[side->count] = (Amount){out->first[r + 1] - out->first[r], entry[r + 1] - entry[r]};
    side->count += out->first[r + 1] > out->first[r];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For what the senders have announced, in the order of their ranks. */
static PetscErrorCode MakeRoom(PetscMPIInt size, const Side *side, const Csr *sent, PetscInt *entry, RowBatch *in)
{
  PetscInt64 entries = 0;

  PetscFunctionBegin;
  *in = (RowBatch){0};
  PetscCall(PetscCalloc1(size + 1, &in->first));
  for (PetscMPIInt k = 0; k < side->count; k++) {
    in->first[side->rank[k] + 1]        = side->amount[k].rows;
    entries += entry[side->rank[k] + 1] = side->amount[k].entries;
  }
  for (PetscMPIInt r = 0; r < size; r++) in->first[r + 1] += in->first[r];
  PetscCall(ArrayCreate(in->first[size], &in->index));
  if (!sent->start) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CsrCreate(in->first[size], sent->n, 0, &in->rows));
  PetscCall(CsrReserve(&in->rows, entries));
  for (PetscMPIInt r = 0; r < size; r++) entry[r + 1] += entry[r];
  in->rows.count = entry[size];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsExchange(MPI_Comm comm, const RowBatch *out, RowBatch *in)
{
  PetscMPIInt size, tag;
  MPI_Comm    inner;
  PetscInt   *lengths, *sent, *received;
  Side        to, from = {0};

  PetscFunctionBegin;
  PetscCall(PetscCommDuplicate(comm, &inner, &tag));
  PetscCallMPI(MPI_Comm_size(inner, &size));
  PetscCall(PetscCalloc3(out->rows.m, &lengths, size + 1, &sent, size + 1, &received));
  for (PetscInt k = 0; k < out->rows.m; k++) lengths[k] = CsrRowLength(&out->rows, k);
  PetscCall(ListReceivers(size, out, sent, &to));
  PetscCall(
    PetscCommBuildTwoSided(inner, 2, MPIU_INT, to.count, to.rank, to.amount, &from.count, &from.rank, &from.amount));
  PetscCall(MakeRoom(size, &from, &out->rows, received, in));
  PetscCall(Post(inner, tag, in, received, in->rows.start ? in->rows.start + 1 : NULL, &from));
  PetscCall(Post(inner, tag, out, sent, lengths, &to));
  PetscCall(Wait(&from));
  PetscCall(Wait(&to));
  for (PetscInt k = 0; k < in->rows.m; k++) in->rows.start[k + 1] += in->rows.start[k];
  PetscCall(PetscFree3(lengths, sent, received));
  PetscCall(PetscCommDestroy(&inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsSendToOwners(PetscLayout layout, const PetscInt *index, const Csr *rows, RowBatch *in)
{
  RowBatch out = {.index = (PetscInt *)index, .rows = CsrBorrow(rows)};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(layout->size + 1, &out.first));
  for (PetscInt r = 0, k = 0; r <= layout->size; out.first[r++] = k)
    while (k < rows->m && index[k] < layout->range[r]) k++;
  PetscCall(RowsExchange(layout->comm, &out, in));
  PetscCall(PetscFree(out.first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowBatchDestroy(RowBatch *batch)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(batch->first));
  PetscCall(PetscFree(batch->index));
  PetscCall(CsrDestroy(&batch->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
