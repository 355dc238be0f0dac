static const char help[] =
  "Checks bilu, btif and bsor against the point methods and the identities that they must satisfy.\n";

#include "support/checks.h"
#include "support/nodes.h"

/* Leaves a type its matrix as it is, and each rank its own rows. */
#define PLAIN(T) \
  "-pc_type " T " -pc_" T "_scaling none -pc_" T "_matching off -pc_" T "_ordering natural -pc_" T "_parallel " \
  "bjacobi "
#define EXACT(T) "-pc_" T "_droptol 0 -pc_" T "_lfil -1 "

/* The distance between the PC of `options` on A and that of `other` on B. The first is also checked against its
   transpose. */
static PetscErrorCode Distance(Mat A, const char *options, Mat B, const char *other, PetscReal *distance)
{
  PC        pc, reference;
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(PCCreateWithOptions(A, &pc, "%s", options));
  PetscCall(PCCreateWithOptions(B, &reference, "%s", other));
  PetscCall(PCDistance(pc, reference, distance));
  PetscCall(TransposeError(pc, &error));
  Expect(error < 1e-12, "The transpose of %s is off by %g", options, (double)error);
  PetscCall(PCDestroy(&pc));
  PetscCall(PCDestroy(&reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSame(Mat A, const char *options, Mat B, const char *other)
{
  PetscReal distance;

  PetscFunctionBeginUser;
  PetscCall(Distance(A, options, B, other, &distance));
  Expect(distance < 1e-11, "%s is %g from %s", options, (double)distance, other);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectExact(Mat A, const char *options)
{
  return ExpectSame(A, options, A, "-pc_type svd");
}

static PetscErrorCode Statistic(Mat A, const char *options, RobustPCStatistic statistic, PetscReal *value)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(PCCreateWithOptions(A, &pc, "%s", options));
  PetscCall(PCSetUp(pc));
  PetscCall(RobustPCGetStatistic(pc, statistic, value));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a matrix of full blocks, block ILU(k) is point ILU(k). Sizes up to 8 have loops of their own; larger ones use the
   BLAS. */
static PetscErrorCode CheckLevels(void)
{
  char      ours[256], theirs[256];
  PetscReal distance;

  PetscFunctionBeginUser;
  for (int size = 1; size <= 10; size++) {
    Mat A;

    PetscCall(NodeMatrixCreate(PETSC_COMM_WORLD, 2, 6, size, &A));
    PetscCall(PetscSNPrintf(ours, sizeof(ours), PLAIN("bilu") "-pc_bilu_levels %d", size % 4));
    PetscCall(PetscSNPrintf(theirs, sizeof(theirs), "-pc_type bjacobi -sub_pc_factor_levels %d", size % 4));
    PetscCall(ExpectSame(A, ours, A, theirs));
    PetscCall(PetscStrlcat(ours, " -pc_bilu_precision single", sizeof(ours)));
    PetscCall(Distance(A, ours, A, theirs, &distance));
    Expect(distance > 1e-10 && distance < 1e-5, "Single precision is %g from double for blocks of %d", (double)distance,
           size);
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Blocks of two nodes, given in each of three ways, stay whole through scaling, reordering and overlap. */
static PetscErrorCode CheckSources(void)
{
  Mat       A, fixed, variable;
  PetscInt  rows, sizes[64];
  PetscReal distance;

  PetscFunctionBeginUser;
  PetscCall(NodeMatrixCreate(PETSC_COMM_WORLD, 2, 6, 3, &A));
  PetscCall(MatrixCopyWithBlocks(A, MATBAIJ, 6, &fixed));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &variable));
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  for (PetscInt b = 0; b < rows / 6; b++) sizes[b] = 6;
  PetscCall(MatSetVariableBlockSizes(variable, rows / 6, sizes));
  PetscCall(ExpectSame(fixed, PLAIN("bilu") "-pc_bilu_levels 0", fixed, "-pc_type bjacobi"));
  PetscCall(ExpectSame(A, PLAIN("bilu") "-pc_bilu_levels 0 -pc_bilu_block_size 6", fixed, "-pc_type bjacobi"));
  PetscCall(ExpectSame(variable, PLAIN("bilu") "-pc_bilu_levels 0", fixed, "-pc_type bjacobi"));
  PetscCall(ExpectSame(variable, PLAIN("bilu") "-pc_bilu_levels 0 -pc_bilu_blocks pattern", A, "-pc_type bjacobi"));
  PetscCall(Distance(A, PLAIN("bilu") "-pc_bilu_levels 0", fixed, "-pc_type bjacobi", &distance));
  Expect(distance > 1e-3, "The block size makes no difference");
  /* With no off-diagonal block left it is block Jacobi, whatever the preparation. */
  PetscCall(ExpectSame(
    variable, "-pc_type bilu -pc_bilu_lfil 0 -pc_bilu_ordering rcm -pc_bilu_scaling ruiz -pc_bilu_parallel asm", fixed,
    "-pc_type pbjacobi"));
  PetscCall(ExpectSame(variable, "-pc_type bilu -pc_bilu_lfil 0 -pc_bilu_ordering nd -pc_bilu_parallel redundant",
                       fixed, "-pc_type pbjacobi"));
  sizes[0] = 1;
  sizes[1] = 11;
  PetscCall(MatSetVariableBlockSizes(variable, rows / 6, sizes));
  PetscCall(
    ExpectSame(variable, "-pc_type bilu -pc_bilu_lfil 0 -pc_bilu_ordering rcm", variable, "-pc_type vpbjacobi"));
  PetscCall(ExpectSame(variable, "-pc_type bilu -pc_bilu_parallel redundant " EXACT("bilu"), A, "-pc_type redundant"));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&fixed));
  PetscCall(MatDestroy(&variable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ScatteredRow(PetscInt i, const void *context, Row *row)
{
  for (PetscInt node = PetscMax(i % 10 - 1, 0); node <= PetscMin(i % 10 + 1, 9); node++)
    for (PetscInt c = 0; c < 3; c++)
      if (node + 10 * c != i)
        RowAdd(row, node + 10 * c,
               RandomScalar(1, 100 * (uint64_t)i + (uint64_t)node + 10 * (uint64_t)c) + (node == i % 10 ? 3.0 : 0.0));
}

/* A chain of nodes whose three unknowns are numbered far apart, with no diagonal entry at all. If the blocks are found,
   and inverted with pivoting, ILU(0) is exact. */
static PetscErrorCode CheckPattern(void)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(MatrixFromRows(PETSC_COMM_SELF, PETSC_DECIDE, 30, ScatteredRow, NULL, &A));
  PetscCall(ExpectExact(A, PLAIN("bilu") "-pc_bilu_levels 0"));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cells of a staggered grid are regular blocks, though a third of the diagonal is zero. Those of a shuffled matrix
   are not. */
static PetscErrorCode CheckMatching(void)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_OSEEN, .dim = 2, .side = 6}, &A));
  PetscCall(ExpectSame(A, "-pc_type bilu -pc_bilu_block_size 3", A,
                       "-pc_type bilu -pc_bilu_block_size 3 -pc_bilu_matching off"));
  PetscCall(MatDestroy(&A));
  PetscCall(RandomMatrixCreate(PETSC_COMM_SELF, RANDOM_SHUFFLED, 60, 3, 1, &A));
  PetscCall(ExpectSame(A, "-pc_type bilu -pc_bilu_block_size 3", A,
                       "-pc_type bilu -pc_bilu_block_size 3 -pc_bilu_matching on"));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The singular values 10, 1 and 0 become 10, 2 and 2. */
static PetscErrorCode CheckSvd(void)
{
  const PetscScalar singular[] = {0, 6, 8, 0, -0.8, 0.6, 0, 0, 0}, regular[] = {0, 6, 8, 0, -0.8, 0.6, 0.1, 0, 0},
                    raised[] = {0, 6, 8, 0, -1.6, 1.2, 2, 0, 0};
  Mat             A, B;
  PC              pc;
  RobustPCVerdict verdict;

  PetscFunctionBeginUser;
  PetscCall(MatrixFromArray(PETSC_COMM_SELF, 3, regular, &A));
  PetscCall(MatrixFromArray(PETSC_COMM_SELF, 3, raised, &B));
  PetscCall(ExpectSame(A, PLAIN("bilu") "-pc_bilu_block_size 3 -pc_bilu_svd_threshold 0.2", B, "-pc_type svd"));
  PetscCall(ExpectSame(A, PLAIN("btif") "-pc_btif_block_size 3 -pc_btif_svd_floor 2", B, "-pc_type svd"));
  PetscCall(ExpectSame(
    A, PLAIN("bsor") "-pc_bsor_block_size 3 -pc_bsor_svd_threshold 0.1 -pc_bsor_svd_floor 1 -pc_bsor_sweep forward", B,
    "-pc_type svd"));
  PetscCall(MatDestroy(&A));
  PetscCall(MatrixFromArray(PETSC_COMM_SELF, 3, singular, &A));
  for (int svd = 0; svd < 2; svd++) {
    PetscCall(PCCreateWithOptions(
      A, &pc, PLAIN("bilu") "-pc_bilu_block_size 3 -pc_bilu_shift_type none -pc_bilu_svd_threshold %g", 0.2 * svd));
    PetscCall(PCSetUp(pc));
    PetscCall(RobustPCGetVerdict(pc, &verdict, NULL));
    Expect(verdict == (svd ? ROBUSTPC_VERDICT_STABLE : ROBUSTPC_VERDICT_ZERO_PIVOT),
           "A singular block gets the verdict %s", RobustPCVerdicts[verdict]);
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a positive definite matrix each half is the other's transpose, and together they are the whole. */
static PetscErrorCode CheckHalves(Mat poisson)
{
  PC          pc;
  Vec         x, y, left, right;
  PetscScalar one_way, other_way;
  PetscReal   distance;

  PetscFunctionBeginUser;
  PetscCall(PCCreateWithOptions(poisson, &pc, PLAIN("bilu") "-pc_bilu_block_size 5 -pc_bilu_levels 1"));
  PetscCall(RandomVectorCreate(poisson, 1, &x));
  PetscCall(RandomVectorCreate(poisson, 2, &y));
  PetscCall(MatCreateVecs(poisson, &left, &right));
  PetscCall(PCApplySymmetricLeft(pc, x, left));
  PetscCall(PCApplySymmetricRight(pc, y, right));
  PetscCall(VecDot(left, y, &one_way));
  PetscCall(VecDot(x, right, &other_way));
  Expect(PetscAbsScalar(one_way - other_way) < 1e-12, "The halves are not each other's transposes");
  PetscCall(PCApplySymmetricRight(pc, left, right));
  PetscCall(PCApply(pc, x, y));
  PetscCall(RelativeDistance(right, y, &distance));
  Expect(distance < 1e-13, "The halves are %g from the whole", (double)distance);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&left));
  PetscCall(VecDestroy(&right));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDropping(void)
{
  Mat       A;
  PetscReal fill[3];

  PetscFunctionBeginUser;
  PetscCall(NodeMatrixCreate(PETSC_COMM_SELF, 2, 10, 3, &A));
  PetscCall(Statistic(A, PLAIN("bilu") "-pc_bilu_droptol 1e-1", ROBUSTPC_STATISTIC_FILL, &fill[0]));
  PetscCall(Statistic(A, PLAIN("bilu") "-pc_bilu_droptol 1e-3", ROBUSTPC_STATISTIC_FILL, &fill[1]));
  PetscCall(Statistic(A, PLAIN("bilu") "-pc_bilu_droptol 0 -pc_bilu_lfil 3", ROBUSTPC_STATISTIC_FILL, &fill[2]));
  Expect(fill[1] > 1.5 * fill[0] && fill[2] > 1.2 && fill[2] <= 700.0 / 460.0, "Fills are %g, %g and %g",
         (double)fill[0], (double)fill[1], (double)fill[2]);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A is a five-point matrix on a grid of 12 by 12. */
static PetscErrorCode CheckBtif(Mat A)
{
  const char *const iterations[] = {"", "-pc_btif_transpose_start", "-pc_btif_dropping residual",
                                    "-pc_btif_dropping direction -pc_btif_steps 12"};
  char              options[256];
  PetscReal         distance;

  PetscFunctionBeginUser;
  PetscCall(ExpectExact(A, "-pc_type btif " EXACT("btif")));
  PetscCall(ExpectExact(A, PLAIN("btif") "-pc_btif_block_size 12 -pc_btif_droptol 0 -pc_btif_lfil 11"));
  PetscCall(
    ExpectExact(A, PLAIN("btif") "-pc_btif_block_size 24 -pc_btif_implicit -btif_sub_pc_type lu " EXACT("btif")));
  /* On a five-point matrix, updating nothing but diagonal entries is ILU(0). */
  PetscCall(ExpectSame(A, PLAIN("btif") "-pc_btif_block_size 1", A, "-pc_type ilu"));
  PetscCall(ExpectSame(A, PLAIN("btif") "-pc_btif_inverse diagonal -pc_btif_lfil 0", A,
                       PLAIN("btif") "-pc_btif_inverse exact -pc_btif_bandwidth 0"));
  /* In blocks of two neighbours the pattern of a pivot block is that of its inverse. */
  PetscCall(ExpectSame(A, PLAIN("btif") "-pc_btif_block_size 2 -pc_btif_inverse least_squares", A,
                       PLAIN("btif") "-pc_btif_block_size 2 -pc_btif_inverse exact"));
  PetscCall(ExpectSame(A, PLAIN("btif") "-pc_btif_block_size 2 -pc_btif_inverse diagonal_block", A,
                       PLAIN("btif") "-pc_btif_block_size 2 -pc_btif_inverse exact"));
  /* With next to nothing dropped, each iteration converges to the exact inverses. */
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(iterations); k++) {
    PetscCall(PetscSNPrintf(
      options, sizeof(options),
      PLAIN("btif") "-pc_btif_block_size 12 -pc_btif_droptol 1e-14 -pc_btif_lfil -1 -pc_btif_sweeps 12 %s",
      iterations[k]));
    PetscCall(ExpectExact(A, options));
  }
  PetscCall(Distance(A, PLAIN("btif") "-pc_btif_block_size 12 -pc_btif_lfil 4", A, "-pc_type lu", &distance));
  Expect(distance > 1e-4 && distance < 0.5, "With five entries a row btif is %g from the inverse", (double)distance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseByBlock(KSP solver, PetscInt block, void *calls)
{
  PC pc;

  PetscFunctionBeginUser;
  Expect(block == (*(PetscInt *)calls)++, "Blocks come out of turn");
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCSetType(pc, block % 2 ? PCLU : PCSVD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckLocalSolverFunction(Mat A)
{
  PC                     pc, reference;
  PetscInt               calls = 0;
  PetscReal              distance;
  RobustPCLocalSolverFn *function;

  PetscFunctionBeginUser;
  PetscCall(PCCreateWithOptions(A, &pc, "-pc_type bsor"));
  PetscCall(PCCreateWithOptions(A, &reference, "-pc_type bsor -pc_bsor_block_size 16"));
  PetscCall(RobustPCSetBlockSize(pc, 16));
  PetscCall(RobustPCSetLocalSolverFunction(pc, ChooseByBlock, &calls));
  PetscCall(RobustPCGetLocalSolverFunction(pc, &function, NULL));
  PetscCall(PCDistance(pc, reference, &distance));
  Expect(function == ChooseByBlock && calls == 9 && distance < 1e-12, "%d local solvers are %g from dense inverses",
         (int)calls, (double)distance);
  PetscCall(PCDestroy(&pc));
  PetscCall(PCDestroy(&reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBsor(Mat A)
{
  Mat     blocked;
  Outcome outcome;

  PetscFunctionBeginUser;
  PetscCall(ExpectSame(A, PLAIN("bsor") "-pc_bsor_block_size 1 -pc_bsor_omega 1.3 -pc_bsor_iterations 2", A,
                       "-pc_type sor -pc_sor_omega 1.3 -pc_sor_its 2"));
  PetscCall(ExpectSame(A, PLAIN("bsor") "-pc_bsor_block_size 1 -pc_bsor_sweep forward -pc_bsor_iterations 3", A,
                       "-pc_type sor -pc_sor_forward -pc_sor_its 3"));
  PetscCall(
    ExpectSame(A, PLAIN("bsor") "-pc_bsor_block_size 1 -pc_bsor_sweep backward", A, "-pc_type sor -pc_sor_backward"));
  PetscCall(MatrixCopyWithBlocks(A, MATBAIJ, 4, &blocked));
  PetscCall(ExpectSame(blocked, PLAIN("bsor") "-pc_bsor_blocks matrix", blocked, "-pc_type sor"));
  PetscCall(MatDestroy(&blocked));
  /* Sweeps within the blocks, in the direction of the sweep over them, are point Gauss-Seidel. */
  PetscCall(ExpectSame(
    A,
    PLAIN("bsor") "-pc_bsor_block_size 20 -pc_bsor_sweep forward -bsor_sub_pc_type bsor -bsor_sub_pc_bsor_block_size 1 "
                  "-bsor_sub_pc_bsor_sweep forward",
    A, "-pc_type sor -pc_sor_forward"));
  PetscCall(ExpectSame(A, PLAIN("bsor") "-pc_bsor_block_size 30 -pc_bsor_bandwidth 0 -bsor_sub_pc_type lu", A,
                       PLAIN("bsor") "-pc_bsor_block_size 30 -bsor_sub_pc_type jacobi"));
  PetscCall(ExpectExact(A, PLAIN("bsor") "-pc_bsor_block_size 72 -pc_bsor_iterations 150 -bsor_sub_pc_type ilu"));
  PetscCall(SolveWithOptions(
    A, &outcome,
    "-ksp_type dqgmres -pc_type bsor -bsor_sub_ksp_type gmres -bsor_sub_ksp_rtol 0.1 -bsor_sub_pc_type none"));
  Expect(Solved(outcome), "bsor fails with local Krylov solves");
  PetscCall(CheckLocalSolverFunction(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row 5 is empty. */
static void DeficientRow(PetscInt i, const void *context, Row *row)
{
  if (i != 5) RowAdd(row, i, 2.0);
  if (i != 5 && i) RowAdd(row, i - 1, 1.0);
}

static PetscErrorCode CheckFailures(void)
{
  const char *const failing[] = {
    PLAIN("bilu") "-pc_bilu_shift_type none -pc_bilu_block_size 4",
    PLAIN("btif") "-pc_btif_shift_type none -pc_btif_block_size 20 -pc_btif_lfil 3",
    PLAIN("bsor") "-pc_bsor_shift_type none",
    PLAIN("bsor") "-pc_bsor_block_size 5 -bsor_sub_pc_type lu",
  };
  Mat A;
  PC  pc;

  PetscFunctionBeginUser;
  PetscCall(MatrixFromRows(PETSC_COMM_SELF, PETSC_DECIDE, 40, DeficientRow, NULL, &A));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(failing); k++) {
    RobustPCVerdict verdict;
    PetscInt        row;

    PetscCall(PCCreateWithOptions(A, &pc, "%s", failing[k]));
    PetscCall(PCSetUp(pc));
    PetscCall(RobustPCGetVerdict(pc, &verdict, &row));
    Expect(verdict == ROBUSTPC_VERDICT_ZERO_PIVOT && row == 5, "%s finds %s in row %d", failing[k],
           RobustPCVerdicts[verdict], (int)row);
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMisuse(void)
{
  const char *const misused[] = {"-pc_type bilu -pc_bilu_block_size 2 -pc_bilu_blocks pattern",
                                 "-pc_type bsor -pc_bsor_omega 2",
                                 "-pc_type btif -pc_btif_svd_floor 1 -pc_btif_inverse mr",
                                 "-pc_type bsor -pc_bsor_svd_floor 1 -bsor_sub_pc_type lu"};
  Mat               A;
  PC                pc;

  PetscFunctionBeginUser;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_POISSON, .dim = 2, .side = 4}, &A));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(misused); k++) {
    PetscCall(PCCreateWithOptions(A, &pc, "%s", misused[k]));
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    const PetscErrorCode error = PCSetUp(pc);
    PetscCall(PetscPopErrorHandler());
    Expect(error == PETSC_ERR_ARG_INCOMP || error == PETSC_ERR_ARG_OUTOFRANGE, "%s is not refused", misused[k]);
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the red-black order both diagonal blocks of a five-point matrix are diagonal. */
static PetscErrorCode CheckMulticolor(Mat A)
{
  IS  rows, columns;
  Mat permuted;

  PetscFunctionBeginUser;
  PetscCall(MatGetOrdering(A, MATORDERINGMULTICOLOR, &rows, &columns));
  PetscCall(MatPermute(A, rows, columns, &permuted));
  PetscCall(ExpectSame(permuted, "-pc_type bjacobi -pc_bjacobi_blocks 2 -sub_pc_type lu", permuted, "-pc_type jacobi"));
  PetscCall(MatDestroy(&permuted));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSequential(void)
{
  Mat poisson, convection;

  PetscFunctionBeginUser;
  PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){.kind = GRID_POISSON, .dim = 2, .side = 12}, &poisson));
  PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){.kind = GRID_CONVECTION, .dim = 2, .side = 12, .strength = 1.0},
                             &convection));
  PetscCall(CheckPattern());
  PetscCall(CheckSvd());
  PetscCall(CheckHalves(poisson));
  PetscCall(CheckDropping());
  PetscCall(CheckBtif(convection));
  PetscCall(CheckBsor(convection));
  PetscCall(CheckFailures());
  PetscCall(CheckMulticolor(convection));
  PetscCall(MatDestroy(&poisson));
  PetscCall(MatDestroy(&convection));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscMPIInt size;
  PetscBool   misuse = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-misuse", &misuse, NULL));
  if (misuse) PetscCall(CheckMisuse());
  else {
    PetscCall(CheckLevels());
    PetscCall(CheckSources());
    PetscCall(CheckMatching());
    if (size == 1) PetscCall(CheckSequential());
  }
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    nsize: {{1 2}}
    output_file: output/empty.out

  # An error unwinds without freeing.
  test:
    suffix: misuse
    args: -misuse -malloc_dump 0 -checkfunctionlist 0
    output_file: output/empty.out

TEST*/
