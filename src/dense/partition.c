/* Blocks of unknowns: as labelled, by equal patterns, or by level sets. */
#include "dense/partition.h"
#include "graph/graph.h"
#include "sparse/permutation.h"
#include <petsc/private/hashmapi.h>

enum {
  /* More unknowns with one pattern are split, lest a dense matrix become one block whatever the fill limits. */
  LARGEST_NODE = 32,
  MERGED_LEVEL = 8 /* consecutive level sets are merged up to this size */
};

/* Unknown k is in block[k], one of `count`. A counting sort keeps the order within each. */
static PetscErrorCode Group(PetscInt n, PetscInt count, const PetscInt *block, const char *origin, Partition *partition)
{
  PetscFunctionBegin;
  *partition = (Partition){.count = count, .smallest = n, .origin = origin};
  PetscCall(PetscCalloc1(count + 2, &partition->offset));
  PetscCall(PetscMalloc1(n, &partition->order));
  PetscInt *next = partition->offset + 1;
  for (PetscInt k = 0; k < n; k++) next[block[k] + 1]++;
  for (PetscInt b = 0; b < count; b++) {
    partition->smallest = PetscMin(partition->smallest, next[b + 1]);
    partition->largest  = PetscMax(partition->largest, next[b + 1]);
    next[b + 1] += next[b];
  }
  for (PetscInt k = 0; k < n; k++) partition->order[next[block[k]]++] = k;
  if (PermutationIsIdentity(n, partition->order)) PetscCall(PetscFree(partition->order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PartitionFromLabels(PetscInt n, const PetscInt *labels, Partition *partition)
{
  PetscInt  *block, count = 0;
  PetscHMapI block_of_label;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &block));
  PetscCall(PetscHMapICreate(&block_of_label));
  for (PetscInt k = 0; k < n; k++) {
    if (k && labels[k] == labels[k - 1]) block[k] = block[k - 1];
    else PetscCall(PetscHMapIGet(block_of_label, labels[k], &block[k]));
    if (block[k] >= 0) continue;
    block[k] = count++;
    PetscCall(PetscHMapISet(block_of_label, labels[k], block[k]));
  }
  PetscCall(PetscHMapIDestroy(&block_of_label));
  PetscCall(Group(n, count, block, "as given", partition));
  PetscCall(PetscFree(block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline uint64_t HashColumn(PetscInt j)
{
  const uint64_t x = ((uint64_t)j + 1) * 0x9e3779b97f4a7c15;

  return (x ^ (x >> 32)) * 0xd6e8feb86659fd93;
}

/* Of the columns of row i, with the diagonal whether stored or not. Any partition is valid, so a collision does no
   harm. */
static uint64_t HashRow(const Csr *A, PetscInt i, PetscInt diagonal)
{
  uint64_t hash = HashColumn(diagonal);

  for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) hash += A->col[p] == diagonal ? 0 : HashColumn(A->col[p]);
  return hash;
}

PetscErrorCode PartitionFromPattern(const Csr *A, PetscInt first, Partition *partition)
{
  const PetscInt n = A->m;
  PetscInt      *block, count = 0;
  uint64_t      *hash;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n, &hash, n, &block));
  for (PetscInt i = 0; i < n; i++) {
    hash[i]  = HashRow(A, i, first + i);
    block[i] = -1;
  }
  for (PetscInt i = 0; i < n; i++) {
    if (block[i] >= 0) continue;
    block[i] = count++;
    for (PetscInt p = A->start[i], size = 1; p < A->start[i + 1] && size < LARGEST_NODE; p++) {
      const PetscInt j = A->col[p] - first;

      if (j < 0 || j >= n || hash[j] != hash[i] || block[j] >= 0) continue;
      block[j] = block[i];
      size++;
    }
  }
  PetscCall(Group(n, count, block, "from the pattern", partition));
  PetscCall(PetscFree2(hash, block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the rows of A: the first `ordinary` breadth first, and then the dense ones. `level` is as for
   GraphCuthillMcKee(). */
static PetscErrorCode Search(const Csr *A, PetscInt *vertices, PetscInt *ordinary, PetscInt *level)
{
  unsigned char *state;
  Graph          graph;

  PetscFunctionBegin;
  *ordinary = 0;
  PetscCall(GraphCreate(A, NULL, &graph));
  PetscCall(PetscMalloc1(A->m, &state));
  for (PetscInt k = 0; k < A->m; k++) state[k] = 1;
  for (PetscInt k = 0; k < graph.dense_rows; k++) state[graph.dense_row[k]] = 0;
  for (PetscInt k = 0; k < A->m; k++)
    if (state[k]) vertices[(*ordinary)++] = k;
  for (PetscInt k = 0; k < graph.dense_rows; k++) vertices[*ordinary + k] = graph.dense_row[k];
  PetscCall(GraphCuthillMcKee(&graph, *ordinary, vertices, state, level));
  PetscCall(PetscFree(state));
  PetscCall(GraphDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PartitionFromLevelSets(const Csr *A, Partition *partition)
{
  const PetscInt n = A->m;
  PetscInt      *vertices, *level, *block, ordinary, count = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(n, &vertices, n, &level, n, &block));
  PetscCall(Search(A, vertices, &ordinary, level));
  for (PetscInt first = 0, end = 0, block_first = 0; first < ordinary; first = end) {
    while (end < ordinary && level[vertices[end]] == level[vertices[first]]) end++;
    if (!count || end - block_first > MERGED_LEVEL) {
      block_first = first;
      count++;
    }
    for (PetscInt k = first; k < end; k++) block[vertices[k]] = count - 1;
  }
  for (PetscInt k = ordinary; k < n; k++) block[vertices[k]] = count++;
  PetscCall(Group(n, count, block, "level sets", partition));
  PetscCall(PetscFree3(vertices, level, block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix with an entry for each block that A has one in. */
static PetscErrorCode CreateCompressedGraph(const Partition *partition, const Csr *A, const PetscInt *owner,
                                            Csr *compressed)
{
  PetscInt *seen_by;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(partition->count, &seen_by));
  PetscCall(CsrCreate(partition->count, partition->count, partition->count, compressed));
  for (PetscInt b = 0; b < partition->count; b++) {
    for (PetscInt k = partition->offset[b]; k < partition->offset[b + 1]; k++) {
      const PetscInt i = Permuted(partition->order, k);

      PetscCall(CsrReserve(compressed, CsrRowLength(A, i)));
      for (PetscInt p = A->start[i], end = A->start[i + 1]; p < end; p++) {
        const PetscInt j = owner[A->col[p]];

        if (seen_by[j] == b + 1) continue;
        seen_by[j] = b + 1;
        CsrAppend(compressed, j, 1.0);
      }
    }
    CsrEndRow(compressed, b);
  }
  PetscCall(CsrSortRows(compressed));
  PetscCall(PetscFree(seen_by));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PartitionReorder(Partition *partition, const Csr *A)
{
  const PetscInt count = partition->count;
  PetscInt      *owner, *blocks, *place, ordinary;
  Csr            compressed;

  PetscFunctionBegin;
  PetscCall(PartitionCreateOwners(partition, &owner));
  PetscCall(CreateCompressedGraph(partition, A, owner, &compressed));
  PetscCall(PetscMalloc2(count, &blocks, count, &place));
  PetscCall(Search(&compressed, blocks, &ordinary, NULL));
  for (PetscInt k = 0; k < count; k++) place[blocks[k]] = k < ordinary ? ordinary - 1 - k : k;
  for (PetscInt i = 0; i < A->m; i++) owner[i] = place[owner[i]];
  PetscCall(PartitionDestroy(partition));
  PetscCall(Group(A->m, count, owner, partition->origin, partition));
  partition->reordered = PETSC_TRUE;
  PetscCall(PetscFree2(blocks, place));
  PetscCall(PetscFree(owner));
  PetscCall(CsrDestroy(&compressed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LabelledBlocksAreStrong(const Csr *A, PetscInt first, const PetscInt *labels, PetscBool *strong)
{
  const PetscInt n = A->m;
  /* Of its row's largest entry; a larger one matches more often, and tears more blocks. */
  const PetscReal strong_share = 0.01;
  unsigned char  *covered;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n, &covered));
  *strong = PETSC_TRUE;
  for (PetscInt i = 0; i < n && *strong; i++) {
    const PetscReal least = strong_share * CsrRowMax(A, i);

    *strong = PETSC_FALSE;
    for (PetscInt p = A->start[i], end = A->start[i + 1]; p < end; p++) {
      const PetscInt j = A->col[p] - first;

      if (j < 0 || j >= n || labels[j] != labels[i] || !(PetscAbsScalar(A->val[p]) > least)) continue;
      covered[j] = 1;
      *strong    = PETSC_TRUE;
    }
  }
  for (PetscInt j = 0; j < n; j++) *strong = Truth(*strong && covered[j]);
  PetscCall(PetscFree(covered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PartitionDestroy(Partition *partition)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(partition->offset));
  PetscCall(PetscFree(partition->order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PartitionCreateOwners(const Partition *partition, PetscInt **owner)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(partition->offset[partition->count], owner));
  for (PetscInt b = 0; b < partition->count; b++)
    for (PetscInt k = partition->offset[b]; k < partition->offset[b + 1]; k++)
      (*owner)[Permuted(partition->order, k)] = b;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PartitionView(const Partition *partition, PetscViewer viewer)
{
  return PetscViewerASCIIPrintf(viewer,
                                "blocks: %" PetscInt_FMT " of %" PetscInt_FMT " to %" PetscInt_FMT " unknowns, %s%s\n",
                                partition->count, partition->smallest, partition->largest, partition->origin,
                                partition->reordered ? ", in reverse Cuthill-McKee order" : "");
}
