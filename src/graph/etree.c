/* The elimination tree (Liu), and the column counts of the Cholesky factor (Gilbert, Ng and Peyton). */
#include "graph/etree.h"
#include "base/threads.h"

/* Each worker does what concerns its part alone, and then all do the rest. Arrays go by place, and no two workers touch
   one entry. */
typedef struct {
  const Graph     *graph;
  const Parts     *parts;
  const PetscInt  *order;
  EliminationTree *tree;
  PetscInt        *parent, *ancestor, *previous;
  PetscInt        *worker;  /* NULL without parts */
  unsigned char   *borders; /* it is a neighbour of a separator */
} Builder;

/* Lists the neighbours of order[k] that come before it, or else those after it, without a branch that could not be
   predicted. */
static ALWAYS_INLINE PetscInt ListNeighbors(const Graph *graph, const PetscInt *order, const PetscInt *place,
                                            PetscInt k, PetscBool before, PetscInt *list)
{
  PetscInt count = 0;

  PrefetchNeighbors(graph, order + k, graph->n - k);
  for (PetscInt p = graph->start[order[k]], end = graph->start[order[k] + 1]; p < end; p++) {
    list[count] = graph->neighbor[p];
    count += (place[graph->neighbor[p]] < k) == before;
  }
  return count;
}

