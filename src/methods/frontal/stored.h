/* Multifrontal factors as a solver holds them: the fronts within their border. */
#pragma once

#include "methods/frontal/frontal_factors.h"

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

/* As a FactorFn, but it is given A itself, and always leaves factors, whose tally tells how far it came. */
PetscErrorCode FrontalFactor(const Csr *A, const Controls *controls, const FrontalOrder *order, Factors **factors,
                             Diagnosis *diagnosis);
/* NULL if the factors are of another kind, or are NULL. */
FrontalFactors *FrontalOf(const Factors *factors);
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
