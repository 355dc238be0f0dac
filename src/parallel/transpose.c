/* The transpose of distributed rows. */
#include "parallel/dist_csr.h"

/* Sends the last rows of `parts`, one for each ghost, to the owners of the ghosts. Row k of `received` is a part of row
   (*targets)[k]. They arrive in the order of the ranks, and `earlier` of them are from the ranks before this one. */
static PetscErrorCode SendToOwners(PetscLayout layout, const Halo *halo, const Csr *parts, Csr *received,
                                   PetscInt **targets, PetscInt *earlier)
{
  const PetscInt *start = parts->start + layout->n;
  PetscInt       *rows_out, *rows_in, *entries_out, *entries_in, *lengths, count = 0;
  PetscInt64      entries = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc5(layout->size, &rows_out, layout->size, &rows_in, layout->size, &entries_out, layout->size,
                         &entries_in, halo->ghosts, &lengths));
  for (PetscInt g = 0, r = 0; g < halo->ghosts; g++) {
    while (halo->ghost[g] >= layout->range[r + 1]) r++;
    rows_out[r]++;
    entries_out[r] += lengths[g] = start[g + 1] - start[g];
  }
  PetscCallMPI(MPI_Alltoall(rows_out, 1, MPIU_INT, rows_in, 1, MPIU_INT, layout->comm));
  PetscCallMPI(MPI_Alltoall(entries_out, 1, MPIU_INT, entries_in, 1, MPIU_INT, layout->comm));
  *earlier = 0;
  for (PetscMPIInt r = 0; r < layout->size; r++) {
    count += rows_in[r];
    entries += entries_in[r];
    if (layout->range[r + 1] <= layout->rstart) *earlier = count;
  }
  PetscCall(ArrayCreate(count, targets));
  PetscCall(CsrCreate(count, parts->n, 0, received));
  PetscCall(CsrReserve(received, entries));
  PetscCall(RanksExchange(layout, MPIU_INT, rows_out, halo->ghost, rows_in, *targets));
  PetscCall(RanksExchange(layout, MPIU_INT, rows_out, lengths, rows_in, received->start + 1));
  PetscCall(RanksExchange(layout, MPIU_INT, entries_out, parts->col + start[0], entries_in, received->col));
  PetscCall(RanksExchange(layout, MPIU_SCALAR, entries_out, parts->val + start[0], entries_in, received->val));
  for (PetscInt k = 0; k < count; k++) received->start[k + 1] += received->start[k];
  received->count = (PetscInt)entries;
  PetscCall(PetscFree5(rows_out, rows_in, entries_out, entries_in, lengths));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  Halo      halo;
  Csr       parts, received;
  PetscInt *targets = NULL, earlier = 0;

  PetscFunctionBegin;
  if (rows->size == 1) PetscFunctionReturn(CsrTranspose(A, T));
  PetscCall(HaloCreate(columns, A, &halo));
  PetscCall(CsrTranspose(&halo.local, &parts));
  for (PetscInt p = 0; p < parts.count; p++) parts.col[p] += rows->rstart;
  PetscCall(SendToOwners(columns, &halo, &parts, &received, &targets, &earlier));
  PetscCall(HaloDestroy(&halo));
  PetscCall(CsrCreate(columns->n, rows->N, 0, T));
  PetscCall(CsrReserve(T, (PetscInt64)parts.start[T->m] + received.count));
  for (PetscInt k = 0; k < received.m; k++) T->start[targets[k] - columns->rstart + 1] += CsrRowLength(&received, k);
  for (PetscInt i = 0; i < T->m; i++) {
    const PetscInt length = T->start[i + 1] + CsrRowLength(&parts, i);

    T->start[i + 1] = T->count;
    T->count += length;
  }
  for (PetscInt k = 0; k < earlier; k++) ContinueRow(T, targets[k] - columns->rstart, &received, k);
  for (PetscInt i = 0; i < T->m; i++) ContinueRow(T, i, &parts, i);
  for (PetscInt k = earlier; k < received.m; k++) ContinueRow(T, targets[k] - columns->rstart, &received, k);
  PetscCall(PetscFree(targets));
  PetscCall(CsrDestroy(&received));
  PetscCall(CsrDestroy(&parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrTranspose(const DistCsr *slab, PetscLayout columns, DistCsr *transpose)
{
  PetscFunctionBegin;
  *transpose = (DistCsr){0};
  PetscCall(PetscLayoutReference(columns, &transpose->layout));
  PetscCall(BlockTranspose(slab->layout, columns, &slab->rows, &transpose->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
