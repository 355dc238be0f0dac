/* Running a method on the ranks in the way that the settings ask for, and in another if that does not serve. */
#include "schwarz/coupled.h"
#include "schwarz/schur.h"
#include "schwarz/subdomains.h"
#include "pc/lifecycle.h"

Solver *ContextSolver(const Context *context)
{
  return CoupledSolver(context->op) ? CoupledSolver(context->op) : SubdomainsSolver(context->op);
}

/* Turns the global rows of B that the ranks have agreed on into the user's. */
static PetscErrorCode NameUsersRows(const Distribution *distribution, Diagnosis *diagnosis)
{
  PetscInt rows[] = {diagnosis->pivot_row, diagnosis->replaced_row, diagnosis->failed_row};

  PetscFunctionBegin;
  if (!distribution->map.rows) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(rows); k++) {
    const PetscInt local = rows[k] - distribution->layout->rstart;

    rows[k] = rows[k] >= 0 && local >= 0 && local < distribution->map.n ? DistributionRow(distribution, local) : -1;
  }
  PetscCall(Reduce(distribution->layout->comm, PETSC_STATIC_ARRAY_LENGTH(rows), MPIU_INT, MPI_MAX, rows));
  diagnosis->pivot_row    = rows[0];
  diagnosis->replaced_row = rows[1];
  diagnosis->failed_row   = rows[2];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The recipe for the prepared matrix: the labels of the user's blocks move with the columns. The caller frees *labels. */
static PetscErrorCode MoveRecipe(const Distribution *distribution, const Recipe *recipe, Recipe *moved, PetscInt **labels)
{
  PetscFunctionBegin;
  *moved  = *recipe;
  *labels = NULL;
  if (!recipe->controls.block || !distribution->map.columns) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrayCreate(distribution->map.n, labels));
  if (distribution->columns) PetscCall(ForestBroadcast(distribution->columns, MPIU_INT, recipe->controls.block, *labels));
  for (PetscInt k = 0; !distribution->columns && k < distribution->map.n; k++)
    (*labels)[k] = recipe->controls.block[DistributionColumn(distribution, k) - distribution->first];
  moved->controls.block = *labels;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A type that is distributed by nature, or a sequential one in schur mode. */
