/* Learning from solves, by counted work alone.

   Old factors serve a new matrix until the last matrix has cost more than the mean since the set-up, that included:
   from then on the mean can only rise.

   More accurate factors are made once what they would have saved has reached their price, so no sequence takes over
   twice its least time. An estimated price is first made exact, by the same rule. The former ones come back by the same
   rule if the prediction was wrong, and then stay.

   A solve that fails or stalls is blamed first on what was kept, and only then on the accuracy. */
#include "select/history.h"

/* Costs are known within this factor, so a change must promise more. */
static const PetscReal least_gain = 1.25;
/* An estimate by the width of a mesh may be too high by these factors, for a factorization and for an apply. */
static const PetscReal set_up_doubt = 4.0, apply_doubt = 2.0;
/* A slow solve takes this many times the applies that were expected, and for an iterative method so many more. More
   fill is tried only so often. */
static const PetscReal slow_factor = 3.0, slow_margin = 30.0;
static const PetscInt  most_slow_solves = 3;
/* Old factors cost a solve at least so many iterations more, and a rate needs so many to show. */
static const PetscReal lag_iterations = 3.0;
/* The KSP must allow so many times the iterations of such a solve: half are for it, and half for a second. */
static const PetscReal lag_room = 4.0;
/* After they have failed, they wait for 1, 3, 7, ... matrices, up to so many. */
static const PetscInt longest_wait = 15;

/* Of a solve with the candidate's own matrix. */
static PetscReal OwnApplies(const SolveHistory *h)
{
  const SolveCount *own = HistoryIsLagging(h) ? &h->own : &h->count;

  return own->applies / PetscMax(own->solves, 1.0);
}

/* The applies that old factors have added to the solves with the present matrix. */
static PetscReal LagCost(const SolveHistory *h)
{
  return h->count.applies - h->at_matrix.applies - (h->count.solves - h->at_matrix.solves) * OwnApplies(h);
}

void HistoryBeginSolves(SolveHistory *h, PetscInt solves)
{
  if (h->count.solves == 0.0) h->count.applies = 0.0;
  h->at_solve = h->count;
  h->count.solves += (PetscReal)solves;
}

void HistoryRestart(SolveHistory *h)
{
  h->count = h->at_matrix = h->at_solve = h->own = (SolveCount){0};
  h->demands.from_scratch = h->demands.prices = PETSC_FALSE;
}

static void Demand(SolveHistory *h, Accuracy accuracy)
{
  h->demands.accuracy = accuracy;
  h->savings[0] = h->savings[1] = 0.0;
  h->former                     = (Cost){0};
}

static Accuracy NextAccuracy(const Candidate *c)
{
  return (Accuracy)(c->accuracy + 1);
}

/* With direct factors of subdomains the iterations are those of the Schwarz method, however accurate the factors. */
static PetscBool MayGainByAccuracy(const SolveHistory *h, const Candidate *c)
{
  return Truth(c->next.set_up < INFINITE_WORK && NextAccuracy(c) > h->demands.accuracy && (c->whole || !c->accuracy));
}

/* Whether `other`, which takes so many applies, would by now have saved more than its price. */
static PetscBool HasPaid(const SolveHistory *h, const Candidate *c, const Cost *other, PetscReal applies,
                         PetscBool new_values, PetscReal *savings)
{
  const PetscReal saved =
    h->count.solves * (OwnApplies(h) * c->cost.iteration - least_gain * applies * other->iteration);

  if (!new_values) return Truth(saved > other->analysis + other->set_up);
  *savings = PetscMax(*savings + saved + c->cost.set_up - other->set_up, 0.0);
  return Truth(saved > 0.0 && *savings > other->analysis);
}

static PetscBool ChangesAccuracy(SolveHistory *h, const Candidate *c, PetscBool new_values)
{
  const Accuracy next = NextAccuracy(c), now = h->demands.accuracy;

  if (h->settled) return PETSC_FALSE;
  if (h->former.iteration > 0.0 && HasPaid(h, c, &h->former, h->former.iterations, new_values, &h->savings[1])) {
    Demand(h, h->former_accuracy);
    return h->settled = h->demands.from_scratch = PETSC_TRUE;
  }
  if (!MayGainByAccuracy(h, c)) return PETSC_FALSE;
  const PetscReal applies = h->overhead + AppliesOfDirect(&c->next, next, Truth(c->purpose == ROBUSTPC_PURPOSE_SOLVER));
  const Cost      at_best = {PetscMax(c->next.analysis, c->next.set_up / set_up_doubt), c->next.set_up / set_up_doubt,
                             c->next.iteration / apply_doubt, 0.0};

  if (!c->priced) return h->demands.prices = HasPaid(h, c, &at_best, applies, new_values, &h->savings[2]);
  if (!HasPaid(h, c, &c->next, applies, new_values, &h->savings[0])) return PETSC_FALSE;
  const Cost former = {0.0, c->cost.set_up, c->cost.iteration, OwnApplies(h)};

  Demand(h, next);
  h->former          = former;
  h->former_accuracy = now;
  return PETSC_TRUE;
}

