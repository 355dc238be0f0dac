/* From what PETSc tells a solver package, to the options of the PC inside it. */
#include "package/factor.h"

/* PETSc's default for both the zero pivot and the shift. It is absolute, and says nothing of the caller's wishes. */
static const PetscReal petsc_default = 100.0 * PETSC_MACHINE_EPSILON;

static PetscErrorCode ConfigureIncomplete(Mat F, PC pc, const MatFactorInfo *info)
{
  const PetscBool symmetric = Truth(F->factortype == MAT_FACTOR_ICC), by_size = Truth(info->usedt != 0.0);
  const PetscBool by_levels = Truth(!by_size || info->levels > 0.0);
  char            ordering[256];
  PetscBool       set;

  PetscFunctionBegin;
  PetscCall(PCSetType(pc, symmetric && !by_levels ? PCILUC : PCILUTP));
  if (by_levels) PetscCall(PCFactorSetLevels(pc, (PetscInt)info->levels));
  if (by_size && info->dt >= 0.0) PetscCall(RobustPCSetDropTolerance(pc, info->dt));
  if (by_size && info->dtcol >= 0.0 && !symmetric)
    PetscCall(RobustPCILUTPSetPivotTolerance(pc, PetscMin(info->dtcol, 1.0)));
  if (by_size && info->dtcount > 0.0) PetscCall(RobustPCSetFillLimit(pc, (PetscInt)info->dtcount));
  PetscCall(PCFactorSetShiftType(pc, (MatFactorShiftType)info->shifttype));
  if (info->shiftamount > petsc_default) PetscCall(PCFactorSetShiftAmount(pc, info->shiftamount));
  /* ILU(k) of a symmetric matrix is IC(k), if neither a matching nor a one-sided overlap breaks the symmetry. */
  if (symmetric) PetscCall(RobustPCSetMatching(pc, ROBUSTPC_MATCHING_OFF));
  if (symmetric && by_levels) PetscCall(RobustPCSetParallel(pc, ROBUSTPC_PARALLEL_BJACOBI));
  /* PETSc would order the whole matrix on one rank, so the factor declines that and takes the name alone. */
  PetscCall(PetscOptionsGetString(((PetscObject)F)->options, ((PetscObject)F)->prefix, "-pc_factor_mat_ordering_type",
                                  ordering, sizeof(ordering), &set));
  if (set && strcmp(ordering, MATORDERINGEXTERNAL) != 0) PetscCall(RobustPCSetOrdering(pc, ordering));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorConfigure(Mat F, const MatFactorInfo *info)
{
  Factor         *factor = F->data;
  PC              pc     = factor->pc;
  RobustPCPurpose purpose;

  PetscFunctionBegin;
  if (!factor->complete) PetscCall(ConfigureIncomplete(F, pc, info));
  if (info->zeropivot > 0.0 && info->zeropivot != petsc_default) PetscCall(PCFactorSetZeroPivot(pc, info->zeropivot));
  ContextOf(pc)->package = factor;
  if (factor->complete) PetscCall(FactorReadMumpsOptions(F));
  PetscObjectOptionsBegin((PetscObject)F);
  PetscCall(pc->ops->setfromoptions(pc, PetscOptionsObject));
  PetscOptionsEnd();
  if (!factor->complete) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RobustPCRobustGetPurpose(pc, &purpose));
  PetscCheck(purpose == ROBUSTPC_PURPOSE_SOLVER, PetscObjectComm((PetscObject)F), PETSC_ERR_ARG_INCOMP,
             "LU and Cholesky factors always solve to rounding: for another purpose, use -pc_type robust");
  PetscFunctionReturn(PETSC_SUCCESS);
}
