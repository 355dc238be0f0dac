/* An inverse in factored form, M^-1 = (I + Z) D^-1 (I + W)^T, with Z and W strictly upper triangular. */
#include "factors/inverse.h"
#include "factors/products.h"

typedef struct {
  Packed       W, Z, coupling; /* W is empty if the factors are symmetric */
  PetscScalar *inverse_pivots, *work;
  PetscInt     blocks, *start;
  Products     products;
} Inverse;

/* The rows of one diagonal block. */
typedef struct {
  PetscInt first, end;
} Range;

/* y = (I + F)^T b */
static void MultiplyByTranspose(const Inverse *inverse, const Packed *F, Range rows, const PetscScalar *b,
                                PetscScalar *y)
{
  const Packed part = PackedRows(F, rows.first, rows.end);

  ProductsMultiply(&inverse->products, &part, b, y + rows.first);
  for (PetscInt i = rows.first; i < rows.end; i++) y[i] += b[i];
}

/* x = (I + F) y */
static void Multiply(const Inverse *inverse, const Packed *F, Range rows, const PetscScalar *y, PetscScalar *x)
{
  const Packed part = PackedRows(F, rows.first, rows.end);

  for (PetscInt i = rows.first; i < rows.end; i++) x[i] = y[i];
  ProductsAddTranspose(&inverse->products, &part, y + rows.first, x);
}

static const Packed *LeftFactor(const Factors *factors)
{
  const Inverse *inverse = factors->data;

  return factors->symmetric ? &inverse->Z : &inverse->W;
}

static void ApplyToBlock(const Factors *factors, ApplyMode mode, Range rows, const PetscScalar *b, PetscScalar *x)
{
  const Inverse *inverse = factors->data;
  const Packed  *W = LeftFactor(factors), *Z = &inverse->Z;

  MultiplyByTranspose(inverse, mode == APPLY_TRANSPOSE ? Z : W, rows, b, inverse->work);
  for (PetscInt i = rows.first; i < rows.end; i++) inverse->work[i] *= inverse->inverse_pivots[i];
  Multiply(inverse, mode == APPLY_TRANSPOSE ? W : Z, rows, inverse->work, x);
}

static PetscErrorCode LogFlops(const Factors *factors, PetscLogDouble share)
{
  const Inverse *inverse = factors->data;

  return PetscLogFlops(
    share * 2.0 *
    ((PetscLogDouble)factors->n + LeftFactor(factors)->csr.count + inverse->Z.csr.count + inverse->coupling.csr.count));
}

