#include "robust/choice.h"
#include "prepare/ordering.h"

static const PetscReal default_fill = 30.0;

static void SetOrdering(Choice *choice, const char *ordering)
{
  memset(choice->ordering, 0, sizeof(choice->ordering));
  (void)snprintf(choice->ordering, sizeof(choice->ordering), "%s", ordering);
}

PetscBool ChoiceIsNearlyExact(const Choice *choice)
{
  return Truth(choice->droptol <= near_droptol && choice->lfil < 0);
}

PetscBool ChoiceIsFillReducing(const Choice *choice)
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

void ChoiceObey(const Recipe *recipe, Choice *choice)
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

Choice ChoiceCreate(const Recipe *recipe, const char *ordering, PetscReal droptol)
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
