/* The assembly tree: relaxed supernodes of the elimination tree (Ashcraft and Grimes), and their rows. */
#include "methods/frontal/tree.h"
#include "sparse/largest.h"
#include "base/threads.h"

/* Merging a front into its parent stores zeros, and saves a front and the adding of its contribution block. These are
   their costs, in the time that adding one entry takes: a front; a stored entry, with the memory and the solves that it
   needs; and an operation. */
static const PetscReal front_cost = 300.0, entry_cost = 22.0, operation_cost = 1.0 / 60.0;

/* The fronts in terms of the compressed graph, whose vertices go by their places in the order. */
typedef struct {
  const CompressedGraph *compressed;
  const Parts           *parts;
  PetscInt              *vertices;
  EliminationTree        etree;
  PetscInt              *front_of; /* by place */
  PetscInt              *start;    /* by front, its first place */
  PetscInt              *parent;   /* by front */
  PetscInt              *worker;   /* by front, whose part it lies in, or 0 */
  PetscInt              *length;   /* by front, its rows in vertices */
  FrontTree             *tree;
} Builder;

static PetscBool WorthMerging(PetscReal pivots, PetscReal below, PetscReal parent_size)
{
  const PetscReal zeros = pivots * (parent_size - below);

  return Truth(zeros * (entry_cost + 2.0 * operation_cost * parent_size) <= front_cost + 0.5 * below * below);
}

/* Numbers the fronts by their last places. The child with the longest column goes first, since it often adds no
   zeros. */
