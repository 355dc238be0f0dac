/* The method of separator.c, while the graph stays where it is. The clusters grow around random seeds, across the
   ranks, so they do not depend on who holds what. One rank for each part gets the graph of its clusters, and then the
   band around their cut; both grow as a separator does. */
#include "graph/dist_separator.h"
#include "graph/vertex_cut.h"
#include "base/noise.h"
#include "sparse/groups.h"

/* A vertex that no cluster has reached after so many steps is one by itself. */
static const PetscInt most_steps = 30;

static inline PetscBool IsSought(const DistParts *d, PetscInt v)
{
  return Truth(d->part[v] >= 0 && d->finder[d->part[v]] >= 0);
}

/* The part whose separator this rank finds, or -1. */
static PetscInt OwnPart(const DistParts *d)
{
  PetscInt part = d->g->team->rank;

  while (part >= 0 && d->finder[part] != d->g->team->rank) part--;
  return part;
}

PetscErrorCode DistPartsNumber(const DistParts *d, PetscInt *place, PetscInt *total)
{
  const Team *team = d->g->team;
  PetscInt   *own, *upto;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(team->size, &own, team->size, &upto));
  for (PetscInt v = 0; v < d->g->graph.n; v++)
    if (place[v] >= 0) place[v] = own[d->part[v]]++;
  PetscCallMPI(MPI_Scan(own, upto, team->size, MPIU_INT, MPI_SUM, team->comm));
  for (PetscInt v = 0; v < d->g->graph.n; v++)
    if (place[v] >= 0) place[v] += total[d->part[v]] + upto[d->part[v]] - own[d->part[v]];
  PetscCall(TeamBroadcast(team, team->size - 1, team->size, upto));
  for (PetscMPIInt r = 0; r < team->size; r++) total[r] += upto[r];
  PetscCall(PetscFree2(own, upto));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each free vertex beside a cluster joins it. Returns whether one has. */
static PetscBool GrowClusters(const DistParts *d, PetscInt *cluster, PetscInt *joined)
{
  const Graph *graph = &d->g->graph;
  PetscBool    grew  = PETSC_FALSE;

  for (PetscInt v = 0; v < graph->n; v++) {
    joined[v] = cluster[v];
    if (cluster[v] >= 0 || !IsSought(d, v)) continue;
    for (PetscInt p = graph->start[v]; p < graph->start[v + 1] && joined[v] < 0; p++)
      joined[v] = cluster[graph->neighbor[p]];
    if (joined[v] >= 0) grew = PETSC_TRUE;
  }
  memcpy(cluster, joined, (size_t)graph->n * sizeof(*cluster));
  return grew;
}

