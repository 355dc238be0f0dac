/* The set-up that all types share: check the matrix, decide on reuse, run the method, and report. */
#include "analyze/pinning.h"
#include "pc/attempts.h"
#include "pc/steps.h"

/* The first shift of a positive definite matrix. Little is needed, and more costs iterations. */
static const PetscReal definite_shift = 1e-4;

static PetscErrorCode CheckMatrix(PC pc)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)pc);
  const char *name = ContextOf(pc)->type->name;
  PetscInt    M, N, m, n;
  PetscBool   assembled;

  PetscFunctionBegin;
  PetscCall(MatGetSize(pc->pmat, &M, &N));
  PetscCheck(M == N, comm, PETSC_ERR_ARG_SIZ,
             "PC %s needs a square matrix, not one of %" PetscInt_FMT " by %" PetscInt_FMT, name, M, N);
  PetscCall(MatGetLocalSize(pc->pmat, &m, &n));
  PetscBool uneven = Truth(m != n);
  PetscCall(ReduceAny(comm, &uneven));
  PetscCheck(!uneven, comm, PETSC_ERR_ARG_SIZ, "PC %s needs a matrix whose rows and columns are distributed alike",
             name);
  PetscCall(MatAssembled(pc->pmat, &assembled));
  PetscCheck(assembled, comm, PETSC_ERR_ARG_WRONGSTATE,
             "PC %s needs an assembled matrix: call MatAssemblyBegin() and MatAssemblyEnd()", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Dropping can turn a pivot of a positive definite matrix negative, which CG would not survive. */
static PetscErrorCode KeepDefinite(PC pc, Settings *settings)
{
  PivotGuard *guard = &settings->options.controls.guard;
  PetscBool   known, definite = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MatIsSPDKnown(pc->pmat, &known, &definite));
  if (!known || !definite || !settings->options.uses_symmetry || OptionWasGiven(pc, "PCFactorSetShiftType"))
    PetscFunctionReturn(PETSC_SUCCESS);
  guard->shift_type = MAT_SHIFT_POSITIVE_DEFINITE;
  if (!OptionWasGiven(pc, "PCFactorSetShiftAmount")) guard->shift_amount = definite_shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps what the last set-up left only if this one may start from it. */
static PetscErrorCode DecideOnReuse(Context *context, const Settings *settings, const DistCsr *A)
{
  const PetscBool wanted  = Truth(settings->options.reuse || settings->options.reuse_ordering);
  const uint64_t  pattern = wanted ? ContextPattern(context) : 0;
  PetscBool       afresh =
    Truth(!wanted || !context->op || context->stale || context->diagnosis.failure || pattern != context->pattern);

  PetscFunctionBegin;
  if (wanted) PetscCall(ReduceAny(A->layout->comm, &afresh));
  const PetscBool whole = Truth(A->layout->size == 1 || (settings->prefers_whole && context->whole));
  if (afresh && (wanted || !whole || !settings->options.checks_what_it_keeps)) PetscCall(ContextClear(context));
  context->pattern = pattern;
  context->stale   = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpOnce(PC pc, Diagnosis *diagnosis)
{
  Context *context  = pc->data;
  Settings settings = context->settings;

  PetscFunctionBegin;
  PetscCall(KeepDefinite(pc, &settings));
  if (context->type->adjust) PetscCall(context->type->adjust(pc, &settings));
  PetscCall(DecideOnReuse(context, &settings, &context->A));
  /* Should an error cut this set-up short, nothing of it may be applied or reused. */
  context->diagnosed = PETSC_FALSE;
  DiagnosisFail(&context->diagnosis, FAILURE_UNSTABLE, -1);
  PetscCall(RunWithFallbacks(pc, &settings, diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSetUp_RobustPC(PC pc)
{
  Context     *context   = pc->data;
  Diagnosis    diagnosis = DiagnosisEmpty();
  DistCsr     *A         = &context->A;
  MatNullSpace null_space;

  PetscFunctionBegin;
  pc->failedreason = PC_NOERROR;
  PetscCall(CheckMatrix(pc));
  PetscCall(DistCsrDestroy(A));
  PetscCall(DistCsrCreate(pc->pmat, A));
  context->hash = 0;
  PetscCall(DistCsrCountEntries(A, &context->matrix_entries));
  PetscCall(MatGetNullSpace(pc->pmat, &null_space));
  if (null_space) PetscCall(DistCsrPinNullSpace(null_space, A));
  const PetscInt bad_row = CsrFindNotFinite(&A->rows);
  if (bad_row >= 0) DiagnosisFail(&diagnosis, FAILURE_NOT_FINITE, A->layout->rstart + bad_row);
  PetscCall(DiagnosisReduce(A->layout->comm, &diagnosis));
  if (diagnosis.failure) PetscCall(ContextClear(context));
  else {
    /* Unstable factors may overflow, which is diagnosed and must not trap. */
    PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
    const PetscErrorCode error = AttemptsRun(pc, SetUpOnce, &diagnosis);
    PetscCall(PetscFPTrapPop());
    PetscCall(error);
  }
  PetscCall(DistCsrDestroy(A));

  context->diagnosis = diagnosis;
  context->diagnosed = PETSC_TRUE;
  context->inspected = context->settings.options.inspect;
  PetscCall(WriteAdvice(pc));
  if (context->viewer && !context->inspected) PetscCall(RobustPCViewDiagnosis(pc, context->viewer));
  PetscCall(ReportFailure(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
