#include "factors/packed.h"
#include <float.h>

PetscErrorCode PackedFinish(Packed *A, const PetscReal *left, const PetscReal *right, RobustPCPrecision precision)
{
  Csr      *csr     = &A->csr;
  PetscBool outside = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(CsrShrink(csr));
  if (!left && !right && precision == ROBUSTPC_PRECISION_DOUBLE) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < csr->m; i++) {
    for (PetscInt p = csr->start[i], end = csr->start[i + 1]; p < end; p++) {
      const PetscReal scale = (left ? left[i] : 1.0) * (right ? right[csr->col[p]] : 1.0);

      /* An entry that was negligible before the scaling may underflow; no other may. */
      const PetscReal before = PetscAbsScalar(csr->val[p]), after = before * scale;
      if (PetscUnlikely(after < FLT_MIN)) {
        if (before > PETSC_MACHINE_EPSILON) outside = PETSC_TRUE;
        else if (precision == ROBUSTPC_PRECISION_SINGLE) csr->val[p] = 0.0;
      } else if (PetscUnlikely(after > FLT_MAX)) outside = PETSC_TRUE;
      csr->val[p] *= scale;
    }
  }
  if (precision == ROBUSTPC_PRECISION_DOUBLE || outside) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrayCreate(csr->count, &A->single));
  for (PetscInt p = 0; p < csr->count; p++) A->single[p] = (SingleScalar)csr->val[p];
  PetscCall(PetscFree(csr->val));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedDestroy(Packed *A)
{
  PetscFunctionBegin;
  PetscCall(CsrDestroy(&A->csr));
  PetscCall(PetscFree(A->single));
  PetscFunctionReturn(PETSC_SUCCESS);
}