static PetscErrorCode InverseApply(Factors *factors, ApplyMode mode, const PetscScalar *b, PetscScalar *x)
{
  const Inverse     *inverse = factors->data;
  const PetscScalar *d       = inverse->inverse_pivots;
  const Range        all     = {0, factors->n};

  PetscFunctionBegin;
  if (mode == APPLY_LEFT) {
    MultiplyByTranspose(inverse, LeftFactor(factors), all, b, inverse->work);
    for (PetscInt i = 0; i < factors->n; i++) x[i] = inverse->work[i] * ShareOfPivot(mode, d[i]);
  } else if (mode == APPLY_RIGHT) {
    for (PetscInt i = 0; i < factors->n; i++) inverse->work[i] = b[i] * ShareOfPivot(mode, d[i]);
    Multiply(inverse, &inverse->Z, all, inverse->work, x);
  } else ApplyToBlock(factors, mode, all, b, x);
  PetscCall(LogFlops(factors, mode == APPLY_LEFT || mode == APPLY_RIGHT ? 0.5 : 1.0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row i of (I + W)^T reads, and column i of I + Z changes, only the unknowns up to i, so both work in place. */
static PetscErrorCode InverseApplyBlock(Factors *factors, PetscScalar *X)
{
  const Inverse *inverse = factors->data;
  const Packed  *W       = LeftFactor(factors);

  PetscFunctionBegin;
  PackedKernels(W)->inverse_block(W, inverse->inverse_pivots, X);
  PackedKernels(&inverse->Z)->inverse_transpose_block(&inverse->Z, X);
  PetscCall(LogFlops(factors, BLOCK_WIDTH));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Substitution by blocks (Benzi and Tuma, section 6): forwards, or backwards for the transpose. */
static PetscErrorCode InverseApplyByBlocks(Factors *factors, ApplyMode mode, const PetscScalar *b, PetscScalar *x)
{
  const Inverse *inverse = factors->data;
  const Kernels *kernels = PackedKernels(&inverse->coupling);
  PetscScalar   *work    = inverse->work;

  PetscFunctionBegin;
  if (x != b) PetscCall(PetscArraycpy(x, b, factors->n));
  for (PetscInt k = 0; k < inverse->blocks; k++) {
    const PetscInt block    = mode == APPLY_TRANSPOSE ? inverse->blocks - 1 - k : k;
    const Range    rows     = {inverse->start[block], inverse->start[block + 1]};
    const Packed   coupling = PackedRows(&inverse->coupling, rows.first, rows.end);

    if (mode == APPLY_TRANSPOSE) {
      ApplyToBlock(factors, mode, rows, x, x);
      for (PetscInt i = rows.first; i < rows.end; i++) work[i] = -x[i];
      kernels->add_transpose(&coupling, work + rows.first, x);
    } else {
      kernels->multiply(&coupling, x, work + rows.first);
      for (PetscInt i = rows.first; i < rows.end; i++) x[i] -= work[i];
      ApplyToBlock(factors, mode, rows, x, x);
    }
  }
  PetscCall(LogFlops(factors, 1.0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The reciprocals of a scaling; NULL for none. */
static PetscErrorCode CreateReciprocals(PetscInt n, const PetscReal *scale, PetscReal **reciprocal)
{
  PetscFunctionBegin;
  *reciprocal = NULL;
  if (scale) PetscCall(PetscMalloc1(n, reciprocal));
  for (PetscInt i = 0; scale && i < n; i++) (*reciprocal)[i] = 1.0 / scale[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With R and C the scalings, C M^-1 R = (I + C Z C^-1) (C D^-1 R) (I + R W R^-1)^T. Symmetric factors have R = C. */
static PetscErrorCode InversePack(Factors *factors, const PetscReal *row_scale, const PetscReal *column_scale,
                                  RobustPCPrecision precision)
{
  Inverse   *inverse = factors->data;
  PetscReal *over_rows, *over_columns;

  PetscFunctionBegin;
  PetscCall(CreateReciprocals(factors->n, row_scale, &over_rows));
  PetscCall(CreateReciprocals(factors->n, column_scale, &over_columns));
  for (PetscInt i = 0; i < factors->n; i++)
    inverse->inverse_pivots[i] =
      inverse->inverse_pivots[i] * (row_scale ? row_scale[i] : 1.0) * (column_scale ? column_scale[i] : 1.0);
  if (!factors->symmetric) PetscCall(PackedFinish(&inverse->W, over_rows, row_scale, precision));
  PetscCall(PackedFinish(&inverse->Z, over_columns, column_scale, precision));
  if (inverse->blocks) PetscCall(PackedFinish(&inverse->coupling, over_rows, over_columns, precision));
  PetscCall(PetscFree(over_rows));
  PetscCall(PetscFree(over_columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InverseView(Factors *factors, PetscViewer viewer)
{
  const Inverse *inverse = factors->data;

  PetscFunctionBegin;
  PetscCall(PackedView(&inverse->Z, "Z", viewer));
  if (factors->symmetric) PetscCall(PetscViewerASCIIPrintf(viewer, "W: the same as Z\n"));
  else PetscCall(PackedView(&inverse->W, "W", viewer));
  if (inverse->blocks)
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "%" PetscInt_FMT " diagonal blocks, coupled by %" PetscInt_FMT " entries\n",
                                     inverse->blocks, inverse->coupling.csr.count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InverseDestroy(Factors *factors)
{
  Inverse *inverse = factors->data;
  Packed  *parts[] = {&inverse->W, &inverse->Z, &inverse->coupling};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(parts); k++) PetscCall(PackedDestroy(parts[k]));
  PetscCall(PetscFree(inverse->inverse_pivots));
  PetscCall(ProductsDestroy(&inverse->products));
  PetscCall(PetscFree(inverse->work));

  PetscCall(PetscFree(inverse->start));
  PetscCall(PetscFree(factors->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const FactorsOps whole     = {.apply       = InverseApply,
                                     .apply_block = InverseApplyBlock,
                                     .pack        = InversePack,
                                     .view        = InverseView,
                                     .destroy     = InverseDestroy,
                                     .has_halves  = PETSC_TRUE};
static const FactorsOps by_blocks = {
  .apply = InverseApplyByBlocks, .pack = InversePack, .view = InverseView, .destroy = InverseDestroy};

static void TakeIn(Csr *F, Packed *packed, Diagnosis *diagnosis)
{
  DiagnosisTakeEntries(diagnosis, (size_t)F->count, F->val);
  packed->csr = CsrTake(F);
}

PetscErrorCode InverseCreate(Csr *W, PetscScalar **pivots, Csr *Z, InverseBlocks *blocks, PetscInt threads,
                             Factors **factors, Diagnosis *diagnosis)
{
  const PetscInt n = Z->m;
  Inverse       *inverse;

  PetscFunctionBegin;
  PetscCall(PetscNew(&inverse));
  PetscCall(PetscMalloc1(n, &inverse->work));
  PetscCall(ProductsCreate(threads, n, &inverse->products));
  inverse->inverse_pivots = *pivots;
  inverse->blocks         = blocks->count;
  inverse->start          = blocks->start;
  DiagnosisTakeEntries(diagnosis, (size_t)n, *pivots);
  diagnosis->largest_entry = PetscMax(diagnosis->largest_entry, 1.0);
  diagnosis->inverse_pivot = PetscMax(diagnosis->inverse_pivot, 0.0);
  for (PetscInt i = 0; i < n; i++) {
    (*pivots)[i] = 1.0 / (*pivots)[i];
    DiagnosisTakePivot(diagnosis, PetscAbsScalar((*pivots)[i]), i);
  }
  if (W) TakeIn(W, &inverse->W, diagnosis);
  TakeIn(Z, &inverse->Z, diagnosis);
  TakeIn(&blocks->coupling, &inverse->coupling, diagnosis);
  *pivots = NULL;
  *blocks = (InverseBlocks){0};
  PetscCall(FactorsCreate(inverse->blocks ? &by_blocks : &whole, n, inverse, factors));
  (*factors)->symmetric = Truth(!W);
  PetscFunctionReturn(PETSC_SUCCESS);
}
