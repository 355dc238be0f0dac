#include "robust/judge.h"
#include "robust/thresholds.h"
#include "base/noise.h"

/* Half a cosine, which has no constant part: that lies outside the range of a matrix with Neumann's conditions. */
PetscReal TrialWave(PetscInt k, PetscInt n, PetscInt index)
{
  const PetscReal t = 1.0 - 2.0 * ((PetscReal)k + 0.5) / (PetscReal)n;

  return t * (1.5 - 0.5 * t * t) + Noise(index);
}

/* The steps that cost less than the alternative. A solver gains twice the digits that a forecast is for. */
static PetscReal Affordable(const RobustParameters *parameters, Stakes stakes)
{
  const PetscReal steps = safety_share * stakes.alternative / PetscMax(stakes.step, 1.0) /
                          (parameters->serves == ROBUSTPC_PURPOSE_SOLVER ? 2.0 : 1.0);

  return parameters->serves == ROBUSTPC_PURPOSE_SMOOTHER ? steps : PetscMin(steps, most_steps);
}

/* A smoother within another preconditioner need only not diverge. */
PetscBool JudgeAccepts(const Try *attempt, const RobustParameters *parameters, Stakes stakes)
{
  const PetscReal steps = (PetscReal)attempt->steps, affordable = Affordable(parameters, stakes);

  if (parameters->serves == ROBUSTPC_PURPOSE_SMOOTHER)
    return Truth(attempt->forecast < PETSC_MAX_REAL && (parameters->nested || attempt->forecast <= affordable));
  return Truth(attempt->forecast == steps || (steps >= fewest_steps && attempt->last <= trusted_residual &&
                                              attempt->forecast <= PetscMin(farthest_forecast * steps, affordable)));
}

/* A trial whose forecast is near the mark goes on until it can be trusted, or the budget is spent. */
static PetscBool Continues(const Try *attempt, const RobustParameters *parameters, Stakes stakes)
{
  const PetscReal steps = (PetscReal)attempt->steps;

  if (parameters->serves == ROBUSTPC_PURPOSE_SMOOTHER) return Truth(attempt->steps < stationary_steps);
  if (steps >= patient_steps && attempt->forecast > hopeless_factor * Affordable(parameters, stakes))
    return PETSC_FALSE;
  return Truth(steps < fewest_steps ||
               ((steps * stakes.step < stakes.budget || attempt->forecast <= Affordable(parameters, stakes)) &&
                !JudgeAccepts(attempt, parameters, stakes)));
}

PetscErrorCode JudgeTrial(Trial *trial, const RobustParameters *parameters, Stakes stakes, Try *attempt)
{
  const PetscBool stationary = Truth(parameters->serves == ROBUSTPC_PURPOSE_SMOOTHER);

  PetscFunctionBegin;
  attempt->forecast = attempt->last = 0.0;
  attempt->steps                    = 0;
  while (TrialGoesOn(trial) && Continues(attempt, parameters, stakes)) {
    PetscCall(stationary ? TrialStationaryStep(trial) : TrialStep(trial));
    attempt->steps    = trial->steps;
    attempt->last     = trial->residual[trial->steps];
    attempt->forecast = TrialForecast(trial);
  }
  attempt->first  = trial->residual[PetscMin(trial->steps, 1)];
  attempt->passed = JudgeAccepts(attempt, parameters, stakes);
  if (stationary) attempt->unstable = Truth(attempt->forecast == PETSC_MAX_REAL);
  PetscCall(TrialEnd(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}
