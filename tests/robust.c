static const char help[] =
  "iluc's estimates and symmetry, and robust's levels, limit on fill, deflation and coupling.\n\n";

#include "support/suite.h"

static PetscErrorCode Fill(PC pc, PetscReal *fill)
{
  PetscFunctionBegin;
  PetscCall(ExpectSetUp(pc));
  PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_FILL, fill));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SymmetricCrout(void)
{
  Mat       A;
  Outcome   outcome;
  PC        pc[2];
  PetscReal fill[2], distance;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){GRID_POISSON, 2, 20, 0.0}, &A));
  /* Scaling the columns alone, here all alike, hides the symmetry and changes nothing else. */
  PetscCall(PCCreateWithOptions(A, &pc[0], "-pc_type iluc -pc_iluc_droptol 0.0123 -pc_iluc_scaling none"));
  PetscCall(PCCreateWithOptions(A, &pc[1], "-pc_type iluc -pc_iluc_droptol 0.0123 -pc_iluc_scaling max"));
  for (int k = 0; k < 2; k++) PetscCall(Fill(pc[k], &fill[k]));
  PetscCall(PCDistance(pc[0], pc[1], &distance));
  Expect(distance < 1e-12 && fill[0] < 0.6 * fill[1],
         "Symmetric factors are %g from the general ones, at fill %g for %g", (double)distance, (double)fill[0],
         (double)fill[1]);
  for (int k = 0; k < 2; k++) PetscCall(PCDestroy(&pc[k]));

  /* The estimate of the inverse is at least 1, and here much more, so it keeps more. */
  for (int k = 0; k < 2; k++) {
    PetscCall(PCCreateWithOptions(A, &pc[k],
                                  "-pc_type iluc -pc_iluc_ordering natural -pc_iluc_droptol 0.02 -pc_iluc_dropping %s",
                                  RobustPCDroppings[k]));
    PetscCall(Fill(pc[k], &fill[k]));
    PetscCall(PCDestroy(&pc[k]));
  }
  Expect(fill[ROBUSTPC_DROPPING_INVERSE] > 1.3 * fill[ROBUSTPC_DROPPING_SIZE],
         "Inverse-based dropping keeps %g, and by size %g", (double)fill[0], (double)fill[1]);
  PetscCall(SolveWithOptions(A, &outcome, "-pc_type robust -ksp_type cg"));
  Expect(Solved(outcome), "CG fails with robust");
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This matrix is positive definite, but without its smallest entries it is not: the last pivot is 1 - 0.64 / 0.36. */
static PetscErrorCode DefiniteStaysSo(void)
{
  const PetscScalar values[] = {1, 0.8, 0.5, 0.8, 1, 0.8, 0.5, 0.8, 1};
  const PetscInt    last     = 2;

  PetscFunctionBegin;
  for (int marked = 0; marked < 2; marked++) {
    Mat         A, factors;
    PC          pc;
    PetscScalar pivot;

    PetscCall(MatrixFromArray(PETSC_COMM_SELF, 3, values, &A));
    if (marked) PetscCall(MatSetOption(A, MAT_SPD, PETSC_TRUE));
    PetscCall(PCCreateWithOptions(A, &pc, "-pc_type iluc -pc_iluc_ordering natural -pc_iluc_lfil 1"));
    PetscCall(ExpectSetUp(pc));
    PetscCall(RobustPCCreateFactorMatrix(pc, &factors));
    PetscCall(MatGetValues(factors, 1, &last, 1, &last, &pivot));
    Expect(marked ? PetscRealPart(pivot) > 0.0 : PetscAbsScalar(pivot - (1 - 0.64 / 0.36)) < 1e-13,
           "The last pivot is %g", (double)PetscRealPart(pivot));
    PetscCall(MatDestroy(&factors));
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whatever is deferred, rematched or rescaled, nothing is lost if nothing is dropped. */
static PetscErrorCode LevelsAreExact(void)
{
  const Grid grids[] = {
    {GRID_POISSON, 2, 14, 0.0}, {GRID_STOKES, 2, 9, 0.0}, {GRID_OSEEN, 2, 9, 5.0}, {GRID_CONVECTION, 2, 14, 9.0}};
  const char *const deferral[] = {"-pc_robust_growth_bound 2 -pc_robust_ordering natural",
                                  "-pc_robust_pivot_threshold 1 -pc_robust_growth_bound 1.5"};

  PetscFunctionBegin;
  for (int g = 0; g < LENGTH(grids); g++) {
    for (int d = 0; d < LENGTH(deferral); d++) {
      Mat A;
      PC  pc;
      int sizes[3];

      PetscCall(GridMatrixCreate(PETSC_COMM_SELF, grids[g], &A));
      PetscCall(PCCreateWithOptions(A, &pc,
                                    "-pc_type robust -pc_robust_droptol 0 -pc_robust_matching off "
                                    "-pc_robust_regularization 0 -pc_robust_max_tries 1 %s",
                                    deferral[d]));
      PetscCall(ExpectSetUp(pc));
      PetscCall(ExpectExact(pc));
      const Factors *factors = ContextSolver(ContextOf(pc))->factors;

      for (int k = 0; k < LENGTH(sizes); k++)
        sizes[k] = k < factors->levels.count ? (int)(factors->n - (k ? factors->levels.end[k - 1] : 0)) : 0;
      Expect(sizes[1] > 0 && sizes[1] <= sizes[0] && sizes[2] < sizes[0], "The levels of %s have %d, %d and %d rows",
             GridKinds[grids[g].kind], sizes[0], sizes[1], sizes[2]);
      PetscCall(PCDestroy(&pc));
      PetscCall(MatDestroy(&A));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A diagonally dominant matrix, but for three rows that are sums of two others. */
static void DependentRow(PetscInt i, const void *context, Row *row)
{
  const PetscInt n = *(const PetscInt *)context;

  for (PetscInt k = i < n - 3 ? i : i - n / 2; k <= (i < n - 3 ? i : i - n / 2 + 1); k++) {
    RowAdd(row, k, 4.0);
    for (uint64_t p = 0; p < 3; p++) RowAdd(row, (k + 1 + 11 * (PetscInt)p) % n, RandomScalar(p, (uint64_t)k));
  }
}

static PetscErrorCode ConsistentSingularSolves(void)
{
  const PetscInt n = 90;
  Mat            A;
  Outcome        outcome;

  PetscFunctionBegin;
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, n, DependentRow, &n, &A));
  PetscCall(SolveWithOptions(A, &outcome, "-pc_type robust"));
  Expect(Solved(outcome), "A consistent system of rank n - 3 is left at %g", (double)outcome.residual);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepsBudget(void)
{
  const Grid grids[] = {{GRID_CONVECTION, 3, 8, 9.0}, {GRID_OSEEN, 2, 16, 5.0}, {GRID_HELMHOLTZ, 2, 24, 1.5}};

  PetscFunctionBegin;
  for (int g = 0; g < LENGTH(grids); g++) {
    for (int budget = 1; budget <= 4; budget *= 2) {
      Mat             A;
      PC              pc;
      PetscReal       fill;
      RobustPCVerdict verdict;

      PetscCall(GridMatrixCreate(PETSC_COMM_SELF, grids[g], &A));
      PetscCall(PCCreateWithOptions(A, &pc, "-pc_type robust -pc_robust_max_fill %d", budget));
      PetscCall(Fill(pc, &fill));
      Expect(fill <= budget, "A budget of %d gives fill %g on %s", budget, (double)fill, GridKinds[grids[g].kind]);
      /* Without leave to drop anything, nothing fits. */
      PetscCall(RobustPCSetFillLimit(pc, -1));
      PetscCall(RobustPCSetDropTolerance(pc, 0.0));
      PetscCall(RobustPCRobustSetMaxFill(pc, 1.0));
      PetscCall(PCSetUp(pc));
      PetscCall(RobustPCGetVerdict(pc, &verdict, NULL));
      Expect(verdict == ROBUSTPC_VERDICT_OVER_BUDGET, "The verdict is %s", RobustPCVerdicts[verdict]);
      PetscCall(PCDestroy(&pc));
      PetscCall(MatDestroy(&A));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An enclosed flow whose last pressure is fixed: the PC must be exact on the other pressures' constant. */
static PetscErrorCode DeflatesPressure(void)
{
  const Grid grid = {GRID_CAVITY, 2, 24, 0.0};
  Mat        A;
  PetscInt   n, last;
  Vec        z, b, x;
  PetscReal  error[2], transposed;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, grid, &A));
  PetscCall(MatSetNullSpace(A, NULL));
  PetscCall(MatSetTransposeNullSpace(A, NULL));
  PetscCall(MatGetSize(A, &n, NULL));
  last = n - 1;
  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatrixSetEntry(A, last, last, 1.0));
  PetscCall(MatCreateVecs(A, &z, &b));
  PetscCall(VecDuplicate(z, &x));
  PetscCall(MatGetDiagonal(A, z));
  PetscScalar *values;
  PetscCall(VecGetLocalSize(z, &n));
  PetscCall(VecGetArray(z, &values));
  for (PetscInt i = 0; i < n; i++) values[i] = values[i] == 0.0 ? 1.0 : 0.0;
  PetscCall(VecRestoreArray(z, &values));
  PetscCall(MatMult(A, z, b));
  for (int deflate = 0; deflate < 2; deflate++) {
    PC pc;

    PetscCall(PCCreateWithOptions(A, &pc,
                                  "-pc_type robust -pc_robust_regularization 0.05 -pc_robust_droptol 0.01 "
                                  "-pc_robust_max_tries 1 -pc_robust_parallel asm -pc_robust_deflate %d",
                                  deflate));
    PetscCall(PCApply(pc, b, x));
    PetscCall(RelativeDistance(x, z, &error[deflate]));
    PetscCall(TransposeError(pc, &transposed));
    Expect(transposed < 1e-11, "The transpose is off by %g", (double)transposed);
    PetscCall(PCDestroy(&pc));
  }
  Expect(error[0] > 0.5 && error[1] < 1e-9, "The constant pressure is off by %g, and by %g when deflated",
         (double)error[0], (double)error[1]);
  PetscCall(VecDestroy(&z));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Interiors and interface together are the inverse, which no Schwarz method is. */
static PetscErrorCode CouplingIsExact(void)
{
  const Grid grids[] = {{GRID_CONVECTION, 2, 60, 3.0}, {GRID_POISSON, 2, 60, 0.0}};

  PetscFunctionBegin;
  for (int g = 0; g < LENGTH(grids); g++) {
    Mat       A;
    PC        pc;
    PetscReal error;

    PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, grids[g], &A));
    PetscCall(MatrixScaleRandomly(A, g == 0 ? 0.1 : 0.0, PETSC_TRUE, 1));
    PetscCall(PCCreateWithOptions(A, &pc, "-pc_type robust -pc_robust_droptol 0 -pc_robust_pivot_threshold 0.01"));
    for (int again = 0; again < 2; again++) {
      PetscCall(ExpectSetUp(pc));
      Expect(!CandidateOf(pc)->whole, "The matrix was gathered");
      PetscCall(ExpectExact(pc));
      PetscCall(TransposeError(pc, &error));
      Expect(error < 1e-12, "The transpose is off by %g", (double)error);
      PetscCall(MatShift(A, 0.5));
    }
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  if (WorldSize() == 1) {
    PetscCall(SymmetricCrout());
    PetscCall(DefiniteStaysSo());
    PetscCall(LevelsAreExact());
    PetscCall(KeepsBudget());
  } else PetscCall(CouplingIsExact());
  PetscCall(ConsistentSingularSolves());
  PetscCall(DeflatesPressure());
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    nsize: {{1 2 3}}
    output_file: output/empty.out

TEST*/
