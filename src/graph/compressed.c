/* Merges indistinguishable vertices, as those of a mesh node are (Ashcraft), and measures the width of the result. */
#include "graph/compressed.h"
#include "sparse/groups.h"
#include "sparse/dense_rows.h"
#include "sparse/permutation.h"

#include "base/threads.h"

/* leader[k] becomes the first unknown with the pattern of k, or -1 if k is left out. Such unknowns hold each other's
   diagonal, so they are sought among neighbours, of which the sum of the columns rules nearly all out.  */
static PetscErrorCode FindIndistinguishable(const Csr *A, const Unknowns *unknowns, PetscInt *leader)
{
  const PetscInt *rows = unknowns->rows;
  unsigned       *sum;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < A->m; k++) leader[k] = unknowns->left_out && unknowns->left_out[k] ? -1 : k;
  if (!unknowns->merge) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(A->m, &sum));
  IN_THREADS(unknowns->threads)
  for (PetscInt k = 0; k < A->m; k++) {
    const PetscInt i     = Permuted(rows, k);
    unsigned       total = 0;

    for (PetscInt p = A->start[i], end = A->start[i + 1]; p < end; p++) total += (unsigned)A->col[p];
    sum[k] = total;
  }
  for (PetscInt k = 0; k < A->m; k++) {
    const PetscInt i = Permuted(rows, k);

    if (leader[k] != k) continue;
    for (PetscInt p = A->start[i + 1] - 1; p >= A->start[i] && A->col[p] > k; p--) {
      const PetscInt j = A->col[p];

      if (sum[j] == sum[k] && leader[j] == j && CsrRowsSharePattern(A, i, Permuted(rows, j))) leader[j] = k;
    }
  }
  PetscCall(PetscFree(sum));

  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the vertices. Each set of indistinguishable vertices joins at most one other, so that pairs do not chain. */
static PetscInt NumberVertices(PetscInt n, const PetscInt *leader, const PetscInt *partner, PetscInt *vertex)
{
  PetscInt count = 0;

  for (PetscInt k = 0; k < n; k++) vertex[k] = -1;
  for (PetscInt k = 0; k < n; k++) {
    if (leader[k] < 0 || vertex[k] >= 0) continue;
    vertex[k]            = leader[k] == k ? count++ : vertex[leader[k]];
    const PetscInt other = leader[k] == k && partner && partner[k] >= 0 ? leader[partner[k]] : -1;
    if (other > k && vertex[other] < 0) vertex[other] = vertex[k];
  }
  return count;
}

