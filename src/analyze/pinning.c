/* Pins one unknown for each null vector, chosen by partial pivoting. */
#include "analyze/pinning.h"
#include "parallel/vectors.h"

/* Where v is largest, and its entry there. Spoils `work`. */
static PetscErrorCode FindLargest(Vec v, Vec work, PetscInt *place, PetscScalar *value)
{
  PetscReal largest;

  PetscFunctionBegin;
  PetscCall(VecCopy(v, work));
  PetscCall(VecAbs(work));
  PetscCall(VecMax(work, place, &largest));
  PetscCall(VecSet(work, 0.0));
  PetscCall(VecSetValue(work, *place, 1.0, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(work));
  PetscCall(VecAssemblyEnd(work));
  PetscCall(VecDot(v, work, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gaussian elimination with partial pivoting on the vectors, which it spoils; the pivots' places are independent. */
static PetscErrorCode ChoosePins(PetscInt count, Vec *vectors, Vec unit, PetscInt *pins)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) {
    PetscScalar pivot, entry;

    PetscCall(FindLargest(vectors[k], unit, &pins[k], &pivot));
    for (PetscInt later = k + 1; later < count && pivot != 0.0; later++) {
      PetscCall(VecDot(vectors[later], unit, &entry));
      PetscCall(VecAXPY(vectors[later], -entry / pivot, vectors[k]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the diagonal entries of the global rows `pins` away from zero by the sizes of their rows. */
static PetscErrorCode Pin(PetscInt count, const PetscInt *pins, DistCsr *A)
{
  const Csr   *rows = &A->rows;
  PetscScalar *terms;
  Csr          pinned;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(rows->m, &terms));
  for (PetscInt k = 0; k < count; k++) {
    if (pins[k] < A->layout->rstart || pins[k] >= A->layout->rend) continue;
    const PetscInt    i     = pins[k] - A->layout->rstart;
    const PetscScalar value = CsrEntry(rows, i, pins[k]);

    terms[i] = CsrRowSize(rows, i) * (value == 0.0 ? -1.0 : value / PetscAbsScalar(value));
  }
  PetscCall(CsrAddToDiagonal(rows, A->layout->rstart, terms, PETSC_FALSE, &pinned));
  PetscCall(PetscFree(terms));
  PetscCall(CsrDestroy(&A->rows));
  A->rows = pinned;
  A->own  = (Csr){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrPinNullSpace(MatNullSpace space, DistCsr *A, PetscInt *own_count, PetscInt **own)
{
  PetscBool  constant;
  PetscInt   given, *pins;
  const Vec *basis;
  Vec        unit, *vectors;

  PetscFunctionBegin;
  *own_count = 0;
  *own       = NULL;
  PetscCall(MatNullSpaceGetVecs(space, &constant, &given, &basis));
  const PetscInt count = given + (constant ? 1 : 0);

  if (count == 0 || A->layout->N == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(StandardVectorCreate(A->layout, &unit));
  PetscCall(VecDuplicateVecs(unit, count, &vectors));
  for (PetscInt k = 0; k < count; k++)
    PetscCall(k < given ? VectorCopyEntries(basis[k], vectors[k]) : VecSet(vectors[k], 1.0));
  PetscCall(PetscMalloc1(count, &pins));
  PetscCall(ChoosePins(count, vectors, unit, pins));
  PetscCall(Pin(count, pins, A));
  for (PetscInt k = 0; k < count; k++)
    if (pins[k] >= A->layout->rstart && pins[k] < A->layout->rend) pins[(*own_count)++] = pins[k] - A->layout->rstart;
  *own = pins;
  PetscCall(VecDestroyVecs(count, &vectors));
  PetscCall(VecDestroy(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}
