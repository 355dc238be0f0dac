/* The auxiliary space needs no true coordinates, only some that are nearly linear across each star.

   Distances in the graph of the vertices give rough ones, by Faloutsos and Lin's FastMap. A star's block of A is a
   Laplacian on the sphere around its vertex, so its next eigenvectors after the constant are the directions of its
   edges, in a frame of its own. The rough coordinates are straightened by turning each frame onto them, and moving them
   by least squares onto the turned frames. The frames also give the edges that end at a wall. */
#include "amg/embedding.h"
#include "amg/hierarchy.h"
#include "base/noise.h"
#include "graph/graph.h"

/* Of the inverse iteration in a star, whose next eigenvalues are about 0.5 and 1. */
static const PetscReal star_shift = 0.02;
/* On the diagonal of the graph's Laplacian, which is singular. */
static const PetscReal graph_shift = 1e-6;

enum {
  INVERSE_ITERATIONS = 3,
  POLAR_ITERATIONS   = 10,
  ROUNDS             = 3, /* of straightening; a fourth saves no iteration */
  LARGEST_STAR       = 64 /* a larger one is a wall */
};

typedef PetscReal Point[3];

typedef struct {
  PetscInt  dimension;
  Csr       stars; /* G^T */
  PetscInt *other; /* by entry of that: the vertex at the other end of the edge, or -1 */
  Point    *frame; /* by entry: the way there, in the star's own frame */
  Point    *x;     /* by vertex */
} Embedding;

/* The Laplacian of the graph of the vertices, twice, as each edge is in two stars. */
static PetscErrorCode JoinVertices(const Csr *G, Embedding *m, Csr *L)
{
  const Csr *stars = &m->stars;

  PetscFunctionBegin;
  PetscCall(CsrCreate(stars->m, stars->m, 0, L));
  PetscCall(CsrReserve(L, (PetscInt64)stars->count + stars->m));
  for (PetscInt v = 0; v < stars->m; v++) {
    const PetscInt first = L->count;

    CsrAppend(L, v, graph_shift);
    for (PetscInt p = stars->start[v]; p < stars->start[v + 1]; p++) {
      const PetscInt *ends = G->col + G->start[stars->col[p]];
      PetscInt        q    = first;

      m->other[p] = CsrRowLength(G, stars->col[p]) == 2 ? ends[ends[0] == v] : -1;
      if (m->other[p] >= 0 && PetscMax(CsrRowLength(stars, v), CsrRowLength(stars, m->other[p])) > LARGEST_STAR)
        m->other[p] = -1;
      if (m->other[p] < 0) continue;
      while (q < L->count && L->col[q] != m->other[p]) q++;
      if (q == L->count) CsrAppend(L, m->other[p], 0.0);
      L->val[q] -= 2.0;
      L->val[first] += 2.0;
    }
    CsrEndRow(L, v);
  }
  PetscCall(CsrSortRows(L));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Graph          graph;
  unsigned char *state;
  PetscInt      *list, *level, count;
} Distances;

/* Lists the component of a pivot, and gives each vertex the square of its distance from there that the first `axes`
   coordinates leave unexplained. Returns the farthest. */
static PetscInt MeasureFrom(const Embedding *m, Distances *d, PetscInt pivot, PetscInt axes, PetscReal *square)
{
  PetscInt       far = pivot;
  LevelStructure shape;

  d->level[pivot] = 0;
  d->count        = GraphSearch(&d->graph, pivot, d->state, d->list, d->level, &shape);
  for (PetscInt k = 0; k < d->count; k++) {
    const PetscInt v = d->list[k];

    square[v] = PetscSqr((PetscReal)d->level[v]);
    for (PetscInt c = 0; c < axes; c++) square[v] -= PetscSqr(m->x[v][c] - m->x[pivot][c]);
    if (square[v] > square[far]) far = v;
  }
  return far;
}

