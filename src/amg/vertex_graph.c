/* The search crosses the ranks as a wave: in each round a rank visits all that it can reach from the ghosts that were
   visited in the last. So the rounds go as the diameter of the graph of the ranks. */
#include "amg/vertex_graph.h"

enum {
  /* After so many parts of the graph that cross ranks, the rest are taken to be small, and all ranks begin at once. */
  MOST_ROOTS = 16
};

/* An edge without a second end leads back to its vertex, for now. */
static PetscErrorCode FindLinks(const DistCsr *G, PetscLayout vertices, const VertexGraph *graph, Csr *links)
{
  const Csr *stars = &graph->edges.local;
  Csr        fetched;

  PetscFunctionBegin;
  PetscCall(DistCsrFetch(G, graph->edges.ghosts, graph->edges.ghost, &fetched));
  PetscCall(CsrCreate(stars->m, vertices->N, stars->count, links));
  for (PetscInt v = 0; v < stars->m; v++) {
    for (PetscInt p = stars->start[v]; p < stars->start[v + 1]; p++) {
      const SparseVector ends = RowOfHalo(&G->rows, &fetched, stars->col[p]);
      const int          far  = ends.count > 1 && ends.index[0] == vertices->rstart + v;

      CsrAppend(links, ends.index[far], ends.value[far]);
    }
    CsrEndRow(links, v);
  }
  PetscCall(CsrDestroy(&fetched));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VertexGraphCreate(const DistCsr *G, PetscLayout vertices, VertexGraph *graph)
{
  DistCsr   global = {.layout = vertices};
  Csr      *links  = &graph->links;
  PetscBool grew   = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(BlockTranspose(G->layout, vertices, &G->rows, &graph->stars));
  PetscCall(HaloCreate(G->layout, &graph->stars, &graph->edges));
  PetscCall(FindLinks(G, vertices, graph, &global.rows));
  PetscCall(NeighborhoodCreate(vertices, NULL, &graph->near));
  PetscCall(NeighborhoodAdopt(&graph->near, &global, links));
  PetscCall(NeighborhoodFetch(&graph->near, &global, links, &grew));
  if (links->borrowed_pattern) *links = CsrTake(&global.rows);
  PetscCall(CsrDestroy(&global.rows));
  PetscCall(ForestCreate(vertices, links->m - vertices->n, graph->near.ghost, &graph->sf));
  for (PetscInt v = 0; v < links->m; v++)
    for (PetscInt p = links->start[v]; p < links->start[v + 1]; p++)
      if (links->col[p] == v) links->col[p] = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VertexGraphDestroy(VertexGraph *graph)
{
  PetscFunctionBegin;
  PetscCall(HaloDestroy(&graph->edges));
  PetscCall(CsrDestroy(&graph->stars));
  PetscCall(CsrDestroy(&graph->links));
  PetscCall(NeighborhoodDestroy(&graph->near));
  PetscCall(PetscSFDestroy(&graph->sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A queue for each urgency, as a list that ends with -1. */
typedef struct {
  const Csr     *links;
  const Visitor *visitor;
  PetscInt       owned, left, *visited, *next, head[URGENCIES], *tail[URGENCIES];
  unsigned char *queued;
} Wave;

static void Enqueue(Wave *w, PetscInt v)
{
  const int urgency = w->visitor->urgency ? w->visitor->urgency[v] : 0;

  if (w->queued[v]) return;
  w->queued[v]                      = 1;
  *w->tail[urgency]                 = v;
  *(w->tail[urgency] = &w->next[v]) = -1;
}

static PetscInt Dequeue(Wave *w)
{
  int urgency = URGENCIES - 1;

  while (urgency > 0 && w->head[urgency] < 0) urgency--;
  const PetscInt v = w->head[urgency];
  if (v >= 0 && (w->head[urgency] = w->next[v]) < 0) w->tail[urgency] = &w->head[urgency];
  return v;
}

/* Visits all that the queue leads to. Returns whether that borders on another rank. */
static PetscBool Spread(Wave *w)
{
  PetscBool border = PETSC_FALSE;

  for (PetscInt v = Dequeue(w); v >= 0; v = Dequeue(w)) {
    w->visitor->visit(w->visitor->context, v, w->visited);
    w->visited[v] = 1;
    w->left--;
    for (PetscInt p = w->links->start[v]; p < w->links->start[v + 1]; p++) {
      if (w->links->col[p] >= w->owned) border = PETSC_TRUE;
      else if (w->links->col[p] >= 0) Enqueue(w, w->links->col[p]);
    }
  }
  return border;
}

/* Returns whether there was anything to visit. */
static PetscBool SpreadFromGhosts(Wave *w)
{
  const PetscInt left = w->left;

  for (PetscInt v = 0; v < w->owned && w->links->m > w->owned; v++)
    for (PetscInt p = w->links->start[v]; p < w->links->start[v + 1] && !w->queued[v]; p++)
      if (w->links->col[p] >= w->owned && w->visited[w->links->col[p]]) Enqueue(w, v);
  (void)Spread(w);
  return Truth(w->left < left);
}

/* When the wave has died, the rank with the most vertices left begins the next. */
PetscErrorCode VertexGraphSearch(const VertexGraph *graph, const Visitor *visitor)
{
  const PetscLayout layout = graph->near.layout;
  Wave              w      = {.links = &graph->links, .visitor = visitor, .owned = layout->n, .left = layout->n};
  PetscMPIInt       rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(layout->comm, &rank));
  PetscCall(PetscCalloc3(graph->links.m + 1, &w.visited, w.owned, &w.next, w.owned, &w.queued));
  for (int urgency = 0; urgency < URGENCIES; urgency++) *(w.tail[urgency] = &w.head[urgency]) = -1;
  for (PetscInt roots = 0;; roots++) {
    const PetscInt64 bid  = (PetscInt64)w.left * layout->size + rank;
    const PetscBool  all  = Truth(roots >= MOST_ROOTS);
    PetscInt64       best = bid;

    PetscCall(Reduce(layout->comm, 1, MPIU_INT64, MPI_MAX, &best));
    if (best < layout->size) break;
    for (PetscInt v = 0; v < w.owned && (all || bid == best); v++) {
      Enqueue(&w, v);
      if (Spread(&w) && !all) break;
    }
    for (PetscBool moving = PETSC_TRUE; moving;) {
      PetscCall(ForestBroadcast(graph->sf, MPIU_INT, w.visited, w.visited + w.owned));
      PetscCall(visitor->share(visitor->context));
      moving = SpreadFromGhosts(&w);
      PetscCall(ReduceAny(layout->comm, &moving));
    }
  }
  PetscCall(PetscFree3(w.visited, w.next, w.queued));
  PetscFunctionReturn(PETSC_SUCCESS);
}
