/* Learning from solves. More accurate factors are earned once the iterations that they would have saved have cost as
   much as they do, so no sequence of solves takes over twice its least time. Incomplete factors whose solve took far
   longer than their probe promised earn more fill. */
#include "select/history.h"

/* The applies of a solve with a direct factorization; with an exact one under a Krylov method; and as a solver. */
static const PetscReal direct_applies = 3.0, exact_applies = 2.0, exact_solver_applies = 1.0;
/* A slow solve takes this many times the forecast, and so many iterations more. More fill is tried only so often. */
static const PetscReal slow_factor = 3.0, slow_margin = 30.0;
static const PetscInt  most_slow_solves = 3;

PetscBool HistoryReview(SolveHistory *h, const Candidate *c, PetscBool new_values)
{
  const PetscBool solver   = Truth(c->purpose == ROBUSTPC_PURPOSE_SOLVER);
  const PetscReal applies  = !c->accuracy ? direct_applies : solver ? exact_solver_applies : exact_applies;
  const PetscReal wasted   = h->applies * c->cost.iteration - h->solves * applies * c->next.iteration;
  const PetscReal price    = c->next.set_up + (new_values ? -c->cost.set_up : c->next.analysis);
  const PetscReal forecast = (solver ? 2.0 : 1.0) * c->assessment.forecast;
  const PetscBool slow =
    Truth(!c->accuracy && forecast > 0.0 && h->applies - h->earlier_applies > slow_factor * forecast + slow_margin);

  if (h->solves == 0.0) return PETSC_FALSE;
  if (c->next.set_up < INFINITE_WORK && h->accuracy <= c->accuracy &&
      (wasted > PetscMax(price, 0.0) || (slow && !c->op)))
    return HistoryEscalate(h, c);
  if (!slow || !c->op || h->slow_solves == most_slow_solves) return PETSC_FALSE;
  h->slow_solves++;
  return PETSC_TRUE;
}

PetscBool HistoryEscalate(SolveHistory *h, const Candidate *c)
{
  const Accuracy reached = PetscMax(h->accuracy, c->accuracy);

  if (reached == ACCURACY_EXACT) return PETSC_FALSE;
  h->accuracy = (Accuracy)(reached + 1);
  return PETSC_TRUE;
}

void HistoryBeginSolve(SolveHistory *h)
{
  if (h->solves++ == 0.0) h->applies = 0.0;
  h->earlier_applies = h->applies;
}
