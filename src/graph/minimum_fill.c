/* An eliminated vertex becomes a clique, which is stored as the list of its members and swallows the cliques that it
   touched. Degrees are the upper bounds of Amestoy, Davis and Duff, which need only the part of each clique that lies
   outside the newest. */
#include "graph/minimum_fill.h"
#include "graph/etree.h"

typedef struct {
  PetscInt64 start; /* of its list in the pool: a vertex's cliques, then its neighbours; or a clique's members */
  /* Of a clique: 0 once swallowed; at or above the stamp, the stamp plus its weight outside the newest. */
  PetscInt64 mark;
  PetscInt   length, cliques; /* of the list, and of its first part */
  PetscInt   weight;          /* 0 unless it is a vertex still; negative while in the newest clique */
  PetscInt   degree;          /* of a vertex, without itself; of a clique, its weight */
} Node;

/* Vertices wait in lists by their score. One that has been merged into another follows it in the order. */
typedef struct {
  PetscInt next, previous, score;
  PetscInt follower, last;
} Link;

typedef struct {
  PetscInt   count; /* of the vertices that are no halo */
  Node      *node;
  Link      *link;
  PetscInt  *pool;
  PetscInt64 used, capacity, stamp;
  PetscInt  *head, scores, lowest;
  /* By the hash of its list, the vertices of the newest clique; `next` and `score` chain them. */
  PetscInt *bucket, mask;
  PetscInt  remaining; /* the weight that is not eliminated */
} Elimination;

static inline void Enlist(Elimination *e, PetscInt v, PetscInt score)
{
  Link *link = &e->link[v];

  link->score    = PetscMin(score, e->scores - 1);
  link->previous = -1;
  link->next     = e->head[link->score];
  if (link->next >= 0) e->link[link->next].previous = v;
  e->head[link->score] = v;
  e->lowest            = PetscMin(e->lowest, link->score);
}

static inline void Delist(Elimination *e, PetscInt v)
{
  const Link *link = &e->link[v];

  if (link->next >= 0) e->link[link->next].previous = link->previous;
  if (link->previous >= 0) e->link[link->previous].next = link->next;
  else e->head[link->score] = link->next;
}

/* The root of the fill for each unknown of a vertex, whose neighbours in `clique` are joined already. */
static inline PetscInt Score(PetscInt degree, PetscInt clique, PetscInt weight)
{
  return (PetscInt)(2.0f * sqrtf((float)(degree - clique) * (float)(degree + clique) / (float)weight));
}

static inline void Follow(Elimination *e, PetscInt leader, PetscInt v)
{
  e->link[e->link[leader].last].follower = v;
  e->link[leader].last                   = e->link[v].last;
  e->node[v].weight                      = 0;
}

/* Lists the neighbours of the pivot at the end of the pool. Returns their weight. */
static PetscInt FormClique(Elimination *e, PetscInt pivot)
{
  Node *const      node  = e->node;
  const Node       old   = node[pivot];
  const PetscInt64 start = e->used;
  PetscInt         total = 0;

  node[pivot].weight = 0;
  for (PetscInt k = 0; k <= old.cliques; k++) {
    Node           *clique = k < old.cliques ? &node[e->pool[old.start + k]] : NULL;
    const PetscInt *list   = e->pool + (clique ? clique->start : old.start + k);
    const PetscInt  length = !clique ? old.length - k : clique->mark ? clique->length : 0;

    for (PetscInt p = 0; p < length; p++) {
      const PetscInt v = list[p], weight = node[v].weight;

      if (weight <= 0) continue;
      node[v].weight     = -weight;
      e->pool[e->used++] = v;
      total += weight;
      if (v < e->count) Delist(e, v);
    }
    if (clique) clique->mark = 0;
  }
  node[pivot].start  = start;
  node[pivot].length = (PetscInt)(e->used - start);
  return total;
}

