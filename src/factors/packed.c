/* Scaling a matrix into its final precision. */
#include "factors/packed.h"
#include <float.h>

/* Whether the scaled row fits single precision. An entry that was negligible in its row before the scaling may
   underflow; no other may. */
static PetscBool RowFits(const Csr *A, PetscInt i, PetscReal left, const PetscReal *right)
{
  PetscReal largest = 0.0, lost = 0.0;

  for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
    const PetscReal after = PetscAbsScalar(A->val[p]), before = after / left / (right ? right[A->col[p]] : 1.0);

    if (!(after <= FLT_MAX)) return PETSC_FALSE;
    if (after < FLT_MIN) lost = PetscMax(lost, before);
    largest = PetscMax(largest, before);
  }
  return Truth(lost <= FLT_EPSILON * largest);
}

PetscErrorCode PackedFinish(Packed *A, const PetscReal *left, const PetscReal *right, RobustPCPrecision precision)
{
  Csr *csr = &A->csr;

  PetscFunctionBegin;
  if (precision == ROBUSTPC_PRECISION_SINGLE) PetscCall(ArrayCreate(csr->count, &A->single));
  for (PetscInt i = 0; i < csr->m && (left || right || A->single); i++) {
    const PetscReal scale   = left ? left[i] : 1.0;
    int             outside = 0;

    for (PetscInt p = csr->start[i], end = csr->start[i + 1]; p < end; p++) {
      const PetscScalar value = csr->val[p] * (scale * (right ? right[csr->col[p]] : 1.0));
      const PetscReal   size  = PetscAbsScalar(value);
      const int         fits  = (size >= FLT_MIN) & (size <= FLT_MAX);

      csr->val[p] = value;
      outside |= !fits;
      if (A->single) A->single[p] = (SingleScalar)(fits ? value : 0.0);
    }
    if (outside && A->single && !RowFits(csr, i, scale, right)) PetscCall(PetscFree(A->single));
  }
  if (A->single) {
    PetscCall(PetscFree(csr->val));
    PetscCall(ArrayResize(csr->count, &csr->col));
    csr->capacity = csr->count;
  } else PetscCall(CsrShrink(csr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedDestroy(Packed *A)
{
  PetscFunctionBegin;
  PetscCall(CsrDestroy(&A->csr));
  PetscCall(PetscFree(A->single));
  PetscFunctionReturn(PETSC_SUCCESS);
}
