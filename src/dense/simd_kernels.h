/* The kernels for one width of vectors; simd.c includes this once for each. The product is that of Goto and van de
   Geijn, cut down for fronts: a few rows of A are packed, and B is read where it lies. */
#if defined(BYTES)
  #define Vector     Named(Vector)
  #define Wide       Named(Wide)
  #define Bits       Named(Bits)
  #define LANES      ((ptrdiff_t)(BYTES / sizeof(Entry)))
  #define WIDE_LANES ((ptrdiff_t)(BYTES / sizeof(PetscScalar)))
  #define INLINE     TARGET static ALWAYS_INLINE
  #define UNROLLED   _Pragma("GCC unroll 8")

typedef Entry       Vector __attribute__((vector_size(BYTES), aligned(sizeof(Entry)), may_alias));
typedef PetscScalar Wide __attribute__((vector_size(BYTES), aligned(sizeof(PetscScalar)), may_alias));
typedef ByEntry(int32_t, int64_t) Bits __attribute__((vector_size(BYTES)));

  #if !defined(DEPTH)
    /* The most terms of a sum that are packed at once, in three vectors each: half of the first cache. */
    #define DEPTH 128
    /* The columns that a triangular solve takes at once, and the bytes by which it fetches ahead of those. */
    #define GROUP 8
    #define AHEAD 2048
    /* Runs the statement with `name` set to the largest power of two up to `count` and 8, as a constant. */
    /* clang-format off */
    #define WITH_POWER_OF_TWO(name, count, statement) \
      if ((count) >= 8) { const int name = 8; statement; } \
      else if ((count) >= 4) { const int name = 4; statement; } \
      else if ((count) >= 2) { const int name = 2; statement; } \
      else { const int name = 1; statement; }
  /* clang-format on */
  #endif

INLINE Vector Named(Get)(const Entry *p, int whole, Part part)
{
  if (whole) return *(const Vector *)p;
  return Load(p, part);
}

/* A tile of C, of `height` vectors by `width` columns, stays in registers. Its last vector has `rest` rows. */
INLINE void Named(Tile)(int height, int width, ptrdiff_t rest, ptrdiff_t k, const Vector *a, const Entry *b,
                        ptrdiff_t down, ptrdiff_t across, PetscBool subtract, Block C)
{
  const Part last = PartOf(rest, Entry);
  Vector     sum[TILE_COLUMNS][3];

  UNROLLED for (int j = 0; j < width; j++)
  {
    UNROLLED for (int v = 0; v < height; v++)
    {
      sum[j][v] = (Vector){0};
      __builtin_prefetch(C.a + j * C.ld + (v + 1) * LANES - 1, 1);
    }
  }
  for (ptrdiff_t p = 0; p < k; p++, a += height, b += down) {
    __builtin_prefetch(b + (across == 1 ? 2 * TILE_COLUMNS : (TILE_COLUMNS + p % TILE_COLUMNS) * across));
    UNROLLED for (int j = 0; j < width; j++)
    {
      UNROLLED for (int v = 0; v < height; v++) sum[j][v] += a[v] * b[j * across];
    }
  }
  UNROLLED for (int j = 0; j < width; j++)
  {
    UNROLLED for (int v = 0; v < height; v++)
    {
      Entry    *c     = C.a + j * C.ld + v * LANES;
      const int whole = v < height - 1 || rest == LANES;

      if (subtract) sum[j][v] = Named(Get)(c, whole, last) - sum[j][v];
      if (whole) *(Vector *)c = sum[j][v];
      else Store(c, last, sum[j][v]);
    }
  }
}

/* The `rows` from row i on, and the k terms from term p on. */
INLINE void Named(MultiplyRows)(int height, const Product *product, ptrdiff_t i, ptrdiff_t rows, ptrdiff_t p,
                                ptrdiff_t k, Vector *packed)
{
  const ptrdiff_t rest = rows - (height - 1) * LANES, n = product->lower ? PetscMin(product->n, i + rows) : product->n;
  const ptrdiff_t down = product->down, across = product->across;
  const PetscBool subtract = Truth(product->subtract || p > 0);
  const Block     A = BlockAt(product->A, i, p), C = BlockAt(product->C, i, 0);
  const Entry    *b = product->b + p * down, sign = subtract == product->subtract ? 1 : -1;

  for (ptrdiff_t q = 0; q < k; q++) {
    UNROLLED for (int v = 0; v < height; v++)
    {
      const Entry *a = A.a + q * A.ld + v * LANES;

      packed[q * height + v] = sign * Named(Get)(a, v < height - 1, PartOf(rest, Entry));
      __builtin_prefetch(a + 4 * LANES - 1, 0, 2);
    }
  }
  for (ptrdiff_t j = 0; j < n;) {
    if (across == 1) {
      WITH_POWER_OF_TWO(width, PetscMin(n - j, TILE_COLUMNS),
                        Named(Tile)(height, width, rest, k, packed, b + j, down, 1, subtract, BlockAt(C, 0, j));
                        j += width)
    } else {
      WITH_POWER_OF_TWO(
        width, PetscMin(n - j, TILE_COLUMNS),
        Named(Tile)(height, width, rest, k, packed, b + j * across, down, across, subtract, BlockAt(C, 0, j));
        j += width)
    }
  }
}

