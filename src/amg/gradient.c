/* Each star comes with a sign and a size of its own. They are made to cancel on the shared edges, so that G 1 = 0.

   What has no stars, as a wall, a good conductor or a vertex that was missed, still has a potential. So each hole, a
   connected set of edges that lack an end, becomes one more vertex; but for the largest, since a constant has no
   gradient. */
#include "amg/gradient.h"
#include "amg/products.h"
#include "amg/stars.h"
#include "amg/vertex_graph.h"

/* Edges are integrals along them, as in most codes, if the entries of most stars differ by less than this factor. */
static const PetscReal even_star = 1.2;

/* The arrays go by vertex of the graph. */
typedef struct {
  VertexGraph graph;
  PetscReal  *energy, *factor;
} Alignment;

/* Scales star v so that it cancels those around it that are aligned already. The error of a star goes as its energy. */
static void AlignStar(void *context, PetscInt v, const PetscInt *aligned)
{
  Alignment *a     = context;
  const Csr *links = &a->graph.links;
  PetscReal  sign = 0.0, size = 0.0, total = 0.0;

  for (PetscInt p = links->start[v]; p < links->start[v + 1]; p++) {
    const PetscInt w = links->col[p];

    if (w < 0 || !aligned[w]) continue;
    const PetscReal ratio  = -a->factor[w] * PetscRealPart(links->val[p] / a->graph.stars.val[p]),
                    weight = 1.0 / PetscSqr(a->energy[v] + a->energy[w]);
    sign += weight * PetscSign(ratio);
    size += weight * PetscLogReal(PetscAbsReal(ratio));
    total += weight;
  }
  a->factor[v] = total > 0.0 ? (sign < 0.0 ? -1.0 : 1.0) * PetscExpReal(size / total) : 1.0;
}

static PetscErrorCode ShareFactors(void *context)
{
  Alignment *a = context;

  return ForestBroadcast(a->graph.sf, MPIU_REAL, a->factor, a->factor + a->graph.stars.m);
}

