/* The probe of the types that are one method, for pc/attempts.c: FGMRES(30) on the unscaled matrix, stopped as soon as
   its rate tells how long a solve would take. */
#include "verify/restarted_probe.h"
#include "verify/backward_error.h"
#include "verify/fgmres.h"
#include "verify/probe.h"
#include "base/events.h"
#include "base/noise.h"

enum {
  FEWEST_ITERATIONS = 4,  /* the rate of fewer says little */
  FEW_ITERATIONS    = 12, /* if these achieve next to nothing, more will not */
  MOST_ITERATIONS   = 120 /* four cycles, which show what restarting does to a weak preconditioner */
};
/* A probe ends badly if the true residual is this many times that of GMRES, which rounding errors have then
   deceived. */
static const PetscReal deception = 10.0;

/* When a probe ends. Forecasts are in multiples of ITERATIONS_ENOUGH. */
static const struct {
  /* Well, with a forecast of 1/2 at this residual, since the first iterations remove only what is easy. If `gradual`,
     also with one that is smaller or larger in proportion to the logarithm of the residual. */
  PetscReal trusted;
  PetscBool gradual;
  /* Badly, with a forecast above `despair` after `patience` iterations, as a smooth load makes little progress at
     first; or with one above `stagnation` after a few. */
  PetscInt  patience;
  PetscReal despair, stagnation;
  PetscInt  most;
} endings[] = {[PROBE_LOAD]          = {1e-2, PETSC_FALSE, 30, 20.0, INFINITY, MOST_ITERATIONS},
               [PROBE_QUICK_LOAD]    = {1e-2, PETSC_TRUE, 20, 2.0, 200.0, MOST_ITERATIONS / 2},
               [PROBE_THOROUGH_LOAD] = {1e-6, PETSC_FALSE, 20, 2.0, 200.0, MOST_ITERATIONS / 2},
               [PROBE_SOLUTION]      = {1e-6, PETSC_FALSE, 30, 20.0, INFINITY, MOST_ITERATIONS}};

typedef struct {
  ProbeKind kind;
  PetscReal residual[MOST_ITERATIONS + 1], forecast;
} RestartedProbe;

static PetscBool EndsWell(ProbeKind kind, PetscReal residual, PetscReal forecast)
{
  const PetscReal progress = PetscLogReal(residual) / PetscLogReal(endings[kind].trusted);

  return Truth(endings[kind].gradual ? forecast <= PetscMin(progress / 2.0, 1.0) : progress >= 1.0 && forecast <= 0.5);
}

static PetscErrorCode Judge(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  RestartedProbe *probe = context;

  probe->residual[iteration] = norm;
  probe->forecast          = PetscMin(ForecastIterations(iteration, probe->residual, PROBE_GOAL), ITERATIONS_HOPELESS);
  *reason                  = KSP_CONVERGED_ITERATING;
  const PetscReal forecast = probe->forecast / ITERATIONS_ENOUGH;
  if (norm <= PROBE_GOAL || (iteration >= FEWEST_ITERATIONS && EndsWell(probe->kind, norm, forecast)))
    *reason = KSP_CONVERGED_RTOL;
  else if (!isfinite(norm) || (iteration >= endings[probe->kind].patience && forecast > endings[probe->kind].despair) ||
           (iteration >= FEW_ITERATIONS && forecast > endings[probe->kind].stagnation))
    *reason = KSP_DIVERGED_ITS;
  return PETSC_SUCCESS;
}

/* b has norm 1, whatever the size of A, unless *usable is false. */
static PetscErrorCode FormRightHandSide(Mat A, const PetscReal *sizes, ProbeKind kind, Vec x, Vec b, PetscBool *usable)
{
  PetscInt     first, end;
  PetscScalar *values;
  PetscReal    largest;
  MatNullSpace null_space;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayWrite(x, &values));
  for (PetscInt i = first; i < end; i++)
    values[i - first] = (1.0 + Noise(i)) * (kind != PROBE_SOLUTION ? sizes[i - first] / 2.0 : 1.0);
  PetscCall(VecRestoreArrayWrite(x, &values));
  PetscCall(MatGetNullSpace(A, &null_space));
  PetscCall(kind != PROBE_SOLUTION && !null_space ? VecCopy(x, b) : MatMult(A, x, b));
  PetscCall(VecNorm(b, NORM_INFINITY, &largest));
  *usable = Truth(largest > LEAST_DIVISOR && isfinite(largest));
  if (*usable) PetscCall(VecScale(b, 1.0 / largest));
  if (*usable) PetscCall(VecNormalize(b, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeWithRestarts(Mat A, PetscErrorCode (*apply)(PC, Vec, Vec), void *M, const PetscReal *sizes,
                                 ProbeKind kind, PetscReal *iterations)
{
  RestartedProbe probe = {.kind = kind};
  PetscReal      residual;
  PetscInt       taken;
  PetscBool      usable = PETSC_FALSE;
  Vec            x, b;
  KSP            ksp;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(RobustPC_Probe, 0, 0, 0, 0));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(FormRightHandSide(A, sizes, kind, x, b, &usable));
  *iterations = 0.0;
  if (usable) {
    PetscCall(FgmresCreate(A, "robustpc_trial_", apply, M, &ksp));
    PetscCall(KSPSetTolerances(ksp, 0.0, 0.0, PETSC_DEFAULT, endings[kind].most));
    PetscCall(KSPSetConvergenceTest(ksp, Judge, &probe, NULL));
    PetscCall(KSPSolve(ksp, b, x));
    PetscCall(KSPGetIterationNumber(ksp, &taken));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(ResidualCompute(A, b, x, NULL, &residual));
    *iterations = taken > 0 && residual <= deception * PetscMax(probe.residual[taken], PROBE_GOAL)
                    ? probe.forecast
                    : ITERATIONS_HOPELESS;
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(PetscLogEventEnd(RobustPC_Probe, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
