/* The next choice, from what went wrong with the last (Chow 5.1). */
#include "prepare/ordering.h"
#include "robust/choice.h"

/* Each repair changes the choice if it has something to offer for what was seen. */
typedef struct {
  const Csr     *A;
  const Recipe  *recipe;
  const Attempt *last;
  PetscBool      bounded; /* nearly exact factors have met the budget */
  PetscBool      unstable;
} Findings;

/* A sweep that fills the budget may still be done better with another ordering, so the limit comes only once that has failed too. */
static void LimitFill(const Findings *seen, Choice *choice)
{
  const PetscReal n = (PetscReal)seen->A->m;

  if (seen->last->failure != FAILURE_BUDGET) return;
  *choice              = ChoiceCreate(seen->recipe, MATORDERINGRCM, 0.3 * sweep_droptol);
  choice->growth_bound = 5.0;
  choice->lfil         = (PetscInt)PetscMin(PetscMax((ChoiceBudget(choice, seen->A, seen->recipe) - n) / (2.0 * n), 0.0), n);
}

static void StoreInDouble(const Findings *seen, Choice *choice)
{
  if (!seen->last->failure && ChoiceIsNearlyExact(choice) && (choice->droptol == 0.0 || (seen->last->probe.rounding && choice->droptol < near_droptol)))
    choice->precision = ROBUSTPC_PRECISION_DOUBLE;
}

static void LeaveDiagonal(const Findings *seen, Choice *choice)
{
  if (seen->unstable) choice->relaxation = 0.0;
}

static void MatchInstead(const Findings *seen, Choice *choice)
{
  if (choice->regularization == 0.0 || (!seen->unstable && seen->last->probe.residual < 0.1)) return;
  choice->matching       = ROBUSTPC_MATCHING_AUTO;
  choice->regularization = 0.0;
}

/* The other family is for what a cheap start, a sweep with deferral, or a sweep with much fill did not serve. */
static void TryNearlyExact(const Findings *seen, Choice *choice)
{
  const PetscBool exhausted =
    Truth(choice->droptol > sweep_droptol || choice->droptol < 0.2 * sweep_droptol || choice->growth_bound > 0.0 || seen->last->failure == FAILURE_BUDGET);

  if (!seen->bounded && !ChoiceIsNearlyExact(choice) && exhausted) *choice = ChoiceCreate(seen->recipe, ORDERING_FILL_REDUCING, near_droptol);
}

static void DeferMore(const Findings *seen, Choice *choice)
{
  if (!seen->unstable || ChoiceIsNearlyExact(choice)) return;
  choice->growth_bound    = 5.0;
  choice->pivot_threshold = 0.1;
}

static void KeepMore(const Findings *seen, Choice *choice)
{
  if (seen->last->failure == FAILURE_BUDGET || (seen->bounded && choice->droptol < 10.0 * near_droptol)) return;
  choice->relaxation = 0.0;
  if (!ChoiceIsNearlyExact(choice)) choice->droptol *= 0.3;
  else if (choice->droptol > 1e-6) choice->droptol = 1e-7;
  else {
    choice->droptol   = 0.0;
    choice->precision = ROBUSTPC_PRECISION_DOUBLE;
  }
}

static void PivotHarder(const Findings *seen, Choice *choice)
{
  choice->pivot_threshold = 0.1;
}

/* Complete factors that still fail have pivots that are little more than rounding errors, and amplify them. */
static void LiftPivots(const Findings *seen, Choice *choice)
{
  if (choice->droptol == 0.0) choice->zero_pivot = PetscMax(choice->zero_pivot, 1e-10);
}

/* The matching's scalings can hide the rows that make up most of the residual. */
static void ScaleEvenly(const Findings *seen, Choice *choice)
{
  choice->scaling = ROBUSTPC_SCALING_RUIZ;
}

static void Shift(const Findings *seen, Choice *choice)
{
  if (seen->unstable && !ChoiceIsNearlyExact(choice)) choice->diagonal_shift = choice->diagonal_shift > 0.0 ? PetscMin(3.0 * choice->diagonal_shift, 1.0) : 0.1;
}

static PetscBool IsSame(const Choice *a, const Choice *b)
{
  char difference[8];

  ChoiceDescribe(a, b, "", difference, sizeof(difference));
  return Truth(!difference[0]);
}

PetscBool ChooseNext(const Csr *A, const Recipe *recipe, PetscInt count, const Attempt *attempts, Choice *choice, const char **reason)
{
  const struct {
    void (*change)(const Findings *, Choice *);
    const char *reason;
  } repairs[] = {
    {StoreInDouble, "against rounding"},
    {LeaveDiagonal, "for stability"},
    {MatchInstead, "as regularization did not help"},
    {TryNearlyExact, "for accuracy"},
    {LimitFill, "to fit the budget"},
    {DeferMore, "for stability"},
    {Shift, "for stability"},
    {KeepMore, "for accuracy"},
    {LiftPivots, "as the matrix is nearly singular"},
    {PivotHarder, "for stability"},
    {ScaleEvenly, "as the scaling may mislead"},
  };
  const Attempt *last = &attempts[count - 1];
  Findings       seen = {.A = A, .recipe = recipe, .last = last};

  seen.unstable =
    Truth(last->failure == FAILURE_UNSTABLE || last->verdict == ROBUSTPC_VERDICT_UNSTABLE_SOLVES || (!last->failure && last->probe.residual > 0.2));
  for (PetscInt k = 0; k < count; k++)
    if (attempts[k].failure == FAILURE_BUDGET && ChoiceIsNearlyExact(&attempts[k].choice)) seen.bounded = PETSC_TRUE;
  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(repairs); r++) {
    PetscInt k = 0;

    *choice = last->choice;
    *reason = repairs[r].reason;
    repairs[r].change(&seen, choice);
    ChoiceObey(recipe, choice);
    while (k < count && !IsSame(choice, &attempts[k].choice)) k++;
    if (k == count) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}
