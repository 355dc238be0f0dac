/* When a preconditioner is accepted.

   Incomplete factors or a multigrid cycle: once the probe has gained two digits, and its rate promises a solve within
   the limit. A smoother: if a few stationary iterations contract.
   A direct factorization in single precision or with compression: if one apply gains nearly two digits, or a short
   probe promises a solve in a dozen iterations.
   Either kind for new values: if one iteration gains about what it did for the old ones. */
#include "verify/acceptance.h"
#include "verify/ritz.h"

/* A forecast is trusted below this residual, after at least so many iterations, and if it is at most so many times the
   iterations taken. */
static const PetscReal trusted_residual = 0.01, fewest_iterations = 4.0, farthest_forecast = 10.0;
/* Restarts slow a longer solve more than a probe can foresee. */
static const PetscReal most_iterations = 250.0;
/* A probe is given up from this iteration on, if its forecast is this many times too long. */
static const PetscReal patient_iterations = 14.0, hopeless_factor = 8.0;
/* Enough for the growth of an unstable mode to show. */
static const PetscInt stationary_iterations = 6;
/* New values may leave this many times the residual, or gain this many times less; a direct factorization, whose
   residual is rounding noise, the second. */
static const PetscReal new_values_slack = 3.0, direct_slack = 10.0;
/* With this residual after one apply, a solve takes five iterations at most. */
static const PetscReal evidently_good = 0.02;
/* Below 1 would do for the worst vector; this leaves room for one that is only typical. */
static const PetscReal contracting = 0.5;
/* The probe of a direct factorization, and the solve that it must promise. A better one costs as much as twenty to
   fifty iterations, but then serves every solve. Beyond the usual intensity it costs more, and both grow alike. */
static const PetscReal direct_probe = 5.0, direct_solve = 14.0, usual_intensity = 2000.0;

static PetscErrorCode Iterate(Probe *probe, Assessment *a)
{
  PetscFunctionBegin;
  PetscCall(ProbeIterate(probe));
  *a = (Assessment){PETSC_FALSE, probe->iterations, probe->residual[1], probe->residual[probe->iterations],
                    ForecastIterations(probe->iterations, probe->residual, PROBE_GOAL)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool AssessmentMeets(const Assessment *a, IterationLimits limits)
{
  const PetscReal taken = (PetscReal)a->iterations;

  if (limits.stationary) return Truth(a->forecast < PETSC_MAX_REAL && a->forecast <= limits.solve);
  return Truth(a->forecast == taken ||
               (taken >= fewest_iterations && a->last <= trusted_residual &&
                a->forecast <= PetscMin(farthest_forecast * taken, PetscMin(limits.solve, most_iterations))));
}

/* A probe whose forecast is within the limit goes on until that can be trusted. */
static PetscBool IsUndecided(const Assessment *a, IterationLimits limits)
{
  const PetscReal taken = (PetscReal)a->iterations, limit = PetscMin(limits.solve, most_iterations);

  if (limits.stationary) return Truth(a->iterations < stationary_iterations);
  if (taken >= patient_iterations && a->forecast > hopeless_factor * limit) return PETSC_FALSE;
  return Truth(taken < fewest_iterations ||
               ((taken < limits.probe || a->forecast <= limit) && !AssessmentMeets(a, limits)));
}

/* So does one that a few slow modes hold up, if its Ritz values promise a solve within the limit. */
static PetscErrorCode IsWorthGoingOn(const Probe *probe, const Assessment *a, IterationLimits limits, PetscBool *worth)
{
  PetscReal forecast;

  PetscFunctionBegin;
  *worth = IsUndecided(a, limits);
  if (*worth || AssessmentMeets(a, limits)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ForecastByRitzValues(probe, &forecast));
  *worth = Truth(forecast <= PetscMin(limits.solve, most_iterations));
  if (probe->comm != PETSC_COMM_SELF) PetscCall(ReduceAll(probe->comm, worth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AssessIterative(Probe *probe, IterationLimits limits, Assessment *a)
{
  PetscFunctionBegin;
  *a                = (Assessment){0};
  probe->stationary = limits.stationary;
  for (PetscBool worth = PETSC_TRUE; worth && ProbeGoesOn(probe);) {
    PetscCall(Iterate(probe, a));
    PetscCall(IsWorthGoingOn(probe, a, limits, &worth));
  }
  a->accepted = AssessmentMeets(a, limits);
  PetscCall(ProbeEnd(probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AssessNewValues(Probe *probe, PetscBool stationary, const Assessment *chosen, PetscBool *accepted)
{
  const PetscReal gain = 1.0 - chosen->first;

  PetscFunctionBegin;
  probe->stationary = stationary;
  if (ProbeGoesOn(probe)) PetscCall(ProbeIterate(probe));
  const PetscReal now = probe->residual[probe->iterations];

  *accepted = Truth(now <= PetscMax(new_values_slack * chosen->first, trusted_residual) &&
                    1.0 - now >= PetscMin(gain / new_values_slack, gain) - PETSC_SMALL);
  PetscCall(ProbeEnd(probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool DirectIsEvidentlyGood(PetscReal residual)
{
  return Truth(residual <= evidently_good);
}

PetscBool DirectContracts(PetscReal residual)
{
  return Truth(residual < contracting);
}

/* GMRES needs an iteration for each pivot that was lost to rounding. */
PetscErrorCode AssessDirect(Probe *probe, PetscReal intensity, PetscInt lost_pivots, Assessment *a)
{
  const PetscReal patience = PetscMax(1.0, intensity / usual_intensity);

  PetscFunctionBegin;
  *a = (Assessment){.accepted = Truth(!ProbeGoesOn(probe))};
  while (!a->accepted && (PetscReal)(a->iterations - lost_pivots) < patience * direct_probe && ProbeGoesOn(probe)) {
    PetscCall(Iterate(probe, a));
    a->accepted = Truth(a->forecast <= patience * direct_solve && (a->iterations > 1 || a->first <= evidently_good));
  }
  PetscCall(ProbeEnd(probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool DirectIsAsGood(PetscReal residual, PetscReal before)
{
  return Truth(residual <= PetscMax(evidently_good, direct_slack * before));
}
