/* A left-preconditioned method tests ||M^-1 r||, which ill-conditioned factors can make small while r is not, and on
   the right they let the method's recurrence drift from r. So a claim of convergence is checked once the method has
   ended. If the true residual is too large, FGMRES goes on from there while it gains. The solve fails only if the
   scaled backward error then proves the answer wrong. */
#include "ksp/backward_error.h"
#include "pc/steps.h"
#include <petsc/private/kspimpl.h>

/* A true residual within this many tolerances bears a claim out. Less would add steps to ordinary solves on the
   left. */
static const PetscReal slack = 100.0;
/* A residual within this many times the error of one product may be nothing else. Less would trust one sample of that
   error too far. */
static const PetscReal noise_margin = 10.0;
/* A change of A within the tolerance excuses at most this share of b. More would pass any x that unstable factors have
   made huge. */
static const PetscReal most_excused = 1e-2;
/* A cycle of FGMRES that leaves more of the residual is the last. More spends steps on lost causes; less gives up on
   slow ones. */
static const PetscReal stalled = 0.95;
/* The steps of a cycle. More stall less often, and take two vectors each. */
static const PetscInt cycle_length = 50;

typedef PetscErrorCode SolveFn(KSP);

/* The system as the method saw it: after any diagonal scaling, transposed if the solve is, and with b as PETSc has
   projected it. */
typedef struct {
  Mat       A;
  Vec       b, r;
  PetscReal tolerance; /* relative */
  PetscReal target;    /* the residual that was asked for */
} System;

typedef struct {
  PetscReal residual, scaled_residual;
  PetscBool wrong;   /* no system within the tolerance of this one, in scaled rows, has x as its solution */
  PetscBool settled; /* x is not wrong, and its residual is small enough or cannot be smaller */
} Finding;

static PetscErrorCode Examine(const System *system, Vec x, Finding *finding)
{
  BackwardError error;
  PetscReal     residual;

  PetscFunctionBegin;
  PetscCall(ResidualCompute(system->A, system->b, x, system->r, &residual));
  *finding = (Finding){residual, PETSC_MAX_REAL, Truth(!isfinite(residual)), Truth(residual <= slack * system->target)};
  if (finding->wrong || finding->settled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BackwardErrorMeasure(system->A, system->b, x, system->r, &error));
  const ScaledNorms scaled = error.scaled;
  const PetscReal   from_A = PetscMin(system->tolerance * scaled.terms, most_excused * scaled.rhs);

  finding->scaled_residual = scaled.residual;
  finding->wrong =
    Truth(scaled.residual > from_A + slack * system->tolerance * scaled.rhs + noise_margin * scaled.noise);
  finding->settled = Truth(!finding->wrong && residual <= noise_margin * error.noise);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyAsInSolve(PC shell, Vec b, Vec x)
{
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &ksp));
  PetscCall(KSP_PCApply(ksp, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* FGMRES with the preconditioner of `ksp`, and none of its options, monitors or callbacks. */
static PetscErrorCode CreateSequel(KSP ksp, Mat A, KSP *sequel)
{
  PC shell;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)ksp), sequel));
  PetscCall(KSPSetOptionsPrefix(*sequel, "robustpc_watch_"));
  PetscCall(KSPSetOperators(*sequel, A, A));
  PetscCall(KSPSetType(*sequel, KSPFGMRES));
  PetscCall(KSPGMRESSetRestart(*sequel, cycle_length));
  PetscCall(KSPGMRESSetCGSRefinementType(*sequel, KSP_GMRES_CGS_REFINE_IFNEEDED));
  PetscCall(KSPSetInitialGuessNonzero(*sequel, PETSC_TRUE));
  PetscCall(KSPGetPC(*sequel, &shell));
  PetscCall(PCSetType(shell, PCSHELL));
  PetscCall(PCShellSetContext(shell, ksp));
  PetscCall(PCShellSetApply(shell, ApplyAsInSolve));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Improves(Finding next, Finding last)
{
  if (next.settled || next.wrong != last.wrong) return Truth(!next.wrong);
  return Truth(next.residual < stalled * last.residual ||
               (last.wrong && next.scaled_residual < stalled * last.scaled_residual));
}

