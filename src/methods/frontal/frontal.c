#include "methods/frontal/frontal.h"
#include "dense/speed.h"
#include "prepare/trial.h"
#include "base/machine.h"

/* Factors serve without a trial solve if one step leaves this share of a smooth residual. */
static const PetscReal evidently_good = 0.02;
/* Otherwise the trial takes up to so many steps, and must promise a solve within the second number. Better factors cost
   as much as twenty to fifty steps, but then serve every solve. */
static const PetscReal trial_steps = 5.0, most_steps = 14.0;
/* That holds up to so many operations of the uncompressed factors for each entry that a step reads. Beyond it both
   numbers grow alike. */
static const PetscReal usual_operations = 2000.0;
/* Compression that has saved all but this share of the operations is made this much finer, before it is given up. */
static const PetscReal great_saving = 0.25, finer = 0.01;
/* Single precision is given up at once when more pivots than this are lost in it: GMRES needs a step or two for
   each. */
static const PetscInt most_cancelled = 6;
/* Where tiny pivots multiply up beyond all precision, the matrix is as good as singular, and pivots up to this count as
   zero. */
static const PetscReal negligible_pivot = 1e-10;
/* Compression is chosen unasked only for this many operations an entry. With fewer it saves less than its further steps
   cost. */
static const PetscReal worth_compressing = 1000.0;
/* The machine is not asked for its free memory below this many bytes, nor the BLAS timed below this many operations. */
static const PetscReal little_memory = 3e7, little_work = 1e9;

typedef struct {
  Solver         *solver;
  const Csr      *A;
  FactorOptions   options; /* with the precision and the tolerance of this attempt */
  const Analysis *analysis;
  Story          *story;
  Diagnosis      *diagnosis;
  PetscReal       most_bytes;
  FrontTally      tally;
  PetscBool       outdated;
} Attempt;

static const char *PrecisionOf(const Attempt *attempt)
{
  const FrontalFactors *f = FrontalOf(attempt->solver->factors);

  return RobustPCPrecisions[f && f->kernels == &front_kernelsInDouble ? ROBUSTPC_PRECISION_DOUBLE
                                                                      : attempt->options.controls.precision];
}

