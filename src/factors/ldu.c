/* Triangular factors M = (I + L) D (I + U). */
#include "factors/ldu.h"

typedef struct {
  Packed       L, U; /* L is empty if the factors are symmetric */
  PetscScalar *inverse_pivots;
  PetscInt     power; /* of the series, if there is `work` for them */
  PetscScalar *work;
} Ldu;

/* x = (I - T + T^2 - ...) x by Horner's rule, or the same with T^T. */
static void SumSeries(const Ldu *ldu, const Packed *T, PetscBool transpose, PetscScalar *x)
{
  const PetscInt n = T->csr.m;
  PetscScalar   *b = ldu->work, *product = b + n;

  for (PetscInt i = 0; i < n; i++) b[i] = x[i];
  for (PetscInt k = 0; k < PetscMin(ldu->power, n); k++) {
    for (PetscInt i = 0; transpose && i < n; i++) product[i] = 0.0;
    (transpose ? PackedKernels(T)->add_transpose : PackedKernels(T)->multiply)(T, x, product);
    for (PetscInt i = 0; i < n; i++) x[i] = b[i] - product[i];
  }
}

/* x = (I + L)^-1 b, or (I + U)^-T b */
static void LduForward(const Factors *factors, PetscBool transpose, const PetscScalar *b, PetscScalar *x)
{
  const Ldu      *ldu        = factors->data;
  const PetscBool by_columns = Truth(transpose || factors->symmetric);

  if ((by_columns || ldu->work) && x != b && factors->n) memcpy(x, b, (size_t)factors->n * sizeof(*x));
  if (ldu->work) SumSeries(ldu, by_columns ? &ldu->U : &ldu->L, by_columns, x);
  else if (by_columns) PackedKernels(&ldu->U)->upper_transpose(&ldu->U, x);
  else PackedKernels(&ldu->L)->lower(&ldu->L, b, x);
}

/* x = (I + U)^-1 D^-1 x, or (I + L)^-T D^-1 x */
static void LduBackward(const Factors *factors, PetscBool transpose, PetscScalar *x)
{
  const Ldu      *ldu        = factors->data;
  const PetscBool by_columns = Truth(transpose && !factors->symmetric);

  for (PetscInt i = 0; (by_columns || ldu->work) && i < ldu->U.csr.m; i++) x[i] *= ldu->inverse_pivots[i];
  if (ldu->work) SumSeries(ldu, by_columns ? &ldu->L : &ldu->U, by_columns, x);
  else if (by_columns) PackedKernels(&ldu->L)->lower_transpose(&ldu->L, x);
  else PackedKernels(&ldu->U)->upper(&ldu->U, ldu->inverse_pivots, x);
}

