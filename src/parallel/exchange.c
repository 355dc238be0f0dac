/* Sends rows by MPI_Alltoallv(). A PetscSF would first send an index for each entry. */
#include "parallel/exchange.h"

/* Sends what belongs to the rows of a batch: an item for each row, or with `entries` for each entry. */
static PetscErrorCode Send(MPI_Comm comm, const RowBatch *out, const RowBatch *in, PetscBool entries, MPI_Datatype type,
                           const void *sent, void *received)
{
  PetscMPIInt size, *count[2], *offset[2];

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscMalloc4(size, &count[0], size + 1, &offset[0], size, &count[1], size + 1, &offset[1]));
  for (int side = 0; side < 2; side++) {
    const RowBatch *batch = side ? in : out;

    for (PetscMPIInt r = 0; r <= size; r++)
      PetscCall(PetscMPIIntCast(entries ? batch->rows.start[batch->first[r]] : batch->first[r], &offset[side][r]));
    for (PetscMPIInt r = 0; r < size; r++) count[side][r] = offset[side][r + 1] - offset[side][r];
  }
  PetscCallMPI(MPI_Alltoallv(sent, count[0], offset[0], type, received, count[1], offset[1], type, comm));
  PetscCall(PetscFree4(count[0], offset[0], count[1], offset[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsExchange(MPI_Comm comm, const RowBatch *out, RowBatch *in)
{
  PetscMPIInt size;
  PetscInt   *lengths;
  PetscInt64  entries = 0;
  Csr        *rows    = &in->rows;

  PetscFunctionBegin;
  *in = (RowBatch){0};
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscCalloc1(size + 1, &in->first));
  PetscCall(PetscMalloc1(PetscMax(size, out->rows.m), &lengths));
  for (PetscMPIInt r = 0; r < size; r++) lengths[r] = out->first[r + 1] - out->first[r];
  PetscCallMPI(MPI_Alltoall(lengths, 1, MPIU_INT, in->first + 1, 1, MPIU_INT, comm));
  for (PetscMPIInt r = 0; r < size; r++) in->first[r + 1] += in->first[r];
  PetscCall(ArrayCreate(in->first[size], &in->index));
  PetscCall(Send(comm, out, in, PETSC_FALSE, MPIU_INT, out->index, in->index));
  if (out->rows.start) {
    for (PetscInt k = 0; k < out->rows.m; k++) lengths[k] = CsrRowLength(&out->rows, k);
    PetscCall(CsrCreate(in->first[size], out->rows.n, 0, rows));
    PetscCall(Send(comm, out, in, PETSC_FALSE, MPIU_INT, lengths, rows->start + 1));
    for (PetscInt k = 1; k <= rows->m; k++) rows->start[k] = (PetscInt)(entries += rows->start[k]);
    PetscCall(CsrReserve(rows, entries));
    rows->count = (PetscInt)entries;
    PetscCall(Send(comm, out, in, PETSC_TRUE, MPIU_INT, out->rows.col, rows->col));
    PetscCall(Send(comm, out, in, PETSC_TRUE, MPIU_SCALAR, out->rows.val, rows->val));
  }
  PetscCall(PetscFree(lengths));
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
