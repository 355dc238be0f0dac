/* An undirected graph. */
#pragma once

#include "sparse/csr.h"

/* No vertex is its own neighbour. */
typedef struct {
  PetscInt       n, *start, *neighbor;
  PetscInt      *weight; /* the unknowns that a vertex stands for */
  unsigned char *waits;  /* it has no pivot until a neighbour has been eliminated */

  /* From GraphCreate() alone: */
  PetscInt  dense_rows, *dense_row; /* their edges are left out, as they would make searches quadratic */
  PetscReal symmetry;               /* the share of the off-diagonal entries whose mirror image is stored too */
} Graph;

/* Of a breadth-first search: its levels, the weight of the widest, and where that lies in the list. */
typedef struct {
  PetscInt levels, widest, first, end;
} LevelStructure;

/* A walk that jumps about in the graph fetches the lists of the vertices ahead of it early. `left` of them follow from
   `next` on. */
static ALWAYS_INLINE void PrefetchNeighbors(const Graph *graph, const PetscInt *next, ptrdiff_t left)
{
  const ptrdiff_t ahead = 6;

  if (left <= 2 * ahead) return;
  __builtin_prefetch(&graph->start[next[2 * ahead]]);
  __builtin_prefetch(&graph->neighbor[graph->start[next[ahead]]]);
  __builtin_prefetch(&graph->neighbor[graph->start[next[ahead] + 1]]);
}

/* Scrambles a vertex, so that sums over two different sets differ. */
static inline uint64_t Scrambled(PetscInt v)
{
  const uint64_t bits = ((uint64_t)v + 1) * 0x9E3779B97F4A7C15U;

  return (bits ^ (bits >> 31)) * 0xD1342543DE82EF95U;
}

/* If every edge has its reverse these terms cancel, and otherwise they do so once in 2^64 graphs. */
static inline uint64_t EdgeSignature(PetscInt from, PetscInt to)
{
  return Scrambled(from) * (Scrambled(to) >> 17) - Scrambled(to) * (Scrambled(from) >> 17);
}

PetscBool PatternIsSymmetric(PetscInt n, const PetscInt *start, const PetscInt *neighbor);
/* The graph of P A + (P A)^T, where row k of P A is row rows[k] of A; NULL for the identity. Rows of A must be sorted,
   and so are the lists. */
PetscErrorCode GraphCreate(const Csr *A, const PetscInt *rows, Graph *graph);
PetscErrorCode GraphDestroy(Graph *graph);
/* The graph on the first `count` of `vertices`. With a halo, their other neighbours follow them in `vertices` and in
   the result, joined to the first ones alone. `local` is -1 on every vertex, or below that on one that is to be
   ignored, and is left so. */
PetscErrorCode GraphExtract(const Graph *graph, PetscInt count, PetscInt *vertices, PetscBool halo, PetscInt *local,
                            Graph *part);
/* Lists, breadth first, what `root` reaches among the vertices in its state, raises their state by one, and counts
   them. `list` needs a spare place. `level`, if not NULL, goes on from that of the root. */
PetscInt GraphSearch(const Graph *graph, PetscInt root, unsigned char *restrict state, PetscInt *restrict list,
                     PetscInt *level, LevelStructure *shape);
/* Reorders the `count` vertices breadth first from a far end of each component of their subgraph. `state` is 1 on them
   and 0 on all others, and is left 0. `level`, if not NULL, receives for each a level that rises along the new
   order. */
PetscErrorCode GraphCuthillMcKee(const Graph *graph, PetscInt count, PetscInt *vertices, unsigned char *state,
                                 PetscInt *level);
/* Orders the vertices by falling distance from those that are marked, which come last; those that they do not reach
   come first. */
PetscErrorCode GraphOrderTowards(const Graph *graph, const PetscInt *marked, PetscInt *order);
/* Splits the graph into `parts` of nearly equal weight by recursive bisection: part p is order[offset[p]] to
   order[offset[p + 1] - 1], ascending. */
PetscErrorCode GraphPartition(const Graph *graph, PetscInt parts, PetscInt *order, PetscInt *offset);
