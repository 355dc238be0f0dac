/* Symmetric orderings of a matrix whose rows are already matched. */
#pragma once

#include "graph/graph.h"

/* The fill-reducing ordering that this PETSc has. */
#if defined(PETSC_HAVE_SUITESPARSE)
  #define ORDERING_FILL_REDUCING MATORDERINGAMD
#else
  #define ORDERING_FILL_REDUCING MATORDERINGND
#endif

/* The indices as an array, which the caller frees; an error unless they are a permutation of n. */
PetscErrorCode OrderFromIS(IS is, PetscInt n, PetscInt **order);
/* One of PETSc's orderings of the graph of A(rows, :), with its dense rows last. The caller frees *order. */
PetscErrorCode OrderGraph(const Csr *A, const PetscInt *rows, const Graph *graph, MatOrderingType type,
                          PetscInt **order);
