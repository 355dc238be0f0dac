/* Inverting a dense pivot block: exactly, or with its small singular values raised (Chow 5.4). */
#include "methods/block/pivot_inverse.h"
#include "dense/block.h"

enum {
  WORK_COLUMNS = 32 /* LAPACK's workspace, in columns of the block */
};

PetscErrorCode PivotInverterDestroy(PivotInverter *inverter)
{
  return PetscFree3(inverter->work, inverter->real_work, inverter->exchanges);
}

static PetscErrorCode Reserve(PivotInverter *inverter, PetscInt m)
{
  const size_t rows = (size_t)m;

  PetscFunctionBegin;
  if (m <= inverter->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PivotInverterDestroy(inverter));
  PetscCall(PetscMalloc3(rows * (WORK_COLUMNS + (UsesSvd(inverter->svd) ? 2 * rows : 0)), &inverter->work, 6 * rows,
                         &inverter->real_work, rows, &inverter->exchanges));
  inverter->capacity = m;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The signs of the pivots tell whether a block is positive definite only if no rows are exchanged. */
static PetscBool MayExchange(const PivotInverter *inverter)
{
  return Truth(inverter->guard.shift_type != MAT_SHIFT_POSITIVE_DEFINITE);
}

static ALWAYS_INLINE void Swap(PetscScalar *x, PetscScalar *y)
{
  const PetscScalar old = *x;

  *x = *y;
  *y = old;
}

/* Gauss-Jordan elimination by columns, which are contiguous, with partial pivoting along each row. */
static ALWAYS_INLINE void InvertByGaussJordan(PivotInverter *inverter, PetscInt first, ptrdiff_t m, PetscReal size,
                                              PetscScalar *A)
{
  for (ptrdiff_t k = 0; k < m; k++) {
    PetscScalar *column = A + k * m;
    ptrdiff_t    best   = k;

    for (ptrdiff_t j = k + 1; j < m && MayExchange(inverter); j++)
      if (PetscAbsScalar(A[j * m + k]) > PetscAbsScalar(A[best * m + k])) best = j;
    inverter->exchanges[k] = (PetscBLASInt)best;
    for (ptrdiff_t i = 0; i < m && best != k; i++) Swap(&column[i], &A[best * m + i]);
    if (!GuardPivot(&inverter->guard, size, first + (PetscInt)k, &column[k], inverter->diagnosis)) return;
    const PetscScalar inverse = 1.0 / column[k];

    column[k] = 1.0;
    for (ptrdiff_t i = 0; i < m; i++) column[i] *= inverse;
    for (ptrdiff_t j = 0; j < m; j++) {
      const PetscScalar factor = A[j * m + k];

      if (j == k) continue;
      A[j * m + k] = 0.0;
      for (ptrdiff_t i = 0; i < m; i++) A[j * m + i] -= factor * column[i];
    }
  }
  for (ptrdiff_t k = m - 1; k >= 0; k--)
    for (ptrdiff_t j = 0; j < m && inverter->exchanges[k] != k; j++)
      Swap(&A[j * m + k], &A[j * m + inverter->exchanges[k]]);
}

static PetscErrorCode InvertByLapack(PivotInverter *inverter, PetscInt first, PetscBLASInt m, PetscReal size,
                                     PetscScalar *A)
{
  PetscBLASInt length = WORK_COLUMNS * m, info;

  PetscFunctionBegin;
  PetscCall(DenseFactor(m, A, inverter->exchanges));
  for (ptrdiff_t k = 0; k < m; k++)
    if (!GuardPivot(&inverter->guard, size, first + (PetscInt)k, &A[k * m + k], inverter->diagnosis))
      PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallBLAS("LAPACKgetri", LAPACKgetri_(&m, A, &m, inverter->exchanges, inverter->work, &length, &info));
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK's getri failed with code %d", (int)info);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With A = U S V^H, the inverse is V S^-1 U^H, for S with its small entries raised. */
static PetscErrorCode InvertBySvd(PivotInverter *inverter, PetscInt first, PetscBLASInt m, PetscReal size,
                                  PetscScalar *A)
{
  PetscScalar *U = inverter->work, *Vh = U + (size_t)m * m, *work = Vh + (size_t)m * m, one = 1.0, zero = 0.0;
  PetscReal   *sigma  = inverter->real_work;
  PetscBLASInt length = WORK_COLUMNS * m, info = 1;

  PetscFunctionBegin;
  /* LAPACK may never return from a NaN, and probes the arithmetic with operations that trap. */
  if (isfinite(DenseSquaredNorm((size_t)m * m, A, 1.0 / size))) {
    PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
#if defined(PETSC_USE_COMPLEX)
    PetscCallBLAS("LAPACKgesvd",
                  LAPACKgesvd_("A", "A", &m, &m, A, &m, sigma, U, &m, Vh, &m, work, &length, sigma + m, &info));
#else
    PetscCallBLAS("LAPACKgesvd", LAPACKgesvd_("A", "A", &m, &m, A, &m, sigma, U, &m, Vh, &m, work, &length, &info));
#endif
    PetscCall(PetscFPTrapPop());
  }
  if (info) {
    DiagnosisFail(inverter->diagnosis, FAILURE_UNSTABLE, first);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (ptrdiff_t k = 0; k < m; k++) {
    PetscScalar raised = PetscMax(sigma[k], inverter->svd.threshold * sigma[0] + inverter->svd.floor);

    if (!GuardPivot(&inverter->guard, size, first + (PetscInt)k, &raised, inverter->diagnosis))
      PetscFunctionReturn(PETSC_SUCCESS);
    for (ptrdiff_t i = 0; i < m; i++) U[k * m + i] /= raised;
  }
  PetscCallBLAS("BLASgemm", BLASgemm_("C", "C", &m, &m, &m, &one, Vh, &m, U, &m, &zero, A, &m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PivotInvert(PivotInverter *inverter, PetscInt first, PetscInt m, PetscReal size, PetscScalar *block)
{
  Diagnosis *diagnosis = inverter->diagnosis;

  PetscFunctionBegin;
  PetscCall(Reserve(inverter, m));
  if (UsesSvd(inverter->svd)) PetscCall(InvertBySvd(inverter, first, (PetscBLASInt)m, size, block));
  else if (m > SMALL_BLOCK && MayExchange(inverter))
    PetscCall(InvertByLapack(inverter, first, (PetscBLASInt)m, size, block));
  else WITH_BLOCK_SIZE(rows, m, InvertByGaussJordan(inverter, first, rows, size, block))
  if (diagnosis->failure || DenseLargest((size_t)m * m, block) <= diagnosis->inverse_pivot)
    PetscFunctionReturn(PETSC_SUCCESS);
  /* Column j of the inverse belongs to row j of the block. */
  for (PetscInt j = 0; j < m; j++)
    DiagnosisTakePivot(diagnosis, DenseLargest((size_t)m, block + (size_t)j * m), first + j);
  PetscFunctionReturn(PETSC_SUCCESS);
}
