/* The set-up that all types share: the options become a Request and the matrix a Problem, the selector runs, and
   its log and diagnosis are reported. */
#include "analyze/pinning.h"
#include "pc/attempts.h"
#include "pc/queries.h"
#include "pc/steps.h"
#include "base/threads.h"
#include "pc/adapt.h"
#include "verify/stability.h"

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
  PivotGuard       *guard = &settings->options.controls.guard;
  const PivotGuard *given = &ContextOf(pc)->settings.options.controls.guard;
  PetscBool         known, definite = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MatIsSPDKnown(pc->pmat, &known, &definite));
  if (!known || !definite || !settings->options.uses_symmetry || !OptionIsAuto(pc, &given->shift_type))
    PetscFunctionReturn(PETSC_SUCCESS);
  guard->shift_type = MAT_SHIFT_POSITIVE_DEFINITE;
  if (OptionIsAuto(pc, &given->shift_amount)) guard->shift_amount = definite_shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void InsistOnExact(Request *request)
{
  Controls        *controls = &request->shared.options.controls;
  SelectorOptions *own      = &request->own;

  controls->droptol = controls->guard.diagonal_shift = 0.0;
  controls->precision                                = ROBUSTPC_PRECISION_DOUBLE;
  controls->lfil                                     = AUTO_LFIL;
  own->pivot_threshold = own->growth_bound = own->relaxation = own->regularization = AUTO;
  request->shared.sharing.parallel                                                 = ROBUSTPC_PARALLEL_AUTO;
  request->shared.coarse                                                           = ROBUSTPC_COARSE_NONE;
  request->may_gather                                                              = PETSC_TRUE;
}

