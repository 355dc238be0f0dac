/* PCROBUST: the selector with all its strategies. */
#include "pc/type.h"

/* clang-format off */
static const Option options[] = {
  {"max_fill", "Most entries in the factors, over those of the matrix; never exceeded; -1 leaves the limit to the "
   "memory",
   "RobustPCRobustSetMaxFill", REAL_IN(SelectorOptions, max_fill, -1, UNBOUNDED)},
  {"max_tries", "Most factorizations to try; 1 repairs nothing", "RobustPCRobustSetMaxTries",
   INT_IN(SelectorOptions, max_tries, 1, 31)},
  {"pivot_threshold", "Defer a pivot below this times the largest entry of its row and column; -1 decides",
   "RobustPCRobustSetPivotThreshold", REAL_IN(SelectorOptions, pivot_threshold, -1, 1)},
  {"growth_bound", "Defer a row that takes the norm of an inverse factor past this; 0 never, -1 decides",
   "RobustPCRobustSetGrowthBound", REAL_IN(SelectorOptions, growth_bound, -1, UNBOUNDED)},
  {"relaxation", "Share of what is dropped that goes to the diagonal; -1 decides", "RobustPCRobustSetRelaxation",
   REAL_IN(SelectorOptions, relaxation, -1, 1)},
  {"regularization", "Fill a zero diagonal with this share of its estimated pivot; -1 decides",
   "RobustPCRobustSetRegularization", REAL_IN(SelectorOptions, regularization, -1, UNBOUNDED)},
  {"purpose", "What one apply must deliver; auto looks at the KSP", "RobustPCRobustSetPurpose",
   ENUM_IN(SelectorOptions, purpose, RobustPCPurposes)},
  {"lag", "Whether old factors may serve a new matrix under a Krylov method, while that is cheaper",
   "RobustPCRobustSetLag", ENUM_IN(SelectorOptions, lag, RobustPCLags)},
  {0}
};
/* clang-format on */

OPTION_ACCESSORS(RobustPCRobust, Purpose, RobustPCPurpose);
OPTION_ACCESSORS(RobustPCRobust, Lag, RobustPCLag);
OPTION_ACCESSORS(RobustPCRobust, MaxFill, PetscReal);
OPTION_ACCESSORS(RobustPCRobust, MaxTries, PetscInt);
OPTION_ACCESSORS(RobustPCRobust, PivotThreshold, PetscReal);
OPTION_ACCESSORS(RobustPCRobust, GrowthBound, PetscReal);
OPTION_ACCESSORS(RobustPCRobust, Relaxation, PetscReal);
OPTION_ACCESSORS(RobustPCRobust, Regularization, PetscReal);

static void SetDefaults(Settings *settings, void *parameters)
{
  settings->options.reuse                           = PETSC_TRUE;
  settings->options.controls.droptol                = 1e-4;
  settings->options.controls.lfil                   = -1;
  settings->options.controls.precision              = ROBUSTPC_PRECISION_AUTO;
  settings->options.controls.guard.shift_amount     = 1.0;
  settings->sharing.parallel                        = ROBUSTPC_PARALLEL_AUTO;
  settings->sharing.overlap                         = 2;
  settings->options.preparation.spare_saddle_points = PETSC_TRUE;
  settings->coarse                                  = ROBUSTPC_COARSE_AUTO;
  settings->deflate                                 = PETSC_TRUE;
  *(SelectorOptions *)parameters                    = (SelectorOptions){.max_fill        = AUTO,
                                                                        .max_memory      = AUTO,
                                                                        .max_tries       = 10,
                                                                        .pivot_threshold = AUTO,
                                                                        .growth_bound    = AUTO,
                                                                        .relaxation      = AUTO,
                                                                        .regularization  = AUTO};
}

static PetscErrorCode Advise(PC pc, RobustPCVerdict verdict, char *advice, size_t size)
{
  const Candidate *c          = CandidateOf(pc);
  const char      *prefix     = ((PetscObject)pc)->prefix ? ((PetscObject)pc)->prefix : "";
  const PetscBool  in_package = Truth(ContextOf(pc)->package != NULL), direct = Truth(c->accuracy && c->whole);
  const PetscBool  poor = Truth(c->strategy == &fallback_ilu_strategy && !c->assessment.accepted);

  if (poor && OptionsArePinned(pc, "lfil pivot_threshold growth_bound relaxation regularization") &&
      verdict != ROBUSTPC_VERDICT_OVER_BUDGET)
    return PetscSNPrintf(advice, size, "your options rule out a direct factorization; try -%spc_type robust alone",
                         prefix);
  if (poor || verdict == ROBUSTPC_VERDICT_OVER_BUDGET)
    return OptionsArePinned(pc, "max_fill")
             ? PetscSNPrintf(advice, size, "raise -%s%s_robust_max_fill", prefix, in_package ? "mat" : "pc")
             : PetscSNPrintf(advice, size, "use more memory, or more nodes");
  if (direct && verdict != ROBUSTPC_VERDICT_STABLE)
    return PetscSNPrintf(advice, size,
                         "the matrix is singular, or nearly so: look for a missing boundary condition. A consistent "
                         "system is still solved, and best with its null space attached");
  if (in_package) return PetscSNPrintf(advice, size, "if the solves are slow, try -mat_robust_droptol 0");
  return direct ? PetscSNPrintf(advice, size, "none; -%spc_type frontal makes the same factors", prefix)
                : PetscSNPrintf(advice, size, "if the solve is slow, try -%spc_type frontal", prefix);
}

/* Who asks for the ordering to be kept, and leaves `reuse` open, wants no more than that. */
static PetscErrorCode Adjust(PC pc, Settings *settings)
{
  if (settings->options.reuse_ordering && OptionIsAuto(pc, &ContextOf(pc)->settings.options.reuse))
    settings->options.reuse = PETSC_FALSE;
  return PETSC_SUCCESS;
}

static const Condition conditions[] = {
  {"threads", "factors=incomplete"},
  {"deflate", "factors=complete"},
  {0},
};

static const TypeInfo type = {
  .name           = PCROBUST,
  .title          = "incomplete factors, multigrid or a direct factorization, whichever solves at the least cost",
  .takes          = TAKES_ALL | TAKES_DEFLATE | TAKES_THREADS,
  .options        = options,
  .parameter_size = sizeof(SelectorOptions),
  .set_defaults   = SetDefaults,
  .scope          = SELECT_ANY,
  .adjust         = Adjust,
  .advise         = Advise,
  .conditions     = conditions,
  .automatic      = "reuse",
};

/*MC
   PCROBUST - Incomplete factors, multigrid or a direct factorization, whichever solves at the least cost

   Level: beginner

   Notes:
   It needs no options. Any that is set, the shared ones too, holds in every try.

   Within a solve it is a fixed linear operator. It keeps what it has found while the pattern stays, unless
   -pc_robust_reuse is false.

   Under `KSPPREONLY` it is a direct solver: each apply is accurate to rounding, or reports a failure.

   References:
.  * - E. Chow, Robust preconditioning for sparse linear systems, PhD thesis, University of Minnesota, 1997, chapter 5.

.seealso: `PCFRONTAL`, `PCILUC`, `PCLU`, `RobustPCViewDiagnosis()`
M*/
PetscErrorCode PCCreate_Robust(PC pc)
{
  return PCCreateFromType(pc, &type);
}
