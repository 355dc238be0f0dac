static const char help[] = "Checks qmr and dqgmres against the methods that they must equal, and their reports of failure.\n";

#include "support/checks.h"

static const char *const methods[] = {"qmr", "dqgmres"};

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
  PetscCall(ExpectSameIterates(A, A, "-ksp_type dqgmres -ksp_dqgmres_window 1000000", "-ksp_type gmres -ksp_pc_side right"));
  PetscCall(ExpectSameIterates(A, A, "-ksp_type dqgmres -ksp_pc_side left", "-ksp_type gmres"));
  PetscCall(ExpectSameIterates(A, A, "-ksp_type dqgmres -pc_type ksp -ksp_ksp_max_it 2 -ksp_pc_type jacobi",
                               "-ksp_type fgmres -pc_type ksp -ksp_ksp_max_it 2 -ksp_pc_type jacobi"));
  PetscCall(ExpectSameIterates(A, A, "-ksp_type qmr -ksp_qmr_galerkin -pc_type jacobi", "-ksp_type bicg -pc_type jacobi"));
  PetscCall(ExpectSameIterates(A, A, "-ksp_type qmr -ksp_qmr_galerkin -ksp_pc_side left", "-ksp_type qmr -ksp_qmr_galerkin"));
  PetscCall(ExpectSameIterates(A, S, "-ksp_type qmr -ksp_qmr_galerkin -ksp_qmr_symmetric", "-ksp_type bicg"));
  /* The symmetric form is split preconditioning, without the split. */
  PetscCall(ExpectSameIterates(A, S, "-ksp_type dqgmres -ksp_dqgmres_symmetric -ksp_dqgmres_window 3 -ksp_pc_side left",
                               "-ksp_type dqgmres -ksp_dqgmres_symmetric -ksp_dqgmres_window 3"));
  PetscCall(ExpectSameIterates(S, S, "-ksp_type dqgmres -ksp_dqgmres_symmetric -ksp_dqgmres_window 2", "-ksp_type minres"));
  PetscCall(ExpectSameIterates(S, S, "-ksp_type dqgmres -ksp_dqgmres_symmetric -ksp_dqgmres_window 2 -ksp_dqgmres_galerkin", "-ksp_type cg"));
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
  Expect(PetscAbsReal(norm - true_norm) <= 1e-4 * true_norm, "Step %d reports %g for a residual of %g", (int)step, (double)norm, (double)true_norm);
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In every form a solve converges, twice over, and monitors see the true residual's norm. The window is shorter than the solve. */
static PetscErrorCode CheckForms(Mat A, Mat S, const char *method)
{
  PetscFunctionBeginUser;
  for (int form = 0; form < 8; form++) {
    KSP      ksp;
    Outcome  outcome;
    PetscInt calls;

    PetscCall(KSPCreateWithOptions(A, &ksp, "-ksp_type %s -ksp_rtol 1e-8 -ksp_%s_symmetric %d -ksp_%s_galerkin %d -ksp_pc_side %s", method, method, form & 1,
                                   method, form >> 1 & 1, form & 4 ? "left" : "right"));
    PetscCall(RobustPCDQGMRESSetWindow(ksp, 4));
    PetscCall(KSPSetOperators(ksp, A, form & 1 ? S : A));
    PetscCall(KSPMonitorSet(ksp, CheckMonitoredNorm, &calls, NULL));
    for (int solve = 0; solve < 2; solve++) {
      calls = 0;
      PetscCall(SolveRandomSystem(ksp, &outcome));
      Expect(Solved(outcome) && outcome.iterations > 6 && calls == outcome.iterations + 1, "%s fails in form %d", method, form);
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
static PetscErrorCode ExpectReason(const PetscScalar *values, PetscScalar scale, const char *method, const char *options, KSPConvergedReason expected)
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
  Expect(reason == expected, "%s %s ends with %s, not %s", method, options, KSPConvergedReasons[reason], KSPConvergedReasons[expected]);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckReasons(void)
{
  const PetscScalar lanczos[] = {1, 0, 1, 1, 1, 0, 0, 1, 1}, pivot[] = {0, 1, 0, 1, 0, 0, 0, 0, 1}, singular[] = {1, 1, 0, 1, 1, 0, 0, 0, 1};
  const PetscScalar diagonal[] = {-2, 0, 0, 0, 3, 0, 0, 0, 4}, not_finite[] = {NAN, 0, 0, 0, 1, 0, 0, 0, 1};

  PetscFunctionBeginUser;
  PetscCall(ExpectReason(lanczos, 1.0, "qmr", "", KSP_DIVERGED_BREAKDOWN));
  PetscCall(ExpectReason(pivot, 1.0, "qmr", "", KSP_DIVERGED_BREAKDOWN));
  PetscCall(ExpectReason(pivot, 1.0, "dqgmres", "-ksp_dqgmres_galerkin", KSP_CONVERGED_ATOL));
  PetscCall(ExpectReason(diagonal, 1.0, "qmr", "-ksp_qmr_symmetric -pc_type jacobi", KSP_DIVERGED_INDEFINITE_PC));
  PetscCall(ExpectReason(diagonal, 1.0, "dqgmres", "-ksp_dqgmres_symmetric -pc_type jacobi", KSP_DIVERGED_INDEFINITE_PC));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(methods); k++) {
    PetscCall(ExpectReason(singular, 1.0, methods[k], "", KSP_DIVERGED_BREAKDOWN));
    PetscCall(ExpectReason(not_finite, 1.0, methods[k], "", KSP_DIVERGED_NANORINF));
    PetscCall(ExpectReason(singular, 1.0, methods[k], "-pc_type redundant", KSP_DIVERGED_PC_FAILED));
    PetscCall(ExpectReason(diagonal, 0.0, methods[k], "", KSP_CONVERGED_ATOL));
    PetscCall(ExpectReason(diagonal, 0.0, methods[k], "-ksp_norm_type none", KSP_CONVERGED_HAPPY_BREAKDOWN));
    PetscCall(ExpectReason(diagonal, 1.0, methods[k], "-ksp_norm_type none", KSP_CONVERGED_HAPPY_BREAKDOWN));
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
  Expect(outcome.reason < 0 && outcome.residual < 1e-13, "%s ends with %s at %g", method, KSPConvergedReasons[outcome.reason], (double)outcome.residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckAccessors(void)
{
  KSP       ksp;
  PetscInt  window;
  PetscBool symmetric, galerkin;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetType(ksp, KSPQMR));
  PetscCall(RobustPCQMRSetGalerkin(ksp, PETSC_TRUE));
  PetscCall(RobustPCDQGMRESSetSymmetric(ksp, PETSC_TRUE));
  PetscCall(RobustPCQMRGetSymmetric(ksp, &symmetric));
  PetscCall(RobustPCQMRGetGalerkin(ksp, &galerkin));
  Expect(!symmetric && galerkin, "qmr has other settings than it was given");
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  const PetscErrorCode wrong_type = RobustPCDQGMRESGetWindow(ksp, &window), no_window = RobustPCDQGMRESSetWindow(ksp, 0);
  PetscCall(PetscPopErrorHandler());
  Expect(wrong_type == PETSC_ERR_ARG_WRONG && no_window == PETSC_ERR_ARG_OUTOFRANGE, "Misuse is not refused");
  PetscCall(KSPSetType(ksp, KSPDQGMRES));
  PetscCall(RobustPCDQGMRESSetWindow(ksp, 7));
  PetscCall(RobustPCDQGMRESSetSymmetric(ksp, PETSC_TRUE));
  PetscCall(RobustPCDQGMRESGetWindow(ksp, &window));
  PetscCall(RobustPCDQGMRESGetSymmetric(ksp, &symmetric));
  PetscCall(RobustPCDQGMRESGetGalerkin(ksp, &galerkin));
  Expect(window == 7 && symmetric && !galerkin, "dqgmres has other settings than it was given");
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
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_CONVECTION, .dim = 2, .side = 14, .strength = 0.2}, &A));
  PetscCall(RandomMatrixCreate(PETSC_COMM_WORLD, RANDOM_DOMINANT, 14 * 14, 3, 1, &noise));
  PetscCall(MatAXPY(A, 0.02, noise, DIFFERENT_NONZERO_PATTERN));
  PetscCall(CheckEquivalents(A, S));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(methods); k++) {
    PetscCall(CheckForms(A, S, methods[k]));
    PetscCall(CheckTransposeSolve(A, methods[k]));
    PetscCall(CheckUnattainable(A, methods[k]));
  }
  PetscCall(CheckReasons());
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
