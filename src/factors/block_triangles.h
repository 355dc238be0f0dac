/* Block factors. */
#pragma once

#include "factors/packed.h"
#include "dense/partition.h"

/* Block row i is the blocks in block columns col[start[i]] to col[start[i + 1] - 1], ascending. Each is stored by
   columns, and they follow one another from values[at[i]]. */
typedef struct {
  PetscInt     *start, *col;
  size_t       *at;
  PetscScalar  *values;
  SingleScalar *single; /* in place of `values` */
  size_t        block_capacity, value_capacity;
} BlockRows;

/* `values` is only a first guess. */
PetscErrorCode BlockRowsCreate(PetscInt rows, size_t values, BlockRows *A);
/* Makes room for block row i, which follows those before it, and enters where it ends. */
PetscErrorCode BlockRowsAppend(BlockRows *A, PetscInt i, PetscInt blocks, size_t values);
PetscErrorCode BlockRowsDestroy(BlockRows *A);

/* Takes over the partition, L and U. The first block in each row of U is the inverse of D's. */
PetscErrorCode BlockLuCreate(Partition *partition, BlockRows *L, BlockRows *U, RobustPCPrecision precision,
                             Factors **factors);
