static const char help[] = "Checks ablu's variants against their definitions, and its ways to find the blocks.\n";

#include "support/suite.h"

#define EXACT \
  "-pc_type ablu -pc_ablu_droptol 0 -pc_ablu_lfil -1 -ablu_b_pc_ilutp_parallel redundant -ablu_s_pc_ilutp_parallel " \
  "redundant "

static PetscErrorCode ExpectSteps(Mat A, const char *options, PetscInt least, PetscInt most)
{
  Outcome outcome;

  PetscFunctionBeginUser;
  PetscCall(SolveWithOptions(A, &outcome, "%s", options));
  Expect(Solved(outcome) && outcome.iterations >= least && outcome.iterations <= most,
         "With %s: %s after %" PetscInt_FMT " steps", options, KSPConvergedReasons[outcome.reason], outcome.iterations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Odd and even unknowns are not coupled. */
static void UncoupledRow(PetscInt i, const void *context, Row *row)
{
  for (PetscInt j = i % 2; j < 12; j += 2) RowAdd(row, j, i == j ? 8.0 : RandomScalar((uint64_t)i, (uint64_t)j));
}

/* With exact parts, four variants are the inverse; for gs, M^-1 A - I is nilpotent; jacobi inverts the diagonal
   blocks. */
static PetscErrorCode CheckExactVariants(void)
{
  const char *const inverses[] = {EXACT "-pc_ablu_variant y", EXACT "-pc_ablu_variant lu", EXACT "-pc_ablu_variant s",
                                  EXACT "-pc_ablu_variant par"};
  Mat               A;

  PetscFunctionBeginUser;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_OSEEN, .dim = 2, .side = 3, .strength = 0.5}, &A));
  for (int k = 0; k < LENGTH(inverses); k++) PetscCall(ExpectSteps(A, inverses[k], 1, 1));
  PetscCall(ExpectSteps(A, EXACT "-pc_ablu_variant gs", 2, 2));
  PetscCall(ExpectSteps(A, EXACT "-pc_ablu_variant jacobi", 3, 27));
  PetscCall(MatDestroy(&A));
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, 12, UncoupledRow, NULL, &A));
  PetscCall(ExpectSteps(A, EXACT "-pc_ablu_variant jacobi -pc_ablu_block_size 2 -pc_ablu_fields 1", 1, 1));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSparseVariants(void)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_DOMINANT, 60, 3, 5, &A));
  for (int variant = 0; variant <= ROBUSTPC_ABLU_PAR; variant++) {
    KSP       ksp;
    PC        pc;
    Outcome   outcome;
    PetscReal error;

    PetscCall(KSPCreateWithOptions(
      A, &ksp,
      "-ksp_rtol 1e-9 -pc_type ablu -pc_ablu_lfil 4 -pc_ablu_variant %s -pc_ablu_dropping %s -pc_ablu_inner mr",
      RobustPCABLUVariants[variant], RobustPCMRSPAIDroppings[variant % 3]));
    PetscCall(SolveRandomSystem(ksp, &outcome));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(TransposeError(pc, &error));
    Expect(Solved(outcome) && error < 1e-12, "Variant %s: %s, and its transpose is off by %g",
           RobustPCABLUVariants[variant], KSPConvergedReasons[outcome.reason], (double)error);
    PetscCall(KSPDestroy(&ksp));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The local unknowns of A that are, or are not, the last of their group of three. */
static PetscErrorCode CreateFields(Mat A, IS fields[2])
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, end / 3 - first / 3, first / 3 * 3 + 2, 3, &fields[1]));
  PetscCall(ISComplement(fields[1], first, end, &fields[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateNest(Mat A, IS fields[2], Mat *nest)
{
  Mat blocks[4];

  PetscFunctionBeginUser;
  for (int k = 0; k < 4; k++)
    PetscCall(MatCreateSubMatrix(A, fields[k / 2], fields[k % 2], MAT_INITIAL_MATRIX, &blocks[k]));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, fields, 2, fields, blocks, nest));
  for (int k = 0; k < 4; k++) PetscCall(MatDestroy(&blocks[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes over `pc`. */
static PetscErrorCode ExpectLike(PC pc, PC reference, const char *how)
{
  PetscReal distance;

  PetscFunctionBeginUser;
  PetscCall(PCDistance(pc, reference, &distance));
  Expect(distance < 1e-12, "The split by %s is %g away", how, (double)distance);
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every way to name the pressures gives the preconditioner that their zero diagonal does. */
static PetscErrorCode CheckGivenSplits(void)
{
  const char *given = "-pc_type ablu_y -pc_ablu_split given";
  Mat         A, nest, S;
  PC          found, pc;
  KSP         solver;
  IS          fields[2], all, back;
  PetscInt    rows;
  PetscReal   norm;

  PetscFunctionBeginUser;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_OSEEN, .dim = 2, .side = 6}, &A));
  PetscCall(CreateFields(A, fields));
  PetscCall(PCCreateWithOptions(A, &found, "-pc_type ablu_y"));
  PetscCall(ExpectSetUp(found));
  PetscCall(RobustPCABLUGetSubKSPs(found, NULL, &solver));
  PetscCall(KSPGetOperators(solver, &S, NULL));
  PetscCall(MatGetSize(S, &rows, NULL));
  PetscCall(MatNorm(S, NORM_1, &norm));
  Expect(norm > 0.0, "S has not been restored");
  Expect(rows == 36, "S has %" PetscInt_FMT " rows", rows);

  PetscCall(PCCreateWithOptions(A, &pc, "%s -pc_ablu_y_block_size 3 -pc_ablu_y_fields 2", given));
  PetscCall(ExpectLike(pc, found, "fields"));
  PetscCall(PCCreateWithOptions(A, &pc, "%s", given));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, 36, 2, 3, &all));
  PetscCall(RobustPCABLUSetIS(pc, all));
  PetscCall(RobustPCABLUGetIS(pc, &back));
  Expect(back == all, "The getter returns another index set");
  PetscCall(ExpectLike(pc, found, "a set that every rank names whole"));
  PetscCall(PCCreateWithOptions(A, &pc, "%s", given));
  for (int k = 0; k < 2; k++) PetscCall(PCFieldSplitSetIS(pc, NULL, fields[k]));
  PetscCall(ExpectLike(pc, found, "PCFieldSplitSetIS()"));
  PetscCall(CreateNest(A, fields, &nest));
  PetscCall(PCCreateWithOptions(nest, &pc, "%s", given));
  PetscCall(ExpectLike(pc, found, "a nest"));

  for (int k = 0; k < 2; k++) PetscCall(ISDestroy(&fields[k]));
  PetscCall(ISDestroy(&all));
  PetscCall(PCDestroy(&found));
  PetscCall(MatDestroy(&nest));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMisuse(void)
{
  const char *const cases[][2] = {{"-pc_ablu_split given", "needs -pc_ablu_fields"},
                                  {"-pc_ablu_fields 1", "block size is 1"},
                                  {"-pc_ablu_fields 1 -pc_ablu_block_size 2", "does not divide"},
                                  {"", "outside 0 to 8"}};
  const PetscInt    field      = 1, *fields;
  PetscInt          count;
  Mat               A;
  PC                pc;
  IS                beyond;

  PetscFunctionBeginUser;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_POISSON, .dim = 2, .side = 3}, &A));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, 1, 9, 1, &beyond));
  for (int k = 0; k < LENGTH(cases); k++) {
    PetscCall(PCCreateWithOptions(A, &pc, "-pc_type ablu %s", cases[k][0]));
    if (!cases[k][0][0]) PetscCall(RobustPCABLUSetIS(pc, beyond));
    ExpectError(cases[k][1], PCSetUp(pc));
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(PCCreateWithOptions(A, &pc, "-pc_type ablu"));
  ExpectError("negative", RobustPCABLUSetFields(pc, 1, &(PetscInt){-1}));
  PetscCall(RobustPCABLUSetFields(pc, 1, &field));
  PetscCall(RobustPCABLUGetFields(pc, &count, &fields));
  Expect(count == 1 && fields[0] == field, "The getter returns other fields");
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscCall(RobustPCABLUSetIS(pc, beyond));
  ExpectError("not of type", RobustPCABLUGetSubKSPs(pc, NULL, NULL));
  PetscCall(PCDestroy(&pc));
  PetscCall(ISDestroy(&beyond));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The interface uncouples the interiors, so solving each on its own rank is exact. With the null space attached, S is
   regular. */
static PetscErrorCode CheckFoundSplits(void)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_DOMINANT, 80, 2, 3, &A));
  PetscCall(ExpectSteps(A, EXACT "-ablu_b_pc_ilutp_parallel bjacobi -pc_ablu_subdomains 6", 1, 1));
  PetscCall(MatDestroy(&A));
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_CAVITY, .dim = 2, .side = 4}, &A));
  PetscCall(ExpectSteps(A, EXACT "-pc_ablu_shift_type none", 1, 1));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* S is like a biharmonic operator, whose plain incomplete factors are unstable; its solver shifts the diagonal unless
   told not to. */
