#include "robust/choice.h"
#include "robust/thresholds.h"

PetscBool ChoiceIsNearlyExact(const Choice *choice)
{
  return Truth(choice->droptol <= near_droptol && choice->lfil < 0);
}

PetscBool InsistsOnIncomplete(const FactorOptions *options)
{
  const RobustParameters *given = options->parameters;

  return Truth(options->controls.lfil >= 0 || given->pivot_threshold >= 0.0 || given->growth_bound >= 0.0 ||
               given->relaxation >= 0.0 || given->regularization >= 0.0);
}

/* What the user has set holds in every try. */
static void Obey(const FactorOptions *options, Choice *choice)
{
  const RobustParameters *given = options->parameters;

  if (given->droptol_given) choice->droptol = options->controls.droptol;
  if (given->lfil_given || options->controls.lfil >= 0) choice->lfil = options->controls.lfil;
  if (given->shift_given) choice->diagonal_shift = options->controls.guard.diagonal_shift;
  if (given->pivot_threshold >= 0.0) choice->pivot_threshold = given->pivot_threshold;
  if (given->growth_bound >= 0.0) choice->growth_bound = given->growth_bound;
  if (given->relaxation >= 0.0) choice->relaxation = given->relaxation;
  if (given->regularization >= 0.0) choice->regularization = given->regularization;
}

/* Relaxed factors overshoot, which only a Krylov method corrects. Deferral may end in a level that is not symmetric, so
   definite factors regularize their weak rows instead; and so does an interior, whose deferred rows would swell the
   interface. */
Choice ChooseFirst(const Survey *survey, const FactorOptions *options, PetscBool thin)
{
  const RobustParameters *given    = options->parameters;
  const PetscBool         smoother = Truth(given->serves == ROBUSTPC_PURPOSE_SMOOTHER),
                  weak             = Truth(survey->equilibration.weak != NULL);
  Choice choice                    = {.lfil            = -1,
                                      .pivot_threshold = given->serves == ROBUSTPC_PURPOSE_DEFINITE ? 0.0 : usual_pivot_threshold};

  if (survey->dominant || (smoother && given->nested)) choice.droptol = dominant_droptol;
  else choice.droptol = thin ? near_droptol : survey->symmetric && !weak ? symmetric_droptol : general_droptol;
  choice.droptol *= PetscPowRealInt(more_fill, given->lessons.letdowns);
  if (survey->diffusive && !smoother && !given->nested) choice.relaxation = diffusive_relaxation;
  if ((weak && given->serves == ROBUSTPC_PURPOSE_DEFINITE) || (survey->saddle && options->preparation.last))
    choice.regularization = saddle_regularization;
  Obey(options, &choice);
  return choice;
}

static PetscBool AreSame(const Choice *a, const Choice *b)
{
  return Truth(a->droptol == b->droptol && a->lfil == b->lfil && a->diagonal_shift == b->diagonal_shift);
}

/* More fill while there is room for it. After that, Chow 5.1: factors that make no progress are unstable, and want a
   larger diagonal. */
PetscBool ChooseNext(const FactorOptions *options, const Try *last, PetscReal room, Choice *choice, const char **reason)
{
  *choice = last->choice;
  *reason = last->too_dear                    ? "with a larger budget"
            : last->failure == FAILURE_BUDGET ? "to fit the memory"
                                              : "for accuracy";
  if (last->too_dear) return PETSC_TRUE;
  if (last->failure == FAILURE_BUDGET) choice->lfil = (PetscInt)PetscMax(0.5 * (room - 1.0), 0.0);
  else if (choice->lfil < 0) choice->droptol = ChoiceIsNearlyExact(choice) ? 0.0 : more_fill * choice->droptol;
  Obey(options, choice);
  if (AreSame(choice, &last->choice) && last->failure != FAILURE_BUDGET &&
      (last->unstable || last->last > no_progress)) {
    *reason                = "for stability";
    choice->diagonal_shift = PetscClipInterval(3.0 * choice->diagonal_shift, first_shift, 1.0);
    Obey(options, choice);
  }
  return Truth(!AreSame(choice, &last->choice));
}

void ChoiceDescribe(const Choice *choice, char *text, size_t size)
{
  const struct {
    const char *name;
    double      value, usual;
  } items[] = {{"droptol", (double)choice->droptol, -1.0},
               {"lfil", (double)choice->lfil, -1.0},
               {"diagonal_shift", (double)choice->diagonal_shift, 0.0},
               {"relaxation", (double)choice->relaxation, 0.0},
               {"regularization", (double)choice->regularization, 0.0}};

  text[0] = '\0';
  for (size_t k = 0, used = 0; k < PETSC_STATIC_ARRAY_LENGTH(items); k++, used = strlen(text))
    if (items[k].value != items[k].usual)
      (void)snprintf(text + used, size - used, "%s%s %.3g", k ? ", " : "", items[k].name, items[k].value);
}