/* The ranks of a node share its free memory, and each is to hold an equal part. */
PetscErrorCode FrontalMemoryLimit(const Team *team, PetscReal max_memory, const Forecast *forecast, PetscReal *bytes)
{
  PetscFunctionBegin;
  *bytes = max_memory >= 0.0                 ? 1e6 * max_memory
           : forecast->bytes < little_memory ? PETSC_MAX_REAL
                                             : MachineFreeMemory();
  if (team && max_memory < 0.0 && *bytes < PETSC_MAX_REAL) *bytes /= team->neighbors;
  PetscCall(TeamReduce(team, 1, MPIU_REAL, MPIU_MIN, bytes));
  if (*bytes < PETSC_MAX_REAL) *bytes *= TeamSize(team);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Fits(const Attempt *attempt, const Controls *controls)
{
  const FrontalParameters *parameters = attempt->options.parameters;
  const Forecast           forecast   = AnalysisForecast(attempt->analysis, attempt->A, controls->precision);

  if (controls->droptol > 0.0) return Truth(forecast.least_bytes <= attempt->most_bytes);
  return Truth(forecast.bytes <= attempt->most_bytes &&
               (parameters->most_entries == 0.0 || forecast.entries <= parameters->most_entries));
}

static PetscErrorCode Factor(Attempt *attempt, PetscBool may_give_up)
{
  const FrontalParameters *parameters = attempt->options.parameters;
  const PetscReal          droptol    = attempt->options.controls.droptol;
  FactorOptions            options    = attempt->options;
  const FrontalOrder       order      = {.analysis  = attempt->analysis,
                                         .transform = &attempt->solver->transform,
                                         .most_entries =
                                parameters->most_entries > 0.0 ? parameters->most_entries : PETSC_MAX_REAL,
                                         .most_bytes     = attempt->most_bytes,
                                         .most_cancelled = may_give_up ? most_cancelled : PETSC_INT_MAX,
                                         .threads        = PetscMax(options.preparation.threads, 1),
                                         .tally          = &attempt->tally,
                                         .outdated       = &attempt->outdated};

  PetscFunctionBegin;
  options.factor         = FrontalFactor;
  options.parameters     = &order;
  options.reads_original = options.measures_miss = PETSC_TRUE;
  PetscCall(FactorsDestroy(&attempt->solver->factors));
  PetscCall(SolverFactor(attempt->solver, attempt->A, &options, attempt->diagnosis));
  StoryTell(attempt->story, "factors: %s precision", PrecisionOf(attempt));
  if (attempt->tally.compressed) StoryTell(attempt->story, ", compressed to %g", (double)droptol);
  if (attempt->solver->factors)
    StoryTell(attempt->story, ", %.3g entries in %.3g operations", (double)attempt->diagnosis->entries,
              (double)attempt->tally.work);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal UncompressedWork(const Attempt *attempt)
{
  return SidesOf(attempt->analysis->symmetry) * attempt->analysis->tree->cost.work;
}

static PetscErrorCode Judge(Attempt *attempt, PetscBool *serves)
{
  const PetscReal patience =
    PetscMax(1.0, UncompressedWork(attempt) / (usual_operations * PetscMax(attempt->tally.entries, 1.0)));
  SolverOnTrial subject = {attempt->solver, attempt->A};
  Trial         trial   = {.comm = PETSC_COMM_SELF, .n = attempt->A->m, .apply = TrialOfSolver, .context = &subject};
  PetscScalar  *b;

  PetscFunctionBegin;
  *serves = Truth(attempt->solver->factors && attempt->solver->miss <= evidently_good);
  if (!attempt->solver->factors)
    StoryTell(attempt->story,
              attempt->tally.cancelled > most_cancelled ? "; too coarse, as pivots are lost to rounding" : "; failed");
  if (*serves || !attempt->solver->factors) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TrialRightHandSide(&subject, Truth(attempt->diagnosis->replaced_pivots), &b));
  PetscCall(TrialBegin(&trial, &b));
  while (!*serves && (PetscReal)(trial.steps - attempt->tally.cancelled) < patience * trial_steps &&
         TrialGoesOn(&trial)) {
    PetscCall(TrialStep(&trial));
    *serves =
      Truth(TrialForecast(&trial) <= patience * most_steps && (trial.steps > 1 || trial.residual[1] <= evidently_good));
  }
  if (trial.steps == 0) *serves = PETSC_TRUE;
  StoryTell(attempt->story, "; a trial solve is at %.0e after %d steps%s", (double)trial.residual[trial.steps],
            (int)trial.steps, *serves ? "" : ", which is too slow");
  PetscCall(TrialEnd(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next best factors that the user allows and that fit; false if there are none. Compression is the suspect unless
   pivots were lost. */
static PetscBool Improve(const Attempt *attempt, RobustPCPrecision asked, Controls *better)
{
  const FrontalParameters *parameters = attempt->options.parameters;
  const Controls          *last       = &attempt->options.controls;
  const PetscBool may_widen  = Truth(asked == ROBUSTPC_PRECISION_AUTO && last->precision == ROBUSTPC_PRECISION_SINGLE);
  const PetscBool may_keep   = Truth(!parameters->droptol_given && last->droptol > 0.0);
  const PetscBool compressed = Truth(attempt->tally.compressed && !attempt->tally.cancelled);

  *better = *last;
  if (last->precision == ROBUSTPC_PRECISION_DOUBLE && attempt->diagnosis->failure == FAILURE_UNSTABLE &&
      !parameters->zero_pivot_given && last->guard.zero_pivot < negligible_pivot) {
    better->guard.zero_pivot = negligible_pivot;
    return PETSC_TRUE;
  }
  if (may_widen && !compressed) better->precision = ROBUSTPC_PRECISION_DOUBLE;
  else if (!may_keep || !attempt->tally.compressed) return PETSC_FALSE;
  if (may_keep) better->droptol = 0.0;
  if (may_keep &&
      (!Fits(attempt, better) || (compressed && attempt->tally.work < great_saving * UncompressedWork(attempt))) &&
      last->droptol > 1e3 * PETSC_MACHINE_EPSILON)
    better->droptol = finer * last->droptol;
  return Truth(Fits(attempt, better) && (better->precision != last->precision || better->droptol != last->droptol));
}

static PetscErrorCode Conclude(const Attempt *attempt, PetscBool serves)
{
  const FrontalParameters *parameters = attempt->options.parameters;
  FrontalFactors          *f          = FrontalOf(attempt->solver->factors);
  PetscInt                 inertia[3];
  PetscBool                slow = PETSC_FALSE;

  PetscFunctionBegin;
  if (!f) PetscFunctionReturn(PETSC_SUCCESS);
  /* Factors with which the iteration contracts have the inertia of the matrix. */
  f->exact = Truth(
    !attempt->tally.compressed && attempt->diagnosis->shift + attempt->options.controls.guard.diagonal_shift == 0.0 &&
    (f->kernels == &front_kernelsInDouble || (serves && !attempt->tally.cancelled && attempt->solver->miss < 0.5)));
  FrontalUseAbsolute(attempt->solver->factors, parameters->absolute);
  if (FrontalInertia(f, inertia))
    StoryTell(attempt->story,
              "inertia: %" PetscInt_FMT " negative, %" PetscInt_FMT " zero, %" PetscInt_FMT " positive\n", inertia[0],
              inertia[1], inertia[2]);
  if (attempt->tally.work > little_work) PetscCall(BlasIsSlow(&slow));
  if (slow)
    StoryTell(attempt->story,
              "the BLAS is slow: a tuned one, such as OpenBLAS, would make this set-up several times faster\n");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factors as the attempt says, and again for as long as that does not serve and can be bettered. */
static PetscErrorCode Climb(Attempt *attempt, RobustPCPrecision asked, PetscBool *serves)
{
  Controls better;

  PetscFunctionBegin;
  for (PetscBool again = PETSC_TRUE; again;) {
    attempt->tally = (FrontTally){.cancelled = 1};
    PetscCall(
      Factor(attempt, Truth(attempt->options.controls.precision == ROBUSTPC_PRECISION_SINGLE &&
                            Improve(attempt, asked, &better) && better.precision == ROBUSTPC_PRECISION_DOUBLE)));
    again =
      Truth(!attempt->outdated && attempt->diagnosis->failure != FAILURE_BUDGET && Improve(attempt, asked, &better));
    *serves = Truth(attempt->solver->factors && attempt->solver->miss <= evidently_good);
    if (again) PetscCall(Judge(attempt, serves));
    StoryTell(attempt->story, "\n");
    again = Truth(again && !*serves);
    if (again) attempt->options.controls = better;
  }
  PetscCall(Conclude(attempt, *serves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalRun(Solver *solver, const Csr *A, const FactorOptions *options, const Analysis *analysis,
                          Story *story, Diagnosis *diagnosis)
{
  const char *const        kinds[]    = {"L U", "L D L^T", "L D L^H"};
  const FrontalParameters *parameters = options->parameters;
  Attempt                  attempt    = {
                        .solver = solver, .A = A, .options = *options, .analysis = analysis, .story = story, .diagnosis = diagnosis};
  Controls *controls = &attempt.options.controls;
  PetscBool serves;

  PetscFunctionBegin;
  if (controls->precision == ROBUSTPC_PRECISION_AUTO) controls->precision = ROBUSTPC_PRECISION_SINGLE;
  const Forecast forecast = AnalysisForecast(analysis, A, controls->precision);
  PetscCall(FrontalMemoryLimit(A->team, parameters->max_memory, &forecast, &attempt.most_bytes));
  if (!parameters->droptol_given && forecast.operations < worth_compressing * forecast.entries &&
      forecast.bytes <= attempt.most_bytes)
    controls->droptol = 0.0;
  StoryTell(story, "analysis: %s%s by %s needs %.3g entries, %.3g operations and %.3g MB\n", kinds[analysis->symmetry],
            analysis->symmetry && analysis->rescaled ? " of the rescaled rows" : "", solver->transform.ordering,
            (double)forecast.entries, (double)forecast.operations, (double)(1e-6 * forecast.bytes));
  if (Fits(&attempt, controls)) PetscCall(Climb(&attempt, options->controls.precision, &serves));
  else {
    *diagnosis = DiagnosisEmpty();
    DiagnosisFail(diagnosis, FAILURE_BUDGET, -1);
  }
  if (diagnosis->failure == FAILURE_BUDGET)
    diagnosis->bytes_needed = PetscMax(forecast.bytes, attempt.most_bytes < PETSC_MAX_REAL ? attempt.most_bytes : 0.0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalRenew(Solver *solver, const Csr *A, const FactorOptions *options, Story *story,
                            Diagnosis *diagnosis)
{
  const FrontalFactors *old      = FrontalOf(solver->factors);
  Analysis              analysis = AnalysisShare(&old->analysis);
  Attempt               attempt  = {
                   .solver = solver, .A = A, .options = *options, .analysis = &analysis, .story = story, .diagnosis = diagnosis};
  const PetscReal miss    = solver->miss;
  const PetscInt  delayed = old->fronts.tally.delayed;
  PetscBool       serves;

  PetscFunctionBegin;
  attempt.options.controls.precision =
    old->kernels == &front_kernelsInDouble || options->controls.precision == ROBUSTPC_PRECISION_DOUBLE
      ? ROBUSTPC_PRECISION_DOUBLE
      : ROBUSTPC_PRECISION_SINGLE;
  attempt.options.controls.droptol = PetscMin(old->droptol, options->controls.droptol);
  PetscCall(FactorsDestroy(&solver->factors));
  PetscCall(AnalysisRenew(A, &solver->transform, &analysis));
  const Forecast forecast = AnalysisForecast(&analysis, A, attempt.options.controls.precision);
  PetscCall(FrontalMemoryLimit(A->team, ((const FrontalParameters *)options->parameters)->max_memory, &forecast,
                               &attempt.most_bytes));
  /* A scaling that no longer suits delays pivots without end, and is better found out early. */
  attempt.most_bytes = PetscMin(attempt.most_bytes, TeamSize(A->team) * PetscMax(options->preparation.threads, 1) *
                                                      (3.0 * forecast.bytes + 1e5 + 1e3 * (PetscReal)delayed));
  StoryTell(story, "reused: the scaling, the order and the tree of the last set-up\n");
  PetscCall(Climb(&attempt, options->controls.precision, &serves));
  if (!serves && !(solver->miss <= 10.0 * miss)) PetscCall(FactorsDestroy(&solver->factors));
  PetscCall(AnalysisDestroy(&analysis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Analyses A, and empties the solver but for the new transform. The tree of its old factors serves again if the pattern
   allows. */
static PetscErrorCode Analyse(Solver *solver, const Csr *A, const FactorOptions *options, Equilibration *equilibration,
                              Analysis *analysis)
{
  const FrontalFactors *old     = FrontalOf(solver->factors);
  Analysis              earlier = old ? AnalysisShare(&old->analysis) : (Analysis){0};
  Transform             order   = solver->transform;

  PetscFunctionBegin;
  solver->transform = (Transform){0};
  PetscCall(SolverReset(solver));
  PetscCall(AnalysisCreate(A, &options->preparation, equilibration, &earlier, &order, analysis, &solver->transform));
  PetscCall(AnalysisDestroy(&earlier));
  PetscCall(TransformDestroy(&order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalSetUp(Solver *solver, const Csr *A, const FactorOptions *options, Diagnosis *diagnosis)
{
  const PetscBool renew = Truth((options->reuse || options->reuse_ordering) && FrontalOf(solver->factors));
  Story           story = {0};
  Equilibration   equilibration;
  Analysis        analysis;

  PetscFunctionBegin;
  if (renew) PetscCall(FrontalRenew(solver, A, options, &story, diagnosis));
  if (!renew || !solver->factors) {
    PetscCall(EquilibrationCreate(A, &options->preparation, &equilibration));
    PetscCall(Analyse(solver, A, options, &equilibration, &analysis));
    PetscCall(EquilibrationDestroy(&equilibration));
    PetscCall(FrontalRun(solver, A, options, &analysis, &story, diagnosis));
    PetscCall(AnalysisDestroy(&analysis));
  }
  PetscCall(PetscFree(solver->story));
  PetscCall(PetscStrallocpy(story.text, &solver->story));
  PetscFunctionReturn(PETSC_SUCCESS);
}
