#include "robust/tries.h"
#include "robust/retry.h"
#include "robust/sure.h"
#include "robust/thresholds.h"

static PetscErrorCode FactorIncompletely(Search *s, const Choice *choice, PetscReal most_entries, PetscReal budget)
{
  Incomplete *plan = &s->record.plan;

  PetscFunctionBegin;
  *plan = (Incomplete){.choice       = *choice,
                       .most_entries = most_entries,
                       .most_updates = budget < PETSC_MAX_REAL ? budget / sparse_update_cost : 0.0};
  PetscCall(IncompletePrepare(s->solver, s->A, s->options, &s->survey, plan));
  PetscCall(IncompleteFactor(s->solver, s->A, s->options, plan, PETSC_FALSE, s->diagnosis));
  s->record.set_up =
    CostOfIncomplete(s->size, s->diagnosis->failure ? most_entries : s->diagnosis->entries, plan->symmetric);
  s->record.step = CostOfIncompleteStep(s->size, s->diagnosis->entries, plan->symmetric);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TryIncomplete(Search *s, PetscReal room, Stakes *stakes, Try *attempt)
{
  SolverOnTrial subject = {s->solver, s->A};
  Trial         trial;

  PetscFunctionBegin;
  const PetscReal affordable = EntriesForCost(s->size, stakes->budget, s->survey.symmetric);
  PetscCall(FactorIncompletely(s, &attempt->choice, PetscMin(room, affordable), stakes->budget));
  *attempt =
    (Try){.choice   = attempt->choice,
          .failure  = s->diagnosis->failure,
          .unstable = Truth(s->diagnosis->failure == FAILURE_UNSTABLE || s->diagnosis->condest > unstable_condest),
          .entries  = s->diagnosis->entries,
          .forecast = PETSC_MAX_REAL};
  PetscReal spent   = s->record.set_up;
  attempt->too_dear = Truth(attempt->failure == FAILURE_BUDGET && affordable < room);
  if (attempt->failure)
    StoryTell(&s->story, "; %s",
              attempt->failure != FAILURE_BUDGET ? "they break down"
              : attempt->too_dear                ? "too much fill"
                                                 : "they do not fit");
  else
    StoryTell(&s->story, "; levels %s, fill %.2f", s->record.plan.levels,
              (double)(attempt->entries / PetscMax(s->size.entries, 1.0)));
  if (!attempt->failure && s->options->untested) attempt->passed = PETSC_TRUE;
  else if (!attempt->failure) {
    PetscCall(IncompleteTrial(&subject, &trial));
    PetscCall(
      JudgeTrial(&trial, s->given, (Stakes){s->record.step, stakes->budget - spent, stakes->alternative}, attempt));
    StoryTell(&s->story, "; a trial solve is at %.0e after %d steps", (double)attempt->last, (int)attempt->steps);
    if (attempt->forecast < hopeless_factor * most_steps)
      StoryTell(&s->story, ", and promises %.0f", (double)attempt->forecast);
    spent += (PetscReal)attempt->steps * s->record.step;
  }
  StoryTell(&s->story, "; %s, for the work of %.0f products\n", attempt->passed ? "taken" : "not enough",
            InProducts(s->size, spent));
  if (stakes->budget < PETSC_MAX_REAL) stakes->budget -= spent;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsBetter(const Try *a, const Try *b)
{
  if (a->passed || b->failure) return PETSC_TRUE;
  return Truth(!a->failure && (a->forecast < b->forecast || (a->forecast == b->forecast && a->last < b->last)));
}

/* The first try was staked against an estimate. The analysis, which is now due in any case, may show that more is at
   stake. */
static PetscErrorCode Reconsider(Search *s, Stakes *stakes, Try *attempt)
{
  PetscFunctionBegin;
  PetscCall(AnalyseComplete(s));
  const PetscReal sure = SureCost(s);
  StoryTell(&s->story, "by their analysis, complete factors would take the work of %.0f products more\n",
            InProducts(s->size, sure));
  stakes->budget += budget_share * (sure - stakes->alternative);
  stakes->alternative = sure;
  attempt->passed =
    Truth(!attempt->failure && JudgeAccepts(attempt, s->given, (Stakes){.step = s->record.step, .alternative = sure}));
  if (attempt->passed) StoryTell(&s->story, "so that try is taken after all\n");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExploreIncomplete(Search *s, Stakes stakes, PetscInt most_tries, PetscBool thin)
{
  const PetscReal room                 = MostEntries(s) > 0.0
                                           ? MostEntries(s)
                                           : PetscMax(default_fill * s->size.entries, thin ? default_entries : s->size.rows);
  const PetscBool last_resort          = Truth(stakes.alternative == PETSC_MAX_REAL);
  const char     *reason               = "incomplete factors";
  Try             attempts[MOST_TRIES] = {{.choice = ChooseFirst(&s->survey, s->options, thin)}};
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
    if (!attempt->passed && stakes.budget < PETSC_MAX_REAL && !s->analysis.tree)
      PetscCall(Reconsider(s, &stakes, attempt));
    /* A next try costs at least as much again. */
    more = Truth(!attempt->passed && s->tries < most_tries && stakes.budget > 2.0 * s->record.set_up &&
                 ChooseNext(s->options, attempt, room / PetscMax(s->size.rows, 1.0), &attempt[1].choice, &reason));
  } while (RetryNext(&retry, Truth(!last_resort || IsBetter(&attempts[retry.attempt], &attempts[retry.best])), more));
  s->record.attempt = attempts[retry.best];
  if (last_resort && !s->record.attempt.passed && !s->record.attempt.failure)
    StoryTell(&s->story, "no try passed, so the best is kept\n");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RenewIncomplete(Search *s)
{
  Incomplete   *plan    = &s->record.plan;
  SolverOnTrial subject = {s->solver, s->A};
  Trial         trial;
  PetscBool     serves = PETSC_TRUE;

  PetscFunctionBegin;
  if (plan->symmetric) PetscCall(TransformKeepsSymmetry(&s->solver->transform, s->A, 0, 0, SYMMETRY_PLAIN, &serves));
  if (serves) PetscCall(IncompleteFactor(s->solver, s->A, s->options, plan, s->options->reuse, s->diagnosis));
  serves = Truth(serves && s->solver->factors && !s->diagnosis->replaced_pivots &&
                 (s->diagnosis->condest <= unstable_condest || s->record.attempt.unstable));
  /* A solver's refinement will tell whether exact factors still are. */
  if (serves && !s->options->untested &&
      !(s->given->serves == ROBUSTPC_PURPOSE_SOLVER && plan->choice.droptol == 0.0)) {
    PetscCall(IncompleteTrial(&subject, &trial));
    if (TrialGoesOn(&trial))
      PetscCall(s->given->serves == ROBUSTPC_PURPOSE_SMOOTHER ? TrialStationaryStep(&trial) : TrialStep(&trial));
    const PetscReal now = trial.residual[trial.steps], then = s->record.attempt.first;
    serves = Truth(now <= PetscMax(renewal_slack * then, trusted_residual) &&
                   1.0 - now >= PetscMin((1.0 - then) / renewal_slack, 1.0 - then) - PETSC_SMALL);
    PetscCall(TrialEnd(&trial));
  }
  if (serves) StoryTell(&s->story, "reused: the last choice of incomplete factors\n");
  else PetscCall(FactorsDestroy(&s->solver->factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TryScalars(Search *s)
{
  const CompleteCost fronts  = {.factorization = s->record.set_up, .step = s->record.step};
  Stakes             stakes  = {.budget      = preparation_cost * s->size.entries + small_fronts * s->size.rows,
                                .alternative = 0.5 * PETSC_MAX_REAL};
  Try               *attempt = &s->record.attempt;

  PetscFunctionBegin;
  PetscCall(SurveyCreate(s->A, &s->options->preparation, &s->survey));
  s->record = (Record){.attempt.choice = {.lfil = -1, .pivot_threshold = usual_pivot_threshold}, .better = fronts};
  StoryTell(&s->story, "the fronts are very small, so try 1: exact factors, a pivot at a time");
  PetscCall(TryIncomplete(s, MostEntries(s) > 0.0 ? MostEntries(s) : PETSC_MAX_REAL, &stakes, attempt));
  s->tries++;
  if (!attempt->passed || s->diagnosis->replaced_pivots) PetscCall(FactorsDestroy(&s->solver->factors));
  PetscCall(SurveyDestroy(&s->survey));
  PetscFunctionReturn(PETSC_SUCCESS);
}
