/* The block methods, and how they come by their blocks. */
#include "methods/block/blocks.h"
#include "dense/block.h"
#include "sparse/permutation.h"

PetscErrorCode BlocksChoose(const Csr *B, const Controls *controls, const Blocking *blocking, Partition *partition)
{
  PetscFunctionBegin;
  if (controls->block) PetscCall(PartitionFromLabels(B->m, controls->block, partition));
  else if (blocking->level_sets) PetscCall(PartitionFromLevelSets(B, partition));
  else PetscCall(PartitionFromPattern(B, 0, partition));
  if (controls->block && blocking->found) partition->origin = "from the pattern";
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlocksCreateSweeps(const Csr *B, const Controls *controls, const Blocking *blocking,
                                  BlockSweeps **sweeps, Csr *A, PetscInt **order)
{
  Partition partition;

  PetscFunctionBegin;
  PetscCall(BlocksChoose(B, controls, blocking, &partition));
  PetscCall(
    TransformMatrix(&(Transform){.n = B->m, .rows = partition.order, .columns = partition.order}, B, PETSC_TRUE, A));
  *order = PartitionTakeOrder(&partition);
  PetscCall(BlockSweepsCreate(&partition, A, sweeps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockInvert(PivotInverter *inverter, const Csr *D, PetscInt first, PetscReal size, PetscScalar **inverse)
{
  const size_t m = (size_t)D->m;

  PetscFunctionBegin;
  PetscCall(ArrayCreate(m * m, inverse));
  DenseFromRows(D, *inverse);
  PetscCall(PivotInvert(inverter, first, D->m, size, *inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockCreateSolver(const Blocking *blocking, const Csr *D, PetscInt b, BlockSweeps *sweeps,
                                 Diagnosis *diagnosis)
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

PetscErrorCode BlocksCreateLabels(Mat A, PetscInt size, PetscInt **labels)
{
  PetscInt        first, end, count;
  const PetscInt *sizes;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatGetVariableBlockSizes(A, &count, &sizes));
  PetscCall(ArrayCreate(end - first, labels));
  for (PetscInt i = first; i < end; i++) (*labels)[i - first] = size ? i - i % size : i;
  for (PetscInt b = 0, start = 0; !size && b < count; start += sizes[b++])
    for (PetscInt k = 0; k < sizes[b]; k++) (*labels)[start + k] = first + start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Labels the blocks of the pattern before a matching can disturb it, unless all are single unknowns. */
static PetscErrorCode FindLabels(const DistCsr *A, Blocking *blocking)
{
  Partition partition;

  PetscFunctionBegin;
  PetscCall(PartitionFromPattern(&A->rows, A->layout->rstart, &partition));
  blocking->found = Truth(partition.largest > 1);
  PetscCall(ReduceAny(A->layout->comm, &blocking->found));
  if (blocking->found) {
    PetscInt *owner;

    PetscCall(PartitionCreateOwners(&partition, &owner));
    PetscCall(ArrayCreate(A->rows.m, &blocking->labels));
    for (PetscInt i = 0; i < A->rows.m; i++) blocking->labels[i] = A->layout->rstart + owner[i];
    PetscCall(PetscFree(owner));
  }
  PetscCall(PartitionDestroy(&partition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlocksSpareMatching(const DistCsr *A, Blocking *blocking, FactorOptions *options)
{
  Preparation *preparation = &options->preparation;
  PetscBool    strong;

  PetscFunctionBegin;
  if (!blocking->labels && !blocking->level_sets) PetscCall(FindLabels(A, blocking));
  options->controls.block = blocking->labels;
  if (!blocking->labels || preparation->matching != ROBUSTPC_MATCHING_AUTO || blocking->solver_chosen)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LabelledBlocksAreStrong(&A->rows, A->layout->rstart, blocking->labels, &strong));
  PetscBool weak = Truth(!strong);
  PetscCall(ReduceAny(A->layout->comm, &weak));
  if (!weak) preparation->matching = ROBUSTPC_MATCHING_OFF;
  PetscFunctionReturn(PETSC_SUCCESS);
}
