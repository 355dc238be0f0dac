/* The gradient G, and the interpolation of nodal vector fields Pi(e, v) = G(e, v) (x(v) - the middle of e), from hints
   or from the matrix. For the lowest order that is the usual Pi. For any order it is exact on constant fields, since G
   1 = 0. */
#include "amg/edge_spaces.h"
#include "amg/embedding.h"
#include "amg/gradient.h"
#include "amg/stars.h"

/* So many of the rows that are tried must lie in a star. The others may be at a wall, or in a good conductor. */
static const PetscReal least_share = 0.35;
/* A smaller share of an edge along an axis may be rounding, and at a wall would be all that a nodal function has. */
static const PetscReal least_component = 1e-5;

PetscErrorCode LooksLikeEdges(const DistCsr *A, const Hints *hints, PetscBool *edges)
{
  StarSample sample;

  PetscFunctionBegin;
  *edges = PETSC_TRUE;
  if (hints->gradient) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(StarsSample(&A->rows, A->layout->rstart, &sample));
  PetscInt counts[2] = {sample.edges, sample.tried};
  PetscCall(Reduce(A->layout->comm, 2, MPIU_INT, MPI_SUM, counts));
  *edges = Truth((PetscReal)counts[0] > least_share * (PetscReal)counts[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's gradient without the fixed edges; and for each vertex of the halo, whether it is on such an edge. */
static PetscErrorCode TakeGradient(const AmgSpace *space, Mat gradient, NodalSpace *G, PetscInt **walls)
{
  DistCsr     given;
  PetscLayout vertices;
  Halo        halo;
  Csr         rows;
  PetscInt   *wall;

  PetscFunctionBegin;
  PetscCall(DistCsrCreate(gradient, &given));
  PetscCall(MatGetLayouts(gradient, NULL, &vertices));
  PetscCall(PetscLayoutCreateFromSizes(space->A.layout->comm, vertices->n, vertices->N, 1, &G->layout));
  PetscCall(HaloCreate(G->layout, &given.rows, &halo));
  PetscCall(PetscCalloc1(halo.local.n + 1, &wall));
  PetscCall(CsrCreate(given.rows.m, vertices->N, 0, &rows));
  PetscCall(CsrReserve(&rows, given.rows.count));
  for (PetscInt e = 0; e < rows.m; e++) {
    const PetscBool fixed = IsFixed(space, e);

    for (PetscInt p = given.rows.start[e]; p < given.rows.start[e + 1]; p++) {
      if (PetscAbsScalar(given.rows.val[p]) <= PETSC_SQRT_MACHINE_EPSILON * CsrRowMax(&given.rows, e)) continue;
      if (fixed) wall[halo.local.col[p]] = 1;
      else CsrAppend(&rows, given.rows.col[p], PetscRealPart(given.rows.val[p]));
    }
    CsrEndRow(&rows, e);
  }
  PetscCall(ForestReduce(halo.sf, MPIU_INT, wall + vertices->n, wall, MPI_MAX));
  *walls = wall;
  PetscCall(DistCsrFromRows(space->A.layout, &rows, &G->P));
  PetscCall(HaloDestroy(&halo));
  PetscCall(DistCsrDestroy(&given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vertex on a fixed edge has lost a part of its star, and what is left is no gradient. The others are numbered
   anew. */
static PetscErrorCode DropWalls(const PetscInt *wall, NodalSpace *G)
{
  Csr        *rows = &G->P.rows;
  PetscLayout kept;
  PetscInt    count = 0, *number;
  Halo        halo;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < G->layout->n; v++) count += !wall[v];
  PetscCall(PetscLayoutCreateFromSizes(G->layout->comm, count, PETSC_DECIDE, 1, &kept));
  PetscCall(HaloCreate(G->layout, rows, &halo));
  PetscCall(PetscMalloc1(halo.local.n + 1, &number));
  for (PetscInt v = 0, next = kept->rstart; v < G->layout->n; v++) number[v] = wall[v] ? -1 : next++;
  PetscCall(ForestBroadcast(halo.sf, MPIU_INT, number, number + G->layout->n));
  rows->count = 0;
  rows->n     = kept->N;
  for (PetscInt e = 0, p = 0; e < rows->m; e++) {
    for (; p < rows->start[e + 1]; p++)
      if (number[halo.local.col[p]] >= 0) CsrAppend(rows, number[halo.local.col[p]], rows->val[p]);
    CsrEndRow(rows, e);
  }
  PetscCall(PetscFree(number));
  PetscCall(HaloDestroy(&halo));
  PetscCall(PetscLayoutDestroy(&G->layout));
  G->layout = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InterpolateByCoordinates(const Hints *hints, const NodalSpace *G, NodalSpace *Pi)
{
  const PetscInt d = hints->dimension, owned = G->layout->n;
  const Csr     *g = &G->P.rows;
  PetscReal     *x;
  Halo           halo;
  Csr            rows;

  PetscFunctionBegin;
  Pi->components = d;
  PetscCall(PetscLayoutCreateFromSizes(G->layout->comm, d * owned, PETSC_DECIDE, 1, &Pi->layout));
  PetscCall(HaloCreate(G->layout, g, &halo));
  const size_t n = (size_t)halo.local.n;
  PetscCall(PetscMalloc1(d * n + 1, &x));
  for (PetscInt c = 0; c < d; c++) {
    for (PetscInt v = 0; v < owned; v++) x[c * n + v] = hints->coordinates[(size_t)v * d + c];
    PetscCall(ForestBroadcast(halo.sf, MPIU_REAL, x + c * n, x + c * n + owned));
  }
  PetscCall(CsrCreate(g->m, Pi->layout->N, 0, &rows));
  PetscCall(CsrReserve(&rows, (PetscInt64)d * g->count));
  for (PetscInt e = 0; e < g->m; e++) {
    for (PetscInt p = g->start[e]; p < g->start[e + 1]; p++) {
      PetscReal way[3] = {0.0};

      for (PetscInt c = 0; c < d; c++)
        for (PetscInt q = g->start[e]; q < g->start[e + 1]; q++)
          way[c] += (x[c * n + halo.local.col[p]] - x[c * n + halo.local.col[q]]) / (PetscReal)CsrRowLength(g, e);
      const PetscReal least = least_component * hypot(hypot(way[0], way[1]), way[2]);
      for (PetscInt c = 0; c < d; c++)
        if (PetscAbsReal(way[c]) > least) CsrAppend(&rows, d * g->col[p] + c, g->val[p] * way[c]);
    }
    CsrEndRow(&rows, e);
  }
  PetscCall(DistCsrFromRows(G->P.layout, &rows, &Pi->P));
  PetscCall(PetscFree(x));
  PetscCall(HaloDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Coordinates can be invented only for the lowest order. */
static PetscErrorCode InventVectors(const AmgSpace *space, const NodalSpace *G, NodalSpace *Pi)
{
  PetscBool higher    = PETSC_FALSE, solid;
  PetscInt  free_rows = 0, long_rows = 0;

  PetscFunctionBegin;
  for (PetscInt e = 0; e < G->P.rows.m; e++) {
    if (CsrRowLength(&G->P.rows, e) > 2) higher = PETSC_TRUE;
    free_rows += CsrRowLength(&G->P.rows, e) > 0;
    long_rows += CsrRowLength(&G->P.rows, e) > 0 && CsrRowLength(&space->A.rows, e) > PLANE_ROW;
  }
  PetscCall(ReduceAny(G->layout->comm, &higher));
  PetscCall(AmgSpaceVote(space, long_rows, free_rows, 0.5, &solid));
  if (!higher && G->layout->N) PetscCall(InventInterpolation(&space->A, G, solid ? 3 : 2, Pi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EdgeSpacesCreate(const AmgSpace *space, const Hints *hints, NodalSpace *gradients, NodalSpace *vectors)
{
  PetscInt *wall = NULL;

  PetscFunctionBegin;
  *gradients = *vectors = (NodalSpace){.components = 1};
  if (hints->gradient) PetscCall(TakeGradient(space, hints->gradient, gradients, &wall));
  if (HintsGiveEdgeSpaces(hints)) PetscCall(InterpolateByCoordinates(hints, gradients, vectors));
  if (hints->gradient) PetscCall(DropWalls(wall, gradients));
  PetscCall(PetscFree(wall));
  if (!hints->gradient) PetscCall(GradientRecover(space, gradients));
  if (!HintsGiveEdgeSpaces(hints)) PetscCall(InventVectors(space, gradients, vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
