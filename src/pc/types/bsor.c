/* The type bsor: its options, defaults and manual page. */
#include "pc/blocking.h"

const char *const RobustPCBSORSweeps[] = {
  "symmetric", "forward", "backward", "RobustPCBSORSweep", "ROBUSTPC_BSOR_SWEEP_", NULL};

static const Option options[] = {
  BLOCKING_OPTIONS,
  BANDWIDTH_OPTION,
  {"sweep", "The direction of the sweeps; symmetric costs twice as much and suits CG", "RobustPCBSORSetSweep",
   ENUM_IN(BsorParameters, sweep, RobustPCBSORSweeps)},
  {"omega", "The relaxation factor: below 1 more stable, above 1 faster on elliptic problems", "RobustPCBSORSetOmega",
   REAL_IN(BsorParameters, omega, 0, 2)},
  {"iterations", "How often the sweeps are repeated in one application", "RobustPCBSORSetIterations",
   INT_IN(BsorParameters, iterations, 1, UNBOUNDED)},
  {0},
};

OPTION_ACCESSORS(RobustPCBSOR, Sweep, RobustPCBSORSweep);
OPTION_ACCESSORS(RobustPCBSOR, Omega, PetscReal);
OPTION_ACCESSORS(RobustPCBSOR, Iterations, PetscInt);

static void SetDefaults(Settings *settings, void *parameters)
{
  *(BsorParameters *)parameters = (BsorParameters){.blocking.bandwidth = -1, .omega = 1.0, .iterations = 1};
  settings->options.factor      = BsorFactor;
  strcpy(settings->options.preparation.ordering, MATORDERINGNATURAL);
}

static PetscErrorCode Adjust(PC pc, Settings *settings)
{
  BsorParameters *own = ParametersOf(pc);

  PetscFunctionBegin;
  PetscCheck(own->omega > 0.0 && own->omega < 2.0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "-pc_bsor_omega must lie strictly between 0 and 2, not be %g", (double)own->omega);
  PetscCall(BlockingAdjust(pc, ROBUSTPC_BLOCKS_LEVEL_SETS, settings));
  PetscCheck(
    !own->blocking.solver_chosen || !UsesSvd(own->blocking.svd), PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_INCOMP,
    "-pc_bsor_svd_threshold and -pc_bsor_svd_floor invert the blocks, so no local solver can be chosen with them");
  PetscCall(BlocksSpareMatching(&ContextOf(pc)->A, &own->blocking, &settings->options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCBSOR - Block SOR and SSOR, with any preconditioner as the solver of the diagonal blocks

  Level: intermediate

  Notes:
  The local solver is a `KSP` with the prefix bsor_sub_.
  The blocks are those of `MatSetVariableBlockSizes()`, or else the level sets of the matrix's graph. Unless a local
  solver is chosen, blocks of up to 16 unknowns are inverted and larger ones get `PCILUTP`. A local Krylov method calls
  for a flexible one outside, such as `KSPDQGMRES`.

  Each step corrects a block by its residual, so the sweeps converge to the solution even with an inexact local solver.

  The options for scaling, matching, ordering, precision, several ranks and diagnosis are those of `PCILUTP`.

  References:
. * - E. Chow, Robust Preconditioning for Sparse Linear Systems, section 6.2.2

.seealso: `PCBILU`, `PCBTIF`, `PCBJACOBI`, `PCSOR`, `RobustPCSetBlocks()`, `RobustPCBSORSetOmega()`,
`RobustPCSetLocalSolverFunction()`
M*/
PetscErrorCode PCCreate_BSOR(PC pc)
{
  static const TypeInfo type = {
    .name           = PCBSOR,
    .title          = "block SOR",
    .takes          = TAKES_ALL & ~(TAKES_DROPTOL | TAKES_LFIL),
    .options        = options,
    .parameter_size = sizeof(BsorParameters),
    .set_defaults   = SetDefaults,
    .adjust         = Adjust,
    .remedy         = "try -pc_bsor_omega 0.5, larger blocks, -pc_bsor_matching on, or -pc_type robust",
    .reset          = BlockingReset,
  };

  return PCCreateFromType(pc, &type);
}
