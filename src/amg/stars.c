/* The gradient of a vertex's hat function lives on the edges around that vertex, its star, and has no curl: only the
   mass term gives it energy. So a star is found by fixing one edge at 1, and adding the neighbours that lower x^T A x
   most, by a pivoted partial Cholesky factorization, until that energy collapses. An edge has two ends, and two stars
   share one edge at most. */
#include "amg/stars.h"
#include "amg/products.h"
#include "base/noise.h"
#include "dense/entry.h"
#include "parallel/neighborhood.h"

/* For a unit diagonal, the energy has collapsed if one edge takes it below the first number, and below the second share
   of what it was. On a scalar Laplacian it stays above both. */
static const PetscReal collapsed_energy = 0.3, collapse_ratio = 0.7;
/* After that, an edge is added only if it takes away this share. */
static const PetscReal least_gain = 0.02;
/* An energy or a pivot below this is rounding. */
static const PetscReal no_energy = 5e3 * PETSC_MACHINE_EPSILON;

enum {
  MOST_EDGES      = 40,  /* of a star */
  MOST_CANDIDATES = 512, /* their neighbours */
  SPARED_SEEDS    = 12,  /* the first edges of a search that fails, as at a wall, start none of their own in 3D */
  LONGEST_ROW     = 60,  /* of an edge with a dozen cells around it */
  MOST_IN_PLANE   = 9,   /* edges of a star */
  SAMPLES         = 24,
  TRIED_EDGES     = 3, /* of a sample's star, since some end at a wall */
  OVERLAP         = 4  /* between ranks: the diameter of a large star */
};

/* By a vote of some diagonal entries. One that stands alone in its row says nothing of the others. */
RealForm RealFormOf(const Csr *A, PetscInt first)
{
  PetscReal real = 0.0, imaginary = 0.0;

  for (PetscInt i = 0; i < A->m; i += 1 + A->m / (8 * SAMPLES)) {
    const PetscScalar diagonal = CsrEntry(A, i, first + i);

    if (CsrRowSize(A, i) * (PetscReal)CsrRowLength(A, i) <= PetscAbsScalar(diagonal)) continue;
    real += PetscSign(PetscRealPart(diagonal));
    imaginary += PetscSign(PetscImaginaryPart(diagonal));
  }
  return (RealForm){A, real < 0.0 ? -1.0 : 1.0, imaginary < 0.0 ? -1.0 : 1.0};
}

typedef struct {
  RealForm   form;
  PetscInt   first;
  PetscReal *scale; /* by unknown: to a unit diagonal; -1 without one, and 0 until it is needed */
  PetscInt  *place; /* by unknown: 1 + its place among the candidates; 0 if it is none; -1 if it may not be one */
  PetscInt   candidates, unknown[MOST_CANDIDATES];
  PetscReal  residual[MOST_CANDIDATES], pivot[MOST_CANDIDATES]; /* of A x = 0, and of the Schur complement */
  PetscInt   picks, picked[MOST_EDGES];
  PetscReal  L[MOST_EDGES][MOST_CANDIDATES + 8]; /* padded, so that a column does not lie in one set of the cache */
  PetscReal  x[MOST_EDGES], energy;
  /* The star that was found, in the units of A: */
  PetscInt  size, edge[MOST_EDGES + 1];
  PetscReal value[MOST_EDGES + 1];
} Search;

