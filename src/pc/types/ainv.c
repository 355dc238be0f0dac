/* The type ainv: its options, defaults and manual page. */
#include "methods/ainv/ainv.h"
#include "pc/attempts.h"
#include "pc/type.h"

const char *const RobustPCAINVMethods[] = {
  "biconjugation", "fsai", "bordering", "alternating", "RobustPCAINVMethod", "ROBUSTPC_AINV_METHOD_", NULL};
const char *const RobustPCAINVStabilizations[] = {
  "auto", "on", "off", "RobustPCAINVStabilization", "ROBUSTPC_AINV_STABILIZATION_", NULL};

static const Option options[] = {
  {"method",
   "How the factors are found; the others are weaker than biconjugation, but no error passes from column to column",
   "RobustPCAINVSetMethod", ENUM_IN(AinvParameters, method, RobustPCAINVMethods)},
  {"stabilization",
   "The dearer form that cannot break down on a positive definite matrix; auto for a Hermitian one with a positive "
   "diagonal",
   "RobustPCAINVSetStabilization", ENUM_IN(AinvParameters, stabilization, RobustPCAINVStabilizations)},
  {"block_triangular",
   "Invert only the diagonal blocks of the block triangular form: less fill, but apply is a substitution",
   "RobustPCAINVSetBlockTriangular", BOOL_IN(AinvParameters, block_triangular)},
  {"pattern_power", "The pattern of fsai comes from this power of the matrix, cut to lfil",
   "RobustPCAINVSetPatternPower", INT_IN(AinvParameters, pattern_power, 0, UNBOUNDED)},
  {"steps", "Steps of a column in bordering, and in a sweep of alternating", "RobustPCAINVSetSteps",
   INT_IN(AinvParameters, steps, 1, 1e6)},
  {"sweeps", "Sweeps of alternating", "RobustPCAINVSetSweeps", INT_IN(AinvParameters, sweeps, 1, UNBOUNDED)},
  {"nodes", "Biconjugate neighbouring columns whose rows share a pattern together, which is faster", "RobustPCSetNodes",
   BOOL_IN(AinvParameters, nodes)},
  PLAN_OPTIONS(AinvParameters, published, attempts),
  {0},
};

OPTION_ACCESSORS(RobustPCAINV, Method, RobustPCAINVMethod);
OPTION_ACCESSORS(RobustPCAINV, Stabilization, RobustPCAINVStabilization);
OPTION_ACCESSORS(RobustPCAINV, BlockTriangular, PetscBool);
OPTION_ACCESSORS(RobustPCAINV, PatternPower, PetscInt);
OPTION_ACCESSORS(RobustPCAINV, Steps, PetscInt);
OPTION_ACCESSORS(RobustPCAINV, Sweeps, PetscInt);

static const Attempt attempts[] = {
  {SUPERNODES "droptol 2.5e-2 lfil 4000", ON_MESHES | BY_LOAD_ALONE | WARY_OF_PIVOTS},
  {SUPERNODES "droptol 6e-3 lfil 8000", ON_MESHES | BY_LOAD_ALONE | WHILE_SPARSE},
  {SUPERNODES "droptol 2e-4 lfil 30000", ON_MESHES | BY_LOAD_ALONE | WHILE_SPARSE},
  {"matching off", ON_SADDLE_POINTS | OFF_MESHES},
  {"", 0},
  {AS_SADDLE_POINT " droptol 2e-3 lfil 500", ON_SADDLE_POINTS | FOR_LOADS | OFF_MESHES},
  {"droptol 2e-3 lfil 500", OFF_SADDLE_POINTS | FOR_LOADS | OFF_MESHES},
  {"droptol 1e-5 lfil 1000", ON_SMALL_MATRICES},
  {"droptol 1e-12 lfil 2000 stabilization off shift_type nonzero", ON_SMALL_MATRICES},
  {NULL, 0},
};

static const Plan plan = {UNPREPARED " stabilization off lfil -1 zeropivot 2.2e-16",
                          "droptol lfil method shift_type diagonal_shift", attempts, NULL};

static void SetDefaults(Settings *settings, void *parameters)
{
  settings->options.factor            = AinvFactor;
  settings->options.uses_symmetry     = PETSC_TRUE;
  settings->options.forgives_rounding = PETSC_TRUE;
  settings->options.controls.droptol  = 1e-2;
  settings->options.controls.lfil     = 200;
  strcpy(settings->options.preparation.ordering, MATORDERINGND);
  *(AinvParameters *)parameters = (AinvParameters){.pattern_power = 1, .steps = 4, .sweeps = 2, .nodes = PETSC_TRUE};
}

/* Supernodes and threads need the tree of a dissection, so the method finds that itself. */
static PetscErrorCode Adjust(PC pc, Settings *settings)
{
  const AinvParameters *parameters = ParametersOf(pc);
  FactorOptions        *options    = &settings->options;
  Controls             *controls   = &options->controls;

  AdjustToSupernodes(pc, settings);
  if (controls->supernodes) options->refactor = AinvRefactor;
  if ((controls->supernodes || controls->threads > 1) && !parameters->block_triangular &&
      parameters->method == ROBUSTPC_AINV_METHOD_BICONJUGATION && !options->preparation.ordering_function &&
      !OptionsArePinned(pc, "ordering"))
    controls->reorder = PETSC_TRUE;
  if (controls->reorder) strcpy(options->preparation.ordering, MATORDERINGNATURAL);
  return PETSC_SUCCESS;
}

static const Condition conditions[] = {
  {"stabilization nodes", "method!=biconjugation"},
  {"nodes", "supernodes=true"},
  {"pattern_power", "method!=fsai"},
  {"steps", "method=biconjugation,fsai"},
  {"sweeps", "method!=alternating"},
  {0},
};

static const TypeInfo type = {
  .name           = PCAINV,
  .title          = "factored approximate inverse",
  .conditions     = conditions,
  .takes          = TAKES_ALL | TAKES_THREADS | TAKES_SUPERNODES,
  .options        = options,
  .parameter_size = sizeof(AinvParameters),
  .set_defaults   = SetDefaults,
  .plan           = &plan,
  .adjust         = Adjust,
};

/*MC
   PCAINV - A factored approximate inverse Z D^-1 W^T, by incomplete biconjugation

   Level: intermediate

   Notes:
   It takes all the options that the library's types share. Applying it is two sparse products, with no triangular
   solve.

   A symmetric matrix gets one factor, and a preconditioner that `KSPCG` can use.

   References:
+  * - M. Benzi and M. Tuma, A sparse approximate inverse preconditioner for nonsymmetric linear systems.
-  * - E. Chow, Robust preconditioning for sparse linear systems, PhD thesis, University of Minnesota, 1997, sections
  3.1.3 and 4.3.

.seealso: `PCMRSPAI`, `PCILUS`, `PCROBUST`
M*/
PetscErrorCode PCCreate_AINV(PC pc)
{
  return PCCreateFromType(pc, &type);
}
