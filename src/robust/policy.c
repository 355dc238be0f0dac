#include "robust/policy.h"
#include "methods/frontal/frontal.h"
#include "robust/judge.h"
#include "robust/ranks.h"
#include "robust/retry.h"
#include "robust/thresholds.h"

typedef struct {
  Solver                 *solver;
  const Csr              *A;
  const Recipe           *recipe;
  const RobustParameters *given;
  Diagnosis              *diagnosis;
  Extent                  size;
  Survey                  survey;
  /* Complete factors, by their analysis once there is one: */
  Analysis     analysis;
  Transform    order;
  Forecast     forecast;
  CompleteCost cost;
  PetscReal    most_bytes;
  PetscInt     tries;
  Record       record;
  Story        story;
} Search;

static const CompleteCost unattainable = {.factorization = PETSC_MAX_REAL};

Record *RobustRecord(const Solver *solver)
{
  return solver && solver->factors ? solver->memory : NULL;
}

PetscBool RobustAdapt(Solver *solver, RobustPCPurpose purpose)
{
  Record *record = RobustRecord(solver);

  if (!record || record->serves == purpose || solver->transform.n == 0) return PETSC_TRUE;
  if (record->complete) FrontalUseAbsolute(solver->factors, Truth(purpose == ROBUSTPC_PURPOSE_DEFINITE));
  else if (purpose == ROBUSTPC_PURPOSE_SMOOTHER || record->serves == ROBUSTPC_PURPOSE_SMOOTHER ||
           (purpose == ROBUSTPC_PURPOSE_DEFINITE && (!solver->factors->symmetric || solver->factors->indefinite)))
    return PETSC_FALSE;
  record->serves = purpose;
  return PETSC_TRUE;
}

static PetscReal MostEntries(const Search *s)
{
  return s->given->max_fill >= 0.0 ? PetscMax(s->given->max_fill * PetscMax(s->size.entries, s->size.rows), 0.5) : 0.0;
}

/* ---- Complete factors ---- */

/* A solver refines each solution, so exact factors pay at once unless they cost many more steps than the cheaper ones. */
static PetscBool WantsExact(const Search *s, const Forecast *forecast, PetscBool symmetric)
{
  const CompleteCost cheap = CostOfComplete(s->size, forecast, symmetric, PETSC_FALSE), exact = CostOfComplete(s->size, forecast, symmetric, PETSC_TRUE);

  if (s->given->droptol_given && s->recipe->controls.droptol == 0.0) return PETSC_TRUE;
  if (!s->given->lessons.exact &&
      (s->given->serves != ROBUSTPC_PURPOSE_SOLVER || exact.factorization - cheap.factorization > 2.0 * complete_steps * cheap.step))
    return PETSC_FALSE;
  return Truth(2.0 * forecast->bytes <= s->most_bytes);
}

static Recipe CompleteRecipe(const Search *s, PetscBool exact, FrontalParameters *parameters)
{
  Recipe recipe = *s->recipe;

  *parameters       = (FrontalParameters){.max_memory       = -1.0,
                                          .most_entries     = MostEntries(s),
                                          .droptol_given    = s->given->droptol_given,
                                          .zero_pivot_given = s->given->zero_pivot_given,
                                          .absolute         = Truth(s->given->serves == ROBUSTPC_PURPOSE_DEFINITE)};
  recipe.parameters = parameters;
  if (exact && !s->given->droptol_given) recipe.controls.droptol = 0.0;
  if (exact && recipe.controls.precision == ROBUSTPC_PRECISION_AUTO) recipe.controls.precision = ROBUSTPC_PRECISION_DOUBLE;
  return recipe;
}

