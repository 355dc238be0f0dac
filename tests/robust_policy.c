static const char help[] = "Each rule by which robust chooses and repairs, on a matrix that needs it.\n\n";

#include "support/attempts.h"

typedef struct {
  KSP       ksp;
  PC        pc;
  Outcome   outcome;
  PetscReal fill;
  PetscBool direct;
} Run;

static PetscErrorCode RunOn(Mat A, const char *options, Run *run)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&run->ksp));
  PetscCall(KSPCreateWithOptions(
    A, &run->ksp, "-pc_type robust -ksp_type fgmres -ksp_gmres_restart 50 -ksp_rtol 1e-8 -ksp_max_it 200 %s", options));
  PetscCall(KSPGetPC(run->ksp, &run->pc));
  PetscCall(SolveRandomSystem(run->ksp, &run->outcome));
  PetscCall(RobustPCGetStatistic(run->pc, ROBUSTPC_STATISTIC_FILL, &run->fill));
  run->direct = Truth(CandidateOf(run->pc)->accuracy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunOnGrid(Grid grid, const char *options, Run *run)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_SELF, grid, &A));
  PetscCall(RunOn(A, options, run));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each device of the first choice saves steps or fill, against the option that switches it off. */
static PetscErrorCode FirstChoicePays(Run *run)
{
  const struct {
    Grid        grid;
    const char *with, *without;
  } trials[] = {
    {{GRID_POISSON, 3, 30, 0.0}, "", "-pc_robust_relaxation 0"},
    {{GRID_CONTROL, 3, 14, 0.0}, "-pc_robust_droptol 0.01", "-pc_robust_droptol 0.01 -pc_robust_regularization 0.05"}};

  PetscFunctionBegin;
  for (int k = 0; k < LENGTH(trials); k++) {
    PetscCall(RunOnGrid(trials[k].grid, trials[k].with, run));
    const PetscReal work = run->fill * (PetscReal)run->outcome.iterations;
    ExpectAfterAttempts(run->pc, Solved(run->outcome) && !run->direct);
    PetscCall(RunOnGrid(trials[k].grid, trials[k].without, run));
    Expect(work < 0.8 * run->fill * (PetscReal)run->outcome.iterations, "Fill times steps is %g, and %g with %s",
           (double)work, (double)run->fill * (double)run->outcome.iterations, trials[k].without);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where complete factors are ruled out, each repair solves a system that one try does not, or only slowly. */
static PetscErrorCode Repairs(Run *run)
{
  const struct {
    Grid        grid;
    const char *options, *reason;
  } trials[] = {{{GRID_CONVECTION, 3, 16, 30.0}, "-pc_robust_lfil 5 -pc_robust_pivot_threshold 0", "larger diagonal"},
                {{GRID_POISSON, 2, 400, 0.0}, "-pc_robust_relaxation 0", "more fill"},
                {{GRID_CONVECTION, 3, 16, 0.0}, "-pc_robust_max_fill 1.2", "less fill"}};

  PetscFunctionBegin;
  for (int k = 0; k < LENGTH(trials); k++) {
    char once[OPTIONS_LENGTH / 2];

    PetscCall(RunOnGrid(trials[k].grid, trials[k].options, run));
    ExpectAfterAttempts(run->pc, Solved(run->outcome) && !run->direct && AttemptsHave(run->pc, trials[k].reason));
    const PetscInt repaired = run->outcome.iterations;
    PetscCall(PetscSNPrintf(once, sizeof(once), "%s -pc_robust_max_tries 1", trials[k].options));
    PetscCall(RunOnGrid(trials[k].grid, once, run));
    ExpectAfterAttempts(run->pc, !Solved(run->outcome) || 4 * repaired < 3 * run->outcome.iterations);
  }
  ExpectAfterAttempts(run->pc, AttemptsAre(run->pc, "fallback ilu"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Other units, another sign, and a tiny diagonal in place of none leave the choice as it was. */
static PetscErrorCode IgnoresDisguises(Run *run)
{
  const Grid  grid    = {GRID_STOKES, 3, 14, 0.0};
  const char *options = "-pc_robust_droptol 0.01 -ksp_max_it 1";

  PetscFunctionBegin;
  PetscCall(RunOnGrid(grid, options, run));
  const PetscReal fill = run->fill, forecast = CandidateOf(run->pc)->assessment.forecast;
  for (int disguise = 0; disguise < 3; disguise++) {
    Mat A;

    PetscCall(GridMatrixCreate(PETSC_COMM_SELF, grid, &A));
    PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    PetscCall(disguise == 0   ? MatrixScaleRandomly(A, 4.0, PETSC_TRUE, 1)
              : disguise == 1 ? MatScale(A, -1e9)
                              : MatShift(A, -1e-12));
    PetscCall(RunOn(A, options, run));
    const PetscReal promised = CandidateOf(run->pc)->assessment.forecast;
    Expect(PetscAbsReal(run->fill - fill) < 0.15 * fill && promised < 1.5 * forecast,
           "Disguise %d turns fill %g and %g steps into %g and %g", disguise, (double)fill, (double)forecast,
           (double)run->fill, (double)promised);
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One huge diagonal entry must not make poor factors pass their trial. */
static PetscErrorCode SeesPastPenalty(Run *run)
{
  Mat      L, A;
  Vec      b, x;
  PetscInt steps[2];

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){GRID_POISSON, 2, 70, 0.0}, &L));
  PetscCall(MatMatMult(L, L, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSet(b, 1.0));
  for (int held = 0; held < 2; held++) {
    if (held) PetscCall(MatrixSetEntry(A, 0, 0, 1e30));
    PetscCall(RunOn(A, "-pc_robust_pivot_threshold 0.01", run));
    PetscCall(KSPSolve(run->ksp, b, x));
    PetscCall(KSPGetIterationNumber(run->ksp, &steps[held]));
  }
  Expect(steps[0] < 200 && steps[1] <= 2 * steps[0] + 10 && steps[1] < 200, "A penalty turns %d steps into %d",
         (int)steps[0], (int)steps[1]);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&L));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* New values keep the choice while it serves. Many solves earn complete factors, unless each set-up is to be fresh. */
static PetscErrorCode Learns(Run *run)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){GRID_POISSON, 3, 22, 0.0}, &A));
  for (int reuse = 0; reuse < 2; reuse++) {
    PetscCall(RunOn(A, reuse ? "-pc_robust_lag never" : "-pc_robust_reuse false", run));
    const PetscInt first = run->outcome.iterations;
    PetscCall(MatScale(A, 1.5));
    for (int solve = 0; solve < 60; solve++) {
      PetscCall(SolveRandomSystem(run->ksp, &run->outcome));
      ExpectAfterAttempts(run->pc, Solved(run->outcome) &&
                                     (solve > 0 || AttemptsAre(run->pc, "ilu (new values)") == (PetscBool)reuse));
    }
    ExpectAfterAttempts(run->pc,
                        first > 10 && (reuse ? run->outcome.iterations <= 3 : run->outcome.iterations == first));
  }
  PetscCall(RunOn(A, "", run));
  PetscCall(MatShift(A, -5.0));
  PetscCall(SolveRandomSystem(run->ksp, &run->outcome));
  ExpectAfterAttempts(run->pc, Solved(run->outcome) && !AttemptsAre(run->pc, "ilu (new values)"));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The trial cannot know that GMRES will restart at once, but the next solve has better factors. */
static PetscErrorCode LearnsFromLetdown(Run *run)
{
  PetscFunctionBegin;
  PetscCall(RunOnGrid(
    (Grid){GRID_POISSON, 2, 80, 0.0},
    "-pc_robust_relaxation 0 -ksp_type gmres -ksp_pc_side right -ksp_gmres_restart 1 -ksp_rtol 1e-14 -ksp_max_it 400",
    run));
  const PetscInt first = run->outcome.iterations;
  PetscCall(SolveRandomSystem(run->ksp, &run->outcome));
  Expect(run->outcome.iterations < 0.7 * first, "After a solve of %d steps, the next takes %d", (int)first,
         (int)run->outcome.iterations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Old factors serve while the matrix drifts, at a fraction of the set-ups. When it jumps they are replaced within the
   solve, which a limit of 40 iterations would otherwise end. */
static PetscErrorCode Lags(Run *run)
{
  const char *const methods[] = {"-ksp_max_it 40", "-ksp_max_it 40 -ksp_type gmres", "-ksp_max_it 40 -ksp_type cg",
                                 "-pc_robust_lag never"};

  PetscFunctionBegin;
  for (int m = 0; m < LENGTH(methods); m++) {
    Mat A;
    int lagged = 0;

    PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){GRID_POISSON, 2, 120, 0.0}, &A));
    PetscCall(RunOn(A, methods[m], run));
    for (int step = 0; step < 8; step++) {
      PetscCall(MatShift(A, 1e-5));
      PetscCall(SolveRandomSystem(run->ksp, &run->outcome));
      ExpectAfterAttempts(run->pc, Solved(run->outcome));
      lagged += AttemptsAre(run->pc, "lagged");
    }
    Expect(m == 3 ? lagged == 0 : lagged >= 6, "With %s, %d of 8 matrices have old factors", methods[m], lagged);
    for (int step = 0; step < 3; step++) {
      Vec units;

      PetscCall(RandomVectorCreate(A, (uint64_t)step, &units));
      PetscCall(VecAbs(units));
      PetscCall(VecShift(units, 0.2));
      PetscCall(MatDiagonalScale(A, units, units));
      PetscCall(VecDestroy(&units));
      PetscCall(SolveRandomSystem(run->ksp, &run->outcome));
      ExpectAfterAttempts(run->pc,
                          run->outcome.reason > 0 && run->outcome.residual < 1e-5 && !AttemptsAre(run->pc, "lagged"));
    }
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt  side;
  PetscReal back;
} Reaction;

/* Two species on a cube. The second acts on the first, and the first on the second by `back`. */
static void RowOfReaction(PetscInt i, const void *context, Row *row)
{
  const Reaction *r = context;
  const PetscInt  n = r->side * r->side * r->side;

  RowAdd(row, i, 6.05);
  RowAdd(row, (i + n) % (2 * n), i < n ? 1.0 : r->back);
  for (PetscInt stride = 1; stride < n; stride *= r->side) {
    if (i % n / stride % r->side > 0) RowAdd(row, i - stride, -1.0);
    if (i % n / stride % r->side < r->side - 1) RowAdd(row, i + stride, -1.0);
  }
}

/* A pattern that was kept from a coupling of zero, or of next to nothing, has no room for a strong one. */
static PetscErrorCode ForgetsWhatFails(Run *run)
{
  PetscFunctionBegin;
  for (int tiny = 0; tiny < 2; tiny++) {
    Mat A, next;

    PetscCall(MatrixFromRows(PETSC_COMM_SELF, 3456, 3456, RowOfReaction, &(Reaction){12, tiny * 1e-6}, &A));
    PetscCall(MatrixFromRows(PETSC_COMM_SELF, 3456, 3456, RowOfReaction, &(Reaction){12, 2.5}, &next));
    PetscCall(RunOn(A, "-pc_robust_droptol 0.01 -pc_robust_lag never", run));
    PetscCall(MatCopy(next, A, SAME_NONZERO_PATTERN));
    PetscCall(SolveRandomSystem(run->ksp, &run->outcome));
    ExpectAfterAttempts(run->pc, Solved(run->outcome) && !CandidateOf(run->pc)->reused);
    PetscCall(MatDestroy(&next));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscErrorCode (*const tests[])(Run *) = {FirstChoicePays,   Repairs, IgnoresDisguises, SeesPastPenalty, Learns,
                                            LearnsFromLetdown, Lags,    ForgetsWhatFails};
  Run run                                = {0};

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  for (int k = 0; k < LENGTH(tests); k++) PetscCall(tests[k](&run));
  PetscCall(KSPDestroy(&run.ksp));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    output_file: output/empty.out

TEST*/
