/* The tree of fronts. A front is a dense matrix: some unknowns that are eliminated together, and the later ones that
   they are coupled to. */
#pragma once

#include "graph/etree.h"
#include "methods/frontal/kept.h"

/* Unknowns go by their slots, their places in the order of elimination. */
typedef struct {
  PetscInt   first, pivots; /* its own slots */
  PetscInt   below;         /* the number of later slots, which are rows[offset] on, ascending */
  PetscInt   descendants;   /* they are the fronts just before it */
  PetscInt64 offset;
} Front;

/* For one triangle, without delayed pivots or compression. */
typedef struct {
  PetscReal work;    /* operations */
  PetscReal entries; /* below the diagonal */
  /* The most entries, at one time, in the strip at work and in those that wait for their parents. */
  PetscReal stack;
  PetscReal fronts, compressible; /* their number; and the entries of the large ones */
} FrontCost;

typedef struct TreeShare TreeShare;

typedef struct {
  PetscInt  n, count; /* slots and fronts */
  Front    *front;    /* children before parents */
  PetscInt *rows;
  PetscInt *seam; /* by slot, how far it lies in the graph from the one before; may be NULL if no front is large */
  FrontCost cost;
  Kept      kept;
  PetscInt  references;
  /* If not NULL, this is a rank's share of a team's tree, and only the cost is that of the whole. */
  TreeShare *share;
  PetscErrorCode (*destroy_share)(TreeShare **);
} FrontTree;

/* The widest strip of columns in which a front is worked on. Wider ones suit the BLAS, and narrower ones the search for
   pivots. */
static const PetscInt dense_strip = 192;

/* Whether a front may be compressed. The tiles of a smaller one would be too small to have a low rank. */
static inline PetscBool FrontIsLarge(PetscInt pivots, PetscInt below)
{
  const PetscInt fewest_pivots = 64, fewest_rows = 600;

  return Truth(pivots >= fewest_pivots && pivots + below >= fewest_rows);
}

/* `vertices` is an order of the compressed graph, and is overwritten. order[s] becomes the unknown in slot s. The
   unknowns of a halo are in no front; they get the slots from tree->n on, with seams. */
PetscErrorCode FrontTreeCreate(const CompressedGraph *compressed, const Parts *parts, PetscInt *vertices,
                               PetscInt *order, FrontTree **tree);
/* From the sizes of the fronts. */
FrontCost FrontTreeCost(const FrontTree *tree);
/* Gives up one reference. */
PetscErrorCode FrontTreeDestroy(FrontTree **tree);

/* The children of front f, from the last to the first; with f = tree->count, the roots. */
#define FOR_CHILDREN(tree, f, child) \
  for (PetscInt child = (f)-1, eldest = (f) < (tree)->count ? (f) - (tree)->front[f].descendants : 0; child >= eldest; \
       child -= (tree)->front[child].descendants + 1)
