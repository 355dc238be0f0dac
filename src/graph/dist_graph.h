/* The compressed graph of a team's matrix, of which each rank holds the vertices of its own rows. */
#pragma once

#include "graph/compressed.h"
#include "parallel/mail.h"

typedef struct {
  const Team *team;
  PetscLayout layout; /* of the vertices */
  Graph       graph;  /* this rank's; a neighbour from graph.n on is a ghost */
  PetscInt    ghosts, *ghost;
  PetscSF     sf;       /* from their owners to the ghosts */
  PetscInt    unknowns; /* of all ranks */
  PetscReal   dense;    /* a vertex with more edges is a dense row */
  /* By this rank's row: its global vertex, or -1 if it is left out; and its place among the unknowns of that. */
  PetscInt *vertex, *offset;
} DistGraph;

/* Collective. As CompressedGraphCreate(), but that an unknown goes by its row, with the column that `pairing` gives it,
   if that is not NULL; and partners are global rows. Indistinguishable vertices are merged if they share a rank.
   `measures` gets the edges. */
PetscErrorCode DistGraphCreate(const Csr *A, const Unknowns *unknowns, PetscSF pairing, DistGraph *graph,
                               CompressedGraph *measures);
PetscErrorCode DistGraphDestroy(DistGraph *graph);

/* Gives the ghosts in an array the values that their owners have. */
static inline PetscErrorCode DistGraphShare(const DistGraph *g, PetscInt *array)
{
  return ForestBroadcast(g->sf, MPIU_INT, array, array + g->graph.n);
}

static inline PetscInt GlobalVertex(const DistGraph *g, PetscInt v)
{
  return v < g->graph.n ? g->layout->rstart + v : g->ghost[v - g->graph.n];
}

static inline PetscBool VertexIsDense(const DistGraph *g, PetscInt v)
{
  return Truth((PetscReal)(g->graph.start[v + 1] - g->graph.start[v]) > g->dense);
}
