/* The undirected graph of a square matrix, and searches in it. */
#pragma once

#include "sparse/csr.h"

typedef struct {
  PetscInt  n;
  PetscInt *start, *neighbor; /* sorted lists, without the vertex itself */
  /* Vertices of dense rows or columns; their edges are left out, as they would make searches quadratic. */
  PetscInt  dense_rows, *dense_row;
  PetscReal symmetry; /* the share of the off-diagonal entries whose mirror image is stored too */
} Graph;

PetscBool PatternIsSymmetric(PetscInt n, const PetscInt *start, const PetscInt *neighbor);
/* The graph of P A + (P A)^T, where row k of P A is row rows[k] of A; NULL for the identity. Rows of A must be
   sorted. */
PetscErrorCode GraphCreate(const Csr *A, const PetscInt *rows, Graph *graph);
PetscErrorCode GraphDestroy(Graph *graph);
/* Reorders the `count` vertices breadth first from a far end of each component of their subgraph. `state` is 1 on them
   and 0 on all others, and is left 0. `level`, if not NULL, receives for each a level that rises along the new
   order. */
PetscErrorCode GraphSweep(const Graph *graph, PetscInt count, PetscInt *vertices, unsigned char *state,
                          PetscInt *level);
/* Orders the vertices by falling distance from those that are marked, which come last; those that they do not reach
   come first. */
PetscErrorCode GraphOrderTowards(const Graph *graph, const PetscInt *marked, PetscInt *order);
/* Splits the graph into `parts` of nearly equal weight by recursive bisection: part p is order[offset[p]] to
   order[offset[p + 1] - 1], ascending. */
PetscErrorCode GraphPartition(const Graph *graph, PetscInt parts, PetscInt *order, PetscInt *offset);
/* The entries below the diagonal of the Cholesky factor in the given order, and the sum of the squares of its column
   counts, which is the work of factoring. Counting stops once `limit` entries are passed. */
PetscErrorCode GraphCountFill(const Graph *graph, const PetscInt *order, PetscReal limit, PetscReal *entries,
                              PetscReal *work);
