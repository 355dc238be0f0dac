/* Queries need exact factors. They are the PC's own if the selector can make those; a PC whose options forbid that, or
   whose set-up has changed the matrix for its null space, keeps a second PC for them. */
#include "pc/queries.h"
#include "pc/adapt.h"
#include "methods/frontal/frontal.h"
#include "verify/condition.h"

static PetscErrorCode HoldsExact(PC pc, Exact *exact, PetscBool *holds)
{
  const Context        *context = ContextOf(pc);
  Solver               *solver  = context->diagnosis.failure || !DistributionIsIdentity(&CandidateOf(pc)->distribution)
                                    ? NULL
                                    : ContextSolver(context);
  const FrontalFactors *f       = solver ? FrontalOf(solver->factors) : NULL;

  PetscFunctionBegin;
  *exact = (Exact){.pc = pc};
  if (f && f->exact && FrontalIsInDouble(f) && f->border.n == pc->pmat->rmap->N)
    *exact = (Exact){pc, solver, Truth(f->fronts.mapping.workforce.team != NULL), f->zeros, f->fronts.tally};
  Exact first = *exact;
  PetscCallMPI(MPI_Bcast(&first, sizeof(first), MPI_BYTE, 0, PetscObjectComm((PetscObject)pc)));
  *holds = Truth(first.solver != NULL);
  *exact = (Exact){pc, exact->solver, first.team, first.zeros, first.tally};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In AIJ, and without a null space. */
static PetscErrorCode CreatePlainMatrix(Mat A, Mat *plain)
{
  MatNullSpace null_space;
  PetscBool    aij;
  DistCsr      rows;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(A, &null_space));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  *plain = A;
  if (aij && !null_space) PetscFunctionReturn(PetscObjectReference((PetscObject)A));
  PetscCall(DistCsrCreate(A, &rows));
  PetscCall(DistCsrCreateMat(&rows, plain));
  PetscCall(DistCsrDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateExactPC(PC like, PC *pc)
{
  const SelectorOptions *options = ParametersOf(like);

  PetscFunctionBegin;
  PetscCall(PCCreate(PetscObjectComm((PetscObject)like), pc));
  PetscCall(PCSetType(*pc, PCFRONTAL));
  PetscCall(RobustPCSetDropTolerance(*pc, 0.0));
  PetscCall(RobustPCSetPrecision(*pc, ROBUSTPC_PRECISION_DOUBLE));
  ((SelectorOptions *)ParametersOf(*pc))->threads    = options->threads;
  ((SelectorOptions *)ParametersOf(*pc))->max_memory = options->max_memory;
  PetscCall(RobustPCSetGatherLimit(*pc, ContextOf(like)->settings.sharing.gather_limit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next set-up of the first drops it. */
static PetscErrorCode FindSecondPC(PC pc, PC *second)
{
  Context *context = ContextOf(pc);
  Mat      plain;

  PetscFunctionBegin;
  if (!context->exact) {
    PetscCall(CreateExactPC(pc, &context->exact));
    PetscCall(CreatePlainMatrix(pc->pmat, &plain));
    PetscCall(PCSetOperators(context->exact, plain, plain));
    PetscCall(MatDestroy(&plain));
    PetscCall(PCSetUp(context->exact));
    PetscCall(PCSetReusePreconditioner(context->exact, PETSC_TRUE));
  }
  *second = context->exact;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckType(PC pc)
{
  const Context *context = ContextOf(pc);

  PetscFunctionBegin;
  PetscCheck(context && context->type->scope != SELECT_METHOD, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
             "This needs a PC of type robust or frontal, or LU or Cholesky with the solver package robust");
  PetscCall(PCSetUp(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindExactFactors(PC pc, Exact *exact)
{
  MatNullSpace null_space;
  PetscBool    holds = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(CheckType(pc));
  PetscCall(MatGetNullSpace(pc->pmat, &null_space));
  if (!null_space && !ContextOf(pc)->exact) {
    PetscCall(AdaptToQuery(pc));
    PetscCall(HoldsExact(pc, exact, &holds));
  }
  if (holds) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindSecondPC(pc, &pc));
  PetscCall(HoldsExact(pc, exact, &holds));
  PetscCheck(holds, PetscObjectComm((PetscObject)pc),
             ContextOf(pc)->diagnosis.failure == FAILURE_BUDGET ? PETSC_ERR_MEM : PETSC_ERR_MAT_LU_ZRPVT,
             "This needs an exact factorization of the matrix, which has failed: %s", ContextOf(pc)->advice);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExactShare(const Exact *exact, size_t bytes, void *result)
{
  PetscFunctionBegin;
  for (size_t done = 0, piece = INT_MAX; done < bytes && !exact->team; done += piece)
    PetscCallMPI(MPI_Bcast((char *)result + done, (PetscMPIInt)PetscMin(piece, bytes - done), MPI_BYTE, 0,
                           PetscObjectComm((PetscObject)exact->pc)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A PC that serves CG has |D| for D, and one that serves an eigensolver keeps its null pivots tiny. */
PetscErrorCode ExactApply(const Exact *exact, ApplyMode mode, Vec b, Vec x)
{
  FrontalFactors *f        = exact->solver ? FrontalOf(exact->solver->factors) : NULL;
  const PetscBool absolute = Truth(f && f->absolute), keeps = Truth(f && f->keeps_null_pivots);

  PetscFunctionBegin;
  if (f) f->absolute = PETSC_FALSE;
  if (keeps) FrontalKeepNullPivots(exact->solver->factors, PETSC_FALSE);
  PetscCall(ContextApply(ContextOf(exact->pc), mode, b, x));
  if (keeps) FrontalKeepNullPivots(exact->solver->factors, PETSC_TRUE);
  if (f) f->absolute = absolute;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyExact(void *exact, ApplyMode mode, Vec b, Vec x)
{
  return ExactApply(exact, mode, b, x);
}

static PetscErrorCode ApplyCandidate(void *candidate, ApplyMode mode, Vec b, Vec x)
{
  return CandidateApply(candidate, mode, b, x);
}

PetscErrorCode EstimateCondition(PC pc, PetscBool insist, PetscReal *estimate)
{
  const Context *context = ContextOf(pc);
  MatNullSpace   null_space;
  PetscBool      holds;
  Exact          exact;
  Mat            A;

  PetscFunctionBegin;
  if (insist) PetscCall(CheckType(pc));
  PetscCall(MatGetNullSpace(pc->pmat, &null_space));
  *estimate = null_space ? INFINITY : -1.0;
  if (null_space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreatePlainMatrix(pc->pmat, &A));
  PetscCall(HoldsExact(pc, &exact, &holds));
  if (!context->diagnosis.failure && !context->diagnosis.replaced_pivots)
    PetscCall(ConditionEstimate(A, ApplyCandidate, CandidateOf(pc), PETSC_FALSE, estimate));
  if (*estimate < 0.0 && (insist || holds)) {
    if (insist) PetscCall(FindExactFactors(pc, &exact));
    if (exact.zeros) *estimate = INFINITY;
    else PetscCall(ConditionEstimate(A, ApplyExact, &exact, PETSC_TRUE, estimate));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ViewCondition(PC pc, PetscViewer viewer)
{
  PetscReal estimate = -1.0;

  PetscFunctionBegin;
  if (ContextOf(pc)->type->scope != SELECT_METHOD) PetscCall(EstimateCondition(pc, PETSC_FALSE, &estimate));
  if (estimate > 0.0 && isfinite(estimate))
    PetscCall(
      PetscViewerASCIIPrintf(viewer, "  condition number: about %.1e; trust %d digits of a solution to rounding\n",
                             (double)estimate, (int)PetscMax(-PetscLog10Real(PETSC_MACHINE_EPSILON * estimate), 0.0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GatherTriplets(MPI_Comm comm, PetscInt count, const Triplet *own, PetscInt *total, PetscInt *offset,
                              Triplet **all)
{
  PetscMPIInt  rank, size, length = 0, *lengths, *offsets;
  PetscInt64   sum = count;
  MPI_Datatype type;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(Reduce(comm, 1, MPIU_INT64, MPI_SUM, &sum));
  PetscCheck(sum <= INT_MAX, comm, PETSC_ERR_SUP, "These are more entries than MPI can count");
  length = (PetscMPIInt)count;
  PetscCall(PetscCalloc2(size, &lengths, size, &offsets));
  PetscCallMPI(MPI_Allgather(&length, 1, MPI_INT, lengths, 1, MPI_INT, comm));
  for (PetscMPIInt r = 1; r < size; r++) offsets[r] = offsets[r - 1] + lengths[r - 1];
  *total  = (PetscInt)sum;
  *offset = offsets[rank];
  PetscCall(ArrayCreate(sum, all));
  PetscCallMPI(MPI_Type_contiguous(sizeof(Triplet), MPI_BYTE, &type));
  PetscCallMPI(MPI_Type_commit(&type));
  PetscCallMPI(MPI_Allgatherv(own, length, type, *all, lengths, offsets, type, comm));
  PetscCallMPI(MPI_Type_free(&type));
  PetscCall(PetscFree2(lengths, offsets));
  PetscFunctionReturn(PETSC_SUCCESS);
}
