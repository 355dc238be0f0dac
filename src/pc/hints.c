/* What a program may tell multigrid: where the unknowns lie, the gradient of edge elements, and its fields. */
#include "pc/steps.h"
#include <petsc/private/matimpl.h>
#include <petscdmcomposite.h>

static PetscErrorCode SetCoordinates(PC pc, PetscInt dimension, PetscInt points, const PetscReal *coordinates)
{
  Context *context = ContextOf(pc);
  Hints   *hints   = &context->hints;

  PetscFunctionBegin;
  PetscCheck(dimension >= 1 && points >= 0 && (coordinates || !points), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The coordinates need a dimension of at least 1, and an array that holds their points");
  PetscCall(PetscFree(hints->coordinates));
  PetscCall(PetscMalloc1((size_t)dimension * (size_t)points, &hints->coordinates));
  PetscCall(PetscArraycpy(hints->coordinates, coordinates, (size_t)dimension * (size_t)points));
  hints->dimension = dimension;
  hints->points    = points;
  if (CandidateOf(pc)->hierarchy.top || hints->gradient) ContextInvalidate(pc);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetDiscreteGradient(PC pc, Mat gradient)
{
  Hints *hints = &ContextOf(pc)->hints;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)gradient));
  PetscCall(MatDestroy(&hints->gradient));
  hints->gradient = gradient;
  ContextInvalidate(pc);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiscreteGradient(PC pc, Mat *gradient)
{
  *gradient = ContextOf(pc)->hints.gradient;
  return PETSC_SUCCESS;
}

