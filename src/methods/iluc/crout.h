/* Incomplete LU in Crout's order, with inverse-based dropping (Saad 10.4), and with deferral of the rows that would spoil it. */
#pragma once

#include "levels/triangles.h"

typedef struct {
  RobustPCDropping dropping;
  PetscReal        relaxation; /* as in modified ILU */

  /* A row and its column are deferred if the pivot is below `pivot_threshold` times their largest entry, or if an estimate of
     ||L^-1|| or ||U^-1|| would pass `growth_bound`. 0 turns either off. */
  PetscReal pivot_threshold, growth_bound;
  PetscInt  frozen; /* the last so many are deferred in any case */
  PetscReal budget; /* the most entries that the triangles may hold; 0 for no limit */
} CroutParameters;

/* Adds to the triangles the steps that eliminate B, whose rows need not be sorted, as far as it is not deferred. It lists in `deferred`
   the S->m rows that are, and S is their Schur complement, with sorted rows; both may be NULL if nothing can be deferred. If the triangles
   are symmetric, B must be, and S is. The diagnosis names steps. */
PetscErrorCode CroutEliminate(const Csr *B, const Controls *controls, const CroutParameters *parameters, Triangles *t, PetscInt *deferred, Csr *S,
                              Diagnosis *diagnosis);

/* PCILUC: the same without deferral. */
FactorFn   IlucFactor;
RefactorFn IlucRefactor;
