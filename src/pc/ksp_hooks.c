/* All that reaches into a KSP: reading what it needs of its PC, and, unless -pc_T_ksp_hooks is false, correcting its
   reason, having its claim of convergence checked, and beginning a solve again that has failed or stalled. */
#include "pc/ksp_hooks.h"
#include "pc/adapt.h"
#include "pc/steps.h"
#include "verify/backward_error.h"
#include "verify/true_residual.h"
#include <petsc/private/kspimpl.h>

typedef PetscErrorCode SolveFn(KSP);

static const char method_key[] = "RobustPCHookedMethod_C";

/* Whether another preconditioner has made the KSP. Older releases only indent its view, as they do that of a SNES's
   KSP, which has a presolve. */
static PetscBool IsNested(KSP ksp)
{
#if PETSC_VERSION_GE(3, 20, 0)
  return Truth(ksp->nestlevel > 0);
#else
  return Truth(((PetscObject)ksp)->tablevel > 0 && !ksp->presolve);
#endif
}

/* SLEPc's objects indent the view of their KSP, and put their class in its prefix. */
static PetscBool IsInEigensolver(KSP ksp)
{
  const char *const classes[] = {"_st_", "_eps_", "_nep_", "_pep_", "_svd_"};
  const char       *prefix    = ((PetscObject)ksp)->prefix;

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(classes) && prefix && ((PetscObject)ksp)->tablevel > 0; k++)
    if (strstr(prefix, classes[k]) || strstr(prefix, classes[k] + 1) == prefix) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Whether convergence means here that b - A x is small. */
static PetscErrorCode IsChecked(KSP ksp, PetscBool *checked)
{
  PetscBool    least_squares;
  MatNullSpace null_space, left_null_space;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &least_squares, KSPCGNE, KSPLSQR, KSPCGLS, KSPTSIRM, KSPPREONLY,
                                      "none", ""));
  PetscCall(MatGetNullSpace(ksp->pc->mat, &null_space));
  PetscCall(MatGetTransposeNullSpace(ksp->pc->mat, &left_null_space));
  *checked =
    Truth(ContextOf(ksp->pc) && ContextOf(ksp->pc)->settings.ksp_hooks && ksp->converged == KSPConvergedDefault &&
          ksp->normtype != KSP_NORM_NONE && !least_squares && !null_space && !left_null_space);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A nested `preonly` may have to be exact, as in BDDC or a Schur complement, and is a block only where it cannot be: as
   one of several subdomains of PCBJACOBI or PCASM. PCMG gives its smoothers no test of convergence. */
static PetscErrorCode DescribeUse(KSP ksp, Use *use)
{
  PetscMPIInt own, all;
  PetscBool   subdomain, checked;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)ksp), &own));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &all));
  PetscCall(PetscStrendswith(((PetscObject)ksp)->prefix ? ((PetscObject)ksp)->prefix : "", "sub_", &subdomain));
  *use = UseOfMethod(((PetscObject)ksp)->type_name,
                     Truth(ContextOf(ksp->pc)->is_block || (IsNested(ksp) && subdomain && own < all)));
  if (IsNested(ksp) && ksp->converged == KSPConvergedSkip)
    *use = (Use){.purpose = ROBUSTPC_PURPOSE_SMOOTHER, .inner = PETSC_TRUE};
  use->eigensolver = IsInEigensolver(ksp);
  PetscCall(IsChecked(ksp, &checked));
  if (checked) use->most_iterations = ksp->max_it;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool ClaimsRelativeConvergence(KSP ksp)
{
  return Truth(ksp->reason == KSP_CONVERGED_RTOL || ksp->reason == KSP_CONVERGED_HAPPY_BREAKDOWN ||
               (ksp->reason == KSP_CONVERGED_ATOL && ksp->rnorm <= ksp->rtol * ksp->rnorm0));
}

/* Takes the norm of the first residual, or checks the claim. The PC is not marked as failed: it may serve for the next
   right-hand side. */
