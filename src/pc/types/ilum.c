/* The type ilum: its options, defaults and manual page. */
#include "methods/ilum/ilum.h"
#include "pc/attempts.h"
#include "pc/inner.h"

const char *const RobustPCSelections[]     = {"greedy", "degree", "RobustPCSelection", "ROBUSTPC_SELECTION_", NULL};
const char *const RobustPCThresholdTypes[] = {"relative", "absolute", "RobustPCThresholdType", "ROBUSTPC_THRESHOLD_",
                                              NULL};

typedef struct {
  IlumParameters levels;
  Inner          coarse;
  PetscInt       attempts;
} Ilum;

static const Option options[] = {
  {"max_levels", "Most independent sets that are eliminated before the last level", "RobustPCILUMSetMaxLevels",
   INT_IN(Ilum, levels.max_levels, 0, UNBOUNDED)},
  {"min_reduction", "A level is the last unless its independent set holds more than this share of its rows",
   "RobustPCILUMSetMinReduction", REAL_IN(Ilum, levels.min_reduction, 0, 1)},
  {"diagonal_threshold",
   "Rows whose diagonal entry is no larger are held back; a larger one is more stable, and leaves more to the last "
   "level",
   "RobustPCILUMSetDiagonalThreshold", REAL_IN(Ilum, levels.threshold, 0, UNBOUNDED)},
  {"threshold_type", "Whether that threshold is relative to the mean magnitude of the row",
   "RobustPCILUMSetThresholdType", ENUM_IN(Ilum, levels.threshold_type, RobustPCThresholdTypes)},
  {"selection", "Try rows for an independent set in their order, or the shortest first, which gives larger sets",
   "RobustPCILUMSetSelection", ENUM_IN(Ilum, levels.selection, RobustPCSelections)},
  {"nodes", "Eliminate coupled unknowns whose rows share a pattern together, which gives larger sets",
   "RobustPCSetNodes", BOOL_IN(Ilum, levels.nodes)},
  PLAN_OPTIONS(Ilum, levels.published, attempts),
  {0},
};

OPTION_ACCESSORS(RobustPCILUM, MaxLevels, PetscInt);
OPTION_ACCESSORS(RobustPCILUM, MinReduction, PetscReal);
OPTION_ACCESSORS(RobustPCILUM, DiagonalThreshold, PetscReal);
OPTION_ACCESSORS(RobustPCILUM, ThresholdType, RobustPCThresholdType);
OPTION_ACCESSORS(RobustPCILUM, Selection, RobustPCSelection);
OPTION_ACCESSORS(RobustPC, Nodes, PetscBool);

static const Attempt attempts[] = {
  BY_SUPERNODES("2e-3", " max_levels 1", 0),
  {"matching off", ON_SADDLE_POINTS},
  {"", 0},
  {"droptol 1e-6 lfil 2000", NEARLY_COMPLETE | FOR_LOADS},
  {"droptol 1e-11 lfil 2000", NEARLY_COMPLETE},
  {"droptol 1e-8 lfil 400", OFF_MESHES},
  {NULL, 0},
};

static const Plan plan = {UNPREPARED " shift_type none nodes 0 lfil -1 selection greedy min_reduction 0 max_levels 10 "
                                     "threshold_type absolute diagonal_threshold 1e-4 droptol 1e-4",
                          "droptol lfil shift_type diagonal_shift", attempts, NULL};

static void SetDefaults(Settings *settings, void *parameters)
{
  settings->sharing.parallel         = ROBUSTPC_PARALLEL_AUTO;
  settings->options.controls.droptol = 2e-3;
  settings->options.controls.lfil    = 60;
  strcpy(settings->options.preparation.ordering, MATORDERINGNATURAL);
  *(Ilum *)parameters = (Ilum){.levels = {.max_levels    = 20,
                                          .min_reduction = 0.1,
                                          .threshold     = 0.5,
                                          .selection     = ROBUSTPC_SELECTION_DEGREE,
                                          .nodes         = PETSC_TRUE},
                               .coarse = {.prefix = "ilum_coarse_", .title = "the last level", .overlap = 2}};
}

