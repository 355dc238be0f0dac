/* Multilevel partitioning with one coarse graph:

     1. Clusters grow breadth first from scattered seeds, across the ranks, until they meet.
     2. Rank 0 bisects the graph of the clusters, whose size depends on the number of parts alone.
     3. Each row on a border goes to the part that has most of its neighbours, while that has room: label propagation
        with a limit on the size (Meyerhenke, Sanders and Schulz).

   A rank reads its entries about ten times, and holds nothing of the size of the matrix. */
#include "parallel/partition.h"
#include "base/noise.h"
#include "parallel/bisection.h"
#include "parallel/exchange.h"
#include "parallel/split.h"
#include "sparse/groups.h"

/* A part may grow to this times the mean. Less leaves rougher borders. */
static const PetscReal largest_part = 1.05;
/* Moving the rows costs a message in each apply, and must lower the cut to this share. */
static const PetscReal least_gain = 0.75;
/* And must not leave a rank with this times the mean, as clusters in a network can. */
static const PetscReal lopsided = 2.0;

/* With fewer entries a rank waits for its messages longer than it computes, and with fewer rows most lie on its
   border. */
static const PetscReal least_entries = 5e4, least_rows = 500.0;

enum {
  CLUSTERS_IN_PART = 48, /* more give flatter borders and equal parts, and rank 0 more work */
  SWEEPS           = 4,  /* of the refinement; the next would gain about a hundredth */
  /* After each so many a search goes a level further between messages, to end soon on a line. */
  STEADY_ROUNDS = 8,
  UNREACHED     = -1,
  IGNORED       = -2 /* a dense row would join all clusters */
};

/* The vertices are nodes. Node v is the rows first[v] to first[v + 1] - 1, and has the edges of the first. */
typedef struct {
  PetscLayout layout;
  Halo        halo;
  PetscInt    nodes, *first, *node_of;
  PetscInt   *label; /* by row and ghost: its cluster, and later its part */
} Partitioner;

static inline SparseVector Edges(const Partitioner *t, PetscInt v)
{
  return CsrRow(&t->halo.local, t->first[v]);
}

static inline PetscReal Weight(const Partitioner *t, PetscInt v)
{
  return (PetscReal)(t->halo.local.start[t->first[v + 1]] - t->halo.local.start[t->first[v]]);
}

static inline PetscInt LabelOf(const Partitioner *t, PetscInt v)
{
  return t->label[t->first[v]];
}

static inline void SetLabel(Partitioner *t, PetscInt v, PetscInt label)
{
  for (PetscInt i = t->first[v]; i < t->first[v + 1]; i++) t->label[i] = label;
}

static PetscErrorCode ShareLabels(Partitioner *t)
{
  return ForestBroadcast(t->halo.sf, MPIU_INT, t->label, t->label + t->layout->n);
}

