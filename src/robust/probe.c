#include "robust/probe.h"
#include "sparse/events.h"
#include "sparse/noise.h"

enum {
  MOST_STEPS = 30,
  HOPELESS   = 10000
};

typedef struct {
  ProbeApplyFn *apply;
  void         *context;
  ProbeKind     kind;
  PetscReal     history[MOST_STEPS + 1]; /* relative residuals */
} Trial;

static const PetscReal goal = PetscMax(1e-9, 100.0 * PETSC_MACHINE_EPSILON);

/* Extrapolates from `residual` at the rate of the later half of the steps, as the first ones only remove what is easy. */
static PetscReal Forecast(const Trial *trial, PetscInt step, PetscReal residual)
{
  const PetscInt half = step / 2;

  if (residual <= goal) return (PetscReal)step;
  if (step == 0 || !(residual < trial->history[half])) return HOPELESS;
  return PetscMin((PetscReal)step + (PetscReal)(step - half) * PetscLogReal(goal / residual) / PetscLogReal(residual / trial->history[half]), HOPELESS);
}

/* A quick probe trusts a forecast of up to eight times the steps that it has seen, once it is well past the easy part. */
static PetscBool Passes(const Trial *trial, PetscInt step, PetscReal residual)
{
  if (residual <= goal) return PETSC_TRUE;
  return Truth(trial->kind == PROBE_QUICK && step >= 6 && residual <= 3e-4 && Forecast(trial, step, residual) <= 8.0 * (PetscReal)step);
}

static PetscErrorCode Judge(KSP ksp, PetscInt step, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  Trial *trial = context;

  PetscFunctionBegin;
  trial->history[step] = norm;
  *reason              = KSP_CONVERGED_ITERATING;
  if (Passes(trial, step, trial->history[step])) *reason = KSP_CONVERGED_RTOL;
  else if (step >= 12 && Forecast(trial, step, trial->history[step]) > (trial->kind == PROBE_QUICK ? 2000.0 : 200.0)) *reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, Vec b, Vec x)
{
  Trial *trial;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &trial));
  PetscCall(trial->apply(trial->context, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Mat A, Trial *trial, Vec b, Vec x, PetscInt *steps)
{
  KSP ksp;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)A), &ksp));
  PetscCall(KSPSetOptionsPrefix(ksp, "robustpc_probe_"));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, trial));
  PetscCall(PCShellSetApply(pc, Apply));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPGMRES));
  PetscCall(KSPSetPCSide(ksp, PC_RIGHT));
  PetscCall(KSPGMRESSetRestart(ksp, MOST_STEPS));
  PetscCall(KSPSetTolerances(ksp, 0.0, 0.0, PETSC_DEFAULT, MOST_STEPS));
  PetscCall(KSPSetConvergenceTest(ksp, Judge, trial, NULL));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetIterationNumber(ksp, steps));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The step of Solve() without its workspace. */
static PetscErrorCode Glance(Mat A, Trial *trial, Vec b, Vec x, Vec r)
{
  PetscScalar along;
  PetscReal   square;

  PetscFunctionBegin;
  PetscCall(trial->apply(trial->context, b, x));
  PetscCall(MatMult(A, x, r));
  PetscCall(VecDotNorm2(b, r, &along, &square));
  if (square > 0.0 && isfinite(square)) PetscCall(VecScale(x, along / square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b has norm 1, whatever the size of A; or it is zero. */
static PetscErrorCode FormRightHandSide(Mat A, Vec x, Vec b, PetscReal *norm)
{
  PetscInt     first, end;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayWrite(x, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = 1.0 + Noise(i);
  PetscCall(VecRestoreArrayWrite(x, &values));
  PetscCall(MatMult(A, x, b));
  PetscCall(VecNorm(b, NORM_INFINITY, norm));
  if (!(*norm > 1.0 / PETSC_MAX_REAL && isfinite(*norm))) *norm = 0.0;
  else {
    PetscCall(VecScale(b, 1.0 / *norm));
    PetscCall(VecNormalize(b, NULL));
    *norm = 1.0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeRun(Mat A, ProbeApplyFn *apply, void *context, ProbeKind kind, Probe *probe)
{
  Trial     trial = {.apply = apply, .context = context, .kind = kind};
  Vec       x, b, r;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(RobustPC_Probe, 0, 0, 0, 0));
  *probe = (Probe){.passed = PETSC_TRUE};
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(FormRightHandSide(A, x, b, &norm));
  if (norm > 0.0) {
    if (kind == PROBE_GLANCE) PetscCall(Glance(A, &trial, b, x, r));
    else PetscCall(Solve(A, &trial, b, x, &probe->steps));
    PetscCall(MatMult(A, x, r));
    PetscCall(VecAXPY(r, -1.0, b));
    PetscCall(VecNorm(r, NORM_2, &probe->residual));
    if (!isfinite(probe->residual)) probe->residual = PETSC_MAX_REAL;
    probe->first    = kind == PROBE_GLANCE ? probe->residual : trial.history[1];
    probe->forecast = Forecast(&trial, probe->steps, probe->residual);
    probe->rounding = Truth(probe->residual > 2.0 * PetscMax(trial.history[probe->steps], goal));
    probe->passed   = Truth(!probe->rounding && Passes(&trial, probe->steps, trial.history[probe->steps]));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&r));
  PetscCall(PetscLogEventEnd(RobustPC_Probe, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeOneApplication(PC pc, PetscReal *residual)
{
  Mat          A;
  Vec          x, b, r;
  PetscInt     first, end;
  PetscScalar *values;
  PetscReal    before, after;

  PetscFunctionBegin;
  *residual = PETSC_MAX_REAL;
  PetscCall(PCGetOperators(pc, NULL, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayWrite(x, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = (PetscReal)((uint64_t)i * (uint64_t)(i + 1) * 0x9E3779B97F4A7C15U >> 54) / 1024.0 + 0.5;
  PetscCall(VecRestoreArrayWrite(x, &values));
  PetscCall(MatMult(A, x, b));
  PetscCall(PCApply(pc, b, x));
  PetscCall(MatResidual(A, b, x, r));
  PetscCall(VecNorm(b, NORM_2, &before));
  PetscCall(VecNorm(r, NORM_2, &after));
  if (isfinite(after)) *residual = before > 0.0 ? after / before : 0.0;
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}
