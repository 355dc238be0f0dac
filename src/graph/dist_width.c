/* The width of a distributed graph, from two breadth-first searches as in compressed.c. */
#include "graph/dist_width.h"

/* A search stops after this many times the square root of the vertices as levels: the mesh is thinner than a plane. */
static const PetscReal thin_depth = 3.0;
/* Components are measured until half of the graph has been seen, but no more than these. */
static const PetscInt most_components = 4;

typedef struct {
  const DistGraph *g;
  Mail             mail;
  /* By vertex, from 1, or 0 if it has not been reached; and those that have. */
  PetscInt *level, *queue, count;
  /* Of all ranks: */
  /* The weight and the number of a level; and a global vertex of the last. */
  PetscInt levels, reached, width, widest, last;
} Search;

static void Reach(Search *s, PetscInt v, PetscInt level)
{
  if (s->level[v] || VertexIsDense(s->g, v)) return;
  s->level[s->queue[s->count++] = v] = level;
}

/* Adds the neighbours of the queue from `first` on, as the next level. */
static PetscErrorCode Advance(Search *s, PetscInt first)
{
  const Graph *graph = &s->g->graph;
  PetscMPIInt  owner;

  PetscFunctionBegin;
  for (PetscInt k = first, end = s->count; k < end; k++) {
    PrefetchNeighbors(graph, s->queue + k, end - k);
    for (PetscInt p = graph->start[s->queue[k]], stop = graph->start[s->queue[k] + 1]; p < stop; p++) {
      const PetscInt w = graph->neighbor[p];

      if (s->level[w]) continue;
      if (w < graph->n) Reach(s, w, s->levels + 1);
      else {
        s->level[w] = -1;
        PetscCall(PetscLayoutFindOwner(s->g->layout, GlobalVertex(s->g, w), &owner));
        PetscCall(MailAppend(&s->mail, owner, GlobalVertex(s->g, w), -1));
      }
    }
  }
  PetscCall(MailExchange(&s->mail));
  for (size_t k = 0; k < s->mail.count; k++) Reach(s, s->mail.in[k] - s->g->layout->rstart, s->levels + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Spread(Search *s, PetscInt root)
{
  const DistGraph *g = s->g;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(s->level, g->graph.n + g->ghosts));
  s->count = s->levels = s->reached = s->width = 0;
  if (root >= g->layout->rstart && root < g->layout->rend) Reach(s, root - g->layout->rstart, 1);
  for (PetscInt first = 0; (PetscReal)s->levels < thin_depth * PetscSqrtReal((PetscReal)g->layout->N);) {
    const PetscInt end     = s->count;
    PetscInt       sums[2] = {end - first, 0}; /* vertices and weight */

    for (PetscInt k = first; k < end; k++) sums[1] += g->graph.weight[s->queue[k]];
    PetscCall(TeamReduce(g->team, 2, MPIU_INT, MPI_SUM, sums));
    if (!sums[0]) break;
    s->levels++;
    s->reached += sums[0];
    s->last = end > first ? GlobalVertex(g, s->queue[end - 1]) : -1;
    if (sums[1] > s->width) s->widest = s->levels;
    s->width = PetscMax(s->width, sums[1]);
    PetscCall(Advance(s, first));
    first = end;
  }
  PetscCall(TeamReduce(g->team, 1, MPIU_INT, MPI_MAX, &s->last));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weight of those vertices of the widest level that touch the next. */
static PetscErrorCode WeighSurface(const Search *s, PetscInt *weight)
{
  const Graph *graph = &s->g->graph;

  PetscFunctionBegin;
  PetscCall(DistGraphShare(s->g, s->level));
  *weight = 0;
  for (PetscInt v = 0; v < graph->n; v++) {
    PetscInt p = s->level[v] == s->widest ? graph->start[v] : graph->start[v + 1];

    while (p < graph->start[v + 1] && s->level[graph->neighbor[p]] <= s->widest) p++;
    if (p < graph->start[v + 1]) *weight += graph->weight[v];
  }
  PetscCall(TeamReduce(s->g->team, 1, MPIU_INT, MPI_SUM, weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each search starts from the first vertex after the last root that has not been reached, and has half the usual
   edges. */
PetscErrorCode DistGraphMeasure(const DistGraph *g, CompressedGraph *measures)
{
  const Graph   *graph = &g->graph;
  const PetscInt all   = g->layout->N;
  Search         s     = {.g = g};

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(graph->n + g->ghosts + 1, &s.level, graph->n, &s.queue));
  PetscCall(MailCreate(g->team, &s.mail));
  for (PetscInt k = 0, seen = 0, root = -1, surface; k < most_components && seen <= all / 2; k++, seen += s.reached) {
    PetscInt v = PetscClipInterval(root + 1 - g->layout->rstart, 0, graph->n);

    while (v < graph->n &&
           (s.level[v] || VertexIsDense(g, v) ||
            2.0 * (PetscReal)(graph->start[v + 1] - graph->start[v]) * (PetscReal)all < measures->edges))
      v++;
    root = v < graph->n ? GlobalVertex(g, v) : all;
    PetscCall(TeamReduce(g->team, 1, MPIU_INT, MPI_MIN, &root));
    if (root == all) break;
    PetscCall(Spread(&s, root));
    PetscCall(Spread(&s, s.last));
    if (!CompressedGraphIsMesh((PetscReal)s.reached, (PetscReal)s.levels) || (PetscReal)s.width <= measures->width)
      continue;
    PetscCall(WeighSurface(&s, &surface));
    CompressedGraphTakeWidth(measures, all, g->unknowns, s.width, surface);
  }
  PetscCall(MailDestroy(&s.mail));
  PetscCall(PetscFree2(s.level, s.queue));
  PetscFunctionReturn(PETSC_SUCCESS);
}
