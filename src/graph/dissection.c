/* Nested dissection (George) for as long as a separator saves more work than it takes to find, then minimum fill. */
#include "graph/dissection.h"
#include "graph/minimum_fill.h"
#include "graph/separator.h"
#include "sparse/dense_rows.h"
#include "base/threads.h"

/* A part is dissected if the cube of the separator that cut it off is this many times its edges. Less spends more time
   on the ordering than the factorization saves, on meshes in two and three dimensions. */
static const PetscReal worthwhile_cube = 200.0;
/* Dissection is tried after minimum fill if that leaves this many operations for each edge, about twice what dissecting
   costs. */
static const PetscReal worthwhile_work = 2e4;
/* A mesh is dissected at once if the cube of its width is this many times its edges, as minimum fill would then leave
   more than that. */
static const PetscReal thick_mesh = 1200.0;
/* But a graph with more than this share of its unknowns in one level is a network, which minimum fill serves better. */
static const PetscReal widest_mesh = 0.28;

typedef struct {
  const Graph *graph;
  PetscInt    *local, *list; /* by vertex, and room for all of them */
} Dissection;

static PetscReal CountEdges(const Graph *graph, PetscInt count, const PetscInt *vertices)
{
  PetscReal edges = 0.0;

  for (PetscInt k = 0; k < count; k++) edges += (PetscReal)(graph->start[vertices[k] + 1] - graph->start[vertices[k]]);
  return edges;
}

