/* The gradient of a vertex's hat function lives on the edges around that vertex, its star, and has no curl: only the
   mass term gives it energy. So a star is found by fixing one edge at 1, and adding the neighbours that lower x^T A x
   most, by a pivoted partial Cholesky factorization, until that energy collapses. An edge has two ends, and two stars
   share one edge at most.

   Each star comes with a sign and a size of its own. They are then made to cancel on the shared edges, so that G 1 = 0.
   */
#include "amg/stars.h"
#include "base/noise.h"
#include "dense/entry.h"

/* For a unit diagonal, the energy has collapsed if one edge takes it below the first number, and below the second share
   of what it was. On a scalar Laplacian it stays above both. */
static const PetscReal collapsed_energy = 0.3, collapse_ratio = 0.7;
/* After that, an edge is added only if it takes away this share. */
static const PetscReal least_gain = 0.02;
/* An energy or a pivot below this is rounding. */
static const PetscReal no_energy = 5e3 * PETSC_MACHINE_EPSILON;
/* Edges are integrals along them, as in most codes, if the entries of most stars differ by less than this factor. */
static const PetscReal even_star = 1.2;

enum {
  MOST_EDGES      = 40,  /* of a star */
  MOST_CANDIDATES = 512, /* their neighbours */
  SPARED_SEEDS    = 12,  /* the first edges of a search that fails, as at a wall, start none of their own */
  LONGEST_ROW     = 60,  /* of an edge with a dozen cells around it */
  SAMPLES         = 24,
  TRIED_EDGES     = 3, /* of a sample's star, since some end at a wall */
  DECADES         = 16 /* of the energy */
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
  Csr        rows;    /* a star each */
  PetscReal *energy;  /* by star */
  PetscInt (*end)[2]; /* by edge, 1 + its places in `rows`, or 0 */
  PetscInt (*star)[2];
} Stars;

/* To the star that is being listed. */
static void AddEdge(Stars *stars, PetscInt e, PetscScalar value)
{
  const int side = stars->end[e][0] > 0;

  CsrAppend(&stars->rows, e, value);
  stars->end[e][side]  = stars->rows.count;
  stars->star[e][side] = stars->rows.m;
}

