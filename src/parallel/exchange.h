/* The one way by which rows change their rank. */
#pragma once

#include "sparse/csr.h"

/* Rows first[r] to first[r + 1] - 1 are for rank r, or have come from it. Row k is all or part of row index[k] of some
   matrix. */
typedef struct {
  PetscInt *first, *index;
  Csr       rows; /* zeroed if the indices travel alone */
} RowBatch;

/* Collective. The caller destroys `in`. */
PetscErrorCode RowsExchange(MPI_Comm comm, const RowBatch *out, RowBatch *in);
PetscErrorCode RowBatchDestroy(RowBatch *batch);
/* Collective. Row k goes to the owner of index[k]; those ascend. */
PetscErrorCode RowsSendToOwners(PetscLayout layout, const PetscInt *index, const Csr *rows, RowBatch *in);
/* The same for sorted rows, which it takes over. The owners add up what they get, in the order of the ranks. */
PetscErrorCode RowsSumAtOwners(PetscLayout layout, const PetscInt *index, Csr *parts, Csr *sum);

/* Collective. The halves of DistCsrFetch(). The first tells the owners of the wanted rows, in served->index. They fill
   in served->rows, and the second delivers those and destroys the batch. */
PetscErrorCode RowsRequest(PetscLayout layout, PetscInt count, const PetscInt *wanted, RowBatch *served);
PetscErrorCode RowsDeliver(PetscLayout layout, PetscInt count, const PetscInt *wanted, RowBatch *served, Csr *fetched);
/* Makes room in served->rows for those rows of A, which are distributed by `layout`. */
PetscErrorCode RowsReserve(PetscLayout layout, const Csr *A, RowBatch *served);
