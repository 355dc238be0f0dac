/* There are two families of choices. Where complete factors are within reach, a fill-reducing ordering and a small tolerance make
   nearly exact ones. Where they are not, an ordering that sweeps the mesh gives the best factors for a given fill. */
#include "robust/choice.h"
#include "prepare/ordering.h"
#include "robust/survey.h"
#include "sparse/events.h"

static const PetscReal sweep_droptol = 1e-2, near_droptol = 1e-4, default_fill = 30.0;

static void SetOrdering(Choice *choice, const char *ordering)
{
  memset(choice->ordering, 0, sizeof(choice->ordering));
  (void)snprintf(choice->ordering, sizeof(choice->ordering), "%s", ordering);
}

PetscBool ChoiceIsNearlyExact(const Choice *choice)
{
  return Truth(choice->droptol <= near_droptol && choice->lfil < 0);
}

static PetscBool IsFillReducing(const Choice *choice)
{
  return Truth(strcmp(choice->ordering, ORDERING_FILL_REDUCING) == 0);
}

/* Left to itself it allows 30 times the matrix, and nearly exact factors of a small matrix more: up to a few hundred megabytes. Where a
   sweep fills as much, it has turned unstable. The diagonal has its place, stored or not. */
PetscReal ChoiceBudget(const Choice *choice, const Csr *A, const Recipe *recipe)
{
  const RobustParameters *given   = recipe->parameters;
  const PetscReal         entries = (PetscReal)PetscMax(A->count, A->m);

  if (given->max_fill >= 0.0) return PetscMax(given->max_fill * entries, 0.5);
  return PetscMax(default_fill * entries, ChoiceIsNearlyExact(choice) ? 2e7 : 0.0);
}

/* What the user has set holds in every attempt. */
static void Obey(const Recipe *recipe, Choice *choice)
{
  const RobustParameters *given       = recipe->parameters;
  const Preparation      *preparation = &recipe->preparation;

  if (preparation->scaling != ROBUSTPC_SCALING_AUTO) choice->scaling = preparation->scaling;
  if (preparation->matching != ROBUSTPC_MATCHING_AUTO) choice->matching = preparation->matching;
  if (strcmp(preparation->ordering, ROBUSTPC_ORDERING_AUTO) != 0) SetOrdering(choice, preparation->ordering);
  if (given->droptol_given) choice->droptol = recipe->controls.droptol;
  if (given->lfil_given) choice->lfil = recipe->controls.lfil;
  if (given->precision_given) choice->precision = recipe->controls.precision;
  if (given->zero_pivot_given) choice->zero_pivot = recipe->controls.guard.zero_pivot;
  if (given->shift_given) choice->diagonal_shift = recipe->controls.guard.diagonal_shift;
  if (given->pivot_threshold >= 0.0) choice->pivot_threshold = given->pivot_threshold;
  if (given->growth_bound >= 0.0) choice->growth_bound = given->growth_bound;
  if (given->relaxation >= 0.0) choice->relaxation = given->relaxation;
  if (given->regularization >= 0.0) choice->regularization = given->regularization;
}

Preparation ChoicePreparation(const Choice *choice, const Recipe *recipe)
{
  Preparation preparation = recipe->preparation;

  preparation.scaling  = choice->scaling;
  preparation.matching = choice->matching;
  memcpy(preparation.ordering, choice->ordering, sizeof(preparation.ordering));
  return preparation;
}

static Choice Plain(const Recipe *recipe, const char *ordering, PetscReal droptol)
{
  Choice choice = {.scaling         = ROBUSTPC_SCALING_AUTO,
                   .matching        = ROBUSTPC_MATCHING_AUTO,
                   .droptol         = droptol,
                   .lfil            = -1,
                   .precision       = ROBUSTPC_PRECISION_SINGLE,
                   .zero_pivot      = recipe->controls.guard.zero_pivot,
                   .pivot_threshold = 0.01};

  SetOrdering(&choice, ordering);
  return choice;
}