TARGET static void Named(Product)(const Product *product)
{
  const ptrdiff_t passes = (product->k + DEPTH - 1) / DEPTH,
                  depth  = passes > 1 ? (product->k + passes - 1) / passes : product->k;
  Vector packed[3 * DEPTH] __attribute__((aligned(BYTES)));

  for (ptrdiff_t i = 0, rows; i < product->m; i += rows) {
    const ptrdiff_t left = product->m - i;
    ptrdiff_t       p    = 0;

    rows = left <= 3 * LANES ? left : left <= 4 * LANES ? 2 * LANES : 3 * LANES;
    do {
      const ptrdiff_t k = PetscMin(depth, product->k - p);

      if (rows > 2 * LANES) Named(MultiplyRows)(3, product, i, rows, p, k, packed);
      else if (rows > LANES) Named(MultiplyRows)(2, product, i, rows, p, k, packed);
      else Named(MultiplyRows)(1, product, i, rows, p, k, packed);
    } while ((p += depth) < product->k);
  }
}

/* `height` vectors of y stay in registers. */
INLINE void Named(SubtractInRows)(int height, ptrdiff_t rest, ptrdiff_t n, Block A, const Entry *x, ptrdiff_t stride,
                                  const Entry *from, Entry *y)
{
  const Part last = PartOf(rest, Entry);
  Vector     sum[8];

  UNROLLED for (int v = 0; v < height; v++) sum[v] = Named(Get)(from + v * LANES, v < height - 1, last);
  for (ptrdiff_t j = 0; j < n; j++, A.a += A.ld, x += stride) {
    UNROLLED for (int v = 0; v < height; v++) sum[v] -= Named(Get)(A.a + v * LANES, v < height - 1, last) * *x;
  }
  UNROLLED for (int v = 0; v < height - 1; v++)((Vector *)y)[v] = sum[v];
  Store(y + (height - 1) * LANES, last, sum[height - 1]);
}

TARGET static void Named(Columns)(ptrdiff_t m, ptrdiff_t n, Block A, const Entry *x, ptrdiff_t stride,
                                  const Entry *from, Entry *y)
{
  for (ptrdiff_t i = 0; i < m;) {
    WITH_POWER_OF_TWO(height, (m - i + LANES - 1) / LANES,
                      Named(SubtractInRows)(height, PetscMin(m - i - (height - 1) * LANES, LANES), n, BlockAt(A, i, 0),
                                            x, stride, from + i, y + i);
                      i += height * LANES)
  }
}

/* Sums the lanes by halves. */
  #define SumOfLanes(v, lanes) \
    __extension__({ \
      __typeof__(+(v)[0]) __attribute__((vector_size(16))) quarter[BYTES / 16], total; \
      memcpy(quarter, &(v), BYTES); \
      total = BYTES == 64 ? (quarter[0] + quarter[BYTES / 32]) + (quarter[1] + quarter[BYTES / 16 - 1]) \
                          : quarter[0] + quarter[1]; \
      (lanes) * 16 / BYTES == 2 ? total[0] + total[1] \
                                : (total[0] + total[(lanes)*8 / BYTES]) + (total[1] + total[(lanes)*16 / BYTES - 1]); \
    })

INLINE void Named(DotGroup)(int width, ptrdiff_t m, Block A, const Entry *x, Entry *y, ptrdiff_t stride)
{
  Vector    sum[8];
  ptrdiff_t i = 0;

  UNROLLED for (int j = 0; j < width; j++) sum[j] = (Vector){0};
  for (; i + LANES <= m; i += LANES) {
    UNROLLED for (int j = 0; j < width; j++) sum[j] += *(const Vector *)(A.a + j * A.ld + i) * *(const Vector *)(x + i);
  }
  const Part last = PartOf(m - i, Entry);
  UNROLLED for (int j = 0; j < width; j++)
  {
    const Vector all = sum[j] + Load(A.a + j * A.ld + i, last) * Load(x + i, last);

    y[j * stride] = SumOfLanes(all, LANES);
  }
}