static PetscErrorCode PartitionerCreate(const DistCsr *A, const PetscInt *node, Partitioner *t)
{
  const PetscInt m = A->rows.m;
  PetscBool     *dense;

  PetscFunctionBegin;
  *t = (Partitioner){.layout = A->layout};
  PetscCall(HaloCreate(A->layout, &A->rows, &t->halo));
  PetscCall(PetscMalloc3(m + 1, &t->first, m, &t->node_of, t->halo.local.n + 1, &t->label));
  PetscCall(PetscMalloc1(m, &dense));
  PetscCall(BlockFindDenseRows(A, &t->halo, dense));
  for (PetscInt i = 0; i < m; i++) {
    if (!i || dense[i] || dense[i - 1] || !(node ? node[i] == node[i - 1] : CsrRowsSharePattern(&A->rows, i - 1, i)))
      t->first[t->nodes++] = i;
    t->node_of[i] = t->nodes - 1;
    t->label[i]   = dense[i] ? IGNORED : UNREACHED;
  }
  t->first[t->nodes] = m;
  PetscCall(ShareLabels(t));
  PetscCall(PetscFree(dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One seed in each run of so many nodes that all ranks have about `wanted`. The layout numbers their clusters. */
static PetscErrorCode Sow(Partitioner *t, PetscInt64 wanted, PetscInt *queue, PetscLayout *clusters)
{
  PetscInt all = t->nodes, count = 0;

  PetscFunctionBegin;
  PetscCall(Reduce(t->layout->comm, 1, MPIU_INT, MPI_SUM, &all));
  const PetscInt run = (PetscInt)PetscMax(all / wanted, 1);
  for (PetscInt v = 0; v < t->nodes; v += run) {
    const PetscReal where = 0.5 * (1.0 + Noise(t->layout->rstart + v));

    queue[count] = v + (PetscInt)(where * (PetscReal)PetscMin(run, t->nodes - v));
    count += LabelOf(t, queue[count]) == UNREACHED;
  }
  PetscCall(PetscLayoutCreateFromSizes(t->layout->comm, count, PETSC_DECIDE, 1, clusters));
  for (PetscInt k = 0; k < count; k++) SetLabel(t, queue[k], (*clusters)->rstart + k);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the unreached neighbours of node v its cluster, and returns the new length of the queue. */
static PetscInt Reach(Partitioner *t, PetscInt v, PetscInt *queue, PetscInt count)
{
  const SparseVector edges = Edges(t, v);

  for (const PetscInt *j = edges.index; j < edges.index + edges.count; j++) {
    if (t->label[*j] != UNREACHED) continue;
    if (*j < t->layout->n) SetLabel(t, queue[count++] = t->node_of[*j], LabelOf(t, v));
    else t->label[*j] = LabelOf(t, v);
  }
  return count;
}

static PetscErrorCode GrowClusters(Partitioner *t, PetscInt parts, PetscLayout *clusters)
{
  const PetscInt m = t->layout->n;
  PetscInt      *queue, *arrived, done = 0;
  PetscBool      growing = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(t->nodes, &queue, m, &arrived));
  PetscCall(Sow(t, CLUSTERS_IN_PART * (PetscInt64)PetscMax(parts, CLUSTERS_IN_PART / 4), queue, clusters));
  for (PetscInt i = 0; i < m; i++) arrived[i] = UNREACHED;
  for (PetscInt round = 0, count = (*clusters)->n; growing; round++) {
    for (PetscInt level = 0; level <= round / STEADY_ROUNDS; level++)
      for (const PetscInt end = count; done < end; done++) count = Reach(t, queue[done], queue, count);
    PetscCall(ForestReduce(t->halo.sf, MPIU_INT, t->label + m, arrived, MPI_MAX));
    for (PetscInt i = 0; i < m; i++)
      if (arrived[i] >= 0 && t->label[i] == UNREACHED) SetLabel(t, queue[count++] = t->node_of[i], arrived[i]);
    growing = Truth(done < count);
    PetscCall(ReduceAny(t->layout->comm, &growing));
  }
  PetscCall(PetscFree2(queue, arrived));
  PetscCall(ShareLabels(t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A node with the label `missing` takes that of a neighbour, or else of the last node before it that has one, or else
   `otherwise`. */
static PetscErrorCode Adopt(Partitioner *t, PetscInt missing, PetscInt otherwise)
{
  PetscFunctionBegin;
  for (PetscInt v = 0; v < t->nodes; v++) {
    const SparseVector edges = Edges(t, v);

    for (PetscInt k = 0; k < edges.count && LabelOf(t, v) == missing; k++)
      if (t->label[edges.index[k]] >= 0) SetLabel(t, v, t->label[edges.index[k]]);
    if (LabelOf(t, v) == missing) SetLabel(t, v, otherwise);
    if (LabelOf(t, v) >= 0) otherwise = LabelOf(t, v);
  }
  PetscCall(ShareLabels(t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entry (c, d) counts those of the matrix between two clusters. */
static PetscErrorCode ConnectClusters(const Partitioner *t, DistCsr *graph)
{
  const PetscInt n = graph->layout->N;
  PetscInt      *first, *member, *place, *index;
  Csr            parts;

  PetscFunctionBegin;
  PetscCall(GroupByLabel(t->layout->n, t->label, n, &first, &member));
  PetscCall(PetscCalloc2(n, &place, n, &index));
  PetscCall(CsrCreate(n, n, 0, &parts));
  parts.m = 0;
  for (PetscInt c = 0; c < n; c++) {
    for (PetscInt k = first[c]; k < first[c + 1]; k++) {
      const SparseVector row = CsrRow(&t->halo.local, member[k]);

      PetscCall(CsrReserve(&parts, row.count));
      for (PetscInt p = 0; p < row.count; p++) {
        const PetscInt d = t->label[row.index[p]];

        if (d >= 0 && place[d] <= parts.start[parts.m]) {
          CsrAppend(&parts, d, 0.0);
          place[d] = parts.count;
        }
        if (d >= 0) parts.val[place[d] - 1] += 1.0;
      }
    }
    index[parts.m] = c;
    if (first[c] < first[c + 1]) CsrEndRow(&parts, parts.m++);
  }
  PetscCall(CsrSortRows(&parts));
  PetscCall(RowsSumAtOwners(graph->layout, index, &parts, &graph->rows));
  PetscCall(PetscFree2(place, index));
  PetscCall(PetscFree(first));
  PetscCall(PetscFree(member));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PartitionClusters(Partitioner *t, PetscInt parts)
{
  DistCsr     graph = {0};
  Csr         whole;
  PetscInt   *part;
  PetscMPIInt count;

  PetscFunctionBegin;
  PetscCall(GrowClusters(t, parts, &graph.layout));
  PetscCall(Adopt(t, UNREACHED, graph.layout->n ? graph.layout->rstart : IGNORED));
  PetscCall(ConnectClusters(t, &graph));
  PetscCall(DistCsrGather(&graph, &whole));
  PetscCall(PetscMPIIntCast(graph.layout->N, &count));
  PetscCall(PetscMalloc1(count, &part));
  if (whole.m) PetscCall(PartitionByBisection(&whole, parts, part));
  PetscCallMPI(MPI_Bcast(part, count, MPIU_INT, 0, t->layout->comm));
  for (PetscInt j = 0; j < t->halo.local.n; j++)
    if (t->label[j] >= 0) t->label[j] = part[t->label[j]];
  PetscCall(PetscFree(part));
  PetscCall(CsrDestroy(&whole));
  PetscCall(DistCsrDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The part beyond its own, in this direction, that has more of node v's neighbours than that has; or its own. `votes`
   is zero before and after. */
static PetscInt Preferred(const Partitioner *t, PetscInt v, int direction, PetscInt *votes)
{
  const SparseVector edges = Edges(t, v);
  const PetscInt     own   = LabelOf(t, v);
  PetscInt           best = own, others = 0;

  for (PetscInt k = 0; k < edges.count; k++) others += t->label[edges.index[k]] != own;
  votes[own] = edges.count - others - (t->first[v + 1] - t->first[v]);
  for (PetscInt k = 0; k < edges.count && others > votes[own]; k++) {
    const PetscInt part = t->label[edges.index[k]];

    if (part >= 0 && direction * (part - own) > 0 && ++votes[part] > votes[best]) best = part;
  }
  for (PetscInt k = 0; k < edges.count && others > votes[own]; k++)
    if (t->label[edges.index[k]] >= 0 && t->label[edges.index[k]] != own) votes[t->label[edges.index[k]]] = 0;
  votes[own] = 0;
  return best;
}

/* All moves of a sweep go one way, so that no two neighbours change places. Where more wish to join a part than it has
   room for, each rank lets the same share of its own do so. */
static PetscErrorCode Refine(Partitioner *t, PetscInt parts, int direction, PetscReal most)
{
  PetscInt  *wish, *votes;
  PetscReal *load, *demand, *quota;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(t->nodes, &wish, parts, &votes, 2 * parts, &load, parts, &quota));
  demand = load + parts;
  for (PetscInt v = 0; v < t->nodes; v++) {
    wish[v] = LabelOf(t, v) < 0 ? IGNORED : Preferred(t, v, direction, votes);
    if (wish[v] >= 0) load[LabelOf(t, v)] += Weight(t, v);
    if (wish[v] != LabelOf(t, v)) quota[wish[v]] = demand[wish[v]] += Weight(t, v);
  }
  PetscCall(Reduce(t->layout->comm, 2 * (PetscMPIInt)parts, MPIU_REAL, MPIU_SUM, load));
  for (PetscInt q = 0; q < parts; q++) quota[q] *= (most - load[q]) / PetscMax(demand[q], 1.0);
  for (PetscInt v = 0; v < t->nodes; v++) {
    if (wish[v] == LabelOf(t, v) || quota[wish[v]] < Weight(t, v)) continue;
    quota[wish[v]] -= Weight(t, v);
    SetLabel(t, v, wish[v]);
  }
  PetscCall(PetscFree4(wish, votes, load, quota));
  PetscCall(ShareLabels(t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries that join two parts, and those of the largest. */
static PetscErrorCode Judge(const Partitioner *t, PetscInt parts, PetscReal *cut, PetscReal *largest)
{
  const Csr *A = &t->halo.local;
  PetscReal *load;
  PetscInt   crossing = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(parts + 1, &load));
  for (PetscInt i = 0; i < A->m; i++) {
    load[t->label[i]] += (PetscReal)CsrRowLength(A, i);
    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) crossing += t->label[A->col[p]] != t->label[i];
  }
  load[parts] = (PetscReal)crossing;
  PetscCall(Reduce(t->layout->comm, (PetscMPIInt)parts + 1, MPIU_REAL, MPIU_SUM, load));
  *cut     = load[parts];
  *largest = 0.0;
  for (PetscInt q = 0; q < parts; q++) *largest = PetscMax(*largest, load[q]);
  PetscCall(PetscFree(load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fewer parts than ranks are spread evenly over those, and so over the nodes of a machine. Spoils `part`. */
static PetscErrorCode Deal(PetscLayout layout, PetscInt parts, PetscInt *part, RowShare *share)
{
  RowBatch out = {0}, in;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < layout->n; i++) part[i] = (PetscInt)((PetscInt64)part[i] * layout->size / parts);
  PetscCall(GroupByLabel(layout->n, part, layout->size, &out.first, &out.index));
  for (PetscInt k = 0; k < layout->n; k++) out.index[k] += layout->rstart;
  PetscCall(RowsExchange(layout->comm, &out, &in));
  *share   = (RowShare){parts, in.first[layout->size], in.index};
  in.index = NULL;
  PetscCall(RowBatchDestroy(&out));
  PetscCall(RowBatchDestroy(&in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrCut(const DistCsr *A, PetscReal *share)
{
  const PetscInt *col = A->rows.col, first = A->layout->rstart;
  const size_t    own      = (size_t)A->layout->n;
  PetscInt        crossing = 0;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < A->rows.count && A->layout->size > 1; p++) crossing += (size_t)(col[p] - first) >= own;
  PetscReal sums[] = {(PetscReal)crossing, (PetscReal)A->rows.count};
  PetscCall(Reduce(A->layout->comm, 2, MPIU_REAL, MPIU_SUM, sums));
  *share = sums[0] / PetscMax(sums[1], 1.0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrPartition(const DistCsr *A, PartitionGoal goal, RowShare *share)
{
  const PetscLayout layout = A->layout;
  PetscInt          parts = layout->size, holders = 0;
  PetscReal         entries, before, cut = 0.0, largest = 0.0;
  Partitioner       t;

  PetscFunctionBegin;
  *share = (RowShare){0};
  PetscCall(DistCsrCut(A, &before));
  if (before == 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DistCsrCountEntries(A, &entries));
  const PetscReal deserved = PetscMin(entries / least_entries, (PetscReal)layout->N / least_rows);
  if (goal.shrinks) parts = (PetscInt)PetscClipInterval(deserved, 1.0, (PetscReal)parts);
  for (PetscMPIInt r = 0; r < layout->size; r++) holders += layout->range[r] < layout->range[r + 1];
  const PetscBool shrinks = Truth(2 * parts <= holders);
  if (!shrinks && before <= goal.fair_cut) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(PartitionerCreate(A, goal.node, &t));
  if (parts == 1) PetscCall(PetscArrayzero(t.label, t.halo.local.n));
  else PetscCall(PartitionClusters(&t, parts));
  for (int sweep = 0; sweep < SWEEPS && parts > 1; sweep++)
    PetscCall(Refine(&t, parts, sweep % 2 ? -1 : 1, largest_part * entries / (PetscReal)parts));
  PetscCall(Adopt(&t, IGNORED, 0));
  PetscCall(Judge(&t, parts, &cut, &largest));
  PetscCall(PetscInfo(NULL, "%d parts of %" PetscInt_FMT " rows would cut %.3f of the entries, in place of %.3f\n",
                      (int)parts, layout->N, (double)(cut / entries), (double)before));
  if (shrinks || (cut <= least_gain * before * entries && largest * (PetscReal)parts <= lopsided * entries))
    PetscCall(Deal(layout, parts, t.label, share));
  PetscCall(PetscFree3(t.first, t.node_of, t.label));
  PetscCall(HaloDestroy(&t.halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}
