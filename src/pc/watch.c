/* A left-preconditioned method tests ||M^-1 r||, which ill-conditioned factors can make small while r is not, and on the right they let
   the method's recurrence drift from r. For the length of a solve the KSP's convergence test is therefore wrapped: a claim of convergence
   stands only if the true residual is within a hundred times the tolerance. Otherwise the iteration goes on while it can, and then fails. */
#include "pc/steps.h"
#include <petsc/private/kspimpl.h>

typedef PetscErrorCode ConvergenceTest(KSP, PetscInt, PetscReal, KSPConvergedReason *, void *);

/* It is composed on the KSP, because an error may end a solve with the test still wrapped, and the PC may be gone by the next. */
typedef struct {
  ConvergenceTest *test;
  PetscBool        at_end;  /* the method has its solution only then */
  PetscReal        initial; /* the true residual at the start, if the guess is not zero */
  PetscReal        recheck; /* no claim is looked at until the method's norm is below this */
  PetscReal        last;    /* the true residual at the last refusal */
} Watch;

static PetscErrorCode FindWatch(KSP ksp, Watch **watch)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)ksp, "RobustPCWatch", (PetscObject *)&container));
  if (container) {
    PetscCall(PetscContainerGetPointer(container, (void **)watch));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscNew(watch));
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, *watch));
  PetscCall(ContainerFreeOnDestroy(container));
  PetscCall(PetscObjectCompose((PetscObject)ksp, "RobustPCWatch", (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TrueResidual(KSP ksp, Vec x, PetscReal *norm)
{
  Mat A;
  Vec r, built = NULL;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(ksp->pc, &A, NULL));
  PetscCall(VecDuplicate(ksp->vec_rhs, &r));
  if (!x) {
    const KSPConvergedReason claimed = ksp->reason;

    /* Newer releases build the solution only while they iterate. */
    PetscCall(VecDuplicate(ksp->vec_sol, &built));
    ksp->reason = KSP_CONVERGED_ITERATING;
    PetscCall(KSPBuildSolution(ksp, built, &x));
    ksp->reason = claimed;
  }
  PetscCall(KSP_MatMult(ksp, A, x, r));
  PetscCall(VecAYPX(r, -1.0, ksp->vec_rhs));
  PetscCall(VecNorm(r, NORM_2, norm));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&built));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool ClaimsRelativeConvergence(KSP ksp, KSPConvergedReason reason, PetscReal norm)
{
  return Truth(reason == KSP_CONVERGED_RTOL || (reason == KSP_CONVERGED_ATOL && norm <= ksp->rtol * ksp->rnorm0));
}

/* The true residual of x, or of the current iterate if x is NULL, and whether it bears the claim out. */
static PetscErrorCode CheckClaim(KSP ksp, const Watch *watch, Vec x, PetscReal *residual, PetscBool *holds)
{
  PetscReal rhs;

  PetscFunctionBegin;
  PetscCall(TrueResidual(ksp, x, residual));
  PetscCall(VecNorm(ksp->vec_rhs, NORM_2, &rhs));
  *holds = Truth(*residual <= 100.0 * PetscMax(PetscMax(ksp->rtol, PETSC_SQRT_MACHINE_EPSILON) * PetscMax(rhs, watch->initial), ksp->abstol));
  if (!*holds)
    PetscCall(PetscInfo(ksp->pc, "The method has converged by its own norm, but the true residual is %g for a right-hand side of %g; use -ksp_type fgmres\n",
                        (double)*residual, (double)rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WatchedTest(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *ctx)
{
  Watch    *watch;
  PetscReal residual = 0.0;
  PetscBool holds    = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(FindWatch(ksp, &watch));
  PetscCall(watch->test(ksp, iteration, norm, reason, ctx));
  if (!ContextOf(ksp->pc)) {
    ksp->converged = watch->test;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!ClaimsRelativeConvergence(ksp, *reason, norm)) PetscFunctionReturn(PETSC_SUCCESS);
  if (norm > watch->recheck) {
    *reason = KSP_CONVERGED_ITERATING;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CheckClaim(ksp, watch, NULL, &residual, &holds));
  if (holds) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscBool hopeless = Truth(!(norm > 0.0) || (!(residual < 0.9 * watch->last) && norm < PETSC_MACHINE_EPSILON * ksp->rnorm0));
  *reason                  = hopeless ? KSP_DIVERGED_PC_FAILED : KSP_CONVERGED_ITERATING;
  watch->recheck           = 0.1 * norm;
  watch->last              = residual;
  if (hopeless) ksp->pc->failedreason = PC_FACTOR_OTHER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WatchBegin(PC pc, KSP ksp, Vec b, Vec x)
{
  PetscBool    least_squares, buildable;
  MatNullSpace null_space, left_null_space;
  Watch       *watch;

  PetscFunctionBegin;
  if (ksp->pc != pc) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindWatch(ksp, &watch));
  if (ksp->converged == WatchedTest) ksp->converged = watch->test;
  *watch = (Watch){.test = ksp->converged, .recheck = PETSC_MAX_REAL, .last = PETSC_MAX_REAL};
  /* Another test, or a least-squares method, may mean something else by convergence. */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &least_squares, KSPCGNE, KSPLSQR, KSPCGLS, KSPTSIRM, ""));
  if (pc->failedreason || least_squares || ksp->converged != KSPConvergedDefault || ksp->normtype == KSP_NORM_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  /* The residual of a singular system need not vanish. */
  PetscCall(MatGetNullSpace(pc->mat, &null_space));
  PetscCall(MatGetTransposeNullSpace(pc->mat, &left_null_space));
  if (null_space || left_null_space) PetscFunctionReturn(PETSC_SUCCESS);
  if (!ksp->guess_zero) PetscCall(TrueResidual(ksp, x, &watch->initial));
  /* These have the solution at hand whenever they test. */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &buildable, KSPGMRES, KSPLGMRES, KSPBCGS, KSPBICG, KSPCGS, KSPTFQMR, KSPCG, KSPFCG, KSPCR, KSPMINRES,
                                      KSPRICHARDSON, "qmr", "dqgmres", ""));
  if (ksp->pc_side == PC_RIGHT) PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPGMRES, &buildable));
  if (buildable) ksp->converged = WatchedTest;
  else watch->at_end = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WatchEnd(PC pc, KSP ksp, Vec b, Vec x)
{
  Watch    *watch;
  PetscReal residual;
  PetscBool holds = PETSC_TRUE;

  PetscFunctionBegin;
  if (ksp->pc != pc) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindWatch(ksp, &watch));
  if (ksp->converged == WatchedTest) ksp->converged = watch->test;
  if (watch->at_end && ClaimsRelativeConvergence(ksp, ksp->reason, ksp->rnorm)) PetscCall(CheckClaim(ksp, watch, x, &residual, &holds));
  if (holds) PetscFunctionReturn(PETSC_SUCCESS);
  ksp->reason      = KSP_DIVERGED_PC_FAILED;
  pc->failedreason = PC_FACTOR_OTHER;
  PetscFunctionReturn(PETSC_SUCCESS);
}
