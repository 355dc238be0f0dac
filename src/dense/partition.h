/* Splitting the unknowns of a square matrix into blocks. */
#pragma once

#include "sparse/csr.h"

/* Block b is the unknowns order[offset[b]] to order[offset[b + 1] - 1]. No block is empty. */
typedef struct {
  PetscInt    count, *offset;
  PetscInt   *order; /* NULL for the identity */
  PetscInt    smallest, largest;
  const char *origin; /* for the view */
  PetscBool   reordered;
} Partition;

/* Unknowns with equal labels form a block; blocks come in the order of their first unknowns. */
PetscErrorCode PartitionFromLabels(PetscInt n, const PetscInt *labels, Partition *partition);
/* Coupled unknowns whose rows have the same pattern form a block, as the unknowns of a mesh node do. A may be the rows
   from `first` of a larger matrix. */
PetscErrorCode PartitionFromPattern(const Csr *A, PetscInt first, Partition *partition);
/* The level sets of a breadth-first search, in which A is block tridiagonal. Dense rows and columns follow, one to a
   block. */
PetscErrorCode PartitionFromLevelSets(const Csr *A, Partition *partition);
/* Puts the blocks in the reverse of a breadth-first order of their own graph, as Cuthill and McKee do, with dense block
   rows last. */
PetscErrorCode PartitionReorder(Partition *partition, const Csr *A);
/* Whether each row and each column of the diagonal blocks holds an entry that is not small for its row of A. `first` is
   as above. */
PetscErrorCode LabelledBlocksAreStrong(const Csr *A, PetscInt first, const PetscInt *labels, PetscBool *strong);
PetscErrorCode PartitionDestroy(Partition *partition);
/* The block of each unknown. */
PetscErrorCode PartitionCreateOwners(const Partition *partition, PetscInt **owner);
PetscErrorCode PartitionView(const Partition *partition, PetscViewer viewer);

static inline PetscInt BlockSize(const Partition *partition, PetscInt b)
{
  return partition->offset[b + 1] - partition->offset[b];
}

/* Hands over the order. What is left is a partition of the permuted matrix. */
static inline PetscInt *PartitionTakeOrder(Partition *partition)
{
  PetscInt *order = partition->order;

  partition->order = NULL;
  return order;
}