PetscBool HistoryReview(SolveHistory *h, const Candidate *c, PetscBool new_values)
{
  const PetscReal margin   = c->accuracy ? 0.0 : slow_margin;
  const PetscReal forecast = (c->purpose == ROBUSTPC_PURPOSE_SOLVER ? 2.0 : 1.0) * c->assessment.forecast;

  if (h->count.solves == 0.0) return PETSC_FALSE;
  const PetscReal last = (h->count.applies - h->at_solve.applies) / (h->count.solves - h->at_solve.solves);

  h->demands.solves =
    PetscMax(HistoryIsLagging(h) ? h->own.solves : h->count.solves, new_values ? 0.0 : h->demands.solves);
  if (!c->reused) h->fresh = OwnApplies(h);
  if (c->reused && h->fresh > 0.0 && OwnApplies(h) > slow_factor * h->fresh + margin)
    return h->demands.from_scratch = PETSC_TRUE;
  if (ChangesAccuracy(h, c, new_values) || (HistoryIsLagging(h) && LagCost(h) * c->cost.iteration > c->cost.set_up))
    return PETSC_TRUE;
  if (c->accuracy || HistoryIsLagging(h) || forecast == 0.0 || last <= slow_factor * forecast + margin)
    return PETSC_FALSE;
  if (!c->op) return Truth(c->next.set_up < INFINITE_WORK && HistoryEscalate(h, c));
  if (h->demands.slow_solves == most_slow_solves) return PETSC_FALSE;
  h->demands.slow_solves++;
  return PETSC_TRUE;
}

static void BackOff(SolveHistory *h)
{
  h->wait = h->backoff = PetscMin(2 * h->backoff + 1, longest_wait);
}

/* Stricter pivoting does not help a singular matrix. */
PetscBool HistoryEscalate(SolveHistory *h, const Candidate *c)
{
  const Accuracy reached = PetscMax(h->demands.accuracy, c->accuracy);
  const Accuracy highest = c->diagnosis.replaced_pivots ? ACCURACY_EXACT : ACCURACY_STRICT;

  if (HistoryIsLagging(h)) {
    if (h->count.matrices == 1.0) BackOff(h);
    return PETSC_TRUE;
  }
  h->demands.from_scratch = c->reused;
  if (reached < highest && !(c->reused && (!c->accuracy || reached == ACCURACY_EXACT)))
    Demand(h, (Accuracy)(reached + 1));
  return Truth(c->reused || reached < highest);
}

PetscBool HistoryMayLag(SolveHistory *h, const Candidate *c, PetscInt most_iterations)
{
  const PetscReal set_up = c->cost.set_up / PetscMax(c->cost.iteration, 1.0);
  const PetscReal last   = h->count.applies - h->at_matrix.applies,
                  mean   = (set_up + h->count.applies) / (h->count.matrices + 1.0);
  const PetscReal solves = h->count.solves - h->at_matrix.solves;

  if (!HistoryIsLagging(h)) h->own = h->count;
  if (h->count.matrices == 1.0 && last > mean) BackOff(h);
  else if (HistoryIsLagging(h)) h->backoff = 0;
  else if (h->wait > 0) {
    h->wait--;
    return PETSC_FALSE;
  }
  return Truth(h->own.solves > 0.0 && last <= mean && solves * lag_iterations < set_up &&
               (PetscReal)most_iterations >= lag_room * (OwnApplies(h) + lag_iterations));
}

void HistoryLag(SolveHistory *h)
{
  h->count.matrices++;
  h->at_matrix = h->count;
}

/* Beyond old factors, a remedy waits until the solve has spent half its price, since plateaus often end. A set-up that
   keeps nothing is taken to cost twice one that does. */
StallLimits HistoryStallLimits(const SolveHistory *h, const Candidate *c, PetscInt most_iterations)
{
  const PetscReal iteration = PetscMax(c->cost.iteration, 1.0),
                  limit     = most_iterations >= OUTER_ITERATIONS ? (PetscReal)most_iterations : 0.0;

  if (HistoryIsLagging(h))
    return (StallLimits){c->cost.set_up / iteration / PetscMax(h->own.solves, 1.0) + OwnApplies(h),
                         PetscMax(lag_iterations, 0.5 * OwnApplies(h)), (PetscReal)most_iterations};
  if (!c->reused && !MayGainByAccuracy(h, c)) return (StallLimits){PETSC_MAX_REAL, PETSC_MAX_REAL, 0.0};
  const PetscReal remedy =
    c->reused ? 2.0 * c->cost.set_up / iteration + h->fresh : WorkToFirstSolution(&c->next) / iteration;

  return (StallLimits){
    remedy, PetscMax(0.5 * remedy, slow_factor * (c->reused ? h->fresh : c->assessment.forecast) + lag_iterations),
    limit};
}
