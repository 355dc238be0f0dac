/* Factors without fronts, for new values of a very sparse matrix. */
#pragma once

#include "methods/frontal/fronts.h"

/* D, and then L and without symmetry U^T on the pattern that the tree keeps. `values` is NULL if there are none. */
typedef struct {
  const ColumnPattern *pattern;
  PetscScalar         *values;
} Columns;

/* Leaves no values if the matrix is not sparse enough, or needs pivoting. Otherwise fills the tally and the
   diagnosis. */
PetscErrorCode ColumnsFactor(const FrontInput *input, Fronts *fronts, Columns *columns, Diagnosis *diagnosis);
/* As the sweep of FrontKernels. */
void ColumnsSweep(const Columns *columns, const FrontSweep *sweep);
/* Moves the values into fronts in double precision, with a panel each. */
PetscErrorCode ColumnsToFronts(Columns *columns, Fronts *fronts);
