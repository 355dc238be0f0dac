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
/* Whether A is [B F; E 0], up to a permutation, with a symmetric pattern and a strong diagonal in B. A B that is little more than
   its diagonal does not count: the operator is then in E, as in optimal control, and a matching finds it. */
PetscErrorCode SurveyIsSaddlePoint(const Csr *A, const Survey *survey, const Graph *graph, PetscBool *saddle);