static void WeighOlderCliques(Elimination *e, const PetscInt *members, PetscInt length)
{
  Node *const      node  = e->node;
  const PetscInt64 stamp = e->stamp;

  for (PetscInt k = 0; k < length; k++) {
    const Node     *v      = &node[members[k]];
    const PetscInt *list   = e->pool + v->start;
    const PetscInt  weight = v->weight;

    for (PetscInt p = 0, end = v->cliques; p < end; p++) {
      Node            *clique = &node[list[p]];
      const PetscInt64 before = clique->mark >= stamp ? clique->mark : stamp + clique->degree;

      clique->mark = clique->mark ? before + weight : 0;
    }
  }
}

/* Takes from the list of v all that the pivot's clique covers, and puts the pivot there. Returns the weight that is
   left. */
static PetscInt Prune(Elimination *e, PetscInt v, PetscInt pivot, size_t *hash)
{
  Node *const node = e->node;
  PetscInt   *list = e->pool + node[v].start, kept = 0;
  PetscInt64  outside = 0;
  size_t      sum     = 0;

  for (PetscInt p = 0, end = node[v].cliques; p < end; p++) {
    const PetscInt   c    = list[p];
    const PetscInt64 rest = node[c].mark - e->stamp;

    if (rest <= 0) node[c].mark = 0;
    else {
      outside += rest;
      sum += (size_t)c;
      list[kept++] = c;
    }
  }
  const PetscInt cliques = kept;
  for (PetscInt p = node[v].cliques, end = node[v].length; p < end; p++) {
    const PetscInt w = list[p], stays = node[w].weight > 0;

    outside += stays ? node[w].weight : 0;
    sum += stays ? (size_t)w : 0;
    list[kept] = w;
    kept += stays;
  }
  /* The pivot or one of its cliques has left the list, so there is room. */
  list[kept]      = list[cliques];
  list[cliques]   = pivot;
  node[v].cliques = cliques + 1;
  node[v].length  = kept + 1;
  *hash           = sum;
  return (PetscInt)PetscMin(outside, e->remaining);
}

