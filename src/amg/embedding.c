/* The auxiliary space needs no true coordinates, only some that are nearly linear across each star.

   A star's block of A is a Laplacian on the sphere around its vertex, so its next eigenvectors after the constant are
   the ways along its edges, in a frame of its own. Breadth first, each frame is turned onto those of its neighbours,
   which cannot fold a thin or winding mesh as a map by distances would. The coordinates are fitted to these ways by
   least squares, and the frames again to them. The frames also give the edges that end at a wall. */
#include "amg/embedding.h"
#include "amg/hierarchy.h"
#include "base/noise.h"
#include "graph/graph.h"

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

/* A star's Laplacian B: its diagonal D, and B + shift D = L diag(1 / inverse) L^T. */
typedef struct {
  PetscInt  size;
  PetscReal D[LARGEST_STAR], inverse[LARGEST_STAR], L[LARGEST_STAR][LARGEST_STAR];
} StarBlock;

/* Puts B into L, below the diagonal, and D: a mean of the star's block of A, in the scale of its gradient, and of the
   Laplacian of that block's graph. `place` is 0 for each edge, and is left so. */
static void LoadStar(const RealForm *form, const Csr *stars, PetscInt v, PetscInt *place, StarBlock *B)
{
  const Csr         *A                    = form->A;
  const PetscInt    *edge                 = stars->col + stars->start[v];
  const PetscScalar *g                    = stars->val + stars->start[v];
  uint64_t           linked[LARGEST_STAR] = {0};
  PetscReal          trace = 0.0, links = 0.0;

  for (PetscInt a = 0; a < B->size; a++) {
    place[edge[a]] = a + 1;
    memset(B->L[a], 0, (size_t)(a + 1) * sizeof(PetscReal));
    for (PetscInt p = A->start[edge[a]]; p < A->start[edge[a] + 1]; p++) {
      const PetscInt b = place[A->col[p]] - 1;

      if (b < 0) continue;
      B->L[a][b] = RealEntry(form, g[a] * A->val[p] * g[b]);
      linked[a] |= (uint64_t)1 << b;
      links += b < a ? 2.0 : 0.0;
    }
    trace += B->D[a] = B->L[a][a];
  }
  const PetscReal link = graph_share / (1.0 - graph_share) * trace / PetscMax(links, 1.0);
  for (PetscInt a = 0; a < B->size; a++) {
    place[edge[a]] = 0;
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
  Point    *frame  = m->frame + m->stars.start[v];
  Point     M[3]   = {{0.0}};
  PetscReal square = 0.0, length = 0.0, trace = 0.0;

  for (PetscInt a = 0; a < PetscMin(CsrRowLength(&m->stars, v), LARGEST_STAR); a++) {
    for (int c = 0; c < 3 && m->other[m->stars.start[v] + a] >= 0; c++) {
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

  for (PetscInt a = 0; a < PetscMin(CsrRowLength(&m->stars, v), LARGEST_STAR); a++)
    WayOf(m, v, m->stars.start[v] + a, ways[a]);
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

/* Where w has the corners of the triangles on its edge to v, seen from their centre: from v, the errors of a regular
   mesh would add up to a twist. Without triangles, the opposite sides of quadrilaterals are parallel. */
static void AskNeighbor(const Embedding *m, PetscInt v, PetscInt w, Guess *guess)
{
  const PetscInt *start   = m->stars.start;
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
  for (PetscInt p = start[w]; p < start[w + 1]; p++) {
    const PetscInt corner = m->other[p];

    if (IsInStar(guess, corner)) Vote(guess, corner, m->frame[p], centre);
    if (corners > 2 || corner < 0 || corner == v) continue;
    for (PetscInt q = start[corner]; q < start[corner + 1]; q++)
      if (m->other[q] != w && IsInStar(guess, m->other[q])) Vote(guess, m->other[q], m->frame[p], here);
  }
}

/* Returns whether any neighbour has a frame. */
static PetscBool GuessWays(const Embedding *m, const unsigned char *framed, PetscInt v, Guess *guess)
{
  const PetscInt size = CsrRowLength(&m->stars, v), *other = m->other + m->stars.start[v];
  PetscBool      any = PETSC_FALSE;

  memset(guess->way, 0, (size_t)size * sizeof(*guess->way));
  for (PetscInt a = 0; a < size; a++)
    if (other[a] >= 0) guess->place[other[a]] = a + 1;
  for (PetscInt a = 0; a < size; a++) {
    if (other[a] < 0 || !framed[other[a]]) continue;
    AskNeighbor(m, v, other[a], guess);
    any = PETSC_TRUE;
  }
  for (PetscInt a = 0; a < size; a++)
    if (other[a] >= 0) guess->place[other[a]] = 0;
  return any;
}

/* Inverse iteration begins with the guess, and noise supplies what that lacks. */
static void FindFrame(Embedding *m, const unsigned char *framed, PetscInt v, const StarBlock *B, Guess *guess)
{
  const PetscInt  first   = m->stars.start[v];
  const PetscBool guessed = GuessWays(m, framed, v, guess);
  Point          *q       = m->frame + first, R[3], turned;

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

static PetscErrorCode FindFrames(const Csr *A, const Csr *L, Embedding *m)
{
  const RealForm form = RealFormOf(A, 0);
  PetscInt      *place, *list;
  unsigned char *reached, *framed;
  StarBlock     *B;
  Guess          guess;
  Graph          graph;
  LevelStructure shape;

  PetscFunctionBegin;
  PetscCall(GraphCreate(L, NULL, &graph));
  PetscCall(PetscCalloc6(A->m, &place, L->m + 1, &list, L->m, &reached, L->m, &framed, 1, &B, L->m, &guess.place));
  for (PetscInt root = 0; root < L->m; root++) {
    const PetscInt count = reached[root] ? 0 : GraphSearch(&graph, root, reached, list, NULL, &shape);

    for (const PetscInt *v = list; v < list + count; v++) {
      B->size = CsrRowLength(&m->stars, *v);
      if (B->size > LARGEST_STAR) continue;
      LoadStar(&form, &m->stars, *v, place, B);
      if (!FactorStar(B)) continue;
      FindFrame(m, framed, *v, B, &guess);
      framed[*v] = 1;
    }
  }
  PetscCall(PetscFree6(place, list, reached, framed, B, guess.place));
  PetscCall(GraphDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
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
      Point R[3] = {{1.0, 0.0, 0.0}, {0.0, 1.0, 0.0}, {0.0, 0.0, 1.0}}, way, wanted;

      if (round >= FIRST_TURN) (void)FitToCoordinates(m, v, R);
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
  PetscCall(FindFrames(A, &L, &m));
  if (G->n) PetscCall(Straighten(&L, &m));
  PetscCall(CsrDestroy(&L));
  PetscCall(Interpolate(&m, Pi));
  PetscCall(PetscFree3(m.other, m.frame, m.x));
  PetscCall(CsrDestroy(&m.stars));
  PetscFunctionReturn(PETSC_SUCCESS);
}
