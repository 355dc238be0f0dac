/* Sparse matrices stored by rows. */
#pragma once

#include "base/memory.h"

typedef struct Team Team;

/* Row i is entries start[i] to start[i + 1] - 1. A matrix is built row after row: CsrReserve(), CsrAppend() for each
   entry, CsrEndRow(). A zeroed struct is an empty matrix that may be destroyed. */
typedef struct {
  PetscInt     m, n; /* rows and columns */
  PetscInt    *start, *col;
  PetscScalar *val;
  PetscInt     count, capacity; /* entries stored, and room for them */
  PetscBool    borrowed_pattern, borrowed_values;
  const Team  *team; /* NULL, unless other ranks hold some of the rows: see team.h */
} Csr;

/* `capacity` is only a first guess. Every row starts empty. */
PetscErrorCode CsrCreate(PetscInt m, PetscInt n, PetscInt64 capacity, Csr *A);
PetscErrorCode CsrDestroy(Csr *A);
/* Makes room for `extra` more entries; an error if PetscInt cannot count them. */
PetscErrorCode CsrGrow(Csr *A, PetscInt64 extra);
/* Gives back the room that is not used. */
PetscErrorCode CsrShrink(Csr *A);
/* Takes over the parts, and puts them one below another. */
PetscErrorCode CsrJoin(PetscInt count, Csr *parts, Csr *A);
void           CsrDropZeros(Csr *A);
/* The plain transpose, whose rows are sorted. */
PetscErrorCode CsrTranspose(const Csr *A, Csr *T);
PetscErrorCode CsrAdjoint(const Csr *A, Csr *adjoint);
/* Adds terms[i] to entry (i, first + i) of sorted rows. One that is missing and stays zero is stored only with
   `store_all`. */
PetscErrorCode CsrAddToDiagonal(const Csr *A, PetscInt first, const PetscScalar *terms, PetscBool store_all, Csr *sum);
PetscErrorCode CsrSortRows(Csr *A);
/* Whether A equals its plain transpose bit for bit. Rows must be sorted. */
PetscErrorCode CsrIsSymmetric(const Csr *A, PetscBool *symmetric);
/* The columns from `first` to first + n - 1, renumbered from 0. */
PetscErrorCode CsrColumnRange(const Csr *A, PetscInt first, PetscInt n, Csr *block);
/* A SeqAIJ matrix on the arrays of A, which must have sorted rows and outlive it. */
PetscErrorCode CsrAsMat(const Csr *A, Mat *mat);
/* The first row that holds a NaN or an Inf, or -1. */
PetscInt CsrFindNotFinite(const Csr *A);
/* Unlike PETSc's nonzero state, a hash also recognises the pattern in a new Mat. */
uint64_t CsrHashPattern(const Csr *A);

static inline PetscErrorCode CsrReserve(Csr *A, PetscInt64 extra)
{
  return extra <= A->capacity - A->count ? PETSC_SUCCESS : CsrGrow(A, extra);
}

static inline void CsrAppend(Csr *A, PetscInt j, PetscScalar value)
{
  A->col[A->count]   = j;
  A->val[A->count++] = value;
}

static inline void CsrEndRow(Csr *A, PetscInt i)
{
  A->start[i + 1] = A->count;
}

static inline PetscInt CsrRowLength(const Csr *A, PetscInt i)
{
  return A->start[i + 1] - A->start[i];
}

typedef struct {
  PetscInt           count;
  const PetscInt    *index;
  const PetscScalar *value;
} SparseVector;

static inline SparseVector CsrRow(const Csr *A, PetscInt i)
{
  return (SparseVector){CsrRowLength(A, i), A->col + A->start[i], A->val + A->start[i]};
}

/* Whether two rows have one pattern. */
static inline PetscBool CsrRowsSharePattern(const Csr *A, PetscInt i, PetscInt j)
{
  return Truth(CsrRowLength(A, i) == CsrRowLength(A, j) &&
               (!CsrRowLength(A, i) ||
                memcmp(A->col + A->start[i], A->col + A->start[j], (size_t)CsrRowLength(A, i) * sizeof(*A->col)) == 0));
}

/* A second name for the arrays of A; destroying it frees nothing. */
static inline Csr CsrBorrow(const Csr *A)
{
  Csr view = *A;

  view.borrowed_pattern = view.borrowed_values = PETSC_TRUE;
  return view;
}

/* Hands over the arrays of A, which is left empty. */
static inline Csr CsrTake(Csr *A)
{
  const Csr taken = *A;

  *A = (Csr){0};
  return taken;
}

/* Entry (i, j), stored or not. */
static inline PetscScalar CsrEntry(const Csr *A, PetscInt i, PetscInt j)
{
  for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++)
    if (A->col[p] == j) return A->val[p];
  return 0.0;
}

/* The mean magnitude of the entries stored in row i, or 1 if all are zero: what tolerances are relative to. */
static inline PetscReal CsrRowSize(const Csr *A, PetscInt i)
{
  PetscReal sum = 0.0;

  for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) sum += PetscAbsScalar(A->val[p]);
  return sum > 0.0 ? sum / (PetscReal)CsrRowLength(A, i) : 1.0;
}

/* The largest magnitude in row i. */
static inline PetscReal CsrRowMax(const Csr *A, PetscInt i)
{
  PetscReal even = 0.0, odd = 0.0;

  for (PetscInt p = A->start[i], last = A->start[i + 1] - 1; p <= last; p += 2) {
    even = PetscMax(even, PetscAbsScalar(A->val[p]));
    odd  = PetscMax(odd, PetscAbsScalar(A->val[PetscMin(p + 1, last)]));
  }
  return PetscMax(even, odd);
}
