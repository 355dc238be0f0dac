/* The auxiliary space needs no true coordinates, only some that are nearly linear across each star.

   A star's block of A is a Laplacian on the sphere around its vertex, so its next eigenvectors after the constant are
   the ways along its edges, in a frame of its own. Breadth first, each frame is turned onto those of its neighbours,
   which cannot fold a thin or winding mesh as a map by distances would. The coordinates are fitted to these ways by
   least squares, and the frames again to them. The frames also give the edges that end at a wall. */
#include "amg/embedding.h"
#include "amg/hierarchy.h"
#include "amg/products.h"
#include "amg/stars.h"
#include "amg/vertex_graph.h"
#include "base/noise.h"

/* Of the inverse iteration in a star, whose next eigenvalues are about 0.5 and 1. */
static const PetscReal star_shift = 0.02;
/* On the diagonal of the graph's Laplacian, which is singular. */
static const PetscReal graph_shift = 1e-6;

/* The share of the star's graph in its Laplacian. On stretched cells A alone has other eigenvectors first. */
static const PetscReal graph_share = 0.4;
/* A wall has no vertices, so the next one carries some of the field that ends there. */
static const PetscReal wall_weight = 1.4;

enum {
  INVERSE_ITERATIONS = 4,
  ROOT_ITERATIONS    = 16, /* of those, without a guess */
  POLAR_ITERATIONS   = 10,
  ROUNDS             = 4, /* of least squares */
  FIRST_TURN         = 2, /* the round from which the coordinates are good enough to turn the frames onto */
  LARGEST_STAR       = 64 /* a larger one is a wall */
};

typedef PetscReal Point[3];

typedef struct {
  PetscInt        dimension;
  VertexGraph     graph;
  const PetscInt *start, *other; /* of its links */
  Point          *frame;         /* by link: the way there, in the star's own frame */
  Point          *x;             /* by vertex */
  MPI_Datatype    point;
} Embedding;

/* At most so many links of a vertex count. */
static inline PetscInt SizeOf(const Embedding *m, PetscInt v)
{
  return PetscMin(m->start[v + 1] - m->start[v], LARGEST_STAR);
}

static void CutLargeStars(PetscInt owned, Csr *links)
{
  for (PetscInt v = 0; v < owned; v++)
    for (PetscInt p = links->start[v]; p < links->start[v + 1]; p++)
      if (links->col[p] >= 0 && PetscMax(CsrRowLength(links, v), CsrRowLength(links, links->col[p])) > LARGEST_STAR)
        links->col[p] = -1;
}

