static const char help[] = "Checks what mrspai has beyond the promises of all types: its methods, and one M on any "
                           "number of ranks and threads.\n\n";

#include "support/nodes.h"
#include "support/suite.h"

#define UNPREPARED "-pc_T_scaling none -pc_T_matching off "
#define KEEP_ALL   "-pc_T_droptol 0 -pc_T_lfil -1 "

/* Ways to find an inverse of A itself, in which no column depends on another of the same sweep. */
static const char *const variants[] = {
  "",
  "-pc_T_inner mr -pc_T_steps 2 -pc_T_sweeps 2 -pc_T_lfil 7",
  "-pc_T_inner mr -pc_T_steps 3 -pc_T_dropping residual -pc_T_lfil 7",
  "-pc_T_inner mr -pc_T_steps 8 -pc_T_dropping direction -pc_T_direction normal -pc_T_lfil 7",
  "-pc_T_steps 6 -pc_T_dropping direction -pc_T_tolerance 0.3",
  "-pc_T_steps 2 -pc_T_initial transpose -pc_T_direction normal",
  "-pc_T_steps 2 -pc_T_sweeps 2 -pc_T_self_precondition -pc_T_lagged -pc_T_lfil 12",
  "-pc_T_method global -pc_T_sweeps 2 -pc_T_self_precondition",
  "-pc_T_method global -pc_T_sweeps 2 -pc_T_direction normal",
  "-pc_T_method newton -pc_T_sweeps 2 -pc_T_initial transpose",
  "-pc_T_method least_squares -pc_T_pattern_power 3 -pc_T_lfil 15",
  "-pc_T_method diagonal_block",
  "-pc_T_method growing -pc_T_lfil 9 -pc_T_steps 3",
};

/* R = I - A M, or I - M A. */
static PetscErrorCode InverseResidualCreate(PC pc, Mat *R)
{
  RobustPCMRSPAISide side;
  Mat                M;

  PetscFunctionBegin;
  PetscCall(RobustPCMRSPAIGetSide(pc, &side));
  PetscCall(RobustPCMRSPAICreateInverse(pc, &M));
  Expect(M, "The set-up failed");
  PetscCall(MatMatMult(side == ROBUSTPC_MRSPAI_SIDE_LEFT ? M : pc->pmat,
                       side == ROBUSTPC_MRSPAI_SIDE_LEFT ? pc->pmat : M, MAT_INITIAL_MATRIX, PETSC_DEFAULT, R));
  PetscCall(MatProductClear(*R));
  PetscCall(MatScale(*R, -1.0));
  PetscCall(MatShift(*R, 1.0));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the reported norm of the residual, after checking it against the true one. */
static PetscErrorCode CheckedResidual(const Type *type, Mat A, const char *options, const char *more,
                                      PetscReal *reported)
{
  PetscReal norm;
  Mat       R;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(TypeCreatePC(type, A, &pc, UNPREPARED "%s %s", options, more));
  PetscCall(InverseResidualCreate(pc, &R));
  PetscCall(MatNorm(R, NORM_FROBENIUS, &norm));
  PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_FROBENIUS_RESIDUAL, reported));
  Expect(PetscAbsReal(*reported - norm) < 1e-12 * (1.0 + norm), "The residual is %g, not %g", (double)norm,
         (double)*reported);
  PetscCall(MatDestroy(&R));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fails unless the PC on all ranks acts like `alone`, which has the whole matrix on each. */
