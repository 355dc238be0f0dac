/* The set-up that all types share: check the matrix, decide on reuse, run the method, and report. */
#include "prepare/pinning.h"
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
  const PetscErrorCode refusal = context->type->adjust ? context->type->adjust(pc, &settings) : PETSC_SUCCESS;
  if (refusal) PetscCall(SlabDestroy(&A));
  PetscCall(refusal);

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
    if (error) PetscCall(SlabDestroy(&A));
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
