/* The residual of a linear system, with its componentwise backward error. All is collective. */
#pragma once

#include "verify/residual.h"

/* A is AIJ, and must not change until the residual is destroyed. */
PetscErrorCode ResidualCreate(Mat A, Residual *residual);
PetscErrorCode ResidualDestroy(Residual *residual);

/* r = b - A x, for b that may be NULL. The error is the least share by which each entry of A and b must change for x to
   be the solution, or PETSC_MAX_REAL if anything is not finite. */
PetscErrorCode ResidualOf(Residual *residual, const PetscScalar *b, const PetscScalar *x, PetscScalar *r,
                          PetscReal *error);

typedef struct {
  PetscReal size;       /* ||x||, in the maximum norm */
  PetscReal normwise;   /* the backward error if each row may change by a share of its norm */
  PetscReal unresolved; /* the same, of the rows alone whose componentwise error is above `rounding` */
  PetscReal sparse;     /* if only those rows may whose terms are lost in rounding; the rest componentwise */
  PetscReal load;       /* the largest share that b has in the terms of a row; or an ample one; 1 if b is zero */
} ResidualNorms;

/* Of the last residual, whose error is given. If that is within `rounding`, it stands for the backward errors that it
   bounds. */
PetscErrorCode ResidualMeasure(Residual *residual, const PetscScalar *b, const PetscScalar *x, const PetscScalar *r,
                               PetscReal error, PetscReal rounding, ResidualNorms *norms);
/* Sets it to zero in the rows whose componentwise error is below `rounding`. */
void ResidualDropRounding(const Residual *residual, PetscReal rounding, PetscScalar *r);

enum {
  RESIDUALS_AT_ONCE = 8
};

/* A column of a block, with what ResidualsOf() finds: the error of ResidualOf(), and of the norms `size` and `load`. */
typedef struct {
  const PetscScalar *b, *x;
  PetscScalar       *r;
  PetscReal          error;
  ResidualNorms      norms;
} ResidualColumn;

/* Up to RESIDUALS_AT_ONCE residuals in one pass over A. None becomes the last residual. */
PetscErrorCode ResidualsOf(Residual *residual, PetscInt count, ResidualColumn *columns);
