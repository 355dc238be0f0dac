#include "sparse/etree.h"

static void FindParents(const WeightedGraph *graph, const PetscInt *order, const PetscInt *place, PetscInt *parent, PetscInt *ancestor)
{
  for (PetscInt k = 0; k < graph->n; k++) {
    parent[k]   = -1;
    ancestor[k] = k;
    for (PetscInt p = graph->start[order[k]], end = graph->start[order[k] + 1]; p < end; p++) {
      for (PetscInt j = place[graph->neighbor[p]], up; j < k; j = up) {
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
static void CountColumns(const WeightedGraph *graph, const PetscInt *order, EliminationTree *tree, PetscInt *ancestor, PetscInt *previous)
{
  PetscInt *below = tree->below;

  for (PetscInt k = 0; k < graph->n; k++) {
    below[k]    = 0;
    ancestor[k] = k;
    previous[k] = -1;
  }
  for (PetscInt k = 0; k < graph->n; k++) {
    const PetscInt v = order[k];

    for (PetscInt p = graph->start[v], end = graph->start[v + 1]; p < end; p++) {
      const PetscInt w = graph->neighbor[p], i = tree->place[w];

      if (i < k) continue;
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
  PetscInt      *moved, *parent;

  PetscFunctionBegin;
  tree->work = 0.0;
  PetscCall(PetscMalloc3(n, &tree->parent, n, &tree->below, n, &tree->place));
  PetscCall(PetscMalloc2(n, &moved, n, &parent));
  for (PetscInt k = 0; k < n; k++) tree->place[order[k]] = k;
  FindParents(graph, order, tree->place, parent, moved);
  Postorder(n, parent, tree->below, moved);
  for (PetscInt k = 0; k < n; k++) tree->parent[moved[k]] = parent[k] < 0 ? -1 : moved[parent[k]];
  for (PetscInt v = 0; v < n; v++) {
    tree->place[v]        = moved[tree->place[v]];
    order[tree->place[v]] = v;
  }
  CountColumns(graph, order, tree, moved, parent);
  PetscCall(PetscFree2(moved, parent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EliminationTreeDestroy(EliminationTree *tree)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(tree->parent, tree->below, tree->place));
  PetscFunctionReturn(PETSC_SUCCESS);
}