static PetscErrorCode ExpectSameAction(PC pc, PC alone)
{
  PC                 both[] = {pc, alone};
  Vec                b, x[2];
  const PetscScalar *part, *whole;
  PetscInt           first, end;

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    PetscCall(ExpectSetUp(both[k]));
    PetscCall(RandomVectorCreate(both[k]->pmat, 1, &b));
    PetscCall(VecDuplicate(b, &x[k]));
    PetscCall(PCApply(both[k], b, x[k]));
    PetscCall(VecDestroy(&b));
  }
  PetscCall(VecGetOwnershipRange(x[0], &first, &end));
  PetscCall(VecGetArrayRead(x[0], &part));
  PetscCall(VecGetArrayRead(x[1], &whole));
  for (PetscInt i = first; i < end; i++)
    Expect(PetscAbsScalar(part[i - first] - whole[i]) < 1e-13, "Row %" PetscInt_FMT " differs", i);
  PetscCall(VecRestoreArrayRead(x[0], &part));
  PetscCall(VecRestoreArrayRead(x[1], &whole));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&x[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(_OPENMP)
  #define THREADS "-pc_T_threads 2"
#else
  #define THREADS ""
#endif

/* The Laplacian is full of ties, and the border is a dense row and column. */
static PetscErrorCode SameEverywhere(const Type *type)
{
  PetscFunctionBegin;
  for (int bordered = 0; bordered < 2; bordered++) {
    MPI_Comm comms[] = {PETSC_COMM_WORLD, PETSC_COMM_SELF};
    Mat      A[2];

    Describe(bordered ? "convection with a border" : "Poisson");
    for (int c = 0; c < 2; c++) {
      PetscCall(GridMatrixCreate(comms[c], (Grid){bordered ? GRID_CONVECTION : GRID_POISSON, 2, 13, 0.5}, &A[c]));
      if (bordered) PetscCall(MatrixAddBorder(&A[c]));
    }
    PetscCall(MatrixSpread(bordered ? SPREAD_FIRST_EMPTY : SPREAD_UNEVEN, &A[0]));
    for (int k = 0; k < LENGTH(variants); k++) {
      const char *side = (k + bordered) % 2 ? "-pc_T_side left" : "";
      PetscReal   residual;
      PC          pc, alone;

      PetscCall(TypeCreatePC(type, A[1], &alone, "%s %s", variants[k], side));
      PetscCall(TypeCreatePC(type, A[0], &pc, "%s %s %s", variants[k], side, WorldSize() == 1 ? THREADS : ""));
      PetscCall(ExpectSameAction(pc, alone));
      PetscCall(CheckedResidual(type, A[0], variants[k], side, &residual));
      PetscCall(PCDestroy(&pc));
      PetscCall(PCDestroy(&alone));
    }
    for (int c = 0; c < 2; c++) PetscCall(MatDestroy(&A[c]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix needs scaling and matching, which the Mat of the inverse must undo. */
static PetscErrorCode EveryMethodIsExact(const Type *type)
{
  const char *const methods[] = {
    "-pc_T_inner mr -pc_T_steps 1 -pc_T_sweeps 12 -pc_T_self_precondition -pc_T_initial transpose",
    "-pc_T_steps 20 -pc_T_sweeps 2 -pc_T_direction normal",
    "-pc_T_method global -pc_T_sweeps 12 -pc_T_self_precondition -pc_T_initial transpose",
    "-pc_T_method newton -pc_T_sweeps 16 -pc_T_initial transpose",
    "-pc_T_method least_squares -pc_T_pattern_power 20",
    "-pc_T_method diagonal_block -pc_T_pattern_power 20",
    "-pc_T_method growing -pc_T_steps 20",
    "-pc_T_steps 20 -pc_T_sweeps 2 -pc_T_pseudo_inverse",
  };
  Mat A, R;

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_SHUFFLED, 20, 3, 1, &A));
  PetscCall(MatrixScaleRandomly(A, 0.5, PETSC_TRUE, 2));
  for (int k = 0; k < 2 * LENGTH(methods); k += WorldSize() == 1 ? 1 : 3) {
    PetscReal norm, error;
    PC        pc;

    PetscCall(TypeCreatePC(type, A, &pc, KEEP_ALL "%s -pc_T_side %s %s", methods[k / 2], RobustPCMRSPAISides[k % 2],
                           k == 1 ? THREADS : ""));
    PetscCall(ExpectExact(pc));
    PetscCall(TransposeError(pc, &error));
    PetscCall(InverseResidualCreate(pc, &R));
    PetscCall(MatNorm(R, NORM_FROBENIUS, &norm));
    Expect(norm < 1e-9 && error < 1e-13, "The Mat leaves a residual of %g, and the transpose is off by %g",
           (double)norm, (double)error);
    PetscCall(MatDestroy(&R));
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each pair is in order of a falling residual. */
static PetscErrorCode Descent(const Type *type)
{
  const char *const pairs[][3] = {
    {"-pc_T_inner mr -pc_T_dropping direction -pc_T_lfil 4", "-pc_T_steps 4", "-pc_T_steps 6"},
    {KEEP_ALL "-pc_T_steps 3", "-pc_T_inner mr", "-pc_T_inner gmres"},
    {KEEP_ALL "-pc_T_inner mr -pc_T_steps 1", "-pc_T_method global", "-pc_T_method columns"},
    {KEEP_ALL "-pc_T_method global -pc_T_direction normal", "-pc_T_sweeps 2", "-pc_T_sweeps 3"},
    {KEEP_ALL "-pc_T_inner mr -pc_T_steps 1 -pc_T_sweeps 3", "", "-pc_T_self_precondition -pc_T_lagged"},
    {KEEP_ALL "-pc_T_inner mr -pc_T_steps 1 -pc_T_sweeps 3 -pc_T_self_precondition", "-pc_T_lagged", ""},
    {KEEP_ALL "-pc_T_steps 8", "-pc_T_tolerance 0.5", "-pc_T_tolerance 0.1"},
    {"-pc_T_droptol 0 -pc_T_lfil 6 -pc_T_steps 12", "-pc_T_dropping solution", "-pc_T_dropping residual"},
    {KEEP_ALL, "-pc_T_method diagonal_block", "-pc_T_method least_squares"},
  };
  Mat A;

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_DOMINANT, 40, 4, 3, &A));
  PetscCall(MatrixScaleRandomly(A, 0.4, PETSC_TRUE, 2));
  for (int k = 0; k < LENGTH(pairs); k++) {
    PetscReal worse, better;

    PetscCall(CheckedResidual(type, A, pairs[k][0], pairs[k][1], &worse));
    PetscCall(CheckedResidual(type, A, pairs[k][0], pairs[k][2], &better));
    Expect(better < worse, "The residual goes from %g to %g", (double)worse, (double)better);
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest entry of X where A has one. */
static PetscErrorCode LargestOnPattern(Mat X, Mat A, PetscReal *largest)
{
  DistCsr x, a;

  PetscFunctionBegin;
  PetscCall(DistCsrCreate(X, &x));
  PetscCall(DistCsrCreate(A, &a));
  *largest = 0.0;
  for (PetscInt i = 0; i < a.rows.m; i++)
    for (PetscInt p = a.rows.start[i]; p < a.rows.start[i + 1]; p++)
      *largest = PetscMax(*largest, PetscAbsScalar(CsrEntry(&x.rows, i, a.rows.col[p])));
  PetscCall(DistCsrDestroy(&x));
  PetscCall(DistCsrDestroy(&a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On the pattern, R vanishes for the diagonal block method, and A^H R for least squares. A Newton step squares R. */
static PetscErrorCode Identities(const Type *type)
{
  const char *const methods[] = {"diagonal_block", "least_squares", "newton -pc_T_sweeps 1", "newton -pc_T_sweeps 2"};
  Mat               A, R[4], adjoint, gradient, square;
  PetscReal         errors[3];

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_DOMINANT, 40, 3, 4, &A));
  for (int k = 0; k < LENGTH(methods); k++) {
    PC pc;

    PetscCall(TypeCreatePC(type, A, &pc, UNPREPARED KEEP_ALL "-pc_T_method %s", methods[k]));
    PetscCall(InverseResidualCreate(pc, &R[k]));
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(LargestOnPattern(R[0], A, &errors[0]));
  PetscCall(MatHermitianTranspose(A, MAT_INITIAL_MATRIX, &adjoint));
  PetscCall(MatMatMult(adjoint, R[1], MAT_INITIAL_MATRIX, PETSC_DEFAULT, &gradient));
  PetscCall(LargestOnPattern(gradient, A, &errors[1]));
  PetscCall(MatMatMult(R[2], R[2], MAT_INITIAL_MATRIX, PETSC_DEFAULT, &square));
  PetscCall(MatAXPY(R[3], -1.0, square, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatNorm(R[3], NORM_FROBENIUS, &errors[2]));
  for (int k = 0; k < LENGTH(errors); k++)
    Expect(errors[k] < 1e-13, "The identity of %s is off by %g", methods[k], (double)errors[k]);
  Mat *all[] = {&gradient, &square, &R[0], &R[1], &R[2], &R[3], &adjoint, &A};
  for (int k = 0; k < LENGTH(all); k++) PetscCall(MatDestroy(all[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = M b minimizes ||b - A x||^2 + alpha ||x||^2, so A^H (b - A x) = alpha x. */
static PetscErrorCode Regularization(const Type *type)
{
  PetscReal distance;
  Mat       A;
  Vec       b, x, r;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_SHUFFLED, 20, 3, 5, &A));
  PetscCall(TypeCreatePC(type, A, &pc, UNPREPARED "%s -pc_T_pseudo_inverse -pc_T_regularization 0.5", type->exact));
  PetscCall(RandomVectorCreate(A, 1, &b));
  PetscCall(MatCreateVecs(A, &x, &r));
  PetscCall(PCApply(pc, b, x));
  PetscCall(MatResidual(A, b, x, r));
  PetscCall(MatMultHermitianTranspose(A, r, b));
  PetscCall(VecScale(x, 0.5));
  PetscCall(RelativeDistance(b, x, &distance));
  Expect(distance < 1e-10, "The normal equations are off by %g", (double)distance);
  Vec *vectors[] = {&b, &x, &r};
  for (int k = 0; k < LENGTH(vectors); k++) PetscCall(VecDestroy(vectors[k]));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M P^-1 is the inverse only if the matrix of the sub-PC was recovered exactly. With dropping it still beats the
   sub-PC. */
static PetscErrorCode Improvement(const Type *type)
{
  const char *const subs[] = {"jacobi", "sor", "bjacobi"};
  Mat               small, large;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_CONVECTION, 2, 6, 0.5}, &small));
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_CONVECTION, 2, 24, 0.5}, &large));
  for (int k = 0; k < LENGTH(subs); k++) {
    PetscInt  improved;
    PetscReal error = 0.0;
    Outcome   plain;
    PC        pc;

    PetscCall(TypeCreatePC(type, small, &pc, "%s -pc_T_improve -mrspai_sub_pc_type %s -pc_T_side %s", type->exact,
                           subs[k], RobustPCMRSPAISides[k > 0]));
    PetscCall(ExpectExact(pc));
    if (strcmp(subs[k], PCSOR) != 0) PetscCall(TransposeError(pc, &error)); /* PETSc's has none */
    Expect(error < 1e-12, "The transpose is off by %g", (double)error);
    PetscCall(PCDestroy(&pc));
    PetscCall(SolveWithOptions(large, &plain, "-pc_type %s", subs[k]));
    PetscCall(ExpectSolved(type, large, &improved, "-pc_T_improve -mrspai_sub_pc_type %s", subs[k]));
    Expect(improved < 0.8 * plain.iterations, "The steps go from %" PetscInt_FMT " to %" PetscInt_FMT, plain.iterations,
           improved);
  }
  PetscCall(MatDestroy(&small));
  PetscCall(MatDestroy(&large));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each set-up goes on from the last M, whose scale is put right. */
static PetscErrorCode WarmStart(const Type *type)
{
  PetscReal last = PETSC_MAX_REAL, residual;
  Mat       A;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_SYMMETRIC, 30, 3, 6, &A));
  PetscCall(TypeCreatePC(type, A, &pc, KEEP_ALL "-pc_T_steps 2 -pc_T_reuse"));
  for (int k = 0; k < 4; k++) {
    PetscCall(ExpectSetUp(pc));
    PetscCall(RobustPCGetStatistic(pc, ROBUSTPC_STATISTIC_FROBENIUS_RESIDUAL, &residual));
    Expect(residual < 0.5 * last, "The residual goes from %g to %g", (double)last, (double)residual);
    last = residual;
    PetscCall(MatScale(A, -2.0));
  }
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row 2 of A is zero, and with it column 2 of a right inverse that starts from A^H, and row 2 of a left one. */
static PetscErrorCode Failures(const Type *type)
{
  const PetscScalar values[] = {2.0, 1.0, 1.0, 0.0, 1.0, 3.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 2.0};
  Mat               A, M;
  PC                pc, sub;

  PetscFunctionBegin;
  PetscCall(MatrixFromArray(PETSC_COMM_WORLD, 4, values, &A));
  for (int side = 0; side < 2; side++) {
    RobustPCVerdict verdict;
    PetscInt        row;

    PetscCall(TypeCreatePC(type, A, &pc, UNPREPARED "-pc_T_initial transpose -pc_T_direction normal -pc_T_side %s",
                           RobustPCMRSPAISides[side]));
    PetscCall(RobustPCMRSPAICreateInverse(pc, &M));
    PetscCall(RobustPCGetVerdict(pc, &verdict, &row));
    Expect(!M && pc->failedreason && verdict == ROBUSTPC_VERDICT_ZERO_PIVOT && row == 2,
           "The verdict is %s in row %" PetscInt_FMT, RobustPCVerdicts[verdict], row);
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(TypeCreatePC(type, A, &pc, UNPREPARED "-pc_T_improve"));
  PetscCall(RobustPCMRSPAIGetSubPC(pc, &sub));
  PetscCall(PCSetType(sub, PCBJACOBI));
  PetscCall(MatrixSetEntry(A, 2, 2, 0.0));
  PetscCall(PCSetUp(pc));
  Expect(pc->failedreason, "The failure of the sub-PC went unnoticed");
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The columns of a node share one pattern, on which each has the least residual: A^H (I - A M) is zero there. */
static PetscErrorCode Nodes(const Type *type)
{
  PetscInt  first, end, count, lengths[3];
  PetscReal largest;
  Mat       A, M, R, adjoint, gradient;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(NodeMatrixCreate(PETSC_COMM_SELF, 2, 5, 3, &A));
  PetscCall(TypeCreatePC(
    type, A, &pc,
    "-pc_T_scaling none -pc_T_matching off -pc_T_method growing -pc_T_nodes -pc_T_lfil 12 -pc_T_droptol 0"));
  PetscCall(RobustPCMRSPAICreateInverse(pc, &M));
  PetscCall(InverseResidualCreate(pc, &R));
  PetscCall(MatHermitianTranspose(A, MAT_INITIAL_MATRIX, &adjoint));
  PetscCall(MatMatMult(adjoint, R, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &gradient));
  PetscCall(LargestOnPattern(gradient, M, &largest));
  Expect(largest < 1e-10, "The gradient on the pattern is %g", (double)largest);
  PetscCall(MatGetOwnershipRange(M, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt *columns;

    PetscCall(PetscArrayzero(lengths, 3));
    PetscCall(MatGetRow(M, i, &count, &columns, NULL));
    for (PetscInt p = 0; p < count; p++) lengths[columns[p] % 3]++;
    Expect(lengths[0] == lengths[1] && lengths[1] == lengths[2], "Row %" PetscInt_FMT " holds a part of a node", i);
    PetscCall(MatRestoreRow(M, i, &count, &columns, NULL));
  }
  Mat *all[] = {&A, &M, &R, &adjoint, &gradient};
  for (int k = 0; k < LENGTH(all); k++) PetscCall(MatDestroy(all[k]));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With as many steps as rows the polynomial annihilates any residual, here with complex roots. Fewer steps are the same
   on any number of ranks. */
static PetscErrorCode Degree(const Type *type)
{
  MPI_Comm comms[] = {PETSC_COMM_WORLD, PETSC_COMM_SELF};
  Mat      A[2], M;
  PC       pc[2];

  PetscFunctionBegin;
  for (int c = 0; c < 2; c++) PetscCall(GridMatrixCreate(comms[c], (Grid){GRID_CONVECTION, 2, 5, 3.0}, &A[c]));
  PetscCall(MatrixSpread(SPREAD_FIRST_EMPTY, &A[0]));
  for (int side = 0; side < 2; side++) {
    PetscReal error;

    PetscCall(TypeCreatePC(type, A[0], &pc[0], UNPREPARED "-pc_T_lfil 1 -pc_T_degree 25 -pc_T_side %s",
                           RobustPCMRSPAISides[side]));
    PetscCall(ExpectSetUp(pc[0]));
    PetscCall(InverseError(pc[0], &error));
    Expect(error < 1e-6, "The inverse is off by %g", (double)error);
    PetscCall(TransposeError(pc[0], &error));
    Expect(error < 1e-11, "The transpose is off by %g", (double)error);
    PetscCall(RobustPCMRSPAICreateInverse(pc[0], &M));
    Expect(!M, "A product of matrices is given as one");
    PetscCall(PCDestroy(&pc[0]));
  }
  for (int c = 0; c < 2; c++) PetscCall(TypeCreatePC(type, A[c], &pc[c], UNPREPARED "-pc_T_steps 2 -pc_T_degree 3"));
  PetscCall(ExpectSameAction(pc[0], pc[1]));
  for (int c = 0; c < 2; c++) {
    PetscCall(PCDestroy(&pc[c]));
    PetscCall(MatDestroy(&A[c]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A large matrix gets a polynomial, unless one product is asked for. */
static PetscErrorCode LargeMatrix(const Type *type)
{
  PetscInt iterations;
  Mat      A, M;
  PC       pc;

  PetscFunctionBegin;
  if (WorldSize() > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){GRID_POISSON, 2, 78, 0.0}, &A));
  PetscCall(ExpectSolved(type, A, &iterations, " "));
  Expect(iterations <= 15, "It takes %" PetscInt_FMT " iterations", iterations);
  PetscCall(TypeCreatePC(type, A, &pc, "-pc_T_attempts 2"));
  PetscCall(ExpectSetUp(pc));
  PetscCall(RobustPCMRSPAICreateInverse(pc, &M));
  Expect(M, "There is no matrix");
  PetscCall(MatDestroy(&M));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Case cases[] = {{"nodes", Nodes, 0},
                        {"same", SameEverywhere, 0},
                        {"exact", EveryMethodIsExact, 0},
                        {"descent", Descent, 0},
                        {"identities", Identities, 0},
                        {"regularization", Regularization, 0},
                        {"improvement", Improvement, 0},
                        {"warm_start", WarmStart, 0},
                        {"failures", Failures, 0},
                        {"degree", Degree, 0},
                        {"large", LargeMatrix, 0},
                        {0}};

  return RunSuite(argc, argv, help, cases);
}

/*TEST

  test:
    nsize: {{1 3}}
    args: -types mrspai
    output_file: output/empty.out

TEST*/
