/* The set-up that all types share: check the matrix, prepare and distribute it, run the method, and report. */
#include "parallel/coupled.h"
#include "parallel/pinning.h"
#include "parallel/schur.h"
#include "parallel/subdomains.h"
#include "pc/lifecycle.h"

PetscErrorCode ContextClear(Context *context)
{
  PetscFunctionBegin;
  PetscCall(OperatorDestroy(&context->op));
  PetscCall(DistributionDestroy(&context->distribution));
  PetscCall(DeflationDestroy(&context->deflation));
  context->gathered = PETSC_FALSE;
  context->split    = (Probe){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

Solver *ContextSolver(const Context *context)
{
  return CoupledSolver(context->op) ? CoupledSolver(context->op) : SubdomainsSolver(context->op);
}

static PetscErrorCode CheckMatrix(PC pc)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)pc);
  const char *name = ContextOf(pc)->type->name;
  PetscInt    M, N, m, n;
  PetscBool   assembled;

  PetscFunctionBegin;
  PetscCall(MatGetSize(pc->pmat, &M, &N));
  PetscCheck(M == N, comm, PETSC_ERR_ARG_SIZ, "PC %s needs a square matrix, not one of %" PetscInt_FMT " by %" PetscInt_FMT, name, M, N);
  PetscCall(MatGetLocalSize(pc->pmat, &m, &n));
  PetscBool uneven = Truth(m != n);
  PetscCall(ReduceAny(comm, &uneven));
  PetscCheck(!uneven, comm, PETSC_ERR_ARG_SIZ, "PC %s needs a matrix whose rows and columns are distributed alike", name);
  PetscCall(MatAssembled(pc->pmat, &assembled));
  PetscCheck(assembled, comm, PETSC_ERR_ARG_WRONGSTATE, "PC %s needs an assembled matrix: call MatAssemblyBegin() and MatAssemblyEnd()", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Dropping can turn a pivot of a positive definite matrix negative, which CG would not survive. */
static PetscErrorCode KeepDefinite(PC pc, Settings *settings)
{
  PivotGuard *guard = &settings->recipe.controls.guard;
  PetscBool   known, definite = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MatIsSPDKnown(pc->pmat, &known, &definite));
  if (!known || !definite || !settings->recipe.uses_symmetry || OptionWasGiven(pc, "PCFactorSetShiftType")) PetscFunctionReturn(PETSC_SUCCESS);
  guard->shift_type = MAT_SHIFT_POSITIVE_DEFINITE;
  if (!OptionWasGiven(pc, "PCFactorSetShiftAmount")) guard->shift_amount = 1e-4;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unlike the nonzero state, a hash also recognises the pattern in a new Mat. */
static uint64_t HashPattern(const Csr *A)
{
  uint64_t hash = (uint64_t)A->n;

  for (PetscInt i = 0; i < A->m; i++) {
    uint64_t row = (uint64_t)CsrRowLength(A, i);

    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) row = 0xD1342543DE82EF95U * row + (uint64_t)A->col[p];
    hash = (hash ^ row ^ (hash >> 29)) * 0x9E3779B97F4A7C15U;
  }
  return hash;
}

/* Keeps what the last set-up left only if this one may start from it. */
static PetscErrorCode DecideOnReuse(Context *context, const Settings *settings, const Slab *A)
{
  const PetscBool wanted  = Truth(settings->recipe.reuse || settings->recipe.reuse_ordering);
  const uint64_t  pattern = wanted ? HashPattern(&A->rows) : 0;
  PetscBool       afresh  = Truth(!wanted || !context->op || context->stale || context->diagnosis.failure || pattern != context->pattern);

  PetscFunctionBegin;
  if (wanted) PetscCall(ReduceAny(A->layout->comm, &afresh));
  if (afresh) PetscCall(ContextClear(context));
  context->pattern = pattern;
  context->stale   = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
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
  if (context->type->build) PetscCall(context->type->build(pc, mat, distribution, &context->op, diagnosis));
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

static PetscErrorCode RunWithFallbacks(PC pc, const Settings *given, const Slab *A, Diagnosis *diagnosis)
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
    kept = PETSC_FALSE;
  }
  if (free_hand && !context->gathered && !(kept && automatic && !diagnosis->failure && !diagnosis->replaced_pivots))
    PetscCall(JudgeSplit(pc, automatic, diagnosis, &serves));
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

PetscErrorCode PCSetUp_RobustPC(PC pc)
{
  Context     *context   = pc->data;
  Settings     settings  = context->settings;
  Diagnosis    diagnosis = DiagnosisEmpty();
  Slab         A;
  MatNullSpace null_space;

  PetscFunctionBegin;
  pc->failedreason = PC_NOERROR;
  PetscCall(CheckMatrix(pc));
  PetscCall(SlabCreate(pc->pmat, &A));
  PetscCall(KeepDefinite(pc, &settings));
  if (context->type->adjust) PetscCall(context->type->adjust(pc, &settings));

  PetscCall(SlabCountEntries(&A, &context->matrix_entries));
  PetscCall(MatGetNullSpace(pc->pmat, &null_space));
  if (null_space) PetscCall(SlabPinNullSpace(null_space, &A));
  PetscCall(DecideOnReuse(context, &settings, &A));
  /* Should an error cut this set-up short, nothing of it may be applied or reused. */
  context->diagnosed = PETSC_FALSE;
  DiagnosisFail(&context->diagnosis, FAILURE_UNSTABLE, -1);

  const PetscInt bad_row = CsrFindNotFinite(&A.rows);
  if (bad_row >= 0) DiagnosisFail(&diagnosis, FAILURE_NOT_FINITE, A.layout->rstart + bad_row);
  PetscCall(DiagnosisReduce(A.layout->comm, &diagnosis));
  if (diagnosis.failure) PetscCall(ContextClear(context));
  else {
    if (context->type->examine) PetscCall(context->type->examine(pc, &A, &settings));
    /* Unstable factors may overflow, which is diagnosed and must not trap. */
    PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
    const PetscErrorCode error = RunWithFallbacks(pc, &settings, &A, &diagnosis);
    PetscCall(PetscFPTrapPop());
    PetscCall(error);
  }
  PetscCall(SlabDestroy(&A));

  context->diagnosis = diagnosis;
  context->diagnosed = PETSC_TRUE;
  context->inspected = settings.recipe.inspect;
  PetscCall(WriteAdvice(pc));
  if (context->viewer && !context->inspected) PetscCall(RobustPCViewDiagnosis(pc, context->viewer));
  PetscCall(ReportFailure(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