static PetscErrorCode CheckStabilization(void)
{
  const char *options =
    "-pc_type ablu_y -pc_ablu_droptol 1e-3 -ksp_max_it 80 -ablu_s_pc_ilutp_lfil 20 -ablu_s_pc_ilutp_ordering rcm";
  Mat     A;
  Outcome plain;

  PetscFunctionBeginUser;
  if (WorldSize() > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_CONTROL, .dim = 2, .side = 32}, &A));
  PetscCall(SolveWithOptions(A, &plain, "%s -ablu_s_pc_ilutp_diagonal_shift 0", options));
  Expect(!Solved(plain), "The plain factors need no shift");
  PetscCall(ExpectSteps(A, options, 1, 80));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscBool misuse = PETSC_FALSE;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-misuse", &misuse, NULL));
  if (misuse) PetscCall(CheckMisuse());
  else {
    PetscCall(CheckExactVariants());
    PetscCall(CheckSparseVariants());
    PetscCall(CheckGivenSplits());
    PetscCall(CheckFoundSplits());
    PetscCall(CheckStabilization());
  }
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  testset:
    output_file: output/empty.out
    test:
      suffix: methods
      nsize: {{1 3}}
    test:
      suffix: misuse
      args: -misuse -malloc_dump 0

TEST*/
