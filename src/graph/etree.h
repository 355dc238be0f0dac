/* Symbolic factorization. */
#pragma once

#include "graph/compressed.h"

/* A graph that is cut into a part for each thread. Edges lead from a part only to the separators, which come later in
   the order. */
typedef struct {
  int       threads;
  PetscInt *worker;  /* by vertex, its thread plus 1, and 0 in the separators; NULL if there are no parts */
  PetscBool shallow; /* a dissection is to go no further than these parts */
} Parts;

/* All by place in the order, in which each subtree is a range that ends with its root. */
typedef struct {
  PetscInt *parent; /* -1 at a root */
  PetscInt *below;  /* the weight of the later vertices in its column */
  PetscInt *place;  /* by vertex */
  PetscReal work;   /* the sum of the squares of the column counts: the operations of an L D L^T */
} EliminationTree;

/* Replaces `order` by a postorder with the same fill. The parts change only who does the work. */
PetscErrorCode EliminationTreeCreate(const Graph *graph, const Parts *parts, PetscInt *order, EliminationTree *tree);
PetscErrorCode EliminationTreeDestroy(EliminationTree *tree);
/* The entries below the diagonal of the Cholesky factor, for a graph from GraphCreate(). It changes `order`
   likewise. */
PetscErrorCode GraphCountFill(const Graph *graph, PetscInt *order, PetscReal *entries);

/* The sum of the squares of the counts of `pivots` columns that form a dense block with `below` further rows. */
static inline PetscReal BlockWork(PetscReal pivots, PetscReal below)
{
  return pivots * (below * (below + pivots) + pivots * pivots / 3.0);
}
