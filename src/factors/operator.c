/* A preconditioner on distributed vectors. */
#include "factors/operator.h"

PetscErrorCode OperatorCreate(const OperatorOps *ops, void *data, Operator **op)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(op));
  (*op)->ops  = ops;
  (*op)->data = data;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorDestroy(Operator **op)
{
  PetscFunctionBegin;
  if (*op) PetscCall((*op)->ops->destroy(*op));
  PetscCall(PetscFree(*op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorApply(Operator *op, ApplyMode mode, Vec b, Vec x)
{
  PetscFunctionBegin;
  if (mode == APPLY_RIGHT && !op->has_halves) PetscCall(VecCopy(b, x));
  else PetscCall(op->ops->apply(op, mode == APPLY_LEFT && !op->has_halves ? APPLY_WHOLE : mode, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
