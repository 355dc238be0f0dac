#include "parallel/schur.h"
#include "parallel/blocklu.h"
#include "parallel/interface.h"
#include "parallel/subdomains.h"

typedef struct {
  Recipe   recipe;
  PetscInt overlap;
} Schwarz;

static PetscErrorCode SchwarzSetUp(void *context, const Slab *block, Operator **op, Diagnosis *diagnosis)
{
  const Schwarz *schwarz = context;

  PetscFunctionBegin;
  PetscCall(SubdomainsSetUp(block, &schwarz->recipe, SUBDOMAINS_OVERLAPPING, schwarz->overlap, op, diagnosis));
  PetscCall(DiagnosisReduce(block->layout->comm, diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SchurSetUp(const Slab *B, const Recipe *recipe, const Sharing *sharing, Operator **op, Diagnosis *diagnosis)
{
  Schwarz           interiors = {*recipe, 0}, interface = {*recipe, sharing->overlap};
  BlockLuParameters parameters = {
    .variant      = ROBUSTPC_ABLU_LU,
    .solutions.mr = {.steps = -1, .inner = ROBUSTPC_MRSPAI_INNER_GMRES, .droptol = 1e-3, .lfil = 30},
    .precision    = recipe->controls.precision,
    .first        = {SchwarzSetUp, &interiors},
    .second       = {SchwarzSetUp, &interface},
  };
  PetscBool *on_interface;

  PetscFunctionBegin;
  /* The user's scaling has been applied. */
  interiors.recipe.preparation.scaling_function = interface.recipe.preparation.scaling_function = NULL;
  PetscCall(OperatorDestroy(op));
  PetscCall(PetscMalloc1(B->layout->n, &on_interface));
  PetscCall(MarkInterface(B, 1, on_interface));
  PetscCall(BlockLuSetUp(B, on_interface, &parameters, op, diagnosis));
  PetscCall(PetscFree(on_interface));
  PetscFunctionReturn(PETSC_SUCCESS);
}
