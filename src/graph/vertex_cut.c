/* Each vertex of a band around the cut is a pipe, from its inlet to its outlet, that carries at
   most its weight; edges carry any amount. The flow from one rim of the band to the other is raised by Goldberg and
   Tarjan's pushing and relabelling, and then fills the pipes of a lightest separator. */
#include "graph/vertex_cut.h"

/* The band has at most `band_layers` on each side, and this share of the side's weight. A wider one finds a lighter
   separator, takes longer, and may leave the sides less even. */

static const PetscReal band_share = 0.3;

/* Node 2v is the inlet of vertex v of the band, and 2v + 1 its outlet. */
typedef struct {
  Graph          band;
  PetscInt      *mirror;                       /* by edge (v, w), the edge (w, v) */
  PetscInt      *inflow;                       /* by edge (v, w), the flow from the outlet of w to the inlet of v */
  PetscInt      *through;                      /* by vertex */
  unsigned char *rim;                          /* bit s: it has a neighbour on side s outside the band */
  PetscInt      *excess, *height, *queue, top; /* by node; `top` is the height of one that cannot reach the sink */
  PetscInt       head, waiting;                /* the queue is a ring */
} Network;

static inline void Enqueue(Network *net, PetscInt node)
{
  const PetscInt place = net->head + net->waiting++;

  net->queue[place < net->top ? place : place - net->top] = node;
}

static inline void Give(Network *net, PetscInt from, PetscInt to, PetscInt amount)
{
  if (!net->excess[to]) Enqueue(net, to);
  net->excess[to] += amount;
  net->excess[from] -= amount;
}

/* Sets each height to the node's distance from the sink, and queues the nodes that have something to send there. */
static void Relabel(Network *net)
{
  const Graph *band   = &net->band;
  PetscInt    *height = net->height, *queue = net->queue, found = 0;

  for (PetscInt v = 0; v < band->n; v++) {
    height[2 * v] = height[2 * v + 1] = net->top;
    if (net->rim[v] & 2) height[queue[found++] = 2 * v + 1] = 0;
  }
  for (PetscInt k = 0; k < found; k++) {
    const PetscInt node = queue[k], v = node / 2, outlet = node & 1, next = height[node] + 1;

    if (height[node ^ 1] == net->top && (outlet ? net->through[v] < band->weight[v] : net->through[v] > 0))
      height[queue[found++] = node ^ 1] = next;
    if (outlet && !net->through[v]) continue;
    for (PetscInt p = band->start[v]; p < band->start[v + 1]; p++) {
      const PetscInt other = 2 * band->neighbor[p] + !outlet;

      if (height[other] == net->top && (!outlet || net->inflow[net->mirror[p]] > 0))
        height[queue[found++] = other] = next;
    }
  }
  net->head = net->waiting = 0;
  for (PetscInt k = 0; k < found; k++)
    if (net->excess[queue[k]] > 0) queue[net->waiting++] = queue[k];
}

/* Both return the lowest node that is left to push to. */
static PetscInt DrainInlet(Network *net, PetscInt v)
{
  const Graph   *band = &net->band;
  const PetscInt node = 2 * v, below = net->height[node] - 1;
  PetscInt       lowest = net->top;

  if (net->through[v] < band->weight[v]) {
    const PetscInt amount = PetscMin(net->excess[node], band->weight[v] - net->through[v]);

    if (net->height[node + 1] > below) lowest = net->height[node + 1];
    else {
      net->through[v] += amount;
      Give(net, node, node + 1, amount);
    }
  }
  for (PetscInt p = band->start[v]; p < band->start[v + 1] && net->excess[node]; p++) {
    if (!net->inflow[p]) continue;
    const PetscInt other = 2 * band->neighbor[p] + 1, amount = PetscMin(net->excess[node], net->inflow[p]);

    if (net->height[other] > below) lowest = PetscMin(lowest, net->height[other]);
    else {
      net->inflow[p] -= amount;
      Give(net, node, other, amount);
    }
  }
  return lowest;
}

static PetscInt DrainOutlet(Network *net, PetscInt v)
{
  const Graph   *band = &net->band;
  const PetscInt node = 2 * v + 1, below = net->height[node] - 1;
  PetscInt       lowest = net->height[node - 1], best = -1;

  if (net->rim[v] & 2) net->excess[node] = 0;
  for (PetscInt p = band->start[v]; p < band->start[v + 1] && net->excess[node]; p++) {
    const PetscInt w = band->neighbor[p], room = band->weight[w] - net->through[w] - net->excess[2 * w];

    if (net->height[2 * w] <= below && room > 0) {
      const PetscInt amount = PetscMin(room, net->excess[node]);

      net->inflow[net->mirror[p]] += amount;
      Give(net, node, 2 * w, amount);
    }
    if (net->height[2 * w] > lowest) continue;
    lowest = net->height[2 * w];
    best   = p;
  }
  if (!net->excess[node] || lowest > below) return lowest;
  if (best < 0) net->through[v] -= net->excess[node];
  else net->inflow[net->mirror[best]] += net->excess[node];
  Give(net, node, best < 0 ? node - 1 : 2 * band->neighbor[best], net->excess[node]);
  return lowest;
}

