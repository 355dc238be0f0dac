/* The dense last level of a multilevel factorization. */
#pragma once

#include "levels/triangles.h"

/* Adds to the triangles the steps of a dense LU of S with pivoting, which reveals its rank: once nothing larger than a zero pivot is left,
   the remaining pivots are replaced, and a consistent system is still solved. The diagnosis names steps. */
PetscErrorCode TailEliminate(const Csr *S, const PivotGuard *guard, Triangles *t, Diagnosis *diagnosis);