TARGET static void Named(Dots)(ptrdiff_t m, ptrdiff_t n, Block A, const Entry *x, Entry *y, ptrdiff_t stride)
{
  for (ptrdiff_t j = 0; j < n;) {
    WITH_POWER_OF_TWO(width, n - j, Named(DotGroup)(width, m, BlockAt(A, 0, j), x, y + j * stride, stride); j += width)
  }
}

/* Numbers that are not negative compare as their bits do, and a NaN then beats all. */
TARGET static Magnitude Named(Largest)(ptrdiff_t m, const Entry *x)
{
  Bits      largest = {0};
  Magnitude size;

  for (ptrdiff_t i = 0; i < m; i += LANES) {
    const Bits bits = (Bits)Load(x + i, PartOf(PetscMin(m - i, LANES), Entry)) & ByEntry(INT32_MAX, INT64_MAX);

    largest = LargerBits(largest, bits);
  }
  const __typeof__(largest[0]) most = LargestBits(largest);
  memcpy(&size, &most, sizeof(size));
  return size;
}

TARGET static void Named(Scale)(ptrdiff_t m, Entry alpha, PetscBool divide, const Entry *x, Entry *y)
{
  ptrdiff_t i = 0;

  for (; i + LANES <= m; i += LANES)
    *(Vector *)(y + i) = divide ? *(const Vector *)(x + i) / alpha : *(const Vector *)(x + i) * alpha;
  const Part last = PartOf(m - i, Entry);
  if (i < m) Store(y + i, last, divide ? Load(x + i, last) / alpha : Load(x + i, last) * alpha);
}

/* The solves read the factors once, in the order in which they are stored or in its reverse. Several columns at a time
   hide that order from the processor, so each step fetches as many bytes as it reads, further on. */
INLINE const char *Named(Fetch)(int width, const char *next, int direction)
{
  const int bytes = width * (int)(WIDE_LANES * sizeof(Entry));

  UNROLLED for (int line = 0; line < bytes; line += 64) __builtin_prefetch(next + direction * line, 0, 3);
  return next + direction * bytes;
}

/* The rows of y from i up to m lose these columns times x. */
INLINE void Named(SubtractGroup)(int width, const Entry *const *column, ptrdiff_t i, ptrdiff_t m, const PetscScalar *x,
                                 PetscScalar *y)
{
  const char *next = (const char *)(column[width - 1] + m) + AHEAD;
  PetscScalar factor[GROUP];

  UNROLLED for (int j = 0; j < width; j++) factor[j] = x[j];
  for (; i + WIDE_LANES <= m; i += WIDE_LANES) {
    Wide sum = *(Wide *)(y + i);

    next = Named(Fetch)(width, next, 1);
    UNROLLED for (int j = 0; j < width; j++) sum -= WidenAll(column[j] + i) * factor[j];
    *(Wide *)(y + i) = sum;
  }
  if (i == m) return;
  const Part last = PartOf(m - i, PetscScalar), entries = PartOf(m - i, Entry);
  Wide       sum = LoadWide(y + i, last);
  Named(Fetch)(width, next, 1);
  UNROLLED for (int j = 0; j < width; j++) sum -= Widen(column[j] + i, entries) * factor[j];
  StoreWide(y + i, last, sum);
}

/* y loses the products of these columns with x, in the rows from i up to m. */
INLINE void Named(SubtractDots)(int width, const Entry *const *column, ptrdiff_t i, ptrdiff_t m, const PetscScalar *x,
                                PetscScalar *y)
{
  const char *next = (const char *)(column[0] + i) - AHEAD;
  Wide        sum[GROUP];

  UNROLLED for (int j = 0; j < width; j++) sum[j] = (Wide){0};
  for (; i + WIDE_LANES <= m; i += WIDE_LANES) {
    next = Named(Fetch)(width, next, -1);
    UNROLLED for (int j = 0; j < width; j++) sum[j] += WidenAll(column[j] + i) * *(const Wide *)(x + i);
  }
  const Part entries = PartOf(m - i, Entry);
  const Wide rest    = LoadWide(x + i, PartOf(m - i, PetscScalar));
  Named(Fetch)(width, next, -1);
  UNROLLED for (int j = 0; j < width; j++)
  {
    const Wide all = sum[j] + Widen(column[j] + i, entries) * rest;

    y[j] -= SumOfLanes(all, WIDE_LANES);
  }
}

