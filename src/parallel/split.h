/* A = [B F; E C], in which no row changes its rank. */
#pragma once

#include "parallel/dist_csr.h"
#include "sparse/complement.h"

/* The blocks hold this rank's rows, with the global columns of their own block column, and no zeros. */
typedef struct {
  PetscLayout first, second;
  PetscInt   *order; /* this rank's rows of A: those of the first block, then those of the second, each ascending */
  Csr         B, F, E, C;
} Split;

/* All that take a layout or a split are collective. `in_second` tells for each local row whether it goes to the second
   block. */
PetscErrorCode SplitCreate(PetscLayout layout, const Halo *halo, const PetscBool *in_second, Split *split);
PetscErrorCode SplitDestroy(Split *split);
/* Parts by block column `count` rows, or with NULL the first so many, of any matrix whose columns are those of A. */
PetscErrorCode SplitPartRows(const Split *split, const Halo *halo, PetscInt count, const PetscInt *rows, Csr *left,
                             Csr *right);
/* S = C - E Y, for Y shaped like F. */
PetscErrorCode SplitSchurComplement(const Split *split, const Csr *Y, Dropping dropping, DistCsr *S);

/* For a product X Y: the rows of Y that the halo of X calls for, then those of C unless it is NULL, in halo.local. */
typedef struct {
  Csr  stack;
  Halo halo;
} RightFactor;

PetscErrorCode RightFactorCreate(const Halo *left, const DistCsr *Y, const Csr *C, PetscLayout columns,
                                 RightFactor *right);
/* Gives the product global columns, and frees the rest. */
PetscErrorCode RightFactorEnd(RightFactor *right, PetscLayout columns, Csr *product);

/* A copy of the parts, one below another. */
PetscErrorCode BlockStack(PetscInt count, const Csr *const parts[], Csr *stack);
/* Moves the column that is k-th on its rank to place position[k] there. */
PetscErrorCode BlockPermuteColumns(PetscLayout columns, const PetscInt *position, Csr *A);
/* Keeps the `limit` largest entries of each row; -1 keeps all. */
PetscErrorCode BlockLimitRows(PetscInt limit, Csr *A);
/* For each local unknown, whether its row or its column is dense. */
PetscErrorCode BlockFindDenseRows(const DistCsr *A, const Halo *halo, PetscBool *dense_row);