static PetscErrorCode LduApply(Factors *factors, ApplyMode mode, const PetscScalar *b, PetscScalar *x)
{
  const Ldu         *ldu = factors->data;
  const PetscScalar *d   = ldu->inverse_pivots;

  PetscFunctionBegin;
  if (mode != APPLY_RIGHT) LduForward(factors, Truth(mode == APPLY_TRANSPOSE), b, x);
  if (mode == APPLY_LEFT) {
    for (PetscInt i = 0; i < factors->n; i++) x[i] *= ShareOfPivot(mode, d[i]);
  } else if (mode == APPLY_RIGHT) {
    for (PetscInt i = 0; i < factors->n; i++) x[i] = b[i] * ShareOfPivot(mode, d[i]);
    if (ldu->work) SumSeries(ldu, &ldu->U, PETSC_FALSE, x);
    else PackedKernels(&ldu->U)->upper(&ldu->U, NULL, x);
  } else LduBackward(factors, Truth(mode == APPLY_TRANSPOSE), x);
  const PetscLogDouble upper = ldu->U.csr.count, lower = factors->symmetric ? upper : ldu->L.csr.count;
  PetscCall(PetscLogFlops(factors->n + 2.0 * (ldu->work ? ldu->power : 1) *
                                         ((mode == APPLY_RIGHT ? 0.0 : lower) + (mode == APPLY_LEFT ? 0.0 : upper))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LduApplyBlock(Factors *factors, PetscScalar *X)
{
  const Ldu *ldu = factors->data;

  PetscFunctionBegin;
  if (factors->symmetric) PackedKernels(&ldu->U)->upper_transpose_block(&ldu->U, X);
  else PackedKernels(&ldu->L)->lower_block(&ldu->L, X);
  PackedKernels(&ldu->U)->upper_block(&ldu->U, ldu->inverse_pivots, X);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With R and C the scalings, R^-1 M C^-1 = (I + R^-1 L R) (R^-1 D C^-1) (I + C U C^-1). Symmetric factors have R =
   C. */
static PetscErrorCode LduPack(Factors *factors, const PetscReal *row_scale, const PetscReal *column_scale,
                              RobustPCPrecision precision)
{
  Ldu       *ldu = factors->data;
  PetscReal *inverse;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(row_scale || column_scale ? factors->n : 0, &inverse));
  for (PetscInt i = 0; row_scale && i < factors->n; i++) {
    inverse[i] = 1.0 / row_scale[i];
    if (i < ldu->U.csr.m) ldu->inverse_pivots[i] *= row_scale[i];
  }
  if (!factors->symmetric) PetscCall(PackedFinish(&ldu->L, row_scale ? inverse : NULL, row_scale, precision));
  for (PetscInt i = 0; column_scale && i < factors->n; i++) {
    inverse[i] = 1.0 / column_scale[i];
    if (i < ldu->U.csr.m) ldu->inverse_pivots[i] *= column_scale[i];
  }
  PetscCall(PackedFinish(&ldu->U, column_scale, column_scale ? inverse : NULL, precision));
  PetscCall(PetscFree(inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LduView(Factors *factors, PetscViewer viewer)
{
  const Ldu *ldu = factors->data;

  PetscFunctionBegin;
  if (factors->symmetric) PetscCall(PetscViewerASCIIPrintf(viewer, "L: the transpose of U\n"));
  else PetscCall(PackedView(&ldu->L, "L", viewer));
  PetscCall(PackedView(&ldu->U, "U", viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LduCreateMatrix(Factors *factors, Mat *mat)
{
  const Ldu *ldu = factors->data;
  const Csr *U   = &ldu->U.csr;
  Csr        L   = CsrBorrow(&ldu->L.csr), sum;
  Mat        view;

  PetscFunctionBegin;
  if (factors->symmetric) PetscCall(CsrTranspose(U, &L));
  PetscCall(CsrCreate(factors->n, factors->n, 0, &sum));
  PetscCall(CsrReserve(&sum, (PetscInt64)L.count + U->count + factors->n));
  for (PetscInt i = 0; i < factors->n; i++) {
    const PetscScalar pivot = 1.0 / ldu->inverse_pivots[i];

    for (PetscInt p = L.start[i]; p < L.start[i + 1]; p++) CsrAppend(&sum, L.col[p], L.val[p]);
    CsrAppend(&sum, i, pivot);
    for (PetscInt p = U->start[i]; p < U->start[i + 1]; p++) CsrAppend(&sum, U->col[p], pivot * U->val[p]);
    CsrEndRow(&sum, i);
  }
  PetscCall(CsrSortRows(&sum));
  PetscCall(CsrAsMat(&sum, &view));
  PetscCall(MatDuplicate(view, MAT_COPY_VALUES, mat));
  PetscCall(MatDestroy(&view));
  PetscCall(CsrDestroy(&sum));
  PetscCall(CsrDestroy(&L));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LduInverseGrowth(Factors *factors, PetscScalar *lower, PetscScalar *upper)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < factors->n; i++) lower[i] = upper[i] = 1.0;
  LduForward(factors, PETSC_FALSE, lower, lower);
  LduForward(factors, PETSC_TRUE, upper, upper);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LduTakePattern(Factors *factors, Csr *L, Csr *U)
{
  Ldu *ldu = factors->data;

  PetscFunctionBegin;
  *L = CsrTake(&ldu->L.csr);
  *U = CsrTake(&ldu->U.csr);
  if (!U->val) PetscCall(ArrayCreate(U->count, &U->val));
  if (factors->symmetric) {
    PetscCall(PetscArrayzero(U->val, U->count));
    PetscCall(CsrTranspose(U, L));
  } else if (!L->val) PetscCall(ArrayCreate(L->count, &L->val));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LduDestroy(Factors *factors)
{
  Ldu *ldu = factors->data;

  PetscFunctionBegin;
  PetscCall(PackedDestroy(&ldu->L));
  PetscCall(PackedDestroy(&ldu->U));
  PetscCall(PetscFree(ldu->inverse_pivots));
  PetscCall(PetscFree(ldu->work));
  PetscCall(PetscFree(factors->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const FactorsOps ops = {
  .apply          = LduApply,
  .apply_block    = LduApplyBlock,
  .pack           = LduPack,
  .forward        = LduForward,
  .backward       = LduBackward,
  .take_pattern   = LduTakePattern,
  .view           = LduView,
  .create_matrix  = LduCreateMatrix,
  .inverse_growth = LduInverseGrowth,
  .destroy        = LduDestroy,
  .has_halves     = PETSC_TRUE,
};

PetscErrorCode LduCreate(Csr *L, PetscScalar **pivots, Csr *U, Factors **factors, Diagnosis *diagnosis)
{
  const PetscInt n        = U->m;
  PetscInt       positive = 0;
  PetscScalar   *d        = *pivots;
  Ldu           *ldu;

  PetscFunctionBegin;
  diagnosis->entries += (PetscReal)n + (PetscReal)U->count + (L ? (PetscReal)L->count : 0.0);
  diagnosis->largest_entry = PetscMax(diagnosis->largest_entry, 0.0);
  diagnosis->inverse_pivot = PetscMax(diagnosis->inverse_pivot, 0.0);
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal pivot = PetscAbsScalar(d[i]), upper = CsrRowMax(U, i), lower = L ? CsrRowMax(L, i) : upper;

    diagnosis->largest_entry = PetscMax(diagnosis->largest_entry, PetscMax(lower, pivot * PetscMax(upper, 1.0)));
    d[i]                     = 1.0 / d[i];
    positive += PetscRealPart(d[i]) > 0.0;
    DiagnosisTakePivot(diagnosis, PetscAbsScalar(d[i]), i);
  }
  for (PetscInt i = n; L && i < L->m; i++)
    diagnosis->largest_entry = PetscMax(diagnosis->largest_entry, CsrRowMax(L, i));
  PetscCall(PetscNew(&ldu));
  if (L) ldu->L.csr = CsrTake(L);
  ldu->U.csr          = CsrTake(U);
  ldu->inverse_pivots = d;
  *pivots             = NULL;
  PetscCall(FactorsCreate(&ops, ldu->U.csr.n, ldu, factors));
  (*factors)->symmetric  = Truth(!L);
  (*factors)->indefinite = Truth(positive > 0 && positive < n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void LduUseAbsolute(Factors *factors)
{
  Ldu *ldu = factors->data;

  if (factors->ops != &ops || !factors->symmetric || !factors->indefinite || PetscDefined(USE_COMPLEX)) return;
  for (PetscInt i = 0; i < ldu->U.csr.m; i++) ldu->inverse_pivots[i] = PetscAbsScalar(ldu->inverse_pivots[i]);
  factors->indefinite = PETSC_FALSE;
}

PetscErrorCode LduUseSeries(Factors *factors, PetscInt power)
{
  static const FactorsOps by_series = {.apply         = LduApply,
                                       .pack          = LduPack,
                                       .view          = LduView,
                                       .create_matrix = LduCreateMatrix,
                                       .destroy       = LduDestroy,
                                       .has_halves    = PETSC_TRUE};
  Ldu                    *ldu       = factors->data;

  PetscFunctionBegin;
  if (power < 0) PetscFunctionReturn(PETSC_SUCCESS);
  ldu->power   = power;
  factors->ops = &by_series;
  PetscCall(PetscMalloc1(2 * (size_t)factors->n + 1, &ldu->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
