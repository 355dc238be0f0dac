#include "analyze/transform.h"
#include "analyze/matching.h"
#include "analyze/ordering.h"
#include "analyze/scaling.h"
#include "base/progress.h"
#include "sparse/permutation.h"
#include "analyze/probed_symmetry.h"

const char *const RobustPCScalings[]  = {"none", "max",      "column", "column_row",      "row_column",
                                         "ruiz", "matching", "auto",   "RobustPCScaling", "ROBUSTPC_SCALING_",
                                         NULL};
const char *const RobustPCMatchings[] = {"auto", "on", "off", "RobustPCMatching", "ROBUSTPC_MATCHING_", NULL};

/* Leaves the matching's scalings in the transform, and its permutation in *rows if that is wanted and moves a row. */
static PetscErrorCode Match(const Csr *A, PetscBool permute, Transform *transform, PetscInt **rows)
{
  PetscBool symmetric = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(StageBegin(RobustPC_Match));
  PetscCall(PetscMalloc1(A->m, rows));
  PetscCall(MatchMaximumProduct(A, *rows, transform->row_scale, transform->column_scale, &transform->deficiency));
  if (!permute || PermutationIsIdentity(A->m, *rows)) {
    PetscCall(PetscFree(*rows));
    PetscCall(CsrIsSymmetric(A, &symmetric));
  }
  /* For a symmetric matrix the two scalings may be exchanged, so their geometric mean is optimal too. */
  for (PetscInt i = 0; symmetric && i < A->m; i++)
    transform->row_scale[i] = transform->column_scale[i] =
      PetscSqrtReal(transform->row_scale[i]) * PetscSqrtReal(transform->column_scale[i]);
  PetscCall(StageEnd(RobustPC_Match));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformCreateUnordered(const Csr *A, const Preparation *preparation, Transform *transform)
{
  RobustPCScaling scaling = preparation->scaling_function ? ROBUSTPC_SCALING_NONE : preparation->scaling;
  PetscBool       strong  = PETSC_FALSE;
  PetscInt       *rows    = NULL;

  PetscFunctionBegin;
  *transform = (Transform){.n = A->m, .ordering = MATORDERINGNATURAL};
  PetscCall(PetscMalloc1(A->m, &transform->row_scale));
  PetscCall(PetscMalloc1(A->m, &transform->column_scale));
  PetscCall(StageBegin(RobustPC_Scale));
  if (scaling == ROBUSTPC_SCALING_AUTO || preparation->matching == ROBUSTPC_MATCHING_AUTO)
    PetscCall(ScaleByDiagonal(A, NULL, transform->row_scale, transform->column_scale, &strong));
  PetscCall(StageEnd(RobustPC_Scale));

  const PetscBool permute = Truth(preparation->matching == ROBUSTPC_MATCHING_ON ||
                                  (preparation->matching == ROBUSTPC_MATCHING_AUTO && !strong));
  if (scaling == ROBUSTPC_SCALING_AUTO && (permute || !strong))
    scaling = permute ? ROBUSTPC_SCALING_MATCHING : ROBUSTPC_SCALING_RUIZ;
  if (permute || scaling == ROBUSTPC_SCALING_MATCHING) PetscCall(Match(A, permute, transform, &rows));
  transform->matched = Truth(rows != NULL);
  transform->scaling = scaling == ROBUSTPC_SCALING_AUTO ? "unit diagonal" : RobustPCScalings[scaling];

  PetscCall(StageBegin(RobustPC_Scale));
  if (preparation->scaling_function) {
    transform->scaling = "the user's function";
    PetscCall(ScaleByFunction(A, preparation->scaling_function, preparation->scaling_context, transform->row_scale,
                              transform->column_scale));
  } else if (scaling == ROBUSTPC_SCALING_NONE) {
    PetscCall(PetscFree(transform->row_scale));
    PetscCall(PetscFree(transform->column_scale));
  } else if (scaling < ROBUSTPC_SCALING_MATCHING)
    PetscCall(ScaleByNorms(A, NULL, scaling, transform->row_scale, transform->column_scale));
  PetscCall(StageEnd(RobustPC_Scale));
  PetscCall(TransformPermute(transform, rows, NULL));
  PetscCall(PetscFree(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OrderByFunction(const Csr *A, const Preparation *preparation, const Transform *transform,
                                      PetscInt **order)
{
  const Transform matched = {.n = A->m, .rows = transform->rows};
  Csr             B;
  Mat             mat;
  IS              is = NULL;

  PetscFunctionBegin;
  PetscCall(TransformMatrix(&matched, A, PETSC_TRUE, &B));
  PetscCall(CsrAsMat(&B, &mat));
  PetscCallBack("the ordering function", preparation->ordering_function(mat, &is, preparation->ordering_context));
  PetscCall(OrderFromIS(is, A->m, order));
  PetscCall(ISDestroy(&is));
  PetscCall(MatDestroy(&mat));
  PetscCall(CsrDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformOrder(const Csr *A, const Preparation *preparation, Transform *transform)
{
  MatOrderingType type  = preparation->ordering;
  PetscInt       *order = NULL;
  PetscBool       natural, automatic;
  Graph           graph;

  PetscFunctionBegin;
  PetscCall(StageBegin(RobustPC_Order));
  PetscCall(PetscStrcmp(type, MATORDERINGNATURAL, &natural));
  PetscCall(PetscStrcmp(type, ROBUSTPC_ORDERING_AUTO, &automatic));
  if (preparation->ordering_function) {
    type = "the user's function";
    PetscCall(OrderByFunction(A, preparation, transform, &order));
  } else if (!natural) {
    PetscCall(GraphCreate(A, transform->rows, &graph));
    if (automatic) type = ORDERING_FILL_REDUCING;
    if (preparation->last && !strcmp(type, ORDERING_TOWARDS_LAST)) {
      PetscCall(PetscMalloc1(A->m, &order));
      PetscCall(GraphOrderTowards(&graph, preparation->last, order));
    } else PetscCall(OrderGraph(A, transform->rows, &graph, type, &order));
    PetscCall(GraphDestroy(&graph));
  }
  PetscCall(TransformPermute(transform, order, order));
  PetscCall(PetscStrncpy(transform->ordering, type, sizeof(transform->ordering)));
  PetscCall(PetscFree(order));
  PetscCall(StageEnd(RobustPC_Order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformCreate(const Csr *A, const Preparation *preparation, Transform *transform)
{
  PetscFunctionBegin;
  PetscCall(TransformCreateUnordered(A, preparation, transform));
  PetscCall(TransformOrder(A, preparation, transform));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformCopy(const Transform *transform, Transform *copy)
{
  const PetscInt n = transform->n;

  PetscFunctionBegin;
  *copy      = *transform;
  copy->rows = copy->columns = NULL;
  copy->row_scale = copy->column_scale = NULL;
  PetscCall(TransformPermute(copy, transform->rows, transform->columns));
  if (!transform->row_scale) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(n, &copy->row_scale));
  PetscCall(PetscMalloc1(n, &copy->column_scale));
  PetscCall(PetscArraycpy(copy->row_scale, transform->row_scale, n));
  PetscCall(PetscArraycpy(copy->column_scale, transform->column_scale, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformKeepsSymmetry(const Transform *transform, const Csr *A, PetscInt leading, PetscInt trailing,
                                      Symmetry symmetry, PetscBool *holds)
{
  unsigned char *left_out;
  PetscReal     *factors;
  PetscBool      scaled = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(A->m, &left_out, A->m, &factors));
  for (PetscInt k = 0; k < A->m; k++) {
    const PetscInt i = Permuted(transform->rows, k);

    left_out[i] = k < leading || k >= A->m - trailing;
    factors[i]  = transform->row_scale[k] / transform->column_scale[k];
    if (!left_out[i] && factors[i] != 1.0) scaled = PETSC_TRUE;
  }
  if (A->team) PetscCall(ProbedSymmetryHolds(A, left_out, scaled ? factors : NULL, symmetry, holds));
  else PetscCall(SymmetryHolds(A, left_out, scaled ? factors : NULL, symmetry, holds));
  PetscCall(PetscFree2(left_out, factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformShrink(Transform *transform)
{
  PetscBool same = PETSC_FALSE;

  PetscFunctionBegin;
  if (transform->row_scale != transform->column_scale)
    PetscCall(PetscArraycmp(transform->row_scale, transform->column_scale, transform->n, &same));
  if (same) PetscCall(PetscFree(transform->column_scale));
  if (same) transform->column_scale = transform->row_scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformDestroy(Transform *transform)
{
  PetscFunctionBegin;
  if (transform->columns != transform->rows) PetscCall(PetscFree(transform->columns));
  PetscCall(PetscFree(transform->rows));
  if (transform->column_scale != transform->row_scale) PetscCall(PetscFree(transform->column_scale));
  PetscCall(PetscFree(transform->row_scale));
  *transform = (Transform){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The order and scaling of the rows, or columns, after a further permutation. The old order is not freed. */
static PetscErrorCode PermuteSide(PetscInt n, const PetscInt *further, PetscInt **order, PetscReal **scale)
{
  PetscInt  *composed = NULL;
  PetscReal *moved;

  PetscFunctionBegin;
  if (further || *order) PetscCall(PetscMalloc1(n, &composed));
  for (PetscInt k = 0; composed && k < n; k++) composed[k] = Permuted(*order, Permuted(further, k));
  *order = composed;
  if (further && *scale) {
    PetscCall(PetscMalloc1(n, &moved));
    for (PetscInt k = 0; k < n; k++) moved[k] = (*scale)[further[k]];
    PetscCall(PetscFree(*scale));
    *scale = moved;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformPermute(Transform *transform, const PetscInt *rows, const PetscInt *columns)
{
  const PetscInt n    = transform->n;
  Transform      old  = {.rows = transform->rows, .columns = transform->columns};
  PetscBool      same = PETSC_FALSE;

  PetscFunctionBegin;
  if (PermutationIsIdentity(n, rows) && PermutationIsIdentity(n, columns)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PermuteSide(n, rows, &transform->rows, &transform->row_scale));
  PetscCall(PermuteSide(n, columns, &transform->columns, &transform->column_scale));
  PetscCall(TransformDestroy(&old));
  if (transform->rows && transform->columns) PetscCall(PetscArraycmp(transform->rows, transform->columns, n, &same));
  if (same) {
    PetscCall(PetscFree(transform->columns));
    transform->columns = transform->rows;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformMoveLast(Transform *transform, const PetscInt *marks, PetscInt *count)
{
  PetscInt *order, next = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(transform->n, &order));
  for (PetscInt last = 0; last < 2; last++) {
    *count = transform->n - next;
    for (PetscInt k = 0; k < transform->n; k++)
      if (marks[Permuted(transform->rows, k)] == last) order[next++] = k;
  }
  PetscCall(TransformPermute(transform, order, order));
  PetscCall(PetscFree(order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformMatrix(const Transform *transform, const Csr *A, PetscBool sorted, Csr *B)
{
  const PetscReal *r = transform->row_scale, *c = transform->column_scale;
  const PetscBool  permuted = Truth(transform->rows || transform->columns);
  PetscInt        *position = NULL;

  PetscFunctionBegin;
  *B = CsrBorrow(A);
  if (!permuted && !r && !c) PetscFunctionReturn(PETSC_SUCCESS);
  if (permuted) PetscCall(CsrCreate(A->m, A->n, A->count, B));
  else {
    PetscCall(ArrayCreate(A->count, &B->val));
    B->borrowed_values = PETSC_FALSE;
  }
  if (transform->columns) PetscCall(PermutationCreateInverse(A->n, transform->columns, &position));
  for (PetscInt k = 0, q = 0; k < A->m; k++) {
    const PetscInt i = Permuted(transform->rows, k);

    for (PetscInt p = A->start[i], end = A->start[i + 1]; p < end; p++, q++) {
      const PetscInt j = Permuted(position, A->col[p]);

      if (permuted) B->col[q] = j;
      B->val[q] = ScaleEntry(A->val[p], r ? r[k] : 1.0, c ? c[j] : 1.0);
    }
    if (permuted) B->start[k + 1] = q;
  }
  B->count = A->count;
  if (sorted && position) PetscCall(CsrSortRows(B));
  PetscCall(PetscFree(position));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool TransformIsSymmetric(const Transform *transform)
{
  const PetscReal *r = transform->row_scale, *c = transform->column_scale;

  if (transform->rows != transform->columns) return PETSC_FALSE;
  for (PetscInt k = 0; (r || c) && k < transform->n; k++)
    if (!r || !c || r[k] != c[k]) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode TransformView(const Transform *transform, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "prepared with: scaling %s, %s, ordering %s\n",
                                   transform->scaling ? transform->scaling : "none",
                                   transform->matched ? "rows matched" : "rows not matched",
                                   transform->ordering[0] ? transform->ordering : MATORDERINGNATURAL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GatherScaled(PetscInt n, const PetscInt *order, const PetscReal *scale, const PetscScalar *x, PetscScalar *y)
{
  if (scale)
    for (PetscInt k = 0; k < n; k++) y[k] = scale[k] * x[Permuted(order, k)];
  else if (order || x != y)
    for (PetscInt k = 0; k < n; k++) y[k] = x[Permuted(order, k)];
}

void ScatterScaled(PetscInt n, const PetscInt *order, const PetscReal *scale, const PetscScalar *y, PetscScalar *x)
{
  if (scale)
    for (PetscInt k = 0; k < n; k++) x[Permuted(order, k)] = scale[k] * y[k];
  else if (order || x != y)
    for (PetscInt k = 0; k < n; k++) x[Permuted(order, k)] = y[k];
}
