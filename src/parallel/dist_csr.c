/* Takes a rank's rows from a Mat of any class, borrowing them where it can. */
#include "parallel/dist_csr.h"
#include <petsc/private/petscimpl.h>

static PetscErrorCode BorrowRows(Mat A, Csr *rows)
{
  const PetscInt    *start, *col;
  const PetscScalar *val;
  PetscInt           m;
  PetscBool          done;

  PetscFunctionBegin;
  /* Unshifted, these are the matrix's own arrays, and last as long as it is not changed. */
  PetscCall(MatGetRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &m, &start, &col, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_PLIB, "A SeqAIJ matrix did not give its rows");
  PetscCall(MatSeqAIJGetArrayRead(A, &val));
  *rows = CsrBorrow(&(Csr){.m        = m,
                           .start    = (PetscInt *)start,
                           .col      = (PetscInt *)col,
                           .val      = (PetscScalar *)val,
                           .count    = start[m],
                           .capacity = start[m]});
  PetscCall(MatGetSize(A, NULL, &rows->n));
  PetscCall(MatSeqAIJRestoreArrayRead(A, &val));
  PetscCall(MatRestoreRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &m, &start, &col, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joins the block that PETSc keeps for a rank's own columns and the one for all others. */
static PetscErrorCode MergeRows(Mat A, Csr *rows, Csr *borrowed)
{
  Mat             own_block, other_block;
  Csr             own, other;
  const PetscInt *global;
  PetscInt        first, n;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRangeColumn(A, &first, NULL));
  PetscCall(MatGetSize(A, NULL, &n));
  PetscCall(MatMPIAIJGetSeqAIJ(A, &own_block, &other_block, &global));
  PetscCall(BorrowRows(own_block, &own));
  PetscCall(BorrowRows(other_block, &other));
  PetscCall(CsrCreate(own.m, n, 0, rows));
  PetscCall(CsrReserve(rows, (PetscInt64)own.count + other.count));
  for (PetscInt i = 0; i < own.m; i++) {
    const PetscInt length = CsrRowLength(&own, i), *from = own.col + own.start[i];
    PetscInt       q = other.start[i];

    for (; q < other.start[i + 1] && global[other.col[q]] < first; q++)
      CsrAppend(rows, global[other.col[q]], other.val[q]);
    for (PetscInt p = 0, *to = rows->col + rows->count; p < length; p++) to[p] = first + from[p];
    PetscCall(PetscArraycpy(rows->val + rows->count, own.val + own.start[i], length));
    rows->count += length;
    for (; q < other.start[i + 1]; q++) CsrAppend(rows, global[other.col[q]], other.val[q]);
    CsrEndRow(rows, i);
  }
  *borrowed = own;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Several times faster than a conversion, for the types that give their rows whole and sorted. */
static PetscErrorCode CopyRows(Mat A, Csr *rows)
{
  PetscInt           first, end, n, length;
  const PetscInt    *col;
  const PetscScalar *val;
  MatInfo            info;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatGetSize(A, NULL, &n));
  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  PetscCall(CsrCreate(end - first, n, (PetscInt64)info.nz_used, rows));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(MatGetRow(A, i, &length, &col, &val));
    PetscCall(CsrReserve(rows, length));
    for (PetscInt p = 0; p < length; p++) CsrAppend(rows, col[p], val[p]);
    CsrEndRow(rows, i - first);
    PetscCall(MatRestoreRow(A, i, &length, &col, &val));
  }
  PetscCall(CsrSortRows(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc would convert some classes that have no entries, by a product for each column, to a dense matrix. */
static PetscErrorCode CheckEntries(Mat A)
{
  PetscBool transpose, adjoint, shell, listed;
  Mat       inner;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATTRANSPOSEVIRTUAL, &transpose));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATHERMITIANTRANSPOSEVIRTUAL, &adjoint));
  if (transpose || adjoint) {
    PetscCall(transpose ? MatTransposeGetMat(A, &inner) : MatHermitianTransposeGetMat(A, &inner));
    PetscCall(CheckEntries(inner));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatIsShell(A, &shell));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &listed, MATMFFD, MATSCHURCOMPLEMENT, MATPYTHON, MATCOMPOSITE,
                                      MATNORMAL, MATNORMALHERMITIAN, MATSUBMATRIX, MATLRC, MATCENTERING, MATMPIADJ,
                                      MATPREALLOCATOR, MATSCATTER, MATFFTW, MATLOCALREF, MATBLOCKMAT, MATDUMMY, ""));
  PetscCheck(!shell && !listed && strncmp(((PetscObject)A)->type_name, MATLMVM, strlen(MATLMVM)) != 0,
             PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "This PC needs the entries of the matrix, and type %s does not give them: give KSPSetOperators() an "
             "assembled matrix to precondition with",
             ((PetscObject)A)->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc multiplies by the upper triangles of an SBAIJ matrix's diagonal blocks, but converts their lower ones, which a
   program need not have filled. */
static PetscErrorCode ConvertUpperBlocks(Mat A, Mat *converted)
{
  PetscInt     first, *rows, *columns;
  PetscScalar *values;
  PetscCount   count = 0;
  PetscBool    known, hermitian = PETSC_FALSE;
  Csr          U;

  PetscFunctionBegin;
  PetscCall(MatIsHermitianKnown(A, &known, &hermitian));
  PetscCall(MatGetOwnershipRange(A, &first, NULL));
  PetscCall(MatGetRowUpperTriangular(A));
  PetscCall(CopyRows(A, &U));
  PetscCall(MatRestoreRowUpperTriangular(A));
  PetscCall(PetscMalloc3(2 * (size_t)U.count, &rows, 2 * (size_t)U.count, &columns, 2 * (size_t)U.count, &values));
  for (PetscInt i = 0; i < U.m; i++) {
    for (PetscInt p = U.start[i]; p < U.start[i + 1]; p++) {
      for (int image = 0; image < (U.col[p] >= first + i) + (U.col[p] > first + i); image++) {
        rows[count]     = image ? U.col[p] : first + i;
        columns[count]  = image ? first + i : U.col[p];
        values[count++] = image && known && hermitian ? PetscConj(U.val[p]) : U.val[p];
      }
    }
  }
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), converted));
  PetscCall(MatSetSizes(*converted, U.m, U.m, U.n, U.n));
  PetscCall(MatSetBlockSizesFromMats(*converted, A, A));
  PetscCall(MatSetType(*converted, MATAIJ));
  PetscCall(MatSetPreallocationCOO(*converted, count, rows, columns));
  PetscCall(MatSetValuesCOO(*converted, values, INSERT_VALUES));
  PetscCall(PetscFree3(rows, columns, values));
  PetscCall(CsrDestroy(&U));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConvertUnharmed(Mat A, Mat *converted)
{
  PetscObjectState state;
  PetscBool        aij, upper;
  PetscInt         block_size;

  PetscFunctionBegin;
  PetscCall(MatGetBlockSize(A, &block_size));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &upper, MATSEQSBAIJ, MATMPISBAIJ, ""));
  if (upper && block_size > 1) PetscFunctionReturn(ConvertUpperBlocks(A, converted));
  /* Converting a parallel BAIJ matrix assembles it again, after which every PC would take it for changed. */
  PetscCall(PetscObjectStateGet((PetscObject)A, &state));
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, converted));
  ((PetscObject)A)->state = state;
  /* ScaLAPACK's gives a dense matrix, whatever is asked for. */
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)*converted, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  if (!aij) PetscCall(MatConvert(*converted, MATAIJ, MAT_INPLACE_MATRIX, converted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc converts a nest only if its blocks are AIJ already. */
static PetscErrorCode ConvertToAij(Mat A, Mat *converted)
{
  PetscBool nest;
  PetscInt  rows, columns;
  Mat     **blocks, *copies, copy;
  IS       *row_sets, *column_sets;

  PetscFunctionBegin;
  PetscCall(CheckEntries(A));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, &nest));
  if (!nest) {
    PetscCall(ConvertUnharmed(A, converted));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatNestGetSubMats(A, &rows, &columns, &blocks));
  for (PetscInt k = 0; k < rows * columns; k++)
    if (blocks[k / columns][k % columns]) PetscCall(CheckEntries(blocks[k / columns][k % columns]));
  PetscCall(PetscCalloc3(rows * columns, &copies, rows, &row_sets, columns, &column_sets));
  PetscCall(MatNestGetISs(A, row_sets, column_sets));
  for (PetscInt k = 0; k < rows * columns; k++)
    if (blocks[k / columns][k % columns]) PetscCall(ConvertToAij(blocks[k / columns][k % columns], &copies[k]));
  PetscCall(MatCreateNest(PetscObjectComm((PetscObject)A), rows, row_sets, columns, column_sets, copies, &copy));
  PetscCall(MatConvert(copy, MATAIJ, MAT_INITIAL_MATRIX, converted));
  PetscCall(MatDestroy(&copy));
  for (PetscInt k = 0; k < rows * columns; k++) PetscCall(MatDestroy(&copies[k]));
  PetscCall(PetscFree3(copies, row_sets, column_sets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrCreate(Mat A, DistCsr *matrix)
{
  PetscBool   aij, by_rows, sequential;
  Mat         converted = A;
  PetscLayout layout, column_layout;

  PetscFunctionBegin;
  *matrix = (DistCsr){0};
  /* A matrix that PETSc has converted to parallel SELL does not know yet which rank has which rows. */
  PetscCall(MatGetLayouts(A, &layout, &column_layout));
  PetscCall(PetscLayoutSetUp(layout));
  PetscCall(PetscLayoutSetUp(column_layout));

  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &by_rows, MATSEQBAIJ, MATMPIBAIJ, ""));
  if (by_rows) PetscCall(CopyRows(A, &matrix->rows));
  else {
    if (aij) PetscCall(PetscObjectReference((PetscObject)A));
    else PetscCall(ConvertToAij(A, &converted));
    PetscCall(PetscObjectBaseTypeCompare((PetscObject)converted, MATSEQAIJ, &sequential));
    PetscCall(sequential ? BorrowRows(converted, &matrix->rows) : MergeRows(converted, &matrix->rows, &matrix->own));
    if (sequential || aij) matrix->lender = converted;
    else {
      matrix->own = (Csr){0};
      PetscCall(MatDestroy(&converted));
    }
  }
  PetscCall(PetscLayoutReference(layout, &matrix->layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrDestroy(DistCsr *matrix)
{
  PetscFunctionBegin;
  PetscCall(PetscLayoutDestroy(&matrix->layout));
  PetscCall(CsrDestroy(&matrix->rows));
  PetscCall(CsrDestroy(&matrix->own));
  PetscCall(MatDestroy(&matrix->lender));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrOwnBlock(const DistCsr *matrix, Csr *block)
{
  PetscFunctionBegin;
  if (matrix->own.start) *block = CsrBorrow(&matrix->own);
  else PetscCall(CsrColumnRange(&matrix->rows, matrix->layout->rstart, matrix->layout->n, block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* They lie at the two ends of a row. */
PetscErrorCode DistCsrOtherBlock(const DistCsr *matrix, Csr *block)
{
  const Csr *A = &matrix->rows;

  PetscFunctionBegin;
  PetscCall(CsrCreate(A->m, A->n, 0, block));
  for (PetscInt i = 0; i < A->m && matrix->layout->size > 1; i++) {
    PetscInt p = A->start[i], q = A->start[i + 1];

    PetscCall(CsrReserve(block, q - p));
    for (; p < q && A->col[p] < matrix->layout->rstart; p++) CsrAppend(block, A->col[p], A->val[p]);
    while (q > p && A->col[q - 1] >= matrix->layout->rend) q--;
    for (; q < A->start[i + 1]; q++) CsrAppend(block, A->col[q], A->val[q]);
    CsrEndRow(block, i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrCreateMat(const DistCsr *matrix, Mat *A)
{
  const Csr *rows = &matrix->rows;

  PetscFunctionBegin;
  /* A duplicate is made faster than an assembly, and keeps no record of its preallocation. */
  if (matrix->layout->size == 1 && rows->count) {
    Mat view;

    PetscCall(
      MatCreateSeqAIJWithArrays(matrix->layout->comm, rows->m, rows->m, rows->start, rows->col, rows->val, &view));
    PetscCall(MatDuplicate(view, MAT_COPY_VALUES, A));
    PetscFunctionReturn(MatDestroy(&view));
  }
  PetscCall(MatCreate(matrix->layout->comm, A));
  PetscCall(MatSetSizes(*A, rows->m, rows->m, matrix->layout->N, matrix->layout->N));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*A, rows->start, rows->col, rows->val));
  PetscCall(MatMPIAIJSetPreallocationCSR(*A, rows->start, rows->col, rows->val));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrCountEntries(const DistCsr *matrix, PetscReal *entries)
{
  PetscFunctionBegin;
  *entries = (PetscReal)matrix->rows.count;
  PetscCall(Reduce(matrix->layout->comm, 1, MPIU_REAL, MPIU_SUM, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
