#include "support/matrices.h"

/* A bijection in which every bit of the argument affects every bit of the result. */
static uint64_t Mix(uint64_t z)
{
  for (int round = 0; round < 3; round++) z = (z ^ (z >> 29)) * UINT64_C(0x9e3779b97f4a7c15) + 1;
  return z ^ (z >> 32);
}

PetscReal RandomReal(uint64_t seed, uint64_t index)
{
  return (PetscReal)ldexp((double)(Mix(Mix(seed) + index) >> 11), -53);
}

PetscScalar RandomScalar(uint64_t seed, uint64_t index)
{
#if defined(PETSC_USE_COMPLEX)
  return PetscCMPLX(2.0 * RandomReal(seed, index) - 1.0, 2.0 * RandomReal(~seed, index) - 1.0);
#else
  return 2.0 * RandomReal(seed, index) - 1.0;
#endif
}

PetscErrorCode RandomPermutationCreate(PetscInt n, uint64_t seed, PetscInt **order)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n, order));
  for (PetscInt k = 0; k < n; k++) {
    const PetscInt other = (PetscInt)(RandomReal(seed, k) * (PetscReal)(k + 1));

    (*order)[k]     = (*order)[other];
    (*order)[other] = k;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RandomVectorCreate(Mat A, uint64_t seed, Vec *x)
{
  PetscInt     first, end;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, x, NULL));
  PetscCall(VecGetOwnershipRange(*x, &first, &end));
  PetscCall(VecGetArrayWrite(*x, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = RandomScalar(seed, i);
  PetscCall(VecRestoreArrayWrite(*x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscBool symmetric;
  PetscInt  n, per_row;
  uint64_t  seed;
  PetscInt *shuffle; /* of the rows, or NULL */
} RandomMatrix;

/* The k-th neighbor of i is a random index; or, to be symmetric, the mirror image of i about a point that depends on k
   alone. */
static void RandomRow(PetscInt position, const void *context, Row *row)
{
  const RandomMatrix *matrix = context;
  const PetscInt      n = matrix->n, i = matrix->shuffle ? matrix->shuffle[position] : position;
  PetscReal           sum = 0.0;

  for (PetscInt k = 0; k < matrix->per_row; k++) {
    const uint64_t stream   = Mix(matrix->seed) + 2 * (uint64_t)k;
    const PetscInt draw     = (PetscInt)(RandomReal(stream, matrix->symmetric ? 0 : i) * (PetscReal)n),
                   j        = (draw + n - i) % n;
    const PetscScalar value = RandomScalar(stream + 1, matrix->symmetric ? PetscMin(i, j) : i);

    if (j == i) continue;
    RowAdd(row, j, value);
    sum += PetscAbsScalar(value);
  }
  const PetscScalar phase = matrix->symmetric ? 1.0 : RandomScalar(matrix->seed, i);

  RowAdd(row, i, (1.25 * sum + 0.5) * phase / PetscAbsScalar(phase));
}

PetscErrorCode RandomMatrixCreate(MPI_Comm comm, RandomKind kind, PetscInt n, PetscInt per_row, uint64_t seed, Mat *A)
{
  RandomMatrix matrix = {.symmetric = Truth(kind == RANDOM_SYMMETRIC), .n = n, .per_row = per_row, .seed = seed};

  PetscFunctionBegin;
  if (kind == RANDOM_SHUFFLED) PetscCall(RandomPermutationCreate(n, ~seed, &matrix.shuffle));
  PetscCall(MatrixFromRows(comm, PETSC_DECIDE, n, RandomRow, &matrix, A));
  PetscCall(PetscFree(matrix.shuffle));
  PetscFunctionReturn(PETSC_SUCCESS);
}
