static const char help[] = "ilutp's variants: levels, pivoting, modification, compensation, D-ILU and shifts.\n\n";

#include "support/suite.h"

#define PLAIN "-pc_type ilutp -pc_ilutp_scaling none -pc_ilutp_matching off -pc_ilutp_ordering natural "

/* A fill limit that never binds takes the path on which values may decide the pattern. */
static PetscErrorCode LevelsArePetscs(void)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_SELF, RANDOM_DOMINANT, 150, 3, 7, &A));
  for (int levels = 0; levels < 4; levels++) {
    for (int lfil = -1; lfil <= 150; lfil += 151) {
      PC        ours, theirs;
      PetscReal distance;

      PetscCall(PCCreateWithOptions(A, &ours, PLAIN "-pc_ilutp_levels %d -pc_ilutp_lfil %d", levels, lfil));
      PetscCall(PCCreateWithOptions(A, &theirs, "-pc_type ilu -pc_factor_levels %d", levels));
      PetscCall(PCDistance(ours, theirs, &distance));
      Expect(distance < 1e-13, "ILU(%d) with lfil %d is %g from PETSc's", levels, lfil, (double)distance);
      PetscCall(PCDestroy(&ours));
      PetscCall(PCDestroy(&theirs));
    }
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PivotingIsExact(void)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_SELF, RANDOM_SHUFFLED, 80, 4, 3, &A));
  for (int rows = 0; rows < 2; rows++) {
    PC        pc;
    IS        order[2];
    PetscBool unmoved[2];

    PetscCall(PCCreateWithOptions(
      A, &pc, PLAIN "-pc_ilutp_droptol 0 -pc_ilutp_lfil -1 -pc_ilutp_permtol 1 -pc_ilutp_pivoting %s",
      RobustPCPivotings[rows]));
    PetscCall(ExpectSetUp(pc));
    PetscCall(ExpectExact(pc));
    PetscCall(RobustPCCreatePermutations(pc, &order[0], &order[1]));
    for (int side = 0; side < 2; side++) {
      PetscCall(ISSorted(order[side], &unmoved[side]));
      PetscCall(ISDestroy(&order[side]));
    }
    Expect(unmoved[rows] && !unmoved[1 - rows], "Pivoting on %s moved the wrong side", RobustPCPivotings[rows]);
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PivotsStayInBlocks(void)
{
  const PetscInt  n = 60, block = 7;
  const PetscInt *index;
  PetscInt        moved = 0;
  Mat             A;
  PC              pc;
  IS              columns;

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_SELF, RANDOM_SHUFFLED, n, 12, 5, &A));
  PetscCall(PCCreateWithOptions(A, &pc, PLAIN "-pc_ilutp_permtol 1 -pc_ilutp_pivot_block %d", (int)block));
  PetscCall(ExpectSetUp(pc));
  PetscCall(RobustPCCreatePermutations(pc, NULL, &columns));
  PetscCall(ISGetIndices(columns, &index));
  for (PetscInt k = 0; k < n; k++) {
    Expect(index[k] / block == k / block, "Column %d has left its block", (int)index[k]);
    moved += index[k] != k;
  }
  Expect(moved > n / 2, "Only %d columns moved", (int)moved);
  PetscCall(ISRestoreIndices(columns, &index));
  PetscCall(ISDestroy(&columns));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ||M^-1 A e - e|| / ||e||, or the same of the transposes. */
