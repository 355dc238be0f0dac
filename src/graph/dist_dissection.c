/* Each separator divides the ranks of its part as it divides the weight. All parts of a level are cut at once, and a
   vertex moves only at the end, to the rank that has its piece. */
#include "graph/dist_dissection.h"
#include "graph/dissection.h"
#include "graph/dist_separator.h"
#include "sparse/permutation.h"
#include <petsc/private/hashmapi.h>

/* A vertex in the separator of rank r is in the part -1 - r. */
typedef struct {
  DistParts       parts;
  DistDissection *result;
  /* By part: its ranks, or 0 if there is no such part; its place in `below`; and the weight of the last separator. */
  PetscInt  *ranks, *link;
  PetscReal *cut;
  PetscInt  *depth; /* by rank, of its separator */
} Dissector;

/* Of the two sides and the separator. */
typedef struct {
  PetscInt count[3], weight[3];
} Sides;

/* Returns the part that the second side becomes, or 0 if the separator is of no use. */
static PetscInt Split(const Dissector *d, PetscInt part, const Sides *sides, PetscInt depth)
{
  const PetscInt  ranks = d->ranks[part];
  const PetscReal share =
    (PetscReal)sides->weight[0] / PetscMax((PetscReal)sides->weight[0] + (PetscReal)sides->weight[1], 1.0);
  const PetscInt left   = PetscClipInterval((PetscInt)(share * (PetscReal)ranks + 0.5), 1, ranks - 1),
                 second = part + left;

  d->ranks[part] = 1;
  if (IsLopsided(d->parts.count[part], sides->count[0], sides->count[1])) return 0;
  d->result->below[d->link[part]] = 2 * second;
  d->depth[second]                = depth;
  d->cut[part] = d->cut[second] = NextCut(d->cut[part], (PetscReal)sides->weight[SEPARATOR]);
  for (int s = 0; s < 2; s++) {
    d->ranks[s ? second : part]       = s ? ranks - left : left;
    d->link[s ? second : part]        = 2 * second + s;
    d->parts.count[s ? second : part] = sides->count[s];
  }
  return second;
}

/* The rank in the middle of a part finds its separator, so few ranks find more than one. Returns whether any does. */
static PetscBool ChooseFinders(const Dissector *d)
{
  PetscBool any = PETSC_FALSE;

  for (PetscInt part = 0; part < d->parts.g->team->size; part++) {
    d->parts.finder[part] =
      d->ranks[part] > 1 && d->parts.count[part] >= fewest_vertices ? part + d->ranks[part] / 2 : -1;
    if (d->parts.finder[part] >= 0) any = PETSC_TRUE;
  }
  return any;
}

static PetscErrorCode CutParts(const Dissector *d, PetscInt depth)
{
  const DistGraph *g    = d->parts.g;
  PetscInt        *part = d->parts.part, *side, *second;
  Sides           *sides;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(g->graph.n + g->ghosts + 1, &side, g->team->size, &sides, g->team->size, &second));
  PetscCall(DistSeparatorsFind(&d->parts, side));
  for (PetscInt v = 0; v < g->graph.n; v++) {
    if (side[v] < 0) continue;
    sides[part[v]].count[side[v]]++;
    sides[part[v]].weight[side[v]] += g->graph.weight[v];
  }
  PetscCall(
    TeamReduce(g->team, g->team->size * (PetscInt64)(sizeof(Sides) / sizeof(PetscInt)), MPIU_INT, MPI_SUM, sides));
  for (PetscInt p = 0; p < g->team->size; p++)
    if (d->parts.finder[p] >= 0) second[p] = Split(d, p, &sides[p], depth);
  for (PetscInt v = 0; v < g->graph.n; v++)
    if (side[v] > 0 && second[part[v]]) part[v] = side[v] == SEPARATOR ? -1 - second[part[v]] : second[part[v]];
  PetscCall(DistGraphShare(g, part));
  PetscCall(PetscFree3(side, sides, second));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vertex travels as its global number, negated and less 1 if it is in a separator; its weight, negated if it waits;
   its edges; and their ends. Those are places in the part, or else global numbers, which in a part are negated
   likewise. */
enum {
  HEAD = 3
};

