/* The type iluc: its options, defaults and manual page. */
#include "methods/iluc/crout.h"
#include "pc/type.h"

const char *const RobustPCDroppings[] = {"inverse", "size", "RobustPCDropping", "ROBUSTPC_DROPPING_", NULL};

static const Option options[] = {
  {"dropping", "Judge an entry by its effect on the inverse of its factor, or by its size alone",
   "RobustPCILUCSetDropping", ENUM_IN(CroutParameters, dropping, RobustPCDroppings)},
  {"relaxation", "Share of what is dropped that goes to the diagonal; near 1 it saves iterations on elliptic problems",
   "RobustPCILUCSetRelaxation", REAL_IN(CroutParameters, relaxation, 0, 1)},
  {0},
};

OPTION_ACCESSORS(RobustPCILUC, Dropping, RobustPCDropping);
OPTION_ACCESSORS(RobustPCILUC, Relaxation, PetscReal);

static void SetDefaults(Settings *settings, void *parameters)
{
  settings->options.factor           = IlucFactor;
  settings->options.refactor         = IlucRefactor;
  settings->options.leaves_schur     = PETSC_TRUE;
  settings->options.uses_symmetry    = PETSC_TRUE;
  settings->sharing.parallel         = ROBUSTPC_PARALLEL_AUTO;
  settings->options.controls.droptol = 1e-3;
  settings->options.controls.lfil    = 200;
  *(CroutParameters *)parameters     = (CroutParameters){.dropping = ROBUSTPC_DROPPING_INVERSE};
}

static const Condition conditions[] = {
  {"dropping", "droptol=0 lfil=-1"},
  {0},
};

static const TypeInfo type = {
  .name           = PCILUC,
  .title          = "Crout incomplete LU with inverse-based dropping",
  .conditions     = conditions,
  .takes          = TAKES_ALL,
  .options        = options,
  .parameter_size = sizeof(CroutParameters),
  .set_defaults   = SetDefaults,
  .automatic      = "coarse",
};

/*MC
   PCILUC - Incomplete LU factorization in Crout's order, which drops by the effect on the inverses of the factors

   Level: beginner

   Notes:
   It takes all the options that the library's types share.

   A symmetric matrix, prepared symmetrically, is factored as L D L^T in half the work and memory. For `KSPCG`, mark it
   with `MAT_SPD` or add -pc_iluc_shift_type positive_definite, which keeps D positive.

   References:
.  * - Y. Saad, Iterative methods for sparse linear systems, section 10.4.

.seealso: `PCROBUST`, `PCILUTP`, `PCICC`, `RobustPCViewDiagnosis()`
M*/
PetscErrorCode PCCreate_ILUC(PC pc)
{
  return PCCreateFromType(pc, &type);
}
