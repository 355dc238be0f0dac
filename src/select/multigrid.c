/* Pricing and judging multigrid. New values keep the interpolation for as long as the iterations that this adds cost
   less than a part of what it saves. */
#include "select/multigrid.h"
#include "select/direct_estimate.h"

/* Each entry that joins two ranks, beyond a fair partition's, costs as much as so many more: the products cross the
   ranks, and the smoothers lose it. */
static const PetscReal cut_penalty = 1.0;
/* The share of a set-up that new values repeat. */
static const PetscReal refactor_share = 0.4;
/* They may add this share of the iterations, or as many as cost the second share of the rest: a whole set-up then pays
   within a few solves. */
static const PetscReal iteration_slack = 0.5, saved_share = 0.3;

PetscBool MultigridIsWanted(const Selection *s, PetscBool large)
{
  const Request *r = s->request;

  return Truth(r->shared.coarse && !AsksForFactors(r) && !r->accuracy && r->own.purpose != ROBUSTPC_PURPOSE_SMOOTHER &&
               (large || r->shared.coarse == ROBUSTPC_COARSE_ALWAYS));
}

PetscErrorCode MultigridWeigh(Selection *s, const MultigridPrices *prices, Candidate *c, Budget *budget,
                              PetscBool *wins)
{
  const Extent size = s->problem->size;
  PetscReal    nonzeros, cut;

  PetscFunctionBegin;
  if (s->request->shared.coarse != ROBUSTPC_COARSE_ALWAYS) PetscCall(DirectCostByWidth(s, &c->next));
  PetscCall(ProblemNonzeros(s->problem, &nonzeros));
  PetscCall(ProblemCut(s->problem, &cut));
  const PetscReal share = (1.0 + cut_penalty * PetscMax(cut - FAIR_CUT, 0.0)) / ProblemRanks(s->problem);

  c->cost.set_up    = share * (WorkOfPreparation(size) + prices->set_up * nonzeros + prices->set_up_by_row * size.rows);
  c->cost.iteration = share * (WorkOfProduct(size) + prices->cycle * nonzeros + prices->cycle_by_row * size.rows);
  /* A solver gains twice the digits. */
  c->cost.iterations = (s->request->own.purpose == ROBUSTPC_PURPOSE_SOLVER ? 2.0 : 1.0) * prices->iterations;
  *budget            = (Budget){2.0 * c->cost.set_up, WorkToFirstSolution(&c->next)};
  *wins              = Truth(WorkToFirstSolution(&c->cost) <= budget->alternative);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool MultigridAdapt(Candidate *c, RobustPCPurpose purpose)
{
  return Truth(purpose < ROBUSTPC_PURPOSE_DEFINITE ||
               (purpose == ROBUSTPC_PURPOSE_DEFINITE && ((MultigridData *)c->data)->definite));
}

/* What is rejected makes room at once. */
PetscErrorCode MultigridVerify(Selection *s, Budget *budget, Candidate *c)
{
  Probe probe;

  PetscFunctionBegin;
  c->corrected = PETSC_TRUE;
  if (SelectionMostEntries(s) > 0.0 && c->diagnosis.entries > SelectionMostEntries(s))
    LogPrintf(s->entry.text, "; it does not fit");
  else if (c->diagnosis.failure || !MultigridAdapt(c, s->request->own.purpose))
    LogPrintf(s->entry.text, "; no hierarchy was found that serves");
  else if (c->op) PetscCall(VerifyAsApplied(s, budget, c));
  else {
    PetscCall(AmgLevelBeginProbe(c->hierarchy.top, &probe));
    PetscCall(VerifyByProbe(s, &probe, budget, c));
  }
  if (!c->assessment.accepted) PetscCall(CandidateClear(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultigridRefactor(Selection *s, Candidate *c, PetscBool *accepted)
{
  MultigridData *whole = c->data;

  PetscFunctionBegin;
  *accepted = PETSC_FALSE;
  if (!MultigridIsWanted(s, PETSC_TRUE) || s->request->slow_solves != c->slow_solves)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (whole->forecast == 0.0) *whole = (MultigridData){.cost = c->cost, .forecast = c->assessment.forecast};
  const PetscReal saved = (1.0 - refactor_share) * whole->cost.set_up / whole->cost.iteration;
  const PetscReal most  = whole->forecast + PetscMax(iteration_slack * whole->forecast, saved_share * saved);

  c->cost.set_up = refactor_share * whole->cost.set_up;
  c->assessment  = (Assessment){.forecast = PETSC_MAX_REAL};
  Budget budget  = {most * c->cost.iteration, INFINITE_WORK};
  PetscCall(c->strategy->build(s, &budget, c));
  PetscCall(MultigridVerify(s, &budget, c));
  c->cost.set_up += (PetscReal)c->assessment.iterations * c->cost.iteration;
  *accepted = Truth(c->assessment.accepted && c->assessment.forecast <= most);
  PetscFunctionReturn(PETSC_SUCCESS);
}
