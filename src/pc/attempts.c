/* One loop sets a PC up with each of a list of options, and keeps the best. */
#include "pc/attempts.h"
#include "verify/restarted_probe.h"
#include "methods/supernodal/supernodal.h"
#include "analyze/entries.h"

OPTION_ACCESSORS(RobustPC, Published, PetscBool);
OPTION_ACCESSORS(RobustPC, Attempts, PetscInt);

/* A direct factorization is affordable at so many times the entries of A, which admits meshes in two dimensions and
   thin ones in three. More would solve more systems, far more slowly than a direct solver and in its memory. */
static const PetscReal affordable_fill = 18.0;
/* Supernodes hold this many in the same memory, if they are symmetric. */
static const PetscReal affordable_by_supernodes = 54.0;
/* An inverse is made denser while it has at most so many times the entries of A. The next then takes up to some 20
   times the memory of A. */
static const PetscReal sparse_inverse = 24.0;
/* The most rows of a small matrix. More would let the slowest attempts take minutes. */
static const PetscInt small_size = 6000;
/* Rows are short up to this mean length, which takes in quadratic elements in two dimensions. In three such an attempt
   takes minutes. */
static const PetscReal short_row = 40.0;
/* Supernodes pay from so many entries on a rank, if this share of them has its mirror image stored too. */
static const PetscReal mesh_entries = 1e5, mesh_symmetry = 0.9;
/* Supernodes exchange no rows. Where their entries have grown this much, rounding may stall a solve that begins
   well. */
static const PetscReal suspect_growth = 1e3;
/* So may a pivot this small in an inverse. It marks a nearly floating region, whose mode the dropping has cut off. */
static const PetscReal suspect_pivot = 1e-2;
/* What only the factorizations by single rows can do. */
static const char scalar_options[] = "levels diagonal_only relaxation compensation least_pivot series pivot_block "
                                     "pivoting extra_fill solve symmetric_structure method block_triangular";
/* A later attempt is dearer, and must cut the forecast to this share to be preferred. */
static const PetscReal least_gain = 0.7;
/* The shifts that end a breakdown start here, and grow by this factor; the last makes any matrix diagonally
   dominant. */
static const PetscReal first_shift = 1e-2, shift_growth = 5.0;
enum {
  MOST_SHIFTS = 24
};

