/* Symmetric orderings of a matrix whose rows are already matched. */
#pragma once

#include "prepare/transform.h"
#include "sparse/graph.h"

/* The fill-reducing ordering that this PETSc has. */
#if defined(PETSC_HAVE_SUITESPARSE)
  #define ORDERING_FILL_REDUCING MATORDERINGAMD
#else
  #define ORDERING_FILL_REDUCING MATORDERINGND
#endif

/* Orders the matrix that the transform makes of A as the preparation says, and adds that to the transform. */
PetscErrorCode TransformOrder(const Csr *A, const Preparation *preparation, Transform *transform);
/* One of PETSc's orderings of the graph of A(rows, :), with its hubs last. The caller frees *order. */
PetscErrorCode OrderGraph(const Csr *A, const PetscInt *rows, const Graph *graph, MatOrderingType type, PetscInt **order);
