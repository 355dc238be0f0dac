#include "support/matrices.h"

const char *const Spreads[] = {"even", "uneven", "first rank empty", "last rank only"};

/* Rows are generated twice: to count their entries, and then to store them. */
struct Row {
  PetscInt     count, owned; /* entries, and those of them in the columns first to end - 1 */
  PetscInt     first, end;
  PetscInt    *columns; /* NULL while counting */
  PetscScalar *values;
};

void RowAdd(Row *row, PetscInt column, PetscScalar value)
{
  if (row->columns) {
    row->columns[row->count] = column;
    row->values[row->count]  = value;
  }
  row->count++;
  row->owned += column >= row->first && column < row->end;
}

static PetscErrorCode Preallocate(Mat A, RowFn *fill, const void *context, PetscInt *longest)
{
  PetscLayout layout;
  PetscInt   *owned, *others;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &layout, NULL));
  PetscCall(PetscLayoutSetUp(layout));
  PetscCall(PetscMalloc2(layout->n, &owned, layout->n, &others));
  *longest = 1;
  for (PetscInt k = 0; k < layout->n; k++) {
    Row row = {.first = layout->rstart, .end = layout->rend};

    fill(layout->rstart + k, context, &row);
    owned[k]  = PetscMin(row.owned, layout->n);
    others[k] = PetscMin(row.count - row.owned, layout->N - layout->n);
    *longest  = PetscMax(*longest, row.count);
  }
  PetscCall(MatSeqAIJSetPreallocation(A, 0, owned));
  PetscCall(MatMPIAIJSetPreallocation(A, 0, owned, 0, others));
  PetscCall(PetscFree2(owned, others));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatrixFromRows(MPI_Comm comm, PetscInt local, PetscInt n, RowFn *fill, const void *context, Mat *A)
{
  Row      row = {0};
  PetscInt longest, first, end;

  PetscFunctionBegin;
  PetscCall(MatCreate(comm, A));
  PetscCall(MatSetSizes(*A, local, local, n, n));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(Preallocate(*A, fill, context, &longest));
  PetscCall(PetscMalloc2(longest, &row.columns, longest, &row.values));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    row.count = 0;
    fill(i, context, &row);
    PetscCall(MatSetValues(*A, 1, &i, row.count, row.columns, row.values, ADD_VALUES));
  }
  PetscCall(PetscFree2(row.columns, row.values));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt           n;
  const PetscScalar *values;
} Array;

static void ArrayRow(PetscInt i, const void *context, Row *row)
{
  const Array *array = context;

  for (PetscInt j = 0; j < array->n; j++)
    if (array->values[i * array->n + j] != 0.0) RowAdd(row, j, array->values[i * array->n + j]);
}

PetscErrorCode MatrixFromArray(MPI_Comm comm, PetscInt n, const PetscScalar *values, Mat *A)
{
  return MatrixFromRows(comm, PETSC_DECIDE, n, ArrayRow, &(Array){n, values}, A);
}

/* The first row of a rank; for rank = size, the number of rows. */
static PetscInt FirstRow(Spread spread, PetscInt64 n, PetscMPIInt rank, PetscMPIInt size)
{
  if (rank == 0 || rank == size) return rank ? (PetscInt)n : 0;
  if (spread == SPREAD_UNEVEN) return (PetscInt)ldexp((double)n, rank - size);
  if (spread == SPREAD_FIRST_EMPTY) return (PetscInt)(n * (rank - 1) / (size - 1));
  return spread == SPREAD_LAST_ONLY ? 0 : (PetscInt)(n * rank / size);
}

PetscErrorCode MatrixSpread(Spread spread, Mat *A)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)*A);
  PetscMPIInt rank, size;
  PetscInt    n;
  IS          rows;
  Mat         B;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetSize(*A, &n, NULL));
  const PetscInt first = FirstRow(spread, n, rank, size);

  PetscCall(ISCreateStride(comm, FirstRow(spread, n, rank + 1, size) - first, first, 1, &rows));
  PetscCall(MatCreateSubMatrix(*A, rows, rows, MAT_INITIAL_MATRIX, &B));
  PetscCall(ISDestroy(&rows));
  PetscCall(MatDestroy(A));
  *A = B;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void BorderedRow(PetscInt i, const void *context, Row *row)
{
  Mat                A = *(const Mat *)context;
  PetscInt           n, length;
  const PetscInt    *columns;
  const PetscScalar *values;

  PetscCallAbort(PETSC_COMM_SELF, MatGetSize(A, &n, NULL));
  if (i == n) {
    for (PetscInt j = 0; j < n; j++) RowAdd(row, j, (1.0 + RandomReal(1, j)) / (PetscReal)n);
    RowAdd(row, n, 4.0);
    return;
  }
  PetscCallAbort(PETSC_COMM_SELF, MatGetRow(A, i, &length, &columns, &values));
  for (PetscInt p = 0; p < length; p++) RowAdd(row, columns[p], values[p]);
  PetscCallAbort(PETSC_COMM_SELF, MatRestoreRow(A, i, &length, &columns, &values));
  RowAdd(row, n, -0.01 * (1.0 + RandomReal(2, i)));
}

PetscErrorCode MatrixAddBorder(Mat *A)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)*A);
  PetscMPIInt rank, size;
  PetscInt    n, local;
  Mat         B;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(MatGetSize(*A, &n, NULL));
  PetscCall(MatGetLocalSize(*A, &local, NULL));
  PetscCall(MatrixFromRows(comm, local + (rank == size - 1), n + 1, BorderedRow, A, &B));
  PetscCall(MatDestroy(A));
  *A = B;
  PetscFunctionReturn(PETSC_SUCCESS);
}
