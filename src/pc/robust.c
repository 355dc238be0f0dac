
#include "pc/type.h"
#include "robust/repair.h"

/* clang-format off */
static const Option options[] = {
  {"max_fill", "Most entries in the factors, over those of the matrix; never exceeded; -1 is 30, and more for a small matrix", "RobustPCRobustSetMaxFill",
   REAL_IN(RobustParameters, max_fill, -1, UNBOUNDED)},
  {"max_tries", "Most factorizations to try; 1 repairs nothing", "RobustPCRobustSetMaxTries",
   INT_IN(RobustParameters, max_tries, 1, MOST_TRIES - 1)},
  {"pivot_threshold", "Defer a pivot below this times the largest entry of its row and column; -1 decides", "RobustPCRobustSetPivotThreshold",
   REAL_IN(RobustParameters, pivot_threshold, -1, 1)},
  {"growth_bound", "Defer a row that takes the norm of an inverse factor past this; 0 never, -1 decides", "RobustPCRobustSetGrowthBound",
   REAL_IN(RobustParameters, growth_bound, -1, UNBOUNDED)},
  {"relaxation", "Share of what is dropped that goes to the diagonal; -1 decides", "RobustPCRobustSetRelaxation",
   REAL_IN(RobustParameters, relaxation, -1, 1)},
  {"regularization", "Fill a zero diagonal with this share of its estimated pivot; -1 decides", "RobustPCRobustSetRegularization",
   REAL_IN(RobustParameters, regularization, -1, UNBOUNDED)},
  {0}
};
/* clang-format on */

OPTION_ACCESSORS(RobustPCRobust, MaxFill, PetscReal);
OPTION_ACCESSORS(RobustPCRobust, MaxTries, PetscInt);
OPTION_ACCESSORS(RobustPCRobust, PivotThreshold, PetscReal);
OPTION_ACCESSORS(RobustPCRobust, GrowthBound, PetscReal);
OPTION_ACCESSORS(RobustPCRobust, Relaxation, PetscReal);
OPTION_ACCESSORS(RobustPCRobust, Regularization, PetscReal);

static void SetDefaults(Settings *settings, void *parameters)
{
  settings->recipe.set_up                          = RobustSetUp;
  settings->recipe.uses_symmetry                   = PETSC_TRUE;
  settings->recipe.controls.droptol                = 1e-4;
  settings->recipe.controls.lfil                   = -1;
  settings->recipe.controls.precision              = ROBUSTPC_PRECISION_SINGLE;
  settings->recipe.controls.guard.shift_amount     = 1.0;
  settings->sharing.parallel                       = ROBUSTPC_PARALLEL_AUTO;
  settings->sharing.overlap                        = 2;
  settings->recipe.preparation.spare_saddle_points = PETSC_TRUE;
  settings->deflate = settings->couple = PETSC_TRUE;
  *(RobustParameters *)parameters =
    (RobustParameters){.max_fill = -1.0, .max_tries = 10, .pivot_threshold = -1.0, .growth_bound = -1.0, .relaxation = -1.0, .regularization = -1.0};
}

static PetscErrorCode Adjust(PC pc, Settings *settings)
{
  RobustParameters *parameters = ParametersOf(pc);

  PetscFunctionBegin;
  parameters->droptol_given    = OptionWasGiven(pc, "RobustPCSetDropTolerance");
  parameters->lfil_given       = OptionWasGiven(pc, "RobustPCSetFillLimit");
  parameters->precision_given  = OptionWasGiven(pc, "RobustPCSetPrecision");
  parameters->zero_pivot_given = OptionWasGiven(pc, "PCFactorSetZeroPivot");
  parameters->shift_given      = OptionWasGiven(pc, "RobustPCSetDiagonalShift");
  /* Who asks that nothing be dropped expects the inverse. */
  if (parameters->droptol_given && settings->recipe.controls.droptol == 0.0 && !parameters->precision_given) {
    settings->recipe.controls.precision = ROBUSTPC_PRECISION_DOUBLE;
    parameters->precision_given         = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rank 0 speaks for all: it holds a gathered matrix. */
static PetscErrorCode Advise(PC pc, RobustPCVerdict verdict, char *advice, size_t size)
{
  const Attempt *outcome = RobustOutcome(ContextSolver(ContextOf(pc)));
  const char    *prefix  = ((PetscObject)pc)->prefix ? ((PetscObject)pc)->prefix : "";
  char           option[128];

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(option, sizeof(option), "-%spc_robust_", prefix));
  if (verdict == ROBUSTPC_VERDICT_OVER_BUDGET) PetscCall(PetscSNPrintf(advice, size, "raise %smax_fill, or leave the fill to the method", option));
  else if (!outcome) PetscCall(PetscSNPrintf(advice, size, "if the solve is slow, try %sparallel redundant", option));
  else if (outcome->singular)
    PetscCall(
      PetscSNPrintf(advice, size, "even complete factors solve poorly: the matrix is singular to working precision; attach its null space, or mend the model"));
  else if (!outcome->probe.passed)
    PetscCall(PetscSNPrintf(advice, size, "no try passed; raise %smax_fill and %smax_tries, or -%sksp_gmres_restart", option, option, prefix));
  else {
    PetscCall(PetscSNPrintf(advice, size, "to go straight to this choice, use %smax_tries 1", option));
    ChoiceDescribe(&outcome->choice, NULL, option, advice + strlen(advice), size - strlen(advice));
  }
  PetscCallMPI(MPI_Bcast(advice, (PetscMPIInt)size, MPI_CHAR, 0, PetscObjectComm((PetscObject)pc)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const TypeInfo type = {
  .name           = PCROBUST,
  .title          = "multilevel Crout ILU that checks and repairs itself",
  .takes          = TAKES_ALL | TAKES_DEFLATE,
  .options        = options,
  .parameter_size = sizeof(RobustParameters),
  .set_defaults   = SetDefaults,
  .adjust         = Adjust,
  .advise         = Advise,
};

/*MC
   PCROBUST - A multilevel incomplete LU factorization that chooses its own parameters, tries the result, and repairs it

   Level: beginner

   Notes:
   It needs no options. Any that is set, the shared ones too, holds in every try.

   The result is a fixed linear operator, so any Krylov method for nonsymmetric systems may use it.

   References:
.  * - E. Chow, Robust preconditioning for sparse linear systems, PhD thesis, University of Minnesota, 1997, chapter 5.

.seealso: `PCILUC`, `PCILUTP`, `PCLU`, `RobustPCViewDiagnosis()`
M*/
PetscErrorCode PCCreate_Robust(PC pc)
{
  return PCCreateFromType(pc, &type);
}
