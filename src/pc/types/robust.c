
#include "pc/type.h"
#include "pc/fitting.h"

/* clang-format off */
static const Option options[] = {
  {"max_fill", "Most entries in the factors, over those of the matrix; never exceeded; -1 leaves the limit to the "
   "memory",
   "RobustPCRobustSetMaxFill", REAL_IN(RobustParameters, max_fill, -1, UNBOUNDED)},
  {"max_tries", "Most factorizations to try; 1 repairs nothing", "RobustPCRobustSetMaxTries",
   INT_IN(RobustParameters, max_tries, 1, MOST_TRIES - 1)},
  {"pivot_threshold", "Defer a pivot below this times the largest entry of its row and column; -1 decides",
   "RobustPCRobustSetPivotThreshold", REAL_IN(RobustParameters, pivot_threshold, -1, 1)},
  {"growth_bound", "Defer a row that takes the norm of an inverse factor past this; 0 never, -1 decides",
   "RobustPCRobustSetGrowthBound", REAL_IN(RobustParameters, growth_bound, -1, UNBOUNDED)},
  {"relaxation", "Share of what is dropped that goes to the diagonal; -1 decides", "RobustPCRobustSetRelaxation",
   REAL_IN(RobustParameters, relaxation, -1, 1)},
  {"regularization", "Fill a zero diagonal with this share of its estimated pivot; -1 decides",
   "RobustPCRobustSetRegularization", REAL_IN(RobustParameters, regularization, -1, UNBOUNDED)},
  {"purpose", "What one apply must deliver; auto looks at the KSP", "RobustPCRobustSetPurpose",
   ENUM_IN(RobustParameters, purpose, RobustPCPurposes)},
  {"threads", "OpenMP threads on each rank, for the set-up and the apply of complete factors",
   "RobustPCRobustSetThreads", INT_IN(RobustParameters, threads, 1, 1024)},
  {0}
};
/* clang-format on */

OPTION_ACCESSORS(RobustPCRobust, Purpose, RobustPCPurpose);
OPTION_ACCESSORS(RobustPCRobust, MaxFill, PetscReal);
OPTION_ACCESSORS(RobustPCRobust, MaxTries, PetscInt);
OPTION_ACCESSORS(RobustPCRobust, Threads, PetscInt);
OPTION_ACCESSORS(RobustPCRobust, PivotThreshold, PetscReal);
OPTION_ACCESSORS(RobustPCRobust, GrowthBound, PetscReal);
OPTION_ACCESSORS(RobustPCRobust, Relaxation, PetscReal);
OPTION_ACCESSORS(RobustPCRobust, Regularization, PetscReal);

static void SetDefaults(Settings *settings, void *parameters)
{
  settings->options.set_up                          = RobustSetUp;
  settings->options.reuse                           = PETSC_TRUE;
  settings->options.controls.droptol                = 1e-4;
  settings->options.controls.lfil                   = -1;
  settings->options.controls.precision              = ROBUSTPC_PRECISION_AUTO;
  settings->options.controls.guard.shift_amount     = 1.0;
  settings->sharing.parallel                        = ROBUSTPC_PARALLEL_AUTO;
  settings->sharing.overlap                         = 2;
  settings->options.preparation.spare_saddle_points = PETSC_TRUE;
  settings->coarse                                  = ROBUSTPC_COARSE_AUTO;
  settings->deflate = settings->couple = settings->weighs_coarse = PETSC_TRUE;
  *(RobustParameters *)parameters                                = (RobustParameters){.max_fill        = -1.0,
                                                                                      .max_tries       = 10,
                                                                                      .threads         = 1,
                                                                                      .pivot_threshold = -1.0,
                                                                                      .growth_bound    = -1.0,
                                                                                      .relaxation      = -1.0,
                                                                                      .regularization  = -1.0};
}

/* Rank 0 speaks for all. */
static PetscErrorCode Advise(PC pc, RobustPCVerdict verdict, char *advice, size_t size)
{
  const Record           *record     = RobustRecord(ContextSolver(ContextOf(pc)));
  const RobustParameters *parameters = ParametersOf(pc);
  const char             *prefix     = ((PetscObject)pc)->prefix ? ((PetscObject)pc)->prefix : "";
  const PetscBool         in_package = ContextOf(pc)->in_package;

  PetscFunctionBegin;
  if (verdict == ROBUSTPC_VERDICT_OVER_BUDGET || (record && record->crowded && !record->attempt.passed))
    PetscCall(parameters->max_fill >= 0.0
                ? PetscSNPrintf(advice, size, "raise -%s%s_robust_max_fill", prefix, in_package ? "mat" : "pc")
                : PetscSNPrintf(advice, size, "use more memory, or more nodes"));
  else if (record && record->complete && verdict != ROBUSTPC_VERDICT_STABLE)
    PetscCall(PetscSNPrintf(advice, size,
                            "the matrix is singular, or nearly so; a consistent system is still solved, and best with "
                            "its null space attached"));
  else if (in_package) PetscCall(PetscSNPrintf(advice, size, "if the solves are slow, try -mat_robust_droptol 0"));
  else if (record && record->complete)
    PetscCall(PetscSNPrintf(advice, size, "none; -%spc_type frontal makes the same factors", prefix));
  else if (record && InsistsOnIncomplete(&ContextOf(pc)->settings.options) && !record->attempt.passed)
    PetscCall(
      PetscSNPrintf(advice, size, "your options rule out complete factors; try -%spc_type robust alone", prefix));
  else PetscCall(PetscSNPrintf(advice, size, "if the solve is slow, try -%spc_type frontal", prefix));
  PetscCallMPI(MPI_Bcast(advice, (PetscMPIInt)size, MPI_CHAR, 0, PetscObjectComm((PetscObject)pc)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Condition conditions[] = {
  {"threads", "factors=incomplete"},
  {"deflate", "factors=complete"},
  {0},
};

static const TypeInfo type = {
  .name           = PCROBUST,
  .title          = "incomplete or complete factors, whichever solve at the lower cost",
  .takes          = TAKES_ALL | TAKES_DEFLATE,
  .options        = options,
  .parameter_size = sizeof(Fitting),
  .set_defaults   = SetDefaults,
  .adjust         = FittingAdjust,
  .before_solve   = FittingBeforeSolve,
  .reset          = FittingReset,
  .advise         = Advise,
  .conditions     = conditions,
  .automatic      = "reuse",
};

/*MC
   PCROBUST - Incomplete or complete factors, whichever solve at the lower cost, in the form that the Krylov method
   needs

   Level: beginner

   Notes:
   It needs no options. Any that is set, the shared ones too, holds in every try.

   Within a solve it is a fixed linear operator. It keeps what it has found while the pattern stays, unless
   -pc_robust_reuse is false.

   Under a lone `KSPPREONLY` it is a direct solver: each apply is accurate to rounding, or reports a failure.

   References:
.  * - E. Chow, Robust preconditioning for sparse linear systems, PhD thesis, University of Minnesota, 1997, chapter 5.

.seealso: `PCFRONTAL`, `PCILUC`, `PCLU`, `RobustPCViewDiagnosis()`
M*/
PetscErrorCode PCCreate_Robust(PC pc)
{
  return PCCreateFromType(pc, &type);
}
