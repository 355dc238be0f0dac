#include "pc/attempts.h"
#include "analyze/traits.h"
#include "methods/rehearsal.h"
#include "base/story.h"

OPTION_ACCESSORS(RobustPC, Published, PetscBool);
OPTION_ACCESSORS(RobustPC, Attempts, PetscInt);

/* Complete factors are affordable at so many times the entries of A, which admits meshes in two dimensions and thin
   ones in three. More would solve more systems, far more slowly than a direct solver and in its memory. */
static const PetscReal affordable_fill = 18.0;
/* The most rows of a small matrix. More would let the slowest attempts take minutes. */
static const PetscInt small_size = 6000;
/* Rows are short up to this mean length, which takes in quadratic elements in two dimensions. In three such an attempt
   takes minutes. */
static const PetscReal short_row = 40.0;
/* A later attempt is dearer, and must cut the forecast to this share to be preferred. */
static const PetscReal least_gain = 0.7;
/* The shifts that end a breakdown start here, and grow by this factor; the last makes any matrix diagonally
   dominant. */
static const PetscReal first_shift = 1e-2, shift_growth = 5.0;

typedef struct {
  PC         pc;
  AttemptFn *run;
  Diagnosis *diagnosis;
} Attempts;

static PetscErrorCode RunWith(const Attempts *a, const char *options)
{
  Overrides saved;

  PetscFunctionBegin;
  PetscCall(OptionsOverride(a->pc, options, &saved));
  *a->diagnosis              = DiagnosisEmpty();
  const PetscErrorCode error = a->run(a->pc, a->diagnosis);
  OptionsRestore(a->pc, &saved);
  PetscCall(error);
  PetscCall(PetscStrncpy(ContextOf(a->pc)->attempt, options, sizeof(ContextOf(a->pc)->attempt)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunAfresh(const Attempts *a, const char *options)
{
  PetscFunctionBegin;
  PetscCall(ContextClear(ContextOf(a->pc)));
  PetscCall(RunWith(a, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC shell, Vec b, Vec x)
{
  Context *context;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &context));
  PetscCall(ContextApply(context, APPLY_WHOLE, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The forecasts of an attempt, in steps. */
typedef struct {
  PetscReal load, solution;
} Forecasts;

static PetscErrorCode Judge(const Attempts *a, Forecasts *steps)
{
  Context   *context = ContextOf(a->pc);
  const Csr *rows    = &context->A.rows;
  PetscReal *sizes;

  PetscFunctionBegin;
  *steps = (Forecasts){INFINITY, INFINITY};
  if (a->diagnosis->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(rows->m, &sizes));
  for (PetscInt i = 0; i < rows->m; i++) sizes[i] = CsrRowMax(rows, i);
  PetscCall(Rehearse(a->pc->pmat, Apply, context, sizes, REHEARSE_LOAD, &steps->load));
  steps->solution = steps->load;
  if (steps->load > STEPS_ENOUGH)
    PetscCall(Rehearse(a->pc->pmat, Apply, context, sizes, REHEARSE_SOLUTION, &steps->solution));
  PetscCall(PetscFree(sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsBetter(Forecasts later, Forecasts best)
{
  if (later.load <= STEPS_ENOUGH) return PETSC_TRUE;
  if (later.solution > STEPS_ENOUGH || best.solution > STEPS_ENOUGH)
    return Truth(later.solution <= STEPS_ENOUGH || later.solution < least_gain * best.solution);
  return Truth(later.load < least_gain * best.load);
}

static PetscErrorCode IsDue(PC pc, const Attempt *attempt, PetscBool saddle, Forecasts best, PetscBool *due)
{
  const Context  *context = ContextOf(pc);
  const PetscBool served  = Truth(best.solution <= STEPS_ENOUGH);

  PetscFunctionBegin;
  *due =
    Truth(!(attempt->when & (saddle ? OFF_SADDLE_POINTS : ON_SADDLE_POINTS)) && (!served || attempt->when & FOR_LOADS));
  if (attempt->when & ON_SMALL_MATRICES && context->A.layout->N > small_size) *due = PETSC_FALSE;
  if (attempt->when & ON_THIN_DEFINITE && context->matrix_entries > short_row * (PetscReal)context->A.layout->N)
    *due = PETSC_FALSE;
  if (*due) PetscCall(OptionsAreFree(pc, attempt->options, due));
  if (*due && attempt->when & ON_THIN_DEFINITE) PetscCall(DistCsrMayBeDefinite(&context->A, due));
  if (*due && attempt->when & NEARLY_COMPLETE) PetscCall(DistCsrFactorsWithin(&context->A, affordable_fill, due));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a line to what the diagnosis prints. */
static PetscErrorCode Tell(Context *context, const char *options, const char *outcome)
{
  Story story = {0};

  PetscFunctionBegin;
  StoryTell(&story, "%sattempt with %s: %s\n", context->attempts ? context->attempts : "",
            options[0] ? options : "the defaults", outcome);
  PetscCall(PetscFree(context->attempts));
  PetscCall(PetscStrallocpy(story.text, &context->attempts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryInTurn(const Attempts *a, PetscInt most)
{
  Context       *context = ContextOf(a->pc);
  const Attempt *best = NULL, *last = NULL;
  Forecasts      least = {INFINITY, INFINITY}, steps;
  PetscBool      saddle, due;

  PetscFunctionBegin;
  PetscCall(DistCsrIsSaddlePoint(&context->A, &saddle));
  for (const Attempt *attempt = context->type->plan->attempts;
       attempt->options && most > 0 && least.load > STEPS_ENOUGH; attempt++) {
    char outcome[128] = "the set-up failed";

    PetscCall(IsDue(a->pc, attempt, saddle, least, &due));
    if (!due) continue;
    PetscCall(RunAfresh(a, attempt->options));
    if (!last && most == 1) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(Judge(a, &steps));
    if (!best || IsBetter(steps, least)) {
      best  = attempt;
      least = steps;
    }
    if (steps.load <= STEPS_ENOUGH) PetscCall(PetscStrncpy(outcome, "good enough", sizeof(outcome)));
    else if (!a->diagnosis->failure)
      PetscCall(
        PetscStrncpy(outcome, steps.solution <= STEPS_ENOUGH ? "slow on smooth loads" : "slow", sizeof(outcome)));
    if (last || attempt->options[0] || steps.load > STEPS_ENOUGH) PetscCall(Tell(context, attempt->options, outcome));
    PetscCall(PetscInfo(a->pc, "With \"%s\", %.0f steps are forecast for a load, and %.0f for a rough solution\n",
                        attempt->options, (double)steps.load, (double)steps.solution));
    last = attempt;
    most--;
  }
  if (best != last) {
    PetscCall(RunAfresh(a, best->options));
    PetscCall(Tell(context, best->options, "kept, as the best"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a large enough shift the incomplete factors of any matrix exist and are stable (Chow 5.4). */
static PetscErrorCode ShiftUntilStable(const Attempts *a, PetscBool always)
{
  Context  *context = ContextOf(a->pc);
  PetscBool wanted  = Truth(a->diagnosis->failure == FAILURE_UNSTABLE && context->type->takes & TAKES_SHIFT);

  PetscFunctionBegin;
  if (OptionWasGiven(a->pc, "RobustPCSetDiagonalShift") || OptionWasGiven(a->pc, "PCFactorSetShiftType") ||
      OptionWasGiven(a->pc, "RobustPCILUSSetGrowthLimit"))
    wanted = PETSC_FALSE;
  if (wanted && !always) PetscCall(DistCsrMayBeDefinite(&context->A, &wanted));
  for (PetscReal shift = first_shift;
       wanted && a->diagnosis->failure && shift < shift_growth * (PetscReal)context->A.layout->N;
       shift *= shift_growth) {
    char options[64];

    (void)snprintf(options, sizeof(options), "diagonal_shift %g", (double)shift);
    PetscCall(RunAfresh(a, options));
    PetscCall(Tell(context, options, a->diagnosis->failure ? "the set-up failed" : "kept"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With reuse on and the same pattern, the options that were found last time are taken without a trial. */
static PetscErrorCode RepeatLast(const Attempts *a, PetscBool *done)
{
  Context             *context = ContextOf(a->pc);
  const FactorOptions *factor  = &context->settings.options;
  char                 options[sizeof(context->attempt)];

  PetscFunctionBegin;
  *done = PETSC_FALSE;
  if (!factor->reuse && !factor->reuse_ordering) PetscFunctionReturn(PETSC_SUCCESS);
  PetscBool changed =
    Truth(!context->op || context->stale || context->diagnosis.failure || context->pattern != ContextPattern(context));
  PetscCall(ReduceAny(context->A.layout->comm, &changed));
  PetscCall(PetscStrncpy(options, context->attempt, sizeof(options)));
  if (!changed) PetscCall(RunWith(a, options));
  *done = Truth(!changed && !a->diagnosis->failure);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AttemptsRun(PC pc, AttemptFn *run, Diagnosis *diagnosis)
{
  const Attempts a         = {pc, run, diagnosis};
  Context       *context   = ContextOf(pc);
  const Plan    *plan      = context->type->plan;
  PetscBool      published = PETSC_FALSE, untuned, done = PETSC_FALSE;
  PetscInt       most;

  PetscFunctionBegin;
  if (plan) PetscCall(RobustPCGetPublished(pc, &published));
  if (plan && !published) PetscCall(RepeatLast(&a, &done));
  if (done) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(context->attempts));
  if (!plan || published) {
    PetscCall(RunWith(&a, plan ? plan->published : ""));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(RobustPCGetAttempts(pc, &most));
  PetscCall(OptionsNoneGiven(pc, plan->tuning, &untuned));
  if (most || untuned) PetscCall(TryInTurn(&a, most ? most : PETSC_INT_MAX));
  else PetscCall(RunAfresh(&a, ""));
  if (most != 1) PetscCall(ShiftUntilStable(&a, Truth(most || untuned)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
