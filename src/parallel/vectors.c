/* The user's vectors, and those of MatCreateVecs(), may be of a class that does not mix with the standard one. */
#include "parallel/vectors.h"

PetscErrorCode StandardVectorCreate(PetscLayout layout, Vec *v)
{
  PetscFunctionBegin;
  PetscCall(VecCreate(layout->comm, v));
  PetscCall(VecSetSizes(*v, layout->n, layout->N));
  PetscCall(VecSetType(*v, VECSTANDARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrayVectorCreate(PetscLayout layout, Vec *v)
{
  if (layout->size == 1) return VecCreateSeqWithArray(layout->comm, 1, layout->n, NULL, v);
  return VecCreateMPIWithArray(layout->comm, 1, layout->n, layout->N, NULL, v);
}

PetscErrorCode VectorIsStandard(Vec v, PetscBool *standard)
{
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)v), &size));
  PetscCall(PetscObjectTypeCompare((PetscObject)v, size == 1 ? VECSEQ : VECMPI, standard));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VectorCopyEntries(Vec from, Vec to)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(from, &n));
  PetscCall(VecGetArrayRead(from, &in));
  PetscCall(VecGetArray(to, &out));
  PetscCall(PetscArraycpy(out, in, n));
  PetscCall(VecRestoreArray(to, &out));
  PetscCall(VecRestoreArrayRead(from, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}
