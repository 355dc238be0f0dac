/* The system to solve: read on rank 0, and spread over all ranks. */
#include "system.h"
#include "base/failure.h"
#include "base/progress.h"

/* A share of ||A||: row sums below it are rounding errors, and make no right-hand side. */
#define VANISHING (1000 * PETSC_MACHINE_EPSILON)

/* What rank 0 holds until it is spread. */
typedef struct {
  Input   *in;
  Contents matrix, vector;
  Rows     rows;
} Source;

static void ShowBytes(long long bytes)
{
  ProgressDetail(": %lld MB", bytes >> 20);
}

static PetscErrorCode OpenWithProgress(const char *path, const char *what, Input **in)
{
  PetscFunctionBegin;
  ProgressTask("reading the %s", what);
  PetscCall(InputDestroy(in));
  PetscCall(InputOpen(path, in));
  (*in)->progress = ShowBytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFiles(const char *path, const char *rhsPath, Source *source, System *system)
{
  PetscFunctionBegin;
  PetscCall(OpenWithProgress(path, "matrix", &source->in));
  system->name                       = source->in->name;
  source->matrix.choices.separateRhs = rhsPath[0];
  PetscCall(ReadMatrix(source->in, &source->matrix));
  PetscCall(CompressRows(system->name, &source->matrix, &source->rows));
  PetscCall(RowsGetProperties(&source->rows, &system->properties));
  system->origin = source->matrix.origin;
  if (rhsPath[0]) {
    source->vector.choices              = source->matrix.choices;
    source->vector.choices.matrixScalar = system->origin.scalar;
    PetscCall(OpenWithProgress(rhsPath, "right-hand side", &source->in));
    PetscCall(ReadRightHandSide(source->in, source->rows.order, &source->vector));
  }
  PetscCall(
    PetscStrncpy(system->rhsSource, rhsPath[0] ? source->in->name : "from the file", sizeof(system->rhsSource)));
  PetscCall(PetscStrncpy(system->rhsNote, (rhsPath[0] ? source->vector : source->matrix).origin.rhsNote,
                         sizeof(system->rhsNote)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rank 0's rows become a matrix that it owns alone, of which each rank then takes its share. */
static PetscErrorCode CreateMatrix(Rows *rows, PetscInt blockSize, Mat *A)
{
  const PetscInt own = rows->order, none = 0, *start = own ? rows->start : &none;
  PetscInt       order = own, count = PETSC_DECIDE, end;
  Mat            whole;
  IS             share;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&order, 1, MPIU_INT, 0, PETSC_COMM_WORLD));
  PetscCheck(blockSize > 0 && order % blockSize == 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_SIZ,
             "-mat_block_size %" PetscInt_FMT " does not divide the %" PetscInt_FMT " rows", blockSize, order);
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetSizes(*A, own, own, order, order));
  PetscCall(MatSetBlockSize(*A, blockSize));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*A, start, rows->columns, rows->values));
  PetscCall(MatMPIAIJSetPreallocationCSR(*A, start, rows->columns, rows->values));
  PetscCall(RowsClear(rows));
  if (PetscGlobalSize == 1) PetscFunctionReturn(PETSC_SUCCESS);
  whole = *A;
  PetscCall(PetscSplitOwnershipBlock(PETSC_COMM_WORLD, blockSize, &count, &order));
  PetscCallMPI(MPI_Scan(&count, &end, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, count, end - count, 1, &share));
  PetscCall(ISSetBlockSize(share, blockSize));
  PetscCall(MatCreateSubMatrix(whole, share, share, MAT_INITIAL_MATRIX, A));
  PetscCall(ISDestroy(&share));
  PetscCall(MatDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b = A x for x of ones or, where the rows sum to zero, for an x that varies. */
static PetscErrorCode MakeRhs(System *system)
{
  Vec          x;
  PetscReal    scale, size;
  PetscInt     first, end;
  PetscScalar *values;
  bool         vanishes;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(system->b, &x));
  PetscCall(VecSet(x, 1));
  PetscCall(MatMult(system->A, x, system->b));
  PetscCall(MatNorm(system->A, NORM_INFINITY, &scale));
  PetscCall(VecNorm(system->b, NORM_INFINITY, &size));
  vanishes = size <= VANISHING * scale;
  if (vanishes) {
    PetscCall(VecGetOwnershipRange(x, &first, &end));
    PetscCall(VecGetArray(x, &values));
    for (PetscInt i = first; i < end; i++) values[i - first] = PetscSinReal((PetscReal)(i + 1));
    PetscCall(VecRestoreArray(x, &values));
    PetscCall(MatMult(system->A, x, system->b));
  }
  PetscCall(PetscStrncpy(system->rhsSource, vanishes ? "A times sin(1), sin(2), ..." : "A times ones",
                         sizeof(system->rhsSource)));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `given` counts on rank 0 alone, and may be NULL. */
static PetscErrorCode CreateRhs(const PetscScalar *given, System *system)
{
  int       isGiven = given != NULL;
  PetscReal size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(&isGiven, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  PetscCall(MatCreateVecs(system->A, NULL, &system->b));
  if (isGiven) {
    for (PetscInt i = 0; given && i < system->properties.order; i++)
      PetscCall(VecSetValue(system->b, i, given[i], INSERT_VALUES));
    PetscCall(VecAssemblyBegin(system->b));
    PetscCall(VecAssemblyEnd(system->b));
  } else PetscCall(MakeRhs(system));
  PetscCall(VecNorm(system->b, NORM_INFINITY, &size));
  if (size == 0)
    PetscCall(PetscStrncpy(system->rhsNote, "it is zero, so zero solves the system whatever the preconditioner",
                           sizeof(system->rhsNote)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(const char *path, const char *rhsPath, PetscInt blockSize, Source *source, System *system)
{
  PetscFunctionBegin;
  PetscCall(ChoicesRead(&source->matrix.choices));
  PetscCall(FailureShare(PetscGlobalRank ? PETSC_SUCCESS : ReadFiles(path, rhsPath, source, system)));
  if (blockSize == PETSC_DECIDE) blockSize = PetscMax(system->origin.blockSize, 1);
  PetscCallMPI(MPI_Bcast(&blockSize, 1, MPIU_INT, 0, PETSC_COMM_WORLD));
  system->blockSize = blockSize;
  ProgressTask("assembling the matrix");
  PetscCall(CreateMatrix(&source->rows, blockSize, &system->A));
  PetscCall(CreateRhs(rhsPath[0] ? source->vector.rhs : source->matrix.rhs, system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemLoad(const char *path, const char *rhsPath, PetscInt blockSize, System *system)
{
  Source         source = {0};
  PetscErrorCode code;

  PetscFunctionBegin;
  code = Load(path, rhsPath, blockSize, &source, system);
  ProgressClear();
  PetscCall(InputDestroy(&source.in));
  PetscCall(ContentsClear(&source.matrix));
  PetscCall(ContentsClear(&source.vector));
  PetscCall(RowsClear(&source.rows));
  PetscFunctionReturn(code);
}

PetscErrorCode SystemClear(System *system)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&system->A));
  PetscCall(VecDestroy(&system->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
