/* The compressed graph of a matrix. */
#pragma once

#include "graph/graph.h"

/* Vertex v stands for the unknowns member[first[v]] to member[first[v + 1] - 1]. */
typedef struct {
  Graph     graph;
  PetscInt *first, *member;
  /* The vertices in reverse Cuthill-McKee order, from a breadth-first search, and then the dense rows. */
  PetscInt *rcm;
  PetscInt  dense_rows; /* vertices so full of edges that they would hide the shape of the rest */
  /* The weight of that search's widest level, which is a separator; 0 if the graph is no mesh. */
  PetscReal width;
  PetscReal separator; /* an estimate of the least one, mostly within a factor 2 */
  PetscReal edges;
  /* So many vertices at the end belong to separators, which are eliminated elsewhere and later. Each is a neighbour of
     the next. */
  PetscInt halo;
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
/* The last step of that: finds the order, the dense rows and the measures. */
PetscErrorCode CompressedGraphMeasure(CompressedGraph *q);
/* Takes the measures of a component with these levels, whose widest has this surface, in a graph of so many vertices
   and unknowns. */
void CompressedGraphTakeWidth(CompressedGraph *q, PetscInt vertices, PetscInt unknowns, PetscInt width,
                              PetscInt surface);
/* The unknowns in reverse Cuthill-McKee order. */
void CompressedGraphListRcm(const CompressedGraph *compressed, PetscInt *unknowns);