/* The Laplacian of the graph of the vertices, twice, as each edge is in two stars. */
static PetscErrorCode JoinVertices(const Embedding *m, DistCsr *laplacian)
{
  const Neighborhood *near = &m->graph.near;
  Csr                 L;

  PetscFunctionBegin;
  PetscCall(CsrCreate(near->layout->n, near->layout->N, (PetscInt64)m->graph.stars.count + near->layout->n, &L));
  for (PetscInt v = 0; v < L.m; v++) {
    const PetscInt first = L.count;

    CsrAppend(&L, v, graph_shift);
    for (PetscInt p = m->start[v]; p < m->start[v + 1]; p++) {
      PetscInt q = first;

      if (m->other[p] < 0) continue;
      while (q < L.count && L.col[q] != m->other[p]) q++;
      if (q == L.count) CsrAppend(&L, m->other[p], 0.0);
      L.val[q] -= 2.0;
      L.val[first] += 2.0;
    }
    CsrEndRow(&L, v);
  }
  NeighborhoodToGlobal(near, &L);
  PetscCall(CsrSortRows(&L));
  PetscCall(DistCsrFromRows(near->layout, &L, laplacian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A star's Laplacian B: its diagonal D, and B + shift D = L diag(1 / inverse) L^T. */
typedef struct {
  PetscInt  size;
  PetscReal D[LARGEST_STAR], inverse[LARGEST_STAR], L[LARGEST_STAR][LARGEST_STAR];
} StarBlock;

/* Puts B into L, below the diagonal, and D: a mean of the star's block of A, in the scale of its gradient, and of the
   Laplacian of that block's graph. `fetched` has the rows of A for the ghosts among the edges. */
static void LoadStar(const RealForm *form, const Csr *fetched, const VertexGraph *graph, PetscInt v, StarBlock *B)
{
  const SparseVector star                 = CsrRow(&graph->stars, v);
  const PetscInt    *edge                 = graph->edges.local.col + graph->stars.start[v];
  uint64_t           linked[LARGEST_STAR] = {0};
  PetscReal          trace = 0.0, links = 0.0;

  for (PetscInt a = 0; a < B->size; a++)
    if (edge[a] < form->A->m) PrefetchRow(form->A, edge[a]);
  for (PetscInt a = 0; a < B->size; a++) {
    const SparseVector row = RowOfHalo(form->A, fetched, edge[a]);

    for (PetscInt b = 0, k = 0; b <= a; b++) {
      while (k < row.count && row.index[k] < star.index[b]) k++;
      const PetscBool stored = Truth(k < row.count && row.index[k] == star.index[b]);
      B->L[a][b]             = stored ? RealEntry(form, star.value[a] * row.value[k] * star.value[b]) : 0.0;
      linked[a] |= (uint64_t)stored << b;
      links += stored && b < a ? 2.0 : 0.0;
    }
    trace += B->D[a] = B->L[a][a];
  }
  const PetscReal link = graph_share / (1.0 - graph_share) * trace / PetscMax(links, 1.0);
  for (PetscInt a = 0; a < B->size; a++) {
    for (PetscInt b = 0; b < a; b++) {
      const PetscReal weight = linked[a] >> b & 1 ? link : 0.0;

      B->L[a][b] -= weight;
      B->D[a] += weight;
      B->D[b] += weight;
    }
  }
}

static PetscBool FactorStar(StarBlock *B)
{
  for (PetscInt a = 0; a < B->size; a++) {
    PetscReal *row = B->L[a], pivot = (1.0 + star_shift) * B->D[a];

    for (PetscInt b = 0; b < a; b++)
      for (PetscInt c = 0; c < b; c++) row[b] -= row[c] * B->L[b][c];
    for (PetscInt b = 0; b < a; b++) {
      pivot -= row[b] * row[b] * B->inverse[b];
      row[b] *= B->inverse[b];
    }
    if (!(pivot > LEAST_DIVISOR)) return PETSC_FALSE;
    B->inverse[a] = 1.0 / pivot;
  }
  return PETSC_TRUE;
}

static inline void AddMultiple(Point y, PetscReal weight, const Point x)
{
  for (int c = 0; c < 3; c++) y[c] += weight * x[c];
}

/* q = (B + shift D)^-1 D q, without its mean. */
static void IterateInversely(const StarBlock *B, Point *q)
{
  Point     mean  = {0.0};
  PetscReal total = 0.0;

  for (PetscInt a = 0; a < B->size; a++) total += B->D[a];
  for (PetscInt a = 0; a < B->size; a++) AddMultiple(mean, B->D[a] / total, q[a]);
  for (PetscInt a = 0; a < B->size; a++) {
    for (int c = 0; c < 3; c++) q[a][c] = B->D[a] * (q[a][c] - mean[c]);
    for (PetscInt b = 0; b < a; b++) AddMultiple(q[a], -B->L[a][b], q[b]);
  }
  for (PetscInt a = B->size - 1; a >= 0; a--) {
    for (int c = 0; c < 3; c++) q[a][c] *= B->inverse[a];
    for (PetscInt b = a + 1; b < B->size; b++) AddMultiple(q[a], -B->L[b][a], q[b]);
  }
}

/* Makes the coordinates orthogonal, each with a mean square of 1. */
static void Orthonormalize(PetscInt size, Point *q)
{
  for (int c = 0; c < 3; c++) {
    for (int d = 0; d <= c; d++) {
      PetscReal product = 0.0;

      for (PetscInt a = 0; a < size; a++) product += q[a][c] * q[a][d] / (PetscReal)size;
      const PetscReal factor = d == c && product > LEAST_DIVISOR ? 1.0 / PetscSqrtReal(product) : 0.0;
      for (PetscInt a = 0; a < size; a++) q[a][c] = d < c ? q[a][c] - product * q[a][d] : q[a][c] * factor;
    }
  }
}

/* The way along entry p of star v, as the coordinates have it; zero towards a wall. */
static inline void WayOf(const Embedding *m, PetscInt v, PetscInt p, Point way)
{
  for (int c = 0; c < 3; c++) way[c] = m->other[p] < 0 ? 0.0 : m->x[m->other[p]][c] - m->x[v][c];
}

static inline void Turn(const Point q, Point R[3], Point turned)
{
  for (int c = 0; c < 3; c++) turned[c] = q[0] * R[0][c] + q[1] * R[1][c] + q[2] * R[2][c];
}

/* The rotation or reflection that takes the frame of star v nearest to `ways`, of which the unknown ones are zero: the
   polar factor of their products, by the iteration of Newton and Schulz. Returns the stretch that then fits best. */
static PetscReal FitFrame(const Embedding *m, PetscInt v, Point *ways, Point R[3])
{
  Point    *frame  = m->frame + m->start[v];
  Point     M[3]   = {{0.0}};
  PetscReal square = 0.0, length = 0.0, trace = 0.0;

  for (PetscInt a = 0; a < SizeOf(m, v); a++) {
    for (int c = 0; c < 3 && m->other[m->start[v] + a] >= 0; c++) {
      AddMultiple(M[c], frame[a][c], ways[a]);
      length += PetscSqr(frame[a][c]);
    }
  }
  for (int k = 0; k < 9; k++) square += PetscSqr(M[k / 3][k % 3]);
  const PetscReal factor = square > LEAST_DIVISOR ? 1.5 / PetscSqrtReal(square) : 0.0;
  for (int k = 0; k < 9; k++) R[k / 3][k % 3] = factor * M[k / 3][k % 3];
  for (int iteration = 0; iteration < POLAR_ITERATIONS; iteration++) {
    Point step[3] = {{1.5, 0.0, 0.0}, {0.0, 1.5, 0.0}, {0.0, 0.0, 1.5}}, row;

    for (int k = 0; k < 9; k++) AddMultiple(step[k % 3], -0.5 * R[k / 3][k % 3], R[k / 3]);
    for (int c = 0; c < 3; c++) {
      Turn(R[c], step, row);
      memcpy(R[c], row, sizeof(row));
    }
  }
  for (int k = 0; k < 9; k++) trace += R[k / 3][k % 3] * M[k / 3][k % 3];
  return length > LEAST_DIVISOR ? trace / length : 0.0;
}

static PetscReal FitToCoordinates(const Embedding *m, PetscInt v, Point R[3])
{
  Point ways[LARGEST_STAR] = {{0.0}};

  for (PetscInt a = 0; a < SizeOf(m, v); a++) WayOf(m, v, m->start[v] + a, ways[a]);
  return FitFrame(m, v, ways, R);
}

/* What its neighbours say of the ways from one vertex. */
typedef struct {
  PetscInt *place; /* by vertex: 1 + the place in the star of the edge that leads there, or 0 */
  Point     way[LARGEST_STAR];
} Guess;

static inline PetscBool IsInStar(const Guess *guess, PetscInt vertex)
{
  return Truth(vertex >= 0 && guess->place[vertex]);
}

static inline void Vote(Guess *guess, PetscInt vertex, const Point way, const Point origin)
{
  for (int c = 0; c < 3; c++) guess->way[guess->place[vertex] - 1][c] += way[c] - origin[c];
}

static inline PetscBool AreLinked(const Embedding *m, PetscInt v, PetscInt w)
{
  for (PetscInt p = m->start[v]; p < m->start[v + 1] && w >= 0; p++)
    if (m->other[p] == w) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Where w has the corners of the triangles on its edge to v, seen from their centre: from v, the errors of a regular
   mesh would add up to a twist. Without triangles, the opposite sides of quadrilaterals are parallel. */
static void AskNeighbor(const Embedding *m, PetscInt v, PetscInt w, Guess *guess)
{
  const PetscInt *start   = m->start;
  const Point     here    = {0.0};
  Point           centre  = {0.0};
  PetscInt        corners = 1;

  for (PetscInt p = start[w]; p < start[w + 1]; p++) {
    if (m->other[p] != v && !IsInStar(guess, m->other[p])) continue;
    AddMultiple(centre, 1.0, m->frame[p]);
    corners++;
  }
  for (int c = 0; c < 3; c++) centre[c] /= (PetscReal)corners;
  Vote(guess, w, here, centre);
  for (PetscInt p = start[w]; p < start[w + 1]; p++)
    if (IsInStar(guess, m->other[p])) Vote(guess, m->other[p], m->frame[p], centre);
  for (const PetscInt *side = m->other + start[v]; side < m->other + start[v + 1] && corners <= 2; side++)
    for (PetscInt p = start[w]; p < start[w + 1] && *side >= 0 && *side != w; p++)
      if (m->other[p] != v && AreLinked(m, *side, m->other[p])) Vote(guess, *side, m->frame[p], here);
}

/* Returns whether any neighbour has a frame. */
static PetscBool GuessWays(const Embedding *m, const PetscInt *visited, PetscInt v, Guess *guess)
{
  const PetscInt size = SizeOf(m, v), *other = m->other + m->start[v];
  PetscBool      any = PETSC_FALSE;

  memset(guess->way, 0, (size_t)size * sizeof(*guess->way));
  for (PetscInt a = 0; a < size; a++)
    if (other[a] >= 0) guess->place[other[a]] = a + 1;
  for (PetscInt a = 0; a < size; a++)
    if (other[a] >= 0 && visited[other[a]]) AskNeighbor(m, v, other[a], guess);
  for (PetscInt a = 0; a < size; a++) {
    if (other[a] >= 0) guess->place[other[a]] = 0;
    if (guess->way[a][0] != 0.0) any = PETSC_TRUE;
  }
  return any;
}

typedef struct {
  Embedding *embedding;
  RealForm   form;
  Csr        fetched;
  StarBlock  B;
  Guess      guess;
  PetscSF    sf; /* to the links of the ghosts */
} Framing;

/* Inverse iteration begins with the guess, and noise supplies what that lacks. */
static void FindFrame(void *context, PetscInt v, const PetscInt *visited)
{
  Framing         *f     = context;
  const Embedding *m     = f->embedding;
  const PetscInt   first = m->start[v];
  StarBlock       *B     = &f->B;
  Guess           *guess = &f->guess;
  Point           *q     = m->frame + first, R[3], turned;

  B->size = m->start[v + 1] - first;
  if (B->size > LARGEST_STAR) return;
  LoadStar(&f->form, &f->fetched, &m->graph, v, B);
  if (!FactorStar(B)) return;
  const PetscBool guessed = GuessWays(m, visited, v, guess);
  for (PetscInt a = 0; a < B->size; a++)
    for (PetscInt c = 0; c < m->dimension; c++)
      q[a][c] = guess->way[a][c] + 0.1 * Noise(c - (first + a) % (1 << 24) * 3);
  for (int k = 0; k < (guessed ? INVERSE_ITERATIONS : ROOT_ITERATIONS); k++) IterateInversely(B, q);
  Orthonormalize(B->size, q);
  if (!guessed) return;
  (void)FitFrame(m, v, guess->way, R);
  for (PetscInt a = 0; a < B->size; a++) {
    Turn(q[a], R, turned);
    memcpy(q[a], turned, sizeof(turned));
  }
  Orthonormalize(B->size, q);
}

static PetscErrorCode ShareFrames(void *context)
{
  const Framing   *f = context;
  const Embedding *m = f->embedding;

  return ForestBroadcast(f->sf, m->point, m->frame, m->frame + m->graph.stars.count);
}

static PetscErrorCode ConnectLinks(const VertexGraph *graph, PetscSF *sf)
{
  const Csr     *links = &graph->links;
  const PetscInt owned = graph->stars.m, own = graph->stars.count;
  PetscInt      *first, *index;
  PetscLayout    layout;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(graph->near.layout->comm, own, PETSC_DECIDE, 1, &layout));
  PetscCall(PetscMalloc2(links->m + 1, &first, links->count - own, &index));
  for (PetscInt v = 0; v < owned; v++) first[v] = layout->rstart + links->start[v];
  PetscCall(ForestBroadcast(graph->sf, MPIU_INT, first, first + owned));
  for (PetscInt v = owned; v < links->m; v++)
    for (PetscInt p = links->start[v]; p < links->start[v + 1]; p++) index[p - own] = first[v] + p - links->start[v];
  PetscCall(ForestCreate(layout, links->count - own, index, sf));
  PetscCall(PetscFree2(first, index));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindFrames(const DistCsr *A, Embedding *m)
{
  Framing *f;

  PetscFunctionBegin;
  PetscCall(PetscNew(&f));
  f->embedding = m;
  f->form      = RealFormOf(&A->rows, A->layout->rstart);
  PetscCall(DistCsrFetch(A, m->graph.edges.ghosts, m->graph.edges.ghost, &f->fetched));
  PetscCall(PetscCalloc1(NeighborhoodSize(&m->graph.near), &f->guess.place));
  PetscCall(ConnectLinks(&m->graph, &f->sf));
  PetscCall(VertexGraphSearch(&m->graph, &(Visitor){.visit = FindFrame, .share = ShareFrames, .context = f}));
  PetscCall(PetscSFDestroy(&f->sf));
  PetscCall(PetscFree(f->guess.place));
  PetscCall(CsrDestroy(&f->fetched));
  PetscCall(PetscFree(f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual of the normal equations, by vertex. */
static PetscErrorCode FindMisfit(const Embedding *m, PetscBool turn, Point *misfit)
{
  const PetscInt n = m->graph.stars.m;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(misfit, m->graph.links.m));
  for (PetscInt v = 0; v < n; v++) {
    Point R[3] = {{1.0, 0.0, 0.0}, {0.0, 1.0, 0.0}, {0.0, 0.0, 1.0}}, way, wanted;

    if (turn) (void)FitToCoordinates(m, v, R);
    for (PetscInt p = m->start[v]; p < m->start[v + 1]; p++) {
      if (m->other[p] < 0) continue;
      WayOf(m, v, p, way);
      Turn(m->frame[p], R, wanted);
      AddMultiple(wanted, -1.0, way);
      AddMultiple(misfit[m->other[p]], 1.0, wanted);
      AddMultiple(misfit[v], -1.0, wanted);
    }
  }
  PetscCall(ForestReduce(m->graph.sf, m->point, misfit + n, misfit, MPI_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each round is one cycle on the normal equations. */
static PetscErrorCode Straighten(Embedding *m)
{
  const size_t n         = (size_t)m->graph.stars.m;
  Hierarchy    hierarchy = {0};
  DistCsr      laplacian;
  PetscScalar *b, *move;
  Point       *misfit;

  PetscFunctionBegin;
  PetscCall(JoinVertices(m, &laplacian));
  PetscCall(HierarchyBuildInner(&laplacian, &(Hints){0}, &hierarchy));
  PetscCall(PetscMalloc3(3 * n + 1, &b, 3 * n + 1, &move, m->graph.links.m + 1, &misfit));
  for (int round = 0; round < ROUNDS && hierarchy.top; round++) {
    PetscCall(FindMisfit(m, Truth(round >= FIRST_TURN), misfit));
    for (size_t k = 0; k < 3 * n; k++) b[k] = misfit[k % n][k / n];
    PetscCall(AmgLevelCycle(hierarchy.top, PETSC_FALSE, 3, b, move));
    for (size_t k = 0; k < 3 * n; k++) m->x[k % n][k / n] += PetscRealPart(move[k]);
    PetscCall(ForestBroadcast(m->graph.sf, m->point, m->x, m->x + n));
  }
  PetscCall(PetscFree3(b, move, misfit));
  PetscCall(HierarchyDestroy(&hierarchy));
  PetscCall(DistCsrDestroy(&laplacian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pi(e, v) = G(e, v) (x(v) - the middle of e) */
static PetscErrorCode Interpolate(const Embedding *m, PetscLayout edges, NodalSpace *Pi)
{
  const Csr *stars = &m->graph.stars;
  Csr        T;

  PetscFunctionBegin;
  PetscCall(CsrCreate(m->dimension * stars->m, stars->n, 0, &T));
  PetscCall(CsrReserve(&T, (PetscInt64)m->dimension * stars->count));
  for (PetscInt v = 0; v < stars->m; v++) {
    Point           R[3], way;
    const PetscReal stretch = FitToCoordinates(m, v, R);

    for (PetscInt c = 0; c < m->dimension; c++) {
      for (PetscInt p = stars->start[v]; p < stars->start[v + 1]; p++) {
        if (m->other[p] < 0) Turn(m->frame[p], R, way);
        else WayOf(m, v, p, way);
        CsrAppend(&T, stars->col[p], -0.5 * (m->other[p] < 0 ? wall_weight * stretch : 1.0) * way[c] * stars->val[p]);
      }
      CsrEndRow(&T, m->dimension * v + c);
    }
  }
  Pi->components = m->dimension;
  PetscCall(PetscLayoutCreateFromSizes(edges->comm, T.m, PETSC_DECIDE, 1, &Pi->layout));
  PetscCall(DistCsrTranspose(&(DistCsr){.layout = Pi->layout, .rows = T}, edges, &Pi->P));
  PetscCall(CsrDestroy(&T));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InventInterpolation(const DistCsr *A, const NodalSpace *G, PetscInt dimension, NodalSpace *Pi)
{
  Embedding m = {.dimension = dimension};

  PetscFunctionBegin;
  PetscCall(VertexGraphCreate(&G->P, G->layout, &m.graph));
  CutLargeStars(G->layout->n, &m.graph.links);
  m.start = m.graph.links.start;
  m.other = m.graph.links.col;
  PetscCallMPI(MPI_Type_contiguous(3, MPIU_REAL, &m.point));
  PetscCallMPI(MPI_Type_commit(&m.point));
  PetscCall(PetscCalloc2(m.graph.links.count + 1, &m.frame, m.graph.links.m + 1, &m.x));
  PetscCall(FindFrames(A, &m));
  PetscCall(Straighten(&m));
  PetscCall(Interpolate(&m, A->layout, Pi));
  PetscCall(PetscFree2(m.frame, m.x));
  PetscCall(VertexGraphDestroy(&m.graph));
  PetscCallMPI(MPI_Type_free(&m.point));
  PetscFunctionReturn(PETSC_SUCCESS);
}
