/* A candidate's column is brought up to date in a copy, so that it can be tested as a whole, and left as it was if it
   fails. */
#include "dense/window.h"

/* A diagonal entry that is this share of its column's largest is taken without a search for a better pivot. */
static const Magnitude good_pivot = 0.1f;

typedef struct {
  Window   *w;
  ptrdiff_t k, first;  /* the next pivot, and the first whose update is pending */
  Block     weight[2]; /* the pending update of a side is its own columns times the transpose of these */
  Entry    *column[2]; /* candidates */
  PetscBool hermitian;
} Search;

static inline void Swap(ptrdiff_t count, Entry *x, Entry *y, ptrdiff_t stride)
{
  for (ptrdiff_t i = 0; i < count * stride; i += stride) {
    const Entry kept = x[i];

    x[i] = y[i];
    y[i] = kept;
  }
}

/* Exchanges rows a and b of the matrix, or with `side` 1 its columns; with symmetry both. */
static void Exchange(Search *s, int side, ptrdiff_t a, ptrdiff_t b)
{
  Window         *w = s->w;
  const Block     A = w->side[0], U = w->side[1];
  const PetscBool general = Truth(w->symmetry == SYMMETRY_NONE);
  const PetscInt  kept    = w->order[side][a];

  if (a == b) return;
  w->order[side][a] = w->order[side][b];
  w->order[side][b] = kept;
  if (side == 0) Swap(w->width, A.a + a, A.a + b, A.ld);
  if (side == 1 || !general) Swap(w->height - s->k, BlockAt(A, s->k, a).a, BlockAt(A, s->k, b).a, 1);
  if (general && side == 0) Swap(w->height - w->width, BlockAt(U, w->width, a).a, BlockAt(U, w->width, b).a, 1);
  if (general && side == 1) Swap(s->k, U.a + a, U.a + b, U.ld);
  const Block weight = s->weight[general && side == 0];
  Swap(s->k - s->first, weight.a + a, weight.a + b, weight.ld);
  for (int c = 0; c < 2 && side == 0; c++) Swap(1, s->column[c] + a, s->column[c] + b, 1);
}

static void ApplyPending(Search *s)
{
  const Window   *w = s->w;
  const ptrdiff_t k = s->k, pending = k - s->first;

  Multiply(PETSC_TRUE, w->height - k, w->width - k, pending, BlockAt(w->side[0], k, s->first), 'T',
           BlockAt(s->weight[0], k, 0), BlockAt(w->side[0], k, k));
  if (w->symmetry == SYMMETRY_NONE)
    Multiply(PETSC_TRUE, w->height - w->width, w->width - k, pending, BlockAt(w->side[1], w->width, s->first), 'T',
             BlockAt(s->weight[1], k, 0), BlockAt(w->side[1], w->width, k));
  s->first = k;
}

static void LoadCandidate(const Search *s, ptrdiff_t c, Entry *column)
{
  const Window *w = s->w;

  SubtractColumnsFrom(w->height - s->k, s->k - s->first, BlockAt(w->side[0], s->k, s->first), s->weight[0].a + c,
                      s->weight[0].ld, BlockAt(w->side[0], s->k, c).a, column + s->k);
#if defined(PETSC_USE_COMPLEX)
  if (s->hermitian) column[c] = __real__ column[c];
#endif
}

/* The largest size in a candidate's column, outside rows a and b. */
static Magnitude LargestBeside(const Search *s, Entry *column, ptrdiff_t a, ptrdiff_t b)
{
  const Entry at_a = column[a], at_b = column[b];

  column[a] = column[b]   = 0;
  const Magnitude largest = LargestSize(s->w->height - s->k, column + s->k);
  column[a]               = at_a;
  column[b]               = at_b;
  return largest;
}

/* The row of the window, other than `except`, where a column is largest; -1 if it is zero there. */
static ptrdiff_t LargestRow(const Search *s, const Entry *column, ptrdiff_t except)
{
  ptrdiff_t row     = -1;
  Magnitude largest = 0;

  for (ptrdiff_t i = s->k; i < s->w->width; i++) {
    if (!(Size(column[i]) > largest) || i == except) continue;
    largest = Size(column[i]);
    row     = i;
  }
  return row;
}

static void NoteWeights(const Search *s, int side, ptrdiff_t k, const Entry *column)
{
  Entry *weight = BlockAt(s->weight[side], 0, k - s->first).a;

  for (ptrdiff_t i = k; i < s->w->width; i++) weight[i] = ConjugateIf(s->hermitian, column[i]);
}

