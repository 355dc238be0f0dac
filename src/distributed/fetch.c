/* Moving rows of a slab between ranks. */
#include "distributed/slab.h"
#include "sparse/permutation.h"

/* Sends out[r] items to each rank r, and receives in[r] from it. A PetscSF would first send an index for each item. */
static PetscErrorCode Exchange(PetscLayout layout, MPI_Datatype type, const PetscInt *out, const void *sent, const PetscInt *in, void *received)
{
  PetscMPIInt *count[2], *offset[2];

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(layout->size, &count[0], layout->size, &offset[0], layout->size, &count[1], layout->size, &offset[1]));
  for (int side = 0; side < 2; side++) {
    PetscInt64 total = 0;

    for (PetscMPIInt r = 0; r < layout->size; r++) {
      offset[side][r] = (PetscMPIInt)total;
      total += (side ? in : out)[r];
      PetscCheck(total <= PETSC_MPI_INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "More entries would move than MPI can count: use more ranks or less overlap");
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
static PetscErrorCode FetchRemote(const Slab *slab, const PetscInt *asked, PetscInt count, const PetscInt *requests, Csr *received)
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
  PetscCall(Exchange(layout, MPIU_INT, asked, requests, served, rows));
  PetscCall(CsrCreate(total, slab->rows.n, (PetscInt64)total * (slab->rows.count / PetscMax(slab->rows.m, 1) + 1), &sent));
  for (PetscInt r = 0, k = 0; r < layout->size; r++) {
    for (const PetscInt end = k + served[r]; k < end; k++) {
      PetscCall(AppendRow(&sent, k, &slab->rows, rows[k] - layout->rstart));
      entries_out[r] += rows[k] = CsrRowLength(&sent, k);
    }
  }
  PetscCall(CsrCreate(count, slab->rows.n, 0, received));
  PetscCall(Exchange(layout, MPIU_INT, served, rows, asked, received->start + 1));
  for (PetscInt r = 0, k = 0; r < layout->size; entries += entries_in[r++])
    for (const PetscInt end = k + asked[r]; k < end; k++) entries_in[r] += received->start[k + 1];
  PetscCall(CsrReserve(received, entries));
  PetscCall(Exchange(layout, MPIU_INT, entries_out, sent.col, entries_in, received->col));
  PetscCall(Exchange(layout, MPIU_SCALAR, entries_out, sent.val, entries_in, received->val));
  for (PetscInt k = 0; k < count; k++) received->start[k + 1] += received->start[k];
  received->count = (PetscInt)entries;
  PetscCall(CsrDestroy(&sent));
  PetscCall(PetscFree(rows));
  PetscCall(PetscFree3(served, entries_out, entries_in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlabFetch(const Slab *slab, PetscInt count, const PetscInt *wanted, Csr *fetched)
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

PetscErrorCode SlabGather(const Slab *slab, Csr *whole)
{
  PetscMPIInt rank;
  PetscInt   *all;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(slab->layout->comm, &rank));
  const PetscInt n = rank == 0 ? slab->layout->N : 0;
  PetscCall(PermutationCreateIdentity(n, &all));
  PetscCall(SlabFetch(slab, n, all, whole));
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends the last rows of `parts`, one for each ghost, to the owners of the ghosts. Row k of `received` is a part of row (*targets)[k].
   They arrive in the order of the ranks, and `earlier` of them are from the ranks before this one. */
static PetscErrorCode SendToOwners(PetscLayout layout, const Halo *halo, const Csr *parts, Csr *received, PetscInt **targets, PetscInt *earlier)
{
  const PetscInt *start = parts->start + layout->n;
  PetscInt       *rows_out, *rows_in, *entries_out, *entries_in, *lengths, count = 0;
  PetscInt64      entries = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc5(layout->size, &rows_out, layout->size, &rows_in, layout->size, &entries_out, layout->size, &entries_in, halo->ghosts, &lengths));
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
  PetscCall(Exchange(layout, MPIU_INT, rows_out, halo->ghost, rows_in, *targets));
  PetscCall(Exchange(layout, MPIU_INT, rows_out, lengths, rows_in, received->start + 1));
  PetscCall(Exchange(layout, MPIU_INT, entries_out, parts->col + start[0], entries_in, received->col));
  PetscCall(Exchange(layout, MPIU_SCALAR, entries_out, parts->val + start[0], entries_in, received->val));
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

PetscErrorCode SlabTranspose(const Slab *slab, PetscLayout columns, Slab *transpose)
{
  PetscFunctionBegin;
  *transpose = (Slab){0};
  PetscCall(PetscLayoutReference(columns, &transpose->layout));
  PetscCall(BlockTranspose(slab->layout, columns, &slab->rows, &transpose->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