static PetscBool ListIsMarked(const Elimination *e, const Node *v)
{
  for (PetscInt p = 0; p < v->length; p++)
    if (e->node[e->pool[v->start + p]].mark != e->stamp) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Merges the vertices of one bucket whose lists are equal. */
static void MergeIndistinguishable(Elimination *e, PetscInt first)
{
  Node *const node = e->node;

  for (PetscInt v = first; v >= 0; v = e->link[v].next) {
    PetscBool marked = PETSC_FALSE;

    for (PetscInt w = node[v].weight ? e->link[v].next : -1; w >= 0; w = e->link[w].next) {
      if (!node[w].weight || e->link[w].score != e->link[v].score || node[w].length != node[v].length ||
          (w < e->count) != (v < e->count))
        continue;
      e->stamp += !marked;
      for (PetscInt p = 0; !marked && p < node[v].length; p++) node[e->pool[node[v].start + p]].mark = e->stamp;
      marked = PETSC_TRUE;
      if (!ListIsMarked(e, &node[w])) continue;
      node[v].weight += node[w].weight;
      Follow(e, v, w);
    }
  }
}

/* Returns the sum of the squares of the column counts of the pivot and of all that goes with it. */
static PetscReal Eliminate(Elimination *e, PetscInt pivot)
{
  Node *const    node   = e->node;
  PetscInt       pivots = node[pivot].weight, size = FormClique(e, pivot), kept = 0;
  PetscInt      *members = e->pool + node[pivot].start;
  const PetscInt length  = node[pivot].length;

  WeighOlderCliques(e, members, length);
  for (PetscInt k = 0; k < length; k++) {
    const PetscInt v = members[k];
    size_t         hash;
    const PetscInt outside = Prune(e, v, pivot, &hash);

    if (outside == 0 && v < e->count) {
      size += node[v].weight;
      pivots -= node[v].weight;
      Follow(e, pivot, v);
      continue;
    }
    node[v].degree                        = PetscMin(node[v].degree, outside);
    e->link[v].score                      = (PetscInt)(hash & (size_t)PETSC_INT_MAX);
    e->link[v].next                       = e->bucket[e->link[v].score & e->mask];
    e->bucket[e->link[v].score & e->mask] = v;
  }
  e->stamp += e->remaining + 1;
  for (PetscInt k = 0; k < length; k++) {
    PetscInt *first = &e->bucket[e->link[members[k]].score & e->mask];

    if (*first >= 0 && e->link[*first].next >= 0) MergeIndistinguishable(e, *first);
    *first = -1;
  }
  e->stamp++;
  e->remaining -= pivots;
  for (PetscInt k = 0; k < length; k++) {
    const PetscInt v = members[k], weight = -node[v].weight;

    if (!weight) continue;
    members[kept++] = v;
    node[v].weight  = weight;
    node[v].degree  = PetscMin(node[v].degree, e->remaining - size) + size - weight;
    if (v < e->count) Enlist(e, v, Score(node[v].degree, size - weight, weight));
  }
  e->used -= length - kept;
  node[pivot].length = kept;
  node[pivot].degree = size;
  node[pivot].mark   = 1;
  return BlockWork((PetscReal)pivots, (PetscReal)size);
}

static PetscErrorCode EliminationCreate(const Graph *graph, PetscInt count, Elimination *e)
{
  const PetscInt n = graph->n;

  PetscFunctionBegin;
  *e = (Elimination){.count = count, .used = graph->start[n], .stamp = 2, .mask = 1};
  for (PetscInt v = 0; v < n; v++) e->remaining += graph->weight[v];
  while (e->mask < PetscMin(n, 4096)) e->mask = 2 * e->mask + 1;
  e->scores = e->lowest = (PetscInt)PetscMin(2 * (PetscInt64)e->remaining + 2, PETSC_INT_MAX);
  e->capacity           = 2 * (e->used + n);
  PetscCall(PetscMalloc4(n, &e->node, n, &e->link, e->scores, &e->head, e->mask + 1, &e->bucket));
  PetscCall(ArrayCreate(e->capacity, &e->pool));
  PetscCall(PetscArraycpy(e->pool, graph->neighbor, e->used));
  for (PetscInt s = 0; s < e->scores; s++) e->head[s] = -1;
  for (PetscInt h = 0; h <= e->mask; h++) e->bucket[h] = -1;
  for (PetscInt v = 0; v < n; v++) {
    e->node[v] = (Node){
      .start = graph->start[v], .mark = 1, .length = graph->start[v + 1] - graph->start[v], .weight = graph->weight[v]};
    e->link[v] = (Link){.follower = -1, .last = v};
    for (PetscInt p = graph->start[v]; p < graph->start[v + 1]; p++)
      e->node[v].degree += graph->weight[graph->neighbor[p]];
    if (v < count) Enlist(e, v, graph->waits[v] ? e->scores : Score(e->node[v].degree, 0, graph->weight[v]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OrderByMinimumFill(const Graph *graph, PetscInt count, PetscInt *order, PetscReal *work)
{
  Elimination e;
  PetscReal   total = 0.0;

  PetscFunctionBegin;
  PetscCall(EliminationCreate(graph, count, &e));
  for (PetscInt done = 0; done < count;) {
    while (e.head[e.lowest] < 0) e.lowest++;
    const PetscInt pivot = e.head[e.lowest];

    if (e.used + graph->n > e.capacity) {
      e.capacity *= 2;
      PetscCall(ArrayResize(e.capacity, &e.pool));
    }
    Delist(&e, pivot);
    total += Eliminate(&e, pivot);
    for (PetscInt v = pivot; v >= 0; v = e.link[v].follower) order[done++] = v;
  }
  if (work) *work = total;
  PetscCall(PetscFree4(e.node, e.link, e.head, e.bucket));
  PetscCall(PetscFree(e.pool));
  PetscFunctionReturn(PETSC_SUCCESS);
}
