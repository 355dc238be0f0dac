/* The vertices of a discrete gradient with at most two entries in a row, and a search through them. All is
   collective. */
#pragma once

#include "parallel/neighborhood.h"

typedef struct {
  Csr          stars; /* this rank's rows of G^T */
  Halo         edges; /* of those */
  Neighborhood near;  /* numbers the vertices */
  /* The stars of this rank's vertices, and then of the ghosts beside them. An entry's column is the vertex at the other
     end of its edge, or -1; its value is that of G there. */
  Csr     links;
  PetscSF sf; /* to those ghosts */
} VertexGraph;

PetscErrorCode VertexGraphCreate(const DistCsr *G, PetscLayout vertices, VertexGraph *graph);
PetscErrorCode VertexGraphDestroy(VertexGraph *graph);

enum {
  URGENCIES = 16
};

/* Work that goes from a vertex to its neighbours. */
typedef struct {
  void (*visit)(void *context, PetscInt v, const PetscInt *visited);
  PetscErrorCode (*share)(void *context); /* brings the ghosts up to date */
  void                *context;
  const unsigned char *urgency; /* by vertex, below URGENCIES; may be NULL */
} Visitor;

/* Visits each owned vertex once, breadth first but the more urgent first, and after a neighbour unless it is a root. */
PetscErrorCode VertexGraphSearch(const VertexGraph *graph, const Visitor *visitor);

/* Row i in the numbering of a halo, whose ghosts' rows have been fetched. */
static inline SparseVector RowOfHalo(const Csr *own, const Csr *fetched, PetscInt i)
{
  return i < own->m ? CsrRow(own, i) : CsrRow(fetched, i - own->m);
}
