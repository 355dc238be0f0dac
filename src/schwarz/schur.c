#include "schwarz/schur.h"
#include "methods/ablu/ablu.h"
#include "methods/ablu/interface.h"
#include "schwarz/subdomains.h"

typedef struct {
  const Recipe *recipe;
  PetscInt      overlap;
} Schwarz;

static PetscErrorCode SchwarzSetUp(void *context, const Slab *block, const PetscInt *origin, Operator **op, Diagnosis *diagnosis)
{
  const Schwarz *schwarz = context;
  Recipe         recipe  = *schwarz->recipe;
  PetscInt      *labels  = NULL;

  PetscFunctionBegin;
  if (recipe.controls.block) PetscCall(ArrayCreate(block->rows.m, &labels));
  for (PetscInt k = 0; labels && k < block->rows.m; k++) labels[k] = recipe.controls.block[origin[k]];
  recipe.controls.block               = labels;
  recipe.preparation.scaling_function = NULL; /* it has been applied */
  PetscCall(SubdomainsSetUp(block, &recipe, SUBDOMAINS_OVERLAPPING, schwarz->overlap, op, diagnosis));
  PetscCall(PetscFree(labels));
  PetscCall(DiagnosisReduce(block->layout->comm, diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What couples the ranks is the far field of Y, so its columns are longer than ablu's, unless the user allows less fill. */
PetscErrorCode SchurSetUp(const Slab *B, const Recipe *recipe, const Sharing *sharing, Operator **op, Diagnosis *diagnosis)
{
  const PetscInt          longest = 100, lfil = recipe->controls.lfil;
  Schwarz                 interiors = {recipe, 0}, interface = {recipe, sharing->overlap};
  const BlockLuParameters parameters = {
    .variant          = ROBUSTPC_ABLU_LU,
    .solutions.mr     = {.steps = 8, .inner = ROBUSTPC_MRSPAI_INNER_GMRES, .droptol = 1e-3, .lfil = lfil < 0 ? longest : PetscMin(lfil, longest)},
    .solutions.jacobi = PETSC_TRUE,
    .precision        = recipe->controls.precision,
    .first            = {SchwarzSetUp, &interiors},
    .second           = {SchwarzSetUp, &interface},
  };
  PetscBool *on_interface;

  PetscFunctionBegin;
  PetscCall(OperatorDestroy(op));
  PetscCall(PetscMalloc1(B->layout->n, &on_interface));
  PetscCall(MarkInterface(B, 1, on_interface));
  PetscCall(BlockLuSetUp(B, on_interface, &parameters, op, diagnosis));
  PetscCall(PetscFree(on_interface));
  PetscFunctionReturn(PETSC_SUCCESS);
}
