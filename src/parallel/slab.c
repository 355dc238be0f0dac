#include "parallel/slab.h"
#include <petsc/private/petscimpl.h>

static PetscErrorCode BorrowRows(Mat A, Csr *rows)
{
  const PetscInt    *start, *col;
  const PetscScalar *val;
  PetscInt           m;
  PetscBool          done;

  PetscFunctionBegin;
  /* Unshifted, these are the matrix's own arrays, and last as long as it is not changed. */
  PetscCall(MatGetRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &m, &start, &col, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_PLIB, "A SeqAIJ matrix did not give its rows");
  PetscCall(MatSeqAIJGetArrayRead(A, &val));
  *rows = CsrBorrow(&(Csr){.m = m, .start = (PetscInt *)start, .col = (PetscInt *)col, .val = (PetscScalar *)val, .count = start[m], .capacity = start[m]});
  PetscCall(MatGetSize(A, NULL, &rows->n));
  PetscCall(MatSeqAIJRestoreArrayRead(A, &val));
  PetscCall(MatRestoreRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &m, &start, &col, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joins the block that PETSc keeps for a rank's own columns and the one for all others. */
static PetscErrorCode MergeRows(Mat A, Csr *rows)
{
  Mat             own_block, other_block;
  Csr             own, other;
  const PetscInt *global;
  PetscInt        first, n;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRangeColumn(A, &first, NULL));
  PetscCall(MatGetSize(A, NULL, &n));
  PetscCall(MatMPIAIJGetSeqAIJ(A, &own_block, &other_block, &global));
  PetscCall(BorrowRows(own_block, &own));
  PetscCall(BorrowRows(other_block, &other));
  PetscCall(CsrCreate(own.m, n, 0, rows));
  PetscCall(CsrReserve(rows, (PetscInt64)own.count + other.count));
  for (PetscInt i = 0; i < own.m; i++) {
    PetscInt q = other.start[i];

    for (; q < other.start[i + 1] && global[other.col[q]] < first; q++) CsrAppend(rows, global[other.col[q]], other.val[q]);
    for (PetscInt p = own.start[i]; p < own.start[i + 1]; p++) CsrAppend(rows, first + own.col[p], own.val[p]);
    for (; q < other.start[i + 1]; q++) CsrAppend(rows, global[other.col[q]], other.val[q]);
    CsrEndRow(rows, i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Several times faster than a conversion, for the types that give their rows whole and sorted. */
static PetscErrorCode CopyRows(Mat A, Csr *rows)
{
  PetscInt           first, end, n, length;
  const PetscInt    *col;
  const PetscScalar *val;
  MatInfo            info;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatGetSize(A, NULL, &n));
  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  PetscCall(CsrCreate(end - first, n, (PetscInt64)info.nz_used, rows));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(MatGetRow(A, i, &length, &col, &val));
    PetscCall(CsrReserve(rows, length));
    for (PetscInt p = 0; p < length; p++) CsrAppend(rows, col[p], val[p]);
    CsrEndRow(rows, i - first);
    PetscCall(MatRestoreRow(A, i, &length, &col, &val));
  }
  PetscCall(CsrSortRows(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc converts a nest only if its blocks are AIJ already. */
static PetscErrorCode ConvertToAij(Mat A, Mat *converted)
{
  PetscBool nest, matrix_free;
  PetscInt  rows, columns;
  Mat     **blocks, *copies, copy;
  IS       *row_sets, *column_sets;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &matrix_free, MATSHELL, MATMFFD, MATSCHURCOMPLEMENT, MATPYTHON, MATCOMPOSITE, MATNORMAL,
                                      MATNORMALHERMITIAN, MATSUBMATRIX, MATLRC, ""));
  PetscCheck(!matrix_free, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "This PC needs the entries of the matrix, and type %s is matrix-free: give KSPSetOperators() an assembled matrix to precondition with",
             ((PetscObject)A)->type_name);
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, &nest));
  if (!nest) {
    PetscObjectState state;

    /* Converting a parallel BAIJ matrix assembles it again, after which every PC would take it for changed. */
    PetscCall(PetscObjectStateGet((PetscObject)A, &state));
    PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, converted));
    ((PetscObject)A)->state = state;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatNestGetSubMats(A, &rows, &columns, &blocks));
  PetscCall(PetscCalloc3(rows * columns, &copies, rows, &row_sets, columns, &column_sets));
  PetscCall(MatNestGetISs(A, row_sets, column_sets));
  for (PetscInt k = 0; k < rows * columns; k++)
    if (blocks[k / columns][k % columns]) PetscCall(ConvertToAij(blocks[k / columns][k % columns], &copies[k]));
  PetscCall(MatCreateNest(PetscObjectComm((PetscObject)A), rows, row_sets, columns, column_sets, copies, &copy));
  PetscCall(MatConvert(copy, MATAIJ, MAT_INITIAL_MATRIX, converted));
  PetscCall(MatDestroy(&copy));
  for (PetscInt k = 0; k < rows * columns; k++) PetscCall(MatDestroy(&copies[k]));
  PetscCall(PetscFree3(copies, row_sets, column_sets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlabCreate(Mat A, Slab *slab)
{
  PetscBool   aij, by_rows, sequential;
  Mat         converted = A;
  PetscLayout layout;

  PetscFunctionBegin;
  *slab = (Slab){0};

  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &by_rows, MATSEQBAIJ, MATMPIBAIJ, ""));
  if (by_rows) PetscCall(CopyRows(A, &slab->rows));
  else {
    if (aij) PetscCall(PetscObjectReference((PetscObject)A));
    else PetscCall(ConvertToAij(A, &converted));
    PetscCall(PetscObjectBaseTypeCompare((PetscObject)converted, MATSEQAIJ, &sequential));
    if (sequential) {
      PetscCall(BorrowRows(converted, &slab->rows));
      slab->lender = converted;
    } else {
      PetscCall(MergeRows(converted, &slab->rows));
      PetscCall(MatDestroy(&converted));
    }
  }
  PetscCall(MatGetLayouts(A, &layout, NULL));
  PetscCall(PetscLayoutReference(layout, &slab->layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlabCreateFromRows(MPI_Comm comm, Csr *rows, Slab *slab)
{
  PetscFunctionBegin;
  *slab = (Slab){.rows = CsrTake(rows)};
  PetscCall(PetscLayoutCreateFromSizes(comm, slab->rows.m, PETSC_DECIDE, 1, &slab->layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlabDestroy(Slab *slab)
{
  PetscFunctionBegin;
  PetscCall(PetscLayoutDestroy(&slab->layout));
  PetscCall(CsrDestroy(&slab->rows));
  PetscCall(MatDestroy(&slab->lender));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlabCreateMat(const Slab *slab, Mat *A)
{
  const Csr *rows = &slab->rows;

  PetscFunctionBegin;
  PetscCall(MatCreate(slab->layout->comm, A));
  PetscCall(MatSetSizes(*A, rows->m, rows->m, slab->layout->N, slab->layout->N));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*A, rows->start, rows->col, rows->val));
  PetscCall(MatMPIAIJSetPreallocationCSR(*A, rows->start, rows->col, rows->val));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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

PetscErrorCode SlabCountEntries(const Slab *slab, PetscReal *entries)
{
  PetscFunctionBegin;
  *entries = (PetscReal)slab->rows.count;
  PetscCall(Reduce(slab->layout->comm, 1, MPIU_REAL, MPIU_SUM, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