/*@
  RobustPCSetDiscreteGradient - Tells `PCROBUST` that the matrix is of edge elements, and gives their gradient

  Collective

  Input Parameters:
+ pc       - the preconditioner; other types ignore the call
- gradient - a row for each unknown, distributed as those are, and a column for each node; or `NULL` to take it back

  Level: intermediate

  Notes:
  Without it, the gradient of the lowest order is found from the matrix. Give the nodes of this rank's columns to
  `PCSetCoordinates()` too. Then nothing is searched for, and the elements may have any order.

.seealso: `PCROBUST`, `RobustPCGetDiscreteGradient()`, `PCSetCoordinates()`
@*/
PetscErrorCode RobustPCSetDiscreteGradient(PC pc, Mat gradient)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  if (gradient) PetscValidHeaderSpecific(gradient, MAT_CLASSID, 2);
  PetscTryMethod(pc, "RobustPCSetDiscreteGradient_C", (PC, Mat), (pc, gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCGetDiscreteGradient - Gives the matrix from `RobustPCSetDiscreteGradient()`

  Not Collective

  Input Parameter:
. pc - a `PCROBUST`

  Output Parameter:
. gradient - it belongs to the PC, and is `NULL` if none was set

  Level: intermediate

.seealso: `PCROBUST`, `RobustPCSetDiscreteGradient()`
@*/
PetscErrorCode RobustPCGetDiscreteGradient(PC pc, Mat *gradient)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscAssertPointer(gradient, 2);
  PetscUseMethod(pc, "RobustPCGetDiscreteGradient_C", (PC, Mat *), (pc, gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ComposeHints(PC pc, PetscBool present)
{
  Hints          *hints  = &ContextOf(pc)->hints;
  const PetscBool robust = Truth(present && ContextOf(pc)->type->scope == SELECT_ANY);

  PetscFunctionBegin;
  PetscCall(PetscFree(hints->coordinates));
  PetscCall(PetscFree(hints->second_field));
  PetscCall(MatDestroy(&hints->gradient));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCSetCoordinates_C", present ? SetCoordinates : NULL));
  PetscCall(
    PetscObjectComposeFunction((PetscObject)pc, "RobustPCSetDiscreteGradient_C", robust ? SetDiscreteGradient : NULL));
  PetscCall(
    PetscObjectComposeFunction((PetscObject)pc, "RobustPCGetDiscreteGradient_C", robust ? GetDiscreteGradient : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckGradient(PC pc, const Hints *hints)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)pc);
  PetscInt  rows, columns;
  PetscBool fits, placed;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(hints->gradient, &rows, &columns));
  fits   = Truth(rows == pc->pmat->rmap->n && hints->gradient->rmap->N == pc->pmat->rmap->N);
  placed = Truth(!hints->dimension || (hints->points == columns && hints->dimension <= 3));
  PetscCall(ReduceAll(comm, &fits));
  PetscCall(ReduceAll(comm, &placed));
  PetscCheck(fits, comm, PETSC_ERR_ARG_SIZ,
             "The rows of the discrete gradient must be distributed as those of the matrix are");
  PetscCheck(
    placed, comm, PETSC_ERR_ARG_SIZ,
    "With a discrete gradient, the coordinates must be those of each rank's columns of it, in at most 3 dimensions");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks the smaller of two sets of rows, if together they are this rank's. */
static PetscErrorCode MarkFields(PC pc, IS fields[2], Hints *hints)
{
  const PetscLayout layout = pc->pmat->rmap;
  const PetscInt   *index;
  PetscInt          sizes[2], count;

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) PetscCall(ISGetSize(fields[k], &sizes[k]));
  IS smaller        = fields[sizes[1] <= sizes[0]];
  hints->two_fields = Truth(sizes[0] + sizes[1] == layout->N);
  PetscCall(PetscCalloc1(layout->n, &hints->second_field));
  PetscCall(ISGetLocalSize(smaller, &count));
  PetscCall(ISGetIndices(smaller, &index));
  for (PetscInt k = 0; k < count; k++) {
    if (index[k] < layout->rstart || index[k] >= layout->rend) hints->two_fields = PETSC_FALSE;
    else hints->second_field[index[k] - layout->rstart] = PETSC_TRUE;
  }
  PetscCall(ISRestoreIndices(smaller, &index));
  PetscCall(ReduceAll(layout->comm, &hints->two_fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindTwoFields(PC pc, Hints *hints)
{
  PetscInt  count = 0;
  PetscBool nest, composite = PETSC_FALSE;
  IS        pair[2], *fields;

  PetscFunctionBegin;
  hints->two_fields = PETSC_FALSE;
  PetscCall(PetscFree(hints->second_field));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc->pmat, MATNEST, &nest));
  if (pc->dm) PetscCall(PetscObjectTypeCompare((PetscObject)pc->dm, DMCOMPOSITE, &composite));
  if (nest) PetscCall(MatNestGetSize(pc->pmat, &count, NULL));
  else if (composite) PetscCall(DMCompositeGetNumberDM(pc->dm, &count));
  else if (pc->dm) PetscCall(DMGetNumFields(pc->dm, &count));
  if (count != 2) PetscFunctionReturn(PETSC_SUCCESS);
  if (nest) {
    PetscCall(MatNestGetISs(pc->pmat, pair, NULL));
    PetscFunctionReturn(MarkFields(pc, pair, hints));
  }
  if (composite) PetscCall(DMCompositeGetGlobalISs(pc->dm, &fields));
  else PetscCall(DMCreateFieldIS(pc->dm, &count, NULL, &fields));
  if (count == 2) PetscCall(MarkFields(pc, fields, hints));
  for (PetscInt k = 0; k < count; k++) PetscCall(ISDestroy(&fields[k]));
  PetscCall(PetscFree(fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GatherHints(PC pc, Hints *gathered)
{
  Hints *hints = &ContextOf(pc)->hints;

  PetscFunctionBegin;
  if (hints->gradient) PetscCall(CheckGradient(pc, hints));
  if (ContextOf(pc)->type->scope == SELECT_ANY) PetscCall(FindTwoFields(pc, hints));
  *gathered = *hints;
  PetscCall(MatGetBlockSize(pc->pmat, &gathered->block_size));
  PetscCall(MatGetNearNullSpace(pc->pmat, &gathered->near_null));
  PetscFunctionReturn(PETSC_SUCCESS);
}
