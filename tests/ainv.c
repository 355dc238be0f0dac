static const char help[] =
  "Checks what ainv has beyond the promises of all types: its methods, stabilization and block triangular form.\n\n";

#include "support/nodes.h"
#include "support/suite.h"

#define UNSCALED_IN_ORDER "-pc_T_ordering natural -pc_T_matching off -pc_T_scaling none "

enum {
  METHODS = ROBUSTPC_AINV_METHOD_ALTERNATING + 1
};

static PetscErrorCode EveryMethodIsExact(const Type *type)
{
  PetscFunctionBegin;
  for (int kind = 0; kind <= RANDOM_SHUFFLED; kind++) {
    Mat A;

    PetscCall(RandomMatrixCreate(PETSC_COMM_SELF, (RandomKind)kind, 30, 2, 1, &A));
    PetscCall(MatrixScaleRandomly(A, kind == RANDOM_SHUFFLED ? 1.0 : 0.0, PETSC_TRUE, 2));
    for (int k = 0; k < 4 * METHODS; k++) {
      PetscReal error;
      PC        pc;

      PetscCall(TypeCreatePC(
        type, A, &pc,
        "%s -pc_T_method %s -pc_T_stabilization %s -pc_T_block_triangular %d -pc_T_steps 30 -pc_T_pattern_power 30",
        type->exact, RobustPCAINVMethods[k / 4], k & 1 ? "on" : "off", k & 2 ? 1 : 0));
      PetscCall(ExpectExact(pc));
      PetscCall(TransposeError(pc, &error));
      Expect(error < 1e-13, "The transpose is off by %g", (double)error);
      PetscCall(PCDestroy(&pc));
    }
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This matrix is positive definite. Once the multiplier 1/20 is dropped, z_3 = (2/5, -2, 1), and the plain pivot is
   zero. */
static PetscErrorCode Breakdown(const Type *type)
{
  const PetscScalar values[] = {2.0, 0.4, 0.1, 0.4, 1.08, 2.0, 0.1, 2.0, 3.96};
  Mat               A;

  PetscFunctionBegin;
  PetscCall(MatrixFromArray(PETSC_COMM_SELF, 3, values, &A));
  for (int k = 0; k <= ROBUSTPC_AINV_STABILIZATION_OFF; k++) {
    RobustPCVerdict verdict;
    PetscInt        row;
    PC              pc;

    PetscCall(TypeCreatePC(type, A, &pc,
                           UNSCALED_IN_ORDER "-pc_T_droptol 0.06 -pc_T_shift_type none -pc_T_stabilization %s",
                           RobustPCAINVStabilizations[k]));
    PetscCall(PCSetUp(pc));
    PetscCall(RobustPCGetVerdict(pc, &verdict, &row));
    Expect(verdict == (k == ROBUSTPC_AINV_STABILIZATION_OFF ? ROBUSTPC_VERDICT_ZERO_PIVOT : ROBUSTPC_VERDICT_STABLE) &&
             row == 2,
           "The verdict is %s in row %" PetscInt_FMT, RobustPCVerdicts[verdict], row);
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(ExpectSolved(type, A, NULL, UNSCALED_IN_ORDER "-pc_T_droptol 0.06 -pc_T_stabilization off"));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The square of the Laplacian is positive definite and far from an M-matrix. CG fails unless every pivot is
   positive. */
static PetscErrorCode ConjugateGradients(const Type *type)
{
  Mat laplacian, A;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){GRID_POISSON, 2, 12, 0.0}, &laplacian));
  PetscCall(MatMatMult(laplacian, laplacian, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &A));
  for (int k = 0; k < 3 * METHODS; k++)
    PetscCall(ExpectSolved(
      type, A, NULL,
      "-pc_T_method %s -pc_T_droptol %g -ksp_type cg -ksp_pc_side left -ksp_norm_type unpreconditioned -ksp_max_it 120",
      RobustPCAINVMethods[k / 3], 0.03 * (1 << k % 3)));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&laplacian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the split preconditioned matrix S: its largest distance from 1 on the diagonal, and ||I - S||_F. */
static PetscErrorCode MeasureSplit(PC pc, Mat A, PetscReal *diagonal, PetscReal *frobenius)
{
  PetscInt n;
  Vec      x, y;

  PetscFunctionBegin;
  PetscCall(ExpectSetUp(pc));
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(MatCreateVecs(A, &x, &y));
  *diagonal = *frobenius = 0.0;
  for (PetscInt j = 0; j < n; j++) {
    PetscScalar *column;

    PetscCall(VecZeroEntries(x));
    PetscCall(VecSetValue(x, j, 1.0, INSERT_VALUES));
    PetscCall(PCApplySymmetricRight(pc, x, y));
    PetscCall(MatMult(A, y, x));
    PetscCall(PCApplySymmetricLeft(pc, x, y));
    PetscCall(VecGetArray(y, &column));
    column[j] -= 1.0;
    *diagonal = PetscMax(*diagonal, PetscAbsScalar(column[j]));
    for (PetscInt i = 0; i < n; i++) *frobenius = hypot(*frobenius, PetscAbsScalar(column[i]));
    PetscCall(VecRestoreArray(y, &column));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The methods that find columns independently make the diagonal of D^-1 W^T A Z exact, and the rest smaller as they
   work harder. */
static PetscErrorCode Minimization(const Type *type)
{
  const char *const efforts[] = {"fsai -pc_T_pattern_power", "bordering -pc_T_steps",
                                 "alternating -pc_T_steps 1 -pc_T_sweeps"};
  Mat               A;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){GRID_CONVECTION, 2, 7, 0.8}, &A));
  for (int k = 0; k < LENGTH(efforts); k++) {
    PetscReal last = PETSC_MAX_REAL, diagonal, frobenius;

    for (int effort = 1; effort <= 4; effort++) {
      PC pc;

      PetscCall(
        TypeCreatePC(type, A, &pc, "%s -pc_T_ordering natural -pc_T_method %s %d", type->exact, efforts[k], effort));
      PetscCall(MeasureSplit(pc, A, &diagonal, &frobenius));
      Expect(diagonal < 1e-13 && frobenius < 0.9 * last, "The diagonal is off by %g, and the norm goes from %g to %g",
             (double)diagonal, (double)last, (double)frobenius);
      last = frobenius;
      PetscCall(PCDestroy(&pc));
    }
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The inverse of this bidiagonal matrix doubles from each entry to the next, which magnifies whatever is dropped. */
static void GrowingRow(PetscInt i, const void *context, Row *row)
{
  RowAdd(row, i, 1.0);
  if (i < 15) RowAdd(row, i + 1, -2.0);
}

static PetscErrorCode SecondAttempt(const Type *type)
{
  const char *const limits[] = {"-pc_T_lfil -1", "-pc_T_lfil 8", "-pc_T_lfil 8 -pc_T_shift_type none"};
  Mat               A;

  PetscFunctionBegin;
  PetscCall(MatrixFromRows(PETSC_COMM_SELF, PETSC_DECIDE, 16, GrowingRow, NULL, &A));
  for (int k = 0; k < LENGTH(limits); k++) {
    PetscReal inverse_pivot;
    PC        pc;

    PetscCall(TypeCreatePC(type, A, &pc, UNSCALED_IN_ORDER "%s", limits[k]));
    PetscCall(ExpectSetUp(pc));
    PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_INVERSE_PIVOT, &inverse_pivot));
    Expect(k == 1 ? inverse_pivot < 0.99 : inverse_pivot == 1.0, "The smallest pivot is %g",
           (double)(1.0 / inverse_pivot));
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum {
  CHAIN = 60
};

/* Cycles of three unknowns, each of which depends on the next. */
static void ChainRow(PetscInt i, const void *context, Row *row)
{
  RowAdd(row, i, 4.0);
  RowAdd(row, i - i % 3 + (i + 1) % 3, RandomScalar(1, (uint64_t)i));
  if (i + 3 < CHAIN) RowAdd(row, i + 3, 2.0);
}

/* The inverse of that matrix is a full triangle, but those of its blocks need two entries in a column. */
static PetscErrorCode BlockTriangular(const Type *type)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(MatrixFromRows(PETSC_COMM_SELF, PETSC_DECIDE, CHAIN, ChainRow, NULL, &A));
  PetscCall(MatrixScaleRandomly(A, 0.5, PETSC_TRUE, 3));
  for (int blocks = 0; blocks < 2; blocks++) {
    PetscReal error;
    PC        pc;

    PetscCall(TypeCreatePC(type, A, &pc, "-pc_T_droptol 0 -pc_T_lfil 2 -pc_T_block_triangular %d", blocks));
    PetscCall(InverseError(pc, &error));
    Expect(blocks ? error < 1e-11 : error > 1e-2, "The error is %g", (double)error);
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum {
  STAR = 400
};

/* A cycle, and before it a dense row and column, which every later column meets. */
static void StarRow(PetscInt i, const void *context, Row *row)
{
  RowAdd(row, i, i ? 3.0 : 0.1 * STAR);
  for (PetscInt j = 1; !i && j < STAR; j++) RowAdd(row, j, -0.1);
  if (i) RowAdd(row, 0, -1.0);
  if (i) RowAdd(row, i % (STAR - 1) + 1, -1.0);
}

static PetscErrorCode DenseBorder(const Type *type)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(MatrixFromRows(PETSC_COMM_SELF, PETSC_DECIDE, STAR, StarRow, NULL, &A));
  for (int k = 0; k < 2 * METHODS; k++)
    PetscCall(ExpectSolved(type, A, NULL,
                           "-ksp_max_it 20 -pc_T_ordering natural -pc_T_lfil 5 -pc_T_method %s -pc_T_stabilization %s",
                           RobustPCAINVMethods[k / 2], k % 2 ? "on" : "off"));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Columns that are found together, five to a node, are exact without dropping. With it they differ from single ones by
   what is dropped. */
static PetscErrorCode Nodes(const Type *type)
{
  PetscReal distance;
  Mat       A;
  PC        pc[2];

  PetscFunctionBegin;
  PetscCall(NodeMatrixCreate(PETSC_COMM_SELF, 2, 5, 5, &A));
  for (int stabilized = 0; stabilized < 2; stabilized++) {
    PetscCall(TypeCreatePC(type, A, &pc[0], UNSCALED_IN_ORDER "%s -pc_T_stabilization %s", type->exact,
                           stabilized ? "on" : "off"));
    PetscCall(ExpectExact(pc[0]));
    PetscCall(PCDestroy(&pc[0]));
  }
  for (int nodes = 0; nodes < 2; nodes++) {
    PetscCall(TypeCreatePC(type, A, &pc[nodes], UNSCALED_IN_ORDER "-pc_T_droptol 1e-3 -pc_T_nodes %d", nodes));
    PetscCall(ExpectSetUp(pc[nodes]));
  }
  PetscCall(PCDistance(pc[0], pc[1], &distance));
  Expect(distance > 1e-10 && distance < 1e-2, "With and without nodes the inverses differ by %g", (double)distance);
  for (int nodes = 0; nodes < 2; nodes++) PetscCall(PCDestroy(&pc[nodes]));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case cases[] = {{"nodes", Nodes, 0},
                        {"exact", EveryMethodIsExact, 0},
                        {"breakdown", Breakdown, 0},
                        {"cg", ConjugateGradients, 0},
                        {"minimization", Minimization, 0},
                        {"second_attempt", SecondAttempt, 0},
                        {"blocks", BlockTriangular, 0},
                        {"dense", DenseBorder, 0},
                        {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  test:
    args: -types ainv
    output_file: output/empty.out

TEST*/