static void RaiseFlow(Network *net)
{
  PetscInt raised = 0;

  for (PetscInt v = 0; v < net->band.n; v++) net->excess[2 * v] = net->rim[v] & 1 ? net->band.weight[v] : 0;
  for (Relabel(net); net->waiting;) {
    const PetscInt node = net->queue[net->head];

    net->head = net->head + 1 < net->top ? net->head + 1 : 0;
    net->waiting--;
    while (net->excess[node] && net->height[node] < net->top) {
      const PetscInt lowest = node & 1 ? DrainOutlet(net, node / 2) : DrainInlet(net, node / 2);

      if (!net->excess[node]) break;
      net->height[node] = PetscMin(lowest + 1, net->top);
      raised++;
    }
    if (raised < net->band.n / 2 + 1) continue;
    raised = 0;
    Relabel(net);
  }
  Relabel(net);
}

/* Lists the band, layer by layer from the cut. The first layer is taken whole, as it holds a separator. */
static PetscInt FindBand(const Graph *graph, const unsigned char *side, unsigned char *inside, PetscInt *vertices)
{
  PetscReal room[2] = {0.0, 0.0};
  PetscInt  count   = 0;

  for (PetscInt v = 0; v < graph->n; v++) {
    unsigned char across = 0;

    for (PetscInt p = graph->start[v]; p < graph->start[v + 1]; p++) across |= side[graph->neighbor[p]] ^ side[v];
    room[side[v]] += (band_share - across) * (PetscReal)graph->weight[v];
    inside[v] = across;
    if (across) vertices[count++] = v;
  }
  for (PetscInt layer = 1, head = 0; layer < band_layers; layer++) {
    for (const PetscInt end = count; head < end; head++) {
      for (PetscInt p = graph->start[vertices[head]]; p < graph->start[vertices[head] + 1]; p++) {
        const PetscInt w = graph->neighbor[p];

        if (inside[w] || room[side[w]] <= 0.0) continue;
        room[side[w]] -= (PetscReal)graph->weight[w];
        inside[vertices[count++] = w] = 1;
      }
    }
  }
  count = 0;
  for (PetscInt v = 0; v < graph->n; v++)
    if (inside[v]) vertices[count++] = v;
  return count;
}

/* Sorts the lists of the band, by a transposition, and then finds each edge's mirror by another. */
static void PairEdges(Network *net)
{
  Graph    *band = &net->band;
  PetscInt *next = net->queue;

  memcpy(net->mirror, band->neighbor, (size_t)band->start[band->n] * sizeof(*net->mirror));
  memcpy(next, band->start, (size_t)band->n * sizeof(*next));
  for (PetscInt v = 0; v < band->n; v++)
    for (PetscInt p = band->start[v]; p < band->start[v + 1]; p++) band->neighbor[next[net->mirror[p]]++] = v;
  memcpy(next, band->start, (size_t)band->n * sizeof(*next));
  for (PetscInt p = 0; p < band->start[band->n]; p++) net->mirror[p] = next[band->neighbor[p]]++;
}

PetscErrorCode VertexCutNear(const Graph *graph, unsigned char *side)
{
  Network        net = {0};
  unsigned char *inside;
  PetscInt      *vertices, *local;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(graph->n, &inside, graph->n, &vertices, graph->n, &local));
  for (PetscInt v = 0; v < graph->n; v++) local[v] = -1;
  const PetscInt n = FindBand(graph, side, inside, vertices);
  PetscCall(GraphExtract(graph, n, vertices, PETSC_FALSE, local, &net.band));
  const PetscInt edges = net.band.start[n];
  net.top              = 2 * n;
  PetscCall(PetscCalloc7(edges + 1, &net.mirror, edges, &net.inflow, n, &net.through, n, &net.rim, net.top, &net.excess,
                         net.top, &net.height, net.top + 1, &net.queue));
  for (PetscInt k = 0; k < n; k++) {
    const PetscInt v = vertices[k];

    if (net.band.start[k + 1] - net.band.start[k] < graph->start[v + 1] - graph->start[v]) net.rim[k] = 1 << side[v];
  }
  PairEdges(&net);
  RaiseFlow(&net);
  /* The sink can be reached from side 1. What the source feeds is no part of that. */
  for (PetscInt k = 0; k < n; k++)
    side[vertices[k]] = net.height[2 * k + 1] == net.top ? 0 : net.height[2 * k] == net.top || net.rim[k] & 1 ? 2 : 1;
  PetscCall(PetscFree7(net.mirror, net.inflow, net.through, net.rim, net.excess, net.height, net.queue));
  PetscCall(GraphDestroy(&net.band));
  PetscCall(PetscFree3(inside, vertices, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}