/* Row k of U, of which the part within the window lies in the columns' side. */
static void FormRow(const Search *s, Entry pivot)
{
  Window         *w   = s->w;
  const ptrdiff_t k   = s->k;
  Entry          *row = BlockAt(w->side[1], 0, k).a;

  for (ptrdiff_t j = k; j < w->width; j++) row[j] = *BlockAt(w->side[0], k, j).a;
  SubtractColumns(w->height - k - 1, k - s->first, BlockAt(w->side[1], k + 1, s->first), s->weight[1].a + k,
                  s->weight[1].ld, row + k + 1);
  NoteWeights(s, 0, k, row);
  const Magnitude largest = LargestSize(w->height - k - 1, row + k + 1);
  if (!(largest <= w->largest)) w->largest = largest;
  DivideColumn(w->height - k - 1, pivot, row + k + 1, row + k + 1);
}

/* `column` is that of the pivot, which is in place. */
static void TakeSingle(Search *s, const Entry *column, Magnitude largest)
{
  Window         *w     = s->w;
  const ptrdiff_t k     = s->k;
  const Entry     pivot = column[k];

  w->largest =
    PetscMax(w->largest, PetscMax(w->symmetry == SYMMETRY_NONE ? Size(pivot) : largest, largest / Size(pivot)));
  if (w->symmetry == SYMMETRY_NONE) FormRow(s, pivot);
  NoteWeights(s, w->symmetry == SYMMETRY_NONE, k, column);
  DivideColumn(w->height - k - 1, pivot, column + k + 1, BlockAt(w->side[0], k + 1, k).a);
  w->diagonal[s->k++] = pivot;
}

static void TakePair(Search *s, Magnitude largest)
{
  Window         *w = s->w;
  const ptrdiff_t k = s->k;
  const Entry    *x = s->column[0], *y = s->column[1], below = x[k + 1], above = ConjugateIf(s->hermitian, below);
  const Entry     inverse = 1 / (x[k] * y[k + 1] - below * above);
  const Entry     xx = y[k + 1] * inverse, yx = -below * inverse, xy = -above * inverse, yy = x[k] * inverse;
  Entry *restrict first = BlockAt(w->side[0], 0, k).a, *restrict second = first + w->side[0].ld;

  NoteWeights(s, 0, k, x);
  NoteWeights(s, 0, k + 1, y);
  first[k + 1] = 0;
  for (ptrdiff_t i = k + 2; i < w->height; i++) {
    first[i]  = x[i] * xx + y[i] * yx;
    second[i] = x[i] * xy + y[i] * yy;
  }
  w->largest         = PetscMax(w->largest, largest);
  w->diagonal[k]     = x[k];
  w->diagonal[k + 1] = y[k + 1];
  w->beside[k]       = below;
  s->k += 2;
}

/* Candidate c, whose diagonal is small: with the row r of its largest entry, as a pair or as r alone. Pairs are taken
   only if they are indefinite, as otherwise one of the two serves alone. */
static PetscBool TryPartner(Search *s, ptrdiff_t c, ptrdiff_t r, Magnitude largest)
{
  Entry *x = s->column[0], *y = s->column[1];

  LoadCandidate(s, r, y);
  const Magnitude in_x = LargestBeside(s, x, c, r), in_y = LargestBeside(s, y, c, r), between = Size(x[r]);
  const Magnitude other       = PetscMax(PetscMax(in_y, between), Size(y[r])),
                  determinant = Size(x[c] * y[r] - x[r] * ConjugateIf(s->hermitian, x[r]));
  const Magnitude spread      = PetscMax(Size(y[r]) * in_x + between * in_y, between * in_x + Size(x[c]) * in_y),
                  zero        = s->w->zero[s->w->order[0][r]];
  const PetscBool indefinite  = Truth(4 * Size(x[c]) * Size(y[r]) < between * between && determinant > zero * between);
  /* Each is the reciprocal of the largest entry of L. */
  const Magnitude as_pair    = indefinite ? determinant / PetscMax(spread, determinant) : 0,
                  as_partner = other > zero ? Size(y[r]) / other : 0;

  if (!isfinite(other) || PetscMax(as_pair, as_partner) < PetscMax(s->w->threshold, Size(x[c]) / largest))
    return PETSC_FALSE;
  if (as_partner >= PetscMin(as_pair, good_pivot)) {
    Exchange(s, 0, s->k, r);
    TakeSingle(s, y, other);
  } else {
    Exchange(s, 0, s->k, c);
    Exchange(s, 0, s->k + 1, r == s->k ? c : r);
    TakePair(s, PetscMax(PetscMax(largest, other), 1 / as_pair));
  }
  return PETSC_TRUE;
}