typedef struct {
  PC         pc;
  AttemptFn *run;
  Diagnosis *diagnosis;
  PetscInt   most; /* as the user has set it */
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
  PC pc;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &pc));
  PetscCall(ContextApplyToAny(pc, APPLY_WHOLE, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the row has at most one nonzero entry, as at a Dirichlet boundary. Any preconditioner removes a load there at
   once, which would deceive a short probe. */
static PetscBool IsTrivial(const Csr *rows, PetscInt i)
{
  PetscInt nonzeros = 0;

  for (PetscInt p = rows->start[i]; p < rows->start[i + 1] && nonzeros < 2; p++) nonzeros += rows->val[p] != 0.0;
  return Truth(nonzeros < 2);
}

static PetscErrorCode ScoreByProbe(PC pc, unsigned when, Score *score)
{
  Context         *context = ContextOf(pc);
  const Csr       *rows    = &context->A.rows;
  PetscReal       *sizes;
  const Diagnosis *found   = &CandidateOf(pc)->diagnosis;
  const PetscBool  suspect = Truth((when & ON_MESHES && found->largest_entry > suspect_growth) ||
                                   (when & WARY_OF_PIVOTS && found->inverse_pivot * suspect_pivot > 1.0));
  const ProbeKind  load    = suspect ? PROBE_THOROUGH_LOAD : when & BY_LOAD_ALONE ? PROBE_QUICK_LOAD : PROBE_LOAD;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(rows->m, &sizes));
  for (PetscInt i = 0; i < rows->m; i++) sizes[i] = load != PROBE_LOAD && IsTrivial(rows, i) ? 0.0 : CsrRowMax(rows, i);
  PetscCall(ProbeWithRestarts(pc->pmat, Apply, pc, sizes, load, &score->load));
  score->solution = score->load;
  score->enough   = Truth(score->load <= ITERATIONS_ENOUGH);
  if (!score->enough && !(when & BY_LOAD_ALONE))
    PetscCall(ProbeWithRestarts(pc->pmat, Apply, pc, sizes, PROBE_SOLUTION, &score->solution));
  if (score->enough && suspect) {
    PetscCall(ProbeWithRestarts(pc->pmat, Apply, pc, sizes, PROBE_SOLUTION, &score->solution));
    score->load   = PetscMax(score->load, score->solution);
    score->enough = Truth(score->load <= ITERATIONS_ENOUGH);
  }
  score->outcome = score->enough                          ? "good enough"
                   : score->solution <= ITERATIONS_ENOUGH ? "slow on smooth loads"
                                                          : "slow";
  PetscCall(PetscFree(sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool NeedsFewerIterations(Score later, Score best)
{
  if (later.solution > ITERATIONS_ENOUGH || best.solution > ITERATIONS_ENOUGH)
    return Truth(later.solution <= ITERATIONS_ENOUGH || later.solution < least_gain * best.solution);
  return Truth(later.load < least_gain * best.load);
}

static PetscErrorCode Accept(PC pc, unsigned when, Score *score)
{
  *score = (Score){.enough = PETSC_TRUE, .outcome = "kept"};
  return PETSC_SUCCESS;
}

static PetscBool IsLater(Score later, Score best)
{
  return PETSC_TRUE;
}

static const Criterion fewest_iterations = {ScoreByProbe, NeedsFewerIterations}, no_failure = {Accept, IsLater};

void AdjustToSupernodes(PC pc, Settings *settings)
{
  FactorOptions *options   = &settings->options;
  PetscBool      published = PETSC_FALSE;

  (void)RobustPCGetPublished(pc, &published);
  if (published || OptionsArePinned(pc, scalar_options)) options->controls.supernodes = PETSC_FALSE;
  if (!options->controls.supernodes) return;
  options->uses_symmetry = options->forgives_rounding = PETSC_TRUE;
  options->preparation.scale_by_pivots                = PETSC_TRUE;
  options->leaves_schur                               = PETSC_FALSE;
  options->refactor                                   = SupernodalRefactor;
  options->controls.reorder =
    Truth(!options->preparation.ordering_function && !strcmp(options->preparation.ordering, ROBUSTPC_ORDERING_AUTO));
  if (options->controls.reorder) strcpy(options->preparation.ordering, MATORDERINGNATURAL);
}

/* Judges by a sample of the rows. */
static PetscErrorCode IsMesh(PC pc, PetscBool *mesh)
{
  const Context       *context = ContextOf(pc);
  const FactorOptions *options = &context->settings.options;
  const Csr           *A       = &context->A.rows;
  const PetscInt       first = context->A.layout->rstart, samples = 500;
  PetscReal            found[2] = {0.0, 0.0};

  PetscFunctionBegin;
  *mesh = Truth(context->matrix_entries >= mesh_entries * context->A.layout->size &&
                !OptionsArePinned(pc, scalar_options) && !OptionsArePinned(pc, "ordering parallel") &&
                (!OptionsArePinned(pc, "supernodes") || options->controls.supernodes) &&
                options->preparation.matching != ROBUSTPC_MATCHING_ON && !options->preparation.ordering_function);
  if (!*mesh) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < A->m; i += A->m / samples + 1) {
    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
      if (A->col[p] < first || A->col[p] >= first + A->m || A->col[p] == first + i) continue;
      found[0] += 1.0;
      found[1] += CsrFind(A, A->col[p] - first, first + i) ? 1.0 : 0.0;
    }
  }
  PetscCall(Reduce(context->A.layout->comm, 2, MPIU_REAL, MPIU_SUM, found));
  *mesh = Truth(found[1] > mesh_symmetry * found[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsDue(const Attempts *a, const Attempt *attempt, Score best, PetscBool *due)
{
  Context        *context = ContextOf(a->pc);
  const PetscBool served  = Truth(best.solution <= ITERATIONS_ENOUGH);

  PetscFunctionBegin;
  *due = Truth(!served || attempt->when & FOR_LOADS);
  if (attempt->when & ON_SMALL_MATRICES && context->A.layout->N > small_size) *due = PETSC_FALSE;
  if (attempt->when & ON_LARGE_MATRICES && (context->A.layout->N <= small_size || a->most == 1)) *due = PETSC_FALSE;
  if (attempt->when & ON_THIN_DEFINITE && context->matrix_entries > short_row * (PetscReal)context->A.layout->N)
    *due = PETSC_FALSE;
  if (attempt->when & WHILE_SPARSE && a->diagnosis->entries > sparse_inverse * context->matrix_entries)
    *due = PETSC_FALSE;
  if (*due && !(attempt->when & (IN_PART | ON_MESHES))) PetscCall(OptionsAreFree(a->pc, attempt->options, due));
  if (*due && attempt->when & (ON_MESHES | OFF_MESHES)) {
    PetscCall(IsMesh(a->pc, due));
    if (attempt->when & OFF_MESHES) *due = Truth(!*due);
  }
  if (*due && attempt->when & (ON_SADDLE_POINTS | OFF_SADDLE_POINTS)) {
    PetscBool saddle;

    PetscCall(ProblemIsSaddlePoint(&context->problem, &saddle));
    *due = Truth(attempt->when & (saddle ? ON_SADDLE_POINTS : OFF_SADDLE_POINTS));
  }
  if (*due && attempt->when & (ON_THIN_DEFINITE | ON_DEFINITE | OFF_DEFINITE)) {
    PetscCall(ProblemMayBeDefinite(&context->problem, due));
    if (attempt->when & OFF_DEFINITE) *due = Truth(!*due);
  }
  if (*due && attempt->when & NEARLY_COMPLETE)
    PetscCall(ProblemFactorsWithin(&context->problem,
                                   attempt->when & ON_MESHES ? affordable_by_supernodes : affordable_fill, due));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tell(Context *context, const char *options, const char *outcome)
{
  return SetupLogRemark(&context->log, "attempt with %s: %s", options[0] ? options : "the defaults", outcome);
}

/* Only one set-up is held at a time, so the best is made again if it was not the last. */
static PetscErrorCode TryInTurn(const Attempts *a, const Attempt *attempt, PetscInt most, const Criterion *criterion)
{
  const Score    failed  = {INFINITY, INFINITY, PETSC_FALSE, "the set-up failed"};
  Context       *context = ContextOf(a->pc);
  const Attempt *best = NULL, *last = NULL;
  Score          least = failed;
  PetscBool      due;

  PetscFunctionBegin;
  for (; attempt->options && most > 0 && !least.enough; attempt++) {
    Score score = failed;

    PetscCall(IsDue(a, attempt, least, &due));
    if (!due) continue;
    PetscCall(RunAfresh(a, attempt->options));
    if (!last && most == 1) PetscFunctionReturn(PETSC_SUCCESS);
    if (!a->diagnosis->failure) PetscCall(criterion->judge(a->pc, attempt->when, &score));
    if (!best || score.enough || criterion->is_better(score, least)) {
      best  = attempt;
      least = score;
    }
    if (last || attempt->options[0] || !score.enough) PetscCall(Tell(context, attempt->options, score.outcome));
    PetscCall(PetscInfo(a->pc, "With \"%s\", the probe gives %g for a load, and %g for a rough solution\n",
                        attempt->options, (double)score.load, (double)score.solution));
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
  PetscBool wanted  = Truth(a->diagnosis->failure == FAILURE_UNSTABLE && context->type->takes & TAKES_SHIFT &&
                            !OptionsArePinned(a->pc, "diagonal_shift shift_type growth_limit"));
  Attempt   shifts[MOST_SHIFTS + 1] = {{0}};
  char      options[MOST_SHIFTS][32];
  PetscReal shift = first_shift;

  PetscFunctionBegin;
  if (wanted && !always) PetscCall(ProblemMayBeDefinite(&context->problem, &wanted));
  for (int k = 0; wanted && k < MOST_SHIFTS && shift < shift_growth * (PetscReal)context->A.layout->N; k++) {
    (void)snprintf(options[k], sizeof(options[k]), "diagonal_shift %g", (double)shift);
    shifts[k].options = options[k];
    shift *= shift_growth;
  }
  PetscCall(TryInTurn(a, shifts, PETSC_INT_MAX, &no_failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With reuse on and the same pattern, the options that were found last time are taken without a probe. */
static PetscErrorCode RepeatLast(const Attempts *a, PetscBool *done)
{
  Context             *context = ContextOf(a->pc);
  const FactorOptions *factor  = &context->settings.options;
  char                 options[sizeof(context->attempt)];

  PetscFunctionBegin;
  *done = PETSC_FALSE;
  if (!factor->reuse && !factor->reuse_ordering) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SelectorCanReuse(&context->selector, &context->problem, done));
  if (!*done || context->stale) {
    *done = PETSC_FALSE;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscStrncpy(options, context->attempt, sizeof(options)));
  PetscCall(RunWith(a, options));
  if (options[0]) PetscCall(Tell(context, options, "as in the last set-up"));
  *done = Truth(!a->diagnosis->failure);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AttemptsRun(PC pc, AttemptFn *run, Diagnosis *diagnosis)
{
  Attempts    a         = {pc, run, diagnosis, 0};
  Context    *context   = ContextOf(pc);
  const Plan *plan      = context->inner_plan ? context->inner_plan : context->type->plan;
  PetscBool   published = PETSC_FALSE, done = PETSC_FALSE;

  PetscFunctionBegin;
  if (plan) PetscCall(RobustPCGetPublished(pc, &published));
  if (plan && !published) PetscCall(RepeatLast(&a, &done));
  if (done) PetscFunctionReturn(PETSC_SUCCESS);

  if (!plan || published) {
    PetscCall(RunWith(&a, plan ? context->type->plan->published : ""));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(RobustPCGetAttempts(pc, &a.most));
  const PetscInt  most    = a.most;
  const PetscBool several = Truth(most || !OptionsArePinned(pc, plan->tuning));
  PetscCall(several ? TryInTurn(&a, plan->attempts, most ? most : PETSC_INT_MAX,
                                plan->criterion ? plan->criterion : &fewest_iterations)
                    : RunAfresh(&a, ""));
  if (most != 1 && !context->inner_plan) PetscCall(ShiftUntilStable(&a, several));
  PetscFunctionReturn(PETSC_SUCCESS);
}
