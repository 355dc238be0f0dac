/* Products, norms and LU of small dense blocks. */
#include "dense/block.h"
#include <petscblaslapack.h>

/* For m up to SMALL_BLOCK: a column of C stays in registers. */
static ALWAYS_INLINE void ShortProduct(PetscBool subtract, ptrdiff_t m, ptrdiff_t k, ptrdiff_t n,
                                       const PetscScalar *restrict A, const PetscScalar *restrict B,
                                       PetscScalar *restrict C)
{
#pragma GCC unroll 1
  for (ptrdiff_t j = 0; j < n; j++, B += k, C += m) {
    PetscScalar sum[SMALL_BLOCK];

    for (ptrdiff_t i = 0; i < m; i++) sum[i] = A[i] * B[0];
    for (ptrdiff_t l = 1; l < k; l++)
      for (ptrdiff_t i = 0; i < m; i++) sum[i] += A[l * m + i] * B[l];
    if (subtract)
      for (ptrdiff_t i = 0; i < m; i++) C[i] -= sum[i];
    else
      for (ptrdiff_t i = 0; i < m; i++) C[i] = sum[i];
  }
}

static ALWAYS_INLINE void Product(PetscBool subtract, ptrdiff_t m, ptrdiff_t k, ptrdiff_t n, const PetscScalar *A,
                                  const PetscScalar *B, PetscScalar *C)
{
  if (m > SMALL_BLOCK) {
    const PetscBLASInt rows = (PetscBLASInt)m, inner = (PetscBLASInt)k, columns = (PetscBLASInt)n;
    const PetscScalar  alpha = subtract ? -1.0 : 1.0, beta = subtract ? 1.0 : 0.0;

    BLASgemm_("N", "N", &rows, &columns, &inner, &alpha, A, &rows, B, &inner, &beta, C, &rows);
  } else if (k == m) ShortProduct(subtract, m, m, n, A, B, C);
  else ShortProduct(subtract, m, k, n, A, B, C);
}

TARGET_FMA static void ProductFma(PetscBool subtract, PetscInt m, PetscInt k, PetscInt n, const PetscScalar *A,
                                  const PetscScalar *B, PetscScalar *C)
{
  WITH_BLOCK_SIZE(rows, m, Product(subtract, rows, k, n, A, B, C))
}

static __attribute__((noinline)) void ProductPortable(PetscBool subtract, PetscInt m, PetscInt k, PetscInt n,
                                                      const PetscScalar *A, const PetscScalar *B, PetscScalar *C)
{
  WITH_BLOCK_SIZE(rows, m, Product(subtract, rows, k, n, A, B, C))
}

void DenseProduct(PetscBool subtract, PetscInt m, PetscInt k, PetscInt n, const PetscScalar *A, const PetscScalar *B,
                  PetscScalar *C)
{
  if (HasFma()) ProductFma(subtract, m, k, n, A, B, C);
  else ProductPortable(subtract, m, k, n, A, B, C);
}

typedef enum {
  SUM_OF_SQUARES,
  SUM,
  LARGEST
} Reduction;

static ALWAYS_INLINE PetscReal Combine(Reduction reduction, PetscReal x, PetscReal y)
{
  return reduction == LARGEST ? PetscMax(x, y) : x + y;
}

static ALWAYS_INLINE PetscReal Term(Reduction reduction, PetscScalar z)
{
  return reduction == SUM_OF_SQUARES ? PetscRealPart(z * PetscConj(z)) : PetscAbsScalar(z);
}

/* In four chains, which the compiler may not introduce by itself. */
static ALWAYS_INLINE PetscReal ReduceEntries(Reduction reduction, size_t count, const PetscScalar *A, PetscReal scale)
{
  PetscReal part[4] = {0.0};
  size_t    p       = 0;

  for (; p + 4 <= count; p += 4)
    for (int c = 0; c < 4; c++) part[c] = Combine(reduction, part[c], Term(reduction, scale * A[p + c]));
  for (; p < count; p++) part[0] = Combine(reduction, part[0], Term(reduction, scale * A[p]));
  return Combine(reduction, Combine(reduction, part[0], part[1]), Combine(reduction, part[2], part[3]));
}

PetscReal DenseSquaredNorm(size_t count, const PetscScalar *A, PetscReal scale)
{
  return ReduceEntries(SUM_OF_SQUARES, count, A, scale);
}

PetscReal DenseSumOfMagnitudes(size_t count, const PetscScalar *A)
{
  return ReduceEntries(SUM, count, A, 1.0);
}

PetscReal DenseLargest(size_t count, const PetscScalar *A)
{
  return ReduceEntries(LARGEST, count, A, 1.0);
}

void DenseFromRows(const Csr *rows, PetscScalar *A)
{
  for (size_t p = 0; p < (size_t)rows->m * (size_t)rows->n; p++) A[p] = 0.0;
  for (PetscInt i = 0; i < rows->m; i++)
    for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++)
      A[(size_t)rows->col[p] * (size_t)rows->m + (size_t)i] = rows->val[p];
}

PetscErrorCode DenseFactor(PetscInt n, PetscScalar *A, PetscBLASInt *exchanges)
{
  PetscBLASInt size, info;

  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(n, &size));
  PetscCallBLAS("LAPACKgetrf", LAPACKgetrf_(&size, &size, A, &size, exchanges, &info));
  PetscCheck(info >= 0, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK's getrf refused argument %d", (int)-info);
  PetscFunctionReturn(PETSC_SUCCESS);
}