static PetscErrorCode SetUpDistributed(PC pc, const Settings *settings, const Slab *A, Diagnosis *diagnosis)
{
  Context      *context      = pc->data;
  Distribution *distribution = &context->distribution;
  Preparation   preparation  = settings->recipe.preparation;
  Slab          B;
  Mat           mat;
  Recipe        recipe;
  PetscInt     *labels;

  PetscFunctionBegin;
  if (!context->type->build) {
    PetscCall(PetscStrncpy(preparation.ordering, MATORDERINGNATURAL, sizeof(preparation.ordering)));
    preparation.ordering_function = NULL;
  }
  if (!distribution->layout) PetscCall(DistributionCreate(A, &preparation, &settings->sharing, PETSC_TRUE, distribution));
  if (!settings->recipe.reuse) PetscCall(OperatorDestroy(&context->op));
  PetscCall(DistributionMatrix(distribution, A, &B));
  PetscCall(SlabCreateMat(&B, &mat));
  PetscCall(MoveRecipe(distribution, &settings->recipe, &recipe, &labels));
  if (!context->type->build) PetscCall(SchurSetUp(&B, &recipe, &settings->sharing, &context->op, diagnosis));
  PetscCall(PetscFree(labels));
  PetscCall(SlabDestroy(&B));
  const PetscErrorCode refusal = context->type->build ? context->type->build(pc, mat, distribution, &context->op, diagnosis) : PETSC_SUCCESS;
  if (refusal) PetscCall(MatDestroy(&mat));
  PetscCall(refusal);
  PetscBool failed = Truth(diagnosis->failure);
  PetscCall(ReduceAny(A->layout->comm, &failed));
  if (!failed) PetscCall(OperatorAssess(context->op, mat, diagnosis));
  PetscCall(MatDestroy(&mat));
  DiagnosisRenumber(diagnosis, NULL, distribution->layout->rstart);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each subdomain is prepared on its own. Only the matching must be global, as a block of a matrix with a weak diagonal may be singular. */
static PetscErrorCode SetUpSubdomains(Context *context, const Settings *settings, const Slab *A, SubdomainKind kind, Diagnosis *diagnosis)
{
  const Sharing    *sharing  = &settings->sharing;
  const Preparation matching = {
    .matching = settings->recipe.preparation.matching, .ordering = MATORDERINGNATURAL, .spare_saddle_points = settings->recipe.preparation.spare_saddle_points};
  PetscMPIInt size;
  Slab        B;
  Recipe      recipe;
  PetscInt   *labels;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(A->layout->comm, &size));
  if (size > 1 && kind == SUBDOMAINS_OVERLAPPING && matching.matching != ROBUSTPC_MATCHING_OFF && !context->distribution.layout)
    PetscCall(DistributionCreate(A, &matching, sharing, Truth(sharing->parallel == ROBUSTPC_PARALLEL_AUTO), &context->distribution));
  PetscCall(DistributionMatrix(&context->distribution, A, &B));
  PetscCall(MoveRecipe(&context->distribution, &settings->recipe, &recipe, &labels));
  const PetscBool couple = Truth(settings->couple && recipe.untested);
  if (couple) PetscCall(CoupledSetUp(&B, &recipe, sharing, &context->op, diagnosis));
  if (!couple || !CoupledSolver(context->op))
    PetscCall(SubdomainsSetUp(&B, &recipe, kind, sharing->parallel == ROBUSTPC_PARALLEL_BJACOBI ? 0 : sharing->overlap, &context->op, diagnosis));
  PetscCall(PetscFree(labels));
  PetscCall(SlabDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One attempt. It leaves the diagnosis of all ranks, in the user's numbering. */
static PetscErrorCode RunMethod(PC pc, const Settings *settings, const Slab *A, Diagnosis *diagnosis)
{
  Context               *context  = pc->data;
  const RobustPCParallel parallel = settings->sharing.parallel;
  PetscMPIInt            size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(A->layout->comm, &size));
  *diagnosis = DiagnosisEmpty();
  if (context->gathered) PetscCall(SetUpSubdomains(context, settings, A, SUBDOMAINS_GATHERED, diagnosis));
  else if (context->type->build || (size > 1 && parallel == ROBUSTPC_PARALLEL_SCHUR)) PetscCall(SetUpDistributed(pc, settings, A, diagnosis));
  else PetscCall(SetUpSubdomains(context, settings, A, parallel == ROBUSTPC_PARALLEL_REDUNDANT ? SUBDOMAINS_REDUNDANT : SUBDOMAINS_OVERLAPPING, diagnosis));
  diagnosis->deficiency = PetscMax(diagnosis->deficiency, context->distribution.map.deficiency);
  PetscCall(DiagnosisReduce(A->layout->comm, diagnosis));
  PetscCall(NameUsersRows(&context->distribution, diagnosis));
  PetscCall(DeflationDestroy(&context->deflation));
  if (settings->deflate && !diagnosis->failure) PetscCall(DeflationCreate(pc->pmat, A, &context->distribution, context->op, &context->deflation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyForProbe(void *context, Vec b, Vec x)
{
  return ContextApply(context, APPLY_WHOLE, b, x);
}

/* Whether the subdomains serve. One can be singular where the whole is not; in `auto` mode they must also pass a trial solve, which is
   strict where one rank could do all the work in a moment. */
static PetscErrorCode JudgeSplit(PC pc, PetscBool trial, const Diagnosis *diagnosis, PetscBool *serves)
{
  Context        *context = pc->data;
  const PetscReal moment  = 5e5;

  PetscFunctionBegin;
  *serves = Truth(!diagnosis->failure && (trial || !diagnosis->replaced_pivots));
  if (!*serves || !trial) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProbeRun(pc->pmat, ApplyForProbe, context, context->matrix_entries < moment ? PROBE_THOROUGH : PROBE_QUICK, &context->split));
  *serves = context->split.passed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunWithFallbacks(PC pc, const Settings *given, const Slab *A, Diagnosis *diagnosis)
{
  Context    *context  = pc->data;
  Settings    settings = *given;
  PetscBool   kept = Truth(context->op != NULL), serves = PETSC_TRUE;
  PetscInt    row;
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(A->layout->comm, &size));
  const PetscBool automatic = Truth(settings.sharing.parallel == ROBUSTPC_PARALLEL_AUTO);
  const PetscBool free_hand = Truth(size > 1 && !context->type->build && (automatic || !OptionWasGiven(pc, "RobustPCSetParallel")));
  settings.recipe.untested  = Truth(free_hand && automatic && !context->gathered);
  PetscCall(RunMethod(pc, &settings, A, diagnosis));
  /* A matching or scaling that was kept may not suit the new values. */
  if (kept && context->distribution.layout &&
      (diagnosis->failure || DiagnosisVerdict(diagnosis, &row) > PetscMin(context->verdict, ROBUSTPC_VERDICT_UNSTABLE_SOLVES))) {
    PetscCall(ContextClear(context));
    PetscCall(RunMethod(pc, &settings, A, diagnosis));
  }
  if (free_hand && !context->gathered) PetscCall(JudgeSplit(pc, automatic, diagnosis, &serves));
  const PetscBool fits = Truth(context->matrix_entries <= settings.sharing.gather_limit);
  if (!serves && (fits || (automatic && settings.recipe.set_up))) {
    const Probe split = context->split;

    PetscCall(ContextClear(context));
    context->split           = split;
    context->gathered        = fits;
    settings.recipe.untested = PETSC_FALSE;
    PetscCall(RunMethod(pc, &settings, A, diagnosis));
  }
  context->verdict = DiagnosisVerdict(diagnosis, &row);
  PetscFunctionReturn(PETSC_SUCCESS);
}