static PetscErrorCode Adjust(PC pc, Settings *settings)
{
  settings->options.preparation.scale_by_pivots = settings->options.controls.supernodes;
  return PETSC_SUCCESS;
}

static PetscErrorCode Build(PC pc, Mat B, const Distribution *distribution, Operator **op, Diagnosis *diagnosis)
{
  Ilum   *ilum = ParametersOf(pc);
  DistCsr rows;

  PetscFunctionBegin;
  PetscCall(OwnerCreateDistCsr(pc, B, &rows));
  PetscCall(IlumSetUp(&rows, &ContextOf(pc)->settings.options.controls, &ilum->levels, InnerMethod(pc, &ilum->coarse),
                      op, diagnosis));
  PetscCall(DistCsrDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Advise(PC pc, RobustPCVerdict verdict, char *advice, size_t size)
{
  PetscFunctionBegin;
  if (verdict != ROBUSTPC_VERDICT_STABLE && verdict != ROBUSTPC_VERDICT_NOT_FINITE)
    PetscCall(PetscSNPrintf(
      advice, size,
      "try %sa larger -pc_ilum_diagonal_threshold, a smaller -pc_ilum_droptol, or -ilum_coarse_pc_type robust",
      CandidateOf(pc)->distribution.map.matched ? "" : "-pc_ilum_matching on, "));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(PC pc)
{
  return KSPDestroy(&((Ilum *)ParametersOf(pc))->coarse.ksp);
}

static const Condition conditions[] = {
  {"min_reduction diagonal_threshold threshold_type selection", "max_levels=0"},
  {"threshold_type", "diagonal_threshold=0"},
  {0},
};

static const TypeInfo type = {
  .name           = PCILUM,
  .title          = "multi-elimination ILU with a diagonal threshold",
  .conditions     = conditions,
  .takes          = (TAKES_ALL & ~(TAKES_PARALLEL | TAKES_REUSE)) | TAKES_THREADS | TAKES_SUPERNODES,
  .options        = options,
  .parameter_size = sizeof(Ilum),
  .set_defaults   = SetDefaults,
  .plan           = &plan,
  .adjust         = Adjust,
  .build          = Build,
  .advise         = Advise,
  .destroy        = Destroy,
  .automatic      = "coarse",
};

/*@
  RobustPCILUMGetCoarseKSP - Gets the solver of the last level of `PCILUM`, which owns it; it may be configured before
  set-up

  Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. ksp - the solver, with the prefix ilum_coarse_

  Level: advanced
@*/
PetscErrorCode RobustPCILUMGetCoarseKSP(PC pc, KSP *ksp)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscAssertPointer(ksp, 2);
  PetscCheck(ContextOf(pc) && ContextOf(pc)->type == &type, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "The PC is not of type ilum");
  PetscCall(InnerGetKSP(pc, &((Ilum *)ParametersOf(pc))->coarse, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCILUM - Multi-elimination ILU: eliminates one independent set of unknowns after another, holding back rows with a
  small diagonal

  Level: intermediate

  Notes:
  The last level is solved by a `KSP` with the prefix ilum_coarse_; by default that is one application of `PCILUTP`.
  On several ranks the independent sets, the Schur complements and the solves are distributed. An iteration on the last
  level makes the preconditioner nonlinear, and calls for `KSPFGMRES` outside. See docs/ilum.md.

  Reference:
  Y. Saad and J. Zhang, Diagonal threshold techniques in robust multi-level ILU preconditioners for general sparse
  linear systems, 1998.

.seealso: `PCILUTP`, `PCABLU`, `RobustPCILUMSetMaxLevels()`, `RobustPCILUMSetDiagonalThreshold()`,
`RobustPCILUMGetCoarseKSP()`
M*/
PetscErrorCode PCCreate_ILUM(PC pc)
{
  return PCCreateFromType(pc, &type);
}
