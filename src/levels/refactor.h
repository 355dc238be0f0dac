/* Refactorization. */
#pragma once

#include "factors/method.h"

/* The end of step i of an LU by rows, when L and U hold row i and U is not yet divided by the pivot, which lies in
   column `diagonal` of B. Modified ILU moves the pivot so that L U acts on the constant vector as B does; row_sums[k]
   keeps what row k of U makes of that vector. A row of the Schur complement has no pivot, and stays as it is. Returns
   false after a breakdown. */
static inline PetscBool FinishRow(const Csr *B, PetscInt i, PetscInt diagonal, const Controls *controls,
                                  PetscReal relaxation, const Csr *L, Csr *U, PetscScalar *row_sums, PetscScalar *pivot,
                                  Diagnosis *diagnosis)
{
  const PetscScalar upper = relaxation > 0.0 ? RowTimesConstant(U, i, controls) : 0.0;

  if (relaxation > 0.0) {
    PetscScalar rest = RowTimesConstant(B, i, controls) - upper;

    for (PetscInt p = L->start[i]; p < L->start[i + 1]; p++) rest -= L->val[p] * row_sums[L->col[p]];
    *pivot = RelaxPivot(*pivot, rest / ConstantAt(controls, diagonal), relaxation);
  }
  if (i >= B->m - controls->kept) return PETSC_TRUE;
  if (!GuardPivot(&controls->guard, CsrRowSize(B, i), i, pivot, diagnosis)) return PETSC_FALSE;
  if (relaxation > 0.0) row_sums[i] = upper + *pivot * ConstantAt(controls, diagonal);
  const PetscScalar inverse = 1.0 / *pivot;
  for (PetscInt p = U->start[i]; p < U->start[i + 1]; p++) U->val[p] *= inverse;
  return PETSC_TRUE;
}

/* In a partial LU by rows, the last `kept` rows of U and pivots hold the Schur complement, off its diagonal and on it.
   This moves them to S. */
PetscErrorCode TakeSchurComplement(PetscInt kept, Csr *U, const PetscScalar *pivots, Csr *S);
/* Incomplete LU on the pattern of L and U, which it takes over, with `relaxation` as in modified ILU. Only the rows of
   L need be sorted. With `symmetric`, L is not kept. */
PetscErrorCode FactorOnPattern(const Csr *B, const Controls *controls, PetscReal relaxation, Csr *L, Csr *U,
                               PetscBool symmetric, Factors **factors, Diagnosis *diagnosis);
/* The same on the pattern of *factors, which it replaces. It declines, leaving NULL, if the factors were symmetric and
   B is not. */
PetscErrorCode RefactorLdu(const Csr *B, const Controls *controls, PetscReal relaxation, Factors **factors,
                           Diagnosis *diagnosis);
