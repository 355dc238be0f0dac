#include "sparse/etree.h"

/* The order jumps about in the graph, so the lists of the vertices this far ahead are fetched early. */
static const ptrdiff_t ahead = 6;

/* Lists the neighbours of order[k] that come before it, or else those after it, without a branch that could not be predicted. */
static ALWAYS_INLINE PetscInt ListNeighbors(const WeightedGraph *graph, const PetscInt *order, const PetscInt *place, PetscInt k, PetscBool before,
                                            PetscInt *list)
{
  PetscInt count = 0;

  if (k + 2 * ahead < graph->n) {
    __builtin_prefetch(&graph->start[order[k + 2 * ahead]]);
    __builtin_prefetch(&graph->neighbor[graph->start[order[k + ahead]]]);
  }
  for (PetscInt p = graph->start[order[k]], end = graph->start[order[k] + 1]; p < end; p++) {
    list[count] = graph->neighbor[p];
    count += (place[graph->neighbor[p]] < k) == before;
  }
  return count;
}

static void FindParents(const WeightedGraph *graph, const PetscInt *order, const PetscInt *place, PetscInt *parent, PetscInt *ancestor, PetscInt *list)
{
  for (PetscInt k = 0; k < graph->n; k++) {
    parent[k]   = -1;
    ancestor[k] = k;
    for (PetscInt p = 0, count = ListNeighbors(graph, order, place, k, PETSC_TRUE, list); p < count; p++) {
      for (PetscInt j = place[list[p]], up; j < k; j = up) {
        up          = ancestor[j];
        ancestor[j] = k;
        if (up == j) parent[j] = up = k;
      }
    }
  }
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

/* Row i of the factor is the union of the paths from its entries up to i. Its weight is added at each entry, and taken off where a
   path meets the one before and at i, so that the sum over a subtree counts each row that passes through its root once. */
static void CountColumns(const WeightedGraph *graph, const PetscInt *order, EliminationTree *tree, PetscInt *ancestor, PetscInt *previous, PetscInt *list)
{
  PetscInt *below = tree->below;

  for (PetscInt k = 0; k < graph->n; k++) {
    below[k]    = 0;
    ancestor[k] = k;
    previous[k] = -1;
  }
  for (PetscInt k = 0; k < graph->n; k++) {
    const PetscInt v = order[k];

    for (PetscInt p = 0, count = ListNeighbors(graph, order, tree->place, k, PETSC_FALSE, list); p < count; p++) {
      const PetscInt w = list[p], i = tree->place[w];

      below[k] += graph->weight[w];
      below[previous[i] < 0 ? i : FindRoot(ancestor, previous[i])] -= graph->weight[w];
      previous[i] = k;
    }
    tree->work += BlockWork((PetscReal)graph->weight[v], (PetscReal)below[k]);
    if (tree->parent[k] < 0) continue;
    ancestor[k] = tree->parent[k];
    below[tree->parent[k]] += below[k];
  }
}

PetscErrorCode EliminationTreeCreate(const WeightedGraph *graph, PetscInt *order, EliminationTree *tree)
{
  const PetscInt n = graph->n;
  PetscInt      *moved, *parent, *list;

  PetscFunctionBegin;
  tree->work = 0.0;
  PetscCall(PetscMalloc3(n, &tree->parent, n, &tree->below, n, &tree->place));
  PetscCall(PetscMalloc3(n, &moved, n, &parent, n, &list));
  for (PetscInt k = 0; k < n; k++) tree->place[order[k]] = k;
  FindParents(graph, order, tree->place, parent, moved, list);
  Postorder(n, parent, tree->below, moved);
  for (PetscInt k = 0; k < n; k++) tree->parent[moved[k]] = parent[k] < 0 ? -1 : moved[parent[k]];
  for (PetscInt v = 0; v < n; v++) {
    tree->place[v]        = moved[tree->place[v]];
    order[tree->place[v]] = v;
  }
  CountColumns(graph, order, tree, moved, parent, list);
  PetscCall(PetscFree3(moved, parent, list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EliminationTreeDestroy(EliminationTree *tree)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(tree->parent, tree->below, tree->place));
  PetscFunctionReturn(PETSC_SUCCESS);
}