/* No edge joins two parts, so a neighbour with a cluster is in the same one. */
static PetscErrorCode FormClusters(const DistParts *d, PetscInt *cluster, PetscInt *clusters)
{
  const DistGraph *g    = d->g;
  PetscBool        grew = PETSC_TRUE;
  PetscInt        *other, *size;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(g->graph.n + 1, &other, g->team->size, &size));
  for (PetscMPIInt r = 0; r < g->team->size; r++) size[r] = ClusterSize(d->count[r]);
  for (PetscInt v = 0; v < g->graph.n; v++)
    cluster[v] = IsSought(d, v) && (1.0 + Noise(GlobalVertex(g, v))) * (PetscReal)size[d->part[v]] < 2.0 ? 0 : -1;
  PetscCall(DistPartsNumber(d, cluster, clusters));
  for (PetscInt step = 0; step < most_steps && grew; step++) {
    PetscCall(DistGraphShare(g, cluster));
    grew = GrowClusters(d, cluster, other);
    PetscCall(ReduceAny(g->team->comm, &grew));
  }
  for (PetscInt v = 0; v < g->graph.n; v++) other[v] = IsSought(d, v) && cluster[v] < 0 ? 0 : -1;
  PetscCall(DistPartsNumber(d, other, clusters));
  for (PetscInt v = 0; v < g->graph.n; v++) cluster[v] = PetscMax(cluster[v], other[v]);
  PetscCall(DistGraphShare(g, cluster));
  PetscCall(PetscFree2(other, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rank's share of a cluster travels as its number, its weight, its edges, and for each of those its end and its
   weight. */
enum {
  CLUSTER_HEAD = 3
};

/* Adds to the edge to cluster c. `place` tells where that is in the list, and is stale if it does not hold c. */
static inline void AddEdge(PetscInt c, PetscInt weight, PetscInt *place, PetscInt *count, PetscInt *list)
{
  if (place[c] >= *count || list[2 * place[c]] != c) {
    place[c]               = (*count)++;
    list[2 * place[c]]     = c;
    list[2 * place[c] + 1] = 0;
  }
  list[2 * place[c] + 1] += weight;
}

typedef struct {
  const DistParts *d;
  Mail             mail;
  PetscInt        *cluster, *clusters; /* by vertex, within its part; and by part, their number */
  PetscInt        *letter, letters;    /* by vertex, which of this rank's records it is in */
} Bisection;

/* For this rank's vertices of one part. */
static PetscErrorCode PostClusters(Bisection *b, PetscInt part, PetscInt count, const PetscInt *vertices)
{
  const Graph   *graph  = &b->d->g->graph;
  const PetscInt finder = b->d->finder[part];
  PetscInt      *label, *place, *first, *member, *words = NULL;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(count, &label, b->clusters[part], &place));
  for (PetscInt k = 0; k < count; k++) label[k] = b->cluster[vertices[k]];
  PetscCall(GroupByLabel(count, label, b->clusters[part], &first, &member));
  for (PetscInt k = 0; k < count; k++) member[k] = vertices[member[k]];
  for (PetscInt c = 0; c < b->clusters[part]; c++) {
    PetscInt most = 0, edges = 0, weight = 0;

    if (first[c] == first[c + 1]) continue;
    for (PetscInt k = first[c]; k < first[c + 1]; k++) most += graph->start[member[k] + 1] - graph->start[member[k]];
    PetscCall(MailReserve(&b->mail, finder, CLUSTER_HEAD + 2 * most, &words));
    for (PetscInt k = first[c]; k < first[c + 1]; k++) {
      b->letter[member[k]] = b->letters;
      weight += graph->weight[member[k]];
      for (PetscInt p = graph->start[member[k]], end = graph->start[member[k] + 1]; p < end; p++) {
        const PetscInt other = b->cluster[graph->neighbor[p]];

        if (other >= 0 && other != c) AddEdge(other, 1, place, &edges, words + CLUSTER_HEAD);
      }
    }
    words[0] = c;
    words[1] = weight;
    words[2] = edges;
    b->mail.out[finder].count += (size_t)(CLUSTER_HEAD + 2 * edges);
    b->letters++;
  }
  PetscCall(PetscFree(first));
  PetscCall(PetscFree(member));
  PetscCall(PetscFree2(label, place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds up the ranks' shares of n clusters, and bisects their graph. */
static PetscErrorCode BisectReceived(const Mail *mail, PetscInt n, unsigned char *side)
{
  Graph            graph   = {.n = n};
  PetscInt         letters = 0, *label, *first, *member, *place, *list, *edge_weight;
  const PetscInt **letter;

  PetscFunctionBegin;
  for (size_t k = 0; k < mail->count; k += (size_t)(CLUSTER_HEAD + 2 * mail->in[k + 2])) letters++;
  PetscCall(
    PetscCalloc6(letters, &letter, letters, &label, n, &place, 2 * n, &list, n + 1, &graph.start, n, &graph.weight));
  PetscCall(PetscMalloc2(mail->count / 2, &graph.neighbor, mail->count / 2, &edge_weight));
  for (PetscInt k = 0; k < letters; k++) {
    letter[k] = k ? letter[k - 1] + CLUSTER_HEAD + 2 * letter[k - 1][2] : mail->in;
    label[k]  = letter[k][0];
  }
  PetscCall(GroupByLabel(letters, label, n, &first, &member));
  for (PetscInt c = 0; c < n; c++) {
    PetscInt edges = 0;

    for (PetscInt k = first[c]; k < first[c + 1]; k++) {
      const PetscInt *words = letter[member[k]], *edge = words + CLUSTER_HEAD;

      graph.weight[c] += words[1];
      for (PetscInt p = 0; p < words[2]; p++) AddEdge(edge[2 * p], edge[2 * p + 1], place, &edges, list);
    }
    graph.start[c + 1] = graph.start[c] + edges;
    for (PetscInt p = 0; p < edges; p++) {
      graph.neighbor[graph.start[c] + p] = list[2 * p];
      edge_weight[graph.start[c] + p]    = list[2 * p + 1];
    }
  }
  PetscCall(BisectClusters(&graph, edge_weight, side));
  PetscCall(PetscFree(first));
  PetscCall(PetscFree(member));
  PetscCall(PetscFree2(graph.neighbor, edge_weight));
  PetscCall(PetscFree6(letter, label, place, list, graph.start, graph.weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* side[v] becomes 0 or 1. The answers come in the order of the records. */
static PetscErrorCode Bisect(const DistParts *d, PetscInt *side)
{
  const DistGraph *g    = d->g;
  const PetscInt   own  = OwnPart(d);
  Bisection        b    = {.d = d, .letter = side};
  Mail            *mail = &b.mail;
  PetscInt        *first, *member;
  unsigned char   *found;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(g->graph.n + g->ghosts + 1, &b.cluster, g->team->size, &b.clusters));
  PetscCall(FormClusters(d, b.cluster, b.clusters));
  PetscCall(MailCreate(g->team, mail));
  PetscCall(GroupByLabel(g->graph.n, d->part, g->team->size, &first, &member));
  for (PetscInt part = 0; part < g->team->size; part++)
    if (d->finder[part] >= 0 && first[part + 1] > first[part])
      PetscCall(PostClusters(&b, part, first[part + 1] - first[part], member + first[part]));
  PetscCall(MailExchange(mail));
  PetscCall(ArrayCreate(own < 0 ? 0 : b.clusters[own], &found));
  if (own >= 0) PetscCall(BisectReceived(mail, b.clusters[own], found));
  for (PetscMPIInt r = 0; r < g->team->size; r++)
    for (size_t k = mail->first[r]; k < mail->first[r + 1]; k += (size_t)(CLUSTER_HEAD + 2 * mail->in[k + 2]))
      PetscCall(MailAppend(mail, r, found[mail->in[k]], -1));
  PetscCall(MailExchange(mail));
  for (PetscInt v = 0; v < g->graph.n; v++) side[v] = IsSought(d, v) ? mail->in[b.letter[v]] : -1;
  PetscCall(DistGraphShare(g, side));
  PetscCall(MailDestroy(mail));
  PetscCall(PetscFree(found));
  PetscCall(PetscFree(first));
  PetscCall(PetscFree(member));
  PetscCall(PetscFree2(b.cluster, b.clusters));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* layer[v] becomes the distance from the vertices at the cut, or -1 outside the band. */
static PetscErrorCode FindBand(const DistGraph *g, const PetscInt *side, PetscInt *layer)
{
  const Graph *graph = &g->graph;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < graph->n; v++) {
    PetscInt across = 0;

    for (PetscInt p = graph->start[v], end = side[v] < 0 ? p : graph->start[v + 1]; p < end; p++)
      across |= side[graph->neighbor[p]] == 1 - side[v];
    layer[v] = across - 1;
  }
  for (PetscInt v = graph->n; v < graph->n + g->ghosts; v++) layer[v] = -1;
  for (PetscInt last = 0; last + 1 < band_layers; last++) {
    for (PetscInt v = 0; v < graph->n; v++) {
      for (PetscInt p = graph->start[v], end = layer[v] == last ? graph->start[v + 1] : p; p < end; p++)
        if (layer[graph->neighbor[p]] < 0 && side[graph->neighbor[p]] >= 0) layer[graph->neighbor[p]] = last + 1;
    }
    for (PetscInt v = 0; v < graph->n + g->ghosts; v++) layer[v] = layer[v] < 0 ? band_layers : layer[v];
    PetscCall(ForestReduce(g->sf, MPIU_INT, layer + graph->n, layer, MPI_MIN));
    for (PetscInt v = 0; v < graph->n + g->ghosts; v++) layer[v] = layer[v] == band_layers ? -1 : layer[v];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vertex of the band travels as its side, its weight, its edges, and their ends. Two more vertices stand for the rest
   of each side. */
enum {
  BAND_HEAD = 3
};

static PetscErrorCode PostBand(const DistParts *d, const PetscInt *side, const PetscInt *place, const PetscInt *sizes,
                               Mail *mail)
{
  const Graph *graph = &d->g->graph;
  PetscInt    *words = NULL;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < graph->n; v++) {
    PetscInt edges = 0, rim = 0;

    if (place[v] < 0) continue;
    PetscCall(MailReserve(mail, d->finder[d->part[v]], BAND_HEAD + graph->start[v + 1] - graph->start[v] + 1, &words));
    for (PetscInt p = graph->start[v]; p < graph->start[v + 1]; p++) {
      const PetscInt w = graph->neighbor[p];

      words[BAND_HEAD + edges] = place[w];
      edges += place[w] >= 0;
      rim |= (place[w] < 0) & (side[w] >= 0);
    }
    if (rim) words[BAND_HEAD + edges++] = sizes[d->part[v]] + side[v];
    words[0] = side[v];
    words[1] = graph->weight[v];
    words[2] = edges;
    mail->out[d->finder[d->part[v]]].count += (size_t)(BAND_HEAD + edges);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the separator in the n vertices that have come, and posts each one's side to its rank. The lists are packed
   where they have arrived. */
static PetscErrorCode CutReceived(Mail *mail, PetscInt n, const PetscInt rest[2])
{
  Graph          band = {.n = n + 2, .neighbor = mail->in};
  unsigned char *side;
  PetscInt      *sender, v = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc5(n + 3, &band.start, n + 2, &band.weight, n + 2, &band.waits, n + 2, &side, n, &sender));
  for (PetscMPIInt r = 0; r < mail->team->size; r++) {
    for (size_t k = mail->first[r]; k < mail->first[r + 1]; v++) {
      const PetscInt *words = mail->in + k, edges = words[2];

      sender[v]         = r;
      side[v]           = (unsigned char)words[0];
      band.weight[v]    = words[1];
      band.start[v + 1] = band.start[v] + edges;
      PetscCall(PetscArraymove(band.neighbor + band.start[v], words + BAND_HEAD, edges));
      k += (size_t)(BAND_HEAD + edges);
    }
  }
  for (unsigned char s = 0; s < 2; s++) {
    side[n + s]           = s;
    band.weight[n + s]    = rest[s];
    band.start[n + s + 1] = band.start[n];
  }
  PetscCall(VertexCutNear(&band, side));
  for (v = 0; v < n; v++) PetscCall(MailAppend(mail, sender[v], side[v], -1));
  PetscCall(PetscFree5(band.start, band.weight, band.waits, side, sender));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistSeparatorsFind(const DistParts *d, PetscInt *side)
{
  const DistGraph *g   = d->g;
  const PetscInt   own = OwnPart(d), ranks = g->team->size;
  /* By vertex, in its band; by part, of its band; and by part and side, the other weight. */
  PetscInt *place, *sizes, *rest;
  Mail      mail;

  PetscFunctionBegin;
  PetscCall(Bisect(d, side));
  PetscCall(PetscCalloc3(g->graph.n + g->ghosts + 1, &place, ranks, &sizes, 2 * ranks, &rest));
  PetscCall(FindBand(g, side, place));
  PetscCall(DistPartsNumber(d, place, sizes));
  PetscCall(DistGraphShare(g, place));
  for (PetscInt v = 0; v < g->graph.n; v++)
    if (side[v] >= 0 && place[v] < 0) rest[2 * d->part[v] + side[v]] += g->graph.weight[v];
  PetscCall(TeamReduce(g->team, 2 * ranks, MPIU_INT, MPI_SUM, rest));
  PetscCall(MailCreate(g->team, &mail));
  PetscCall(PostBand(d, side, place, sizes, &mail));
  PetscCall(MailExchange(&mail));
  if (own >= 0) PetscCall(CutReceived(&mail, sizes[own], rest + 2 * own));
  PetscCall(MailExchange(&mail));
  for (PetscInt v = 0; v < g->graph.n; v++)
    if (place[v] >= 0) side[v] = mail.in[mail.first[d->finder[d->part[v]]]++];
  PetscCall(MailDestroy(&mail));
  PetscCall(PetscFree3(place, sizes, rest));
  PetscFunctionReturn(PETSC_SUCCESS);
}
