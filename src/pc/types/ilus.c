/* The type ilus: its options, defaults and manual page. */
#include "methods/ilus/ilus.h"
#include "pc/attempts.h"
#include "pc/type.h"

const char *const RobustPCILUSSolves[] = {"substitution",         "neumann", "mr", "gmres", "RobustPCILUSSolve",
                                          "ROBUSTPC_ILUS_SOLVE_", NULL};

static const Option options[] = {
  {"solve",
   "How each step solves its triangular systems; substitution is the most exact, the others reach a fixed distance",
   "RobustPCILUSSetSolve", ENUM_IN(IlusParameters, solve, RobustPCILUSSolves)},
  {"steps", "Highest power in the Neumann series, or number of MR or GMRES steps; more finds more fill",
   "RobustPCILUSSetSteps", INT_IN(IlusParameters, steps, 0, 1e6)},
  {"growth_limit",
   "Give up at the first row where |L^-1 e| or |U^-T e| exceeds this; less gives up sooner on unstable factors",
   "RobustPCILUSSetGrowthLimit", REAL_IN(IlusParameters, growth_limit, 1, UNBOUNDED)},
  {"symmetric_structure", "Keep or drop the entries (i, j) and (j, i) together", "RobustPCILUSSetSymmetricStructure",
   BOOL_IN(IlusParameters, symmetric_structure)},
  {"extra_fill", "Count lfil beyond the entries that the matrix has in that row of L or column of U",
   "RobustPCSetExtraFill", BOOL_IN(IlusParameters, extra_fill)},
  PLAN_OPTIONS(IlusParameters, published, attempts),
  {0},
};

OPTION_ACCESSORS(RobustPCILUS, Solve, RobustPCILUSSolve);
OPTION_ACCESSORS(RobustPCILUS, Steps, PetscInt);
OPTION_ACCESSORS(RobustPCILUS, GrowthLimit, PetscReal);
OPTION_ACCESSORS(RobustPCILUS, SymmetricStructure, PetscBool);

static const Attempt attempts[] = {
  BY_SUPERNODES("5e-3", "", 0),
  {AS_SADDLE_POINT " lfil 400", ON_SADDLE_POINTS},
  {"", 0},
  {AS_SADDLE_POINT " droptol 1e-6 lfil 2000", NEARLY_COMPLETE | FOR_LOADS},
  {"droptol 1e-12 lfil 2000", NEARLY_COMPLETE},
  {"droptol 1e-8 lfil 400", OFF_MESHES},
  {"diagonal_shift 0.01", 0},
  {NULL, 0},
};

static const Plan plan = {UNPREPARED " shift_type none", "droptol lfil solve growth_limit shift_type diagonal_shift",
                          attempts, NULL};

static void SetDefaults(Settings *settings, void *parameters)
{
  settings->options.factor            = IlusFactor;
  settings->options.uses_symmetry     = PETSC_TRUE;
  settings->options.forgives_rounding = PETSC_TRUE;
  settings->options.controls.droptol  = 1e-4;
  settings->options.controls.lfil     = 100;
  *(IlusParameters *)parameters       = (IlusParameters){.steps = 3, .growth_limit = 1e16};
}

static PetscErrorCode Adjust(PC pc, Settings *settings)
{
  AdjustToSupernodes(pc, settings);
  return PETSC_SUCCESS;
}

static const Condition conditions[] = {
  {"steps", "solve=substitution"},
  {0},
};

static const TypeInfo type = {
  .name           = PCILUS,
  .title          = "incomplete LDU by bordering",
  .conditions     = conditions,
  .takes          = TAKES_ALL | TAKES_THREADS | TAKES_SUPERNODES,
  .options        = options,
  .parameter_size = sizeof(IlusParameters),
  .set_defaults   = SetDefaults,
  .plan           = &plan,
  .adjust         = Adjust,
};

/*MC
   PCILUS - Incomplete LDU factorization by bordering, which keeps symmetry and watches the stability of its factors as
   they grow

   Level: intermediate

   Notes:
   It takes all the options that the library's types share. It does not pivot.

   A symmetric matrix gets one factor, an incomplete Cholesky factorization that `KSPCG` can use.

   References:
+  * - E. Chow, Robust preconditioning for sparse linear systems, PhD thesis, University of Minnesota, 1997, sections
  4.4 and 5.3.
-  * - Y. Saad, Iterative methods for sparse linear systems, section 10.4.5.

.seealso: `PCILUTP`, `PCILUC`, `PCICC`, `RobustPCCreateInverseGrowth()`
M*/
PetscErrorCode PCCreate_ILUS(PC pc)
{
  return PCCreateFromType(pc, &type);
}
