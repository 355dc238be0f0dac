/* A sparse matrix in its final storage, and the tuned loops that read it. */
#pragma once

#include "factors/factors.h"
#include "sparse/csr.h"

#if defined(PETSC_USE_COMPLEX)
typedef float _Complex SingleScalar;
#else
typedef float SingleScalar;
#endif

typedef struct {
  Csr           csr;    /* without values once they are in `single` */
  SingleScalar *single; /* NULL in double precision */
} Packed;

/* Multiplies entry (i, j) by left[i] * right[j], where either may be NULL, and stores it in `precision`. Values outside
   the range of single precision keep the whole matrix in double. */
PetscErrorCode PackedFinish(Packed *A, const PetscReal *left, const PetscReal *right, RobustPCPrecision precision);
PetscErrorCode PackedDestroy(Packed *A);

/* The rows from `first` to `end` - 1. */
static inline Packed PackedRows(const Packed *A, PetscInt first, PetscInt end)
{
  Packed rows = *A;

  rows.csr.start += first;
  rows.csr.m = end - first;
  return rows;
}

/* A line with its entries and its loops. */
PetscErrorCode PackedView(const Packed *A, const char *name, PetscViewer viewer);

/* L and U are strictly triangular, and are fastest with sorted rows. Where there is a b, x may be b. */
typedef struct {
  const char *name;
  void (*lower)(const Packed *L, const PetscScalar *b, PetscScalar *x); /* x = (I + L)^-1 b */
  /* x = (I + U)^-1 diag(d) x; d may be NULL. */
  void (*upper)(const Packed *U, const PetscScalar *d, PetscScalar *x);
  void (*lower_transpose)(const Packed *L, PetscScalar *x);                     /* x = (I + L)^-T x */
  void (*upper_transpose)(const Packed *U, PetscScalar *x);                     /* x = (I + U)^-T x */
  void (*multiply)(const Packed *A, const PetscScalar *x, PetscScalar *y);      /* y = A x */
  void (*add_transpose)(const Packed *A, const PetscScalar *x, PetscScalar *y); /* y += A^T x */
  void (*lower_block)(const Packed *L, PetscScalar *X); /* these three: on BLOCK_WIDTH interleaved vectors */
  void (*upper_block)(const Packed *U, const PetscScalar *d, PetscScalar *X);
  void (*upper_transpose_block)(const Packed *U, PetscScalar *X);
  /* X = diag(d) (I + L) X, and X = (I + L)^T X, likewise. */
  void (*inverse_block)(const Packed *L, const PetscScalar *d, PetscScalar *X);
  void (*inverse_transpose_block)(const Packed *L, PetscScalar *X);
} Kernels;

/* The loops for the precision of A and this processor, and those that any processor runs. */
const Kernels *PackedKernels(const Packed *A);
const Kernels *PackedPortableKernels(const Packed *A);
