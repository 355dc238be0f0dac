/* The way into the multifrontal method (Duff and Reid): one factorization, within limits. */
#include "methods/frontal/frontal.h"
#include "base/machine.h"
#include "base/progress.h"

/* The machine is not asked for its free memory below this many bytes. */
static const PetscReal little_memory = 3e7;

/* The ranks of a node share its free memory, and each is to hold an equal part. */
PetscErrorCode FrontalMemoryLimit(const Team *team, PetscReal max_memory, const Forecast *forecast, PetscReal *bytes)
{
  PetscFunctionBegin;
  *bytes = max_memory >= 0.0                 ? 1e6 * max_memory
           : forecast->bytes < little_memory ? PETSC_MAX_REAL
                                             : MachineFreeMemory();
  if (team && max_memory < 0.0 && *bytes < PETSC_MAX_REAL) *bytes /= team->neighbors;
  PetscCall(TeamReduce(team, 1, MPIU_REAL, MPIU_MIN, bytes));
  if (*bytes < PETSC_MAX_REAL) *bytes *= TeamSize(team);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalFactorInto(Solver *solver, const Csr *A, const FactorOptions *options, const Analysis *analysis,
                                 FrontalLimits limits, FrontalReport *report, Diagnosis *diagnosis)
{
  const FrontalOrder order    = {analysis, &solver->transform, limits, PetscMax(options->preparation.threads, 1)};
  const PivotGuard  *guard    = &options->controls.guard;
  Controls           controls = options->controls;
  PetscReal          shift    = 0.0;

  PetscFunctionBegin;
  PetscCall(StageBegin(RobustPC_Factor));
  do {
    controls.guard.diagonal_shift = guard->diagonal_shift + shift;
    *diagnosis                    = DiagnosisEmpty();
    PetscCall(FactorsDestroy(&solver->factors));
    PetscCall(FrontalFactor(A, &controls, &order, &solver->factors, diagnosis));
    diagnosis->shift = shift;
  } while (ShiftAgain(guard, diagnosis, AllRows(A), &shift));
  PetscCall(StageEnd(RobustPC_Factor));
  *report = (FrontalReport){FrontalOf(solver->factors)->fronts.tally, FrontalOf(solver->factors)->outdated};
  PetscCall(SolverAdopt(solver, A, options, PETSC_TRUE, diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalSetUp(Solver *solver, const Csr *A, const FactorOptions *options, Diagnosis *diagnosis)
{
  FrontalLimits limits = {PETSC_MAX_REAL, PETSC_MAX_REAL, PETSC_INT_MAX};
  FrontalReport report;
  Equilibration equilibration;
  Analysis      analysis;

  PetscFunctionBegin;
  PetscCall(SolverReset(solver));
  PetscCall(EquilibrationCreate(A, &options->preparation, &equilibration));
  PetscCall(AnalysisCreate(A, &options->preparation, &equilibration, NULL, NULL, NULL, &analysis, &solver->transform));
  PetscCall(EquilibrationDestroy(&equilibration));
  const Forecast forecast = AnalysisForecast(&analysis, A, options->controls.precision);

  PetscCall(FrontalMemoryLimit(A->team, -1.0, &forecast, &limits.bytes));
  PetscCall(FrontalFactorInto(solver, A, options, &analysis, limits, &report, diagnosis));
  PetscCall(AnalysisDestroy(&analysis));
  PetscFunctionReturn(PETSC_SUCCESS);
}
