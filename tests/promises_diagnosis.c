static const char help[] =
  "The diagnosis has the right figures and verdict, in the user's numbering, from C and in print.\n\n";

#include "support/suite.h"

/* With these, the prepared matrix is the user's but for its order. */
#define UNSCALED "-pc_T_scaling none -pc_T_matching off"

enum {
  N = 50
};

typedef struct {
  PetscReal   below; /* the entries of the subdiagonal */
  PetscInt    row;
  PetscScalar pivot; /* of that row; the others are 1 */
} Bidiagonal;

static void BidiagonalRow(PetscInt i, const void *context, Row *row)
{
  const Bidiagonal *matrix = context;

  if (i > 0 && matrix->below != 0.0) RowAdd(row, i - 1, matrix->below);
  RowAdd(row, i, i == matrix->row ? matrix->pivot : 1.0);
}

/* Only a type without factors may lack the statistic. */
static PetscErrorCode ExpectStatistic(const Type *type, PC pc, RobustPCStatistic statistic, PetscReal expected)
{
  PetscReal value;

  PetscFunctionBegin;
  PetscCall(RobustPCGetStatistic(pc, statistic, &value));
  Expect((value < 0.0 && !IsFactored(type)) || PetscAbsReal(value - expected) <= 1e-6 * expected,
         "Statistic %d is %g, not %g", (int)statistic, (double)value, (double)expected);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factors of a diagonal matrix are known, and so is all that can be said of them. */
static PetscErrorCode Statistics(const Type *type)
{
  PetscFunctionBegin;
  for (int small = 0; small < 2; small++) {
    const Bidiagonal matrix = {.row = 41, .pivot = small ? -1e-12 : 0.125};
    Mat              A;
    PC               pc;
    RobustPCVerdict  verdict;
    PetscInt         row;

    PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, N, BidiagonalRow, &matrix, &A));
    PetscCall(MatrixSetEntry(A, 3, 3, -7.0));
    PetscCall(TypeCreatePC(type, A, &pc, UNSCALED " -pc_T_ordering rcm -pc_T_parallel bjacobi"));
    PetscCall(ExpectSetUp(pc));
    PetscCall(ExpectStatistic(type, pc, ROBUSTPC_STATISTIC_INVERSE_PIVOT, 1.0 / PetscAbsScalar(matrix.pivot)));
    PetscCall(ExpectStatistic(type, pc, ROBUSTPC_STATISTIC_CONDEST, 1.0 / PetscAbsScalar(matrix.pivot)));
    PetscCall(ExpectStatistic(type, pc, ROBUSTPC_STATISTIC_LARGEST_ENTRY, 7.0));
    if (!(type->traits & KEEPS_MATRIX)) PetscCall(ExpectStatistic(type, pc, ROBUSTPC_STATISTIC_FILL, 1.0));
    PetscCall(RobustPCGetVerdict(pc, &verdict, &row));
    Expect(!IsFactored(type) ||
             (row == matrix.row && verdict == (small ? ROBUSTPC_VERDICT_SMALL_PIVOT : ROBUSTPC_VERDICT_STABLE)),
           "The verdict is %s in row %" PetscInt_FMT, RobustPCVerdicts[verdict], row);
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No pivot is small, but a solve doubles from each row to the next. */
static PetscErrorCode UnstableSolves(const Type *type)
{
  Mat             A;
  PC              pc;
  RobustPCVerdict verdict;

  PetscFunctionBegin;
  if (!IsFactored(type)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(
    MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, 40, BidiagonalRow, &(Bidiagonal){.below = -2.0, .row = -1}, &A));
  PetscCall(TypeCreatePC(type, A, &pc, "%s " UNSCALED " -pc_T_ordering natural", type->exact));
  PetscCall(ExpectSetUp(pc));
  PetscCall(ExpectStatistic(type, pc, ROBUSTPC_STATISTIC_CONDEST, ldexp(1.0, 40) - 1.0));
  PetscCall(RobustPCGetVerdict(pc, &verdict, NULL));
  Expect(verdict == ROBUSTPC_VERDICT_UNSTABLE_SOLVES, "The verdict is %s", RobustPCVerdicts[verdict]);
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rank 0 reads the file, and removes it. */
static PetscErrorCode ExpectInFile(const char *path, int count, const char *const phrases[])
{
  char        text[8192];
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  if (rank > 0) PetscFunctionReturn(PETSC_SUCCESS);
  FILE *file = fopen(path, "r");

  Expect(file, "Nothing was written");
  text[fread(text, 1, sizeof(text) - 1, file)] = '\0';
  Expect(!fclose(file) && !remove(path), "%s cannot be removed", path);
  for (int k = 0; k < count; k++) Expect(strstr(text, phrases[k]), "\"%s\" is missing from\n%s", phrases[k], text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The option prints after each set-up, a failed one too, and the view has the last. */
static PetscErrorCode Printed(const Type *type)
{
  char        title[64], fill[64];
  Mat         A;
  PC          pc;
  PetscViewer viewer;
  PetscReal   value;

  PetscFunctionBegin;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 2, &A));
  PetscCall(TypeCreatePC(type, A, &pc, "-pc_T_diagnose ascii:diagnosis.txt"));
  PetscCall(PetscViewerASCIIOpen(PETSC_COMM_WORLD, "view.txt", &viewer));
  PetscCall(PCView(pc, viewer));
  ExpectError("before PCSetUp", RobustPCGetVerdict(pc, NULL, NULL));
  PetscCall(ExpectSetUp(pc));
  PetscCall(PCView(pc, viewer));
  PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_FILL, &value));
  PetscCall(MatrixSetEntry(A, 66, 2, INFINITY));
  PetscCall(PCSetUp(pc));
  PetscCall(PCView(pc, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));

  (void)snprintf(title, sizeof(title), "%s diagnosis\n", type->name);
  (void)snprintf(fill, sizeof(fill), "  fill: %.2f\n", (double)value);
  const char *const phrases[] = {title,        fill,           "  verdict: stable\n", "  verdict: not finite (row 66)",
                                 "  advice: ", "  max(L+U): ", "  1/pivot: ",         "  condest: "};

  PetscCall(ExpectInFile("diagnosis.txt", LENGTH(phrases) - (IsFactored(type) ? 0 : 3), phrases));
  PetscCall(ExpectInFile("view.txt", LENGTH(phrases) - (IsFactored(type) ? 0 : 3), phrases));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* F = L + U - I has L U = A(rows, columns), and the growth, if there is one, is |L^-1 e|. */
static PetscErrorCode ExpectFactors(Mat F, Mat A, const PetscInt *rows, const PetscInt *columns, Vec growth)
{
  static PetscScalar f[N][N];
  PetscScalar        solution[N], entry;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < N; i++)
    for (PetscInt j = 0; j < N; j++) PetscCall(MatGetValues(F, 1, &i, 1, &j, &f[i][j]));
  for (PetscInt i = 0; i < N; i++) {
    for (PetscInt j = 0; j < N; j++) {
      PetscCall(MatGetValues(A, 1, &rows[i], 1, &columns[j], &entry));
      for (PetscInt k = 0; k <= PetscMin(i, j); k++) entry -= (k == i ? 1.0 : f[i][k]) * f[k][j];
      Expect(PetscAbsScalar(entry) < 1e-12, "L U is off by %g at (%" PetscInt_FMT ", %" PetscInt_FMT ")",
             (double)PetscAbsScalar(entry), i, j);
    }
    solution[i] = 1.0;
    for (PetscInt k = 0; k < i; k++) solution[i] -= f[i][k] * solution[k];
    if (growth) PetscCall(VecGetValues(growth, 1, &i, &entry));
    Expect(!growth || PetscAbsScalar(entry - PetscAbsScalar(solution[i])) < 1e-10,
           "The growth is wrong in row %" PetscInt_FMT, i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where a type shows its factors, they multiply to the matrix in the order that it shows; and looking changes
   nothing. */
static PetscErrorCode Inspected(const Type *type)
{
  char options[OPTIONS_LENGTH];

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(options, sizeof(options), "%s -pc_T_scaling none", type->exact));
  for (RandomKind kind = RANDOM_SYMMETRIC; kind <= RANDOM_SHUFFLED; kind++) {
    Mat             A, F;
    PC              pc;
    IS              order[2];
    Vec             lower, upper;
    const PetscInt *indices[2];

    PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, kind, N, 2, 1, &A));
    PetscCall(TypeCreatePC(type, A, &pc, "%s", options));
    PetscCall(ExpectSetUp(pc));
    PetscCall(RobustPCCreateFactorMatrix(pc, &F));
    PetscCall(RobustPCCreateInverseGrowth(pc, &lower, &upper));
    PetscCall(RobustPCCreatePermutations(pc, &order[0], &order[1]));
    Expect(WorldSize() == 1 ? order[0] && order[1] : !order[0] && !F && !lower, "Only one rank can look inside");
    if (F) {
      for (int k = 0; k < 2; k++) PetscCall(ISGetIndices(order[k], &indices[k]));
      PetscCall(ExpectFactors(F, A, indices[0], indices[1], lower));
      for (int k = 0; k < 2; k++) PetscCall(ISRestoreIndices(order[k], &indices[k]));
    }
    PetscCall(ExpectFresh(type, pc, options));
    for (int k = 0; k < 2; k++) PetscCall(ISDestroy(&order[k]));
    PetscCall(VecDestroy(&lower));
    PetscCall(VecDestroy(&upper));
    PetscCall(MatDestroy(&F));
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case cases[] = {{"statistics", Statistics, TAKES_PREPARATION},
                        {"unstable_solves", UnstableSolves, TAKES_PREPARATION},
                        {"printed", Printed, 0},
                        {"inspected", Inspected, TAKES_PREPARATION},
                        {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  test:
    nsize: {{1 3}}
    output_file: output/empty.out

TEST*/
