/* What multifrontal factors hold. */
#pragma once

#include "methods/frontal/analysis.h"
#include "methods/frontal/columns.h"
#include "methods/frontal/team_border.h"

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

static inline DiagonalUse FrontalDiagonalUse(const FrontalFactors *f, ApplyMode mode)
{
  const DiagonalUse use = mode == APPLY_LEFT ? DIAGONAL_LEFT : mode == APPLY_RIGHT ? DIAGONAL_RIGHT : DIAGONAL_WHOLE;

  return f->absolute ? use | DIAGONAL_ABSOLUTE : use;
}

/* The part of a solve that is in the fronts, on `count` interleaved vectors of their slots. */
PetscErrorCode FrontalSweep(const FrontalFactors *f, ApplyMode mode, PetscInt count, PetscScalar *slots);
