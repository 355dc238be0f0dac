/* Checking a Krylov method's claim of convergence against b - A x. */
#pragma once

#include <petscksp.h>

/* The system as the method saw it: after any diagonal scaling, transposed if the solve is, and with b as PETSc has
   projected it. */
typedef struct {
  Mat       A;
  Vec       b;
  PC        pc;
  PetscBool transposed;
  PetscBool singular; /* the PC has replaced null pivots */
  PetscReal rtol, abstol;
  PetscReal initial;   /* the residual of the first guess, or 0 if that was zero */
  Vec       row_sizes; /* if the PC is that of an earlier matrix, as in lagged.h; else NULL */
} Claim;

/* Improves x if it must, within `most` iterations, which it adds to *iterations. Tells whether x is then wrong. */
PetscErrorCode ClaimCheck(const Claim *claim, Vec x, PetscInt most, PetscInt *iterations, PetscBool *wrong);