/* Improves the solution within the steps that the KSP has left, and counts them as its own. */
static PetscErrorCode GoOn(KSP ksp, const System *system, Finding *finding)
{
  KSP       sequel;
  Vec       x;
  PetscReal rhs;

  PetscFunctionBegin;
  PetscCall(CreateSequel(ksp, system->A, &sequel));
  PetscCall(VecDuplicate(ksp->vec_sol, &x));
  PetscCall(VecNorm(system->b, NORM_2, &rhs));
  PetscCall(finding->wrong && !(finding->residual < rhs) ? VecSet(x, 0.0) : VecCopy(ksp->vec_sol, x));
  while (!finding->settled && ksp->its < ksp->max_it) {
    Finding next;

    PetscCall(
      KSPSetTolerances(sequel, 0.0, system->target, PETSC_MAX_REAL, PetscMin(cycle_length, ksp->max_it - ksp->its)));
    PetscCall(KSPSolve(sequel, system->b, x));
    ksp->its += sequel->its;
    PetscCall(Examine(system, x, &next));
    if (!Improves(next, *finding)) break;
    PetscCall(VecCopy(x, ksp->vec_sol));
    *finding = next;
  }
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&sequel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `initial` is the residual of the first guess, or 0 if that was zero. */
static PetscErrorCode CheckClaim(KSP ksp, System *system, PetscReal initial)
{
  Finding   finding;
  PetscReal rhs;

  PetscFunctionBegin;
  PetscCall(VecNorm(system->b, NORM_2, &rhs));
  system->tolerance = PetscMax(ksp->rtol, PETSC_SQRT_MACHINE_EPSILON);
  system->target    = PetscMax(system->tolerance * PetscMax(rhs, initial), ksp->abstol);
  PetscCall(Examine(system, ksp->vec_sol, &finding));
  if (finding.settled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(ksp->pc,
                      "The method has converged by its own norm, but the true residual is %g for a right-hand side of "
                      "%g; going on with FGMRES\n",
                      (double)finding.residual, (double)rhs));
  PetscCall(GoOn(ksp, system, &finding));
  PetscCall(PetscInfo(ksp->pc, "The true residual is now %g, and by its backward error the answer %s\n",
                      (double)finding.residual, finding.wrong ? "is wrong" : "stands"));
  /* The PC is not marked as failed: it may serve for the next right-hand side. */
  if (finding.wrong) ksp->reason = ksp->its < ksp->max_it ? KSP_DIVERGED_BREAKDOWN : KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether convergence means here that b - A x is small. */
static PetscErrorCode IsWatched(KSP ksp, PetscBool *watched)
{
  PetscBool    least_squares;
  MatNullSpace null_space, left_null_space;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &least_squares, KSPCGNE, KSPLSQR, KSPCGLS, KSPTSIRM, ""));
  PetscCall(MatGetNullSpace(ksp->pc->mat, &null_space));
  PetscCall(MatGetTransposeNullSpace(ksp->pc->mat, &left_null_space));
  *watched = Truth(ContextOf(ksp->pc) && !ksp->pc->failedreason && ksp->converged == KSPConvergedDefault &&
                   ksp->normtype != KSP_NORM_NONE && !least_squares && !null_space && !left_null_space);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool ClaimsRelativeConvergence(KSP ksp)
{
  return Truth(ksp->reason == KSP_CONVERGED_RTOL ||
               (ksp->reason == KSP_CONVERGED_ATOL && ksp->rnorm <= ksp->rtol * ksp->rnorm0));
}

/* Takes the norm of the first residual, or checks the claim. Nothing is held in between, where an error may end the
   solve. */
static PetscErrorCode LookAtSystem(KSP ksp, PetscBool solved, PetscReal *initial)
{
  System system = {.A = ksp->pc->mat, .b = ksp->vec_rhs};

  PetscFunctionBegin;
  PetscCall(ksp->transpose_solve ? MatCreateTranspose(ksp->pc->mat, &system.A)
                                 : PetscObjectReference((PetscObject)system.A));
  PetscCall(VecDuplicate(system.b, &system.r));
  PetscCall(solved ? CheckClaim(ksp, &system, *initial)
                   : ResidualCompute(system.A, system.b, ksp->vec_sol, system.r, initial));
  PetscCall(VecDestroy(&system.r));
  PetscCall(MatDestroy(&system.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char method_key[] = "RobustPCWatchedMethod_C";

/* Stands in for the method until it is called, and first of all puts it back. PCPostSolve() would be too late for the
   check: by then PETSc has printed the reason, and has dropped the b from which it removed a null space, which is
   Pmat's or Amat's by the release. */
static PetscErrorCode SolveAndCheck(KSP ksp)
{
  SolveFn  *method;
  PetscBool watched = PETSC_FALSE;
  PetscReal initial = 0.0;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)ksp, method_key, &method));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, method_key, NULL));
  ksp->ops->solve = method;
  PetscCall(IsWatched(ksp, &watched));
  if (watched && !ksp->guess_zero) PetscCall(LookAtSystem(ksp, PETSC_FALSE, &initial));
  PetscCall(method(ksp));
  if (watched && ClaimsRelativeConvergence(ksp)) PetscCall(LookAtSystem(ksp, PETSC_TRUE, &initial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WatchNextSolve(KSP ksp)
{
  PetscBool watched = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(IsWatched(ksp, &watched));
  if (!watched || ksp->ops->solve == SolveAndCheck) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, method_key, ksp->ops->solve));
  ksp->ops->solve = SolveAndCheck;
  PetscFunctionReturn(PETSC_SUCCESS);
}
