/* What a rank of a team has of the tree: its own subtrees; the fronts above them, or above any that it shares; and of
   the other children of those fronts, only the rows below. Its fronts and slots are numbered from 0, in their global
   order. An unknown is named by its global row. */
#pragma once

#include "graph/dist_graph.h"
#include "methods/frontal/mapping.h"

/* The slots of the singletons. */
enum {
  SLOT_LEADING  = -1,
  SLOT_TRAILING = -2
};

/* A front in the whole tree. */
typedef struct {
  PetscInt number, first, descendants;
} GlobalFront;

/* Stretch k has the global slots from first[k] on. */
typedef struct {
  PetscInt count, *first;
} Stretches;

struct TreeShare {
  Mapping      mapping;
  GlobalFront *global; /* by front */
  PetscInt     slots;  /* of the whole tree */
  PetscInt    *name;   /* by slot */
  PetscInt    *slot;   /* by this rank's row, a global one */
  /* The stretches that this rank has, each with its first slot here; and those of all ranks, with their groups. */
  Stretches  held, all;
  PetscInt  *local;
  RankRange *group;
  PetscSF    own;     /* from the rows to the slots of the fronts whose master this rank is */
  PetscSF    pairing; /* from the rows to this rank's columns that they are matched to; NULL without a matching */
};

/* Collective. Orders the graph and builds the tree. `slot` has one for each of this rank's rows, of which it takes the
   singletons'. */
PetscErrorCode FrontTreeCreateInTeam(const DistGraph *graph, const CompressedGraph *measures, int threads,
                                     const PetscInt *slot, FrontTree **tree, PetscBool *dissected);

/* deal_tree.c: the second half of that. Each rank has two pieces of the tree, with global slots in their fronts and
   rows; tree->n counts a piece's own. */
typedef struct {
  FrontTree *tree;
  PetscInt   first, from; /* its first slot, and that of all the pieces below it */
} TreePiece;

/* The tree has a share with the slots of this rank's rows, and gets all the rest. */
PetscErrorCode DealTree(const Workforce *workforce, const TreePiece piece[2], FrontTree *tree);

/* The stretch that has a slot. */
static inline PetscInt StretchOf(const Stretches *stretches, PetscInt slot)
{
  PetscInt low = 0;

  for (PetscInt count = stretches->count; count > 1; count -= count / 2)
    low += stretches->first[low + count / 2] <= slot ? count / 2 : 0;
  return low;
}

/* Turns global slots, all of which this rank has, into its own. */
static inline void TreeShareLocalize(const TreeShare *share, PetscInt64 count, PetscInt *slots)
{
  const PetscInt *first = share->held.first;

  for (PetscInt64 p = 0, k = 0; p < count; p++) {
    if (slots[p] < first[k] || slots[p] >= first[k + 1]) k = StretchOf(&share->held, slots[p]);
    slots[p] += share->local[k] - first[k];
  }
}