static PetscErrorCode PostVertices(const Dissector *d, const PetscInt *place, Mail *mail)
{
  const DistGraph *g     = d->parts.g;
  const Graph     *graph = &g->graph;
  const PetscInt  *part  = d->parts.part;
  PetscInt        *words = NULL;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < graph->n; v++) {
    const PetscInt to    = part[v] < 0 ? -1 - part[v] : part[v];
    PetscInt       edges = 0;

    PetscCall(MailReserve(mail, to, HEAD + graph->start[v + 1] - graph->start[v], &words));
    for (PetscInt p = graph->start[v]; p < graph->start[v + 1]; p++) {
      const PetscInt w = graph->neighbor[p];

      if (part[v] >= 0) words[HEAD + edges++] = place[w] >= 0 ? place[w] : -1 - GlobalVertex(g, w);
      else if (part[w] < 0 && d->depth[-1 - part[w]] < d->depth[to]) words[HEAD + edges++] = GlobalVertex(g, w);
    }
    words[0] = part[v] < 0 ? -1 - GlobalVertex(g, v) : GlobalVertex(g, v);
    words[1] = graph->waits[v] ? -graph->weight[v] : graph->weight[v];
    words[2] = edges;
    mail->out[to].count += (size_t)(HEAD + edges);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Files the vertices that have come, with room for the halo. */
static PetscErrorCode Unpack(const Mail *mail, PetscInt n, DistDissection *result)
{
  Graph *graph = &result->part.graph;
  size_t edges = 0, others = 0, outside = 0;

  PetscFunctionBegin;
  for (const PetscInt *words = mail->in; words < mail->in + mail->count; words += HEAD + words[2]) {
    *(words[0] < 0 ? &others : &edges) += (size_t)words[2] + (words[0] < 0);
    for (PetscInt p = 0; p < words[2]; p++) outside += words[HEAD + p] < 0;
  }
  PetscCheck(edges + 3 * outside <= (size_t)PETSC_INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The graph has more edges than PetscInt can count: use more ranks or 64-bit indices");
  PetscCall(PetscMalloc2(others, &result->separator, others, &result->neighbor));
  PetscCall(ArrayCreate(edges + 3 * outside, &graph->neighbor));
  PetscCall(ArrayCreate((size_t)n + outside + 2, &graph->start));
  PetscCall(ArrayCreate((size_t)n + outside, &graph->weight));
  PetscCall(ArrayCreate((size_t)n + outside, &result->global));
  graph->start[0] = 0;
  for (const PetscInt *words = mail->in; words < mail->in + mail->count; words += HEAD + words[2]) {
    PetscCall(PetscArraycpy(words[0] < 0 ? result->neighbor + result->edges : graph->neighbor + graph->start[graph->n],
                            words + HEAD, words[2]));
    if (words[0] < 0) {
      result->separator[result->count++] = -1 - words[0];
      result->edges += words[2];
    } else {
      result->global[graph->n]   = words[0];
      graph->weight[graph->n]    = words[1];
      graph->start[graph->n + 1] = graph->start[graph->n] + words[2];
      graph->n++;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the vertices of the halo, and gives each its edges into the part and to its two neighbours in the halo. */
static PetscErrorCode AddHalo(DistDissection *result)
{
  Graph         *graph = &result->part.graph;
  const PetscInt n = graph->n, edges = graph->start[n];
  PetscInt      *next = graph->start + 1, total = edges;
  PetscHMapI     local;

  PetscFunctionBegin;
  PetscCall(PetscHMapICreate(&local));
  for (PetscInt p = 0; p < edges; p++) {
    const PetscInt global = -1 - graph->neighbor[p];

    if (global < 0) continue;
    PetscCall(PetscHMapIGet(local, global, &graph->neighbor[p]));
    if (graph->neighbor[p] < 0) {
      PetscCall(PetscHMapISet(local, global, graph->n));
      result->global[graph->n] = global;
      next[graph->n]           = 0;
      graph->neighbor[p]       = graph->n++;
    }
    next[graph->neighbor[p]]++;
  }
  PetscCall(PetscHMapIDestroy(&local));
  for (PetscInt v = n; v < graph->n; v++) {
    const PetscInt length = next[v];

    if (v > n) graph->neighbor[total++] = v - 1;
    if (v + 1 < graph->n) graph->neighbor[total++] = v + 1;
    next[v] = total;
    total += length;
  }
  for (PetscInt v = 0; v < n; v++)
    for (PetscInt p = graph->start[v]; p < graph->start[v + 1]; p++)
      if (graph->neighbor[p] >= n) graph->neighbor[next[graph->neighbor[p]]++] = v;
  result->part.halo = graph->n - n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WeighPart(const DistGraph *g, DistDissection *result)
{
  CompressedGraph *q     = &result->part;
  Graph           *graph = &q->graph;
  const PetscInt   inner = graph->n - q->halo;

  PetscFunctionBegin;
  PetscCall(FetchIntegers(g->layout, q->halo, result->global + inner, g->graph.weight, graph->weight + inner));
  PetscCall(PetscMalloc1(graph->n, &graph->waits));
  PetscCall(PetscCalloc1(graph->n + 1, &q->first));
  for (PetscInt v = 0; v < graph->n; v++) {
    graph->waits[v]  = graph->weight[v] < 0;
    graph->weight[v] = PetscAbsInt(graph->weight[v]);
    q->first[v + 1]  = q->first[v] + graph->weight[v];
  }
  PetscCall(PermutationCreateIdentity(q->first[graph->n], &q->member));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveVertices(const Dissector *d)
{
  const DistGraph *g = d->parts.g;
  PetscInt        *place, *total;
  Mail             mail;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(g->graph.n + g->ghosts + 1, &place, g->team->size, &total));
  PetscCall(PetscArraycpy(place, d->parts.part, g->graph.n));
  PetscCall(DistPartsNumber(&d->parts, place, total));
  PetscCall(DistGraphShare(g, place));
  PetscCall(MailCreate(g->team, &mail));
  PetscCall(PostVertices(d, place, &mail));
  PetscCall(MailExchange(&mail));
  PetscCall(Unpack(&mail, total[g->team->rank], d->result));
  PetscCall(MailDestroy(&mail));
  PetscCall(PetscFree2(place, total));
  PetscCall(AddHalo(d->result));
  PetscCall(WeighPart(g, d->result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistDissectionCreate(const DistGraph *g, const CompressedGraph *measures, DistDissection *result)
{
  const PetscInt ranks = g->team->size;
  Dissector      d     = {.parts.g = g, .result = result};

  PetscFunctionBegin;
  *result = (DistDissection){.dissected = SuitsDissection(measures, g->layout->N, g->unknowns)};
  PetscCall(PetscMalloc1(2 * ranks, &result->below));
  PetscCall(PetscCalloc7(g->graph.n + g->ghosts + 1, &d.parts.part, ranks, &d.parts.count, ranks, &d.parts.finder,
                         ranks, &d.ranks, ranks, &d.link, ranks, &d.cut, ranks, &d.depth));
  for (PetscInt k = 0; k < 2 * ranks; k++) result->below[k] = -1;
  for (PetscInt v = 0; v < g->graph.n; v++) {
    d.parts.part[v] = result->dissected && VertexIsDense(g, v) ? -1 : 0;
    d.parts.count[0] += d.parts.part[v] == 0;
  }
  PetscCall(TeamReduce(g->team, 1, MPIU_INT, MPI_SUM, d.parts.count));
  PetscCall(DistGraphShare(g, d.parts.part));
  d.ranks[0] = result->dissected ? ranks : 1;
  d.cut[0]   = FirstCut(measures->width);
  for (PetscInt depth = 1; ChooseFinders(&d); depth++) PetscCall(CutParts(&d, depth));
  for (PetscInt part = 0; part < ranks; part++)
    if (d.ranks[part]) result->below[d.link[part]] = 2 * part + 1;
  result->cut = d.cut[g->team->rank];
  PetscCall(MoveVertices(&d));
  PetscCall(PetscFree7(d.parts.part, d.parts.count, d.parts.finder, d.ranks, d.link, d.cut, d.depth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistDissectionDestroy(DistDissection *d)
{
  PetscFunctionBegin;
  PetscCall(CompressedGraphDestroy(&d->part));
  PetscCall(PetscFree(d->below));
  PetscCall(PetscFree(d->global));
  PetscCall(PetscFree2(d->separator, d->neighbor));
  PetscFunctionReturn(PETSC_SUCCESS);
}
