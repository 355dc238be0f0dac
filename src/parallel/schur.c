#include "parallel/schur.h"

PetscErrorCode SchurSetUp(const Slab *B, const Recipe *recipe, const Sharing *sharing, Operator **op, Diagnosis *diagnosis)
{
  SETERRQ(B->layout->comm, PETSC_ERR_SUP, "The schur mode is not available");
}