/* Prepares A for nearly exact factors, and counts the entries of the complete ones over those of A, up to `limit`. */
static PetscErrorCode CountFill(const Csr *A, const Preparation *preparation, const Graph *unmatched, PetscReal limit, Transform *prepared, PetscReal *fill,
                                PetscReal *work)
{
  const PetscReal entries = PetscMax((PetscReal)A->count, 1.0);
  Graph           graph   = *unmatched;
  PetscInt       *order;

  PetscFunctionBegin;
  PetscCall(TransformCreateUnordered(A, preparation, prepared));
  PetscCall(PetscLogEventBegin(RobustPC_Order, 0, 0, 0, 0));
  if (prepared->rows) PetscCall(GraphCreate(A, prepared->rows, &graph));
  PetscCall(OrderGraph(A, prepared->rows, &graph, preparation->ordering, &order));
  PetscCall(GraphCountFill(&graph, order, 0.5 * limit * entries, fill, work));
  if (prepared->rows) PetscCall(GraphDestroy(&graph));
  PetscCall(PetscLogEventEnd(RobustPC_Order, 0, 0, 0, 0));
  PetscCall(TransformPermute(prepared, order, order));
  PetscCall(PetscStrncpy(prepared->ordering, preparation->ordering, sizeof(prepared->ordering)));
  PetscCall(PetscFree(order));
  *fill = (2.0 * *fill + (PetscReal)A->m) / entries;
  *work /= entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseByGraph(const Csr *A, const Recipe *recipe, const Survey *survey, Choice *choice, Transform *prepared, const char **reason)
{
  const PetscReal cheap_fill = 2.0, cheap_work = 50.0, saddle_fill = 12.0, most_fill = 40.0;
  PetscReal       fill = PETSC_MAX_REAL, work = PETSC_MAX_REAL;
  PetscBool       thick, saddle               = PETSC_FALSE, symmetric;
  Graph           graph = {0};

  PetscFunctionBegin;
  PetscCall(SurveyIsThickMesh(A, &thick));
  if (!thick || survey->zero_diagonals) PetscCall(GraphCreate(A, NULL, &graph));
  PetscCall(SurveyIsSaddlePoint(A, survey, &graph, &saddle));
  *choice = Plain(recipe, ORDERING_FILL_REDUCING, near_droptol);
  Obey(recipe, choice);
  /* Without a matching, a fill-reducing order would meet the zeros on the diagonal first. */
  if (!thick && IsFillReducing(choice) && !(saddle && choice->matching == ROBUSTPC_MATCHING_OFF) && !recipe->preparation.ordering_function) {
    const Preparation preparation = ChoicePreparation(choice, recipe);

    PetscCall(CountFill(A, &preparation, &graph, saddle ? saddle_fill : most_fill, prepared, &fill, &work));
  }
  PetscCall(GraphDestroy(&graph));
  *reason = "complete factors are within reach";
  if (fill <= cheap_fill && work <= cheap_work) {
    *reason         = "complete factors are cheap";
    choice->droptol = 0.0;
  } else if (fill > (saddle ? saddle_fill : most_fill)) {
    *reason = saddle ? "a saddle point whose complete factors would be large" : "complete factors would be large";
    /* Fill grows slowly as the tolerance falls on a thin mesh, and costs half with symmetry. */
    PetscCall(CsrIsSymmetric(A, &symmetric));
    if (!thick || (symmetric && !survey->zero_diagonals)) *choice = Plain(recipe, MATORDERINGRCM, 0.3 * sweep_droptol);
    else *choice = Plain(recipe, survey->line_by_line && !survey->zero_diagonals ? MATORDERINGNATURAL : MATORDERINGRCM, sweep_droptol);
    if (saddle) choice->matching = ROBUSTPC_MATCHING_OFF;
    if (saddle) choice->regularization = 0.05;
    PetscCall(TransformDestroy(prepared));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChooseFirst(const Csr *A, const Recipe *recipe, Choice *choice, Transform *prepared, const char **reason)
{
  const Survey survey = SurveyEntries(A);

  PetscFunctionBegin;
  *prepared = (Transform){0};
  if (survey.dominant) {
    *reason = "the diagonal dominates";
    *choice = Plain(recipe, survey.line_by_line ? MATORDERINGNATURAL : MATORDERINGRCM, 2.0 * sweep_droptol);
    if (survey.diffusive) choice->relaxation = 0.97;
  } else PetscCall(ChooseByGraph(A, recipe, &survey, choice, prepared, reason));
  Obey(recipe, choice);
  if (choice->regularization > 0.0) PetscCall(TransformDestroy(prepared));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  *choice              = Plain(seen->recipe, MATORDERINGRCM, 0.3 * sweep_droptol);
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

  if (!seen->bounded && !ChoiceIsNearlyExact(choice) && exhausted) *choice = Plain(seen->recipe, ORDERING_FILL_REDUCING, near_droptol);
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
    Obey(recipe, choice);
    while (k < count && !IsSame(choice, &attempts[k].choice)) k++;
    if (k == count) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

void ChoiceDescribe(const Choice *choice, const Choice *before, const char *prefix, char *text, size_t size)
{
  const Choice *other = before ? before : choice;
  const struct {
    const char *name, *word, *word_before;
    double      number, number_before;
  } items[] = {
    {"scaling", RobustPCScalings[choice->scaling], RobustPCScalings[other->scaling], 0, 0},
    {"matching", RobustPCMatchings[choice->matching], RobustPCMatchings[other->matching], 0, 0},
    {"ordering", choice->ordering, other->ordering, 0, 0},
    {"droptol", NULL, NULL, (double)choice->droptol, (double)other->droptol},
    {"lfil", NULL, NULL, (double)choice->lfil, (double)other->lfil},
    {"precision", RobustPCPrecisions[choice->precision], RobustPCPrecisions[other->precision], 0, 0},
    {"zeropivot", NULL, NULL, (double)choice->zero_pivot, (double)other->zero_pivot},
    {"diagonal_shift", NULL, NULL, (double)choice->diagonal_shift, (double)other->diagonal_shift},
    {"pivot_threshold", NULL, NULL, (double)choice->pivot_threshold, (double)other->pivot_threshold},
    {"growth_bound", NULL, NULL, (double)choice->growth_bound, (double)other->growth_bound},
    {"relaxation", NULL, NULL, (double)choice->relaxation, (double)other->relaxation},
    {"regularization", NULL, NULL, (double)choice->regularization, (double)other->regularization},
  };

  text[0] = '\0';
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(items); k++) {
    const size_t used = strlen(text);

    if (before && (items[k].word ? strcmp(items[k].word, items[k].word_before) == 0 : items[k].number == items[k].number_before)) continue;
    if (items[k].word) (void)snprintf(text + used, size - used, " %s%s %s", prefix, items[k].name, items[k].word);
    else (void)snprintf(text + used, size - used, " %s%s %.8g", prefix, items[k].name, items[k].number);
  }
}
