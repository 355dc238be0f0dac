#include "support/nodes.h"

typedef struct {
  PetscInt dim, side, unknowns;
} Nodes;

/* Entry (r, c) of a symmetric matrix with entries in [-1, 1). */
static PetscReal Symmetric(uint64_t seed, PetscInt r, PetscInt c)
{
  return 2.0 * RandomReal(seed, 1024 * (uint64_t)PetscMin(r, c) + (uint64_t)PetscMax(r, c)) - 1.0;
}

static void NodeRow(PetscInt i, const void *context, Row *row)
{
  const Nodes   *nodes = context;
  const PetscInt m = nodes->unknowns, node = i / m, r = i % m;

  for (PetscInt d = 0, stride = 1; d < nodes->dim; d++, stride *= nodes->side) {
    for (PetscInt way = -1; way <= 1; way += 2) {
      const PetscInt along = node / stride % nodes->side + way, face = 3 * (node + (way > 0) * stride) + d;

      for (PetscInt c = 0; c < m; c++) {
        /* K differs from face to face, and is diagonally dominant. */
        const PetscReal diffusion =
          r == c ? 1.0 : (0.7 * Symmetric(1, r, c) + 0.3 * Symmetric(10 + (uint64_t)face, r, c)) / (PetscReal)m;
        const PetscReal flux = Symmetric(2 + (uint64_t)d, r, c) / (PetscReal)m;

        RowAdd(row, node * m + c, diffusion);
        if (along >= 0 && along < nodes->side)
          RowAdd(row, (node + way * stride) * m + c, (PetscReal)way * flux - diffusion);
      }
    }
  }
}

PetscErrorCode NodeMatrixCreate(MPI_Comm comm, PetscInt dim, PetscInt side, PetscInt unknowns, Mat *A)
{
  const Nodes nodes = {dim, side, unknowns};
  PetscInt    count = PetscPowInt(side, dim), local = PETSC_DECIDE;

  PetscFunctionBeginUser;
  PetscCall(PetscSplitOwnership(comm, &local, &count));
  PetscCall(MatrixFromRows(comm, local * unknowns, count * unknowns, NodeRow, &nodes, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatrixCopyWithBlocks(Mat A, MatType type, PetscInt block_size, Mat *copy)
{
  PetscInt first, end, n, length, longest = 0;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatGetSize(A, &n, NULL));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(MatGetRow(A, i, &length, NULL, NULL));
    longest = PetscMax(longest, length);
    PetscCall(MatRestoreRow(A, i, &length, NULL, NULL));
  }
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), copy));
  PetscCall(MatSetSizes(*copy, end - first, end - first, n, n));
  PetscCall(MatSetType(*copy, type));
  PetscCall(MatSetBlockSize(*copy, block_size));
  PetscCall(MatSeqAIJSetPreallocation(*copy, longest, NULL));
  PetscCall(MatMPIAIJSetPreallocation(*copy, longest, NULL, longest, NULL));
  PetscCall(MatSeqBAIJSetPreallocation(*copy, block_size, longest / block_size, NULL));
  PetscCall(MatMPIBAIJSetPreallocation(*copy, block_size, longest / block_size, NULL, longest / block_size, NULL));
  PetscCall(MatSetOption(*copy, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt    *columns;
    const PetscScalar *values;

    PetscCall(MatGetRow(A, i, &length, &columns, &values));
    PetscCall(MatSetValues(*copy, 1, &i, length, columns, values, INSERT_VALUES));
    PetscCall(MatRestoreRow(A, i, &length, &columns, &values));
  }
  PetscCall(MatAssemblyBegin(*copy, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*copy, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}