/* The more accurate stars come first, so that no seam runs through them. `factor` has room for the owned ones. */
static PetscErrorCode Align(const NodalSpace *G, const PetscReal *energy, PetscReal *factor)
{
  const PetscInt n = G->layout->n;
  unsigned char *decades;
  Alignment      a;

  PetscFunctionBegin;
  PetscCall(VertexGraphCreate(&G->P, G->layout, &a.graph));
  PetscCall(PetscCalloc3(a.graph.links.m + 1, &a.energy, a.graph.links.m + 1, &a.factor, n, &decades));
  PetscCall(PetscArraycpy(a.energy, energy, n));
  PetscCall(ForestBroadcast(a.graph.sf, MPIU_REAL, a.energy, a.energy + n));
  for (PetscInt v = 0; v < n; v++)
    decades[v] = (unsigned char)PetscClipInterval((int)-PetscLog10Real(energy[v]), 0, URGENCIES - 1);
  PetscCall(VertexGraphSearch(&a.graph, &(Visitor){AlignStar, ShareFactors, &a, decades}));
  PetscCall(PetscArraycpy(factor, a.factor, n));
  PetscCall(PetscFree3(a.energy, a.factor, decades));
  PetscCall(VertexGraphDestroy(&a.graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The holes, in their connected pieces on this rank. */
typedef struct {
  PetscInt  pieces, *piece; /* by edge; -1 for one that is fixed or has both ends */
  PetscInt *name;           /* by piece: one edge of its hole, the same on all ranks */
  PetscInt *rim;            /* by piece: its edges with one end */
  PetscInt *number;         /* by piece: the vertex of its hole, or -1 */
} Holes;

static void FindPieces(const AmgSpace *edges, const Csr *G, PetscInt *list, Holes *h)
{
  const Csr *A = &edges->halo.local;

  for (PetscInt e = 0; e < A->m; e++) h->piece[e] = -1;
  for (PetscInt root = 0; root < A->m; root++) {
    PetscInt count = 0;

    if (h->piece[root] >= 0 || CsrRowLength(G, root) > 1 || IsFixed(edges, root)) continue;
    h->piece[list[count++] = root] = h->pieces;
    for (PetscInt k = 0; k < count; k++) {
      h->rim[h->pieces] += CsrRowLength(G, list[k]);
      for (PetscInt p = A->start[list[k]]; p < A->start[list[k] + 1]; p++) {
        const PetscInt e = A->col[p];

        if (e < A->m && A->val[p] != 0.0 && h->piece[e] < 0 && CsrRowLength(G, e) < 2 && !IsFixed(edges, e))
          h->piece[list[count++] = e] = h->pieces;
      }
    }
    h->name[h->pieces++] = edges->A.layout->rstart + root;
  }
}

/* Pieces that touch take the least of their names. `name` has room for the halo. */
static PetscErrorCode JoinPieces(const AmgSpace *edges, PetscInt *name, Holes *h)
{
  const Csr *A = &edges->halo.local;

  PetscFunctionBegin;
  for (PetscBool changed = Truth(edges->A.layout->size > 1); changed;) {
    changed = PETSC_FALSE;
    for (PetscInt e = 0; e < A->m; e++) name[e] = h->piece[e] < 0 ? PETSC_INT_MAX : h->name[h->piece[e]];
    PetscCall(AmgSpaceShare(edges, sizeof(PetscInt), name));
    for (PetscInt e = 0; e < A->m; e++) {
      for (PetscInt p = A->start[e]; p < A->start[e + 1] && h->piece[e] >= 0; p++) {
        if (A->val[p] == 0.0 || name[A->col[p]] >= h->name[h->piece[e]]) continue;
        h->name[h->piece[e]] = name[A->col[p]];
        changed              = PETSC_TRUE;
      }
    }
    PetscCall(ReduceAny(edges->A.layout->comm, &changed));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the layout of all vertices, in which the holes that a rank's edges name follow its stars. */
static PetscErrorCode NumberHoles(PetscLayout edges, PetscInt stars, PetscInt *by_edge, Holes *h, PetscLayout *vertices)
{
  PetscInt largest = 0, omitted = PETSC_INT_MAX, count = stars;
  PetscSF  sf;

  PetscFunctionBegin;
  PetscCall(ForestCreate(edges, h->pieces, h->name, &sf));
  PetscCall(PetscArrayzero(by_edge, edges->n));
  PetscCall(ForestReduce(sf, MPIU_INT, h->rim, by_edge, MPI_SUM));
  for (PetscInt e = 0; e < edges->n; e++) largest = PetscMax(largest, by_edge[e]);
  PetscCall(Reduce(edges->comm, 1, MPIU_INT, MPI_MAX, &largest));
  for (PetscInt e = edges->n - 1; e >= 0; e--) omitted = by_edge[e] == largest ? edges->rstart + e : omitted;
  PetscCall(Reduce(edges->comm, 1, MPIU_INT, MPI_MIN, &omitted));
  for (PetscInt e = 0; e < edges->n; e++) by_edge[e] = by_edge[e] && edges->rstart + e != omitted ? count++ : -1;
  PetscCall(PetscLayoutCreateFromSizes(edges->comm, count, PETSC_DECIDE, 1, vertices));
  for (PetscInt e = 0; e < edges->n; e++) by_edge[e] += by_edge[e] < 0 ? 0 : (*vertices)->rstart;
  PetscCall(ForestBroadcast(sf, MPIU_INT, by_edge, h->number));
  PetscCall(PetscSFDestroy(&sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each edge the vertex of its hole, or -1. */
static PetscErrorCode CloseHoles(const AmgSpace *edges, const NodalSpace *stars, PetscInt *hole, PetscLayout *vertices)
{
  const PetscInt m = edges->A.rows.m;
  Holes          h = {.piece = hole};
  PetscInt      *work;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(edges->halo.local.n + 1, &work, m + 1, &h.name, m + 1, &h.rim, m + 1, &h.number));
  FindPieces(edges, &stars->P.rows, work, &h);
  PetscCall(JoinPieces(edges, work, &h));
  PetscCall(NumberHoles(edges->A.layout, stars->layout->n, work, &h, vertices));
  for (PetscInt e = 0; e < m; e++) hole[e] = h.piece[e] < 0 ? -1 : h.number[h.piece[e]];
  PetscCall(PetscFree4(work, h.name, h.rim, h.number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AreEven(const AmgSpace *edges, const Csr *stars, PetscBool *even)
{
  PetscInt count = 0;

  for (PetscInt v = 0; v < stars->m; v++) {
    PetscReal least = PETSC_MAX_REAL;

    for (PetscInt p = stars->start[v]; p < stars->start[v + 1]; p++)
      least = PetscMin(least, PetscAbsScalar(stars->val[p]));
    count += CsrRowMax(stars, v) < even_star * least;
  }
  return AmgSpaceVote(edges, count, stars->m, 0.25, even);
}

/* Ranks may disagree about a star, and give an edge more than two ends. */
static PetscErrorCode TakeEnds(const DistCsr *stars, PetscLayout edges, NodalSpace *ends)
{
  Csr *rows = &ends->P.rows;

  PetscFunctionBegin;
  *ends = (NodalSpace){.layout = stars->layout, .components = 1};
  PetscCall(DistCsrTranspose(stars, edges, &ends->P));
  rows->count = 0;
  for (PetscInt e = 0, first = 0; e < rows->m; e++) {
    const PetscInt end = rows->start[e + 1];

    for (PetscInt p = first; p < PetscMin(end, first + 2); p++) CsrAppend(rows, rows->col[p], rows->val[p]);
    CsrEndRow(rows, e);
    first = end;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both ends of an edge get one size: 1 where the stars are even, and else that of the more accurate. */
static PetscErrorCode FormGradient(const AmgSpace *edges, const NodalSpace *ends, const PetscReal *energies,
                                   PetscBool even, NodalSpace *G)
{
  const PetscInt n = ends->layout->n;
  PetscInt      *hole, *number;
  PetscReal     *energy, *factor;
  Halo           halo;
  Csr            rows;

  PetscFunctionBegin;
  PetscCall(HaloCreate(ends->layout, &ends->P.rows, &halo));
  const Csr *local = &halo.local;
  PetscCall(PetscMalloc4(local->m, &hole, local->n + 1, &number, local->n + 1, &energy, local->n + 1, &factor));
  PetscCall(PetscArraycpy(energy, energies, n));
  PetscCall(Align(ends, energy, factor));
  PetscCall(CloseHoles(edges, ends, hole, &G->layout));
  for (PetscInt v = 0; v < n; v++) number[v] = G->layout->rstart + v;
  PetscCall(ForestBroadcast(halo.sf, MPIU_INT, number, number + n));
  PetscCall(ForestBroadcast(halo.sf, MPIU_REAL, energy, energy + n));
  PetscCall(ForestBroadcast(halo.sf, MPIU_REAL, factor, factor + n));
  PetscCall(CsrCreate(local->m, G->layout->N, 2 * (PetscInt64)local->m, &rows));
  for (PetscInt e = 0; e < local->m; e++) {
    const SparseVector row    = CsrRow(local, e);
    const int          better = row.count > 1 && energy[row.index[1]] < energy[row.index[0]];

    for (PetscInt k = 0; k < row.count; k++) {
      const PetscReal size  = even ? 1.0 : PetscAbsScalar(factor[row.index[better]] * row.value[better]);
      const PetscReal value = PetscSign(factor[row.index[k]] * PetscRealPart(row.value[k])) * size;

      CsrAppend(&rows, number[row.index[k]], value);
      if (hole[e] >= 0) CsrAppend(&rows, hole[e], -value);
    }
    CsrEndRow(&rows, e);
  }
  PetscCall(CsrSortRows(&rows));
  PetscCall(DistCsrFromRows(edges->A.layout, &rows, &G->P));
  PetscCall(PetscFree4(hole, number, energy, factor));
  PetscCall(HaloDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GradientRecover(const AmgSpace *edges, NodalSpace *G)
{
  DistCsr    stars;
  NodalSpace ends;
  PetscReal *energy;
  PetscBool  even;

  PetscFunctionBegin;
  PetscCall(StarsFind(&edges->A, &stars, &energy));
  PetscCall(AreEven(edges, &stars.rows, &even));
  PetscCall(TakeEnds(&stars, edges->A.layout, &ends));
  PetscCall(FormGradient(edges, &ends, energy, even, G));
  PetscCall(DistCsrDestroy(&ends.P));
  PetscCall(DistCsrDestroy(&stars));
  PetscCall(PetscFree(energy));
  PetscFunctionReturn(PETSC_SUCCESS);
}