static void TryCandidate(Search *s, ptrdiff_t c)
{
  Window   *w      = s->w;
  Entry    *column = s->column[0];
  ptrdiff_t row    = c;

  LoadCandidate(s, c, column);
  const Magnitude largest = LargestSize(w->height - s->k, column + s->k);
  if (!isfinite(largest)) w->largest = largest;
  if (!isfinite(largest) || largest <= w->zero[w->order[0][c]]) return;
  if (Size(column[c]) < good_pivot * largest) {
    const ptrdiff_t best = LargestRow(s, column, w->symmetry == SYMMETRY_NONE ? -1 : c);

    if (best >= 0 && w->symmetry == SYMMETRY_NONE) row = best;
    else if (best >= 0 && TryPartner(s, c, best, largest)) return;
    if (Size(column[row]) < w->threshold * largest) return;
  }
  Exchange(s, 0, s->k, row);
  if (w->symmetry == SYMMETRY_NONE) Exchange(s, 1, s->k, c);
  TakeSingle(s, column, largest);
}

static Magnitude LargestInRow(const Search *s, ptrdiff_t r)
{
  const Window *w       = s->w;
  Magnitude     largest = LargestSize(w->height - w->width, BlockAt(w->side[1], w->width, r).a);

  for (ptrdiff_t j = s->k; j < w->width; j++) largest = PetscMax(largest, Size(*BlockAt(w->side[0], r, j).a));
  return largest;
}

/* A column of zeros is set aside only together with a row of zeros. Whatever pivot then stands for theirs, a consistent
   system is solved. */
static void TakeZeros(Search *s)
{
  Window         *w       = s->w;
  const PetscBool general = Truth(w->symmetry == SYMMETRY_NONE), last = Truth(w->height == w->width);

  for (ptrdiff_t c = s->k, r = s->k; c < w->width; c++) {
    const Magnitude in_column = LargestSize(w->height - s->k, BlockAt(w->side[0], s->k, c).a);

    if (!last && !(in_column <= w->zero[w->order[0][c]])) continue;
    while (general && !last && r < w->width && !(LargestInRow(s, r) <= w->zero[w->order[0][r]])) r++;
    if (r == w->width) return;
    w->exact_zeros += in_column == 0 || (general && LargestInRow(s, r) == 0);
    Exchange(s, 0, s->k, general ? r++ : c);
    if (general) Exchange(s, 1, s->k, c);
    w->diagonal[s->k] = *BlockAt(w->side[0], s->k, s->k).a;
    for (int side = 0; side <= (int)general; side++)
      memset(BlockAt(w->side[side], s->k, s->k).a, 0, (size_t)(w->height - s->k) * sizeof(Entry));
    s->first = ++s->k;
  }
}

void WindowFactor(Window *w)
{
  const ptrdiff_t n       = w->width;
  const PetscBool general = Truth(w->symmetry == SYMMETRY_NONE);
  Entry          *weights = w->work + 2 * w->height;
  Search          s       = {.w         = w,
                             .weight    = {{weights, n}, {weights + (PENDING_PIVOTS + 1) * n, n}},
                             .column    = {w->work, w->work + w->height},
                             .hermitian = Truth(w->symmetry == SYMMETRY_HERMITIAN)};

  w->largest     = 0;
  w->exact_zeros = 0;
  for (ptrdiff_t j = 0; j < n; j++) {
    w->order[0][j] = w->order[1][j] = (PetscInt)j;
    w->beside[j] = s.column[1][j] = 0;
    for (ptrdiff_t i = 0; i < j; i++)
      *BlockAt(w->side[0], i, j).a = ConjugateIf(s.hermitian, *BlockAt(w->side[general], j, i).a);
  }
  /* Each pivot may make those that failed before it fit. */
  for (ptrdiff_t before = -1; s.k > before && isfinite(w->largest);) {
    before = s.k;
    for (ptrdiff_t c = s.k; c < n && isfinite(w->largest); c = PetscMax(c + 1, s.k)) {
      TryCandidate(&s, c);
      if (s.k - s.first >= PENDING_PIVOTS) ApplyPending(&s);
    }
    ApplyPending(&s);
  }
  w->regular = s.k;
  if (isfinite(w->largest)) TakeZeros(&s);
  w->pivots = s.k;
  for (ptrdiff_t j = s.k; general && j < n; j++)
    for (ptrdiff_t i = j; i < n; i++) *BlockAt(w->side[1], i, j).a = *BlockAt(w->side[0], j, i).a;
}
