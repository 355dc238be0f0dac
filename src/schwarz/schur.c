#include "schwarz/schur.h"
#include "methods/ablu/ablu.h"
#include "methods/ablu/second_block.h"
#include "schwarz/subdomains.h"

/* What couples the ranks is the far field of Y, so its columns are longer than ablu's, and take more steps, unless the user allows less fill. */
PetscErrorCode SchurSetUp(const Slab *B, const Recipe *recipe, const Sharing *sharing, Operator **op, Diagnosis *diagnosis)
{
  const PetscInt       longest = 100, steps = 8, lfil = recipe->controls.lfil;
  Schwarz              blocks[2]  = {{*recipe, SUBDOMAINS_OVERLAPPING, 0}, {*recipe, SUBDOMAINS_OVERLAPPING, sharing->overlap}};
  const AbluParameters parameters = {
    .variant          = ROBUSTPC_ABLU_LU,
    .solutions.mr     = {.steps = steps, .inner = ROBUSTPC_MRSPAI_INNER_GMRES, .droptol = 1e-3, .lfil = lfil < 0 ? longest : PetscMin(lfil, longest)},
    .solutions.jacobi = PETSC_TRUE,
    .precision        = recipe->controls.precision,
    .first            = {SchwarzSetUp, &blocks[0], "B"},
    .second           = {SchwarzSetUp, &blocks[1], "S"},
  };
  PetscBool *on_interface;
  PetscInt  *labels;

  PetscFunctionBegin;
  PetscCall(OperatorDestroy(op));
  PetscCall(PetscMalloc2(B->layout->n, &on_interface, B->layout->n + 1, &labels));
  PetscCall(MarkInterface(B, 1, on_interface));
  for (PetscInt k = 0, count = 0; k < 2; k++) {
    blocks[k].recipe.preparation.scaling_function = NULL; /* it has been applied */
    if (recipe->controls.block) blocks[k].recipe.controls.block = labels + count;
    for (PetscInt i = 0; recipe->controls.block && i < B->layout->n; i++)
      if (on_interface[i] == Truth(k)) labels[count++] = recipe->controls.block[i];
  }
  PetscCall(AbluSetUp(B, on_interface, &parameters, op, diagnosis));
  PetscCall(PetscFree2(on_interface, labels));
  PetscFunctionReturn(PETSC_SUCCESS);
}
