/* The dense kernels of the fronts: those of simd.h if there are any, and else plain loops and the BLAS. */
#include "dense/loops.h"
#include "dense/simd.h"
#include "base/threads.h"
#include <petscblaslapack.h>

#if !defined(SINGLE_ENTRIES) || defined(PETSC_USE_REAL_SINGLE)
  #define Gemm BLASgemm_
#else
  #if defined(PETSC_USE_COMPLEX)
    #define Gemm SingleBlas(cgemm, CGEMM)
  #else
    #define Gemm SingleBlas(sgemm, SGEMM)
  #endif
  #if defined(PETSC_BLASLAPACK_CAPS)
    #define SingleBlas(lower, upper) PETSC_PASTE2(upper, PETSC_BLASLAPACK_SUFFIX_)
  #else
    #define SingleBlas(lower, upper) PETSC_PASTE2(lower, PETSC_BLASLAPACK_SUFFIX_)
  #endif
typedef const PetscBLASInt *Integer;
extern void Gemm(const char *, const char *, Integer, Integer, Integer, const Entry *, const Entry *, Integer,
                 const Entry *, Integer, const Entry *, Entry *, Integer);
#endif

enum {
  /* Up to this many multiplications, or with fewer terms than this in a sum, a call of the BLAS costs more than it
     gains. */
  SMALL_PRODUCT = 2000,
  SHORT_SUM     = 3,
  /* The steps of the staircase that stands for a triangle. Narrower ones waste less, and run more slowly. */
  STAIR = 48
};

#define RETURN_BY_SIMD(call) \
  do { \
    if (simd_kernels) { \
      simd_kernels->call; \
      return; \
    } \
  } while (0)

/* y -= A x in the precision of y, four columns at a time. */
#define SUBTRACT_COLUMNS(Sum) \
  ptrdiff_t j = 0; \
  for (; j + 4 <= n; j += 4) { \
    const Entry *restrict a = A.a + j * A.ld, *restrict b = a + A.ld, *restrict c = b + A.ld, *restrict d = c + A.ld; \
    const Sum xa = x[j * stride], xb = x[(j + 1) * stride], xc = x[(j + 2) * stride], xd = x[(j + 3) * stride]; \
    _Pragma("omp simd") for (ptrdiff_t i = 0; i < m; i++) y[i] = y[i] - a[i] * xa - b[i] * xb - c[i] * xc - d[i] * xd; \
  } \
  for (; j < n; j++) { \
    const Entry *restrict a = A.a + j * A.ld; \
    const Sum xa            = x[j * stride]; \
    _Pragma("omp simd") for (ptrdiff_t i = 0; i < m; i++) y[i] -= a[i] * xa; \
  }

VECTORIZED void SubtractColumnsFrom(ptrdiff_t m, ptrdiff_t n, Block A, const Entry *x, ptrdiff_t stride,
                                    const Entry *from, Entry *y)
{
  RETURN_BY_SIMD(subtract_columns(m, n, A, x, stride, from, y));
  if (from != y) memcpy(y, from, (size_t)m * sizeof(Entry));
  SUBTRACT_COLUMNS(Entry);
}

VECTORIZED void SubtractFromVector(ptrdiff_t m, ptrdiff_t n, Block A, const PetscScalar *x, PetscScalar *restrict y)
{
  const ptrdiff_t stride = 1;

  RETURN_BY_SIMD(subtract_from_vector(m, n, A, x, y));
  SUBTRACT_COLUMNS(PetscScalar);
}

/* The last columns of a group of four may repeat one. */
VECTORIZED void DotColumns(ptrdiff_t m, ptrdiff_t n, Block A, const Entry *x, Entry *y, ptrdiff_t stride)
{
  RETURN_BY_SIMD(dot_columns(m, n, A, x, y, stride));
  for (ptrdiff_t j = 0; j < n; j += 4) {
    const ptrdiff_t jb = PetscMin(j + 1, n - 1), jc = PetscMin(j + 2, n - 1), jd = PetscMin(j + 3, n - 1);
    const Entry    *a = A.a + j * A.ld, *b = A.a + jb * A.ld, *c = A.a + jc * A.ld, *d = A.a + jd * A.ld;
    Entry           sa = 0, sb = 0, sc = 0, sd = 0;

#pragma omp simd reduction(+ : sa, sb, sc, sd)
    for (ptrdiff_t i = 0; i < m; i++) {
      const Entry xi = Conjugate(x[i]);

      sa += a[i] * xi;
      sb += b[i] * xi;
      sc += c[i] * xi;
      sd += d[i] * xi;
    }
    y[jd * stride] = sd;
    y[jc * stride] = sc;
    y[jb * stride] = sb;
    y[j * stride]  = sa;
  }
}

