/* A left-preconditioned method tests ||M^-1 r||, which ill-conditioned factors can make small while r is not. For the length of a solve
   the KSP's convergence test is therefore wrapped: a claim of convergence stands only if the true residual is within a hundred times
   the tolerance. Otherwise the iteration goes on while it can, and then fails. */
#include "pc/lifecycle.h"
#include <petsc/private/kspimpl.h>

typedef PetscErrorCode ConvergenceTest(KSP, PetscInt, PetscReal, KSPConvergedReason *, void *);

/* It is composed on the KSP, because an error may end a solve with the test still wrapped, and the PC may be gone by the next. */
typedef struct {
  ConvergenceTest *test;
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

static PetscErrorCode WatchedTest(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *ctx)
{
  Watch    *watch;
  PetscReal residual, rhs;

  PetscFunctionBegin;
  PetscCall(FindWatch(ksp, &watch));
  PetscCall(watch->test(ksp, iteration, norm, reason, ctx));
  if (!ContextOf(ksp->pc)) {
    ksp->converged = watch->test;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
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
  if (hopeless) ksp->pc->failedreason = PC_FACTOR_OTHER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WatchBegin(PC pc, KSP ksp, Vec b, Vec x)
{
  PetscBool    buildable;
  MatNullSpace null_space, left_null_space;
  Watch       *watch;

  PetscFunctionBegin;
  if (ksp->pc != pc) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WatchEnd(pc, ksp, b, x));
  if (pc->failedreason || ksp->pc_side == PC_RIGHT || (ksp->normtype != KSP_NORM_PRECONDITIONED && ksp->normtype != KSP_NORM_NATURAL))
    PetscFunctionReturn(PETSC_SUCCESS);
  /* These have the solution at hand whenever they test. */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &buildable, KSPGMRES, KSPLGMRES, KSPBCGS, KSPBICG, KSPCGS, KSPTFQMR, KSPCG, KSPFCG, KSPCR, KSPMINRES,
                                      KSPRICHARDSON, "qmr", "dqgmres", ""));
  /* The residual of a singular system need not vanish. */
  PetscCall(MatGetNullSpace(pc->mat, &null_space));
  PetscCall(MatGetTransposeNullSpace(pc->mat, &left_null_space));
  if (!buildable || null_space || left_null_space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindWatch(ksp, &watch));
  *watch = (Watch){.test = ksp->converged, .recheck = PETSC_MAX_REAL, .last = PETSC_MAX_REAL};
  if (!ksp->guess_zero) PetscCall(TrueResidual(ksp, x, &watch->initial));
  ksp->converged = WatchedTest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WatchEnd(PC pc, KSP ksp, Vec b, Vec x)
{
  Watch *watch;

  PetscFunctionBegin;
  if (ksp->converged != WatchedTest) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindWatch(ksp, &watch));
  ksp->converged = watch->test;
  PetscFunctionReturn(PETSC_SUCCESS);
}