static PetscErrorCode OrderGreedily(const Dissection *d, PetscInt count, PetscInt *vertices, PetscReal *work)
{
  Graph part;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(d->list, vertices, count));
  PetscCall(GraphExtract(d->graph, count, d->list, PETSC_TRUE, d->local, &part));
  PetscCall(OrderByMinimumFill(&part, count, vertices, work));
  for (PetscInt k = 0; k < count; k++) vertices[k] = d->list[vertices[k]];
  PetscCall(GraphDestroy(&part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rearranges the vertices as one side, the other, and the separator. */
static PetscErrorCode Separate(const Dissection *d, PetscInt count, PetscInt *vertices, PetscInt sizes[2],
                               PetscReal *weight)
{
  const PetscBool whole = Truth(count == d->graph->n);
  Graph           part  = *d->graph;
  unsigned char  *side;
  PetscInt        next[3] = {0};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &side));
  for (PetscInt k = 0; whole && k < count; k++) vertices[k] = k;
  if (!whole) PetscCall(GraphExtract(d->graph, count, vertices, PETSC_FALSE, d->local, &part));
  PetscCall(SeparatorFind(&part, side));
  sizes[0] = sizes[1] = 0;
  *weight             = 0.0;
  for (PetscInt k = 0; k < count; k++) {
    if (side[k] == SEPARATOR) *weight += (PetscReal)part.weight[k];
    else sizes[side[k]]++;
  }
  next[1]         = sizes[0];
  next[SEPARATOR] = sizes[0] + sizes[1];
  for (PetscInt k = 0; k < count; k++) d->list[next[side[k]]++] = vertices[k];
  PetscCall(PetscArraycpy(vertices, d->list, count));
  if (!whole) PetscCall(GraphDestroy(&part));
  PetscCall(PetscFree(side));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `cut` is about the weight of the last separator. */
static PetscErrorCode Dissect(const Dissection *d, PetscInt count, PetscInt *vertices, PetscReal cut)
{
  PetscInt  sizes[2] = {0, 0};
  PetscReal weight   = 0.0;

  PetscFunctionBegin;
  if (count >= fewest_vertices && cut * cut * cut > worthwhile_cube * CountEdges(d->graph, count, vertices))
    PetscCall(Separate(d, count, vertices, sizes, &weight));
  if (IsLopsided(count, sizes[0], sizes[1])) PetscCall(OrderGreedily(d, count, vertices, NULL));
  else {
    PetscCall(Dissect(d, sizes[0], vertices, NextCut(cut, weight)));
    PetscCall(Dissect(d, sizes[1], vertices + sizes[0], NextCut(cut, weight)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A dissection that several threads share. */
typedef struct {
  const Dissection *d;
  const Parts      *parts;
  PetscInt          count;
  const PetscInt   *before;
  PetscInt         *after;
  PetscReal         cut;
} Shared;

/* Each worker follows its own half from the top, so those above find the same separators and need not talk. It enters
   in `after` what it is the first to reach. */
static PetscErrorCode DissectShare(void *context, int thread)
{
  const Shared  *s = context;
  const PetscInt n = s->d->graph->n, worker = thread + 1;
  PetscInt       first = 1, workers = s->parts->threads, offset = 0, count = s->count, *order;
  PetscReal      cut = s->cut;
  Dissection     d   = {.graph = s->d->graph};

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(n, &d.local, n, &d.list, n, &order));
  PetscCall(PetscArraycpy(d.local, s->d->local, n));
  PetscCall(PetscArraycpy(order, s->before, count));
  while (workers > 1 && count >= fewest_vertices) {
    PetscInt  sizes[2];
    PetscReal weight;

    PetscCall(Separate(&d, count, order + offset, sizes, &weight));
    if (IsLopsided(count, sizes[0], sizes[1])) break;
    const PetscInt end = offset + sizes[0] + sizes[1], left = (workers + (sizes[0] > sizes[1])) / 2,
                   right = worker >= first + left;
    if (worker == first) PetscCall(PetscArraycpy(s->after + end, order + end, offset + count - end));
    first += right ? left : 0;
    workers = right ? workers - left : left;
    offset += right ? sizes[0] : 0;
    count = sizes[right];
    cut   = NextCut(cut, weight);
  }
  if (worker == first) PetscCall(Dissect(&d, count, order + offset, s->parts->shallow ? 0.0 : cut));
  if (worker == first) PetscCall(PetscArraycpy(s->after + offset, order + offset, count));
  for (PetscInt k = 0; worker == first && s->parts->worker && k < count; k++)
    s->parts->worker[order[offset + k]] = worker;
  PetscCall(PetscFree3(d.local, d.list, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DissectTogether(const Dissection *d, Parts *parts, PetscInt count, PetscInt *order, PetscReal cut)
{
  Shared shared = {d, parts, count, order, NULL, cut};

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(count, &shared.after));
  if (parts->threads > 1) PetscCall(PetscCalloc1(d->graph->n, &parts->worker));
  PetscCall(ThreadsRun(parts->threads, DissectShare, &shared));
  PetscCall(PetscArraycpy(order, shared.after, count));
  PetscCall(PetscFree(shared.after));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the dissection only if it takes less work than `order`. */
static PetscErrorCode TryDissection(const Dissection *d, Parts *parts, PetscInt count, PetscInt *order, PetscReal work,
                                    PetscBool *better)
{
  EliminationTree tree;
  PetscInt       *other;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(d->graph->n, &other));
  PetscCall(PetscArraycpy(other, order, d->graph->n));
  PetscCall(EliminationTreeCreate(d->graph, parts, order, &tree));
  PetscCall(DissectTogether(d, parts, count, other, PetscCbrtReal(work)));
  work = tree.work;
  PetscCall(EliminationTreeDestroy(&tree));
  PetscCall(EliminationTreeCreate(d->graph, parts, other, &tree));
  *better = Truth(tree.work < work);
  if (*better) PetscCall(PetscArraycpy(order, other, d->graph->n));
  else PetscCall(PetscFree(parts->worker));
  PetscCall(EliminationTreeDestroy(&tree));
  PetscCall(PetscFree(other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vertex of the halo that is dense here is ignored. */
PetscErrorCode OrderPartByDissection(const CompressedGraph *compressed, PetscReal cut, Parts *parts, PetscInt *order)
{
  const Graph    *graph = &compressed->graph;
  const PetscInt  n = graph->n, count = n - compressed->halo;
  const PetscReal dense = DenseLength(n, (PetscReal)graph->start[n]);
  Dissection      d     = {.graph = graph};

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n, &d.local, n, &d.list));
  for (PetscInt v = 0; v < n; v++)
    d.local[order[v] = v] = v >= count && (PetscReal)(graph->start[v + 1] - graph->start[v]) > dense ? -2 : -1;
  if (count) PetscCall(DissectTogether(&d, parts, count, order, cut));
  PetscCall(PetscFree2(d.local, d.list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool SuitsDissection(const CompressedGraph *measures, PetscInt vertices, PetscInt unknowns)
{
  return Truth(HAVE_SEPARATORS && vertices >= fewest_vertices && measures->width > 0.0 &&
               measures->width <= widest_mesh * (PetscReal)unknowns);
}

PetscErrorCode OrderByDissection(const CompressedGraph *compressed, Parts *parts, PetscInt *order, PetscBool *dissected)
{
  const Graph    *graph = &compressed->graph;
  const PetscInt  n = graph->n, count = n - compressed->dense_rows;
  const PetscBool possible = Truth(HAVE_SEPARATORS && count >= fewest_vertices);
  const PetscReal edges    = (PetscReal)graph->start[n],
                  width    = SuitsDissection(compressed, count, compressed->first[n]) ? compressed->width : 0.0;
  Dissection d             = {.graph = graph};
  PetscReal  work          = 0.0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n, &d.local, n, &d.list));
  /* Dense rows come last, and are ignored until then. */
  for (PetscInt v = 0; v < n; v++) d.local[v] = -1;
  for (PetscInt k = count; k < n; k++) d.local[order[k] = compressed->rcm[k]] = -2;
  for (PetscInt v = 0, k = 0; v < n; v++)
    if (d.local[v] == -1) order[k++] = v;
  /* Several workers need a part each, so they dissect a thin mesh too. */
  *dissected = Truth((width * width * width > thick_mesh * edges && (!parts->shallow || parts->threads > 1)) ||
                     (possible && compressed->separator > 0.0 && parts->threads > 1));
  if (*dissected) PetscCall(DissectTogether(&d, parts, count, order, FirstCut(width)));
  else PetscCall(OrderGreedily(&d, count, order, &work));
  if (possible && !parts->shallow && work > worthwhile_work * edges)
    PetscCall(TryDissection(&d, parts, count, order, work, dissected));
  PetscCall(PetscFree2(d.local, d.list));
  PetscFunctionReturn(PETSC_SUCCESS);
}
