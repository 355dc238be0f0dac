/* The diagnosis. */
#pragma once

#include "base/compat.h"

/* Why there is no preconditioner, from the mildest cause to the one that explains all others. */
typedef enum {
  FAILURE_NONE,
  FAILURE_UNSTABLE,   /* the factors overflowed, or amplify a vector beyond all precision */
  FAILURE_ZERO_PIVOT, /* also a zero row or column in an approximate inverse */
  FAILURE_BUDGET,     /* nothing fits the memory allowed */
  FAILURE_NOT_FINITE  /* of the matrix itself */
} Failure;

/* Statistics are negative, and rows -1, where there is none. A method numbers rows as in the matrix that it was
   given. */
typedef struct {
  PetscReal largest_entry, inverse_pivot, condest;
  PetscReal squared_residual;              /* ||I - BM||_F^2, so that the ranks' shares add up */
  PetscReal entries;                       /* stored, the diagonal included */
  PetscInt  pivot_row;                     /* of the smallest pivot */
  PetscInt  replaced_pivots, replaced_row; /* how many counted as zero, and the first of them */
  PetscReal shift;                         /* added to the diagonal after a breakdown */
  PetscInt  deficiency;                    /* n less the structural rank, if a matching was sought */
  PetscReal bytes_needed;                  /* by a factorization that was refused for them; else 0 */
  Failure   failure;
  PetscInt  failed_row;
} Diagnosis;

static inline Diagnosis DiagnosisEmpty(void)
{
  return (Diagnosis){.largest_entry    = -1.0,
                     .inverse_pivot    = -1.0,
                     .condest          = -1.0,
                     .squared_residual = -1.0,
                     .pivot_row        = -1,
                     .replaced_row     = -1,
                     .failed_row       = -1};
}

static inline void DiagnosisFail(Diagnosis *diagnosis, Failure failure, PetscInt row)
{
  if (failure <= diagnosis->failure) return;
  diagnosis->failure    = failure;
  diagnosis->failed_row = row;
}

static inline void DiagnosisTakePivot(Diagnosis *diagnosis, PetscReal inverse, PetscInt row)
{
  if (!(inverse > diagnosis->inverse_pivot)) return;
  diagnosis->inverse_pivot = inverse;
  diagnosis->pivot_row     = row;
}

/* Counts these stored entries, and notes the largest. */
void DiagnosisTakeEntries(Diagnosis *diagnosis, size_t count, const PetscScalar *values);
/* Adds the findings about another part of the same preconditioner. */
void DiagnosisMerge(Diagnosis *diagnosis, const Diagnosis *part);
/* Merges the ranks' findings, on every rank. */
PetscErrorCode DiagnosisReduce(MPI_Comm comm, Diagnosis *diagnosis);
/* Row k becomes rows[k], or first + k if `rows` is NULL. */
void DiagnosisRenumber(Diagnosis *diagnosis, const PetscInt *rows, PetscInt first);