static PetscErrorCode SearchCreate(const Csr *A, PetscInt first, Search **search)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(1, search));
  (*search)->form  = RealFormOf(A, first);
  (*search)->first = first;
  PetscCall(PetscCalloc2(A->m, &(*search)->scale, A->m, &(*search)->place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SearchDestroy(Search **search)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2((*search)->scale, (*search)->place));
  PetscCall(PetscFree(*search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscReal ScaleOf(Search *s, PetscInt i)
{
  if (s->scale[i] == 0.0) {
    const PetscReal diagonal = RealEntry(&s->form, CsrEntry(s->form.A, i, s->first + i));

    s->scale[i] = diagonal > LEAST_DIVISOR ? 1.0 / PetscSqrtReal(diagonal) : -1.0;
  }
  return s->scale[i];
}

/* Writes the scaled row of unknown i by candidate, and makes candidates of its other neighbours. */
static void LoadRow(Search *s, PetscInt i, PetscReal *row)
{
  const Csr *A = s->form.A;

  memset(row, 0, (size_t)s->candidates * sizeof(*row));
  for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
    const PetscInt j = A->col[p] - s->first;

    if (j < 0 || j >= A->m || s->place[j] < 0 || A->val[p] == 0.0) continue;
    if (!s->place[j]) {
      const PetscInt c = s->candidates;

      if (c == MOST_CANDIDATES || ScaleOf(s, j) < 0.0) continue;
      PrefetchRow(A, j);
      s->unknown[c]  = j;
      s->residual[c] = 0.0;
      s->pivot[c]    = 1.0;
      for (PetscInt t = 0; t < s->picks; t++) s->L[t][c] = 0.0;
      s->place[j] = ++s->candidates;
    }
    row[s->place[j] - 1] = RealEntry(&s->form, A->val[p]) * s->scale[i] * s->scale[j];
  }
}

/* The candidate that would lower the energy most, or -1. */
static PetscInt Best(const Search *s, PetscReal *gain)
{
  PetscInt best = -1;

  *gain = 0.0;
  for (PetscInt c = 0; c < s->candidates; c++) {
    if (!(PetscSqr(s->residual[c]) > *gain * s->pivot[c] && s->pivot[c] > no_energy)) continue;
    *gain = PetscSqr(s->residual[c]) / s->pivot[c];
    best  = c;
  }
  return best;
}

/* One more column of the Cholesky factor. */
VECTORIZED static void Pick(Search *s, PetscInt best)
{
  PetscReal *restrict column = s->L[s->picks];
  const PetscReal inverse = 1.0 / PetscSqrtReal(s->pivot[best]), y = s->residual[best] * inverse;

  LoadRow(s, s->unknown[best], column);
  const PetscInt count = s->candidates;
  for (PetscInt t = 0; t < s->picks; t++) {
    const PetscReal factor = s->L[t][best], *restrict earlier = s->L[t];

    for (PetscInt c = 0; c < count; c++) column[c] -= factor * earlier[c];
  }
  for (PetscInt c = 0; c < count; c++) {
    column[c] *= inverse;
    s->residual[c] -= y * column[c];
    s->pivot[c] -= column[c] * column[c];
  }
  s->pivot[best]        = 0.0;
  s->x[s->picks]        = -y;
  s->picked[s->picks++] = best;
}

/* Solves for the picks. The star's edges are of the order of 1, and any others of that of the energy. */
static void TakeStar(Search *s, PetscInt seed)
{
  const PetscReal least = PetscMax(0.5 * PetscSqrtReal(PetscAbsReal(s->energy)), 10.0 * PetscSqrtReal(no_energy));

  s->size     = 1;
  s->edge[0]  = seed;
  s->value[0] = s->scale[seed];
  for (PetscInt t = s->picks - 1; t >= 0; t--) {
    const PetscInt j = s->unknown[s->picked[t]];

    for (PetscInt u = t + 1; u < s->picks; u++) s->x[t] -= s->L[t][s->picked[u]] * s->x[u];
    s->x[t] /= s->L[t][s->picked[t]];
    if (!(PetscAbsReal(s->x[t]) > least)) continue;
    s->edge[s->size]    = j;
    s->value[s->size++] = s->x[t] * s->scale[j];
  }
}

static PetscBool FindStar(Search *s, PetscInt seed)
{
  const PetscInt before = s->place[seed];
  PetscBool      found  = PETSC_FALSE;
  PetscReal      gain;

  s->candidates = s->picks = 0;
  s->energy                = 1.0;
  if (ScaleOf(s, seed) < 0.0) return PETSC_FALSE;
  s->place[seed] = -1;
  LoadRow(s, seed, s->residual);
  while (s->picks < MOST_EDGES && s->energy > no_energy) {
    const PetscInt best = Best(s, &gain);

    if (best < 0 || (found && gain < least_gain * s->energy)) break;
    Pick(s, best);
    if (s->energy - gain < PetscMin(collapse_ratio * s->energy, collapsed_energy)) found = PETSC_TRUE;
    s->energy -= gain;
  }
  for (PetscInt c = 0; c < s->candidates; c++) s->place[s->unknown[c]] = 0;
  s->place[seed] = before;
  /* A negative energy is that of a wave. */
  if (!found || s->energy < -PetscSqrtReal(no_energy)) return PETSC_FALSE;
  TakeStar(s, seed);
  return Truth(s->size > 1);
}

static void Bar(Search *s, PetscInt count, const PetscInt *edges, PetscBool barred)
{
  for (PetscInt k = 0; k < count; k++) s->place[edges[k]] = barred ? -1 : 0;
}

/* Among simplices the edges of a star are joined as the faces around its vertex are, in a planar graph. The sum of two
   stars has more links. */
static PetscBool IsPlanar(Search *s)
{
  const Csr *A     = s->form.A;
  PetscInt   links = 0;

  for (PetscInt k = 0; k < s->size; k++) s->place[s->edge[k]] += 2;
  for (PetscInt k = 0; k < s->size; k++)
    for (PetscInt p = A->start[s->edge[k]]; p < A->start[s->edge[k] + 1]; p++) {
      const PetscInt j = A->col[p] - s->first;

      links += j > s->edge[k] && j < A->m && s->place[j] > 0;
    }
  for (PetscInt k = 0; k < s->size; k++) s->place[s->edge[k]] -= 2;
  return Truth(links <= PetscMax(3 * s->size - 6, 1));
}

/* In a plane mesh the edges that leave any patch of vertices look as a star does. But they are many, or some edge
   within the patch touches four of them. */
static PetscBool IsPatch(const Search *s)
{
  const Csr *A     = s->form.A;
  PetscInt   count = 0, touched[MOST_IN_PLANE * PLANE_ROW];

  for (PetscInt k = 0; k < s->size; k++)
    if (CsrRowLength(A, s->edge[k]) > PLANE_ROW) return PETSC_FALSE;
  if (s->size > MOST_IN_PLANE) return PETSC_TRUE;
  for (PetscInt k = 0; k < s->size; k++)
    for (PetscInt p = A->start[s->edge[k]]; p < A->start[s->edge[k] + 1]; p++) touched[count++] = A->col[p] - s->first;
  for (PetscInt t = 0; t < count; t++) {
    PetscInt times = 0;

    for (PetscInt u = t; u < count; u++) times += touched[u] == touched[t];
    if (times > 3) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* Whether some edge of the star that was just found lies in one more, and only one: an unknown of a discontinuous
   element has no second, and that of a face element a third. A much larger star is a sum of several. */
static PetscBool HasOneNeighbor(Search *s)
{
  const PetscInt size  = s->size;
  PetscInt       count = size, edges[2 * (MOST_EDGES + 1)];
  PetscBool      one   = PETSC_FALSE;

  memcpy(edges, s->edge, (size_t)size * sizeof(*edges));
  Bar(s, size, edges, PETSC_TRUE);
  for (PetscInt k = 0; k < PetscMin(size, TRIED_EDGES) && count == size; k++) {
    if (!FindStar(s, edges[k]) || s->size >= 3 * size) continue;
    memcpy(edges + size, s->edge, (size_t)s->size * sizeof(*edges));
    count += s->size;
    Bar(s, count, edges, PETSC_TRUE);
    one = Truth(!FindStar(s, edges[k]) || s->size >= count);
  }
  Bar(s, count, edges, PETSC_FALSE);
  return one;
}

/* It gives up early on other matrices. */
static void Sample(Search *s, StarSample *sample)
{
  const PetscInt n = s->form.A->m;

  *sample = (StarSample){0};
  for (PetscInt k = 0; k < SAMPLES && n && sample->tried < 4 * (sample->edges + 2); k++) {
    const PetscInt  seed  = (PetscInt)(0.5 * (1.0 + Noise(k)) * (PetscReal)n) % n;
    const PetscBool wide  = Truth(CsrRowLength(s->form.A, seed) > LONGEST_ROW);
    const PetscBool found = Truth(!wide && FindStar(s, seed)), planar = Truth(found && IsPlanar(s));

    sample->tried += wide || s->picks > 0;
    if (!found || !HasOneNeighbor(s)) continue;
    sample->edges++;
    sample->planar += planar;
  }
}

PetscErrorCode StarsSample(const Csr *A, PetscInt first, StarSample *sample)
{
  Search *search;

  PetscFunctionBegin;
  PetscCall(SearchCreate(A, first, &search));
  Sample(search, sample);
  PetscCall(SearchDestroy(&search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Csr        rows;        /* a star each */
  PetscReal *energy;      /* by star */
  PetscInt  *ends, *star; /* by edge: how many stars it is in, and the last of them */
} Stars;

/* Lists the star that was just found. An edge that is in two may be in no more. */
static PetscErrorCode AddStar(Search *s, Stars *stars)
{
  Csr *rows = &stars->rows;

  PetscFunctionBegin;
  PetscCall(CsrReserve(rows, s->size));
  for (PetscInt k = 0; k < s->size; k++) {
    CsrAppend(rows, s->edge[k], s->value[k]);
    stars->star[s->edge[k]] = rows->m;
    Bar(s, 1, &s->edge[k], Truth(++stars->ends[s->edge[k]] > 1));
  }
  stars->energy[rows->m] = PetscMax(s->energy, no_energy);
  CsrEndRow(rows, rows->m++);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Such an edge may be the only one of a star that this rank owns. */
static PetscBool IsAtBorder(const Csr *A, PetscInt owned, PetscInt e)
{
  for (PetscInt p = A->start[e]; p < A->start[e + 1] && A->m > owned; p++)
    if (A->col[p] >= owned) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Those of the first `seeds` edges: first from the edges that lie in no star yet, then from those in one. */
static PetscErrorCode FindStars(Search *s, PetscInt seeds, PetscBool planar, Stars *stars)
{
  const PetscInt n    = s->form.A->m;
  Csr           *rows = &stars->rows;
  unsigned char *spared;

  PetscFunctionBegin;
  PetscCall(CsrCreate(n, n, 2 * (PetscInt64)n, rows));
  PetscCall(PetscCalloc3(n, &stars->energy, n, &stars->ends, n, &stars->star));
  PetscCall(PetscCalloc1(n, &spared));
  rows->m = 0;
  for (int pass = 0; pass < 2; pass++) {
    for (PetscInt seed = 0; seed < seeds && rows->m < n; seed++) {
      if (stars->ends[seed] > pass || (spared[seed] > pass && !IsAtBorder(s->form.A, seeds, seed))) continue;
      const PetscInt other = stars->star[seed], count = stars->ends[seed] ? CsrRowLength(rows, other) : 0,
                     *edges = rows->col + rows->start[other];

      Bar(s, count, edges, PETSC_TRUE);
      const PetscBool found = Truth(FindStar(s, seed) && (!planar || IsPlanar(s)) && !IsPatch(s));
      for (PetscInt k = 0; k < count; k++) Bar(s, 1, &edges[k], Truth(stars->ends[edges[k]] > 1));
      for (PetscInt t = 0; !found && CsrRowLength(s->form.A, seed) > PLANE_ROW && t < PetscMin(s->picks, SPARED_SEEDS);
           t++)
        spared[s->unknown[s->picked[t]]] = (unsigned char)(pass + 1);
      if (found) PetscCall(AddStar(s, stars));
    }
  }
  PetscCall(PetscFree(spared));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps those whose first edge this rank owns, in that order. */
static PetscErrorCode TakeOwnStars(const Neighborhood *near, Stars *stars, Csr *own, PetscReal **energy)
{
  Csr      *rows = &stars->rows;
  PetscInt *first, *order, count = 0;

  PetscFunctionBegin;
  NeighborhoodToGlobal(near, rows);
  PetscCall(CsrSortRows(rows));
  PetscCall(PetscMalloc2(rows->m, &first, rows->m, &order));
  for (PetscInt v = 0; v < rows->m; v++) {
    first[count] = rows->col[rows->start[v]];
    order[count] = v;
    count += first[count] >= near->layout->rstart;
  }
  PetscCall(PetscSortIntWithArray(count, first, order));
  PetscCall(CsrCreate(count, near->layout->N, rows->count, own));
  PetscCall(PetscMalloc1(count, energy));
  for (PetscInt k = 0; k < count; k++) {
    for (PetscInt p = rows->start[order[k]]; p < rows->start[order[k] + 1]; p++)
      CsrAppend(own, rows->col[p], rows->val[p]);
    CsrEndRow(own, k);
    (*energy)[k] = stars->energy[order[k]];
  }
  PetscCall(PetscFree2(first, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StarsFind(const DistCsr *A, DistCsr *stars, PetscReal **energy)
{
  Neighborhood near;
  Csr          local;
  Search      *search;
  StarSample   sample;
  Stars        found;
  PetscBool    grew = PETSC_FALSE;

  PetscFunctionBegin;
  *stars = (DistCsr){0};
  PetscCall(NeighborhoodCreate(A->layout, NULL, &near));
  PetscCall(NeighborhoodAdopt(&near, A, &local));
  for (int k = 0; k < OVERLAP; k++) PetscCall(NeighborhoodFetch(&near, A, &local, &grew));
  PetscCall(SearchCreate(&local, 0, &search));
  Sample(search, &sample);
  PetscInt planar = 2 * sample.planar - sample.edges;
  PetscCall(Reduce(A->layout->comm, 1, MPIU_INT, MPI_SUM, &planar));
  PetscCall(FindStars(search, A->rows.m, Truth(planar > 0), &found));
  PetscCall(SearchDestroy(&search));
  PetscCall(CsrDestroy(&local));
  PetscCall(TakeOwnStars(&near, &found, &stars->rows, energy));
  PetscCall(PetscLayoutCreateFromSizes(A->layout->comm, stars->rows.m, PETSC_DECIDE, 1, &stars->layout));
  PetscCall(CsrDestroy(&found.rows));
  PetscCall(PetscFree3(found.energy, found.ends, found.star));
  PetscCall(NeighborhoodDestroy(&near));
  PetscFunctionReturn(PETSC_SUCCESS);
}
