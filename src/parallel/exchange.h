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