static PetscErrorCode LookAtSystem(KSP ksp, PetscBool solved, PetscReal *initial)
{
  const Context *context = ContextOf(ksp->pc);
  Claim          claim   = {ksp->pc->mat,
                            ksp->vec_rhs,
                            ksp->pc,
                            ksp->transpose_solve,
                            Truth(context->diagnosis.replaced_pivots),
                            ksp->rtol,
                            ksp->abstol,
                            *initial,
                 HistoryIsLagging(&context->history) ? context->row_sizes : NULL};
  PetscBool      wrong   = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(claim.transposed ? MatCreateTranspose(ksp->pc->mat, &claim.A) : PetscObjectReference((PetscObject)claim.A));
  if (solved) PetscCall(ClaimCheck(&claim, ksp->vec_sol, ksp->max_it, &ksp->its, &wrong));
  else PetscCall(ResidualCompute(claim.A, claim.b, ksp->vec_sol, NULL, initial));
  if (wrong) ksp->reason = ksp->its < ksp->max_it ? KSP_DIVERGED_BREAKDOWN : KSP_DIVERGED_ITS;
  PetscCall(MatDestroy(&claim.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One solve, which may run the method several times. */
typedef struct {
  SolveFn   *method;
  void      *test_context; /* of KSPConvergedDefault() */
  StallWatch watch;
  PetscBool  stalled;
  PetscInt   iterations; /* of the earlier runs */
  PetscReal  initial;
  Vec        guess; /* NULL if it was zero */
} Solve;

static PetscErrorCode TestAndWatch(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason,
                                   void *context)
{
  Solve *solve = context;

  PetscFunctionBegin;
  PetscCall(KSPConvergedDefault(ksp, iteration, norm, reason, solve->test_context));
  solve->stalled = Truth(!*reason && HasStalled(&solve->watch, iteration, norm, ksp->ttol));
  if (solve->stalled) *reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs the method within the iterations that are left, and checks its claim. Whether a failure is an error is left to
   KSPSolve(). The KSP is restored after an error too. */
static PetscErrorCode RunMethod(KSP ksp, Solve *solve)
{
  const PetscBool insists = ksp->errorifnotconverged;
  const PetscReal applies = ContextOf(ksp->pc)->history.count.applies;

  PetscFunctionBegin;
  solve->watch   = (StallWatch){0};
  solve->stalled = PETSC_FALSE;
  PetscCall(AdaptStallLimits(ksp->pc, &solve->watch.limits));
  if (solve->watch.limits.limit > 0.0) solve->watch.limits.limit -= (PetscReal)solve->iterations;
  if (solve->watch.limits.remedy < PETSC_MAX_REAL) {
    ksp->converged           = TestAndWatch;
    ksp->cnvP                = solve;
    ksp->errorifnotconverged = PETSC_FALSE;
  }
  ksp->max_it -= solve->iterations;
  const PetscErrorCode error = solve->method(ksp);

  ksp->max_it += solve->iterations;
  ksp->converged           = KSPConvergedDefault;
  ksp->cnvP                = solve->test_context;
  ksp->errorifnotconverged = insists;
  PetscCall(error);
  SolveHistory *history = &ContextOf(ksp->pc)->history;

  history->overhead = PetscClipInterval(history->count.applies - applies - (PetscReal)ksp->its, 0.0, 1.0);
  ksp->its += solve->iterations;
  if (ClaimsRelativeConvergence(ksp)) PetscCall(LookAtSystem(ksp, PETSC_TRUE, &solve->initial));
  solve->iterations = ksp->its;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the preconditioner may be at fault. A NaN in the data is not its fault. Nor is an indefinite matrix, except
   that inexact direct factors of a singular one magnify its null vector until p^T A p is rounding. */
static PetscErrorCode BlamesPC(KSP ksp, const Solve *solve, PetscBool *blames)
{
  const Candidate *c    = CandidateOf(ksp->pc);
  PetscReal        size = 0.0;

  PetscFunctionBegin;
  *blames = Truth(ksp->reason < 0 && ksp->its < ksp->max_it &&
                  (ksp->reason != KSP_DIVERGED_INDEFINITE_MAT || CandidateIsInexactDirect(c)) &&
                  (solve->stalled || ksp->reason != KSP_DIVERGED_ITS) && !ContextOf(ksp->pc)->diagnosis.failure);
  if (*blames) PetscCall(VecNorm(ksp->vec_rhs, NORM_1, &size));
  if (!isfinite(size) || (!isfinite(solve->initial) && !HistoryIsLagging(&ContextOf(ksp->pc)->history)))
    *blames = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A run that fails or stalls is begun again from the first guess, with a better preconditioner. */
static PetscErrorCode RunUntilSolved(KSP ksp, Solve *solve)
{
  PetscBool again = PETSC_TRUE;

  PetscFunctionBegin;
  while (again) {
    PetscCall(RunMethod(ksp, solve));
    PetscCall(BlamesPC(ksp, solve, &again));
    if (again) PetscCall(AdaptToFailure(ksp->pc, &again));
    if (!again) break;
    PetscCall(PetscInfo(
      ksp->pc, "The solve is begun again after %" PetscInt_FMT " iterations, with a new preconditioner\n", ksp->its));
    ksp->reason = ksp->pc->failedreason ? KSP_DIVERGED_PC_FAILED : KSP_CONVERGED_ITERATING;
    again       = Truth(!ksp->reason);
    PetscCall(!again         ? VecFlag(ksp->vec_sol, 1)
              : solve->guess ? VecCopy(solve->guess, ksp->vec_sol)
                             : VecSet(ksp->vec_sol, 0.0));
  }
  if (ksp->reason < 0 && !ksp->pc->failedreason && (ksp->reason != KSP_DIVERGED_ITS || ksp->max_it >= OUTER_ITERATIONS))
    PetscCall(ReportUnsolved(ksp->pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stands in for the method until it is called, and first of all puts it back. PCPostSolve() would be too late for the
   check: by then PETSc has printed the reason, and has dropped the b from which it removed a null space. */
static PetscErrorCode SolveAndCheck(KSP ksp)
{
  Solve     solve   = {.test_context = ksp->cnvP};
  PetscBool checked = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)ksp, method_key, &solve.method));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, method_key, NULL));
  ksp->ops->solve = solve.method;
  PetscCall(IsChecked(ksp, &checked));
  if (!checked || ksp->pc->failedreason) PetscFunctionReturn(solve.method(ksp));
  if (!ksp->guess_zero) PetscCall(LookAtSystem(ksp, PETSC_FALSE, &solve.initial));
  if (!ksp->guess_zero && ContextOf(ksp->pc)->type->scope == SELECT_ANY) {
    PetscCall(VecDuplicate(ksp->vec_sol, &solve.guess));
    PetscCall(VecCopy(ksp->vec_sol, solve.guess));
  }
  const PetscErrorCode error = RunUntilSolved(ksp, &solve);

  PetscCall(VecDestroy(&solve.guess));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hook(KSP ksp)
{
  PetscFunctionBegin;
  /* The KSP has copied the PC's state from before the presolve. */
  if (ksp->pc->failedreason) ksp->reason = KSP_DIVERGED_PC_FAILED;
  else if (ksp->reason == KSP_DIVERGED_PC_FAILED) ksp->reason = KSP_CONVERGED_ITERATING;
  if (!ContextOf(ksp->pc)->use.most_iterations || ksp->ops->solve == SolveAndCheck) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, method_key, ksp->ops->solve));
  ksp->ops->solve = SolveAndCheck;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc calls what the user gave to PCSetPreSolve(), in the releases that have it, only for a type without a presolve
   of its own. */
static PetscErrorCode CallUserPreSolve(PC pc, KSP ksp)
{
  PetscFunctionBegin;
  pc->ops->presolve = NULL;
  pc->presolvedone--;
  const PetscErrorCode error = PCPreSolve(pc, ksp);

  if (ContextOf(pc)) pc->ops->presolve = PCPreSolve_RobustPC;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCPreSolve_RobustPC(PC pc, KSP ksp, Vec b, Vec x)
{
  Use use;

  PetscFunctionBegin;
  PetscCall(CallUserPreSolve(pc, ksp));
  if (!ContextOf(pc)) PetscFunctionReturn(PETSC_SUCCESS);
  if (ksp->pc == pc) {
    PetscCall(DescribeUse(ksp, &use));
    ContextOf(pc)->use = use;
    /* The matrix may have changed in place. Only now is it the one to solve with, if -ksp_diagonal_scale_fix scales it
       back and forth. */
    PetscCall(PCSetUp(pc));
    PetscCall(AdaptToSolves(pc, 1));
    if (ContextOf(pc)->settings.ksp_hooks) PetscCall(Hook(ksp));
  }
  ContextOf(pc)->unannounced = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
