/* The type btif: its options, defaults and manual page. */
#include "pc/blocking.h"

const char *const RobustPCBTIFInverses[] = {"mr",    "least_squares",       "diagonal_block",         "diagonal",
                                            "exact", "RobustPCBTIFInverse", "ROBUSTPC_BTIF_INVERSE_", NULL};

static const Option options[] = {
  BLOCKING_OPTIONS,
  BANDWIDTH_OPTION,
  {"inverse", "How a pivot block is inverted before entries are dropped; exact costs the cube of its size",
   "RobustPCBTIFSetInverse", ENUM_IN(BtifParameters, inverse, RobustPCBTIFInverses)},
  {"sweeps", "Self-preconditioned minimal residual sweeps over each inverse: better inverses, slower set-up",
   "RobustPCBTIFSetSweeps", INT_IN(BtifParameters, sweeps, 0, UNBOUNDED)},
  {"steps", "Steps for each row in a sweep", "RobustPCBTIFSetSteps", INT_IN(BtifParameters, steps, 1, UNBOUNDED)},
  {"dropping", "What the steps drop by, as in mrspai", "RobustPCBTIFSetDropping",
   ENUM_IN(BtifParameters, dropping, RobustPCMRSPAIDroppings)},
  {"transpose_start",
   "Start from the transpose of a pivot block, not the identity: slower, but safe for indefinite blocks",
   "RobustPCBTIFSetTransposeStart", BOOL_IN(BtifParameters, transpose_start)},
  {"implicit", "Apply local solvers (prefix btif_sub_) for the pivot blocks in place of their approximate inverses",
   "RobustPCBTIFSetImplicit", BOOL_IN(BtifParameters, implicit)},
  {0},
};

OPTION_ACCESSORS(RobustPCBTIF, Inverse, RobustPCBTIFInverse);
OPTION_ACCESSORS(RobustPCBTIF, Sweeps, PetscInt);
OPTION_ACCESSORS(RobustPCBTIF, Steps, PetscInt);
OPTION_ACCESSORS(RobustPCBTIF, Dropping, RobustPCMRSPAIDropping);
OPTION_ACCESSORS(RobustPCBTIF, TransposeStart, PetscBool);
OPTION_ACCESSORS(RobustPCBTIF, Implicit, PetscBool);

static void SetDefaults(Settings *settings, void *parameters)
{
  *(BtifParameters *)parameters      = (BtifParameters){.blocking.bandwidth = -1, .sweeps = 2, .steps = 2};
  settings->options.factor           = BtifFactor;
  settings->options.controls.droptol = 1e-2;
  settings->options.controls.lfil    = 10;
  strcpy(settings->options.preparation.ordering, MATORDERINGNATURAL);
}

static const Condition conditions[] = {
  {"sweeps steps dropping transpose_start", "inverse!=mr"},
  {"sweeps steps dropping transpose_start", "svd_threshold!=0"},
  {"sweeps steps dropping transpose_start", "svd_floor!=0"},
  {"steps", "sweeps=0"},
  {"droptol lfil", "inverse=diagonal svd_threshold=0 svd_floor=0"},
  {0},
};

static PetscErrorCode Adjust(PC pc, Settings *settings)
{
  const BtifParameters *own = ParametersOf(pc);

  PetscFunctionBegin;
  PetscCheck(!UsesSvd(own->blocking.svd) || own->inverse == ROBUSTPC_BTIF_INVERSE_EXACT ||
               OptionIsAuto(pc, &own->inverse),
             PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_INCOMP,
             "-pc_btif_svd_threshold and -pc_btif_svd_floor need -pc_btif_inverse exact, not %s",
             RobustPCBTIFInverses[own->inverse]);
  PetscCall(BlockingAdjust(pc, ROBUSTPC_BLOCKS_LEVEL_SETS, settings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCBTIF - Block tridiagonal incomplete factorization, with sparse approximate inverses of the pivot blocks

  Level: intermediate

  Notes:
  The blocks are those of `MatSetVariableBlockSizes()`, or else the level sets of the matrix's graph. They need not make
  the matrix block tridiagonal: only the diagonal blocks are ever updated. Applying it takes sparse products alone, and
  no triangular solve.

  The options for scaling, matching, ordering, precision, several ranks and diagnosis are those of `PCILUTP`.

  References:
+ * - E. Chow, Robust Preconditioning for Sparse Linear Systems, section 4.5
- * - R. Barrett et al., Templates for the Solution of Linear Systems, section 3.4.3

.seealso: `PCBILU`, `PCBSOR`, `PCMRSPAI`, `RobustPCSetBlocks()`, `RobustPCBTIFSetInverse()`,
`RobustPCSetLocalSolverFunction()`
M*/
PetscErrorCode PCCreate_BTIF(PC pc)
{
  static const TypeInfo type = {
    .name           = PCBTIF,
    .title          = "block tridiagonal incomplete factorization",
    .conditions     = conditions,
    .takes          = TAKES_ALL,
    .options        = options,
    .parameter_size = sizeof(BtifParameters),
    .set_defaults   = SetDefaults,
    .automatic      = "inverse",
    .adjust         = Adjust,
    .remedy = "try -pc_btif_transpose_start, -pc_btif_diagonal_shift 0.1, -pc_btif_matching on, or -pc_type robust",
    .reset  = BlockingReset,
  };

  return PCCreateFromType(pc, &type);
}
