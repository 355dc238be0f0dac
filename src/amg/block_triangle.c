/* For A = [K G; B C] with an elliptic K, M = [K G; 0 S], and one V-cycle stands for each of K^-1 and S^-1. If G and B
   are of first order, B K^-1 G is like a mass matrix, so that

     S = C - w diag(B diag(K)^-1 G)

   is as good at every mesh size. For Biot's equations that is the fixed-stress splitting (White, Castelletto and
   Tchelepi). If G is zero, M is the other triangle. */
#include "amg/block_triangle.h"
#include "amg/coupling.h"

/* The diagonal of K holds about half of its inverse on the gradient of a hat function. */
static const PetscReal schur_weight = 2.0;

typedef struct {
  PetscLayout layout;
  PetscInt   *row; /* of A */
  Hierarchy   hierarchy;
} Field;

typedef struct {
  Field       field[2];
  int         last;     /* the field that is solved for last */
  PlainMatrix coupling; /* its rows, in the columns of the other */
} Triangle;

static PetscErrorCode Cycle(void *context, PetscBool transpose, PetscInt count, const PetscScalar *b, PetscScalar *x)
{
  Triangle       *t      = context;
  const size_t    n      = (size_t)t->field[0].layout->n + (size_t)t->field[1].layout->n;
  const AmgLevel *solved = NULL;

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    const Field *field = &t->field[(t->last + k + !transpose) % 2];
    AmgLevel    *top   = field->hierarchy.top;
    const size_t m     = (size_t)field->layout->n;

    PetscCall(AmgLevelMakeRoom(top, count));
    for (size_t c = 0; c < (size_t)count; c++)
      for (size_t i = 0; i < m; i++) top->b[c * m + i] = b[c * n + field->row[i]];
    if (solved) PetscCall(PlainMatrixSubtract(&t->coupling, transpose, count, solved->x, top->b));
    PetscCall(AmgLevelCycle(top, transpose, count, top->b, top->x));
    for (size_t c = 0; c < (size_t)count; c++)
      for (size_t i = 0; i < m; i++) x[c * n + field->row[i]] = top->x[c * m + i];
    solved = top;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TriangleApply(Operator *op, ApplyMode mode, Vec b, Vec x)
{
  return CycleApply(Cycle, op->data, mode, b, x);
}

static PetscErrorCode TriangleApplyMany(Operator *op, ApplyMode mode, Mat B, Mat X)
{
  return CycleApplyMany(Cycle, op->data, mode, B, X);
}

static PetscErrorCode TriangleView(Operator *op, PetscViewer viewer)
{
  const Triangle *t = op->data;

  PetscFunctionBegin;
  PetscCall(HierarchyViewInner(&t->field[0].hierarchy, "the first field", viewer));
  PetscCall(HierarchyViewInner(&t->field[1].hierarchy, "the Schur complement on the second field", viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TriangleDestroy(Operator *op)
{
  Triangle *t = op->data;

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    PetscCall(PetscLayoutDestroy(&t->field[k].layout));
    PetscCall(PetscFree(t->field[k].row));
    PetscCall(HierarchyDestroy(&t->field[k].hierarchy));
  }
  PetscCall(PlainMatrixDestroy(&t->coupling));
  PetscCall(PetscFree(op->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListFields(const DistCsr *A, const Hints *hints, Triangle *t)
{
  PetscBool *second;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(A->rows.m, &second));
  if (hints->two_fields) PetscCall(PetscArraycpy(second, hints->second_field, A->rows.m));
  else PetscCall(FindCoupledFields(A, second));
  for (int k = 0; k < 2; k++) {
    PetscInt count = 0;

    PetscCall(PetscMalloc1(A->rows.m, &t->field[k].row));
    for (PetscInt i = 0; i < A->rows.m; i++)
      if (second[i] == Truth(k)) t->field[k].row[count++] = i;
    PetscCall(PetscLayoutCreateFromSizes(A->layout->comm, count, PETSC_DECIDE, 1, &t->field[k].layout));
  }
  PetscCall(PetscFree(second));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* block[f][g] has the rows of field f and the columns of field g. Those on the diagonal keep their stored zeros, by
   which multigrid knows nodes and elements. */
static PetscErrorCode Split(const DistCsr *A, const Triangle *t, DistCsr block[2][2])
{
  const PetscInt m = A->rows.m;
  PetscInt      *index; /* j of the first field, or -1 - j of the second */
  Halo           halo;

  PetscFunctionBegin;
  PetscCall(HaloCreate(A->layout, &A->rows, &halo));
  PetscCall(PetscMalloc1(halo.local.n + 1, &index));
  for (int f = 0; f < 2; f++)
    for (PetscInt k = 0, j = t->field[f].layout->rstart; k < t->field[f].layout->n; k++, j++)
      index[t->field[f].row[k]] = f ? -1 - j : j;
  PetscCall(ForestBroadcast(halo.sf, MPIU_INT, index, index + m));
  for (int f = 0; f < 2; f++) {
    const Field *field = &t->field[f];
    Csr          part[2];

    for (int g = 0; g < 2; g++)
      PetscCall(
        CsrCreate(field->layout->n, t->field[g].layout->N, f || g ? A->rows.count / 16 : A->rows.count, &part[g]));
    for (PetscInt k = 0; k < field->layout->n; k++) {
      const PetscInt i = field->row[k];

      for (int g = 0; g < 2; g++) PetscCall(CsrReserve(&part[g], CsrRowLength(&A->rows, i)));
      for (PetscInt p = A->rows.start[i]; p < A->rows.start[i + 1]; p++) {
        const PetscInt j = index[halo.local.col[p]];

        if ((j < 0) == f || A->rows.val[p] != 0.0) CsrAppend(&part[j < 0], j < 0 ? -1 - j : j, A->rows.val[p]);
      }
      for (int g = 0; g < 2; g++) CsrEndRow(&part[g], k);
    }
    for (int g = 0; g < 2; g++) PetscCall(DistCsrFromRows(field->layout, &part[g], &block[f][g]));
  }
  PetscCall(PetscFree(index));
  PetscCall(HaloDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormSchurComplement(DistCsr block[2][2], DistCsr *S)
{
  const DistCsr    *K = &block[0][0];
  const Csr        *G = &block[0][1].rows, *B = &block[1][0].rows;
  const PetscLayout second = block[1][1].layout;
  PetscScalar      *terms;
  Csr               scaled = CsrBorrow(G), T, rows;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(G->count, &scaled.val, second->n, &terms));
  for (PetscInt i = 0; i < G->m; i++) {
    const PetscScalar diagonal = CsrEntry(&K->rows, i, K->layout->rstart + i);

    for (PetscInt p = G->start[i]; p < G->start[i + 1] && diagonal != 0.0; p++) scaled.val[p] = G->val[p] / diagonal;
  }
  PetscCall(BlockTranspose(K->layout, second, &scaled, &T));
  for (PetscInt i = 0; i < B->m; i++) {
    for (PetscInt p = B->start[i], q = T.start[i]; p < B->start[i + 1]; p++) {
      while (q < T.start[i + 1] && T.col[q] < B->col[p]) q++;
      if (q < T.start[i + 1] && T.col[q] == B->col[p]) terms[i] -= schur_weight * B->val[p] * T.val[q];
    }
  }
  PetscCall(CsrAddToDiagonal(&block[1][1].rows, second->rstart, terms, PETSC_TRUE, &rows));
  PetscCall(DistCsrFromRows(second, &rows, S));
  PetscCall(CsrDestroy(&T));
  PetscCall(PetscFree2(scaled.val, terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpBlocks(const DistCsr *A, Triangle *t, PetscReal *entries)
{
  DistCsr   block[2][2], S;
  PetscReal coupling;

  PetscFunctionBegin;
  PetscCall(Split(A, t, block));
  PetscCall(FormSchurComplement(block, &S));
  PetscCall(DistCsrCountEntries(&block[0][1], &coupling));
  t->last = coupling == 0.0;
  PetscCall(DistCsrCountEntries(&block[t->last][!t->last], &coupling));
  PetscCall(PlainMatrixDestroy(&t->coupling));
  PetscCall(PlainMatrixCreate(t->field[!t->last].layout, &block[t->last][!t->last].rows, ROBUSTPC_PRECISION_SINGLE,
                              &t->coupling));
  for (int k = 1; k < 4; k++) PetscCall(DistCsrDestroy(&block[k / 2][k % 2]));
  PetscCall(HierarchyBuildInner(&block[0][0], &(Hints){0}, &t->field[0].hierarchy));
  PetscCall(DistCsrDestroy(&block[0][0]));
  PetscCall(HierarchyBuildInner(&S, &(Hints){0}, &t->field[1].hierarchy));
  PetscCall(DistCsrDestroy(&S));
  *entries += coupling + t->field[0].hierarchy.entries + t->field[1].hierarchy.entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockTriangleSetUp(const DistCsr *A, const Hints *hints, Operator **op, Diagnosis *diagnosis)
{
  static const OperatorOps ops = {
    .apply = TriangleApply, .apply_many = TriangleApplyMany, .view = TriangleView, .destroy = TriangleDestroy};
  Triangle *t = *op ? (*op)->data : NULL;

  PetscFunctionBegin;
  if (!t) {
    PetscCall(PetscNew(&t));
    PetscCall(OperatorCreate(&ops, t, op));
    PetscCall(ListFields(A, hints, t));
  }
  if (t->field[0].layout->N && t->field[1].layout->N) PetscCall(SetUpBlocks(A, t, &diagnosis->entries));
  if (!t->field[0].hierarchy.top || !t->field[1].hierarchy.top) DiagnosisFail(diagnosis, FAILURE_UNSTABLE, -1);
  PetscFunctionReturn(PETSC_SUCCESS);
}
