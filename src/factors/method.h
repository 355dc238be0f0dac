/* What every sequential method is given, and how it deals with a pivot that is too small. */
#pragma once

#include "factors/factors.h"
#include "sparse/csr.h"

/* Sizes are relative to the row's. */
typedef struct {
  PetscReal zero_pivot; /* a pivot no larger counts as zero */
  /* What then: none fails, inblocks replaces it, the others factor a shifted matrix. */
  MatFactorShiftType shift_type;
  PetscReal          shift_amount;   /* the replacement, or the first shift */
  PetscReal          diagonal_shift; /* added to every diagonal entry beforehand, away from zero */
  PetscReal threshold; /* if not 0, the share of its column that a pivot of a front must be, whatever that costs */
} PivotGuard;

typedef struct {
  PetscReal         droptol;
  PetscInt          lfil; /* -1 for no limit */
  RobustPCPrecision precision;
  PivotGuard        guard;
  PetscInt          threads; /* 0 stands for 1 */
  /* Factor by supernodes, where the method can; and find the order with them. */
  PetscBool supernodes, reorder;
  /* Filled in for each matrix: */
  PetscBool symmetric; /* the method asked to be told, and B = B^T exactly */
  /* The user's vector of ones, in the scaling of B's columns; NULL if that is all ones. */
  const PetscReal *constant;
  /* By column, a label that the columns of one of the user's blocks share; NULL if there are none. */
  const PetscInt *block;
  /* The method is to leave a Schur complement: of the last `kept` unknowns, and of any that it defers. */
  PetscBool partial;
  PetscInt  kept;
} Controls;

/* Factors B, whose rows are sorted and finite but need not hold a diagonal. After a breakdown it enters the failure in
   the diagnosis and may leave *factors NULL. The caller adds condest. */
typedef PetscErrorCode FactorFn(const Csr *B, const Controls *controls, const void *parameters, Factors **factors,
                                Diagnosis *diagnosis);
/* The same for new values, keeping what it can of *factors, which it replaces. B is already in their pivot order. It
   may decline, by destroying them. */
typedef FactorFn RefactorFn;

/* z / |z|, and 1 for 0. */
static inline PetscScalar Sign(PetscScalar z)
{
  return z == 0.0 ? 1.0 : z / PetscAbsScalar(z);
}

/* Makes *pivot fit to divide by, or enters a failure and returns false. `size` is that of the row, as from
   CsrRowSize(). */
static inline PetscBool GuardPivot(const PivotGuard *guard, PetscReal size, PetscInt row, PetscScalar *pivot,
                                   Diagnosis *diagnosis)
{
  const PetscReal magnitude = PetscAbsScalar(*pivot), least = PetscMax(guard->zero_pivot * size, LEAST_DIVISOR);

  if (PetscUnlikely(!isfinite(magnitude))) {
    DiagnosisFail(diagnosis, FAILURE_UNSTABLE, row);
    return PETSC_FALSE;
  }
  if (PetscLikely((guard->shift_type == MAT_SHIFT_POSITIVE_DEFINITE ? PetscRealPart(*pivot) : magnitude) > least))
    return PETSC_TRUE;
  if (guard->shift_type != MAT_SHIFT_INBLOCKS) {
    DiagnosisFail(diagnosis, FAILURE_ZERO_PIVOT, row);
    return PETSC_FALSE;
  }
  *pivot = Sign(*pivot) * PetscMax(least, guard->shift_amount * size);
  if (!diagnosis->replaced_pivots++) diagnosis->replaced_row = row;
  return PETSC_TRUE;
}

/* Modified ILU. Given the pivot that makes row i of the factors act on the constant vector as B does, moves the plain
   pivot towards it. */
static inline PetscScalar RelaxPivot(PetscScalar plain, PetscScalar modified, PetscReal relaxation)
{
  return plain + relaxation * (modified - plain);
}

static inline PetscReal ConstantAt(const Controls *controls, PetscInt j)
{
  return controls->constant ? controls->constant[j] : 1.0;
}

/* Row i of A times the constant vector. */
static inline PetscScalar RowTimesConstant(const Csr *A, PetscInt i, const Controls *controls)
{
  PetscScalar sum = 0.0;

  for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) sum += A->val[p] * ConstantAt(controls, A->col[p]);
  return sum;
}
