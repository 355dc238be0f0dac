static const char help[] = "Matrices on which preconditioners are known to crash, or to be wrong in silence.\n\n";

#include "support/suite.h"

/* Takes over A. */
static PetscErrorCode ExpectSolvedOnce(const Type *type, Mat A, const char *options)
{
  PetscFunctionBegin;
  PetscCall(ExpectSolved(type, A, NULL, "%s", options));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `context` is the size. */
static void ShiftRow(PetscInt i, const void *context, Row *row)
{
  RowAdd(row, (i + 1) % *(const PetscInt *)context, 1.0);
}

static void NoDiagonalRow(PetscInt i, const void *context, Row *row)
{
  if (i > 0) RowAdd(row, i - 1, i % 2 ? 2.0 : -1.0);
  if (i + 1 < *(const PetscInt *)context) RowAdd(row, i + 1, i % 2 ? 0.5 : 3.0);
}

/* GMRES solves any of the small ones within its size in steps, unless the preconditioner is singular. It makes no
   progress on the cyclic shift without a good one. */
static PetscErrorCode ZeroPivots(const Type *type)
{
  const PetscScalar exchange[] = {0, 1, 1, 0}, cancelling[] = {1, 1, 0, 1, 1, 1, 0, 1, 1};
  const PetscInt    n = 200;
  Mat               A;

  PetscFunctionBegin;
  Describe("[0 1; 1 0]");
  PetscCall(MatrixFromArray(PETSC_COMM_WORLD, 2, exchange, &A));
  PetscCall(ExpectSolvedOnce(type, A, ""));
  Describe("[1 1 0; 1 1 1; 0 1 1]");
  PetscCall(MatrixFromArray(PETSC_COMM_WORLD, 3, cancelling, &A));
  PetscCall(ExpectSolvedOnce(type, A, ""));
  Describe("cyclic shift");
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, n, ShiftRow, &n, &A));
  PetscCall(ExpectSolvedOnce(type, A, "-ksp_max_it 5"));
  Describe("no stored diagonal");
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, n, NoDiagonalRow, &n, &A));
  PetscCall(ExpectSolvedOnce(type, A, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Their (2,2) blocks are empty. */
static PetscErrorCode SaddlePoints(const Type *type)
{
  const GridKind kinds[] = {GRID_STOKES, GRID_OSEEN, GRID_CONTROL};

  PetscFunctionBegin;
  for (int k = 0; k < LENGTH(kinds); k++) {
    Mat A;

    Describe("%s", GridKinds[kinds[k]]);
    PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){kinds[k], 2, 5, 0.0}, &A));
    PetscCall(ExpectSolvedOnce(type, A, "-ksp_gmres_restart 100"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the preconditioner on either side. Takes over A. */
static PetscErrorCode ExpectSingularSolved(const Type *type, Mat A)
{
  PetscFunctionBegin;
  PetscCall(ExpectSolved(type, A, NULL, "-ksp_gmres_restart 100"));
  PetscCall(ExpectSolvedOnce(type, A, "-ksp_type gmres -ksp_gmres_restart 100 -ksp_rtol 1e-12"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two Neumann problems on a line, one in the even unknowns and one in the odd. `context` is the size. */
static void TwoLinesRow(PetscInt i, const void *context, Row *row)
{
  for (PetscInt j = i - 2; j <= i + 2; j += 4) {
    if (j < 0 || j >= *(const PetscInt *)context) continue;
    RowAdd(row, i, 0.3);
    RowAdd(row, j, -0.3);
  }
}

/* Its null space is given as the constants and the vector that alternates in sign. */
static PetscErrorCode TwoLinesCreate(PetscInt n, Mat *A)
{
  Vec          alternating;
  MatNullSpace space;
  PetscInt     first, end;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, n, TwoLinesRow, &n, A));
  PetscCall(MatCreateVecs(*A, &alternating, NULL));
  PetscCall(VecGetOwnershipRange(alternating, &first, &end));
  PetscCall(VecGetArrayWrite(alternating, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = (i % 2 ? -1.0 : 1.0) / PetscSqrtReal((PetscReal)n);
  PetscCall(VecRestoreArrayWrite(alternating, &values));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 1, &alternating, &space));
  PetscCall(MatSetNullSpace(*A, space));
  PetscCall(MatNullSpaceDestroy(&space));
  PetscCall(VecDestroy(&alternating));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Small grids are the hard ones, since their factors are complete, and so singular too. */
static PetscErrorCode NullSpaces(const Type *type)
{
  const Grid grids[] = {{GRID_NEUMANN, 2, 3, 0.0}, {GRID_NEUMANN, 2, 12, 0.0}, {GRID_CAVITY, 2, 2, 0.0},
                        {GRID_CAVITY, 2, 3, 0.0},  {GRID_CAVITY, 2, 5, 0.0},   {GRID_CAVITY, 3, 2, 0.0},
                        {GRID_CAVITY, 3, 3, 0.0}};
  Mat        A;

  PetscFunctionBegin;
  for (int k = 0; k < LENGTH(grids); k++) {
    Describe("%s, side %" PetscInt_FMT " in %" PetscInt_FMT "D", GridKinds[grids[k].kind], grids[k].side, grids[k].dim);
    PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, grids[k], &A));
    PetscCall(MatScale(A, 1.0 / 3.0));
    PetscCall(ExpectSingularSolved(type, A));
  }
  Describe("two lines");
  PetscCall(TwoLinesCreate(20, &A));
  PetscCall(ExpectSingularSolved(type, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Diagonal matrices, from 0 by 0 up, are solved in one step. */
static PetscErrorCode Trivial(const Type *type)
{
  const PetscInt sizes[] = {0, 1, 2, 25};

  PetscFunctionBegin;
  for (int k = 0; k < LENGTH(sizes); k++) {
    Mat A;
    PC  pc;

    Describe("diagonal, with %" PetscInt_FMT " rows", sizes[k]);
    PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_DOMINANT, sizes[k], 0, 1, &A));
    PetscCall(MatrixScaleRandomly(A, 2.0, PETSC_FALSE, 1));
    PetscCall(TypeCreatePC(type, A, &pc, "-pc_T_precision double"));
    PetscCall(ExpectExact(pc));
    PetscCall(PCDestroy(&pc));
    PetscCall(ExpectSolvedOnce(type, A, ""));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With PETSc's defaults, and so with the preconditioner on the left, the solve may fail, but must not claim what is not
   so. */
static PetscErrorCode ExpectHonest(const Type *type, Mat A, const char *options)
{
  KSP             ksp;
  PC              pc;
  Outcome         outcome;
  RobustPCVerdict verdict;

  PetscFunctionBegin;
  PetscCall(TypeCreateKSP(type, A, &ksp, "-ksp_max_it 60 %s", options));
  PetscCall(SolveRandomSystem(ksp, &outcome));
  Expect(outcome.reason < 0 || outcome.residual < 1e-2, "%s, with a true residual of %g",
         KSPConvergedReasons[outcome.reason], (double)outcome.residual);
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(RobustPCGetVerdict(pc, &verdict, NULL));
  Expect(outcome.reason != KSP_DIVERGED_PC_FAILED || verdict != ROBUSTPC_VERDICT_STABLE,
         "The preconditioner failed, and calls itself stable");
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt n, row, column; /* the empty ones, or -1 */
} Gap;

static void GapRow(PetscInt i, const void *context, Row *row)
{
  const Gap *gap = context;

  for (PetscInt j = PetscMax(i - 2, 0); i != gap->row && j <= i + 2 && j < gap->n; j++)
    if (j != gap->column) RowAdd(row, j, i == j ? 6.0 : RandomScalar((uint64_t)i, (uint64_t)j));
}

static PetscErrorCode EmptyRowOrColumn(const Type *type)
{
  const Gap gaps[] = {{20, 7, -1}, {20, -1, 7}, {20, 0, 0}, {20, 19, 3}, {1, 0, 0}};
  Mat       A;

  PetscFunctionBegin;
  for (int k = 0; k < LENGTH(gaps); k++) {
    Describe("row %" PetscInt_FMT " and column %" PetscInt_FMT " empty", gaps[k].row, gaps[k].column);
    PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, gaps[k].n, GapRow, &gaps[k], &A));
    PetscCall(ExpectHonest(type, A, ""));
    PetscCall(MatZeroEntries(A));
    if (k == 0) PetscCall(ExpectHonest(type, A, ""));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DenseRow(const Type *type)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 0, &A));
  PetscCall(MatrixAddBorder(&A));
  PetscCall(ExpectSolvedOnce(type, A, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A residual says little when the scales are extreme, so this looks at the solution. Takes over A. */
static PetscErrorCode ExpectAccurate(const Type *type, Mat A, const char *options)
{
  KSP                ksp;
  KSPConvergedReason reason;
  Vec                exact, b, x;
  PetscReal          error;

  PetscFunctionBegin;
  PetscCall(TypeCreateKSP(type, A, &ksp, "-ksp_rtol 1e-10 -ksp_max_it 200 %s", options));
  PetscCall(RandomVectorCreate(A, 1, &exact));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(MatMult(A, exact, b));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(RelativeDistance(x, exact, &error));
  Expect(reason > 0 && error < 1e-7, "%s, with an error of %g", KSPConvergedReasons[reason], (double)error);
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExtremeScales(const Type *type)
{
  const struct {
    PetscReal   factor, decades; /* of the whole, and of the rows one by one */
    const char *options;
  } scales[] = {{1e150, 0, ""},
                {1e-150, 0, ""},
                {1, 15, ""},
                {1e60, 0, "-pc_T_precision single -pc_T_scaling none"},
                {1e-60, 0, "-pc_T_precision single"},
                {1, 50, "-pc_T_precision single"}};

  PetscFunctionBegin;
  for (int k = 0; k < 2 * LENGTH(scales); k++) {
    const int sample = k % 2 ? 2 : 1;
    Mat       A;

    PetscCall(SampleCreate(PETSC_COMM_WORLD, sample, &A));
    Describe("sample %d times %g, with rows scaled by up to 1e%g either way", sample, (double)scales[k / 2].factor,
             (double)scales[k / 2].decades);
    PetscCall(MatScale(A, scales[k / 2].factor));
    PetscCall(MatrixScaleRandomly(A, scales[k / 2].decades, PETSC_FALSE, 1));
    PetscCall(ExpectAccurate(type, A, scales[k / 2].options));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Among ordinary entries they do no harm. The inverse of a matrix that has no others cannot be represented. */
static PetscErrorCode Denormals(const Type *type)
{
  const PetscReal denormal = 1e-312;
  Mat             A;

  PetscFunctionBegin;
  for (int single = 0; single < 2; single++) {
    PetscCall(SampleCreate(PETSC_COMM_WORLD, 2, &A));
    for (PetscInt i = 0; i < 70; i += 23) PetscCall(MatrixSetEntry(A, i, i, denormal));
    PetscCall(ExpectAccurate(type, A, single ? "-pc_T_precision single" : ""));
  }
  PetscCall(SampleCreate(PETSC_COMM_WORLD, 3, &A));
  Describe("all denormal");
  PetscCall(MatScale(A, denormal));
  PetscCall(ExpectHonest(type, A, ""));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* However much is dropped, the factors are nonsingular, so GMRES finishes. Subdomains must not overlap: for an
   indefinite matrix, Schwarz's method can be singular though no subdomain is. */
static PetscErrorCode EverythingDropped(const Type *type)
{
  const char *const options[] = {"-pc_T_lfil 0", "-pc_T_lfil 1", "-pc_T_droptol 1e6"};

  PetscFunctionBegin;
  for (int k = 0; k < 2 * LENGTH(options); k++) {
    Mat A;

    Describe("%s", k % 2 ? "stokes" : "shuffled");
    if (k % 2) PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_STOKES, 2, 3, 0.0}, &A));
    else PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_SHUFFLED, 30, 4, 1, &A));
    PetscCall(ExpectSolved(type, A, NULL, "%s -pc_T_overlap 0", options[k / 2]));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Strong convection and indefinite Helmholtz problems make the triangular solves of coarse factors grow
   exponentially. */
static PetscErrorCode UnstableFactors(const Type *type)
{
  const Grid        grids[]   = {{GRID_CONVECTION, 2, 24, 12.0},
                                 {GRID_CONVECTION, 2, 24, 100.0},
                                 {GRID_HELMHOLTZ, 2, 24, 1.5},
                                 {GRID_HELMHOLTZ, 2, 24, 3.0}};
  const char *const options[] = {"-pc_T_lfil 2",
                                 "-pc_T_lfil 3 -pc_T_matching off -pc_T_ordering natural -pc_T_permtol 0"};

  PetscFunctionBegin;
  for (int k = 0; k < LENGTH(grids); k++) {
    Mat A;

    Describe("%s, strength %g", GridKinds[grids[k].kind], (double)grids[k].strength);
    PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, grids[k], &A));
    for (int o = 0; o < LENGTH(options); o++) PetscCall(ExpectHonest(type, A, options[o]));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case cases[] = {{"zero_pivots", ZeroPivots, 0},
                        {"saddle_points", SaddlePoints, 0},
                        {"null_spaces", NullSpaces, 0},
                        {"trivial", Trivial, 0},
                        {"empty", EmptyRowOrColumn, 0},
                        {"dense_row", DenseRow, 0},
                        {"scales", ExtremeScales, 0},
                        {"denormals", Denormals, 0},
                        {"everything_dropped", EverythingDropped, 0},
                        {"unstable", UnstableFactors, 0},
                        {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  testset:
    output_file: output/empty.out
    test:
      suffix: all
      nsize: {{1 2}}
    test:
      suffix: more_ranks
      nsize: {{3 4}}
      args: -cases zero_pivots,trivial
    test:
      suffix: fp_trap
      nsize: {{1 2}}
      args: -fp_trap -cases zero_pivots,saddle_points,trivial,dense_row

  test:
    suffix: supernodes
    nsize: 2
    args: -with_supernodes -types ilutp,ilum,ainv
    output_file: output/empty.out

TEST*/
