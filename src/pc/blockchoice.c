#include "pc/blockchoice.h"
#include "methods/ablu/interface.h"

static PetscErrorCode MarkFields(PC pc, const BlockChoice *choice, const Distribution *distribution, PetscBool *in_second)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)pc);
  PetscInt       size = choice->block_size, rows;

  PetscFunctionBegin;
  if (!size) PetscCall(MatGetBlockSize(pc->pmat, &size));
  PetscCall(MatGetSize(pc->pmat, &rows, NULL));
  PetscCheck(rows % size == 0, comm, PETSC_ERR_ARG_SIZ, "-pc_ablu_block_size %" PetscInt_FMT " does not divide the %" PetscInt_FMT " rows", size, rows);
  for (PetscInt k = 0; k < choice->field_count; k++) {
    PetscCheck(choice->fields[k] < size, comm, PETSC_ERR_ARG_OUTOFRANGE,
               "-pc_ablu_fields names field %" PetscInt_FMT ", counted from 0, but the block size is %" PetscInt_FMT "; -pc_ablu_block_size sets it",
               choice->fields[k], size);
    for (PetscInt i = 0; i < distribution->layout->n; i++)
      if (DistributionColumn(distribution, i) % size == choice->fields[k]) in_second[i] = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkIndices(PC pc, IS is, const Distribution *distribution, PetscBool *in_second)
{
  const PetscInt *indices;
  PetscLayout     layout;
  PetscInt        count, least, most;
  PetscScalar    *ones, *given, *moved;
  PetscSF         sf;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(pc->pmat, &layout, NULL));
  PetscCall(ISGetLocalSize(is, &count));
  PetscCall(ISGetMinMax(is, &least, &most));
  PetscBool outside = Truth(count && (least < 0 || most >= layout->N));
  PetscCall(ReduceAny(layout->comm, &outside));
  PetscCheck(!outside, layout->comm, PETSC_ERR_ARG_OUTOFRANGE, "The index set of the second block has an entry outside 0 to %" PetscInt_FMT, layout->N - 1);
  PetscCall(ISGetIndices(is, &indices));
  PetscCall(ForestCreate(layout, count, indices, &sf));
  PetscCall(ISRestoreIndices(is, &indices));
  PetscCall(PetscCalloc3(count, &ones, layout->n, &given, distribution->layout->n, &moved));
  for (PetscInt k = 0; k < count; k++) ones[k] = 1.0;
  PetscCall(ForestReduce(sf, MPIU_SCALAR, ones, given, MPIU_SUM));
  PetscCall(DistributionPermute(distribution, PETSC_FALSE, given, moved));
  for (PetscInt i = 0; i < distribution->layout->n; i++) in_second[i] = Truth(moved[i] != 0.0);
  PetscCall(PetscFree3(ones, given, moved));
  PetscCall(PetscSFDestroy(&sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The unknowns of the last block column, which belong to the matrix; NULL unless it is a MatNest of several. */
static PetscErrorCode LastBlockOfNest(Mat A, IS *is)
{
  PetscBool nest;
  PetscInt  count;
  IS       *columns;

  PetscFunctionBegin;
  *is = NULL;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, &nest));
  if (!nest) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNestGetSize(A, NULL, &count));
  PetscCall(PetscMalloc1(count, &columns));
  PetscCall(MatNestGetISs(A, NULL, columns));
  if (count > 1) *is = columns[count - 1];
  PetscCall(PetscFree(columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkGiven(PC pc, const BlockChoice *choice, const Distribution *distribution, PetscBool *in_second, PetscBool *found)
{
  IS is = choice->is;

  PetscFunctionBegin;
  if (!is) PetscCall(LastBlockOfNest(pc->pmat, &is));
  if (choice->field_count) PetscCall(MarkFields(pc, choice, distribution, in_second));
  else if (is) PetscCall(MarkIndices(pc, is, distribution, in_second));
  *found = Truth(choice->field_count || is);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LooksLikeSaddlePoint(Mat A, PetscBool *saddle)
{
  const PetscScalar *values;
  Vec                diagonal;
  PetscInt           n, size, zeros = 0;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, NULL, &diagonal));
  PetscCall(MatGetDiagonal(A, diagonal));
  PetscCall(VecGetLocalSize(diagonal, &n));
  PetscCall(VecGetSize(diagonal, &size));
  PetscCall(VecGetArrayRead(diagonal, &values));
  for (PetscInt i = 0; i < n; i++) zeros += values[i] == 0.0;
  PetscCall(VecRestoreArrayRead(diagonal, &values));
  PetscCall(VecDestroy(&diagonal));
  PetscCall(Reduce(PetscObjectComm((PetscObject)A), 1, MPIU_INT, MPI_SUM, &zeros));
  *saddle = Truth(zeros > 0 && zeros <= size / 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockChoiceFollowsEquations(PC pc, const BlockChoice *choice, PetscBool *follows)
{
  IS nested;

  PetscFunctionBegin;
  *follows = Truth(choice->split != ROBUSTPC_ABLU_SPLIT_INTERFACE);
  if (choice->split != ROBUSTPC_ABLU_SPLIT_AUTO || choice->field_count || choice->is) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LastBlockOfNest(pc->pmat, &nested));
  if (!nested) PetscCall(LooksLikeSaddlePoint(pc->pmat, follows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockChoiceMark(PC pc, const BlockChoice *choice, const Slab *B, const Distribution *distribution, PetscBool *in_second)
{
  const RobustPCABLUSplit split = choice->split;
  PetscBool               found = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(in_second, B->layout->n));
  if (split == ROBUSTPC_ABLU_SPLIT_AUTO || split == ROBUSTPC_ABLU_SPLIT_GIVEN) PetscCall(MarkGiven(pc, choice, distribution, in_second, &found));
  PetscCheck(found || split != ROBUSTPC_ABLU_SPLIT_GIVEN, B->layout->comm, PETSC_ERR_ARG_WRONGSTATE,
             "-pc_ablu_split given needs -pc_ablu_fields, RobustPCABLUSetIS() or a MatNest");
  if (!found && split != ROBUSTPC_ABLU_SPLIT_INTERFACE) PetscCall(MarkZeroDiagonals(B, in_second, &found));
  if (!found && split != ROBUSTPC_ABLU_SPLIT_ZERO_DIAGONAL) PetscCall(MarkInterface(B, choice->subdomains, in_second));
  PetscFunctionReturn(PETSC_SUCCESS);
}
