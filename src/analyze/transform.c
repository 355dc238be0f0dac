/* Scales, matches and orders a matrix, and applies the result to matrices and vectors. */
#include "analyze/transform.h"
#include "analyze/auction.h"
#include "parallel/team.h"
#include "analyze/matching.h"
#include "analyze/ordering.h"
#include "analyze/scaling.h"
#include "base/progress.h"
#include "sparse/permutation.h"

const char *const RobustPCScalings[]  = {"none", "max",      "column", "column_row",      "row_column",
                                         "ruiz", "matching", "auto",   "RobustPCScaling", "ROBUSTPC_SCALING_",
                                         NULL};
const char *const RobustPCMatchings[] = {"auto", "on", "off", "RobustPCMatching", "ROBUSTPC_MATCHING_", NULL};

PetscErrorCode TransformScaleByDiagonal(const Csr *A, PetscSF halo, Transform *t, PetscBool *strong)
{
  PetscFunctionBegin;
  if (!t->row_scale) PetscCall(ArrayCreate(A->m, &t->row_scale));
  if (!t->column_scale) PetscCall(ArrayCreate(A->n, &t->column_scale));
  t->scaling = "unit diagonal";
  PetscCall(ScaleByDiagonal(A, halo, t->row_scale, t->column_scale, strong));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformScaleByNorms(const Csr *A, PetscSF halo, RobustPCScaling scaling, Transform *t)
{
  PetscFunctionBegin;
  scaling    = PetscMin(scaling, ROBUSTPC_SCALING_RUIZ);
  t->scaling = RobustPCScalings[scaling];
  if (scaling == ROBUSTPC_SCALING_NONE) {
    PetscCall(PetscFree(t->row_scale));
    PetscCall(PetscFree(t->column_scale));
  } else PetscCall(ScaleByNorms(A, halo, scaling, t->row_scale, t->column_scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatchInTeam(const Csr *A, Transform *t, PetscInt *rows, PetscBool *identity)
{
  const PetscInt first = FirstRow(A);
  PetscInt       missed;
  Halo           halo;

  PetscFunctionBegin;
  PetscCall(HaloCreate(A->team->layout, A->team->rows, &halo));
  PetscCall(
    MatchByAuction(A->team->layout, &halo, rows + first, t->row_scale + first, t->column_scale + first, &missed));
  PetscCall(HaloDestroy(&halo));
  PetscCall(TeamShare(A->team, MPIU_INT, rows));
  PetscCall(TeamShare(A->team, MPIU_REAL, t->row_scale));
  PetscCall(TeamShare(A->team, MPIU_REAL, t->column_scale));
  *identity = PETSC_TRUE;
  for (PetscInt i = first; i < EndRow(A); i++)
    if (rows[i] != GlobalIndex(A, i)) *identity = PETSC_FALSE;
  PetscCall(TeamAll(A->team, identity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformMatch(const Csr *A, Transform *t, PetscInt **rows)
{
  PetscBool identity = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(StageBegin(RobustPC_Match));
  PetscCall(ArrayCreate(A->m, rows));
  if (A->team) PetscCall(MatchInTeam(A, t, *rows, &identity));
  else PetscCall(MatchMaximumProduct(A, *rows, t->row_scale, t->column_scale, &t->deficiency));
  t->scaling = RobustPCScalings[ROBUSTPC_SCALING_MATCHING];
  if (A->team ? identity : PermutationIsIdentity(A->m, *rows)) PetscCall(PetscFree(*rows));
  PetscCall(StageEnd(RobustPC_Match));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a symmetric matrix the two scalings may be exchanged, so their geometric mean is as good. */
void TransformSymmetrize(Transform *t, const PetscReal *factors)
{
  for (PetscInt i = 0; i < t->n; i++) {
    const PetscReal factor = factors ? factors[i] : 1.0;

    t->column_scale[i] = PetscSqrtReal(t->row_scale[i] / PetscAbsReal(factor)) * PetscSqrtReal(t->column_scale[i]);
    t->row_scale[i]    = factor * t->column_scale[i];
  }
}

PetscErrorCode TransformCreateUnordered(const Csr *A, const Preparation *preparation, Transform *t)
{
  const RobustPCScaling scaling = preparation->scaling_function ? ROBUSTPC_SCALING_NONE : preparation->scaling;
  PetscBool             strong, symmetric = PETSC_FALSE;
  PetscInt             *rows = NULL;

  PetscFunctionBegin;
  *t = (Transform){.n = A->m, .ordering = MATORDERINGNATURAL};
  if (preparation->scale_by_pivots && scaling == ROBUSTPC_SCALING_AUTO &&
      preparation->matching == ROBUSTPC_MATCHING_OFF) {
    t->scaling = "unit pivots";
    PetscCall(ArrayCreate(A->m, &t->row_scale));
    PetscCall(ArrayCreate(A->m, &t->column_scale));
    ScaleByPivots(A, t->row_scale, t->column_scale);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(StageBegin(RobustPC_Scale));
  PetscCall(TransformScaleByDiagonal(A, NULL, t, &strong));
  PetscCall(StageEnd(RobustPC_Scale));
  const PetscBool permute = PreparationMatches(preparation, strong),
                  match   = Truth(permute || scaling == ROBUSTPC_SCALING_MATCHING);
  if (match) PetscCall(TransformMatch(A, t, &rows));
  if (!permute) PetscCall(PetscFree(rows));
  if (match && !rows) PetscCall(CsrIsSymmetric(A, &symmetric));
  if (symmetric) TransformSymmetrize(t, NULL);
  PetscCall(StageBegin(RobustPC_Scale));
  if (preparation->scaling_function) {
    t->scaling = "the user's function";
    PetscCall(
      ScaleByFunction(A, preparation->scaling_function, preparation->scaling_context, t->row_scale, t->column_scale));
  } else if (scaling < ROBUSTPC_SCALING_MATCHING || !(match || strong))
    PetscCall(TransformScaleByNorms(A, NULL, scaling, t));
  t->matched = Truth(rows != NULL);
  PetscCall(TransformPermute(t, rows, NULL));
  PetscCall(PetscFree(rows));
  PetscCall(StageEnd(RobustPC_Scale));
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

PetscErrorCode TransformOfOwnRows(const Csr *A, const Transform *transform, Transform *own)
{
  Transform part = *transform;

  part.n = EndRow(A) - FirstRow(A);
  part.row_scale += FirstRow(A);
  part.column_scale += FirstRow(A);
  return TransformCopy(&part, own);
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
  PetscCall(SymmetryHolds(A, left_out, scaled ? factors : NULL, symmetry, holds));
  PetscCall(PetscFree2(left_out, factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal NearestPowerOfTwo(PetscReal x)
{
  int exponent;

  (void)frexp((double)x * M_SQRT1_2, &exponent);
  return (PetscReal)copysign(ldexp(1.0, exponent), (double)x);
}

void TransformRoundScalings(Transform *t, PetscBool symmetric, const unsigned char *left_out)
{
  for (PetscInt k = 0; k < t->n; k++) {
    const PetscReal column = NearestPowerOfTwo(t->column_scale[k]), ratio = t->row_scale[k] / t->column_scale[k];

    t->row_scale[k]    = symmetric && !left_out[k] ? ratio * column : NearestPowerOfTwo(t->row_scale[k]);
    t->column_scale[k] = column;
  }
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
  return PetscViewerASCIIPrintf(viewer, "prepared with: scaling %s, %s, ordering %s\n",
                                transform->scaling ? transform->scaling : "none",
                                transform->matched ? "rows matched" : "rows not matched",
                                transform->ordering[0] ? transform->ordering : MATORDERINGNATURAL);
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
