/* Judging factors by their pivots and by one apply. */
#pragma once

#include "factors/operator.h"

/* Takes condest from x = M^-1 e, and fails if x is not finite. Returns whether it is so large that B x should be looked
   at. */
PetscBool DiagnosisTakeCondest(Diagnosis *diagnosis, PetscInt n, const PetscScalar *x);
/* B M^-1 e should be near e. Where it is so much larger that rounding errors swamp the residual, the set-up fails. */
void            DiagnosisTakeAmplification(Diagnosis *diagnosis, PetscInt n, const PetscScalar *Bx);
RobustPCVerdict DiagnosisVerdict(const Diagnosis *diagnosis, PetscInt *row);
/* Whether factors that were built on what an earlier set-up left are as sound as that one's. If not, the caller starts
   afresh. */
PetscBool DiagnosisServes(const Diagnosis *diagnosis, RobustPCVerdict earlier);
/* For a direct factorization, after those two. Without small pivots or large entries it is stable, and what it
   amplifies the matrix does too, as a triangle may whose unknowns grow from row to row. */
void DiagnosisExcuseGrowth(Diagnosis *diagnosis);
/* Whether incomplete factors of a matrix that is scaled to 1 want a larger diagonal, and not more fill. */
PetscBool IncompleteIsUnstable(const Diagnosis *diagnosis);
/* Adds condest to this rank's diagnosis, and fails it if the operator is unstable beyond use as a preconditioner for
   B. */
PetscErrorCode OperatorAssess(Operator *op, Mat B, Diagnosis *diagnosis);
