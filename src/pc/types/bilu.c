/* The type bilu: its options, defaults and manual page. */
#include "pc/blocking.h"

static const Option options[] = {
  BLOCKING_OPTIONS,
  {"levels", "Keep the blocks of ILU(k), which is more stable than to drop by size; -1 for none",
   "RobustPCBILUSetLevels", INT_IN(BiluParameters, levels, -1, UNBOUNDED)},
  {0},
};

OPTION_ACCESSORS(RobustPCBILU, Levels, PetscInt);

static void SetDefaults(Settings *settings, void *parameters)
{
  *(BiluParameters *)parameters      = (BiluParameters){.blocking.bandwidth = -1, .levels = -1};
  settings->options.factor           = BiluFactor;
  settings->options.controls.droptol = 1e-2;
  settings->options.controls.lfil    = 20;
}

static PetscErrorCode Adjust(PC pc, Settings *settings)
{
  BiluParameters *own         = ParametersOf(pc);
  Preparation    *preparation = &settings->options.preparation;
  const Controls *controls    = &ContextOf(pc)->settings.options.controls;

  PetscFunctionBegin;
  PetscCall(OptionsChoose(pc, own->levels >= 0 ? "droptol 0 lfil -1" : "droptol default lfil default"));
  /* To replace a pivot changes the matrix by rank one, whatever the value. With no pivoting between blocks, a small one
     would breed growth. */
  PetscCall(
    OptionsChoose(pc, controls->guard.shift_type == MAT_SHIFT_INBLOCKS ? "shift_amount 1" : "shift_amount default"));
  settings->options.controls = *controls;
  /* To order the blocks costs a fraction of ordering the unknowns. */
  own->reorder = Truth(!preparation->ordering_function && !strcmp(preparation->ordering, ROBUSTPC_ORDERING_AUTO));
  if (own->reorder) strcpy(preparation->ordering, MATORDERINGNATURAL);
  PetscCall(BlockingAdjust(pc, ROBUSTPC_BLOCKS_PATTERN, settings));
  PetscCall(BlocksSpareMatching(&ContextOf(pc)->A, &own->blocking, &settings->options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCBILU - Block ILUT and block ILU(k), on small dense blocks such as the unknowns of a mesh node

  Level: intermediate

  Notes:
  The blocks are those of `MatSetVariableBlockSizes()` or `MatSetBlockSize()`. Without either they are found from the
  pattern, wherever the unknowns of a node are numbered. Pivot blocks are inverted with pivoting, so a zero on the
  diagonal of a regular block does no harm.

  The options for scaling, matching, ordering, precision, several ranks and diagnosis are those of `PCILUTP`.

  References:
. * - E. Chow, Robust Preconditioning for Sparse Linear Systems, sections 5.4 and 5.5.6

.seealso: `PCILUTP`, `PCBTIF`, `PCBSOR`, `RobustPCSetBlocks()`, `RobustPCSetBlockSize()`, `RobustPCBILUSetLevels()`,
`RobustPCSetSVDThreshold()`
M*/
PetscErrorCode PCCreate_BILU(PC pc)
{
  static const TypeInfo type = {
    .name           = PCBILU,
    .title          = "block incomplete LU",
    .takes          = TAKES_ALL,
    .options        = options,
    .parameter_size = sizeof(BiluParameters),
    .set_defaults   = SetDefaults,
    .adjust         = Adjust,
    .remedy = "try -pc_bilu_svd_threshold 0.1, a larger -pc_bilu_block_size, -pc_bilu_matching on, or -pc_type robust",
    .reset  = BlockingReset,
  };

  return PCCreateFromType(pc, &type);
}
