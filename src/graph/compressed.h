/* The graph of a matrix in which unknowns whose rows have one pattern, as those of a mesh node do, are a single
   vertex. */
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
  /* The vertices in the reverse order of a breadth-first search from a far end, and then the dense rows. */
  PetscInt *sweep;
  PetscInt  dense_rows; /* vertices so full of edges that they would hide the shape of the rest */
  /* The weight of that search's widest level, which is a separator; 0 if the graph is no mesh. */
  PetscReal width;
  PetscReal separator; /* an estimate of the least one, mostly within a factor 2 */
} CompressedGraph;

/* Unknown k is column k of A, with row rows[k]. Each array may be NULL. */
typedef struct {
  const PetscInt      *rows;
  const unsigned char *left_out;
  const unsigned char *weak;    /* its diagonal entry is no pivot */
  const PetscInt      *partner; /* an unknown that it should share a vertex with, or -1 */
  PetscBool            merge;   /* without it, each unknown is a vertex */
  int                  threads; /* that seek the indistinguishable vertices; 0 stands for 1 */
} Unknowns;

/* A walk that jumps about in the graph fetches the lists of the vertices ahead of it early. `left` of them follow from
   `next` on. */
static ALWAYS_INLINE void PrefetchNeighbors(const WeightedGraph *graph, const PetscInt *next, ptrdiff_t left)
{
  const ptrdiff_t ahead = 6;

  if (left <= 2 * ahead) return;
  __builtin_prefetch(&graph->start[next[2 * ahead]]);
  __builtin_prefetch(&graph->neighbor[graph->start[next[ahead]]]);
  __builtin_prefetch(&graph->neighbor[graph->start[next[ahead] + 1]]);
}

/* Whether so many levels are enough for a mesh. Networks have few, and often little fill however wide they are. */
static inline PetscBool CompressedGraphIsMesh(PetscReal vertices, PetscReal levels)
{
  return Truth(PetscPowRealInt(2.5 * levels, 3) >= vertices);
}

/* From a level and its part that touches the next. A level much thicker than that surface is rough, and a smooth cut is
   smaller still. One that holds much of the graph says nothing, and gives 0. */
static inline PetscReal CompressedGraphSeparator(PetscReal unknowns, PetscReal width, PetscReal surface)
{
  return width > 0.0 && width <= unknowns / 8.0 ? surface * PetscPowReal(surface / width, 2.0 / 3.0) : 0.0;
}

/* Rows of A must be sorted. */
PetscErrorCode CompressedGraphCreate(const Csr *A, const Unknowns *unknowns, CompressedGraph *compressed);
PetscErrorCode CompressedGraphDestroy(CompressedGraph *compressed);
/* The unknowns in the order of the sweep. */
void CompressedGraphListSweep(const CompressedGraph *compressed, PetscInt *unknowns);

/* The graph on the first `count` of `vertices`. With a halo, their other neighbours follow them in `vertices` and in
   the result, joined to the first ones alone. `local` is -1 on every vertex, or below that on one that is to be
   ignored, and is left so. */
PetscErrorCode WeightedGraphExtract(const WeightedGraph *graph, PetscInt count, PetscInt *vertices, PetscBool halo,
                                    PetscInt *local, WeightedGraph *part);
PetscErrorCode WeightedGraphDestroy(WeightedGraph *graph);