/* First from the edges that lie in no star yet, then from those in one. */
static PetscErrorCode FindStars(Search *s, PetscBool planar, Stars *stars)
{
  const PetscInt n    = s->form.A->m;
  Csr           *rows = &stars->rows;
  unsigned char *spared;

  PetscFunctionBegin;
  PetscCall(CsrCreate(n, n, 2 * (PetscInt64)n, rows));
  PetscCall(PetscCalloc3(n, &stars->energy, n, &stars->end, n, &stars->star));
  PetscCall(PetscCalloc1(n, &spared));
  rows->m = 0;
  for (int pass = 0; pass < 2; pass++) {
    for (PetscInt seed = 0; seed < n && rows->m < n; seed++) {
      if (stars->end[seed][pass] || spared[seed] > pass) continue;
      const PetscInt other = stars->star[seed][0], count = stars->end[seed][0] ? CsrRowLength(rows, other) : 0,
                     *edges = rows->col + rows->start[other];

      Bar(s, count, edges, PETSC_TRUE);
      const PetscBool found = Truth(FindStar(s, seed) && (!planar || IsPlanar(s)));
      for (PetscInt k = 0; k < count; k++) Bar(s, 1, &edges[k], Truth(stars->end[edges[k]][1]));
      for (PetscInt t = 0; !found && t < PetscMin(s->picks, SPARED_SEEDS); t++)
        spared[s->unknown[s->picked[t]]] = (unsigned char)(pass + 1);
      if (!found) continue;
      PetscCall(CsrReserve(rows, s->size));
      for (PetscInt k = 0; k < s->size; k++) {
        AddEdge(stars, s->edge[k], s->value[k]);
        Bar(s, 1, &s->edge[k], Truth(stars->end[s->edge[k]][1]));
      }
      stars->energy[rows->m] = PetscMax(s->energy, no_energy);
      CsrEndRow(rows, rows->m++);
    }
  }
  PetscCall(PetscFree(spared));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales star v so that it cancels those around it that are aligned already. The error of a star goes as its energy. */
static void AlignStar(Stars *stars, const unsigned char *aligned, PetscInt v)
{
  Csr      *rows = &stars->rows;
  PetscReal sign = 0.0, size = 0.0, total = 0.0;

  for (PetscInt p = rows->start[v]; p < rows->start[v + 1]; p++) {
    const PetscInt e = rows->col[p], side = stars->star[e][0] == v, w = stars->star[e][side];

    if (!stars->end[e][1] || !aligned[w]) continue;
    const PetscReal ratio  = -PetscRealPart(rows->val[stars->end[e][side] - 1] / rows->val[p]),
                    weight = 1.0 / PetscSqr(stars->energy[v] + stars->energy[w]);

    sign += weight * PetscSign(ratio);
    size += weight * PetscLogReal(PetscAbsReal(ratio));
    total += weight;
  }
  const PetscReal factor = total > 0.0 ? (sign < 0.0 ? -1.0 : 1.0) * PetscExpReal(size / total) : 1.0;
  for (PetscInt p = rows->start[v]; p < rows->start[v + 1]; p++) rows->val[p] *= factor;
}

/* Breadth first, but the more accurate stars before the others, so that no seam runs through them. */
static PetscErrorCode Align(Stars *stars)
{
  const Csr     *rows = &stars->rows;
  PetscInt      *next, head[DECADES], *tail[DECADES];
  unsigned char *aligned, *queued;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(rows->m, &next, rows->m, &aligned, rows->m, &queued));
  for (int d = 0; d < DECADES; d++) *(tail[d] = &head[d]) = -1;
  for (PetscInt root = 0; root < rows->m; root++) {
    for (PetscInt v = queued[root] ? -1 : root; v >= 0;) {
      int d;

      queued[v] = 1;

      AlignStar(stars, aligned, v);
      aligned[v] = 1;
      for (PetscInt p = rows->start[v]; p < rows->start[v + 1]; p++) {
        const PetscInt e = rows->col[p], w = stars->star[e][stars->star[e][0] == v];

        if (!stars->end[e][1] || queued[w]) continue;
        d                     = PetscClipInterval((int)-PetscLog10Real(stars->energy[w]), 0, DECADES - 1);
        queued[w]             = 1;
        *tail[d]              = w;
        *(tail[d] = &next[w]) = -1;
      }
      for (d = DECADES - 1; d > 0 && head[d] < 0;) d--;
      v = head[d];
      if (v >= 0 && (head[d] = next[v]) < 0) tail[d] = &head[d];
    }
  }
  PetscCall(PetscFree3(next, aligned, queued));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What has no stars, as a wall, a good conductor or a vertex that was missed, still has a potential. So each connected
   set of edges that lack an end becomes one more vertex; but for the largest, since a constant has no gradient. */
static PetscErrorCode CloseHoles(const Csr *A, Stars *stars)
{
  Csr           *rows = &stars->rows;
  PetscInt      *list, *first, holes = 0, largest = 0;
  unsigned char *seen;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(A->m, &list, A->m + 1, &first, A->m, &seen));
  for (PetscInt root = 0, count = 0; root < A->m; root++) {
    if (seen[root] || !stars->end[root][0] || stars->end[root][1]) continue;
    seen[list[count++] = root] = 1;
    for (PetscInt k = first[holes]; k < count; k++)
      for (PetscInt p = A->start[list[k]]; p < A->start[list[k] + 1]; p++)
        if (A->val[p] != 0.0 && !seen[A->col[p]] && !stars->end[A->col[p]][1]) seen[list[count++] = A->col[p]] = 1;
    first[holes + 1] = count;
    if (count - first[holes] > first[largest + 1] - first[largest]) largest = holes;
    holes++;
  }
  PetscCall(CsrReserve(rows, first[holes]));
  for (PetscInt h = 0; h < holes && rows->m < A->m; h++) {
    if (h == largest) continue;
    for (PetscInt k = first[h]; k < first[h + 1]; k++)
      if (stars->end[list[k]][0]) AddEdge(stars, list[k], -rows->val[stars->end[list[k]][0] - 1]);
    stars->energy[rows->m] = 1.0;
    CsrEndRow(rows, rows->m++);
  }
  PetscCall(PetscFree3(list, first, seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool AreEven(const Csr *rows)
{
  PetscInt even = 0;

  for (PetscInt v = 0; v < rows->m; v++) {
    PetscReal least = PETSC_MAX_REAL;

    for (PetscInt p = rows->start[v]; p < rows->start[v + 1]; p++)
      least = PetscMin(least, PetscAbsScalar(rows->val[p]));
    even += CsrRowMax(rows, v) < even_star * least;
  }
  return Truth(4 * even > rows->m);
}

/* Both ends of an edge get one size: 1 where the stars are even, and else that of the more accurate. */
static PetscErrorCode FormGradient(const Stars *stars, Csr *G)
{
  const Csr      *rows = &stars->rows;
  const PetscBool even = AreEven(rows);
  PetscInt       *number, count = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(rows->m, &number));
  PetscCall(CsrCreate(rows->n, rows->m, 0, G));
  PetscCall(CsrReserve(G, rows->count));
  for (PetscInt e = 0; e < G->m; e++) {
    const PetscInt *end = stars->end[e], *star = stars->star[e],
                   better = end[1] && stars->energy[star[1]] < stars->energy[star[0]];

    for (int side = 0; side < 2 && end[side]; side++) {
      if (!number[star[side]]) number[star[side]] = ++count;
      CsrAppend(G, number[star[side]] - 1,
                PetscSign(PetscRealPart(rows->val[end[side] - 1])) *
                  (even ? 1.0 : PetscAbsScalar(rows->val[end[better] - 1])));
    }
    CsrEndRow(G, e);
  }
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GradientRecover(const Csr *A, Csr *G)
{
  Search    *search;
  StarSample sample;
  Stars      stars;

  PetscFunctionBegin;
  PetscCall(SearchCreate(A, 0, &search));
  Sample(search, &sample);
  PetscCall(FindStars(search, Truth(2 * sample.planar > sample.edges), &stars));
  PetscCall(SearchDestroy(&search));
  PetscCall(Align(&stars));
  PetscCall(CloseHoles(A, &stars));
  PetscCall(FormGradient(&stars, G));
  PetscCall(CsrDestroy(&stars.rows));
  PetscCall(PetscFree3(stars.energy, stars.end, stars.star));
  PetscFunctionReturn(PETSC_SUCCESS);
}
