/* PCSetCoordinates(), which tells multigrid where the unknowns lie. */
#include "pc/steps.h"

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
  if (CandidateOf(pc)->hierarchy.top) ContextInvalidate(pc);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ComposeCoordinates(PC pc, PetscBool present)
{
  PetscFunctionBegin;
  if (!present) PetscCall(PetscFree(ContextOf(pc)->hints.coordinates));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCSetCoordinates_C", present ? SetCoordinates : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
