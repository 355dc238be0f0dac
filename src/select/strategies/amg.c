/* Algebraic multigrid with smoothers of its own, for a large matrix that looks elliptic, if it promises to beat a
   direct factorization. Each test costs more than the one before, and most matrices fail the first. */
#include "select/direct_estimate.h"

/* Below so many unknowns factors are quick in any case. */
static const PetscReal least_unknowns = 5e4;
/* On stencils of at most so many entries a row, incomplete factors keep up until the second number of unknowns. */
static const PetscReal short_row = 12.0, least_for_short_rows = 5e5;
/* The work of a set-up: for each nonzero, the products and Gauss-Seidel's set-up, and incomplete factors in place of
   that; and for each unknown. */
static const PetscReal coarsening_cost = 60.0, smoother_cost = 170.0, aggregation_cost = 400.0;
/* Of a cycle: for each nonzero, and for each unknown. */
static const PetscReal cycle_cost = 5.0, cycle_vector_cost = 60.0;
/* The iterations that are usual, with four of the probe: for diffusion, a symmetric saddle point, elasticity, and a
   flow with convection. */
static const PetscReal diffusion_cycles = 19.0, saddle_cycles = 29.0, elasticity_cycles = 34.0, flow_cycles = 64.0;
/* Each entry that joins two ranks, beyond a fair partition's, costs as much as so many more: the products cross the
   ranks, and the smoothers lose it. */
static const PetscReal cut_penalty = 3.0;

/* On each rank. Without a space it is that of the easiest matrix. */
static PetscErrorCode Price(Selection *s, const AmgSpace *space, Cost *cost)
{
  const Extent    size    = s->problem->size;
  const PetscBool coupled = Truth(space && (space->coupled || space->modes)), swept = Truth(!space || space->sweepable);
  PetscReal       nonzeros, cut;

  PetscFunctionBegin;
  PetscCall(ProblemNonzeros(s->problem, &nonzeros));
  PetscCall(ProblemCut(s->problem, &cut));
  const PetscReal share = (1.0 + cut_penalty * PetscMax(cut - FAIR_CUT, 0.0)) / ProblemRanks(s->problem);

  cost->set_up    = share * (WorkOfPreparation(size) + aggregation_cost * size.rows +
                          (coarsening_cost * (coupled ? 2.0 : 1.0) + (swept ? 0.0 : smoother_cost)) * nonzeros);
  cost->iteration = share * (WorkOfProduct(size) + cycle_cost * nonzeros + cycle_vector_cost * size.rows);
  if (!coupled && !(space && space->bare)) cost->iterations = diffusion_cycles;
  else cost->iterations = !swept ? flow_cycles : coupled ? elasticity_cycles : saddle_cycles;
  /* A solver gains twice the digits. */
  if (space && s->request->own.purpose == ROBUSTPC_PURPOSE_SOLVER) cost->iterations *= 2.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CG needs a definite smoother on each level. */
static PetscBool Adapt(Candidate *c, RobustPCPurpose purpose)
{
  PetscBool definite = Truth(!c->hierarchy.split && c->hierarchy.top->symmetric);

  for (const AmgLevel *level = c->hierarchy.top; level->below; level = level->below)
    definite = Truth(definite && level->converges);
  return Truth(purpose < ROBUSTPC_PURPOSE_DEFINITE || (purpose == ROBUSTPC_PURPOSE_DEFINITE && definite));
}

/* It leaves the hierarchy begun. */
static PetscErrorCode Estimate(Selection *s, Candidate *c, Budget *budget, PetscBool *applies)
{
  const Request          *request   = s->request;
  const Extent            size      = s->problem->size;
  const RobustPCPrecision precision = request->shared.options.controls.precision;
  const PetscBool         always    = Truth(request->shared.coarse == ROBUSTPC_COARSE_ALWAYS);
  const AmgSpace         *space     = &c->hierarchy.space;

  PetscFunctionBegin;
  if (!request->shared.coarse || AsksForFactors(request) || request->accuracy ||
      request->own.purpose == ROBUSTPC_PURPOSE_SMOOTHER ||
      (!always && size.rows < (size.entries > short_row * size.rows ? least_unknowns : least_for_short_rows)))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (!always) PetscCall(DirectCostByWidth(s, &c->next));
  budget->alternative = WorkToFirstSolution(&c->next);
  PetscCall(Price(s, NULL, &c->cost));
  if (WorkToFirstSolution(&c->cost) > budget->alternative) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(HierarchyBegin(s->problem->A, &request->hints,
                           precision == ROBUSTPC_PRECISION_AUTO ? ROBUSTPC_PRECISION_SINGLE : precision,
                           &c->hierarchy));
  PetscCall(Price(s, space, &c->cost));
  *applies = Truth(WorkToFirstSolution(&c->cost) <= budget->alternative &&
                   (request->own.purpose != ROBUSTPC_PURPOSE_DEFINITE || (space->mirrored && !space->bare)));
  if (*applies && !always) PetscCall(LooksElliptic(space, applies));
  if (!*applies) PetscCall(HierarchyDestroy(&c->hierarchy));
  budget->work = 2.0 * c->cost.set_up;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Selection *s, const Budget *budget, Candidate *c)
{
  LogPrintf(s->entry.text, "for the work of %.0f products", InProducts(s->problem->size, c->cost.set_up));
  return HierarchyComplete(&c->hierarchy, NULL, NULL, &c->diagnosis);
}

/* A hierarchy that is rejected makes room at once. */
static PetscErrorCode Verify(Selection *s, Budget *budget, Candidate *c)
{
  Probe probe;

  PetscFunctionBegin;
  if (SelectionMostEntries(s) > 0.0 && c->diagnosis.entries > SelectionMostEntries(s))
    LogPrintf(s->entry.text, "; it does not fit");
  else if (!c->hierarchy.top || !Adapt(c, s->request->own.purpose))
    LogPrintf(s->entry.text, "; no hierarchy was found that serves");
  else {
    PetscCall(AmgLevelBeginProbe(c->hierarchy.top, &probe));
    PetscCall(VerifyByProbe(s, &probe, budget, c));
  }
  if (!c->assessment.accepted) PetscCall(CandidateClear(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Strategy amg_strategy = {.name = "amg", .estimate = Estimate, .build = Build, .verify = Verify, .adapt = Adapt};
