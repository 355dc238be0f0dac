/* Independent sets of nodes. A node is a few coupled unknowns whose rows share a pattern. The first block B of a level
   is then block diagonal, and its factors B = (I + L) D (I + U) make it diagonal: (I + L)^-1 B (I + U)^-1 = D. */
#include "methods/ilum/nodes.h"
#include "dense/partition.h"
#include "sparse/permutation.h"

/* Gaussian elimination on the diagonal block of one node, which passes over the unknowns that are held back. */
static void HoldBackInNode(const Csr *A, PetscInt size, const PetscInt *rows, const PetscReal *least,
                           PetscScalar *block, PetscBool *held_back)
{
  for (PetscInt i = 0; i < size; i++)
    for (PetscInt j = 0; j < size; j++) block[i * size + j] = CsrEntry(A, rows[i], rows[j]);
  for (PetscInt k = 0; k < size; k++) {
    if (!(PetscAbsScalar(block[k * size + k]) > least[rows[k]])) held_back[rows[k]] = PETSC_TRUE;
    for (PetscInt i = k + 1; !held_back[rows[k]] && i < size; i++)
      for (PetscInt j = k + 1; j < size; j++)
        block[i * size + j] -= block[i * size + k] / block[k * size + k] * block[k * size + j];
  }
}

PetscErrorCode NodesHoldBack(const Csr *A, const PetscInt *node, const PetscReal *least, PetscBool *held_back)
{
  Partition    nodes = {0};
  PetscScalar *block;
  PetscInt    *rows;

  PetscFunctionBegin;
  PetscCall(PartitionFromLabels(A->m, node, &nodes));
  PetscCall(PetscMalloc2(nodes.largest * nodes.largest, &block, nodes.largest, &rows));
  for (PetscInt b = 0; b < nodes.count; b++) {
    const PetscInt size = BlockSize(&nodes, b);

    for (PetscInt k = 0; k < size; k++) rows[k] = Permuted(nodes.order, nodes.offset[b] + k);
    if (size > 1) HoldBackInNode(A, size, rows, least, block, held_back);
  }
  PetscCall(PetscFree2(block, rows));
  PetscCall(PartitionDestroy(&nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subtracts alpha times the entries of X from `from` to `end` from its open row k, by a merge beyond that row. Where
   the two have the same columns, as the rows of a node do until dropping parts them, it is a dense loop. */
static PetscErrorCode SubtractFromOpenRow(Csr *X, PetscInt k, PetscScalar alpha, PetscInt from, PetscInt end)
{
  const PetscInt first = X->start[k], last = X->count;

  PetscFunctionBegin;
  if (end - from == last - first && !memcmp(X->col + from, X->col + first, (size_t)(end - from) * sizeof(PetscInt))) {
    for (PetscInt p = 0; p < end - from; p++) X->val[first + p] -= alpha * X->val[from + p];
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CsrReserve(X, (PetscInt64)(last - first) + (end - from)));
  for (PetscInt p = first, q = from; p < last || q < end;) {
    const PetscInt    j   = PetscMin(p < last ? X->col[p] : PETSC_INT_MAX, q < end ? X->col[q] : PETSC_INT_MAX);
    const PetscScalar own = p < last && X->col[p] == j ? X->val[p++] : 0.0;

    CsrAppend(X, j, q < end && X->col[q] == j ? own - alpha * X->val[q++] : own);
  }
  PetscCall(PetscArraymove(X->col + first, X->col + last, X->count - last));
  PetscCall(PetscArraymove(X->val + first, X->val + last, X->count - last));
  X->count -= last - first;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenRow(const Csr *A, PetscInt k, PetscInt first, Csr *X)
{
  PetscFunctionBegin;
  PetscCall(CsrReserve(X, CsrRowLength(A, k)));
  for (PetscInt p = A->start[k]; p < A->start[k + 1]; p++) CsrAppend(X, A->col[p] - first, A->val[p]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NodesFactor(const Csr *B, PetscInt first, const PivotGuard *guard, Csr lower[2], PetscScalar *pivots,
                           Diagnosis *diagnosis)
{
  const PetscInt n = B->m;
  Csr            U;

  PetscFunctionBegin;
  PetscCall(CsrCreate(n, n, 0, &lower[0]));
  PetscCall(CsrCreate(n, n, B->count, &U));
  for (PetscInt k = 0; k < n; k++) {
    PetscInt p = U.start[k];

    PetscCall(OpenRow(B, k, first, &U));
    for (; p < U.count && U.col[p] < k; p++) {
      const PetscInt j = U.col[p];

      PetscCall(CsrReserve(&lower[0], 1));
      CsrAppend(&lower[0], j, U.val[p] / pivots[j]);
      PetscCall(SubtractFromOpenRow(&U, k, U.val[p], U.start[j], U.start[j + 1]));
    }
    pivots[k] = U.val[p];
    if (p > U.start[k] && !GuardPivot(guard, CsrRowSize(B, k), k, &pivots[k], diagnosis)) pivots[k] = 1.0;
    const PetscInt end = U.count;
    for (U.count = U.start[k], p++; p < end; p++) CsrAppend(&U, U.col[p], U.val[p] / pivots[k]);
    CsrEndRow(&lower[0], k);
    CsrEndRow(&U, k);
  }
  PetscCall(CsrTranspose(&U, &lower[1]));
  PetscCall(CsrDestroy(&U));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NodesSubstitute(const Csr *L, Csr *X)
{
  Csr given = CsrTake(X);

  PetscFunctionBegin;
  PetscCall(CsrCreate(given.m, given.n, given.count, X));
  for (PetscInt k = 0; k < given.m; k++) {
    PetscCall(OpenRow(&given, k, 0, X));
    for (PetscInt p = L->start[k]; p < L->start[k + 1]; p++)
      PetscCall(SubtractFromOpenRow(X, k, L->val[p], X->start[L->col[p]], X->start[L->col[p] + 1]));
    CsrEndRow(X, k);
  }
  PetscCall(CsrDestroy(&given));
  PetscFunctionReturn(PETSC_SUCCESS);
}