static PetscErrorCode ConstantError(Mat A, const char *options, PetscBool transpose, PetscReal *error)
{
  PC  pc;
  Vec e, b, x;

  PetscFunctionBegin;
  PetscCall(PCCreateWithOptions(A, &pc, "%s", options));
  PetscCall(MatCreateVecs(A, &e, &b));
  PetscCall(VecDuplicate(e, &x));
  PetscCall(VecSet(e, 1.0));
  PetscCall((transpose ? MatMultTranspose : MatMult)(A, e, b));
  PetscCall((transpose ? PCApplyTranspose : PCApply)(pc, b, x));
  PetscCall(RelativeDistance(x, e, error));
  PetscCall(VecDestroy(&e));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The row sums are the user's, whatever the scaling and ordering. */
static PetscErrorCode ModificationKeepsSums(void)
{
  const char *const modified[] = {
    "-pc_type ilutp -pc_ilutp_relaxation 1 -pc_ilutp_levels 0 -pc_ilutp_scaling row_column",
    ("-pc_type ilutp -pc_ilutp_relaxation 1 -pc_ilutp_droptol 0.05 -pc_ilutp_lfil 2 -pc_ilutp_ordering rcm "
     "-pc_ilutp_scaling ruiz"),
    "-pc_type iluc -pc_iluc_relaxation 1 -pc_iluc_droptol 0.05 -pc_iluc_lfil 2 -pc_iluc_scaling column"};
  Mat       A;
  PetscReal error, plain;

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_SELF, RANDOM_DOMINANT, 100, 4, 2, &A));
  for (int k = 0; k < LENGTH(modified); k++) {
    PetscCall(ConstantError(A, modified[k], PETSC_FALSE, &error));
    Expect(error < 1e-12, "%s is off by %g on the constant", modified[k], (double)error);
  }
  PetscCall(
    ConstantError(A, PLAIN "-pc_ilutp_levels 0 -pc_ilutp_relaxation 1 -pc_ilutp_pivoting rows", PETSC_TRUE, &error));
  Expect(error < 1e-12, "The column sums are off by %g", (double)error);
  PetscCall(ConstantError(A, PLAIN "-pc_ilutp_levels 0", PETSC_FALSE, &plain));
  PetscCall(ConstantError(A, PLAIN "-pc_ilutp_levels 0 -pc_ilutp_relaxation 0.9", PETSC_FALSE, &error));
  Expect(error > 0.02 * plain && error < 0.3 * plain, "Relaxation 0.9 leaves %g of an error of %g", (double)error,
         (double)plain);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectPivots(Mat A, const char *options, const PetscReal expected[3])
{
  PC          pc;
  Mat         factors;
  PetscScalar pivot;

  PetscFunctionBegin;
  PetscCall(PCCreateWithOptions(A, &pc, PLAIN "%s", options));
  PetscCall(ExpectSetUp(pc));
  PetscCall(RobustPCCreateFactorMatrix(pc, &factors));
  for (PetscInt i = 0; i < 3; i++) {
    PetscCall(MatGetValues(factors, 1, &i, 1, &i, &pivot));
    Expect(PetscAbsScalar(pivot - expected[i]) < 1e-13, "With %s pivot %d is %g, not %g", options, (int)i,
           (double)PetscRealPart(pivot), (double)expected[i]);
  }
  PetscCall(MatDestroy(&factors));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pivots of three small matrices, from the definitions. */
static PetscErrorCode PivotsByHand(void)
{
  const PetscScalar full[] = {4, 1, 2, 2, 5, 1, 1, 3, 6}, arrow[] = {4, 1, 2, 2, 5, 0, 1, 0, 6},
                    cancels[] = {1, 1, 0, 1, 1, 1, 0, 1, 1};
  Mat A;

  PetscFunctionBegin;
  PetscCall(MatrixFromArray(PETSC_COMM_SELF, 3, full, &A));
  PetscCall(ExpectPivots(A, "-pc_ilutp_diagonal_only", (PetscReal[]){4, 4.5, 6 - 0.5 - 3 / 4.5}));
  PetscCall(MatDestroy(&A));
  /* ILU(0) drops -1 from the second row and -1/4 from the third. */
  PetscCall(MatrixFromArray(PETSC_COMM_SELF, 3, arrow, &A));
  PetscCall(ExpectPivots(A, "-pc_ilutp_levels 0 -pc_ilutp_compensation 0.5", (PetscReal[]){4, 4.5 + 0.5, 5.5 + 0.125}));
  PetscCall(ExpectPivots(A, "-pc_ilutp_levels 0 -pc_ilutp_relaxation 1", (PetscReal[]){4, 4.5 - 1, 5.5 - 0.25}));
  PetscCall(MatDestroy(&A));
  PetscCall(MatrixFromArray(PETSC_COMM_SELF, 3, cancels, &A));
  PetscCall(ExpectPivots(A, "-pc_ilutp_levels 0 -pc_ilutp_shift_amount 0.25", (PetscReal[]){1, 0.25, -3}));
  PetscCall(ExpectPivots(A, "-pc_ilutp_levels 0 -pc_ilutp_shift_type nonzero -pc_ilutp_shift_amount 1",
                         (PetscReal[]){2, 1.5, 2 - 1 / 1.5}));
  PetscCall(ExpectPivots(A, "-pc_ilutp_levels 0 -pc_ilutp_diagonal_shift 1", (PetscReal[]){2, 1.5, 2 - 1 / 1.5}));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(LevelsArePetscs());
  PetscCall(PivotingIsExact());
  PetscCall(PivotsStayInBlocks());
  PetscCall(ModificationKeepsSums());
  PetscCall(PivotsByHand());
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    output_file: output/empty.out

TEST*/
