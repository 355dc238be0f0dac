static const char help[] =
  "Checks what ilus has beyond the promises of all types: its solves, its symmetry, and its watch on growth.\n\n";

#include "support/suite.h"

#define AS_GIVEN "-pc_T_scaling none -pc_T_matching off -pc_T_ordering natural "

static PetscErrorCode EverySolveIsExact(const Type *type)
{
  PetscFunctionBegin;
  for (int kind = 0; kind <= RANDOM_SHUFFLED; kind++) {
    Mat A;

    PetscCall(RandomMatrixCreate(PETSC_COMM_SELF, (RandomKind)kind, 25, 3, 1, &A));
    for (int k = 0; k <= 2 * ROBUSTPC_ILUS_SOLVE_GMRES + 1; k++) {
      PC pc;

      PetscCall(TypeCreatePC(type, A, &pc, "%s -pc_T_solve %s -pc_T_steps 100 -pc_T_symmetric_structure %d",
                             type->exact, RobustPCILUSSolves[k / 2], k % 2));
      PetscCall(ExpectExact(pc));
      PetscCall(PCDestroy(&pc));
    }
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On five points, the series cut after its first term is ILU(0); each further step of any solve brings the factors
   nearer to exact. */
static PetscErrorCode StepsAddAccuracy(const Type *type)
{
  Mat       A;
  PC        pc, ilu;
  PetscReal distance;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){GRID_CONVECTION, 2, 9, 0.5}, &A));
  PetscCall(TypeCreatePC(type, A, &pc, AS_GIVEN "%s -pc_T_solve neumann -pc_T_steps 0", type->exact));
  PetscCall(PCCreateWithOptions(A, &ilu, "-pc_type ilu"));
  PetscCall(PCDistance(pc, ilu, &distance));
  Expect(distance < 1e-13, "The first term is %g from ILU(0)", (double)distance);
  PetscCall(PCDestroy(&pc));
  PetscCall(PCDestroy(&ilu));
  for (int solve = ROBUSTPC_ILUS_SOLVE_NEUMANN; solve <= ROBUSTPC_ILUS_SOLVE_GMRES; solve++) {
    PetscReal last = PETSC_MAX_REAL;

    for (int steps = 0; steps < 5; steps++) {
      PetscCall(TypeCreatePC(type, A, &pc, AS_GIVEN "%s -pc_T_solve %s -pc_T_steps %d", type->exact,
                             RobustPCILUSSolves[solve], steps));
      PetscCall(InverseError(pc, &distance));
      Expect(distance < 0.9 * last, "The error goes from %g to %g", (double)last, (double)distance);
      last = distance;
      PetscCall(PCDestroy(&pc));
    }
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasSymmetricPattern(PC pc, PetscBool *symmetric)
{
  Mat     factors;
  DistCsr slab;

  PetscFunctionBegin;
  PetscCall(ExpectSetUp(pc));
  PetscCall(RobustPCCreateFactorMatrix(pc, &factors));
  PetscCall(DistCsrCreate(factors, &slab));
  for (PetscInt p = 0; p < slab.rows.count; p++) slab.rows.val[p] = 1.0;
  PetscCall(CsrIsSymmetric(&slab.rows, symmetric));
  PetscCall(DistCsrDestroy(&slab));
  PetscCall(MatDestroy(&factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SymmetricStructure(const Type *type)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_SELF, RANDOM_DOMINANT, 60, 5, 2, &A));
  for (int k = 0; k <= 2 * ROBUSTPC_ILUS_SOLVE_GMRES + 1; k++) {
    PetscBool symmetric;
    PC        pc;

    PetscCall(TypeCreatePC(type, A, &pc, "-pc_T_lfil 4 -pc_T_solve %s -pc_T_symmetric_structure %d",
                           RobustPCILUSSolves[k / 2], k % 2));
    PetscCall(HasSymmetricPattern(pc, &symmetric));
    Expect(symmetric == Truth(k % 2), "The pattern is %s", symmetric ? "symmetric by itself" : "not symmetric");
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With 3 entries in most rows of one factor, the fill is below 4/5; two factors would make it nearly 7/5. */
static PetscErrorCode SymmetricMatrix(const Type *type)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){GRID_POISSON, 2, 20, 0.0}, &A));
  for (int solve = 0; solve <= ROBUSTPC_ILUS_SOLVE_GMRES; solve++) {
    PetscReal fill;
    PC        pc;

    PetscCall(ExpectSolved(type, A, NULL, "-pc_T_lfil 3 -pc_T_solve %s -ksp_type cg -ksp_pc_side left -ksp_max_it 45",
                           RobustPCILUSSolves[solve]));
    PetscCall(TypeCreatePC(type, A, &pc, "-pc_T_lfil 3 -pc_T_solve %s", RobustPCILUSSolves[solve]));
    PetscCall(ExpectSetUp(pc));
    PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_FILL, &fill));
    Expect(fill < 0.85, "The fill is %g", (double)fill);
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void DoublingRow(PetscInt i, const void *offset, Row *row)
{
  const PetscInt j = i + *(const PetscInt *)offset;

  RowAdd(row, i, 1.0);
  if (j >= 0 && j < 30) RowAdd(row, j, -2.0);
}

/* Component k of L^-1 e, or of U^-T e, is 2^(k + 1) - 1, which first exceeds 1000 in row 9. */
static PetscErrorCode GrowthLimit(const Type *type)
{
  PetscFunctionBegin;
  for (PetscInt offset = -1; offset <= 1; offset += 2) {
    RobustPCVerdict verdict;
    PetscInt        row;
    Mat             A;
    PC              pc;

    PetscCall(MatrixFromRows(PETSC_COMM_SELF, PETSC_DECIDE, 30, DoublingRow, &offset, &A));
    PetscCall(TypeCreatePC(type, A, &pc, AS_GIVEN "-pc_T_growth_limit 1000"));
    PetscCall(PCSetUp(pc));
    PetscCall(RobustPCGetVerdict(pc, &verdict, &row));
    Expect(pc->failedreason && verdict == ROBUSTPC_VERDICT_UNSTABLE_SOLVES && row == 9,
           "The verdict is %s in row %" PetscInt_FMT, RobustPCVerdicts[verdict], row);
    PetscCall(RobustPCILUSSetGrowthLimit(pc, 2e9));
    PetscCall(ExpectSetUp(pc));
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case cases[] = {{"exact", EverySolveIsExact, 0},      {"steps", StepsAddAccuracy, 0},
                        {"structure", SymmetricStructure, 0}, {"symmetric", SymmetricMatrix, 0},
                        {"growth", GrowthLimit, 0},           {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  test:
    args: -types ilus
    output_file: output/empty.out

TEST*/