/* Numbers that are not negative compare as their bits do, and a NaN then beats all. */
VECTORIZED Magnitude LargestSize(ptrdiff_t m, const Entry *x)
{
  if (simd_kernels) return simd_kernels->largest(m, x);
#if defined(SINGLE_ENTRIES) || defined(PETSC_USE_REAL_DOUBLE)
  __typeof__(_Generic((Magnitude)0, float : (int32_t)0, default : (int64_t)0)) largest = 0, bits;
  Magnitude                                                                    size;

  for (ptrdiff_t i = 0; i < m; i++) {
    size = Size(x[i]);
    memcpy(&bits, &size, sizeof(bits));
    largest = bits > largest ? bits : largest;
  }
  memcpy(&size, &largest, sizeof(size));
#else
  Magnitude size = 0;

  for (ptrdiff_t i = 0; i < m && !PetscIsNanReal(size); i++) size = Size(x[i]) <= size ? size : Size(x[i]);
#endif
  return size;
}

VECTORIZED void ScaleColumn(ptrdiff_t m, Entry alpha, const Entry *x, Entry *y)
{
  RETURN_BY_SIMD(scale(m, alpha, PETSC_FALSE, x, y));
#pragma omp simd
  for (ptrdiff_t i = 0; i < m; i++) y[i] = alpha * x[i];
}

VECTORIZED void DivideColumn(ptrdiff_t m, Entry pivot, const Entry *x, Entry *y)
{
  RETURN_BY_SIMD(scale(m, pivot, PETSC_TRUE, x, y));
#if defined(PETSC_USE_COMPLEX)
  if (__imag__ pivot != 0) {
    ScaleColumn(m, 1 / pivot, x, y);
    return;
  }
#endif
#pragma omp simd
  for (ptrdiff_t i = 0; i < m; i++) y[i] = x[i] / (Magnitude)pivot;
}

void Multiply(PetscBool subtract, ptrdiff_t m, ptrdiff_t n, ptrdiff_t k, Block A, char op, Block B, Block C)
{
  const Entry        alpha = subtract ? -1 : 1, beta = subtract ? 1 : 0;
  const PetscBLASInt sizes[] = {(PetscBLASInt)m,    (PetscBLASInt)n,    (PetscBLASInt)k,
                                (PetscBLASInt)A.ld, (PetscBLASInt)B.ld, (PetscBLASInt)C.ld};

  if (m == 0 || n == 0 || (subtract && k == 0)) return;
  RETURN_BY_SIMD(
    multiply(&(Product){m, n, k, A, C, B.a, op == 'N' ? 1 : B.ld, op == 'N' ? B.ld : 1, subtract, PETSC_FALSE}));
  if (subtract && op == 'T' && (k < SHORT_SUM || m * n * k <= SMALL_PRODUCT))
    for (ptrdiff_t j = 0; j < n; j++) SubtractColumns(m, k, A, B.a + j, B.ld, C.a + j * C.ld);

  else
    BLAS_IN_THREAD(
      Gemm("N", &op, &sizes[0], &sizes[1], &sizes[2], &alpha, A.a, &sizes[3], B.a, &sizes[4], &beta, C.a, &sizes[5]));
}

void MultiplyTrapezoid(ptrdiff_t m, ptrdiff_t n, ptrdiff_t k, Block A, Block B, Block C)
{
  const ptrdiff_t stairs = (n + STAIR / 2) / STAIR, step = stairs > 1 ? (n / stairs + 7) / 8 * 8 : n,
                  top = stairs > 1 && m > n + STAIR ? n : m;

  RETURN_BY_SIMD(multiply(&(Product){m, n, k, A, C, B.a, B.ld, 1, PETSC_TRUE, PETSC_TRUE}));
  if (k < SHORT_SUM || m * n * k <= 2 * SMALL_PRODUCT) {
    for (ptrdiff_t j = 0; j < n; j++) SubtractColumns(m - j, k, BlockAt(A, j, 0), B.a + j, B.ld, BlockAt(C, j, j).a);
    return;
  }
  for (ptrdiff_t j = 0; j < n; j += step)
    Multiply(PETSC_TRUE, top - j, PetscMin(step, n - j), k, BlockAt(A, j, 0), 'T', BlockAt(B, j, 0), BlockAt(C, j, j));
  Multiply(PETSC_TRUE, m - top, n, k, BlockAt(A, top, 0), 'T', B, BlockAt(C, top, 0));
}

