#include "methods/block/blocks.h"

PetscErrorCode BlocksChoose(const Csr *B, const Controls *controls, const Blocking *blocking, Partition *partition)
{
  PetscFunctionBegin;
  if (controls->block) PetscCall(PartitionFromLabels(B->m, controls->block, partition));
  else if (blocking->level_sets) PetscCall(PartitionFromLevelSets(B, partition));
  else PetscCall(PartitionFromPattern(B, 0, partition));
  if (controls->block && blocking->found) partition->origin = "from the pattern";
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlocksCreateSweeps(const Csr *B, const Controls *controls, const Blocking *blocking, BlockSweeps **sweeps, Csr *A, PetscInt **order)
{
  Partition partition;

  PetscFunctionBegin;
  PetscCall(BlocksChoose(B, controls, blocking, &partition));
  PetscCall(PartitionPermute(&partition, B, A));
  *order = PartitionTakeOrder(&partition);
  PetscCall(BlockSweepsCreate(&partition, A, sweeps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlocksFinish(PetscInt **order, Factors *factors, Diagnosis *diagnosis)
{
  PetscFunctionBegin;
  if (!*order) PetscFunctionReturn(PETSC_SUCCESS);
  if (factors) {
    PetscCall(PetscMalloc1(factors->n, &factors->columns));
    PetscCall(PetscArraycpy(factors->columns, *order, factors->n));
    factors->rows = *order;
    *order        = NULL;
  } else DiagnosisRenumber(diagnosis, *order, 0);
  PetscCall(PetscFree(*order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockInvert(PivotInverter *inverter, const Csr *D, PetscInt first, PetscReal size, PetscScalar **inverse)
{
  const size_t m = (size_t)D->m;

  PetscFunctionBegin;
  PetscCall(ArrayCreate(m * m, inverse));
  PetscCall(PetscArrayzero(*inverse, m * m));
  for (PetscInt i = 0; i < D->m; i++)
    for (PetscInt p = D->start[i]; p < D->start[i + 1]; p++) (*inverse)[(size_t)D->col[p] * m + (size_t)i] = D->val[p];
  PetscCall(PivotInvert(inverter, first, D->m, size, *inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockCreateSolver(const Blocking *blocking, const Csr *D, PetscInt b, BlockSweeps *sweeps, Diagnosis *diagnosis)
{
  Diagnosis part = DiagnosisEmpty();
  Mat       view, matrix;
  KSP       solver;

  PetscFunctionBegin;
  PetscCall(CsrAsMat(D, &view));
  PetscCall(MatDuplicate(view, MAT_COPY_VALUES, &matrix));
  PetscCall(MatDestroy(&view));
  PetscCall(blocking->create_solver(blocking->solver_context, b, matrix, &solver, &part));
  PetscCall(MatDestroy(&matrix));
  PetscCall(BlockSweepsSetSolver(sweeps, b, solver));
  DiagnosisRenumber(&part, NULL, sweeps->partition.offset[b]);
  part.condest = part.squared_residual = -1.0;
  DiagnosisMerge(diagnosis, &part);
  PetscFunctionReturn(PETSC_SUCCESS);
}
