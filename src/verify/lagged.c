/* Fresh direct factors solve all rows at once, whatever norm the Krylov method tests. Old ones leave the rows that this
   norm neglects, such as those beside a penalty; and on the left they distort it as far as the rows have changed. */
#include "verify/lagged.h"
#include "parallel/dist_csr.h"

/* A row may grow or shrink by this factor, which bounds that distortion. */
static const PetscReal most_change = 30.0;
/* The scaled residual may be this many tolerances. Less would reject rows that merely differ in their units. */
static const PetscReal scaled_slack = 300.0;

enum {
  SHORT_ROW = 12 /* as nearly all of a network's are */
};

/* A short row is read with the entries after it masked, since the end of its loop could not be predicted. */
VECTORIZED static void FindSizes(const Csr *A, PetscScalar *size)
{
  for (PetscInt i = 0; i < A->m; i++) {
    const PetscScalar *value   = A->val + A->start[i];
    const PetscInt     length  = CsrRowLength(A, i);
    PetscReal          largest = 0.0;

    if (length > SHORT_ROW || A->start[i] > A->count - SHORT_ROW) largest = CsrRowMax(A, i);
    else {
#pragma omp simd reduction(max : largest)
      for (int k = 0; k < SHORT_ROW; k++) {
        const PetscReal entry = PetscAbsScalar(value[k]), masked = k < length ? entry : 0.0;

        largest = PetscMax(largest, masked);
      }
    }
    size[i] = largest;
  }
}

/* As MatGetRowMaxAbs(), whose branches make it cost three products. */
static PetscErrorCode SizesOfSeqAIJ(Mat A, Vec sizes)
{
  DistCsr      own;
  PetscScalar *size;

  PetscFunctionBegin;
  PetscCall(DistCsrCreate(A, &own));
  PetscCall(VecGetArrayWrite(sizes, &size));
  FindSizes(&own.rows, size);
  PetscCall(VecRestoreArrayWrite(sizes, &size));
  PetscCall(DistCsrDestroy(&own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowSizesCreate(Mat A, Vec *sizes)
{
  PetscBool able, plain;

  PetscFunctionBegin;
  *sizes = NULL;
  PetscCall(MatHasOperation(A, MATOP_GET_ROW_MAX_ABS, &able));
  if (able) PetscCall(MatCreateVecs(A, NULL, sizes));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSEQAIJ, &plain));
  if (able) PetscCall(plain ? SizesOfSeqAIJ(A, *sizes) : MatGetRowMaxAbs(A, *sizes, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsHaveKeptTheirSize(Vec sizes, Mat A, PetscBool *kept)
{
  const PetscScalar *before, *now;
  PetscInt           n;
  Vec                new_sizes;

  PetscFunctionBegin;
  PetscCall(RowSizesCreate(A, &new_sizes));
  *kept = Truth(sizes && new_sizes);
  if (*kept) {
    PetscCall(VecGetLocalSize(sizes, &n));
    PetscCall(VecGetArrayRead(sizes, &before));
    PetscCall(VecGetArrayRead(new_sizes, &now));
    for (PetscInt i = 0; i < n && *kept; i++)
      *kept = Truth(PetscAbsScalar(now[i]) <= most_change * PetscAbsScalar(before[i]) &&
                    PetscAbsScalar(before[i]) <= most_change * PetscAbsScalar(now[i]));
    PetscCall(VecRestoreArrayRead(new_sizes, &now));
    PetscCall(VecRestoreArrayRead(sizes, &before));
    PetscCall(ReduceAll(PetscObjectComm((PetscObject)A), kept));
  }
  PetscCall(VecDestroy(&new_sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LaggedAnswerStands(Vec sizes, Vec b, Vec r, PetscReal tolerance, PetscBool *stands)
{
  const PetscScalar *size, *rhs, *residual;
  PetscReal          squares[2] = {0.0, 0.0};
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(sizes, &n));
  PetscCall(VecGetArrayRead(sizes, &size));
  PetscCall(VecGetArrayRead(b, &rhs));
  PetscCall(VecGetArrayRead(r, &residual));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal weight = size[i] == 0.0 ? 0.0 : 1.0 / PetscAbsScalar(size[i]);

    squares[0] += PetscSqr(weight * PetscAbsScalar(residual[i]));
    squares[1] += PetscSqr(weight * PetscAbsScalar(rhs[i]));
  }
  PetscCall(VecRestoreArrayRead(r, &residual));
  PetscCall(VecRestoreArrayRead(b, &rhs));
  PetscCall(VecRestoreArrayRead(sizes, &size));
  PetscCall(Reduce(PetscObjectComm((PetscObject)b), 2, MPIU_REAL, MPIU_SUM, squares));
  *stands = Truth(squares[0] <= PetscSqr(scaled_slack * tolerance) * squares[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
