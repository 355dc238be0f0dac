/* A left-preconditioned method tests ||M^-1 r||, which ill-conditioned factors can make small while r is not. For the length of a solve
   the KSP's convergence test is therefore wrapped: a claim of convergence stands only if the true residual is within a hundred times
   the tolerance. Otherwise the iteration goes on while it can, and then fails. */
#include "pc/lifecycle.h"
#include <petsc/private/kspimpl.h>

typedef PetscErrorCode ConvergenceTest(KSP, PetscInt, PetscReal, KSPConvergedReason *, void *);

struct Watch {
  KSP              ksp;
  ConvergenceTest *test;
  PetscReal        initial; /* the true residual at the start, if the guess is not zero */
  PetscReal        recheck; /* no claim is looked at until the method's norm is below this */
  PetscReal        last;    /* the true residual at the last refusal */
};

static PetscErrorCode TrueResidual(KSP ksp, Vec x, PetscReal *norm)
{
  Mat A;
  Vec r, built = NULL;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(ksp->pc, &A, NULL));
  PetscCall(VecDuplicate(ksp->vec_rhs, &r));
  if (!x) {
    PetscCall(VecDuplicate(ksp->vec_sol, &built));
    PetscCall(KSPBuildSolution(ksp, built, &x));
  }
  PetscCall(KSP_MatMult(ksp, A, x, r));
  PetscCall(VecAYPX(r, -1.0, ksp->vec_rhs));
  PetscCall(VecNorm(r, NORM_2, norm));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&built));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WatchedTest(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *ctx)
{
  struct Watch *watch = ContextOf(ksp->pc)->watch;
  PetscReal     residual, rhs;

  PetscFunctionBegin;
  PetscCall(watch->test(ksp, iteration, norm, reason, ctx));
  if (*reason != KSP_CONVERGED_RTOL && (*reason != KSP_CONVERGED_ATOL || norm > ksp->rtol * ksp->rnorm0)) PetscFunctionReturn(PETSC_SUCCESS);
  if (norm > watch->recheck) {
    *reason = KSP_CONVERGED_ITERATING;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(TrueResidual(ksp, NULL, &residual));
  PetscCall(VecNorm(ksp->vec_rhs, NORM_2, &rhs));
  const PetscReal allowed = PetscMax(PetscMax(100.0 * ksp->rtol, 100.0 * PETSC_SQRT_MACHINE_EPSILON) * PetscMax(rhs, watch->initial), 100.0 * ksp->abstol);
  if (residual <= allowed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(ksp->pc, "The preconditioned residual has converged, but the true one is %g times the right-hand side; use -ksp_pc_side right\n",
                      (double)(residual / rhs)));
  const PetscBool hopeless = Truth(!(norm > 0.0) || (!(residual < 0.9 * watch->last) && norm < PETSC_MACHINE_EPSILON * ksp->rnorm0));
  *reason                  = hopeless ? KSP_DIVERGED_PC_FAILED : KSP_CONVERGED_ITERATING;
  watch->recheck           = 0.1 * norm;
  watch->last              = residual;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WatchBegin(PC pc, KSP ksp, Vec b, Vec x)
{
  Context     *context = pc->data;
  PetscBool    buildable;
  MatNullSpace null_space, left_null_space;

  PetscFunctionBegin;
  if (ksp->pc != pc || ksp->converged == WatchedTest || context->diagnosis.failure) PetscFunctionReturn(PETSC_SUCCESS);
  if (ksp->pc_side == PC_RIGHT || (ksp->normtype != KSP_NORM_PRECONDITIONED && ksp->normtype != KSP_NORM_NATURAL)) PetscFunctionReturn(PETSC_SUCCESS);
  /* These have the solution at hand whenever they test. */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &buildable, KSPGMRES, KSPLGMRES, KSPBCGS, KSPBICG, KSPCGS, KSPTFQMR, KSPCG, KSPFCG, KSPCR, KSPMINRES,
                                      KSPRICHARDSON, "qmr", "dqgmres", ""));
  /* The residual of a singular system need not vanish. */
  PetscCall(MatGetNullSpace(pc->mat, &null_space));
  PetscCall(MatGetTransposeNullSpace(pc->mat, &left_null_space));
  if (!buildable || null_space || left_null_space) PetscFunctionReturn(PETSC_SUCCESS);
  if (!context->watch) PetscCall(PetscNew(&context->watch));
  *context->watch = (struct Watch){.ksp = ksp, .test = ksp->converged, .recheck = PETSC_MAX_REAL, .last = PETSC_MAX_REAL};
  if (!ksp->guess_zero) PetscCall(TrueResidual(ksp, x, &context->watch->initial));
  ksp->converged = WatchedTest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WatchEnd(PC pc, KSP ksp, Vec b, Vec x)
{
  const struct Watch *watch = ((Context *)pc->data)->watch;

  PetscFunctionBegin;
  if (watch && watch->ksp == ksp && ksp->converged == WatchedTest) ksp->converged = watch->test;
  PetscFunctionReturn(PETSC_SUCCESS);
}
