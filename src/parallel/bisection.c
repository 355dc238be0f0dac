/* Recursive bisection. The vertices are ordered by the difference of their distances from two far ends, which a few
   averagings bring near to Fiedler's vector, and the order is cut at the weight that is due. */
#include "parallel/bisection.h"
#include "sparse/permutation.h"

enum {
  AVERAGINGS = 12 /* more make the cuts hardly any flatter */
};

/* All arrays are by vertex. While a set is being cut, `part` has its first part on it, and on no other vertex. */
typedef struct {
  Csr        G[2]; /* the edges from a vertex, and those to it */
  PetscInt  *part, *distance, *queue;
  PetscReal *weight, *place, *key;
} Bisection;

/* Breadth first within the set of `root`, on which no distance is set. Returns how many vertices it has listed. */
static PetscInt Search(Bisection *b, PetscInt root, PetscInt *list)
{
  PetscInt count = 1;

  b->distance[list[0] = root] = 0;
  for (PetscInt k = 0; k < count; k++) {
    for (const Csr *G = b->G; G < b->G + 2; G++) {
      for (PetscInt p = G->start[list[k]]; p < G->start[list[k] + 1]; p++) {
        if (b->part[G->col[p]] != b->part[root] || b->distance[G->col[p]] >= 0) continue;
        b->distance[list[count++] = G->col[p]] = b->distance[list[k]] + 1;
      }
    }
  }
  return count;
}

/* Places the component of `root` beyond *end, which it moves on, and leaves its distances set. */
static void PlaceComponent(Bisection *b, PetscInt root, PetscReal *end)
{
  PetscInt *list = b->queue, count = Search(b, root, list), length = 0;

  for (int sign = 1; sign >= -1; sign -= 2) {
    for (PetscInt k = 0; k < count; k++) b->distance[list[k]] = -1;
    count  = Search(b, list[count - 1], list);
    length = PetscMax(length, b->distance[list[count - 1]]);
    for (PetscInt k = 0; k < count; k++) b->place[list[k]] += (PetscReal)(sign * b->distance[list[k]]);
  }
  for (PetscInt k = 0; k < count; k++) b->place[list[k]] += *end + (PetscReal)length;
  *end += 2.0 * (PetscReal)length + 1.0;
}

/* Moves each vertex halfway to the mean of its neighbours in the set. */
static void Average(Bisection *b, PetscInt count, const PetscInt *set)
{
  const Csr *G = b->G;

  for (PetscInt k = 0; k < count; k++) {
    const PetscInt v   = set[k];
    PetscReal      sum = 0.0, weights = 0.0;

    for (PetscInt p = G->start[v]; p < G->start[v + 1]; p++) {
      if (G->col[p] == v || b->part[G->col[p]] != b->part[v]) continue;
      sum += PetscRealPart(G->val[p]) * b->place[G->col[p]];
      weights += PetscRealPart(G->val[p]);
    }
    b->key[k] = weights > 0.0 ? 0.5 * (b->place[v] + sum / weights) : b->place[v];
  }
  for (PetscInt k = 0; k < count; k++) b->place[set[k]] = b->key[k];
}

static PetscErrorCode Divide(Bisection *b, PetscInt count, PetscInt *set, PetscInt parts)
{
  const PetscInt lower = parts / 2;
  PetscReal      end = 0.0, due = 0.0;
  PetscInt       near = 0;

  PetscFunctionBegin;
  if (parts == 1 || !count) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < count; k++) {
    b->distance[set[k]] = -1;
    b->place[set[k]]    = 0.0;
    due += b->weight[set[k]] * (PetscReal)lower / (PetscReal)parts;
  }
  for (PetscInt k = 0; k < count; k++)
    if (b->distance[set[k]] < 0) PlaceComponent(b, set[k], &end);
  for (int step = 0; step < AVERAGINGS; step++) Average(b, count, set);
  PetscCall(PetscSortRealWithArrayInt(count, b->key, set));
  while (near < count && due > 0.5 * b->weight[set[near]]) due -= b->weight[set[near++]];
  for (PetscInt k = near; k < count; k++) b->part[set[k]] += lower;
  PetscCall(Divide(b, near, set, lower));
  PetscCall(Divide(b, count - near, set + near, parts - lower));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PartitionByBisection(const Csr *G, PetscInt parts, PetscInt *part)
{
  Bisection b = {.G = {CsrBorrow(G)}, .part = part};
  PetscInt *all;

  PetscFunctionBegin;
  PetscCall(PetscCalloc5(G->m, &b.distance, G->m, &b.queue, G->m, &b.weight, G->m, &b.place, G->m, &b.key));
  PetscCall(CsrTranspose(G, &b.G[1]));
  PetscCall(PermutationCreateIdentity(G->m, &all));
  PetscCall(PetscArrayzero(part, G->m));
  for (PetscInt v = 0; v < G->m; v++)
    for (PetscInt p = G->start[v]; p < G->start[v + 1]; p++) b.weight[v] += PetscRealPart(G->val[p]);
  PetscCall(Divide(&b, G->m, all, parts));
  PetscCall(PetscFree(all));
  PetscCall(CsrDestroy(&b.G[1]));
  PetscCall(PetscFree5(b.distance, b.queue, b.weight, b.place, b.key));
  PetscFunctionReturn(PETSC_SUCCESS);
}