static PetscErrorCode ListMembers(PetscInt n, const PetscInt *vertex, const unsigned char *weak, CompressedGraph *q)
{
  Graph *graph = &q->graph;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(graph->n, &graph->weight));
  PetscCall(PetscCalloc1(graph->n, &graph->waits));
  PetscCall(GroupByLabel(n, vertex, graph->n, &q->first, &q->member));
  for (PetscInt v = 0; v < graph->n; v++) graph->weight[v] = q->first[v + 1] - q->first[v];
  for (PetscInt v = 0; weak && v < graph->n; v++)
    graph->waits[v] = graph->weight[v] == 1 && weak[q->member[q->first[v]]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The edges that leave each vertex, from the rows of its leaders. */
static PetscErrorCode CollectEdges(const Csr *A, const PetscInt *rows, const PetscInt *leader, const PetscInt *vertex,
                                   CompressedGraph *q)
{
  Graph    *graph = &q->graph;
  PetscInt *seen, count = 0, most = 1;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < A->m; k++) most += leader[k] == k ? CsrRowLength(A, Permuted(rows, k)) : 0;
  PetscCall(PetscCalloc1(graph->n + 1, &graph->start));
  PetscCall(ArrayCreate(most, &graph->neighbor));
  PetscCall(PetscMalloc1(graph->n + 1, &seen));
  for (PetscInt v = 0; v <= graph->n; v++) seen[v] = -1;
  for (PetscInt v = 0; v < graph->n; v++) {
    seen[0] = seen[v + 1] = v; /* the first stands for what is left out */
    for (PetscInt m = q->first[v]; m < q->first[v + 1]; m++) {
      const PetscInt k = q->member[m], i = Permuted(rows, k);

      for (PetscInt p = A->start[i], end = leader[k] == k ? A->start[i + 1] : p; p < end; p++) {
        const PetscInt w = vertex[A->col[p]];

        graph->neighbor[count] = w;
        count += seen[w + 1] != v;
        seen[w + 1] = v;
      }
    }
    graph->start[v + 1] = count;
  }
  PetscCall(PetscFree(seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddReverseEdges(Graph *graph)
{
  const PetscInt n = graph->n, edges = graph->start[n];
  PetscInt      *start, *both, *seen, count = 0;

  PetscFunctionBegin;
  PetscCheck(edges <= PETSC_INT_MAX / 2, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The graph has more edges than PetscInt can count: use 64-bit indices");
  PetscCall(PetscCalloc1(n + 2, &start));
  PetscCall(ArrayCreate(2 * edges, &both));
  PetscCall(PetscMalloc1(n, &seen));
  for (PetscInt p = 0; p < edges; p++) start[graph->neighbor[p] + 2]++;
  for (PetscInt v = 0; v < n; v++) start[v + 2] += start[v + 1] + graph->start[v + 1] - graph->start[v];
  for (PetscInt v = 0; v < n; v++) {
    seen[v] = -1;
    for (PetscInt p = graph->start[v]; p < graph->start[v + 1]; p++) {
      both[start[v + 1]++]                  = graph->neighbor[p];
      both[start[graph->neighbor[p] + 1]++] = v;
    }
  }
  for (PetscInt v = 0; v < n; v++) {
    for (PetscInt p = start[v]; p < start[v + 1]; p++) {
      const PetscInt w = both[p];

      both[count] = w;
      count += seen[w] != v;
      seen[w] = v;
    }
    graph->start[v + 1] = count;
  }
  PetscCall(PetscFree(graph->neighbor));
  graph->neighbor = both;
  PetscCall(PetscFree(start));
  PetscCall(PetscFree(seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A level is a layer of elements. Those of its vertices that touch the next level are a surface, and separate as
   well. */
static PetscInt WeighSurface(const Graph *graph, const LevelStructure *shape, PetscInt count, unsigned char *state,
                             const PetscInt *list)
{
  const unsigned char beyond = 3;
  PetscInt            weight = 0;

  for (PetscInt k = shape->end; k < count; k++) state[list[k]] = beyond;
  for (PetscInt k = shape->first; k < shape->end; k++) {
    const PetscInt v = list[k];
    PetscInt       p = graph->start[v];

    while (p < graph->start[v + 1] && state[graph->neighbor[p]] != beyond) p++;
    if (p < graph->start[v + 1]) weight += graph->weight[v];
  }
  return weight;
}

/* A level may be rough all through, as with edge elements, but no solid is harder to cut than a cube. */
void CompressedGraphTakeWidth(CompressedGraph *q, PetscInt vertices, PetscInt unknowns, PetscInt width,
                              PetscInt surface)
{
  const PetscReal face_of_cube = (PetscReal)unknowns / PetscCbrtReal((PetscReal)vertices);

  q->width     = (PetscReal)width;
  q->separator = PetscMin(face_of_cube, CompressedGraphSeparator((PetscReal)unknowns, q->width, (PetscReal)surface));
}

PetscErrorCode CompressedGraphMeasure(CompressedGraph *q)
{
  const Graph    *graph = &q->graph;
  const PetscReal dense = DenseLength(graph->n, (PetscReal)graph->start[graph->n]);
  PetscInt        left  = graph->n, *list;
  LevelStructure  shape;
  unsigned char  *state;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(graph->n, &q->rcm));
  PetscCall(PetscCalloc2(graph->n, &state, graph->n + 1, &list));
  for (PetscInt v = 0; v < graph->n; v++)
    if ((PetscReal)(graph->start[v + 1] - graph->start[v]) > dense) state[q->rcm[--left] = v] = 2;
  q->dense_rows = graph->n - left;
  q->edges      = (PetscReal)graph->start[graph->n];
  for (PetscInt v = 0; v < graph->n; v++) {
    if (state[v]) continue;
    const PetscInt count = GraphSearch(graph, v, state, list, NULL, &shape);

    GraphSearch(graph, list[count - 1], state, list, NULL, &shape);
    if (CompressedGraphIsMesh((PetscReal)count, (PetscReal)shape.levels) && (PetscReal)shape.widest > q->width)
      CompressedGraphTakeWidth(q, graph->n, q->first[graph->n], shape.widest,
                               WeighSurface(graph, &shape, count, state, list));
    for (PetscInt k = 0; k < count; k++) q->rcm[--left] = list[k];
  }
  PetscCall(PetscFree2(state, list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CompressedGraphCreate(const Csr *A, const Unknowns *unknowns, CompressedGraph *compressed)
{
  PetscInt *leader, *vertex;

  PetscFunctionBegin;
  *compressed = (CompressedGraph){0};
  PetscCall(PetscMalloc2(A->m, &leader, A->m, &vertex));
  PetscCall(FindIndistinguishable(A, unknowns, leader));
  compressed->graph.n = NumberVertices(A->m, leader, unknowns->merge ? unknowns->partner : NULL, vertex);
  PetscCall(ListMembers(A->m, vertex, unknowns->weak, compressed));
  PetscCall(CollectEdges(A, unknowns->rows, leader, vertex, compressed));
  PetscCall(PetscFree2(leader, vertex));
  if (!PatternIsSymmetric(compressed->graph.n, compressed->graph.start, compressed->graph.neighbor))
    PetscCall(AddReverseEdges(&compressed->graph));
  PetscCall(CompressedGraphMeasure(compressed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CompressedGraphListRcm(const CompressedGraph *compressed, PetscInt *unknowns)
{
  for (PetscInt k = 0; k < compressed->graph.n; k++)
    for (PetscInt v = compressed->rcm[k], m = compressed->first[v]; m < compressed->first[v + 1]; m++)
      *unknowns++ = compressed->member[m];
}

PetscErrorCode CompressedGraphDestroy(CompressedGraph *compressed)
{
  PetscFunctionBegin;
  PetscCall(GraphDestroy(&compressed->graph));
  PetscCall(PetscFree(compressed->rcm));
  PetscCall(PetscFree(compressed->first));
  PetscCall(PetscFree(compressed->member));
  PetscFunctionReturn(PETSC_SUCCESS);
}
