#include "methods/rehearsal.h"
#include "base/events.h"
#include "base/noise.h"

enum {
  FEWEST_STEPS = 4, /* the rate of fewer says little */
  /* A smooth load makes little progress at first; a longer wait costs more where there is no hope. */
  PATIENCE   = 30,
  MOST_STEPS = 120 /* four cycles, which show what restarting does to a weak preconditioner */
};

static const PetscReal goal = PetscMax(1e-8, 100.0 * PETSC_MACHINE_EPSILON);
/* A trial may end well once the residual is this small, since the first steps remove only what is easy. */
static const PetscReal trusted_residual[] = {[REHEARSE_LOAD] = 1e-2, [REHEARSE_SOLUTION] = 1e-6};
/* It ends badly once the forecast is this many times too long, */
static const PetscReal despair = 20.0;
/* or if the true residual is this many times that of GMRES, which rounding errors have then deceived. */
static const PetscReal deception = 10.0;

typedef struct {
  RehearsalKind kind;
  PetscReal     residual[MOST_STEPS + 1], forecast;
} Rehearsal;

/* Extrapolates at the rate of the later half of the steps. The forecast is trusted early only if it is far better than
   is needed. */
static PetscErrorCode Judge(KSP ksp, PetscInt step, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  Rehearsal     *trial = context;
  const PetscInt half  = step / 2;

  trial->residual[step] = norm;
  trial->forecast       = norm <= goal ? (PetscReal)step : STEPS_HOPELESS;
  if (norm > goal && norm < trial->residual[half])
    trial->forecast = PetscMin(
      step + (step - half) * PetscLogReal(goal / norm) / PetscLogReal(norm / trial->residual[half]), STEPS_HOPELESS);
  *reason = KSP_CONVERGED_ITERATING;
  if (norm <= goal ||
      (step >= FEWEST_STEPS && norm <= trusted_residual[trial->kind] && trial->forecast <= STEPS_ENOUGH / 2.0))
    *reason = KSP_CONVERGED_RTOL;
  else if (!isfinite(norm) || (step >= PATIENCE && trial->forecast > despair * STEPS_ENOUGH))
    *reason = KSP_DIVERGED_ITS;
  return PETSC_SUCCESS;
}

/* b has norm 1, whatever the size of A, unless *usable is false. */
static PetscErrorCode FormRightHandSide(Mat A, const PetscReal *sizes, RehearsalKind kind, Vec x, Vec b,
                                        PetscBool *usable)
{
  PetscInt     first, end;
  PetscScalar *values;
  PetscReal    largest;
  MatNullSpace null_space;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayWrite(x, &values));
  for (PetscInt i = first; i < end; i++)
    values[i - first] = (1.0 + Noise(i)) * (kind == REHEARSE_LOAD ? sizes[i - first] / 2.0 : 1.0);
  PetscCall(VecRestoreArrayWrite(x, &values));
  PetscCall(MatGetNullSpace(A, &null_space));
  PetscCall(kind == REHEARSE_LOAD && !null_space ? VecCopy(x, b) : MatMult(A, x, b));
  PetscCall(VecNorm(b, NORM_INFINITY, &largest));
  *usable = Truth(largest > LEAST_DIVISOR && isfinite(largest));
  if (*usable) PetscCall(VecScale(b, 1.0 / largest));
  if (*usable) PetscCall(VecNormalize(b, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Rehearse(Mat A, PetscErrorCode (*apply)(PC, Vec, Vec), void *M, const PetscReal *sizes,
                        RehearsalKind kind, PetscReal *steps)
{
  Rehearsal trial = {.kind = kind};
  PetscReal residual;
  PetscInt  taken;
  PetscBool usable = PETSC_FALSE;
  Vec       x, b, r;
  KSP       ksp;
  PC        shell;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(RobustPC_Probe, 0, 0, 0, 0));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(FormRightHandSide(A, sizes, kind, x, b, &usable));
  *steps = 0.0;
  if (usable) {
    PetscCall(KSPCreate(PetscObjectComm((PetscObject)A), &ksp));
    PetscCall(KSPSetOptionsPrefix(ksp, "robustpc_trial_"));
    /* The same steps as KSPGMRES on the right, which creates a DM and so loads that whole package. */
    PetscCall(KSPSetType(ksp, KSPFGMRES));
    PetscCall(KSPSetTolerances(ksp, 0.0, 0.0, PETSC_DEFAULT, MOST_STEPS));
    PetscCall(KSPSetConvergenceTest(ksp, Judge, &trial, NULL));
    PetscCall(KSPGetPC(ksp, &shell));
    PetscCall(PCSetType(shell, PCSHELL));
    PetscCall(PCShellSetApply(shell, apply));
    PetscCall(PCShellSetContext(shell, M));
    PetscCall(KSPSetOperators(ksp, A, A));
    PetscCall(KSPSolve(ksp, b, x));
    PetscCall(KSPGetIterationNumber(ksp, &taken));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(VecDuplicate(b, &r));
    PetscCall(MatResidual(A, b, x, r));
    PetscCall(VecNorm(r, NORM_2, &residual));
    PetscCall(VecDestroy(&r));
    *steps =
      taken > 0 && residual <= deception * PetscMax(trial.residual[taken], goal) ? trial.forecast : STEPS_HOPELESS;
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(PetscLogEventEnd(RobustPC_Probe, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
