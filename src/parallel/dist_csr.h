/* A distributed matrix by rows. */
#pragma once

#include "sparse/csr.h"
#include <petscsf.h>

typedef struct {
  PetscLayout layout; /* of the rows and of the columns */
  Csr         rows;   /* sorted, with global column indices */
  Csr         own;    /* see DistCsrOwnBlock(); empty unless a lender has it. Who changes `rows` must empty it. */
  Mat         lender; /* whose arrays `rows` or `own` borrows, or NULL */
} DistCsr;

/* The rows of any assembled Mat that gives access to its entries; it may be rectangular, and `layout` is then that of
   its rows. */
PetscErrorCode DistCsrCreate(Mat A, DistCsr *matrix);
PetscErrorCode DistCsrDestroy(DistCsr *matrix);
/* Of a square matrix, the entries in this rank's own columns, which are numbered from 0; and all the others. */
PetscErrorCode DistCsrOwnBlock(const DistCsr *matrix, Csr *block);
PetscErrorCode DistCsrOtherBlock(const DistCsr *matrix, Csr *block);
/* An AIJ copy of a square matrix. */
PetscErrorCode DistCsrCreateMat(const DistCsr *matrix, Mat *A);
/* Collective. Row k of `fetched` is global row wanted[k], whoever holds it. */
PetscErrorCode DistCsrFetch(const DistCsr *A, PetscInt count, const PetscInt *wanted, Csr *fetched);
/* Collective. The whole matrix on rank 0, and no rows elsewhere. */
PetscErrorCode DistCsrGather(const DistCsr *A, Csr *whole);
/* Collective. Makes the lower triangle of A, the rows of `given`, the mirror image of the upper. */
PetscErrorCode DistCsrMirrorUpper(Mat given, DistCsr *A, PetscBool *changed);
/* Collective. The transpose, with sorted rows, of a block whose rows and columns are distributed by these layouts. */
PetscErrorCode BlockTranspose(PetscLayout rows, PetscLayout columns, const Csr *A, Csr *T);
PetscErrorCode DistCsrTranspose(const DistCsr *A, PetscLayout columns, DistCsr *transpose);
/* The entries on all ranks. */
PetscErrorCode DistCsrCountEntries(const DistCsr *matrix, PetscReal *entries);

/* Rows with their columns numbered locally: first those that this rank owns, then the ghosts, ascending. */
typedef struct {
  Csr       local; /* shares the values and the order of the entries with the rows that it was made from */
  PetscInt  ghosts, *ghost;
  PetscSF   sf;      /* from the owners, the roots, to the ghosts, the leaves */
  PetscInt *columns; /* NULL on one rank, where `local` shares those too */
} Halo;

/* Collective. `rows` has global columns, distributed by `layout`, and must outlive the halo. */
PetscErrorCode HaloCreate(PetscLayout layout, const Csr *rows, Halo *halo);
PetscErrorCode HaloDestroy(Halo *halo);

/* A star forest whose leaf k is global index indices[k] of `layout`. */
PetscErrorCode ForestCreate(PetscLayout layout, PetscInt count, const PetscInt *indices, PetscSF *sf);
/* leaves = roots, and roots = op(roots, leaves) */
PetscErrorCode ForestBroadcast(PetscSF sf, MPI_Datatype type, const void *roots, void *leaves);
PetscErrorCode ForestReduce(PetscSF sf, MPI_Datatype type, const void *leaves, void *roots, MPI_Op op);
/* The first, for items of any size. */
PetscErrorCode ForestBroadcastBytes(PetscSF sf, size_t size, const void *roots, void *leaves);