VECTORIZED void SubtractTransposed(ptrdiff_t m, ptrdiff_t n, Block A, const PetscScalar *x, PetscScalar *y)
{
  ptrdiff_t j = 0;

  RETURN_BY_SIMD(subtract_transposed(m, n, A, x, y));
  for (; j + 4 <= n; j += 4) {
    const Entry *a = A.a + j * A.ld, *b = a + A.ld, *c = b + A.ld, *d = c + A.ld;
    PetscScalar  sa = 0.0, sb = 0.0, sc = 0.0, sd = 0.0;

#pragma omp simd reduction(+ : sa, sb, sc, sd)
    for (ptrdiff_t i = 0; i < m; i++) {
      sa += a[i] * x[i];
      sb += b[i] * x[i];
      sc += c[i] * x[i];
      sd += d[i] * x[i];
    }
    y[j] -= sa;
    y[j + 1] -= sb;
    y[j + 2] -= sc;
    y[j + 3] -= sd;
  }
  for (; j < n; j++) {
    PetscScalar sum = 0.0;

#pragma omp simd reduction(+ : sum)
    for (ptrdiff_t i = 0; i < m; i++) sum += A.a[j * A.ld + i] * x[i];
    y[j] -= sum;
  }
}

/* Both take four columns at a time, and the few that are left lie in the corner. */
VECTORIZED void SolveLower(ptrdiff_t n, const Entry *L, PetscScalar *restrict x)
{
  ptrdiff_t j = 0;

  RETURN_BY_SIMD(solve_lower(n, L, x));
  for (; j + 4 <= n; j += 4) {
    const Entry *a = PackedColumn(n, L, j), *b = PackedColumn(n, L, j + 1), *c = PackedColumn(n, L, j + 2),
                *d       = PackedColumn(n, L, j + 3);
    const PetscScalar xa = x[j], xb = x[j + 1] -= a[j + 1] * xa, xc = x[j + 2] -= a[j + 2] * xa + b[j + 2] * xb;
    const PetscScalar xd = x[j + 3] -= a[j + 3] * xa + b[j + 3] * xb + c[j + 3] * xc;

#pragma omp simd
    for (ptrdiff_t i = j + 4; i < n; i++) x[i] = x[i] - a[i] * xa - b[i] * xb - c[i] * xc - d[i] * xd;
  }
  for (; j < n; j++)
    for (ptrdiff_t i = j + 1; i < n; i++) x[i] -= PackedColumn(n, L, j)[i] * x[j];
}

VECTORIZED void SolveUpper(ptrdiff_t n, const Entry *L, PetscScalar *x)
{
  ptrdiff_t j = n - 1;

  RETURN_BY_SIMD(solve_upper(n, L, x));
  for (; j >= n - n % 4; j--)
    for (ptrdiff_t i = j + 1; i < n; i++) x[j] -= PackedColumn(n, L, j)[i] * x[i];
  for (j -= 3; j >= 0; j -= 4) {
    const Entry *a = PackedColumn(n, L, j), *b = PackedColumn(n, L, j + 1), *c = PackedColumn(n, L, j + 2),
                *d = PackedColumn(n, L, j + 3);
    PetscScalar sa = 0.0, sb = 0.0, sc = 0.0, sd = 0.0;

#pragma omp simd reduction(+ : sa, sb, sc, sd)
    for (ptrdiff_t i = j + 4; i < n; i++) {
      sa += a[i] * x[i];
      sb += b[i] * x[i];
      sc += c[i] * x[i];
      sd += d[i] * x[i];
    }
    x[j + 3] -= sd;
    x[j + 2] -= sc + c[j + 3] * x[j + 3];
    x[j + 1] -= sb + b[j + 3] * x[j + 3] + b[j + 2] * x[j + 2];
    x[j] -= sa + a[j + 3] * x[j + 3] + a[j + 2] * x[j + 2] + a[j + 1] * x[j + 1];
  }
}

#if !defined(SINGLE_ENTRIES)
void SubtractProduct(ptrdiff_t m, ptrdiff_t n, ptrdiff_t k, const PetscScalar *A, char op, const PetscScalar *B,
                     ptrdiff_t ldb, PetscScalar *C)
{
  Multiply(PETSC_TRUE, m, n, k, (Block){(Entry *)A, m}, op, (Block){(Entry *)B, ldb}, (Block){C, m});
}
#endif
