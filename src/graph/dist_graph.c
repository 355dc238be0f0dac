/* Merges the indistinguishable vertices of each rank, and the pairs of any two, and makes the edges undirected. */
#include "graph/dist_graph.h"
#include "sparse/dense_rows.h"

/* Arrays go by this rank's rows, but where they say otherwise. */
typedef struct {
  const Csr      *A;
  const Unknowns *unknowns;
  PetscSF         pairing;
  DistGraph      *g;
  PetscInt       *leader; /* the first row with its pattern, or -1 if it is left out */
  PetscInt       *size;   /* of a leader, the unknowns of its vertex */
  PetscInt       *joins;  /* of a leader, the global row of an earlier one whose vertex it joins, or -1 */
  PetscInt       *column; /* by column of A: its global row, and later its vertex */
} Merger;

/* As in compressed.c. */
static PetscErrorCode FindLeaders(const Merger *m)
{
  const Csr     *A     = m->A;
  const PetscInt first = FirstRow(A), count = EndRow(A) - first, start = A->team->layout->rstart;
  unsigned      *sum;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(count, &sum));
  for (PetscInt k = 0; k < count; k++) m->leader[k] = start + k;
  PetscCall(TeamRowsToColumns(A->team, m->pairing, m->leader, m->column));
  for (PetscInt k = 0; k < count; k++) {
    m->leader[k] = m->unknowns->left_out[first + k] ? -1 : k;
    for (PetscInt p = A->start[first + k], end = A->start[first + k + 1]; p < end; p++) sum[k] += (unsigned)A->col[p];
  }
  for (PetscInt k = 0; k < count; k++) {
    for (PetscInt p = A->start[first + k], end = m->leader[k] == k ? A->start[first + k + 1] : p; p < end; p++) {
      const PetscInt j = m->column[A->col[p]] - start;

      if ((size_t)j < (size_t)count && sum[j] == sum[k] && j > k && m->leader[j] == j &&
          CsrRowsSharePattern(A, first + k, first + j))
        m->leader[j] = k;
    }
    m->g->offset[k] = m->leader[k] < 0 ? 0 : m->size[m->leader[k]]++;
    m->joins[k]     = -1;
  }
  PetscCall(PetscFree(sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two sets are joined if the partner of each one's leader is in the other. */
static PetscErrorCode JoinPairs(const Merger *m)
{
  const PetscLayout layout = m->A->team->layout;
  const PetscInt    count  = layout->n;
  PetscInt         *own, *other, *answer, *size;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(count, &own, count, &other, count, &answer, count, &size));
  for (PetscInt k = 0; k < count; k++) {
    own[k]   = m->leader[k] < 0 ? -1 : layout->rstart + m->leader[k];
    other[k] = answer[k] = -1;
  }
  PetscCall(FetchIntegers(layout, count, m->unknowns->partner + FirstRow(m->A), own, other));
  PetscCall(FetchIntegers(layout, count, other, other, answer));
  PetscCall(FetchIntegers(layout, count, other, m->size, size));
  for (PetscInt k = 0; k < count; k++) {
    if (m->leader[k] == k && answer[k] == own[k] && other[k] != own[k]) {
      if (other[k] < own[k]) m->joins[k] = other[k];
      else m->size[k] += size[k];
    }
    if (m->leader[k] >= 0 && m->joins[m->leader[k]] >= 0) m->g->offset[k] += size[m->leader[k]];
  }
  PetscCall(PetscFree4(own, other, answer, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasVertex(const Merger *m, PetscInt k)
{
  return Truth(m->leader[k] == k && m->joins[k] < 0);
}

static PetscErrorCode NumberVertices(const Merger *m)
{
  const PetscLayout    rows  = m->A->team->layout;
  const unsigned char *weak  = m->unknowns->weak;
  DistGraph           *g     = m->g;
  Graph               *graph = &g->graph;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < rows->n; k++) graph->n += HasVertex(m, k);
  PetscCall(PetscLayoutCreateFromSizes(rows->comm, graph->n, PETSC_DECIDE, 1, &g->layout));
  PetscCall(PetscMalloc1(graph->n, &graph->weight));
  PetscCall(PetscMalloc1(graph->n, &graph->waits));
  for (PetscInt k = 0, v = 0; k < rows->n; k++) {
    g->vertex[k] = HasVertex(m, k) ? g->layout->rstart + v : -1;
    if (!HasVertex(m, k)) continue;
    g->unknowns += graph->weight[v] = m->size[k];
    graph->waits[v++]               = m->size[k] == 1 && weak && weak[FirstRow(m->A) + k];
  }
  if (m->unknowns->partner) {
    PetscCall(PetscArraycpy(m->size, g->vertex, rows->n));
    PetscCall(FetchIntegers(rows, rows->n, m->joins, m->size, g->vertex));
  }
  for (PetscInt k = 0; k < rows->n; k++)
    if (m->leader[k] >= 0) g->vertex[k] = g->vertex[m->leader[k]];
  PetscCall(TeamRowsToColumns(g->team, m->pairing, g->vertex, m->column));
  PetscCall(TeamReduce(g->team, 1, MPIU_INT, MPI_SUM, &g->unknowns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the global neighbours into local ones, each of which is listed once. */
static PetscErrorCode Localize(DistGraph *g)
{
  Graph    *graph = &g->graph;
  const Csr lists = {
    .m = graph->n, .n = g->layout->N, .start = graph->start, .col = graph->neighbor, .count = graph->start[graph->n]};
  PetscInt *seen, count = 0;
  Halo      halo;

  PetscFunctionBegin;
  PetscCall(HaloCreate(g->layout, &lists, &halo));
  PetscCall(PetscCalloc1(halo.local.n, &seen));
  for (PetscInt v = 0, p = 0; v < graph->n; v++) {
    for (const PetscInt end = graph->start[v + 1]; p < end; p++) {
      const PetscInt w = halo.local.col[p];

      graph->neighbor[count] = w;
      count += (seen[w] != v + 1) & (w != v);
      seen[w] = v + 1;
    }
    graph->start[v + 1] = count;
  }
  PetscCall(PetscFree(seen));
  PetscCall(PetscFree(halo.columns));
  PetscCall(PetscFree(g->ghost));
  PetscCall(PetscSFDestroy(&g->sf));
  g->ghosts = halo.ghosts;
  g->ghost  = halo.ghost;
  g->sf     = halo.sf;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The edges in the rows of the vertices' leaders. */
static PetscErrorCode CollectEdges(const Merger *m)
{
  const Csr     *A     = m->A;
  const PetscInt first = FirstRow(A);
  Graph         *graph = &m->g->graph;
  PetscInt       count = 0, most = 1;

  PetscFunctionBegin;
  for (PetscInt i = first; i < EndRow(A); i++) most += HasVertex(m, i - first) ? CsrRowLength(A, i) : 0;
  PetscCall(PetscCalloc1(graph->n + 1, &graph->start));
  PetscCall(ArrayCreate(most, &graph->neighbor));
  for (PetscInt i = first, v = 0; i < EndRow(A); i++) {
    if (!HasVertex(m, i - first)) continue;
    for (PetscInt p = A->start[i], last = -1; p < A->start[i + 1]; p++) {
      const PetscInt w = m->column[A->col[p]];

      graph->neighbor[count] = w;
      count += (w >= 0) & (w != last);
      last = w;
    }
    graph->start[++v] = count;
  }
  PetscCall(Localize(m->g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsUndirected(const DistGraph *g, PetscBool *undirected)
{
  const Graph       *graph = &g->graph;
  unsigned long long sum   = 0;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < graph->n; v++)
    for (PetscInt p = graph->start[v]; p < graph->start[v + 1]; p++)
      sum += EdgeSignature(GlobalVertex(g, v), GlobalVertex(g, graph->neighbor[p]));
  PetscCall(TeamReduce(g->team, 1, MPI_UNSIGNED_LONG_LONG, MPI_SUM, &sum));
  *undirected = Truth(sum == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PostEdge(const DistGraph *g, Mail *mail, PetscInt from, PetscInt to)
{
  PetscMPIInt owner = g->team->rank;

  PetscFunctionBegin;
  if (from < g->layout->rstart || from >= g->layout->rend) PetscCall(PetscLayoutFindOwner(g->layout, from, &owner));
  PetscCall(MailAppend(mail, owner, from, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Posts the reverse of each edge, and both ways the edges of the sets that have joined another. */
static PetscErrorCode PostMissingEdges(const Merger *m, Mail *mail)
{
  const Csr       *A     = m->A;
  const DistGraph *g     = m->g;
  const Graph     *graph = &g->graph;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < graph->n; v++)
    for (PetscInt p = graph->start[v]; p < graph->start[v + 1]; p++)
      PetscCall(PostEdge(g, mail, GlobalVertex(g, graph->neighbor[p]), GlobalVertex(g, v)));
  for (PetscInt i = FirstRow(A), k = 0; i < EndRow(A); i++, k++) {
    for (PetscInt p = A->start[i]; m->joins[k] >= 0 && p < A->start[i + 1]; p++) {
      if (m->column[A->col[p]] < 0) continue;
      PetscCall(PostEdge(g, mail, g->vertex[k], m->column[A->col[p]]));
      PetscCall(PostEdge(g, mail, m->column[A->col[p]], g->vertex[k]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddMissingEdges(const Merger *m)
{
  DistGraph *g     = m->g;
  Graph     *graph = &g->graph;
  PetscInt  *start, *both;
  Mail       mail;

  PetscFunctionBegin;
  PetscCall(MailCreate(g->team, &mail));
  PetscCall(PostMissingEdges(m, &mail));
  PetscCall(MailExchange(&mail));
  const size_t edges = (size_t)graph->start[graph->n] + mail.count / 2;
  PetscCheck(edges <= (size_t)PETSC_INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The graph has more edges than PetscInt can count: use more ranks or 64-bit indices");
  PetscCall(PetscCalloc1(graph->n + 2, &start));
  PetscCall(ArrayCreate(edges, &both));
  for (size_t k = 0; k < mail.count; k += 2) start[mail.in[k] - g->layout->rstart + 2]++;
  for (PetscInt v = 0; v < graph->n; v++) start[v + 2] += start[v + 1] + graph->start[v + 1] - graph->start[v];
  for (PetscInt v = 0; v < graph->n; v++)
    for (PetscInt p = graph->start[v]; p < graph->start[v + 1]; p++)
      both[start[v + 1]++] = GlobalVertex(g, graph->neighbor[p]);
  for (size_t k = 0; k < mail.count; k += 2) both[start[mail.in[k] - g->layout->rstart + 1]++] = mail.in[k + 1];
  PetscCall(MailDestroy(&mail));
  PetscCall(PetscFree(graph->start));
  PetscCall(PetscFree(graph->neighbor));
  graph->start    = start;
  graph->neighbor = both;
  PetscCall(Localize(g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistGraphCreate(const Csr *A, const Unknowns *unknowns, PetscSF pairing, DistGraph *g,
                               CompressedGraph *measures)
{
  const PetscInt count      = EndRow(A) - FirstRow(A);
  Merger         m          = {.A = A, .unknowns = unknowns, .pairing = pairing, .g = g};
  PetscBool      undirected = PETSC_FALSE;

  PetscFunctionBegin;
  *g = (DistGraph){.team = A->team};
  PetscCall(PetscMalloc2(count, &g->vertex, count, &g->offset));
  PetscCall(PetscCalloc4(count, &m.leader, count, &m.size, count, &m.joins, A->m, &m.column));
  PetscCall(FindLeaders(&m));
  if (unknowns->partner) PetscCall(JoinPairs(&m));
  PetscCall(NumberVertices(&m));
  PetscCall(CollectEdges(&m));
  if (!unknowns->partner) PetscCall(IsUndirected(g, &undirected));
  if (!undirected) PetscCall(AddMissingEdges(&m));
  PetscCall(PetscFree4(m.leader, m.size, m.joins, m.column));
  *measures = (CompressedGraph){.edges = (PetscReal)g->graph.start[g->graph.n]};
  PetscCall(TeamReduce(g->team, 1, MPIU_REAL, MPIU_SUM, &measures->edges));
  g->dense = DenseLength(g->layout->N, measures->edges);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistGraphDestroy(DistGraph *g)
{
  PetscFunctionBegin;
  PetscCall(GraphDestroy(&g->graph));
  PetscCall(PetscLayoutDestroy(&g->layout));
  PetscCall(PetscSFDestroy(&g->sf));
  PetscCall(PetscFree(g->ghost));
  PetscCall(PetscFree2(g->vertex, g->offset));
  PetscFunctionReturn(PETSC_SUCCESS);
}
