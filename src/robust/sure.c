#include "robust/sure.h"
#include "robust/thresholds.h"

/* A solver refines each solution, so exact factors pay at once unless they cost many more steps than the cheaper
   ones. */
static PetscBool WantsExact(const Search *s, const Forecast *forecast, PetscBool symmetric)
{
  const CompleteCost cheap = CostOfComplete(s->size, forecast, symmetric, PETSC_FALSE),
                     exact = CostOfComplete(s->size, forecast, symmetric, PETSC_TRUE);

  if (s->given->droptol_given && s->options->controls.droptol == 0.0) return PETSC_TRUE;
  if (!s->given->lessons.exact && (s->given->serves != ROBUSTPC_PURPOSE_SOLVER ||
                                   exact.factorization - cheap.factorization > 2.0 * complete_steps * cheap.step))
    return PETSC_FALSE;
  return Truth(2.0 * forecast->bytes <= s->most_bytes);
}

static FactorOptions DirectOptions(const Search *s, PetscBool exact, FrontalParameters *parameters)
{
  FactorOptions options = *s->options;

  *parameters        = (FrontalParameters){.max_memory       = -1.0,
                                           .most_entries     = MostEntries(s),
                                           .droptol_given    = s->given->droptol_given,
                                           .zero_pivot_given = s->given->zero_pivot_given,
                                           .absolute         = Truth(s->given->serves == ROBUSTPC_PURPOSE_DEFINITE)};
  options.parameters = parameters;
  if (exact && !s->given->droptol_given) options.controls.droptol = 0.0;
  if (exact && options.controls.precision == ROBUSTPC_PRECISION_AUTO)
    options.controls.precision = ROBUSTPC_PRECISION_DOUBLE;
  return options;
}

/* Notes what the complete factors in the solver cost, and what exact ones would. */
static void RecordComplete(Search *s)
{
  const FrontalFactors *f = FrontalOf(s->solver->factors);

  if (!f) return;
  const Forecast     forecast  = AnalysisForecast(&f->analysis, s->A, ROBUSTPC_PRECISION_SINGLE);
  const PetscBool    symmetric = Truth(f->analysis.symmetry), wide = Truth(f->kernels == &front_kernelsInDouble);
  const Forecast     spent     = {.operations = f->fronts.tally.work, .entries = s->diagnosis->entries};
  const CompleteCost cost      = CostOfComplete(s->size, &spent, symmetric, wide);
  const PetscBool    may_widen = Truth(!wide && s->options->controls.precision == ROBUSTPC_PRECISION_AUTO);
  const PetscBool    improvable =
    Truth(!s->given->lessons.exact && (may_widen || (f->fronts.tally.compressed && !s->given->droptol_given)));

  s->record.complete = s->record.attempt.passed = PETSC_TRUE;
  s->record.set_up                              = cost.factorization;
  s->record.step                                = cost.step;
  s->record.better = improvable ? CostOfComplete(s->size, &forecast, symmetric, PETSC_TRUE) : unattainable;
}

static PetscErrorCode Price(Search *s, Forecast forecast, Symmetry symmetry)
{
  PetscFunctionBegin;
  s->forecast = forecast;
  s->cost     = CostOfComplete(s->size, &forecast, Truth(symmetry), PETSC_FALSE);
  PetscCall(FrontalMemoryLimit(s->A->team, -1.0, &forecast, &s->most_bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Threads work on complete factors alone. */
PetscReal SureCost(const Search *s)
{
  return CostOfFirstSolve(&s->cost) * SharedOver(s->given->threads);
}

PetscErrorCode AnalyseComplete(Search *s)
{
  PetscFunctionBegin;
  if (s->analysis.tree) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(
    AnalysisCreate(s->A, &s->options->preparation, &s->survey.equilibration, NULL, NULL, &s->analysis, &s->order));
  PetscCall(Price(s, AnalysisForecast(&s->analysis, s->A, ROBUSTPC_PRECISION_SINGLE), s->analysis.symmetry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compression may halve the memory, but cannot be counted on to meet a limit on the entries. */
PetscBool CompleteFits(const Search *s)
{
  if (s->analysis.tree && MostEntries(s) > 0.0 && s->forecast.entries > MostEntries(s)) return PETSC_FALSE;
  return Truth(0.5 * s->forecast.bytes <= s->most_bytes);
}

PetscBool BudgetAllowsTry(const Search *s, PetscReal budget)
{
  return AllowsTry(s->size, budget, s->survey.nonzeros, s->survey.dominant, s->survey.symmetric);
}

/* The analysis is a good part of the cost, so it is put off where the width of a mesh shows that there is a budget in
   any case. */
PetscErrorCode PriceComplete(Search *s, PetscBool analyse)
{
  CompressedGraph *compressed;

  PetscFunctionBegin;
  PetscCall(EquilibrationGraph(s->A, &s->survey.equilibration, &compressed));
  PetscCall(Price(s, ForecastByWidth(s->size, compressed->separator, Truth(s->survey.equilibration.symmetry)),
                  s->survey.equilibration.symmetry));
  s->cost.analysis        = dissection_cost * (PetscReal)compressed->graph.start[compressed->graph.n];
  const PetscReal assured = (compressed->separator < compressed->width ? assured_share : 1.0) * SureCost(s);
  if (analyse &&
      (compressed->separator == 0.0 || !BudgetAllowsTry(s, budget_share * (assured - 0.5 * s->cost.analysis))))
    PetscCall(AnalyseComplete(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorCompletely(Search *s)
{
  FrontalParameters parameters;

  PetscFunctionBegin;
  const FactorOptions options = DirectOptions(s, WantsExact(s, &s->forecast, Truth(s->analysis.symmetry)), &parameters);
  PetscCall(SurveyDestroy(&s->survey));
  PetscCall(SolverReset(s->solver));
  s->solver->transform = s->order;
  s->order             = (Transform){0};
  StoryTell(&s->story, "try %d: complete factors\n", (int)++s->tries);
  PetscCall(FrontalRun(s->solver, s->A, &options, &s->analysis, &s->story, s->diagnosis));
  RecordComplete(s);
  if (s->record.complete)
    StoryTell(&s->story, "they took the work of %.0f products\n", InProducts(s->size, s->record.set_up));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RenewComplete(Search *s)
{
  const Analysis   *analysis = &FrontalOf(s->solver->factors)->analysis;
  FrontalParameters parameters;

  PetscFunctionBegin;
  PetscCall(Price(s, AnalysisForecast(analysis, s->A, ROBUSTPC_PRECISION_SINGLE), analysis->symmetry));
  const FactorOptions options = DirectOptions(s, WantsExact(s, &s->forecast, Truth(analysis->symmetry)), &parameters);
  PetscCall(FrontalRenew(s->solver, s->A, &options, &s->story, s->diagnosis));
  RecordComplete(s);
  PetscFunctionReturn(PETSC_SUCCESS);
}
