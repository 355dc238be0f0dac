static const char help[] =
  "Checks qmr, dqgmres and sstepgmres against the methods that they must equal, and their reports of failure.\n";

#include "support/checks.h"

static const char *const methods[] = {"qmr", "qmr -ksp_qmr_lookahead 3", "dqgmres",
                                      "sstepgmres -ksp_sstepgmres_restart 7"};

/* The iterate after `steps` steps from a nonzero guess. */
static PetscErrorCode Iterate(Mat A, Mat P, const char *options, int steps, Vec *x)
{
  KSP ksp;
  Vec b;

  PetscFunctionBeginUser;
  PetscCall(KSPCreateWithOptions(A, &ksp, "-ksp_max_it %d -ksp_rtol 0 -ksp_initial_guess_nonzero %s", steps, options));
  PetscCall(KSPSetOperators(ksp, A, P));
  PetscCall(RandomVectorCreate(A, 1, &b));
  PetscCall(RandomVectorCreate(A, 2, x));
  PetscCall(KSPSolve(ksp, b, *x));
  PetscCall(VecDestroy(&b));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSameIterates(Mat A, Mat P, const char *ours, const char *theirs)
{
  Vec       x, y;
  PetscReal distance;

  PetscFunctionBeginUser;
  for (int steps = 1; steps <= 12; steps += 11) {
    PetscCall(Iterate(A, P, ours, steps, &x));
    PetscCall(Iterate(A, P, theirs, steps, &y));
    PetscCall(RelativeDistance(x, y, &distance));
    Expect(distance < 1e-8, "After %d steps, %s is %g from %s", steps, ours, (double)distance, theirs);
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A is not symmetric; S is positive definite. */
static PetscErrorCode CheckEquivalents(Mat A, Mat S)
{
  PetscFunctionBeginUser;
  PetscCall(
    ExpectSameIterates(A, A, "-ksp_type dqgmres -ksp_dqgmres_window 1000000", "-ksp_type gmres -ksp_pc_side right"));
  PetscCall(ExpectSameIterates(A, A, "-ksp_type dqgmres -ksp_pc_side left", "-ksp_type gmres"));
  PetscCall(ExpectSameIterates(A, A, "-ksp_type dqgmres -pc_type ksp -ksp_ksp_max_it 2 -ksp_pc_type jacobi",
                               "-ksp_type fgmres -pc_type ksp -ksp_ksp_max_it 2 -ksp_pc_type jacobi"));
  PetscCall(
    ExpectSameIterates(A, A, "-ksp_type qmr -ksp_qmr_galerkin -pc_type jacobi", "-ksp_type bicg -pc_type jacobi"));
  PetscCall(
    ExpectSameIterates(A, A, "-ksp_type qmr -ksp_qmr_galerkin -ksp_pc_side left", "-ksp_type qmr -ksp_qmr_galerkin"));
  PetscCall(ExpectSameIterates(A, S, "-ksp_type qmr -ksp_qmr_galerkin -ksp_qmr_symmetric", "-ksp_type bicg"));
  PetscCall(ExpectSameIterates(A, A, "-ksp_type qmr -ksp_qmr_lookahead 3", "-ksp_type qmr"));
  PetscCall(ExpectSameIterates(A, A, "-ksp_type qmr -ksp_qmr_lookahead 3 -ksp_pc_side left",
                               "-ksp_type qmr -ksp_pc_side left"));
  PetscCall(ExpectSameIterates(A, S, "-ksp_type qmr -ksp_qmr_lookahead 3 -ksp_qmr_symmetric",
                               "-ksp_type qmr -ksp_qmr_symmetric"));
  PetscCall(ExpectSameIterates(A, A, "-ksp_type sstepgmres", "-ksp_type gmres -ksp_pc_side right"));
  PetscCall(ExpectSameIterates(A, A, "-ksp_type sstepgmres -ksp_sstepgmres_steps 1000 -pc_type none",
                               "-ksp_type gmres -pc_type none"));
  PetscCall(
    ExpectSameIterates(A, A, "-ksp_type sstepgmres -ksp_sstepgmres_steps 3 -ksp_sstepgmres_restart 5 -ksp_pc_side left",
                       "-ksp_type gmres -ksp_gmres_restart 5"));
  /* The symmetric form is split preconditioning, without the split. */
  PetscCall(ExpectSameIterates(A, S, "-ksp_type dqgmres -ksp_dqgmres_symmetric -ksp_dqgmres_window 3 -ksp_pc_side left",
                               "-ksp_type dqgmres -ksp_dqgmres_symmetric -ksp_dqgmres_window 3"));
  PetscCall(
    ExpectSameIterates(S, S, "-ksp_type dqgmres -ksp_dqgmres_symmetric -ksp_dqgmres_window 2", "-ksp_type minres"));
  PetscCall(ExpectSameIterates(
    S, S, "-ksp_type dqgmres -ksp_dqgmres_symmetric -ksp_dqgmres_window 2 -ksp_dqgmres_galerkin", "-ksp_type cg"));
  PetscCall(ExpectSameIterates(S, S, "-ksp_type qmr -ksp_qmr_symmetric", "-ksp_type minres"));
  PetscCall(ExpectSameIterates(S, S, "-ksp_type qmr -pc_type none", "-ksp_type minres -pc_type none"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMonitoredNorm(KSP ksp, PetscInt step, PetscReal norm, void *calls)
{
  Vec       r, z;
  PC        pc;
  PCSide    side;
  PetscReal true_norm;

  PetscFunctionBeginUser;
  Expect(step == (*(PetscInt *)calls)++, "The monitor is not called once a step");
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPGetPCSide(ksp, &side));
  PetscCall(KSPBuildResidual(ksp, NULL, NULL, &r));
  PetscCall(VecDuplicate(r, &z));
  PetscCall(PCApply(pc, r, z));
  PetscCall(VecNorm(side == PC_LEFT ? z : r, NORM_2, &true_norm));
  Expect(PetscAbsReal(norm - true_norm) <= 1e-4 * true_norm, "Step %d reports %g for a residual of %g", (int)step,
         (double)norm, (double)true_norm);
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In every form a solve converges, twice over, and monitors see the true residual's norm. The window is shorter than
   the solve. */
static PetscErrorCode CheckForms(Mat A, Mat S, const char *method)
{
  const int length = (int)strcspn(method, " ");

  PetscFunctionBeginUser;
  for (int form = 0; form < 8; form += strstr(method, "sstep") ? 4 : 1) {
    KSP         ksp;
    Outcome     outcome;
    PetscInt    calls;
    const char *side = form & 4 ? "left" : "right";

    if (form & 3)
      PetscCall(KSPCreateWithOptions(
        A, &ksp, "-ksp_type %s -ksp_rtol 1e-8 -ksp_%.*s_symmetric %d -ksp_%.*s_galerkin %d -ksp_pc_side %s", method,
        length, method, form & 1, length, method, form >> 1 & 1, side));
    else PetscCall(KSPCreateWithOptions(A, &ksp, "-ksp_type %s -ksp_rtol 1e-8 -ksp_pc_side %s", method, side));
    PetscCall(RobustPCDQGMRESSetWindow(ksp, 4));
    PetscCall(KSPSetOperators(ksp, A, form & 1 ? S : A));
    PetscCall(KSPMonitorSet(ksp, CheckMonitoredNorm, &calls, NULL));
    for (int solve = 0; solve < 2; solve++) {
      calls = 0;
      PetscCall(SolveRandomSystem(ksp, &outcome));
      Expect(Solved(outcome) && outcome.iterations > 6 && calls == outcome.iterations + 1, "%s fails in form %d",
             method, form);
    }
    PetscCall(KSPDestroy(&ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTransposeSolve(Mat A, const char *method)
{
  KSP       ksp;
  Vec       b, x, product;
  PetscReal distance;

  PetscFunctionBeginUser;
  PetscCall(KSPCreateWithOptions(A, &ksp, "-ksp_type %s -ksp_rtol 1e-9", method));
  PetscCall(RandomVectorCreate(A, 3, &b));
  PetscCall(MatCreateVecs(A, &x, &product));
  PetscCall(KSPSolveTranspose(ksp, b, x));
  PetscCall(MatMultTranspose(A, x, product));
  PetscCall(RelativeDistance(product, b, &distance));
  Expect(distance < 1e-8, "%s leaves %g of the transposed system", method, (double)distance);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&product));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves a 3 by 3 system for b = scale e_1. */
static PetscErrorCode ExpectReason(const PetscScalar *values, PetscScalar scale, const char *method,
                                   const char *options, KSPConvergedReason expected)
{
  Mat                A;
  Vec                b, x;
  KSP                ksp;
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(MatrixFromArray(PETSC_COMM_WORLD, 3, values, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSetValue(b, 0, scale, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(b));
  PetscCall(VecAssemblyEnd(b));
  PetscCall(KSPCreateWithOptions(A, &ksp, "-ksp_type %s -pc_type none %s", method, options));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  Expect(reason == expected, "%s %s ends with %s, not %s", method, options, KSPConvergedReasons[reason],
         KSPConvergedReasons[expected]);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckReasons(void)
{
  const PetscScalar lanczos[] = {1, 0, 1, 1, 1, 0, 0, 1, 1}, pivot[] = {0, 1, 0, 1, 0, 0, 0, 0, 1},
                    singular[] = {1, 1, 0, 1, 1, 0, 0, 0, 1};
  const PetscScalar diagonal[] = {-2, 0, 0, 0, 3, 0, 0, 0, 4}, not_finite[] = {NAN, 0, 0, 0, 1, 0, 0, 0, 1};

  PetscFunctionBeginUser;
  PetscCall(ExpectReason(lanczos, 1.0, "qmr", "", KSP_DIVERGED_BREAKDOWN));
  PetscCall(ExpectReason(pivot, 1.0, "qmr", "", KSP_DIVERGED_BREAKDOWN));
  PetscCall(ExpectReason(pivot, 1.0, "qmr", "-ksp_qmr_lookahead 1", KSP_CONVERGED_ATOL));
  PetscCall(ExpectReason(pivot, 1.0, "dqgmres", "-ksp_dqgmres_galerkin", KSP_CONVERGED_ATOL));
  PetscCall(ExpectReason(diagonal, 1.0, "qmr", "-ksp_qmr_symmetric -pc_type jacobi", KSP_DIVERGED_INDEFINITE_PC));
  PetscCall(
    ExpectReason(diagonal, 1.0, "dqgmres", "-ksp_dqgmres_symmetric -pc_type jacobi", KSP_DIVERGED_INDEFINITE_PC));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(methods); k++) {
    PetscCall(ExpectReason(singular, 1.0, methods[k], "", KSP_DIVERGED_BREAKDOWN));
    PetscCall(ExpectReason(not_finite, 1.0, methods[k], "", KSP_DIVERGED_NANORINF));
    PetscCall(ExpectReason(singular, 1.0, methods[k], "-pc_type redundant", KSP_DIVERGED_PC_FAILED));
    PetscCall(ExpectReason(diagonal, 0.0, methods[k], "", KSP_CONVERGED_ATOL));
    PetscCall(ExpectReason(diagonal, 0.0, methods[k], "-ksp_norm_type none", KSP_CONVERGED_HAPPY_BREAKDOWN));
    PetscCall(ExpectReason(diagonal, 1.0, methods[k], "-ksp_norm_type none", KSP_CONVERGED_HAPPY_BREAKDOWN));
    PetscCall(ExpectReason(diagonal, 0.0, methods[k], "-ksp_convergence_test skip", KSP_CONVERGED_HAPPY_BREAKDOWN));
    PetscCall(ExpectReason(diagonal, 1.0, methods[k], "-ksp_convergence_test skip", KSP_CONVERGED_HAPPY_BREAKDOWN));
    PetscCall(ExpectReason(lanczos, 1.0, methods[k], "-ksp_max_it 1", KSP_DIVERGED_ITS));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The recurrence for the residual passes any tolerance; the true residual does not. */
static PetscErrorCode CheckUnattainable(Mat A, const char *method)
{
  Outcome outcome;

  PetscFunctionBeginUser;
  PetscCall(SolveWithOptions(A, &outcome, "-ksp_type %s -ksp_rtol 1e-19", method));
  Expect(outcome.reason < 0 && outcome.residual < 1e-13, "%s ends with %s at %g", method,
         KSPConvergedReasons[outcome.reason], (double)outcome.residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt  calls;
  PetscReal first, tolerance;
} OwnTest;

static PetscErrorCode TestOncePerStep(KSP ksp, PetscInt step, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  OwnTest *test = context;

  PetscFunctionBeginUser;
  Expect(step == test->calls++, "The test is called for step %d out of turn", (int)step);
  if (!step) test->first = norm;
  *reason = norm < test->tolerance * test->first ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ITERATING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A user's test is called once a step, and is not fooled by a recurrence that passes a tolerance which the true
   residual cannot. */
static PetscErrorCode CheckOwnTest(Mat A, const char *method, PetscBool attainable)
{
  OwnTest test = {.tolerance = attainable ? 1e-9 : 1e-19};
  KSP     ksp;
  Outcome outcome;

  PetscFunctionBeginUser;
  PetscCall(KSPCreateWithOptions(A, &ksp, "-ksp_type %s -ksp_max_it 300", method));
  PetscCall(KSPSetConvergenceTest(ksp, TestOncePerStep, &test, NULL));
  PetscCall(SolveRandomSystem(ksp, &outcome));
  Expect((outcome.reason > 0) == attainable && outcome.residual < 2e-9, "%s ends with %s at %g", method,
         KSPConvergedReasons[outcome.reason], (double)outcome.residual);
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A = 2 I + a cyclic shift, b = e_1. The second vectors of the two bases are e_2 and e_n, and they move towards each
   other by one place a step. So D stays singular until a block of n - 1 vectors; with `nudge` on a superdiagonal,
   nearly so. */
static PetscErrorCode ExpectPassesBreakdown(PetscReal nudge, int lookahead, PetscBool passes)
{
  enum {
    N = 6
  };
  PetscScalar        values[N * N] = {0};
  Mat                A;
  Vec                b, x;
  KSP                ksp;
  KSPConvergedReason reason;
  PetscReal          residual;

  PetscFunctionBeginUser;
  for (int i = 0; i < N; i++) {
    values[i * N + i]           = 2;
    values[(i + 1) % N * N + i] = 1;
  }
  values[1] = nudge;
#if defined(PETSC_USE_COMPLEX)
  values[2 * N + 1] += PETSC_i;
#endif
  PetscCall(MatrixFromArray(PETSC_COMM_WORLD, N, values, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSetValue(b, 0, 1.0, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(b));
  PetscCall(VecAssemblyEnd(b));
  PetscCall(KSPCreateWithOptions(
    A, &ksp, "-ksp_type qmr -pc_type none -ksp_qmr_lookahead %d -ksp_rtol 1e-12 -ksp_max_it %d", lookahead, N));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(TrueResidual(A, b, x, &residual));
  Expect(passes ? reason > 0 && residual < 1e-12 : reason == KSP_DIVERGED_BREAKDOWN || (nudge > 0 && reason < 0),
         "A look-ahead of %d ends with %s at %g", lookahead, KSPConvergedReasons[reason], (double)residual);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckLookAhead(void)
{
  PetscFunctionBeginUser;
  for (int lookahead = 0; lookahead < 6; lookahead++)
    PetscCall(ExpectPassesBreakdown(0.0, lookahead, Truth(lookahead >= 4)));
  PetscCall(ExpectPassesBreakdown(1e-14, 0, PETSC_FALSE));
  PetscCall(ExpectPassesBreakdown(1e-14, 4, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc counts only the reductions that involve several ranks. */
static PetscErrorCode CheckReductions(Mat A)
{
  PetscFunctionBeginUser;
#if defined(PETSC_USE_LOG)
  const char *const options[] = {"-ksp_type gmres -ksp_pc_side right -pc_type none",
                                 "-ksp_type sstepgmres -pc_type none"};
  PetscLogDouble    counts[2] = {0, 0};

  for (int k = 0; k < 4 && PetscGlobalSize > 1; k++) {
    const PetscLogDouble before = petsc_allreduce_ct;
    Vec                  x;

    PetscCall(Iterate(A, A, options[k / 2], k % 2 ? 26 : 6, &x));
    counts[k / 2] += (k % 2 ? 1 : -1) * (petsc_allreduce_ct - before);
    PetscCall(VecDestroy(&x));
  }
  /* A debug build adds reductions of its own to each call. */
  if (PetscGlobalSize > 1 && !PetscDefined(USE_DEBUG))
    Expect(counts[0] >= 40 && counts[1] == 8, "20 steps take %g reductions in gmres and %g in sstepgmres", counts[0],
           counts[1]);
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckAccessors(void)
{
  KSP       ksp;
  PetscInt  window, lookahead, steps, restart;
  PetscBool symmetric, galerkin;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetType(ksp, KSPQMR));
  PetscCall(RobustPCQMRSetGalerkin(ksp, PETSC_TRUE));
  PetscCall(RobustPCDQGMRESSetSymmetric(ksp, PETSC_TRUE));
  PetscCall(RobustPCQMRGetSymmetric(ksp, &symmetric));
  PetscCall(RobustPCQMRGetGalerkin(ksp, &galerkin));
  PetscCall(RobustPCQMRSetLookAhead(ksp, 2));
  PetscCall(RobustPCQMRGetLookAhead(ksp, &lookahead));
  Expect(!symmetric && galerkin && lookahead == 2, "qmr has other settings than it was given");
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  const PetscErrorCode wrong_type = RobustPCDQGMRESGetWindow(ksp, &window),
                       no_window  = RobustPCDQGMRESSetWindow(ksp, 0);
  PetscCall(PetscPopErrorHandler());
  Expect(wrong_type == PETSC_ERR_ARG_WRONG && no_window == PETSC_ERR_ARG_OUTOFRANGE, "Misuse is not refused");
  PetscCall(KSPSetType(ksp, KSPDQGMRES));
  PetscCall(RobustPCDQGMRESSetWindow(ksp, 7));
  PetscCall(RobustPCDQGMRESSetSymmetric(ksp, PETSC_TRUE));
  PetscCall(RobustPCDQGMRESGetWindow(ksp, &window));
  PetscCall(RobustPCDQGMRESGetSymmetric(ksp, &symmetric));
  PetscCall(RobustPCDQGMRESGetGalerkin(ksp, &galerkin));
  Expect(window == 7 && symmetric && !galerkin, "dqgmres has other settings than it was given");
  PetscCall(KSPSetType(ksp, KSPSSTEPGMRES));
  PetscCall(RobustPCSStepGMRESSetSteps(ksp, 3));
  PetscCall(RobustPCSStepGMRESSetRestart(ksp, 9));
  PetscCall(RobustPCSStepGMRESGetSteps(ksp, &steps));
  PetscCall(RobustPCSStepGMRESGetRestart(ksp, &restart));
  Expect(steps == 3 && restart == 9, "sstepgmres has other settings than it was given");
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Mat A, S, noise;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_POISSON, .dim = 2, .side = 14}, &S));
  PetscCall(
    GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_CONVECTION, .dim = 2, .side = 14, .strength = 0.2}, &A));
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_DOMINANT, 14 * 14, 3, 1, &noise));
  PetscCall(MatAXPY(A, 0.02, noise, DIFFERENT_NONZERO_PATTERN));
  PetscCall(CheckEquivalents(A, S));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(methods); k++) {
    PetscCall(CheckForms(A, S, methods[k]));
    PetscCall(CheckTransposeSolve(A, methods[k]));
    PetscCall(CheckUnattainable(A, methods[k]));
    PetscCall(CheckOwnTest(A, methods[k], PETSC_TRUE));
    PetscCall(CheckOwnTest(A, methods[k], PETSC_FALSE));
  }
  PetscCall(CheckReasons());
  PetscCall(CheckLookAhead());
  PetscCall(CheckReductions(A));
  PetscCall(CheckAccessors());
  PetscCall(MatDestroy(&noise));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&S));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    nsize: {{1 2}}
    output_file: output/empty.out

TEST*/
