/* The type ilutp: its options, defaults and manual page. */
#include "methods/ilutp/ilutp.h"
#include "pc/attempts.h"
#include "pc/type.h"

const char *const RobustPCPivotings[] = {"columns", "rows", "RobustPCPivoting", "ROBUSTPC_PIVOTING_", NULL};

static const Option options[] = {
  {"permtol",
   "An entry becomes the pivot if this times its size is larger than the diagonal; more is stabler and fills more",
   "RobustPCILUTPSetPivotTolerance", REAL_IN(IlutpParameters, permtol, 0, 1)},
  {"pivot_block", "Seek pivots within diagonal blocks of this size; 0 for the whole row",
   "RobustPCILUTPSetPivotBlockSize", INT_IN(IlutpParameters, pivot_block, 0, UNBOUNDED)},
  {"pivoting", "Exchange columns, or rows by factoring the transpose", "RobustPCILUTPSetPivoting",
   ENUM_IN(IlutpParameters, pivoting, RobustPCPivotings)},
  {"levels", "Keep the pattern of ILU(k); -1 drops by size and number alone", "RobustPCILUTPSetLevels",
   INT_IN(IlutpParameters, levels, -1, UNBOUNDED)},
  {"relaxation", "Share of what is dropped that goes to the diagonal; near 1 it saves iterations on elliptic problems",
   "RobustPCILUTPSetRelaxation", REAL_IN(IlutpParameters, relaxation, 0, 1)},
  {"compensation", "Share of the magnitudes dropped that enlarges the pivot; more is stabler and less accurate",
   "RobustPCILUTPSetCompensation", REAL_IN(IlutpParameters, compensation, 0, UNBOUNDED)},
  {"diagonal_only", "D-ILU: elimination changes only the pivots", "RobustPCILUTPSetDiagonalOnly",
   BOOL_IN(IlutpParameters, diagonal_only)},
  {"least_pivot", "A smaller pivot of the scaled matrix is raised to this size; more is stabler and less accurate",
   "RobustPCILUTPSetLeastPivot", REAL_IN(IlutpParameters, least_pivot, 0, UNBOUNDED)},
  {"extra_fill", "Count lfil beyond the entries that the matrix has in that part of the row", "RobustPCSetExtraFill",
   BOOL_IN(IlutpParameters, extra_fill)},
  {"series",
   "Replace each triangular solve by its Neumann series up to this power, which is products alone; -1 solves exactly",
   "RobustPCILUTPSetSeries", INT_IN(IlutpParameters, series, -1, UNBOUNDED)},
  PLAN_OPTIONS(IlutpParameters, published, attempts),
  {0},
};

OPTION_ACCESSORS(RobustPCILUTP, PivotTolerance, PetscReal);
OPTION_ACCESSORS(RobustPCILUTP, PivotBlockSize, PetscInt);
OPTION_ACCESSORS(RobustPCILUTP, Pivoting, RobustPCPivoting);
OPTION_ACCESSORS(RobustPCILUTP, Levels, PetscInt);
OPTION_ACCESSORS(RobustPCILUTP, Relaxation, PetscReal);
OPTION_ACCESSORS(RobustPCILUTP, Compensation, PetscReal);
OPTION_ACCESSORS(RobustPCILUTP, DiagonalOnly, PetscBool);
OPTION_ACCESSORS(RobustPCILUTP, Series, PetscInt);
OPTION_ACCESSORS(RobustPCILUTP, LeastPivot, PetscReal);
OPTION_ACCESSORS(RobustPC, ExtraFill, PetscBool);

static const Attempt attempts[] = {
  BY_SUPERNODES("5e-3", "", 0),
  {AS_SADDLE_POINT, ON_SADDLE_POINTS},
  {"", 0},
  {"droptol 1e-6 lfil 2000", NEARLY_COMPLETE | FOR_LOADS},
  {"droptol 1e-12 lfil 2000", NEARLY_COMPLETE},
  {"droptol 1e-8 lfil 400", OFF_MESHES},
  {"ordering rcm diagonal_shift 0.01", 0},
  {NULL, 0},
};

static const Plan plan = {
  UNPREPARED " shift_type none",
  "droptol lfil levels diagonal_only relaxation compensation least_pivot series shift_type diagonal_shift", attempts,
  NULL};

static void SetDefaults(Settings *settings, void *parameters)
{
  settings->options.factor            = IlutpFactor;
  settings->options.refactor          = IlutpRefactor;
  settings->options.refactor_unsorted = PETSC_TRUE;
  settings->sharing.parallel          = ROBUSTPC_PARALLEL_AUTO;
  settings->options.controls.droptol  = 1e-4;
  settings->options.controls.lfil     = 200;
  *(IlutpParameters *)parameters      = (IlutpParameters){.permtol = 0.1, .levels = -1, .series = -1};
}

/* Who asks for a pattern expects all of it, so the defaults that would thin or move it give way. */
static PetscErrorCode Adjust(PC pc, Settings *settings)
{
  const IlutpParameters *parameters = ParametersOf(pc);
  const PetscBool        pattern    = Truth(parameters->levels >= 0 || parameters->diagonal_only);

  PetscFunctionBegin;
  PetscCall(
    OptionsChoose(pc, pattern ? "droptol 0 lfil -1 permtol 0" : "droptol default lfil default permtol default"));
  settings->options.controls.droptol = ContextOf(pc)->settings.options.controls.droptol;
  settings->options.controls.lfil    = ContextOf(pc)->settings.options.controls.lfil;
  settings->options.leaves_schur     = Truth(parameters->series < 0);
  /* With so little fill, an ordering that reduces it doubles the iterations. */
  if (pattern && strcmp(settings->options.preparation.ordering, ROBUSTPC_ORDERING_AUTO) == 0)
    strcpy(settings->options.preparation.ordering, MATORDERINGNATURAL);
  /* These are not an LU by rows on their pattern. */
  if (parameters->series >= 0 || parameters->least_pivot > 0.0 || parameters->diagonal_only ||
      parameters->compensation > 0.0 ||
      (parameters->pivoting == ROBUSTPC_PIVOTING_ROWS && parameters->relaxation > 0.0))
    settings->options.refactor = NULL;
  AdjustToSupernodes(pc, settings);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const Condition conditions[] = {
  {"pivot_block", "permtol=0"},
  {0},
};

static const TypeInfo type = {
  .name           = PCILUTP,
  .title          = "incomplete LU with dual dropping and pivoting",
  .conditions     = conditions,
  .takes          = TAKES_ALL | TAKES_THREADS | TAKES_SUPERNODES,
  .options        = options,
  .parameter_size = sizeof(IlutpParameters),
  .set_defaults   = SetDefaults,
  .plan           = &plan,
  .adjust         = Adjust,
  .automatic      = "permtol coarse",
};

/*MC
   PCILUTP - Incomplete LU factorization with dual dropping and pivoting, after matching, scaling and reordering

   Level: beginner

   Notes:
   It takes all the options that the library's types share, and `PCFactorSetDropTolerance()`, `PCFactorSetLevels()` and
   their relatives.

   With levels, stored zeros count as entries and the diagonal is always in the pattern.

   References:
+  * - Y. Saad, Iterative methods for sparse linear systems, section 10.4.
-  * - E. Chow, Robust preconditioning for sparse linear systems, PhD thesis, University of Minnesota, 1997, chapter 5.

.seealso: `PCROBUST`, `PCILUC`, `PCILU`, `RobustPCViewDiagnosis()`
M*/
PetscErrorCode PCCreate_ILUTP(PC pc)
{
  return PCCreateFromType(pc, &type);
}
