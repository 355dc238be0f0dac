/* The graph of a matrix in which unknowns whose rows have one pattern, as those of a mesh node do, are a single vertex. */
#pragma once

#include "sparse/csr.h"

/* Undirected, with unsorted lists and no loops. */
typedef struct {
  PetscInt       n, *start, *neighbor;
  PetscInt      *weight; /* the unknowns that a vertex stands for */
  unsigned char *waits;  /* it has no pivot until a neighbour has been eliminated */
} WeightedGraph;

/* Vertex v stands for the unknowns member[first[v]] to member[first[v + 1] - 1]. */
typedef struct {
  WeightedGraph graph;
  PetscInt     *first, *member;
} Quotient;

/* Unknown k is column k of A, with row rows[k]. Each array may be NULL. */
typedef struct {
  const PetscInt      *rows;
  const unsigned char *left_out;
  const unsigned char *weak;    /* its diagonal entry is no pivot */
  const PetscInt      *partner; /* an unknown that it should share a vertex with, or -1 */
  PetscBool            merge;   /* without it, each unknown is a vertex */
} Unknowns;

/* Rows of A must be sorted. */
PetscErrorCode QuotientCreate(const Csr *A, const Unknowns *unknowns, Quotient *quotient);
PetscErrorCode QuotientDestroy(Quotient *quotient);

/* The graph on the first `count` of `vertices`. With a halo, their other neighbours follow them in `vertices` and in the result, joined to
   the first ones alone. `local` is -1 on every vertex, or below that on one that is to be ignored, and is left so. */
PetscErrorCode WeightedGraphExtract(const WeightedGraph *graph, PetscInt count, PetscInt *vertices, PetscBool halo, PetscInt *local, WeightedGraph *part);
PetscErrorCode WeightedGraphDestroy(WeightedGraph *graph);
