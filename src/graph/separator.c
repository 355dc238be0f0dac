/* METIS bisects a graph of clusters, which is small. Around that cut lies a band of vertices, in which a maximum flow
   finds the lightest separator of all. */
#include "graph/separator.h"
#include "graph/vertex_cut.h"
#include "sparse/groups.h"
#if defined(ROBUSTPC_HAVE_METIS)
  #include <metis.h>
  #include <signal.h>

/* By how many thousandths a side may outweigh the mean, for the sake of a lighter cut. */
static const idx_t imbalance = 150;

/* In the integers of METIS. */
typedef struct {
  idx_t  n;
  idx_t *start, *neighbor, *weight, *edge_weight;
} Clusters;

/* Each vertex that is still free, takes free vertices around it, breadth first, up to `size`. One that finds few joins
   a cluster beside it. `visit` has room for the vertices. Returns the number of clusters. */
static PetscInt FormClusters(const Graph *graph, PetscInt size, PetscInt *cluster, PetscInt *visit)
{
  PetscInt count = 0;

  for (PetscInt v = 0; v < graph->n; v++) cluster[v] = -1;
  for (PetscInt v = 0; v < graph->n; v++) {
    PetscInt found = 1, beside = -1;

    if (cluster[v] >= 0) continue;
    cluster[visit[0] = v] = count;
    for (PetscInt head = 0; head < found && found < size; head++) {
      for (PetscInt p = graph->start[visit[head]]; p < graph->start[visit[head] + 1] && found < size; p++) {
        const PetscInt w = graph->neighbor[p];

        if (cluster[w] < 0) cluster[visit[found++] = w] = count;
        else if (cluster[w] != count) beside = cluster[w];
      }
    }
    if (4 * found > size || beside < 0) count++;
    else
      while (found--) cluster[visit[found]] = beside;
  }
  return count;
}

/* An edge between clusters weighs as many edges as it stands for. */
static PetscErrorCode ClustersCreate(const Graph *graph, PetscInt count, const PetscInt *cluster, Clusters *c)
{
  PetscInt *first, *member, *place;
  idx_t     edges = 0;

  PetscFunctionBegin;
  c->n = (idx_t)count;
  PetscCall(PetscMalloc4(count + 1, &c->start, graph->start[graph->n] + 1, &c->neighbor, count, &c->weight,
                         graph->start[graph->n] + 1, &c->edge_weight));
  PetscCall(GroupByLabel(graph->n, cluster, count, &first, &member));
  PetscCall(PetscMalloc1(count, &place));
  for (PetscInt k = 0; k < count; k++) place[k] = -1;
  for (PetscInt k = 0; k < count; k++) {
    c->start[k]  = edges;
    c->weight[k] = 0;
    for (PetscInt m = first[k]; m < first[k + 1]; m++) {
      const PetscInt v = member[m];

      c->weight[k] += (idx_t)graph->weight[v];
      for (PetscInt p = graph->start[v]; p < graph->start[v + 1]; p++) {
        const PetscInt other = cluster[graph->neighbor[p]];

        if (other == k) continue;
        if (place[other] < c->start[k]) {
          place[other]            = edges;
          c->neighbor[edges]      = (idx_t)other;
          c->edge_weight[edges++] = 0;
        }
        c->edge_weight[place[other]]++;
      }
    }
  }
  c->start[count] = edges;
  PetscCall(PetscFree(first));
  PetscCall(PetscFree(member));
  PetscCall(PetscFree(place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* METIS seeds and draws from the C library's generator, and catches two signals by signal(), which puts a handler back
   without its flags and mask. All of that is the host's. */
static int Bisect(Clusters *c, idx_t *part)
{
  idx_t            options[METIS_NOPTIONS], constraints = 1, parts = 2, cut;
  char             state[128], *users = initstate(1, state, sizeof(state));
  const int        signals[] = {SIGABRT, SIGTERM};
  struct sigaction actions[2];

  for (int k = 0; k < 2; k++) (void)sigaction(signals[k], NULL, &actions[k]);
  METIS_SetDefaultOptions(options);
  options[METIS_OPTION_UFACTOR] = imbalance;
  const int status              = METIS_PartGraphRecursive(&c->n, &constraints, c->start, c->neighbor, c->weight, NULL,
                                                           c->edge_weight, &parts, NULL, NULL, options, &cut, part);
  (void)setstate(users);
  for (int k = 0; k < 2; k++) (void)sigaction(signals[k], &actions[k], NULL);
  return status;
}

static PetscErrorCode CheckCount(const Graph *graph)
{
  PetscFunctionBegin;
  PetscCheck((PetscInt64)graph->start[graph->n] <= (PetscInt64)IDX_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The graph has more edges than this METIS can count");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each of n vertices the side of its cluster, and frees the clusters. */
static PetscErrorCode TakeSides(Clusters *c, PetscInt n, const PetscInt *cluster, unsigned char *side)
{
  idx_t *part;
  int    status;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(c->n, &part));
  #pragma omp critical(robustpc_metis)
  status = c->n > 1 ? Bisect(c, part) : METIS_OK;
  PetscCheck(status == METIS_OK, PETSC_COMM_SELF, status == METIS_ERROR_MEMORY ? PETSC_ERR_MEM : PETSC_ERR_LIB,
             "METIS failed with code %d", status);
  for (PetscInt v = 0; v < n; v++) side[v] = part[cluster ? cluster[v] : v] != 0;
  PetscCall(PetscFree(part));
  PetscCall(PetscFree4(c->start, c->neighbor, c->weight, c->edge_weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BisectClusters(const Graph *graph, const PetscInt *edge_weight, unsigned char *side)
{
  const PetscInt edges = graph->start[graph->n];
  Clusters       c     = {.n = (idx_t)graph->n};

  PetscFunctionBegin;
  PetscCall(CheckCount(graph));
  PetscCall(
    PetscMalloc4(graph->n + 1, &c.start, edges + 1, &c.neighbor, graph->n, &c.weight, edges + 1, &c.edge_weight));
  for (PetscInt v = 0; v <= graph->n; v++) c.start[v] = (idx_t)graph->start[v];
  for (PetscInt v = 0; v < graph->n; v++) c.weight[v] = (idx_t)graph->weight[v];
  for (PetscInt p = 0; p < edges; p++) {
    c.neighbor[p]    = (idx_t)graph->neighbor[p];
    c.edge_weight[p] = (idx_t)edge_weight[p];
  }
  PetscCall(TakeSides(&c, graph->n, NULL, side));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SeparatorFind(const Graph *graph, unsigned char *side)
{
  PetscInt *cluster, *visit;
  Clusters  c;

  PetscFunctionBegin;
  PetscCall(CheckCount(graph));
  PetscCall(PetscMalloc2(graph->n, &cluster, graph->n, &visit));
  PetscCall(ClustersCreate(graph, FormClusters(graph, ClusterSize(graph->n), cluster, visit), cluster, &c));
  PetscCall(TakeSides(&c, graph->n, cluster, side));
  PetscCall(PetscFree2(cluster, visit));
  PetscCall(VertexCutNear(graph, side));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode BisectClusters(const Graph *graph, const PetscInt *edge_weight, unsigned char *side)
{
  return SeparatorFind(graph, side);
}

PetscErrorCode SeparatorFind(const Graph *graph, unsigned char *side)
{
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_SUP, "This build of robustpc has no METIS");
}
#endif
