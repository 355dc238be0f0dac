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

PetscErrorCode OperatorAssess(Operator *op, Mat B, Diagnosis *diagnosis)
{
  MPI_Comm           comm = PetscObjectComm((PetscObject)B);
  Vec                e, x;
  PetscInt           n;
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(B, &x, &e));
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecSet(e, 1.0));
  PetscCall(OperatorApply(op, APPLY_WHOLE, e, x));
  PetscCall(VecGetArrayRead(x, &values));
  PetscBool large = DiagnosisTakeCondest(diagnosis, n, values), failed = Truth(diagnosis->failure);
  PetscCall(VecRestoreArrayRead(x, &values));
  PetscCall(ReduceAny(comm, &large));
  PetscCall(ReduceAny(comm, &failed));
  if (large && !failed) {
    PetscCall(MatMult(B, x, e));
    PetscCall(VecGetArrayRead(e, &values));
    DiagnosisTakeAmplification(diagnosis, n, values);
    PetscCall(VecRestoreArrayRead(e, &values));
  }
  PetscCall(VecDestroy(&e));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
