/* Multifrontal factors as a solver holds them: the fronts within their border. */
#pragma once

#include "methods/frontal/analysis.h"
#include "methods/frontal/team_border.h"
#include "methods/frontal/columns.h"

/* Past any of these a factorization is given up. */
typedef struct {
  PetscReal entries, bytes; /* on all ranks */
  PetscInt  cancelled;      /* pivots that are lost to rounding */
} FrontalLimits;

/* What one factorization is to be, beyond the controls. */
typedef struct {
  const Analysis  *analysis;
  const Transform *transform;
  FrontalLimits    limits;
  int              threads;
} FrontalOrder;

typedef struct {
  Analysis   analysis;
  Border     border; /* in a team, only the counts of all ranks */
  TeamBorder team_border;
  /* Whether a singleton has an entry beside its pivot; and whether all those are real. */
  PetscBool           coupled, real_border;
  Fronts              fronts;
  Columns             columns; /* if it has values, the fronts have none */
  const FrontKernels *kernels;
  PetscReal           droptol;
  PetscReal           own_entries; /* those of the fronts that this rank holds */
  PetscBool           absolute;    /* |D| stands for D, which makes symmetric factors positive definite */
  PetscBool           exact;       /* nothing was compressed or shifted, and rounding is known not to matter */
  /* The null pivots, and those of them that are exactly zero. In single precision rounding may have made them. */
  PetscInt     zeros, exact_zeros;
  PetscBool    keeps_null_pivots;
  PetscBool    outdated; /* it has failed because the analysis does not fit these values */
  PetscScalar *work;
  PetscInt     work_columns;
} FrontalFactors;

/* As a FactorFn, but it is given A itself, and always leaves factors, whose tally tells how far it came. */
PetscErrorCode FrontalFactor(const Csr *A, const Controls *controls, const FrontalOrder *order, Factors **factors,
                             Diagnosis *diagnosis);
/* NULL if the factors are of another kind, or are NULL. */
FrontalFactors           *FrontalOf(const Factors *factors);
static inline DiagonalUse FrontalDiagonalUse(const FrontalFactors *f, ApplyMode mode)
{
  const DiagonalUse use = mode == APPLY_LEFT ? DIAGONAL_LEFT : mode == APPLY_RIGHT ? DIAGONAL_RIGHT : DIAGONAL_WHOLE;

  return f->absolute ? use | DIAGONAL_ABSOLUTE : use;
}

/* The part of a solve that is in the fronts, on `count` interleaved vectors of their slots. */
PetscErrorCode FrontalSweep(const FrontalFactors *f, ApplyMode mode, PetscInt count, PetscScalar *slots);
/* team_solve.c: a whole solve, on this rank's rows; and the numbers that it needs in f->work, after those of a
   sweep. */
PetscErrorCode TeamSolve(FrontalFactors *f, ApplyMode mode, PetscInt count, PetscScalar *X);
size_t         TeamSolveWork(const FrontalFactors *f, PetscInt count);
/* Moves factors that are stored by columns into fronts, for those who read these. */
PetscErrorCode FrontalEnsureFronts(FrontalFactors *f);
/* Lets |D| stand for D, or no longer, if the factors are real symmetric or Hermitian. */
void FrontalUseAbsolute(Factors *factors, PetscBool absolute);
/* At first each null pivot is replaced by the size of its row, which solves consistent systems and suits a
   preconditioner. With `keep`, those of the fronts in double precision are as small as rounding left them: the factors
   are then those of a matrix within rounding of A, as inverse iteration needs. */
void FrontalKeepNullPivots(Factors *factors, PetscBool keep);
/* The negative, zero and positive eigenvalues of A; false unless it is symmetric or Hermitian as it stands, and the
   factors are exact. */
PetscBool FrontalInertia(const FrontalFactors *factors, PetscInt inertia[3]);
