/* A left-preconditioned method tests ||M^-1 r||, which ill-conditioned factors can make small while r is not, and on
   the right they let the method's recurrence drift from r. So a claim of convergence is checked once the method has
   ended. If the true residual is too large, FGMRES goes on from there while it gains. The solve fails only if the
   scaled backward error then proves the answer wrong.
   pc/ksp_hooks.c says which solves are checked: those with PETSc's own test of convergence, and no null space. */
#include "verify/true_residual.h"
#include "verify/backward_error.h"
#include "verify/fgmres.h"
#include "verify/lagged.h"

/* A true residual within this many tolerances bears a claim out. Less would add iterations to ordinary solves on the
   left. */
static const PetscReal slack = 100.0;
/* A residual within this many times the error of one product may be nothing else. Less would trust one sample of that
   error too far. */
static const PetscReal noise_margin = 10.0;
/* A change of A within the tolerance excuses at most this share of b. More would pass any x that unstable factors have
   made huge. If the matrix is singular nothing excuses more, since a huge x has a huge rounding error. */
static const PetscReal most_excused = 1e-2;
/* Whatever the excuse, no row may be off by more than this share of the largest load, or some part of x has no correct
   digit. With b below the second share of the terms of A x, x is a null vector to working precision. */
static const PetscReal most_noise = 0.1, least_load = 100.0 * PETSC_MACHINE_EPSILON;
/* A cycle of FGMRES that leaves more of the residual is the last. More spends iterations on lost causes; less gives up
   on slow ones. */
static const PetscReal stalled = 0.95;
/* The iterations of a cycle. More stall less often, and take two vectors each. */
static const PetscInt cycle_length = 50;

typedef struct {
  Mat       A;
  Vec       b, r;
  PetscReal tolerance; /* relative */
  PetscReal most;      /* above which a residual is wrong in any case */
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
  *finding =
    (Finding){residual, PETSC_MAX_REAL, Truth(!(residual <= system->most)), Truth(residual <= slack * system->target)};
  if (finding->wrong || finding->settled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BackwardErrorMeasure(system->A, system->b, x, system->r, &error));
  const ScaledNorms scaled = error.scaled, largest = error.largest;
  const PetscReal   from_A = PetscMin(system->tolerance * scaled.terms, most_excused * scaled.rhs);

  finding->scaled_residual = scaled.residual;
  finding->wrong =
    Truth(scaled.residual > from_A + slack * system->tolerance * scaled.rhs + noise_margin * scaled.noise ||
          largest.residual > (most_noise + slack * system->tolerance) * largest.rhs ||
          largest.rhs < least_load * largest.terms);
  finding->settled = Truth(!finding->wrong && residual <= noise_margin * error.noise);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyAsInSolve(PC shell, Vec b, Vec x)
{
  const Claim *claim;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &claim));
  PetscCall((claim->transposed ? PCApplyTranspose : PCApply)(claim->pc, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Improves(Finding next, Finding last)
{
  if (next.settled || next.wrong != last.wrong) return Truth(!next.wrong);
  return Truth(next.residual < stalled * last.residual ||
               (last.wrong && next.scaled_residual < stalled * last.scaled_residual));
}

static PetscErrorCode GoOn(const Claim *claim, const System *system, Vec solution, PetscInt most, PetscInt *iterations,
                           Finding *finding)
{
  KSP       fgmres;
  Vec       x;
  PetscReal rhs;

  PetscFunctionBegin;
  PetscCall(FgmresCreate(claim->A, "robustpc_watch_", ApplyAsInSolve, claim, &fgmres));
  PetscCall(KSPGMRESSetRestart(fgmres, cycle_length));
  PetscCall(KSPGMRESSetCGSRefinementType(fgmres, KSP_GMRES_CGS_REFINE_IFNEEDED));
  PetscCall(KSPSetInitialGuessNonzero(fgmres, PETSC_TRUE));
  PetscCall(VecDuplicate(solution, &x));
  PetscCall(VecNorm(claim->b, NORM_2, &rhs));
  PetscCall(finding->wrong && !(finding->residual < rhs) ? VecSet(x, 0.0) : VecCopy(solution, x));
  while (!finding->settled && *iterations < most) {
    Finding  next;
    PetscInt taken;

    PetscCall(
      KSPSetTolerances(fgmres, 0.0, system->target, PETSC_MAX_REAL, PetscMin(cycle_length, most - *iterations)));
    PetscCall(KSPSolve(fgmres, claim->b, x));
    PetscCall(KSPGetIterationNumber(fgmres, &taken));
    *iterations += taken;
    PetscCall(Examine(system, x, &next));
    if (!Improves(next, *finding)) break;
    PetscCall(VecCopy(x, solution));
    *finding = next;
  }
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&fgmres));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ClaimCheck(const Claim *claim, Vec x, PetscInt most, PetscInt *iterations, PetscBool *wrong)
{
  System    system = {.A = claim->A, .b = claim->b, .tolerance = PetscMax(claim->rtol, PETSC_SQRT_MACHINE_EPSILON)};
  Finding   finding;
  PetscReal rhs;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(claim->b, &system.r));
  PetscCall(VecNorm(claim->b, NORM_2, &rhs));
  system.target = PetscMax(system.tolerance * PetscMax(rhs, claim->initial), claim->abstol);
  system.most   = claim->singular ? PetscMax(most_excused * rhs, slack * system.target) : PETSC_MAX_REAL;
  PetscCall(Examine(&system, x, &finding));
  if (claim->row_sizes) {
    if (finding.settled)
      PetscCall(LaggedAnswerStands(claim->row_sizes, claim->b, system.r, system.tolerance, &finding.settled));
    finding.wrong = Truth(!finding.settled);
  } else if (!finding.settled) {
    PetscCall(PetscInfo(claim->pc,
                        "The method has converged by its own norm, but the true residual is %g for a right-hand side "
                        "of %g; going on with FGMRES\n",
                        (double)finding.residual, (double)rhs));
    PetscCall(GoOn(claim, &system, x, most, iterations, &finding));
    PetscCall(PetscInfo(claim->pc, "The true residual is now %g, and by its backward error the answer %s\n",
                        (double)finding.residual, finding.wrong ? "is wrong" : "stands"));
  }
  *wrong = finding.wrong;
  PetscCall(VecDestroy(&system.r));
  PetscFunctionReturn(PETSC_SUCCESS);
}