static PetscErrorCode Amalgamate(Builder *b)
{
  const PetscInt n = b->compressed->graph.n - b->compressed->halo, *parent = b->etree.parent, *below = b->etree.below;
  PetscInt      *pivots, *child, *sibling, *merged = b->front_of;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(n, &pivots, n, &child, n, &sibling));
  for (PetscInt k = 0; k < n; k++) child[k] = -1;
  for (PetscInt k = 0; k < n; k++) {
    pivots[k] = b->compressed->graph.weight[b->vertices[k]];
    merged[k] = 0;
    for (PetscInt c = child[k]; c >= 0; c = sibling[c]) {
      merged[c] = WorthMerging((PetscReal)pivots[c], (PetscReal)below[c], (PetscReal)(pivots[k] + below[k]));
      if (merged[c]) pivots[k] += pivots[c];
    }
    if (parent[k] < 0 || parent[k] >= n) continue;
    PetscInt *link =
      child[parent[k]] < 0 || below[k] >= below[child[parent[k]]] ? &child[parent[k]] : &sibling[child[parent[k]]];
    sibling[k] = *link;
    *link      = k;
  }
  for (PetscInt k = 0; k < n; k++) b->tree->count += !merged[k];
  PetscCall(PetscCalloc1(b->tree->count, &b->tree->front));
  PetscCall(PetscCalloc4(b->tree->count + 2, &b->start, b->tree->count, &b->parent, b->tree->count, &b->worker,
                         b->tree->count, &b->length));
  for (PetscInt k = n - 1, f = b->tree->count; k >= 0; k--) {
    if (merged[k]) b->front_of[k] = b->front_of[parent[k]];
    else {
      b->front_of[k]    = --f;
      b->parent[f]      = parent[k] < 0 || parent[k] >= n ? -1 : b->front_of[parent[k]];
      b->worker[f]      = b->parts->worker ? b->parts->worker[b->vertices[k]] : 0;
      b->tree->front[f] = (Front){.pivots = pivots[k], .below = below[k]};
    }
  }
  PetscCall(PetscFree3(pivots, child, sibling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscReal ContributionBlockEntries(const Front *front)
{
  return 0.5 * (PetscReal)front->below * (PetscReal)(front->below + PetscMin(front->below, dense_strip));
}

FrontCost FrontTreeCost(const FrontTree *tree)
{
  FrontCost cost  = {.fronts = (PetscReal)tree->count};
  PetscReal stack = 0.0;

  for (PetscInt f = 0; f < tree->count; f++) {
    const Front    *front  = &tree->front[f];
    const PetscReal pivots = (PetscReal)front->pivots, below = (PetscReal)front->below;

    cost.work += BlockWork(pivots, below);
    cost.entries += pivots * (below + 0.5 * (pivots - 1.0));
    if (FrontIsLarge(front->pivots, front->below)) cost.compressible += pivots * (below + 0.5 * pivots);
    stack += ContributionBlockEntries(front);
    cost.stack = PetscMax(cost.stack, stack + (pivots + below) * (PetscReal)PetscMin(front->pivots, dense_strip));
    FOR_CHILDREN (tree, f, c) stack -= ContributionBlockEntries(&tree->front[c]);
  }
  return cost;
}

/* Moves the vertices of each front together. */
static PetscErrorCode GatherFronts(Builder *b)
{
  FrontTree     *tree = b->tree;
  const PetscInt all = b->compressed->graph.n, n = all - b->compressed->halo;
  PetscInt64     rows = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) b->start[b->front_of[k] + 2]++;
  for (PetscInt f = 0; f < tree->count; f++) b->start[f + 2] += b->start[f + 1];
  for (PetscInt k = 0; k < n; k++) b->etree.place[b->vertices[k]] = b->start[b->front_of[k] + 1]++;
  for (PetscInt v = 0; v < n; v++) b->vertices[b->etree.place[v]] = v;
  b->start[tree->count + 1] = all;
  for (PetscInt f = 0; f < tree->count; f++) {
    Front *front = &tree->front[f];

    for (PetscInt k = b->start[f]; k < b->start[f + 1]; k++) b->front_of[k] = f;
    front->first  = tree->n;
    front->offset = rows;
    tree->n += front->pivots;
    rows += front->below;
    if (b->parent[f] >= 0) tree->front[b->parent[f]].descendants += front->descendants + 1;
  }
  tree->cost = FrontTreeCost(tree);
  if (tree->cost.compressible > 0.0 || n < all) PetscCall(PetscCalloc1(b->compressed->first[all], &tree->seam));
  PetscCall(ArrayCreate(rows, &tree->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The subtree below a separator divides it as it divides the mesh. So its vertices are sorted by their first
   neighbours, which brings those that are near each other together, and two lie as far apart as the front in which
   their neighbours meet. With f = tree->count this is for the halo. */
static PetscErrorCode Cluster(Builder *b, PetscInt f, PetscInt *key)
{
  const Graph   *graph = &b->compressed->graph;
  const PetscInt first = b->start[f], count = b->start[f + 1] - first;
  PetscInt      *vertices = b->vertices + first, *seam = b->tree->seam;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) {
    key[k] = first + k;
    for (PetscInt p = graph->start[vertices[k]]; p < graph->start[vertices[k] + 1]; p++)
      key[k] = PetscMin(key[k], b->etree.place[graph->neighbor[p]]);
  }
  PetscCall(PetscSortIntWithArray(count, key, vertices));
  for (PetscInt k = 0, slot = f < b->tree->count ? b->tree->front[f].first : b->tree->n; k < count;
       slot += graph->weight[vertices[k++]]) {
    PetscInt meeting = k ? b->front_of[key[k - 1]] : -1;

    b->etree.place[vertices[k]] = first + k;
    while (seam && meeting >= 0 && meeting < b->front_of[key[k]]) meeting = b->parent[meeting];
    if (seam) seam[slot] = (meeting < 0 ? b->tree->count : b->tree->front[meeting].descendants) + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists a row for front f, if it is new and from `end` on, and returns the count. That is unpredictable, so it takes no
   branch. */
static inline PetscInt ListRow(PetscInt row, PetscInt f, PetscInt end, PetscInt *seen, PetscInt *list, PetscInt count)
{
  list[count] = row;
  count += (row >= end) & (seen[row] != f);
  seen[row] = f;
  return count;
}

/* A front's rows are those of its children and of its own entries. They are found as places, in the room for its
   slots. */
static PetscErrorCode FindRows(const Builder *b, PetscInt worker)
{
  const Graph     *graph = &b->compressed->graph;
  const FrontTree *tree  = b->tree;
  const PetscInt  *place = b->etree.place;
  PetscInt        *seen, *list;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(graph->n, &seen, graph->n + 1, &list));
  for (PetscInt k = 0; k < graph->n; k++) seen[k] = -1;
  for (PetscInt f = 0; f < tree->count; f++) {
    const PetscInt end   = b->start[f + 1];
    PetscInt       count = 0;

    if (b->worker[f] != worker) continue;
    FOR_CHILDREN (tree, f, c) {
      const PetscInt *rows = tree->rows + tree->front[c].offset;

      for (PetscInt p = 0, length = b->length[c]; p < length; p++) count = ListRow(rows[p], f, end, seen, list, count);
    }
    for (PetscInt k = b->start[f]; k < end; k++) {
      PrefetchNeighbors(graph, b->vertices + k, graph->n - k);
      for (PetscInt p = graph->start[b->vertices[k]], last = graph->start[b->vertices[k] + 1]; p < last; p++)
        count = ListRow(place[graph->neighbor[p]], f, end, seen, list, count);
    }
    PetscCall(SortIndices(b->length[f] = count, list));
    PetscCall(PetscArraycpy(tree->rows + tree->front[f].offset, list, count));
  }
  PetscCall(PetscFree2(seen, list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindRowsInPart(void *builder, int thread)
{
  return FindRows(builder, thread + 1);
}

/* Turns places into slots. */
static void ExpandVertices(const Builder *b, PetscInt *slot, PetscInt *order)
{
  const CompressedGraph *q    = b->compressed;
  const FrontTree       *tree = b->tree;

  slot[0] = 0;
  for (PetscInt k = 0; k < q->graph.n; k++) {
    slot[k + 1] = slot[k];
    for (PetscInt m = q->first[b->vertices[k]]; m < q->first[b->vertices[k] + 1]; m++)
      order[slot[k + 1]++] = q->member[m];
  }
  for (PetscInt f = 0; f < tree->count && q->graph.n < q->first[q->graph.n]; f++) {
    PetscInt *rows = tree->rows + tree->front[f].offset, end = tree->front[f].below;

    for (PetscInt p = b->length[f] - 1; p >= 0; p--)
      for (PetscInt place = rows[p], s = slot[place + 1] - 1; s >= slot[place]; s--) rows[--end] = s;
  }
}

PetscErrorCode FrontTreeCreate(const CompressedGraph *compressed, const Parts *parts, PetscInt *vertices,
                               PetscInt *order, FrontTree **tree)
{
  const PetscInt n = compressed->graph.n, worth_clustering = 32;
  Builder        b = {.compressed = compressed, .parts = parts, .vertices = vertices};
  PetscInt      *work;

  PetscFunctionBegin;
  PetscCall(PetscNew(tree));
  b.tree             = *tree;
  b.tree->references = 1;
  PetscCall(EliminationTreeCreate(&compressed->graph, parts, vertices, &b.etree));
  PetscCall(PetscMalloc2(n, &b.front_of, n + 1, &work));
  PetscCall(Amalgamate(&b));
  PetscCall(GatherFronts(&b));
  for (PetscInt f = 0; f < b.tree->count; f++) {
    if (b.tree->front[f].pivots >= worth_clustering) PetscCall(Cluster(&b, f, work));
    if (b.tree->seam) b.tree->seam[b.tree->front[f].first] = PETSC_INT_MAX;
  }
  if (compressed->halo) PetscCall(Cluster(&b, b.tree->count, work));
  if (parts->worker) PetscCall(ThreadsRun(parts->threads, FindRowsInPart, &b));
  PetscCall(FindRows(&b, 0));
  ExpandVertices(&b, work, order);
  PetscCall(PetscFree2(b.front_of, work));
  PetscCall(PetscFree4(b.start, b.parent, b.worker, b.length));
  PetscCall(EliminationTreeDestroy(&b.etree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontTreeDestroy(FrontTree **tree)
{
  PetscFunctionBegin;
  if (*tree && !--(*tree)->references) {
    PetscCall(PetscFree((*tree)->front));
    PetscCall(PetscFree((*tree)->rows));
    PetscCall(PetscFree((*tree)->seam));
    if ((*tree)->share) PetscCall((*tree)->destroy_share(&(*tree)->share));
    PetscCall(PetscFree((*tree)->kept.block.bytes));
    PetscCall(LowerEntriesDestroy(&(*tree)->kept.lower));
    PetscCall(ColumnPatternDestroy(&(*tree)->kept.columns));
    PetscCall(PetscFree(*tree));
  }
  *tree = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
