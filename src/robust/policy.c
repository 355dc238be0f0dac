#include "robust/policy.h"
#include "robust/ranks.h"
#include "robust/sure.h"
#include "robust/thresholds.h"
#include "robust/tries.h"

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

static PetscErrorCode SearchAfresh(Search *s)
{
  const RobustParameters *given       = s->given;
  const PetscBool         allowed     = Truth(!InsistsOnIncomplete(s->options) && !s->options->preparation.last);
  const PetscBool         drops       = Truth(given->droptol_given ? s->options->controls.droptol > 0.0
                                                                   : given->serves == ROBUSTPC_PURPOSE_SMOOTHER && given->nested);
  const PetscBool         only_whole  = Truth(given->lessons.complete || (given->droptol_given && !drops));
  Preparation             preparation = s->options->preparation;

  PetscFunctionBegin;
  s->record = (Record){.better = unattainable};
  if (given->regularization > 0.0 && preparation.matching == ROBUSTPC_MATCHING_AUTO)
    preparation.matching = ROBUSTPC_MATCHING_OFF;
  PetscCall(SolverReset(s->solver));
  PetscCall(SurveyCreate(s->A, &preparation, &s->survey));
  PetscCall(PriceComplete(s, Truth(allowed && !drops)));
  const PetscReal sure = SureCost(s);
  const PetscBool thin = Truth(!BudgetAllowsTry(s, budget_share * sure));
  if (allowed)
    StoryTell(&s->story, "complete factors would take the work of %s%.0f products with the matrix\n",
              s->analysis.tree ? "" : "about ", InProducts(s->size, sure));
  if (allowed && CompleteFits(s) && !only_whole && (drops || !thin)) {
    const PetscBool last = Truth(given->max_tries == 1);

    PetscCall(ExploreIncomplete(s,
                                (Stakes){.budget      = drops || last ? PETSC_MAX_REAL : budget_share * sure,
                                         .alternative = drops ? 0.5 * PETSC_MAX_REAL : sure},
                                given->max_tries - 1, PETSC_FALSE));
    s->record.better = drops ? unattainable : s->cost;
    if (s->record.attempt.passed || last) PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (allowed && CompleteFits(s)) PetscCall(AnalyseComplete(s));
  if (allowed && CompleteFits(s)) {
    PetscCall(FactorCompletely(s));
    if (s->diagnosis->failure != FAILURE_BUDGET) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(SurveyCreate(s->A, &preparation, &s->survey));
  }
  s->record = (Record){.crowded = allowed, .better = unattainable};
  if (allowed)
    StoryTell(&s->story, "they would have fill %.1f and need %.0f MB, which does not fit\n",
              (double)(s->forecast.entries / s->size.entries), ceil(1e-6 * (double)s->forecast.bytes));
  PetscCall(ExploreIncomplete(s, (Stakes){.budget = PETSC_MAX_REAL, .alternative = PETSC_MAX_REAL},
                              PetscMin(given->max_tries, s->tries + MOST_TRIES - 1),
                              Truth(s->forecast.operations <= near_operations * s->size.entries)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rank's part of a split has one try, with its part of the budget. The caller judges the whole. */
static PetscErrorCode FactorPart(Search *s)
{
  const PetscReal whole  = CostOfFirstSolve(&s->given->division->whole);
  Stakes          stakes = {.budget =
                     whole < PETSC_MAX_REAL ? uneven_ranks * budget_share * whole / s->given->division->ranks : whole};
  Equilibration  *known  = &s->given->division->equilibration;
  char            text[256];

  PetscFunctionBegin;
  PetscCall(SolverReset(s->solver));
  if (known->by_fields && s->options->preparation.last) SurveyCreateFromEquilibration(s->A, known, &s->survey);
  else PetscCall(SurveyCreate(s->A, &s->options->preparation, &s->survey));
  s->record = (Record){.attempt.choice = ChooseFirst(&s->survey, s->options, PETSC_FALSE), .better = unattainable};
  ChoiceDescribe(&s->record.attempt.choice, text, sizeof(text));
  StoryTell(&s->story, "rank 0: incomplete factors, %s", text);
  PetscCall(
    TryIncomplete(s, MostEntries(s) > 0.0 ? MostEntries(s) : PetscMax(default_fill * s->size.entries, s->size.rows),
                  &stakes, &s->record.attempt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A team makes complete factors alone. Where one rank would try incomplete ones it declines, and asks for a split. */
static PetscErrorCode FactorAsTeam(Search *s)
{
  Division *division = s->given->division;

  PetscFunctionBegin;
  s->record = (Record){.better = unattainable};
  PetscCall(SolverReset(s->solver));
  PetscCall(EquilibrationCreate(s->A, &s->options->preparation, &s->survey.equilibration));
  s->survey.nonzeros = s->size.entries;
  s->survey.symmetric =
    Truth(s->survey.equilibration.symmetry == SYMMETRY_PLAIN && !s->survey.equilibration.singletons.coupled);
  PetscCall(PriceComplete(s, PETSC_TRUE));
  if (division && s->options->untested) {
    const PetscBool thick =
      Truth(2.0 * division->ranks * s->survey.equilibration.compressed.width <= largest_interface * s->size.rows);

    division->whole = CompleteFits(s) ? s->cost : unattainable;
    division->wanted =
      Truth(!CompleteFits(s) ||
            (division->possible && (division->fair || thick) && !s->survey.equilibration.matching &&
             !s->survey.equilibration.transform.matched && BudgetAllowsTry(s, budget_share * SureCost(s))));
    if (division->wanted && !division->fair) PetscCall(DivisionRepartition(s->A, &s->survey.equilibration, division));
    else if (division->wanted && s->survey.equilibration.by_fields)
      PetscCall(EquilibrationOfOwnBlock(s->A, &s->survey.equilibration, &division->equilibration));
    if (division->wanted) DiagnosisFail(s->diagnosis, FAILURE_BUDGET, -1);
    if (division->wanted) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(AnalyseComplete(s));
  StoryTell(&s->story, "complete factors would take the work of %.0f products with the matrix\n",
            InProducts(s->size, CostOfFirstSolve(&s->cost)));
  if (CompleteFits(s)) PetscCall(FactorCompletely(s));
  else DiagnosisFail(s->diagnosis, FAILURE_BUDGET, -1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a sequence has gone on for long enough with fronts so small that their keeping costs more than their
   arithmetic. */
static PetscBool SuitsScalars(const Search *s)
{
  const FrontalFactors *f = FrontalOf(s->solver->factors);

  if (!f || s->record.renewals != renewals_before_scalars || s->size.rows < least_for_scalars || s->A->team)
    return PETSC_FALSE;
  if (s->given->droptol_given || s->given->lessons.complete || s->given->serves >= ROBUSTPC_PURPOSE_DEFINITE ||
      f->zeros)
    return PETSC_FALSE;
  return Truth(f->fronts.tally.work <= small_fronts * s->size.rows);
}

static PetscErrorCode Renew(Search *s)
{
  const Lessons *now = &s->given->lessons, *then = &s->record.lessons;

  PetscFunctionBegin;
  if (SuitsScalars(s)) PetscCall(TryScalars(s));
  else if (s->record.complete) PetscCall(RenewComplete(s));
  else if (now->letdowns == then->letdowns && now->complete == then->complete &&
           RobustAdapt(s->solver, s->given->serves))
    PetscCall(RenewIncomplete(s));
  else PetscCall(FactorsDestroy(&s->solver->factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RobustSetUp(Solver *solver, const Csr *A, const FactorOptions *options, Diagnosis *diagnosis)
{
  Search   s = {.solver    = solver,
                .A         = A,
                .options   = options,
                .given     = options->parameters,
                .diagnosis = diagnosis,
                .size      = {(PetscReal)A->m, AllEntries(A)}};
  Record  *record;
  PetscInt renewals = 0;

  PetscFunctionBegin;
  const Lessons *lessons = &s.given->lessons;
  if (lessons->complete || lessons->exact || lessons->letdowns)
    StoryTell(&s.story, "learned: earlier solves have shown that better factors pay\n");
  if (RobustRecord(solver)) {
    s.record = *RobustRecord(solver);
    renewals = ++s.record.renewals;
    PetscCall(Renew(&s));
  } else PetscCall(FactorsDestroy(&solver->factors));
  if (!solver->factors)
    PetscCall(A->team ? FactorAsTeam(&s) : options->untested && s.given->division ? FactorPart(&s) : SearchAfresh(&s));
  s.record.serves   = s.given->serves;
  s.record.lessons  = *lessons;
  s.record.renewals = PetscMin(renewals, renewals_before_scalars);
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
