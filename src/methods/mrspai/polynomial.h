/* Minimal residual steps on a whole approximate inverse that are not multiplied out. */
#pragma once

#include "factors/operator.h"
#include "methods/mrspai/stored.h"

/* A root that is not real stands, if scalars are, for its conjugate too. */
typedef struct {
  PetscReal real, imaginary;
} Root;

/* A zeroed struct takes no steps, and may be destroyed. */
typedef struct {
  Operator     M;
  StoredMatrix B;
  PetscInt     count, degree; /* of the list of roots, and of the polynomial */
  Root        *roots;
  Vec          r, z, t;
} Polynomial;

/* All are collective. This one fits at most `degree` steps to M, whose data it borrows, and keeps a copy of B.
   `origins` has the user's numbers of this rank's unknowns, or is NULL. */
PetscErrorCode PolynomialCreate(Mat B, Operator M, PetscInt degree, const PetscInt *origins,
                                RobustPCPrecision precision, PetscInt threads, Polynomial *p);
PetscErrorCode PolynomialDestroy(Polynomial *p);
/* x = M p(B M) b, or its transpose times b. */
PetscErrorCode PolynomialApply(Polynomial *p, ApplyMode mode, Vec b, Vec x);