INLINE void Named(PassGroup)(int width, PetscBool back, ptrdiff_t m, Block A, const PetscScalar *x, PetscScalar *y)
{
  const Entry *column[GROUP];

  UNROLLED for (int j = 0; j < width; j++) column[j] = A.a + j * A.ld;
  if (back) Named(SubtractDots)(width, column, 0, m, x, y);
  else Named(SubtractGroup)(width, column, 0, m, x, y);
}

TARGET static void Named(Forward)(ptrdiff_t m, ptrdiff_t n, Block A, const PetscScalar *x, PetscScalar *y)
{
  for (ptrdiff_t j = 0; j < n;) {
    WITH_POWER_OF_TWO(width, n - j, Named(PassGroup)(width, PETSC_FALSE, m, BlockAt(A, 0, j), x + j, y); j += width)
  }
}

TARGET static void Named(Backward)(ptrdiff_t m, ptrdiff_t n, Block A, const PetscScalar *x, PetscScalar *y)
{
  while (n > 0) {
    WITH_POWER_OF_TWO(width, n, n -= width; Named(PassGroup)(width, PETSC_TRUE, m, BlockAt(A, 0, n), x, y + n))
  }
}

/* The columns of a packed triangle from j on: their corner, and the rows below it. */
INLINE void Named(SolveGroup)(int width, PetscBool back, ptrdiff_t n, const Entry *L, ptrdiff_t j, PetscScalar *x)
{
  const Entry *column[GROUP];
  PetscScalar  own[GROUP];

  UNROLLED for (int c = 0; c < width; c++)
  {
    column[c] = c ? column[c - 1] + (n - j - c - 1) : PackedColumn(n, L, j);
    own[c]    = x[j + c];
  }
  if (back && j + width < n) Named(SubtractDots)(width, column, j + width, n, x, own);
  UNROLLED for (int c = 0; c < width; c++)
  {
    UNROLLED for (int r = c + 1; r < width; r++)
    {
      if (back) own[width - 1 - r] -= column[width - 1 - r][j + width - 1 - c] * own[width - 1 - c];
      else own[r] -= column[c][j + r] * own[c];
    }
  }
  UNROLLED for (int c = 0; c < width; c++) x[j + c] = own[c];
  if (!back) Named(SubtractGroup)(width, column, j + width, n, own, x);
}

TARGET static void Named(Lower)(ptrdiff_t n, const Entry *L, PetscScalar *x)
{
  for (ptrdiff_t j = 0; j < n - 1;) {
    WITH_POWER_OF_TWO(width, n - j, Named(SolveGroup)(width, PETSC_FALSE, n, L, j, x); j += width)
  }
}

TARGET static void Named(Upper)(ptrdiff_t n, const Entry *L, PetscScalar *x)
{
  for (ptrdiff_t j = n; j > 0;) {
    WITH_POWER_OF_TWO(width, j, j -= width; Named(SolveGroup)(width, PETSC_TRUE, n, L, j, x))
  }
}

  #if BYTES == 64
TARGET static void AddSpread(ptrdiff_t first, ptrdiff_t end, ptrdiff_t m, const PetscInt *place, const PetscInt *masks,
                             Block from, Block to)
{
  for (ptrdiff_t j = first; j < end; j++) {
    const Entry *source = BlockAt(from, 0, j).a;
    Entry       *target = BlockAt(to, 0, place[j]).a;

    for (ptrdiff_t i = j; i < m; i += __builtin_popcount((unsigned)masks[i])) {
      const Part rows = (Part)masks[i];

      Store(target + place[i], rows,
            Load(target + place[i], rows) +
              ByEntry(_mm512_maskz_expandloadu_ps, _mm512_maskz_expandloadu_pd)(rows, source + i));
    }
  }
}
  #endif

static const SimdKernels Named(kernels) = {.multiply             = Named(Product),
                                           .subtract_columns     = Named(Columns),
                                           .dot_columns          = Named(Dots),
                                           .largest              = Named(Largest),
                                           .scale                = Named(Scale),
                                           .subtract_from_vector = Named(Forward),
                                           .subtract_transposed  = Named(Backward),
                                           .solve_lower          = Named(Lower),
                                           .solve_upper          = Named(Upper),
  #if BYTES == 64
                                           .add_spread = AddSpread
  #endif
};

  #undef Named
  #undef TARGET
  #undef BYTES
  #undef TILE_COLUMNS
  #undef Part
  #undef PartOf
  #undef LoadWide
  #undef StoreWide
  #undef Load
  #undef Store
  #undef WidenAll
  #undef Widen
  #undef LargerBits
  #undef LargestBits
#endif
