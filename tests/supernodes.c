static const char help[] =
  "Factors by supernodes: exact without dropping, on any number of threads, and the default on a mesh.\n\n";

#include "support/checks.h"
#include "support/elements.h"

#define EXACT "-pc_type %s -pc_%s_supernodes -pc_%s_matching off -pc_%s_droptol 0 -pc_%s_lfil -1 -pc_%s_threads %d"

static const ElementProblem problems[] = {
  {ELEMENT_ELASTICITY, 3, 0.3}, {ELEMENT_FLOW, 4, 0.0}, {ELEMENT_FLOW, 4, 20.0}, {ELEMENT_HELMHOLTZ, 6, 9.0}};

/* Five columns, so that one is left over from a block. */
static PetscErrorCode CheckManyColumns(PC pc, Mat A)
{
  PetscInt  n;
  PetscReal error, norm;
  Mat       X, B, Y;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, n, 5, NULL, &X));
  PetscCall(MatSetRandom(X, NULL));
  PetscCall(MatMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &B));
  PetscCall(MatDuplicate(X, MAT_DO_NOT_COPY_VALUES, &Y));
  PetscCall(PCMatApply(pc, B, Y));
  PetscCall(MatAXPY(Y, -1.0, X, SAME_NONZERO_PATTERN));
  PetscCall(MatNorm(Y, NORM_FROBENIUS, &error));
  PetscCall(MatNorm(X, NORM_FROBENIUS, &norm));
  Expect(error < 1e-8 * norm, "Several columns at once are wrong by %g", (double)(error / norm));
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Also after new values, in the same storage. */
static PetscErrorCode CheckExact(Mat A, PCType t, int threads, const char *more)
{
  PetscReal error;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(PCCreateWithOptions(A, &pc, EXACT " -pc_%s_reuse %s", t, t, t, t, t, t, threads, t, more));
  for (int setup = 0; setup < 2; setup++) {
    PetscCall(InverseError(pc, &error));
    Expect(error < 1e-8, "%s on %d threads, set-up %d: the inverse is wrong by %g", t, threads, setup, (double)error);
    PetscCall(TransposeError(pc, &error));
    Expect(error < 1e-10, "%s on %d threads: the transpose is wrong by %g", t, threads, (double)error);
    PetscCall(CheckManyColumns(pc, A));
    PetscCall(MatScale(A, setup ? 0.4 : 2.5));
  }
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first unknown of each node has its diagonal entry in the second's column. */
static void ExchangedRow(PetscInt i, const void *size, Row *row)
{
  const PetscInt first = i - i % 2;

  for (PetscInt j = PetscMax(first - 2, 0); j < PetscMin(first + 4, *(const PetscInt *)size); j++)
    RowAdd(row, j, j == i ? 0.0 : j == (i ^ 1) ? 4.0 : 0.5 * RandomScalar((uint64_t)i, (uint64_t)j));
}

static PetscErrorCode CheckPivoting(void)
{
  const PetscInt n = 60;
  Mat            A;

  PetscFunctionBegin;
  PetscCall(MatrixFromRows(PETSC_COMM_SELF, PETSC_DECIDE, n, ExchangedRow, &n, &A));
  PetscCall(CheckExact(A, PCILUTP, 1, "-pc_ilutp_ordering natural -pc_ilutp_permtol 1 -pc_ilutp_shift_type none"));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A tighter tolerance keeps more and needs fewer iterations, and threads give the same bits each time. */
static PetscErrorCode CheckDropping(Mat A)
{
  const char *format = "-pc_type ilutp -pc_ilutp_supernodes -pc_ilutp_matching off -pc_ilutp_threads 2";
  Outcome     loose, tight;
  PetscReal   distance;
  PC          pc[2];

  PetscFunctionBegin;
  PetscCall(SolveWithOptions(A, &loose, "%s -pc_ilutp_droptol 1e-2", format));
  PetscCall(
    SolveWithOptions(A, &tight, "%s -pc_ilutp_droptol 1e-5 -pc_ilutp_lfil 1000 -pc_ilutp_precision single", format));
  Expect(Solved(loose) && Solved(tight) && tight.iterations <= 6 && tight.iterations < loose.iterations,
         "%" PetscInt_FMT " iterations at 1e-2, and %" PetscInt_FMT " at 1e-5", loose.iterations, tight.iterations);
  for (int k = 0; k < 2; k++) PetscCall(PCCreateWithOptions(A, &pc[k], "%s -pc_ilutp_droptol 1e-2", format));
  PetscCall(PCDistance(pc[0], pc[1], &distance));
  Expect(distance == 0.0, "Two runs differ by %g", (double)distance);
  for (int k = 0; k < 2; k++) PetscCall(PCDestroy(&pc[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* However much is dropped, the pivots are the energies of the columns that stay: each column z of the right half has
   z^H A z = 1. Without stabilization they are not. */
static PetscErrorCode CheckStabilized(void)
{
  PetscInt n;
  Mat      A;
  Vec      e, z, Az;

  PetscFunctionBegin;
  PetscCall(ElementSystemCreate(PETSC_COMM_SELF, (ElementProblem){ELEMENT_ELASTICITY, 2, 0.45}, &A, &e, NULL));
  PetscCall(MatCreateVecs(A, &z, &Az));
  PetscCall(VecGetSize(e, &n));
  for (int plain = 0; plain < 2; plain++) {
    PetscReal error = 0.0;
    PC        pc;

    PetscCall(PCCreateWithOptions(A, &pc,
                                  "-pc_type ainv -pc_ainv_supernodes -pc_ainv_matching off -pc_ainv_droptol 0.1 "
                                  "-pc_ainv_lfil 60 -pc_ainv_stabilization %s",
                                  plain ? "off" : "auto"));
    PetscCall(PCSetUp(pc));
    for (PetscInt j = 0; j < n; j++) {
      PetscScalar energy;

      PetscCall(VecZeroEntries(e));
      PetscCall(VecSetValue(e, j, 1.0, INSERT_VALUES));
      PetscCall(PCApplySymmetricRight(pc, e, z));
      PetscCall(MatMult(A, z, Az));
      PetscCall(VecDot(Az, z, &energy));
      error = PetscMax(error, PetscAbsScalar(energy - 1.0));
    }
    Expect(plain ? error > 1e-2 : error < 1e-10, "An energy is off by %g", (double)error);
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(VecDestroy(&e));
  PetscCall(VecDestroy(&z));
  PetscCall(VecDestroy(&Az));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factors by single rows do not solve a wave problem in so few iterations. */
static PetscErrorCode CheckDefaults(void)
{
  const PCType types[] = {PCILUTP, PCILUS, PCILUM, PCABLUY};
  Outcome      outcome;
  Mat          A;
  Vec          b;

  PetscFunctionBegin;
  PetscCall(ElementSystemCreate(PETSC_COMM_WORLD, (ElementProblem){ELEMENT_MAXWELL, 11, 9.0}, &A, &b, NULL));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(types); k++) {
    PetscCall(SolveWithOptions(A, &outcome, "-pc_type %s", types[k]));
    Expect(Solved(outcome) && outcome.iterations <= 30, "%s takes %" PetscInt_FMT " iterations", types[k],
           outcome.iterations);
  }
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Threads change the order of some sums and nothing else; for ainv that holds of an exact inverse. */
static PetscErrorCode CheckThreads(void)
{
  const PCType types[] = {PCILUM, PCABLU, PCMRSPAI};
  PetscReal    distance;
  PC           pc[2];
  Mat          A;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){GRID_OSEEN, 2, 50, 0.5}, &A));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(types); k++) {
    for (int t = 0; t < 2; t++)
      PetscCall(PCCreateWithOptions(A, &pc[t], "-pc_type %s -pc_%s_attempts 1 -pc_%s_threads %d", types[k], types[k],
                                    types[k], 1 + 2 * t));
    PetscCall(PCDistance(pc[1], pc[0], &distance));
    Expect(distance < 1e-10, "Threads move %s by %g", types[k], (double)distance);
    PetscCall(TransposeError(pc[1], &distance));
    Expect(distance < 1e-12, "The transpose of %s is wrong by %g", types[k], (double)distance);
    for (int t = 0; t < 2; t++) PetscCall(PCDestroy(&pc[t]));
  }
  PetscCall(MatDestroy(&A));
  for (GridKind kind = GRID_POISSON; kind <= GRID_CONVECTION; kind += GRID_CONVECTION) {
    PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){kind, 2, 36, 0.5}, &A));
    PetscCall(CheckExact(A, PCAINV, 2, ""));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(problems); k++) {
    Mat A;
    Vec b;

    PetscCall(ElementSystemCreate(PETSC_COMM_SELF, problems[k], &A, &b, NULL));
    PetscCall(CheckExact(A, PCILUTP, 1, ""));
    PetscCall(CheckExact(A, PCILUS, 2 + (int)k % 2, ""));
    PetscCall(CheckExact(A, k % 2 ? PCABLU : PCILUM, 2, k % 2 ? "-pc_ablu_subdomains 0" : "-pc_ilum_max_levels 1"));
    PetscCall(CheckExact(A, PCAINV, 1 + (int)k % 2, ""));
    PetscCall(CheckDropping(A));
    PetscCall(MatDestroy(&A));
    PetscCall(VecDestroy(&b));
  }
  PetscCall(CheckPivoting());
  PetscCall(CheckStabilized());
  PetscCall(CheckThreads());
  PetscCall(CheckDefaults());
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    output_file: output/empty.out

TEST*/