/* Each axis runs between two vertices that are far apart. */
static PetscErrorCode MapRoughly(const Csr *L, Embedding *m)
{
  Distances  d;
  PetscReal *from_a, *from_b;

  PetscFunctionBegin;
  PetscCall(GraphCreate(L, NULL, &d.graph));
  PetscCall(PetscCalloc5(L->m, &d.state, L->m + 1, &d.list, L->m, &d.level, L->m, &from_a, L->m, &from_b));
  for (PetscInt root = 0; root < L->m; root++) {
    for (PetscInt c = d.state[root] ? m->dimension : 0; c < m->dimension; c++) {
      const PetscInt a = MeasureFrom(m, &d, root, c, from_a), b = MeasureFrom(m, &d, a, c, from_a);

      (void)MeasureFrom(m, &d, b, c, from_b);
      for (PetscInt k = 0; k < d.count; k++)
        m->x[d.list[k]][c] = (from_a[d.list[k]] - from_b[d.list[k]]) / (2.0 * PetscSqrtReal(PetscMax(from_a[b], 1.0)));
    }
  }
  PetscCall(PetscFree5(d.state, d.list, d.level, from_a, from_b));
  PetscCall(GraphDestroy(&d.graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A star's block of A, in the scale of its gradient: the diagonal D, and B + shift D = L diag(1 / inverse) L^T. */
typedef struct {
  PetscInt  size;
  PetscReal D[LARGEST_STAR], inverse[LARGEST_STAR], L[LARGEST_STAR][LARGEST_STAR];
} StarBlock;

/* `place` is 0 for each edge, and is left so. */
static PetscBool FactorStar(const RealForm *form, const Csr *stars, PetscInt v, PetscInt *place, StarBlock *B)
{
  const Csr         *A    = form->A;
  const PetscInt    *edge = stars->col + stars->start[v], size = B->size = CsrRowLength(stars, v);
  const PetscScalar *g        = stars->val + stars->start[v];
  PetscBool          definite = PETSC_TRUE;

  if (size > LARGEST_STAR) return PETSC_FALSE;
  for (PetscInt a = 0; a < size && definite; a++) {
    PetscReal *row = B->L[a], pivot;

    place[edge[a]] = a + 1;
    memset(row, 0, (size_t)(a + 1) * sizeof(*row));
    for (PetscInt p = A->start[edge[a]]; p < A->start[edge[a] + 1]; p++)
      if (place[A->col[p]]) row[place[A->col[p]] - 1] = RealEntry(form, g[a] * A->val[p] * g[place[A->col[p]] - 1]);
    B->D[a] = row[a];
    pivot   = (1.0 + star_shift) * row[a];
    for (PetscInt b = 0; b < a; b++)
      for (PetscInt c = 0; c < b; c++) row[b] -= row[c] * B->L[b][c];
    for (PetscInt b = 0; b < a; b++) {
      pivot -= row[b] * row[b] * B->inverse[b];
      row[b] *= B->inverse[b];
    }
    definite      = Truth(pivot > LEAST_DIVISOR);
    B->inverse[a] = definite ? 1.0 / pivot : 0.0;
  }
  for (PetscInt a = 0; a < size; a++) place[edge[a]] = 0;
  return definite;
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

static PetscErrorCode FindFrames(const Csr *A, Embedding *m)
{
  const RealForm form = RealFormOf(A, 0);
  PetscInt      *place;
  StarBlock     *B;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(A->m, &place, 1, &B));
  for (PetscInt v = 0; v < m->stars.m; v++) {
    const PetscInt first = m->stars.start[v];
    Point         *q     = m->frame + first;

    if (!FactorStar(&form, &m->stars, v, place, B)) continue;
    /* Noise supplies what the rough coordinates lack. */
    for (PetscInt a = 0; a < B->size; a++) {
      WayOf(m, v, first + a, q[a]);
      for (PetscInt c = 0; c < m->dimension; c++) q[a][c] += 0.1 * Noise(c - (first + a) % (1 << 24) * 3);
    }
    for (int k = 0; k < INVERSE_ITERATIONS; k++) IterateInversely(B, q);
    Orthonormalize(B->size, q);
  }
  PetscCall(PetscFree2(place, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void Turn(const Point q, Point R[3], Point turned)
{
  for (int c = 0; c < 3; c++) turned[c] = q[0] * R[0][c] + q[1] * R[1][c] + q[2] * R[2][c];
}

/* The rotation or reflection that takes the frame of star v nearest to the coordinates: the polar factor of their
   products, by the iteration of Newton and Schulz. Returns the stretch that then fits best. */
static PetscReal FitFrame(const Embedding *m, PetscInt v, Point R[3])
{
  Point     M[3]   = {{0.0}}, way;
  PetscReal square = 0.0, length = 0.0, trace = 0.0;

  for (PetscInt p = m->stars.start[v]; p < m->stars.start[v + 1]; p++) {
    WayOf(m, v, p, way);
    for (int c = 0; c < 3 && m->other[p] >= 0; c++) {
      AddMultiple(M[c], m->frame[p][c], way);
      length += PetscSqr(m->frame[p][c]);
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

/* Each round is one cycle on the normal equations. */
static PetscErrorCode Straighten(const Csr *L, Embedding *m)
{
  const size_t n         = (size_t)L->m;
  DistCsr      laplacian = {.rows = CsrBorrow(L)};
  Hierarchy    hierarchy = {0};
  PetscScalar *b, *move;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(PETSC_COMM_SELF, L->m, L->m, 1, &laplacian.layout));
  PetscCall(HierarchyBuildInner(&laplacian, &(Hints){0}, &hierarchy));
  PetscCall(PetscMalloc2(3 * n, &b, 3 * n, &move));
  for (int round = 0; round < ROUNDS && hierarchy.top; round++) {
    PetscCall(PetscArrayzero(b, 3 * n));
    for (PetscInt v = 0; v < L->m; v++) {
      Point R[3], way, wanted;

      (void)FitFrame(m, v, R);
      for (PetscInt p = m->stars.start[v]; p < m->stars.start[v + 1]; p++) {
        WayOf(m, v, p, way);
        Turn(m->frame[p], R, wanted);
        for (size_t c = 0; c < 3 && m->other[p] >= 0; c++) {
          b[c * n + m->other[p]] += wanted[c] - way[c];
          b[c * n + v] -= wanted[c] - way[c];
        }
      }
    }
    PetscCall(AmgLevelCycle(hierarchy.top, PETSC_FALSE, 3, b, move));
    for (size_t k = 0; k < 3 * n; k++) m->x[k % n][k / n] += PetscRealPart(move[k]);
  }
  PetscCall(PetscFree2(b, move));
  PetscCall(HierarchyDestroy(&hierarchy));
  PetscCall(DistCsrDestroy(&laplacian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pi(e, v) = G(e, v) (x(v) - the middle of e) */
static PetscErrorCode Interpolate(const Embedding *m, Csr *Pi)
{
  const Csr *stars = &m->stars;
  Csr        T;

  PetscFunctionBegin;
  PetscCall(CsrCreate(m->dimension * stars->m, stars->n, 0, &T));
  PetscCall(CsrReserve(&T, (PetscInt64)m->dimension * stars->count));
  for (PetscInt v = 0; v < stars->m; v++) {
    Point           R[3], way;
    const PetscReal stretch = FitFrame(m, v, R);

    for (PetscInt c = 0; c < m->dimension; c++) {
      for (PetscInt p = stars->start[v]; p < stars->start[v + 1]; p++) {
        if (m->other[p] < 0) Turn(m->frame[p], R, way);
        else WayOf(m, v, p, way);
        CsrAppend(&T, stars->col[p], -0.5 * (m->other[p] < 0 ? stretch : 1.0) * way[c] * stars->val[p]);
      }
      CsrEndRow(&T, m->dimension * v + c);
    }
  }
  PetscCall(CsrTranspose(&T, Pi));
  PetscCall(CsrDestroy(&T));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InventInterpolation(const Csr *A, const Csr *G, PetscInt dimension, Csr *Pi)
{
  Embedding m = {.dimension = dimension};
  Csr       L;

  PetscFunctionBegin;
  PetscCall(CsrTranspose(G, &m.stars));
  PetscCall(PetscCalloc3(G->count, &m.other, G->count, &m.frame, G->n, &m.x));
  PetscCall(JoinVertices(G, &m, &L));
  PetscCall(MapRoughly(&L, &m));
  PetscCall(FindFrames(A, &m));
  if (G->n) PetscCall(Straighten(&L, &m));
  PetscCall(CsrDestroy(&L));
  PetscCall(Interpolate(&m, Pi));
  PetscCall(PetscFree3(m.other, m.frame, m.x));
  PetscCall(CsrDestroy(&m.stars));
  PetscFunctionReturn(PETSC_SUCCESS);
}