/* Notes what the complete factors in the solver cost, and what exact ones would. */
static void RecordComplete(Search *s)
{
  const FrontalFactors *f = FrontalOf(s->solver->factors);

  if (!f) return;
  const Forecast     forecast  = AnalysisForecast(&f->analysis, s->A, ROBUSTPC_PRECISION_SINGLE);
  const PetscBool    symmetric = Truth(f->analysis.symmetry), wide = Truth(f->kernels == &front_kernelsInDouble);
  const Forecast     spent      = {.operations = f->fronts.tally.work, .entries = s->diagnosis->entries};
  const CompleteCost cost       = CostOfComplete(s->size, &spent, symmetric, wide);
  const PetscBool    may_widen  = Truth(!wide && s->recipe->controls.precision == ROBUSTPC_PRECISION_AUTO);
  const PetscBool    improvable = Truth(!s->given->lessons.exact && (may_widen || (f->fronts.tally.compressed && !s->given->droptol_given)));

  s->record.complete = s->record.attempt.passed = PETSC_TRUE;
  s->record.set_up                              = cost.factorization;
  s->record.step                                = cost.step;
  s->record.better                              = improvable ? CostOfComplete(s->size, &forecast, symmetric, PETSC_TRUE) : unattainable;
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
static PetscReal SureCost(const Search *s)
{
  return CostOfFirstSolve(&s->cost) * SharedOver(s->given->threads);
}

static PetscErrorCode Analyse(Search *s)
{
  PetscFunctionBegin;
  if (s->analysis.tree) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AnalysisCreate(s->A, &s->recipe->preparation, &s->survey.balance, NULL, NULL, &s->analysis, &s->order));
  PetscCall(Price(s, AnalysisForecast(&s->analysis, s->A, ROBUSTPC_PRECISION_SINGLE), s->analysis.symmetry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compression may halve the memory, but cannot be counted on to meet a limit on the entries. */
static PetscBool Fits(const Search *s)
{
  if (s->analysis.tree && MostEntries(s) > 0.0 && s->forecast.entries > MostEntries(s)) return PETSC_FALSE;
  return Truth(0.5 * s->forecast.bytes <= s->most_bytes);
}

static PetscBool BudgetAllowsTry(const Search *s, PetscReal budget)
{
  return AllowsTry(s->size, budget, s->survey.nonzeros, s->survey.dominant, s->survey.symmetric);
}

/* The analysis is a good part of the cost, so it is put off where the width of a mesh shows that there is a budget in any case. */
static PetscErrorCode PriceComplete(Search *s, PetscBool analyse)
{
  Quotient *quotient;

  PetscFunctionBegin;
  PetscCall(BalanceQuotient(s->A, &s->survey.balance, &quotient));
  PetscCall(Price(s, ForecastByWidth(s->size, quotient->separator, Truth(s->survey.balance.symmetry)), s->survey.balance.symmetry));
  s->cost.analysis = dissection_cost * (PetscReal)quotient->graph.start[quotient->graph.n];
  if (analyse && (quotient->separator == 0.0 || !BudgetAllowsTry(s, budget_share * (SureCost(s) - 0.5 * s->cost.analysis)))) PetscCall(Analyse(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorCompletely(Search *s)
{
  FrontalParameters parameters;

  PetscFunctionBegin;
  const Recipe recipe = CompleteRecipe(s, WantsExact(s, &s->forecast, Truth(s->analysis.symmetry)), &parameters);
  PetscCall(SurveyDestroy(&s->survey));
  PetscCall(SolverReset(s->solver));
  s->solver->transform = s->order;
  s->order             = (Transform){0};
  StoryTell(&s->story, "try %d: complete factors\n", (int)++s->tries);
  PetscCall(FrontalRun(s->solver, s->A, &recipe, &s->analysis, &s->story, s->diagnosis));
  RecordComplete(s);
  if (s->record.complete) StoryTell(&s->story, "they took the work of %.0f products\n", InProducts(s->size, s->record.set_up));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Incomplete factors ---- */

static PetscErrorCode FactorIncompletely(Search *s, const Choice *choice, PetscReal most_entries, PetscReal budget)
{
  Incomplete *plan = &s->record.plan;

  PetscFunctionBegin;
  *plan = (Incomplete){.choice = *choice, .most_entries = most_entries, .most_updates = budget < PETSC_MAX_REAL ? budget / sparse_update_cost : 0.0};
  PetscCall(IncompletePrepare(s->solver, s->A, s->recipe, &s->survey, plan));
  PetscCall(IncompleteFactor(s->solver, s->A, s->recipe, plan, PETSC_FALSE, s->diagnosis));
  s->record.set_up = CostOfIncomplete(s->size, s->diagnosis->failure ? most_entries : s->diagnosis->entries, plan->symmetric);
  s->record.step   = CostOfIncompleteStep(s->size, s->diagnosis->entries, plan->symmetric);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factors and judges, within stakes->budget, from which it takes what it spends. */
static PetscErrorCode TryIncomplete(Search *s, PetscReal room, Stakes *stakes, Try *attempt)
{
  SolverOnTrial subject = {s->solver, s->A};
  Trial         trial;

  PetscFunctionBegin;
  const PetscReal affordable = EntriesForCost(s->size, stakes->budget, s->survey.symmetric);
  PetscCall(FactorIncompletely(s, &attempt->choice, PetscMin(room, affordable), stakes->budget));
  *attempt          = (Try){.choice   = attempt->choice,
                            .failure  = s->diagnosis->failure,
                            .unstable = Truth(s->diagnosis->failure == FAILURE_UNSTABLE || s->diagnosis->condest > unstable_condest),
                            .entries  = s->diagnosis->entries,
                            .forecast = PETSC_MAX_REAL};
  PetscReal spent   = s->record.set_up;
  attempt->too_dear = Truth(attempt->failure == FAILURE_BUDGET && affordable < room);
  if (attempt->failure)
    StoryTell(&s->story, "; %s", attempt->failure != FAILURE_BUDGET ? "they break down" : attempt->too_dear ? "too much fill" : "they do not fit");
  else StoryTell(&s->story, "; levels %s, fill %.2f", s->record.plan.levels, (double)(attempt->entries / PetscMax(s->size.entries, 1.0)));
  if (!attempt->failure && s->recipe->untested) attempt->passed = PETSC_TRUE;
  else if (!attempt->failure) {
    PetscCall(IncompleteTrial(&subject, &trial));
    PetscCall(JudgeTrial(&trial, s->given, (Stakes){s->record.step, stakes->budget - spent, stakes->alternative}, attempt));
    StoryTell(&s->story, "; a trial solve is at %.0e after %d steps", (double)attempt->last, (int)attempt->steps);
    if (attempt->forecast < hopeless_factor * most_steps) StoryTell(&s->story, ", and promises %.0f", (double)attempt->forecast);
    spent += (PetscReal)attempt->steps * s->record.step;
  }
  StoryTell(&s->story, "; %s, for the work of %.0f products\n", attempt->passed ? "taken" : "not enough", InProducts(s->size, spent));
  if (stakes->budget < PETSC_MAX_REAL) stakes->budget -= spent;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsBetter(const Try *a, const Try *b)
{
  if (a->passed || b->failure) return PETSC_TRUE;
  return Truth(!a->failure && (a->forecast < b->forecast || (a->forecast == b->forecast && a->last < b->last)));
}

/* The first try was staked against an estimate. The analysis, which is now due in any case, may show that more is at stake. */
static PetscErrorCode Reconsider(Search *s, Stakes *stakes, Try *attempt)
{
  PetscFunctionBegin;
  PetscCall(Analyse(s));
  const PetscReal sure = SureCost(s);
  StoryTell(&s->story, "by their analysis, complete factors would take the work of %.0f products more\n", InProducts(s->size, sure));
  stakes->budget += budget_share * (sure - stakes->alternative);
  stakes->alternative = sure;
  attempt->passed     = Truth(!attempt->failure && JudgeAccepts(attempt, s->given, (Stakes){.step = s->record.step, .alternative = sure}));
  if (attempt->passed) StoryTell(&s->story, "so that try is taken after all\n");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tries until one passes, or the tries or the budget run out. With no alternative the best is kept, and so made again if need be. */
static PetscErrorCode Explore(Search *s, Stakes stakes, PetscInt most_tries, PetscBool thin)
{
  const PetscReal room        = MostEntries(s) > 0.0 ? MostEntries(s) : PetscMax(default_fill * s->size.entries, thin ? default_entries : s->size.rows);
  const PetscBool last_resort = Truth(stakes.alternative == PETSC_MAX_REAL);
  const char     *reason      = "incomplete factors";
  Try             attempts[MOST_TRIES] = {{.choice = ChooseFirst(&s->survey, s->recipe, thin)}};
  Retry           retry                = {0};
  PetscBool       more;
  char            text[256];

  PetscFunctionBegin;
  do {
    Try *attempt = &attempts[retry.attempt];

    if (retry.repeating) {
      PetscCall(FactorIncompletely(s, &attempt->choice, room, PETSC_MAX_REAL));
      break;
    }
    ChoiceDescribe(&attempt->choice, text, sizeof(text));
    StoryTell(&s->story, "try %d: %s, %s", (int)++s->tries, reason, text);
    PetscCall(TryIncomplete(s, room, &stakes, attempt));
    if (!attempt->passed && stakes.budget < PETSC_MAX_REAL && !s->analysis.tree) PetscCall(Reconsider(s, &stakes, attempt));
    /* A next try costs at least as much again. */
    more = Truth(!attempt->passed && s->tries < most_tries && stakes.budget > 2.0 * s->record.set_up &&
                 ChooseNext(s->recipe, attempt, room / PetscMax(s->size.rows, 1.0), &attempt[1].choice, &reason));
  } while (RetryNext(&retry, Truth(!last_resort || IsBetter(&attempts[retry.attempt], &attempts[retry.best])), more));
  s->record.attempt = attempts[retry.best];
  if (last_resort && !s->record.attempt.passed && !s->record.attempt.failure) StoryTell(&s->story, "no try passed, so the best is kept\n");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- The choice between them ---- */

static PetscErrorCode SearchAfresh(Search *s)
{
  const RobustParameters *given   = s->given;
  const PetscBool         allowed = Truth(!InsistsOnIncomplete(s->recipe) && !s->recipe->preparation.last);
  const PetscBool         drops = Truth(given->droptol_given ? s->recipe->controls.droptol > 0.0 : given->serves == ROBUSTPC_PURPOSE_SMOOTHER && given->nested);
  const PetscBool         only_whole  = Truth(given->lessons.complete || (given->droptol_given && !drops));
  Preparation             preparation = s->recipe->preparation;

  PetscFunctionBegin;
  s->record = (Record){.better = unattainable};
  if (given->regularization > 0.0 && preparation.matching == ROBUSTPC_MATCHING_AUTO) preparation.matching = ROBUSTPC_MATCHING_OFF;
  PetscCall(SolverReset(s->solver));
  PetscCall(SurveyCreate(s->A, &preparation, &s->survey));
  PetscCall(PriceComplete(s, Truth(allowed && !drops)));
  const PetscReal sure = SureCost(s);
  const PetscBool thin = Truth(!BudgetAllowsTry(s, budget_share * sure));
  if (allowed)
    StoryTell(&s->story, "complete factors would take the work of %s%.0f products with the matrix\n", s->analysis.tree ? "" : "about ",
              InProducts(s->size, sure));
  if (allowed && Fits(s) && !only_whole && (drops || !thin)) {
    const PetscBool last = Truth(given->max_tries == 1);

    PetscCall(Explore(s, (Stakes){.budget = drops || last ? PETSC_MAX_REAL : budget_share * sure, .alternative = drops ? 0.5 * PETSC_MAX_REAL : sure},
                      given->max_tries - 1, PETSC_FALSE));
    s->record.better = drops ? unattainable : s->cost;
    if (s->record.attempt.passed || last) PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (allowed && Fits(s)) PetscCall(Analyse(s));
  if (allowed && Fits(s)) {
    PetscCall(FactorCompletely(s));
    if (s->diagnosis->failure != FAILURE_BUDGET) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(SurveyCreate(s->A, &preparation, &s->survey));
  }
  s->record = (Record){.crowded = allowed, .better = unattainable};
  if (allowed)
    StoryTell(&s->story, "they would have fill %.1f and need %.0f MB, which does not fit\n", (double)(s->forecast.entries / s->size.entries),
              ceil(1e-6 * (double)s->forecast.bytes));
  PetscCall(Explore(s, (Stakes){.budget = PETSC_MAX_REAL, .alternative = PETSC_MAX_REAL}, PetscMin(given->max_tries, s->tries + MOST_TRIES - 1),
                    Truth(s->forecast.operations <= near_operations * s->size.entries)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rank's part of a split has one try, with its part of the budget. The caller judges the whole. */
static PetscErrorCode FactorPart(Search *s)
{
  const PetscReal whole  = CostOfFirstSolve(&s->given->division->whole);
  Stakes          stakes = {.budget = whole < PETSC_MAX_REAL ? uneven_ranks * budget_share * whole / s->given->division->ranks : whole};
  char            text[256];

  PetscFunctionBegin;
  PetscCall(SolverReset(s->solver));
  PetscCall(SurveyCreate(s->A, &s->recipe->preparation, &s->survey));
  s->record = (Record){.attempt.choice = ChooseFirst(&s->survey, s->recipe, PETSC_FALSE), .better = unattainable};
  ChoiceDescribe(&s->record.attempt.choice, text, sizeof(text));
  StoryTell(&s->story, "rank 0: incomplete factors, %s", text);
  PetscCall(TryIncomplete(s, MostEntries(s) > 0.0 ? MostEntries(s) : PetscMax(default_fill * s->size.entries, s->size.rows), &stakes, &s->record.attempt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A team makes complete factors alone. Where one rank would try incomplete ones it declines, and asks for a split. */
static PetscErrorCode FactorAsTeam(Search *s)
{
  Division *division = s->given->division;

  PetscFunctionBegin;
  s->record = (Record){.better = unattainable};
  PetscCall(SolverReset(s->solver));
  PetscCall(BalanceCreate(s->A, &s->recipe->preparation, &s->survey.balance));
  s->survey.nonzeros  = s->size.entries;
  s->survey.symmetric = Truth(s->survey.balance.symmetry == SYMMETRY_PLAIN && !s->survey.balance.singletons.coupled);
  PetscCall(PriceComplete(s, PETSC_TRUE));
  if (division && s->recipe->untested) {
    const PetscBool thick = Truth(2.0 * division->ranks * s->survey.balance.quotient.width <= largest_interface * s->size.rows);

    division->whole  = Fits(s) ? s->cost : unattainable;
    division->wanted = Truth(!Fits(s) || (division->possible && (division->fair || thick) && !s->survey.balance.matching &&
                                          !s->survey.balance.transform.matched && BudgetAllowsTry(s, budget_share * SureCost(s))));
    if (division->wanted && !division->fair) PetscCall(DivisionRepartition(s->A, &s->survey.balance, division));
    if (division->wanted) DiagnosisFail(s->diagnosis, FAILURE_BUDGET, -1);
    if (division->wanted) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Analyse(s));
  StoryTell(&s->story, "complete factors would take the work of %.0f products with the matrix\n", InProducts(s->size, CostOfFirstSolve(&s->cost)));
  if (Fits(s)) PetscCall(FactorCompletely(s));
  else DiagnosisFail(s->diagnosis, FAILURE_BUDGET, -1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* New values under the old transform and choice. With reuse the factors keep their pattern too, and serve if a first step gains about
   what it did. Leaves no factors unless they serve. */
static PetscErrorCode RenewIncomplete(Search *s)
{
  Incomplete     *plan    = &s->record.plan;
  const PetscBool partial = Truth(s->recipe->preparation.last != NULL);
  SolverOnTrial   subject = {s->solver, s->A};
  Trial           trial;
  PetscBool       serves = PETSC_TRUE;

  PetscFunctionBegin;
  if (plan->symmetric) PetscCall(TransformKeepsSymmetry(&s->solver->transform, s->A, 0, 0, SYMMETRY_PLAIN, &serves));
  if (serves) PetscCall(IncompleteFactor(s->solver, s->A, s->recipe, plan, Truth(s->recipe->reuse && !partial), s->diagnosis));
  serves = Truth(serves && s->solver->factors && !s->diagnosis->replaced_pivots && (s->diagnosis->condest <= unstable_condest || s->record.attempt.unstable));
  if (serves && !s->recipe->untested) {
    PetscCall(IncompleteTrial(&subject, &trial));
    if (TrialGoesOn(&trial)) PetscCall(s->given->serves == ROBUSTPC_PURPOSE_SMOOTHER ? TrialStationaryStep(&trial) : TrialStep(&trial));
    const PetscReal now = trial.residual[trial.steps], then = s->record.attempt.first;
    serves = Truth(now <= PetscMax(renewal_slack * then, trusted_residual) && 1.0 - now >= PetscMin((1.0 - then) / renewal_slack, 1.0 - then) - PETSC_SMALL);
    PetscCall(TrialEnd(&trial));
  }
  if (serves) StoryTell(&s->story, "reused: the last choice of incomplete factors\n");
  else PetscCall(FactorsDestroy(&s->solver->factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Renew(Search *s)
{
  const Lessons    *now = &s->given->lessons, *then = &s->record.lessons;
  FrontalParameters parameters;

  PetscFunctionBegin;
  if (s->record.complete) {
    const Analysis *analysis = &FrontalOf(s->solver->factors)->analysis;

    PetscCall(Price(s, AnalysisForecast(analysis, s->A, ROBUSTPC_PRECISION_SINGLE), analysis->symmetry));
    const Recipe recipe = CompleteRecipe(s, WantsExact(s, &s->forecast, Truth(analysis->symmetry)), &parameters);
    PetscCall(FrontalRenew(s->solver, s->A, &recipe, &s->story, s->diagnosis));
    RecordComplete(s);
  } else if (now->letdowns == then->letdowns && now->complete == then->complete && RobustAdapt(s->solver, s->given->serves)) PetscCall(RenewIncomplete(s));
  else PetscCall(FactorsDestroy(&s->solver->factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RobustSetUp(Solver *solver, const Csr *A, const Recipe *recipe, Diagnosis *diagnosis)
{
  Search  s = {.solver = solver, .A = A, .recipe = recipe, .given = recipe->parameters, .diagnosis = diagnosis, .size = {(PetscReal)A->m, AllEntries(A)}};
  Record *record;

  PetscFunctionBegin;
  const Lessons *lessons = &s.given->lessons;
  if (lessons->complete || lessons->exact || lessons->letdowns) StoryTell(&s.story, "learned: earlier solves have shown that better factors pay\n");
  if (RobustRecord(solver)) {
    s.record = *RobustRecord(solver);
    PetscCall(Renew(&s));
  } else PetscCall(FactorsDestroy(&solver->factors));
  if (!solver->factors) PetscCall(A->team ? FactorAsTeam(&s) : recipe->untested && s.given->division ? FactorPart(&s) : SearchAfresh(&s));
  s.record.serves  = s.given->serves;
  s.record.lessons = *lessons;
  PetscCall(SurveyDestroy(&s.survey));
  PetscCall(AnalysisDestroy(&s.analysis));
  PetscCall(TransformDestroy(&s.order));
  PetscCall(PetscFree(solver->memory));
  PetscCall(PetscFree(solver->story));
  PetscCall(PetscNew(&record));
  *record        = s.record;
  solver->memory = record;
  PetscCall(PetscStrallocpy(s.story.text, &solver->story));
  PetscFunctionReturn(PETSC_SUCCESS);
}
