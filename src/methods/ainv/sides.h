/* What the ways to find W and Z share. */
#pragma once

#include "factors/method.h"
#include "methods/mr.h"

typedef struct {
  RobustPCAINVMethod        method;
  RobustPCAINVStabilization stabilization;
  PetscBool                 block_triangular, nodes, published;
  PetscInt                  steps, sweeps, pattern_power, attempts;
} AinvParameters;

/* W is to B^T what Z is to B, so each is a side of the same problem. */
typedef struct {
  const Csr *rows, *columns; /* of B for Z, of B^T for W; sorted */
  Csr        factor;         /* row j is column j of the factor, without its diagonal */
} AinvSide;

typedef struct {
  const Controls       *controls;
  const AinvParameters *parameters;
  PetscInt              n, sides; /* one side if B is symmetric */
  AinvSide              side[2];  /* Z, then W */
  PetscBool             stabilized;
  /* Thread t has the columns part[t] to part[t + 1] - 1, which meet no other thread's; 0 threads if there are no such
   parts. */
  int          threads;
  PetscInt    *part;
  PetscScalar *pivot;
  /* Marks the dense rows and columns of B if fill is limited, to be kept out of the others' work. */
  unsigned char *dense;
  Diagnosis     *diagnosis;
} Ainv;

/* Each fills in the factors and the pivots, or enters a failure. */
PetscErrorCode AinvBiconjugate(Ainv *ainv);
PetscErrorCode AinvSolveByColumns(Ainv *ainv);

/* x = column j of a factor, with its diagonal. */
static inline void AinvLoadColumn(const Csr *factor, PetscInt j, Accumulator *x)
{
  AccumulatorClear(x);
  AccumulatorAdd(x, j, 1.0);
  AccumulatorAddRow(x, 1.0, factor, j);
}

enum {
  SEARCH_RATIO = 64 /* about what a binary search costs, in entries of a plain product */
};

/* Row i of A times x. A row SEARCH_RATIO times longer than x must be sorted, and is searched. */
static inline PetscScalar RowTimes(const Csr *A, PetscInt i, const Accumulator *x)
{
  const SparseVector row = CsrRow(A, i);
  PetscScalar        sum = 0.0;

  if (PetscLikely(row.count / SEARCH_RATIO <= x->count)) {
    for (PetscInt p = 0; p < row.count; p++) sum += row.value[p] * x->value[row.index[p]];
    return sum;
  }
  for (PetscInt q = 0; q < x->count; q++) {
    PetscInt p;

    if (!PetscFindInt(x->index[q], row.count, row.index, &p) && p >= 0) sum += row.value[p] * x->value[x->index[q]];
  }
  return sum;
}

/* z^H B z. Without dropping it equals the pivot, and whatever is dropped it cannot vanish if B is positive definite,
   symmetric or not. */
static inline PetscScalar Energy(const Csr *B, const Accumulator *z)
{
  PetscScalar sum = 0.0;

  for (PetscInt p = 0; p < z->count; p++) sum += PetscConj(z->value[z->index[p]]) * RowTimes(B, z->index[p], z);
  return sum;
}
