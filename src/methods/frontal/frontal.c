/* The way into the multifrontal method (Duff and Reid): one factorization, within limits. */
#include "methods/frontal/frontal.h"
#include "base/machine.h"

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
  FactorOptions      own   = *options;
  const FrontalOrder order = {.analysis       = analysis,
                              .transform      = &solver->transform,
                              .most_entries   = limits.entries,
                              .most_bytes     = limits.bytes,
                              .most_cancelled = limits.cancelled,
                              .threads        = PetscMax(options->preparation.threads, 1),
                              .tally          = &report->tally,
                              .outdated       = &report->outdated};

  PetscFunctionBegin;
  *report            = (FrontalReport){0};
  own.factor         = FrontalFactor;
  own.parameters     = &order;
  own.reads_original = own.measures_miss = PETSC_TRUE;
  PetscCall(FactorsDestroy(&solver->factors));
  PetscCall(SolverFactor(solver, A, &own, diagnosis));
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