static PetscErrorCode FindParents(const Builder *b, PetscInt worker)
{
  const PetscInt *place  = b->tree->place;
  PetscInt       *parent = b->parent, *ancestor = b->ancestor, *list;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(b->graph->n, &list));
  for (PetscInt k = 0; k < b->graph->n; k++) {
    if (b->worker && b->worker[k] != worker) continue;
    for (PetscInt p = 0, count = ListNeighbors(b->graph, b->order, place, k, PETSC_TRUE, list); p < count; p++) {
      for (PetscInt j = place[list[p]], up; j < k; j = up) {
        up          = ancestor[j];
        ancestor[j] = k;
        if (up == j) parent[j] = up = k;
      }
    }
  }
  PetscCall(PetscFree(list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each node its place in the postorder that keeps siblings in their order. */
static void Postorder(PetscInt n, const PetscInt *parent, PetscInt *size, PetscInt *moved)
{
  PetscInt end = n;

  for (PetscInt k = 0; k < n; k++) size[k] = 1;
  for (PetscInt k = 0; k < n; k++)
    if (parent[k] >= 0) size[parent[k]] += size[k];
  /* Once a node is placed, its `size` is where the range of its next child ends. */
  for (PetscInt k = n - 1; k >= 0; k--) {
    PetscInt *limit = parent[k] < 0 ? &end : &size[parent[k]];

    moved[k] = *limit - 1;
    *limit -= size[k];
    size[k] = moved[k];
  }
}

static inline PetscInt FindRoot(PetscInt *ancestor, PetscInt j)
{
  while (ancestor[j] != j) j = ancestor[j] = ancestor[ancestor[j]];
  return j;
}

/* Row i of the factor is the union of the paths from its entries up to i. Its weight is added at each entry, and taken
   off where a path meets the one before and at i, so that the sum over a subtree counts each row that passes through
   its root once. This enters the rows of one worker. */
static PetscErrorCode CountRows(const Builder *b, PetscInt worker)
{
  const Graph           *graph = b->graph;
  const EliminationTree *tree  = b->tree;
  PetscInt              *below = tree->below, *ancestor = b->ancestor, *previous = b->previous, *list;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(graph->n, &list));
  for (PetscInt k = 0; k < graph->n; k++) {
    if (worker && b->worker[k] != worker) continue;
    const PetscInt count =
      worker || !b->borders || b->borders[k] ? ListNeighbors(graph, b->order, tree->place, k, PETSC_FALSE, list) : 0;

    for (PetscInt p = 0; p < count; p++) {
      const PetscInt w = list[p], i = tree->place[w];

      if (b->worker && b->worker[i] != worker) continue;
      below[k] += graph->weight[w];
      below[previous[i] < 0 ? i : FindRoot(ancestor, previous[i])] -= graph->weight[w];
      previous[i] = k;
    }
    if (tree->parent[k] >= 0) ancestor[k] = tree->parent[k];
  }
  PetscCall(PetscFree(list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindParentsInPart(void *builder, int thread)
{
  return FindParents(builder, thread + 1);
}

static PetscErrorCode CountRowsOfPart(void *builder, int thread)
{
  return CountRows(builder, thread + 1);
}

static void Restart(const Builder *b)
{
  for (PetscInt k = 0; k < b->graph->n; k++) b->ancestor[k] = k;
  for (PetscInt k = 0; b->worker && k < b->graph->n; k++) b->worker[k] = b->parts->worker[b->order[k]];
}

static PetscErrorCode LinkParents(const Builder *b)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < b->graph->n; k++) b->parent[k] = -1;
  Restart(b);
  if (b->worker) PetscCall(ThreadsRun(b->parts->threads, FindParentsInPart, (void *)b));
  PetscCall(FindParents(b, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountColumns(Builder *b)
{
  const Graph     *graph = b->graph;
  EliminationTree *tree  = b->tree;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < graph->n; k++) {
    tree->below[k] = 0;
    b->previous[k] = -1;
  }
  Restart(b);
  if (b->worker) {
    PetscCall(ThreadsRun(b->parts->threads, CountRowsOfPart, b));
    PetscCall(PetscCalloc1(graph->n, &b->borders));
    for (PetscInt v = 0; v < graph->n; v++) {
      b->ancestor[v] = v;
      for (PetscInt p = graph->start[v]; !b->parts->worker[v] && p < graph->start[v + 1]; p++)
        b->borders[tree->place[graph->neighbor[p]]] = 1;
    }
  }
  PetscCall(CountRows(b, 0));
  PetscCall(PetscFree(b->borders));
  for (PetscInt k = 0; k < graph->n; k++) {
    tree->work += BlockWork((PetscReal)graph->weight[b->order[k]], (PetscReal)tree->below[k]);
    if (tree->parent[k] >= 0) tree->below[tree->parent[k]] += tree->below[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EliminationTreeCreate(const Graph *graph, const Parts *parts, PetscInt *order, EliminationTree *tree)
{
  const PetscInt n = graph->n;
  Builder        b = {.graph = graph, .parts = parts, .order = order, .tree = tree};

  PetscFunctionBegin;
  tree->work = 0.0;
  PetscCall(PetscMalloc3(n, &tree->parent, n, &tree->below, n, &tree->place));
  PetscCall(PetscMalloc2(n, &b.ancestor, n, &b.parent));
  if (parts->worker) PetscCall(PetscMalloc1(n, &b.worker));
  for (PetscInt k = 0; k < n; k++) tree->place[order[k]] = k;
  PetscCall(LinkParents(&b));
  PetscInt *moved = b.ancestor;
  Postorder(n, b.parent, tree->below, moved);
  for (PetscInt k = 0; k < n; k++) tree->parent[moved[k]] = b.parent[k] < 0 ? -1 : moved[b.parent[k]];
  for (PetscInt v = 0; v < n; v++) {
    tree->place[v]        = moved[tree->place[v]];
    order[tree->place[v]] = v;
  }
  b.previous = b.parent;
  PetscCall(CountColumns(&b));
  PetscCall(PetscFree2(b.ancestor, b.parent));
  PetscCall(PetscFree(b.worker));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EliminationTreeDestroy(EliminationTree *tree)
{
  return PetscFree3(tree->parent, tree->below, tree->place);
}

PetscErrorCode GraphCountFill(const Graph *graph, PetscInt *order, PetscReal *entries)
{
  EliminationTree tree;

  PetscFunctionBegin;
  PetscCall(EliminationTreeCreate(graph, &(Parts){0}, order, &tree));
  *entries = (PetscReal)graph->dense_rows * (PetscReal)graph->n;
  for (PetscInt k = 0; k < graph->n; k++) *entries += (PetscReal)tree.below[k];
  PetscCall(EliminationTreeDestroy(&tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}
