/* -pc_T_coarse: what a PC and its matrix have been told of the unknowns, for the hierarchy. */
#include "pc/steps.h"

static PetscErrorCode SetCoordinates(PC pc, PetscInt dimension, PetscInt points, const PetscReal *coordinates)
{
  Context *context = ContextOf(pc);
  Hints   *hints   = &context->hints;

  PetscFunctionBegin;
  PetscCheck(dimension >= 1 && points >= 0 && (coordinates || !points), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The coordinates need a dimension of at least 1, and an array that holds their points");
  PetscCall(PetscFree(hints->coordinates));
  PetscCall(PetscMalloc1((size_t)dimension * (size_t)points, &hints->coordinates));
  PetscCall(PetscArraycpy(hints->coordinates, coordinates, (size_t)dimension * (size_t)points));
  hints->dimension = dimension;
  hints->points    = points;
  if (context->hierarchy.top) ContextInvalidate(pc);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ComposeCoordinates(PC pc, PetscBool present)
{
  PetscFunctionBegin;
  if (!present) PetscCall(PetscFree(ContextOf(pc)->hints.coordinates));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCSetCoordinates_C", present ? SetCoordinates : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherHints(PC pc, Hints *hints)
{
  PetscFunctionBegin;
  *hints = ContextOf(pc)->hints;
  PetscCall(MatGetBlockSize(pc->pmat, &hints->block_size));
  PetscCall(MatGetNearNullSpace(pc->pmat, &hints->near_null));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseBegin(PC pc, const Settings *settings, const DistCsr **A)
{
  Context        *context   = pc->data;
  Hierarchy      *hierarchy = &context->hierarchy;
  const PetscBool was_split = hierarchy->split;
  Hints           hints;

  PetscFunctionBegin;
  PetscCall(HierarchyDestroy(hierarchy));
  if (settings->coarse == ROBUSTPC_COARSE_AUTO) {
    PetscCall(GatherHints(pc, &hints));
    PetscCall(HierarchyBegin(*A, &hints, settings->options.controls.precision, hierarchy));
    /* The types that choose their own preparation, or split the matrix themselves, are at home with a whole saddle
       point. */
    if (!context->type->build && !settings->options.set_up) PetscCall(HierarchySplit(hierarchy));
  }
  if (hierarchy->split) *A = &hierarchy->velocities;
  /* The pattern of a velocity block depends on the values, so nothing can be reused for it, or from it. */
  if (hierarchy->split || was_split) {
    PetscCall(OperatorDestroy(&context->op));
    PetscCall(DistributionDestroy(&context->distribution));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseEnd(PC pc, Diagnosis *diagnosis)
{
  Context   *context   = pc->data;
  Hierarchy *hierarchy = &context->hierarchy;

  PetscFunctionBegin;
  if (diagnosis->failure) PetscCall(HierarchyDestroy(hierarchy));
  if (hierarchy->space.A.layout)
    PetscCall(HierarchyComplete(hierarchy, &context->distribution, context->op, diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the user has said how the factors are to be made, or shared among the ranks. */
static PetscBool AsksForFactors(PC pc, const Settings *settings)
{
  const Preparation *preparation = &settings->options.preparation;
  const char *const  setters[]   = {"RobustPCSetDropTolerance", "RobustPCSetScaling", "RobustPCSetMatching",
                                    "RobustPCSetOrdering",      "RobustPCSetOverlap", "RobustPCSetDiagonalShift",
                                    "PCFactorSetShiftType"};

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(setters); k++)
    if (OptionWasGiven(pc, setters[k])) return PETSC_TRUE;
  return Truth(InsistsOnIncomplete(&settings->options) || settings->sharing.parallel != ROBUSTPC_PARALLEL_AUTO ||
               preparation->scaling_function || preparation->ordering_function || settings->options.inspect);
}

PetscErrorCode CoarseTryAlone(PC pc, Settings *settings, Diagnosis *diagnosis)
{
  Context                *context    = pc->data;
  const RobustParameters *parameters = context->parameters;
  const PetscBool wanted = Truth(settings->coarse == ROBUSTPC_COARSE_AUTO), factors = AsksForFactors(pc, settings);
  MultigridCase   subject = {
      .A = &context->A, .options = &settings->options, .insisted = OptionWasGiven(pc, "RobustPCSetCoarse")};

  PetscFunctionBegin;
  context->multigrid = (Multigrid){0};
  PetscCall(HierarchyDestroy(&context->hierarchy));
  if (!subject.insisted || !factors) settings->coarse = ROBUSTPC_COARSE_NONE;
  /* Factors that were kept from the last set-up have beaten the hierarchy already. */
  if (!wanted || factors || context->op || parameters->lessons.complete ||
      parameters->serves == ROBUSTPC_PURPOSE_SMOOTHER)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GatherHints(pc, &subject.hints));
  PetscCall(MultigridTry(&subject, &context->hierarchy, &context->multigrid, diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}
