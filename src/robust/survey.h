/* The properties of a matrix from which robust makes its first choice. */
#pragma once

#include "sparse/graph.h"

typedef struct {
  PetscBool dominant;     /* every diagonal entry is about the sum of the rest of its row, or more */
  PetscBool diffusive;    /* and the rest has the opposite sign */
  PetscBool line_by_line; /* most unknowns are coupled to the one before, as on a grid in its natural order */
  PetscInt  zero_diagonals;
} Survey;

/* One pass over A. */
Survey SurveyEntries(const Csr *A);
/* Whether the graph of A is a mesh so thick, as in three dimensions, that complete factors cost far more than incomplete ones. */
PetscErrorCode SurveyIsThickMesh(const Csr *A, PetscBool *thick);
