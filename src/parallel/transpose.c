/* The transpose of distributed rows. */
#include "parallel/dist_csr.h"
#include "parallel/exchange.h"

/* Continues row i of T, which so far ends at T->start[i + 1], by row k of `from`. */
static void ContinueRow(Csr *T, PetscInt i, const Csr *from, PetscInt k)
{
  for (PetscInt p = from->start[k]; p < from->start[k + 1]; p++) {
    T->col[T->start[i + 1]]   = from->col[p];
    T->val[T->start[i + 1]++] = from->val[p];
  }
}

/* Each rank transposes its own rows. The parts of a row are joined in the order of the ranks, which sorts it. */
PetscErrorCode BlockTranspose(PetscLayout rows, PetscLayout columns, const Csr *A, Csr *T)
{
  Halo        halo;
  Csr         parts;
  RowBatch    in;
  PetscMPIInt rank;

  PetscFunctionBegin;
  if (rows->size == 1) PetscFunctionReturn(CsrTranspose(A, T));
  PetscCall(HaloCreate(columns, A, &halo));
  PetscCall(CsrTranspose(&halo.local, &parts));
  for (PetscInt p = 0; p < parts.count; p++) parts.col[p] += rows->rstart;
  const Csr of_ghosts = {
    .m = halo.ghosts, .n = rows->N, .start = parts.start + columns->n, .col = parts.col, .val = parts.val};
  PetscCall(RowsSendToOwners(columns, halo.ghost, &of_ghosts, &in));
  PetscCallMPI(MPI_Comm_rank(rows->comm, &rank));
  PetscCall(HaloDestroy(&halo));
  PetscCall(CsrCreate(columns->n, rows->N, 0, T));
  PetscCall(CsrReserve(T, (PetscInt64)parts.start[T->m] + in.rows.count));
  for (PetscInt k = 0; k < in.rows.m; k++) T->start[in.index[k] - columns->rstart + 1] += CsrRowLength(&in.rows, k);
  for (PetscInt i = 0; i < T->m; i++) {
    const PetscInt length = T->start[i + 1] + CsrRowLength(&parts, i);

    T->start[i + 1] = T->count;
    T->count += length;
  }
  for (PetscInt k = 0; k < in.first[rank]; k++) ContinueRow(T, in.index[k] - columns->rstart, &in.rows, k);
  for (PetscInt i = 0; i < T->m; i++) ContinueRow(T, i, &parts, i);
  for (PetscInt k = in.first[rank]; k < in.rows.m; k++) ContinueRow(T, in.index[k] - columns->rstart, &in.rows, k);
  PetscCall(RowBatchDestroy(&in));
  PetscCall(CsrDestroy(&parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrTranspose(const DistCsr *A, PetscLayout columns, DistCsr *transpose)
{
  PetscFunctionBegin;
  *transpose = (DistCsr){0};
  PetscCall(PetscLayoutReference(columns, &transpose->layout));
  PetscCall(BlockTranspose(A->layout, columns, &A->rows, &transpose->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