/* PCFRONTAL keeps |D| for a matrix that is marked definite. */
static PetscErrorCode RequestSelection(PC pc, Request *request)
{
  const Context  *context  = pc->data;
  const Settings *settings = &context->settings;
  Controls       *controls = &request->shared.options.controls;
  PetscBool       known, definite = PETSC_FALSE;

  PetscFunctionBegin;
  request->own         = *(const SelectorOptions *)context->parameters;
  request->own.threads = controls->threads;
  if (OptionIsAuto(pc, &settings->options.controls.droptol)) controls->droptol = AUTO;
  if (OptionIsAuto(pc, &settings->options.controls.lfil)) controls->lfil = AUTO_LFIL;
  if (OptionIsAuto(pc, &settings->options.controls.guard.zero_pivot)) controls->guard.zero_pivot = AUTO;
  PetscCall(MatIsSPDKnown(pc->pmat, &known, &definite));
  request->own.purpose = known && definite ? ROBUSTPC_PURPOSE_DEFINITE : ROBUSTPC_PURPOSE_KRYLOV;
  PetscCall(AdaptRequest(pc, request));
  if (context->queried) InsistOnExact(request);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Not where the PC is a part of a multilevel method already, or has to be the plain one that was asked for. */
static PetscErrorCode AllowCoarseLevel(PC pc, Request *request)
{
  const Context *context   = pc->data;
  const char    *prefix    = ((PetscObject)pc)->prefix;
  PetscBool      published = PETSC_FALSE;

  PetscFunctionBegin;
  if (context->type->plan) PetscCall(RobustPCGetPublished(pc, &published));
  request->may_coarsen = Truth(request->shared.sharing.parallel == ROBUSTPC_PARALLEL_AUTO && !request->shared.coarse &&
                               OptionIsAuto(pc, &context->settings.coarse) && !published && !context->is_block &&
                               !context->package && !(prefix && strstr(prefix, "mg_levels_")));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RequestCreate(PC pc, Request *request)
{
  const Context  *context = pc->data;
  const TypeInfo *type    = context->type;

  PetscFunctionBegin;
  *request             = (Request){.scope = type->scope, .shared = context->settings, .build = type->build, .pc = pc};
  request->own.purpose = ROBUSTPC_PURPOSE_KRYLOV;
  request->may_gather  = Truth(!type->build && OptionIsAuto(pc, &context->settings.sharing.parallel));
  PetscCall(ThreadsCheck(PetscObjectComm((PetscObject)pc), context->settings.options.controls.threads));
  request->shared.options.preparation.threads = (int)context->settings.options.controls.threads;
  PetscCall(GatherHints(pc, &request->hints));
  PetscCall(KeepDefinite(pc, &request->shared));
  if (type->adjust) PetscCall(type->adjust(pc, &request->shared));
  PetscCall(type->scope == SELECT_METHOD ? AllowCoarseLevel(pc, request) : RequestSelection(pc, request));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpOnce(PC pc, Diagnosis *diagnosis)
{
  Context *context = pc->data;
  Request  request;

  PetscFunctionBegin;
  if (context->stale) PetscCall(ContextClear(context));
  PetscCall(RequestCreate(pc, &request));
  /* Should an error cut this set-up short, nothing of it may be applied. */
  context->stale = context->diagnosed = context->again = PETSC_FALSE;
  DiagnosisFail(&context->diagnosis, FAILURE_UNSTABLE, -1);
  PetscCall(SelectorSetUp(&context->selector, &context->problem, &request, &context->log));
  *diagnosis = context->selector.candidate.diagnosis;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solver sets up again from its own copy of the matrix. */
static PetscErrorCode ProblemOfMatrix(PC pc, Diagnosis *diagnosis)
{
  Context     *context = pc->data;
  Mat          mat     = context->refinement.A ? context->refinement.A : pc->pmat;
  DistCsr     *A       = &context->A;
  MatNullSpace null_space;
  PetscInt     count = 0, *pins = NULL;

  PetscFunctionBegin;
  PetscCall(DistCsrCreate(mat, A));
  PetscCall(MatGetNullSpace(mat, &null_space));
  context->null_space_id = null_space ? ((PetscObject)null_space)->id : 0;
  if (null_space) PetscCall(DistCsrPinNullSpace(null_space, A, &count, &pins));
  PetscCall(RefinementSetPins(&context->refinement, count, &pins));
  PetscCall(ProblemCreate(A, mat, &context->problem));
  context->matrix_entries = context->problem.size.entries;
  const PetscInt bad_row  = CsrFindNotFinite(&A->rows);

  if (bad_row >= 0) DiagnosisFail(diagnosis, FAILURE_NOT_FINITE, A->layout->rstart + bad_row);
  PetscCall(DiagnosisReduce(A->layout->comm, diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(PC pc)
{
  Context  *context   = pc->data;
  Diagnosis diagnosis = DiagnosisEmpty();
  PetscInt  row;

  PetscFunctionBegin;
  if (context->stale) PetscCall(ContextForgetVectors(context));
  PetscCall(VecDestroy(&context->row_sizes));

  PetscCall(ContextForgetMatrix(context));
  PetscCall(ProblemOfMatrix(pc, &diagnosis));
  if (diagnosis.failure) PetscCall(ContextClear(context));
  else {
    /* Unstable factors may overflow, which is diagnosed and must not trap. */
    PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
    const PetscErrorCode error = AttemptsRun(pc, SetUpOnce, &diagnosis);

    PetscCall(PetscFPTrapPop());
    PetscCall(error);
  }
  context->floating = (FloatingRows){0};
  if (context->type->scope != SELECT_METHOD && DiagnosisVerdict(&diagnosis, &row) == ROBUSTPC_VERDICT_ZERO_PIVOT)
    PetscCall(FindFloatingRows(&context->A, &context->floating));
  PetscCall(ContextForgetMatrix(context));
  if (CandidateOf(pc)->purpose == ROBUSTPC_PURPOSE_SOLVER && !context->refinement.A)
    PetscCall(RefinementSetMatrix(&context->refinement, pc->pmat, Truth(context->package != NULL)));
  context->diagnosis = diagnosis;
  context->diagnosed = PETSC_TRUE;
  context->again     = PETSC_FALSE;
  context->inspected = context->settings.options.inspect;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSetUp_RobustPC(PC pc)
{
  Context  *context = pc->data;
  PetscBool lags;

  PetscFunctionBegin;
  pc->failedreason  = PC_NOERROR;
  context->unsolved = PETSC_FALSE;
  PetscCall(CheckMatrix(pc));
  PetscCall(PCDestroy(&context->exact));
  PetscCall(PetscObjectStateGet((PetscObject)pc->pmat, &context->matrix_state));
  PetscCall(PetscObjectGetId((PetscObject)pc->pmat, &context->matrix_id));
  PetscCall(SetupLogClear(&context->log));
  if (!context->again) PetscCall(RefinementSetMatrix(&context->refinement, NULL, PETSC_FALSE));
  PetscCall(AdaptLags(pc, &lags));
  if (!lags) PetscCall(Build(pc));
  else
    PetscCall(
      SetupLogAdd(&context->log, &(LogEntry){"lagged", NULL, PETSC_TRUE, "the last preconditioner serves as it is"}));
  PetscCall(WriteAdvice(pc));
  if (context->viewer && !context->inspected) {
    PetscCall(RobustPCViewDiagnosis(pc, context->viewer));
    PetscCall(ViewCondition(pc, context->viewer));
  }
  PetscCall(ReportFailure(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
