/* Y = B^-1 F where B holds the interiors of many small subdomains (Chow 4.7). A column of Y then has entries in a few
   subdomains only, and one dense solve gives all that lie in one. */
#include "methods/ablu/small_blocks.h"
#include "dense/block.h"
#include "graph/components.h"
#include "sparse/largest.h"
#include "sparse/permutation.h"
#include <petscblaslapack.h>

enum {
  LARGEST_BLOCK = 128 /* the rows of Y are dense over the boundary of their block, and grow with it */
};

typedef struct {
  Csr        B; /* with local columns */
  const Csr *F;
  /* Block b is the rows order[start[b]] to order[start[b + 1] - 1]. */
  PetscInt     count, *start, *order, *position;
  PetscInt    *slot, *reached; /* by column of F: its place among those that the block has reached, or -1 */
  PetscScalar *block, *X;
  Csr          rows; /* of Y, in that order */
} Blocks;

/* The columns in which these rows of F have entries, ascending. */
static PetscErrorCode ListColumns(Blocks *b, PetscInt first, PetscInt end, PetscInt *width)
{
  PetscFunctionBegin;
  *width = 0;
  for (PetscInt k = first; k < end; k++) {
    const SparseVector row = CsrRow(b->F, Permuted(b->order, k));

    for (PetscInt p = 0; p < row.count; p++) {
      if (b->slot[row.index[p]] < 0) b->reached[(*width)++] = row.index[p];
      b->slot[row.index[p]] = 0;
    }
  }
  PetscCall(SortIndices(*width, b->reached));
  for (PetscInt c = 0; c < *width; c++) b->slot[b->reached[c]] = c;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBlock(Blocks *b, PetscInt first, PetscInt end, PetscBool *solved)
{
  const ptrdiff_t m     = end - first;
  PetscInt        width = 0;
  PetscBLASInt    exchanges[LARGEST_BLOCK], info;

  PetscFunctionBegin;
  PetscCall(ListColumns(b, first, end, &width));
  PetscCall(ArrayResize(m * width + 1, &b->X));
  PetscCall(PetscArrayzero(b->X, m * width));
  PetscCall(PetscArrayzero(b->block, m * m));
  for (ptrdiff_t r = 0; r < m; r++) {
    const SparseVector left  = CsrRow(&b->B, Permuted(b->order, first + (PetscInt)r)),
                       right = CsrRow(b->F, Permuted(b->order, first + (PetscInt)r));

    for (PetscInt p = 0; p < left.count; p++) {
      const PetscInt c = b->position[left.index[p]] - first;

      if (c < 0 || c >= m) *solved = PETSC_FALSE;
      else b->block[c * m + r] = left.value[p];
    }
    for (PetscInt p = 0; p < right.count; p++) b->X[b->slot[right.index[p]] * m + r] = right.value[p];
  }
  const PetscReal    least = PETSC_SQRT_MACHINE_EPSILON * DenseLargest((size_t)(m * m), b->block);
  const PetscBLASInt size = (PetscBLASInt)m, columns = (PetscBLASInt)width;
  PetscCall(DenseFactor(end - first, b->block, exchanges));
  for (ptrdiff_t r = 0; r < m; r++)
    if (!(PetscAbsScalar(b->block[r * m + r]) > least)) *solved = PETSC_FALSE;
  if (*solved)
    PetscCallBLAS("LAPACKgetrs", LAPACKgetrs_("N", &size, &columns, b->block, &size, exchanges, b->X, &size, &info));
  PetscCall(CsrReserve(&b->rows, m * width));
  for (ptrdiff_t r = 0; r < m; r++) {
    for (PetscInt c = 0; c < width; c++) CsrAppend(&b->rows, b->reached[c], b->X[c * m + r]);
    CsrEndRow(&b->rows, first + (PetscInt)r);
  }
  for (PetscInt c = 0; c < width; c++) b->slot[b->reached[c]] = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveWithSmallBlocks(const Split *split, Csr *Y, PetscBool *solved)
{
  const PetscInt n = split->first->n, N = split->second->N;
  Blocks         b = {.F = &split->F};

  PetscFunctionBegin;
  PetscCall(CsrColumnRange(&split->B, split->first->rstart, n, &b.B));
  PetscCall(StrongComponents(&b.B, &b.count, &b.start, &b.order));
  PetscCall(PermutationCreateInverse(n, b.order, &b.position));
  PetscCall(PetscMalloc3(N, &b.slot, N + 1, &b.reached, LARGEST_BLOCK * LARGEST_BLOCK, &b.block));
  PetscCall(CsrCreate(n, N, split->F.count, &b.rows));
  for (PetscInt j = 0; j < N; j++) b.slot[j] = -1;
  *solved = Truth(b.B.count == split->B.count);
  for (PetscInt k = 0; k < b.count && *solved; k++) {
    *solved = Truth(b.start[k + 1] - b.start[k] <= LARGEST_BLOCK);
    if (*solved) PetscCall(SolveBlock(&b, b.start[k], b.start[k + 1], solved));
  }
  PetscBool failed = Truth(!*solved);
  PetscCall(ReduceAny(split->first->comm, &failed));
  *solved = Truth(!failed);
  if (*solved) PetscCall(CsrCreate(n, N, b.rows.count, Y));
  for (PetscInt i = 0; i < n && *solved; i++) {
    const SparseVector row = CsrRow(&b.rows, b.position[i]);

    for (PetscInt p = 0; p < row.count; p++) CsrAppend(Y, row.index[p], row.value[p]);
    CsrEndRow(Y, i);
  }
  PetscCall(PetscFree3(b.slot, b.reached, b.block));
  PetscCall(PetscFree(b.start));
  PetscCall(PetscFree(b.order));
  PetscCall(PetscFree(b.position));
  PetscCall(PetscFree(b.X));
  PetscCall(CsrDestroy(&b.rows));
  PetscCall(CsrDestroy(&b.B));
  PetscFunctionReturn(PETSC_SUCCESS);
}
