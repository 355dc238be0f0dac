#include "driver.h"
#include "solve/rows.h"
#include <glob.h>

static const char help[] = "Prints tables of the papers, with our figures beside theirs.\n  -matrices <folder>  where "
                           "the papers' matrices lie\n\n";

static char folder[PETSC_MAX_PATH_LEN];
static int  cells, agreeing;

int TablesMain(int argc, char **argv, PetscErrorCode (*tables)(void))
{
  PetscMPIInt ranks;
  PetscBool   given, exists;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCheck(ranks == 1, PETSC_COMM_WORLD, PETSC_ERR_WRONG_MPI_SIZE, "The papers' experiments run on one rank");
  PetscCall(PetscOptionsGetString(NULL, NULL, "-matrices", folder, sizeof(folder), &given));
  if (given) {
    PetscCall(PetscTestDirectory(folder, 'r', &exists));
    PetscCheck(exists, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "There is no folder %s", folder);
  }
  PetscCall(tables());
  PetscCall(PetscPrintf(PETSC_COMM_SELF, "\n%d of %d cells agree with the paper\n", agreeing, cells));
  PetscCall(PetscFinalize());
  return 0;
}

static PetscErrorCode Read(const char *path, Mat *A)
{
  Input   *in;
  Contents contents = {0};
  Rows     rows     = {0};

  PetscFunctionBeginUser;
  PetscCall(InputOpen(path, &in));
  PetscCall(ReadMatrix(in, &contents));
  PetscCall(CompressRows(path, &contents, &rows));
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetSizes(*A, rows.order, rows.order, rows.order, rows.order));
  PetscCall(MatSetType(*A, MATSEQAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*A, rows.start, rows.columns, rows.values));
  PetscCall(RowsClear(&rows));
  PetscCall(ContentsClear(&contents));
  PetscCall(InputDestroy(&in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PaperMatrixLoad(const char *names, Mat *A)
{
  static const char *const endings[] = {"mtx", "mtx.gz", "r[us]a", "r[us]a.gz", "rb", "rb.gz"};

  PetscFunctionBeginUser;
  *A = NULL;
  for (const char *name = names; folder[0] && *name && !*A; name += strspn(name, " ")) {
    const int length = (int)strcspn(name, " ");

    for (size_t k = 0; k < 2 * PETSC_STATIC_ARRAY_LENGTH(endings) && !*A; k++) {
      char   pattern[2 * PETSC_MAX_PATH_LEN];
      glob_t found = {0};

      PetscCall(PetscSNPrintf(pattern, sizeof(pattern), "%s/%s%.*s.%s", folder, k % 2 ? "*/" : "", length, name,
                              endings[k / 2]));
      if (!glob(pattern, 0, NULL, &found)) PetscCall(Read(found.gl_pathv[0], A));
      globfree(&found);
    }
    name += length;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScaleColumnsToUnitNorm(Mat A)
{
  PetscInt     n;
  PetscReal   *norms;
  PetscScalar *factors;
  Vec          scale;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(A, NULL, &n));
  PetscCall(PetscMalloc1(n, &norms));
  PetscCall(MatGetColumnNorms(A, NORM_2, norms));
  PetscCall(MatCreateVecs(A, &scale, NULL));
  PetscCall(VecGetArray(scale, &factors));
  for (PetscInt j = 0; j < n; j++) factors[j] = norms[j] > 0.0 ? 1.0 / norms[j] : 1.0;
  PetscCall(VecRestoreArray(scale, &factors));
  PetscCall(MatDiagonalScale(A, NULL, scale));
  PetscCall(VecDestroy(&scale));
  PetscCall(PetscFree(norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScaleRowsToUnitNorm(Mat A)
{
  PetscFunctionBeginUser;
  PetscCall(MatTranspose(A, MAT_INPLACE_MATRIX, &A));
  PetscCall(ScaleColumnsToUnitNorm(A));
  PetscCall(MatTranspose(A, MAT_INPLACE_MATRIX, &A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSystem(Mat A, SystemKind system, Vec *x, Vec *b)
{
  PetscScalar *guess;
  PetscInt     n;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, x, b));
  PetscCall(VecGetLocalSize(*x, &n));
  PetscCall(VecGetArrayWrite(*x, &guess));
  for (PetscInt i = 0; i < n; i++) guess[i] = system == SYSTEM_RANDOM ? RandomReal(2, (uint64_t)i) - 0.5 : 1.0;
  PetscCall(VecRestoreArrayWrite(*x, &guess));
  if (system == SYSTEM_RHS_ONES) PetscCall(VecCopy(*x, *b));
  else PetscCall(MatMult(A, *x, *b));
  PetscCall(VecGetArray(*x, &guess));
  for (PetscInt i = 0; i < n; i++) guess[i] = system == SYSTEM_ONES_RANDOM_GUESS ? RandomReal(1, (uint64_t)i) : 0.0;
  PetscCall(VecRestoreArray(*x, &guess));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CountSteps(KSP ksp, SystemKind system, PetscInt *steps)
{
  Mat                A;
  Vec                x, b;
  PetscReal          rtol, before, after;
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(CreateSystem(A, system, &x, &b));
  PetscCall(TrueResidual(A, b, x, &before));
  if (system == SYSTEM_ONES_RANDOM_GUESS) {
    PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
    PetscCall(KSPConvergedDefaultSetUIRNorm(ksp));
  }
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetTolerances(ksp, &rtol, NULL, NULL, NULL));
  *steps = NOT_SOLVED;
  if (reason > 0) {
    PetscCall(TrueResidual(A, b, x, &after));
    if (after <= 10.0 * rtol * before) PetscCall(KSPGetIterationNumber(ksp, steps));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TableBegin(const char *title, const char *columns)
{
  PetscFunctionBeginUser;
  printf("\n## %s\n\n| %s |\n|---|", title, columns);
  for (const char *bar = strchr(columns, '|'); bar; bar = strchr(bar + 1, '|')) printf("---|");
  PetscCall(TableRowEnd());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TableRowBegin(const char *format, ...)
{
  va_list arguments;

  PetscFunctionBeginUser;
  va_start(arguments, format);
  printf("| ");
  vprintf(format, arguments);
  printf(" |");
  va_end(arguments);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PrintCell(const char *ours, const char *paper, int agrees)
{
  printf(agrees ? " %s (%s) |" : " **%s** (%s) |", ours, paper);
  cells++;
  agreeing += agrees;
}

PetscErrorCode TableSteps(PetscInt ours, PetscInt paper)
{
  char text[2][24];

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    const PetscInt steps = k ? paper : ours;

    if (steps >= 0) PetscCall(PetscSNPrintf(text[k], sizeof(text[k]), "%" PetscInt_FMT, steps));
    else PetscCall(PetscStrncpy(text[k], steps == NOT_SOLVED ? "†" : "-", sizeof(text[k])));
  }
  PrintCell(text[0], text[1], paper < 0 || (ours >= 0 && 2 * ours <= 3 * paper + 4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TableSolve(KSP *ksp, SystemKind system, PetscInt paper)
{
  PetscInt steps;

  PetscFunctionBeginUser;
  PetscCall(CountSteps(*ksp, system, &steps));
  PetscCall(TableSteps(steps, paper));
  PetscCall(KSPDestroy(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TableFigure(PetscReal ours, PetscReal paper, PetscReal factor)
{
  char text[2][24];

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) (void)snprintf(text[k], sizeof(text[k]), "%.3g", (double)(k ? paper : ours));
  PrintCell(text[0], text[1], ours <= factor * paper && paper <= factor * ours);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TableRowEnd(void)
{
  PetscFunctionBeginUser;
  printf("\n");
  PetscCheck(!fflush(stdout), PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "The table could not be written");
  PetscFunctionReturn(PETSC_SUCCESS);
}
