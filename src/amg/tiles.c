/* The loops of a cycle. Each is written once, and compiled for each storage and number of vectors.

   A symmetric matrix keeps only its upper triangle, whose rows serve for the lower one too. After symmetric
   Gauss-Seidel from zero, z = (D + U^T)^-1 y and x = (D + U)^-1 D z, the residual is U^T (z - x), as Eisenstat noted.
   So smoothing before and after a coarse correction, with the residual between, reads that triangle four times. */
#include "amg/tiles.h"
#include "dense/entry.h"

/* A tile takes about as long as four entries, and as much memory as five. */
static const PetscReal least_in_tile = 5.0;
/* That is judged on every so many rows. */
static const PetscInt sample_stride = 37;

PetscErrorCode TilingCreate(PetscInt n, const PetscInt *label, Tiling *tiling)
{
  PetscFunctionBegin;
  *tiling = (Tiling){.n = n, .nodes = n};
  if (!label || !n || n > PETSC_INT_MAX / LANES) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(n, &tiling->slot));
  tiling->nodes = 0;
  for (PetscInt i = 0; i < n; i++) {
    const PetscBool joins = Truth(i && label[i] == label[i - 1] && LaneOf(tiling, i - 1) + 1 < TILE);

    tiling->slot[i] = joins ? tiling->slot[i - 1] + 1 : LANES * tiling->nodes++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TilingsChoose(const Csr *A, PetscBool single, Tiling *rows, Tiling *columns)
{
  PetscReal entries = 0.0, tiles = 0.0;
  PetscInt *seen;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(columns->nodes, &seen));
  for (PetscInt i = 0; single && rows->slot && columns->slot && i < A->m; i++) {
    const PetscInt mark = NodeOf(rows, i) + 1;

    for (PetscInt p = A->start[i]; mark % sample_stride == 1 && p < A->start[i + 1]; p++) {
      if (A->val[p] == 0.0 || A->col[p] >= columns->n) continue;
      entries += 1.0;
      tiles += seen[NodeOf(columns, A->col[p])] != mark;
      seen[NodeOf(columns, A->col[p])] = mark;
    }
  }
  PetscCall(PetscFree(seen));
  if (entries > least_in_tile * tiles) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(rows->slot));
  PetscCall(PetscFree(columns->slot));
  rows->nodes    = rows->n;
  columns->nodes = columns->n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VectorsPack(const Tiling *tiling, PetscInt count, const PetscScalar *x, PackedVectors *packed)
{
  const size_t n = (size_t)tiling->n, width = count > 1 ? BLOCK_WIDTH : 1,
               places = (size_t)tiling->nodes * (tiling->slot ? LANES : 1) * width;

  PetscFunctionBegin;
  if (places > packed->room) PetscCall(ArrayResize(packed->room = places, &packed->values));
  if (!x || places > n * (size_t)count) PetscCall(PetscArrayzero(packed->values, places));
  for (size_t c = 0; x && c < (size_t)count; c++)
    for (size_t i = 0; i < n; i++)
      packed->values[(tiling->slot ? (size_t)tiling->slot[i] : i) * width + c] = x[c * n + i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

void VectorsUnpack(const Tiling *tiling, PetscInt count, const PackedVectors *packed, PetscScalar *x)
{
  const size_t n = (size_t)tiling->n, width = count > 1 ? BLOCK_WIDTH : 1;

  for (size_t c = 0; c < (size_t)count; c++)
    for (size_t i = 0; i < n; i++)
      x[c * n + i] = packed->values[(tiling->slot ? (size_t)tiling->slot[i] : i) * width + c];
}

/* Numbers the tiles of each row of nodes in the order in which its entries meet them, and fills them if there is
   room. */
static void Tile(const Csr *A, const Tiling *rows, const Tiling *columns, PetscInt *place, Tiles *T)
{
  PetscInt count = 0;

  for (PetscInt k = 0; k < columns->nodes; k++) place[k] = -1;
  for (PetscInt i = 0; i < A->m; i++) {
    const PetscInt node = NodeOf(rows, i), lane = LaneOf(rows, i);

    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
      const PetscInt other = NodeOf(columns, A->col[p]);

      if (place[other] < T->start[node]) place[other] = count++;
      if (!T->single) continue;
      T->col[place[other]]                                                                = other;
      T->single[((size_t)place[other] * TILE + lane) * TILE + LaneOf(columns, A->col[p])] = (SingleScalar)A->val[p];
    }
    T->start[node + 1] = count;
  }
}

PetscErrorCode TilesCreate(const Csr *A, const Tiling *rows, const Tiling *columns, PetscBool single, Tiles *T)
{
  PetscInt *place;

  PetscFunctionBegin;
  *T = (Tiles){.m = rows->nodes, .size = rows->slot ? TILE : 1};
  PetscCall(PetscCalloc1(T->m + 1, &T->start));
  if (rows->slot) {
    PetscCall(PetscMalloc1(columns->nodes, &place));
    Tile(A, rows, columns, place, T);
    PetscCall(ArrayCreate(T->start[T->m], &T->col));
    PetscCall(PetscCalloc1((size_t)T->start[T->m] * TILE * TILE + 1, &T->single)); /* LANES are read at once */
    Tile(A, rows, columns, place, T);
    PetscCall(PetscFree(place));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscArraycpy(T->start, A->start, T->m + 1));
  PetscCall(ArrayCreate(A->count, &T->col));
  PetscCall(PetscArraycpy(T->col, A->col, A->count));
  PetscCall(single ? ArrayCreate(A->count, &T->single) : ArrayCreate(A->count, &T->val));
  for (PetscInt p = 0; single && p < A->count; p++) T->single[p] = (SingleScalar)A->val[p];
  if (!single) PetscCall(PetscArraycpy(T->val, A->val, A->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TilesDestroy(Tiles *T)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(T->start));
  PetscCall(PetscFree(T->col));
  PetscCall(PetscFree(T->single));
  PetscCall(PetscFree(T->val));
  PetscCall(PetscFree2(T->diagonal, T->inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the compiler knows in each copy of the loops. A node has size * width values, `stride` after the last one's. */
typedef struct {
  ptrdiff_t size, width, stride;
  PetscBool single;
  ptrdiff_t direction; /* of the sweep */
} Shape;

typedef PetscScalar NodeValues[TILE * BLOCK_WIDTH];

#define EACH_VALUE(s, k) for (ptrdiff_t k = 0; (k) < (s).size * (s).width; (k)++)

#if defined(PETSC_USE_REAL_DOUBLE) && !defined(PETSC_USE_COMPLEX)
  #define HAVE_LANES 1
typedef double Lanes __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double)), may_alias));
typedef float  SingleLanes __attribute__((vector_size(LANES * sizeof(float)), aligned(sizeof(float)), may_alias));
  /* The last lane belongs to the next row, and only ever meets the spare place of a node. */
  #define TILE_ROW(v) WIDENED(*(const SingleLanes *)(v))
  #define WIDENED(f)  ((Lanes){(f)[0], (f)[1], (f)[2], (f)[3]})
#endif

static ALWAYS_INLINE PetscScalar Stored(const Tiles *T, Shape s, ptrdiff_t p)
{
  return s.single ? (PetscScalar)T->single[p] : T->val[p];
}

/* The hardware does not foresee rows that are read against their order, nor fetch far enough ahead of short ones. This
   asks for the lines of cache that lie a fixed way from entry p, in the direction of the sweep. They may be outside the
   arrays, so the addresses are formed as integers. */
static ALWAYS_INLINE void Prefetch(const Tiles *T, Shape s, ptrdiff_t p)
{
  const ptrdiff_t ahead = s.direction * (s.size == TILE ? 64 : 256);
  const size_t    bytes = (size_t)(s.size * s.size) * (s.single ? sizeof(*T->single) : sizeof(*T->val));

  /* NOLINTBEGIN(performance-no-int-to-ptr) */
  __builtin_prefetch((const void *)((uintptr_t)T->col + (uintptr_t)(p + ahead) * sizeof(*T->col)));
  __builtin_prefetch(
    (const void *)((s.single ? (uintptr_t)T->single : (uintptr_t)T->val) + (uintptr_t)(p + ahead) * bytes));
  /* NOLINTEND(performance-no-int-to-ptr) */
}

/* sum = T(i, :) x */
static ALWAYS_INLINE void Gather(const Tiles *T, Shape s, ptrdiff_t i, const PetscScalar *x, PetscScalar *restrict sum)
{
  const PetscInt *col = T->col;
  const ptrdiff_t end = T->start[i + 1];
  ptrdiff_t       p   = T->start[i];

  EACH_VALUE(s, k) sum[k] = 0.0;
#if defined(HAVE_LANES)
  if (s.size == TILE && s.width == 1) {
    Lanes row[TILE] = {{0.0}};

    for (; p < end; p++) {
      Prefetch(T, s, p);
      for (ptrdiff_t a = 0; a < TILE; a++)
        row[a] += TILE_ROW(T->single + (p * TILE + a) * TILE) * ((const Lanes *)x)[col[p]];
    }
    for (ptrdiff_t a = 0; a < TILE; a++) sum[a] = row[a][0] + row[a][1] + row[a][2];
  }
#endif
  /* Two chains of additions, from the far end, since the nearest unknown was computed last. */
  if (s.stride == 1) {
    PetscScalar other = 0.0;

    for (ptrdiff_t q = end - 1; q > p; q -= 2) {
      Prefetch(T, s, q);
      other += Stored(T, s, q) * x[col[q]];
      sum[0] += Stored(T, s, q - 1) * x[col[q - 1]];
    }
    if ((end - p) & 1) other += Stored(T, s, p) * x[col[p]];
    sum[0] += other;
    return;
  }
  for (; p < end; p++)
    for (ptrdiff_t a = 0; a < s.size; a++)
      for (ptrdiff_t b = 0; b < s.size; b++) {
        const PetscScalar entry = Stored(T, s, (p * s.size + a) * s.size + b);

#pragma omp simd
        for (ptrdiff_t c = 0; c < s.width; c++) sum[a * s.width + c] += entry * x[col[p] * s.stride + b * s.width + c];
      }
}

/* y += sign T(i, :)^T v */
static ALWAYS_INLINE void Scatter(const Tiles *T, Shape s, ptrdiff_t i, PetscReal sign, const PetscScalar *v,
                                  PetscScalar *y)
{
  const PetscInt *col = T->col;
  const ptrdiff_t end = T->start[i + 1];
  ptrdiff_t       p   = T->start[i];
  NodeValues      w;

  Prefetch(T, s, p);
  EACH_VALUE(s, k) w[k] = sign * v[k];
#if defined(HAVE_LANES)
  for (const float *single = T->single; s.size == TILE && s.width == 1 && p < end; p++) {
    const float *tile = single + p * TILE * TILE;

    Prefetch(T, s, p);
    ((Lanes *)y)[col[p]] += w[0] * TILE_ROW(tile) + w[1] * TILE_ROW(tile + TILE) + w[2] * TILE_ROW(tile + TILE + TILE);
  }
#endif
  for (; p < end; p++)
    for (ptrdiff_t b = 0; b < s.size; b++)
      for (ptrdiff_t a = 0; a < s.size; a++) {
        const PetscScalar entry = Stored(T, s, (p * s.size + a) * s.size + b);

#pragma omp simd
        for (ptrdiff_t c = 0; c < s.width; c++) y[col[p] * s.stride + b * s.width + c] += entry * w[a * s.width + c];
      }
}

/* y = D(i) x */
static ALWAYS_INLINE void TimesTile(const PetscScalar *D, Shape s, ptrdiff_t i, const PetscScalar *x,
                                    PetscScalar *restrict y)
{
  for (ptrdiff_t a = 0; a < s.size; a++)
    for (ptrdiff_t c = 0; c < s.width; c++) {
      PetscScalar sum = D[(i * s.size + a) * s.size] * x[c];

      for (ptrdiff_t b = 1; b < s.size; b++) sum += D[(i * s.size + a) * s.size + b] * x[b * s.width + c];
      y[a * s.width + c] = sum;
    }
}

static ALWAYS_INLINE PetscBool IsLeftAlone(const Tiles *T, Shape s, ptrdiff_t i, ptrdiff_t k)
{
  return Truth(T->inverse[i * s.size * s.size + k / s.width * (s.size + 1)] == 0.0);
}

/* x(i) = D^-1 (y(i) - U(i, :) x) */
static ALWAYS_INLINE void Relax(const Tiles *T, Shape s, ptrdiff_t i, PetscScalar *x, const PetscScalar *y)
{
  NodeValues sum, value;

  Gather(T, s, i, x, sum);
  EACH_VALUE(s, k) sum[k] = y[i * s.stride + k] - sum[k];
  TimesTile(T->inverse, s, i, sum, value);
  EACH_VALUE(s, k) if (!IsLeftAlone(T, s, i, k)) x[i * s.stride + k] = value[k];
}

static ALWAYS_INLINE void Presmooth(const Tiles *T, Shape s, PetscScalar *x, PetscScalar *y)
{
  NodeValues sum, value;

  for (ptrdiff_t i = 0; i < T->m; i++) {
    TimesTile(T->inverse, s, i, y + i * s.stride, value);
    EACH_VALUE(s, k) x[i * s.stride + k] = value[k];
    Scatter(T, s, i, -1.0, value, y);
  }
  s.direction = -1;
  for (ptrdiff_t i = T->m - 1; i >= 0; i--) {
    Gather(T, s, i, x, sum);
    TimesTile(T->inverse, s, i, sum, value);
    EACH_VALUE(s, k) x[i * s.stride + k] -= value[k];
    EACH_VALUE(s, k) if (!IsLeftAlone(T, s, i, k)) y[i * s.stride + k] = 0.0;
    Scatter(T, s, i, 1.0, value, y);
  }
}

static ALWAYS_INLINE void Postsmooth(const Tiles *T, Shape s, PetscScalar *x, PetscScalar *y)
{
  for (ptrdiff_t i = 0; i < T->m; i++) {
    Relax(T, s, i, x, y);
    Scatter(T, s, i, -1.0, x + i * s.stride, y);
  }
  s.direction = -1;
  for (ptrdiff_t i = T->m - 1; i >= 0; i--) Relax(T, s, i, x, y);
}

static ALWAYS_INLINE void Multiply(const Tiles *T, Shape s, PetscBool symmetric, const PetscScalar *x, PetscScalar *y)
{
  NodeValues sum;

  for (ptrdiff_t i = 0; i < T->m; i++) {
    Gather(T, s, i, x, sum);
    EACH_VALUE(s, k) y[i * s.stride + k] += symmetric ? -sum[k] : sum[k];
    if (!symmetric) continue;
    TimesTile(T->diagonal, s, i, x + i * s.stride, sum);
    EACH_VALUE(s, k) y[i * s.stride + k] -= sum[k];
    Scatter(T, s, i, -1.0, x + i * s.stride, y);
  }
}

static ALWAYS_INLINE void Pass(const Tiles *T, Shape s, TilePass pass, PetscScalar *x, PetscScalar *y)
{
  if (pass == PASS_PRESMOOTH) Presmooth(T, s, x, y);
  else if (pass == PASS_POSTSMOOTH) Postsmooth(T, s, x, y);
  else if (pass != PASS_TRANSPOSE) Multiply(T, s, Truth(pass == PASS_SUBTRACT), x, y);
  else
    for (ptrdiff_t i = 0; i < T->m; i++) Scatter(T, s, i, 1.0, y + i * s.stride, x);
}

static ALWAYS_INLINE void PassOfWidth(Tiles T, ptrdiff_t width, TilePass pass, PetscScalar *x, PetscScalar *y)
{
  if (T.size == TILE) Pass(&T, (Shape){TILE, width, LANES * width, PETSC_TRUE, 1}, pass, x, y);
  else if (T.val) Pass(&T, (Shape){1, width, width, PETSC_FALSE, 1}, pass, x, y);
  else Pass(&T, (Shape){1, width, width, PETSC_TRUE, 1}, pass, x, y);
}

VECTORIZED static void PassOfOne(const Tiles *T, TilePass pass, PetscScalar *x, PetscScalar *y)
{
  PassOfWidth(*T, 1, pass, x, y);
}

VECTORIZED static void PassOfMany(const Tiles *T, TilePass pass, PetscScalar *x, PetscScalar *y)
{
  PassOfWidth(*T, BLOCK_WIDTH, pass, x, y);
}

PetscErrorCode TilesApply(const Tiles *T, TilePass pass, PetscInt count, PetscScalar *x, PetscScalar *y)
{
  const PetscReal products = pass >= PASS_PRESMOOTH ? 3.0 : pass == PASS_SUBTRACT ? 2.0 : 1.0;

  PetscFunctionBegin;
  if (count > 1) PassOfMany(T, pass, x, y);
  else PassOfOne(T, pass, x, y);
  PetscCall(PetscLogFlops(2.0 * products * count * T->size * T->size * T->start[T->m]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
