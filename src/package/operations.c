/* The operations of a factor, and its registration. */
#include "package/factor.h"
#include "methods/frontal/stored.h"
#include "pc/adapt.h"
#include "pc/as_solver.h"
#include "pc/steps.h"
#include "verify/stability.h"

static PetscErrorCode Symbolic(Mat F, Mat A, IS order, const MatFactorInfo *info)
{
  return FactorConfigure(F, info);
}

static PetscErrorCode SymbolicLU(Mat F, Mat A, IS rows, IS columns, const MatFactorInfo *info)
{
  return FactorConfigure(F, info);
}

/* The PC sets up here alone, and not whenever an apply finds that its matrix has changed. */
static PetscErrorCode SetUp(Factor *factor)
{
  PetscFunctionBegin;
  PetscCall(PCSetReusePreconditioner(factor->pc, PETSC_FALSE));
  PetscCall(PCSetUp(factor->pc));
  PetscCall(PCSetReusePreconditioner(factor->pc, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All but a lack of memory counts as a zero pivot, since that is the one error that PETSc's PCs clear when the values
   change. */
static PetscErrorCode Fail(Mat F, const char *cause)
{
  const Context  *context = ContextOf(FactorWorker(F));
  const PetscBool memory  = Truth(context->diagnosis.failure == FAILURE_BUDGET);

  PetscFunctionBegin;
  (void)DiagnosisVerdict(&context->diagnosis, &F->factorerror_zeropivot_row);
  F->factorerrortype             = memory ? MAT_FACTOR_OUTMEMORY : MAT_FACTOR_NUMERIC_ZEROPIVOT;
  F->factorerror_zeropivot_value = 0.0;
  PetscCall(
    PetscInfo(F, "The factorization has failed: %s (row %" PetscInt_FMT ")\n", cause, F->factorerror_zeropivot_row));
  PetscCheck(!F->erroriffailure, PetscObjectComm((PetscObject)F), memory ? PETSC_ERR_MEM : PETSC_ERR_MAT_LU_ZRPVT,
             "%s: %s (row %" PetscInt_FMT ")", memory ? "Out of memory" : "Zero pivot", cause,
             F->factorerror_zeropivot_row);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc asks a factor for its failure only before a solve, so exact singularity must be found now. Exact factors tell
   it by their pivots. Others are replaced by those if they have lost a pivot, or if some rows float. */
static PetscErrorCode IsExactlySingular(PC pc, PetscBool *singular)
{
  Context              *context = ContextOf(pc);
  const Solver         *solver  = ContextSolver(context);
  const FrontalFactors *f       = solver ? FrontalOf(solver->factors) : NULL;
  PetscBool             suspect = Truth(context->diagnosis.replaced_pivots || (f && f->fronts.tally.cancelled));
  DistCsr               A;

  PetscFunctionBegin;
  if (CandidateOf(pc)->accuracy < ACCURACY_UNCOMPRESSED && !suspect) {
    PetscCall(DistCsrCreate(pc->pmat, &A));
    PetscCall(FindFloatingRows(&A, &context->floating));
    PetscCall(DistCsrDestroy(&A));
  }
  suspect = Truth(suspect || context->floating.count);
  PetscCall(ReduceAny(PetscObjectComm((PetscObject)pc), &suspect));
  *singular = PETSC_FALSE;
  if (!suspect) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AdaptToAccuracy(pc, ACCURACY_EXACT, PETSC_FALSE));
  solver    = ContextSolver(context);
  f         = solver ? FrontalOf(solver->factors) : NULL;
  *singular = Truth(f && f->exact_zeros);
  PetscCall(ReduceAny(PetscObjectComm((PetscObject)pc), singular));
  if (*singular) PetscCall(HasExactZeroPivot(pc->pmat, singular));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The PC keeps the whole matrix, but sets up only if a query or a solve needs that. */
static PetscErrorCode Condense(Mat F, Mat A)
{
  PC        pc = ((Factor *)F->data)->pc;
  PetscBool failed;

  PetscFunctionBegin;
  PetscCall(PCReset(pc));
  PetscCall(PCSetOperators(pc, A, A));
  PetscCall(SubstructureFactor(F, A, &failed));
  if (failed) PetscCall(Fail(F, "the matrix without the unknowns of the Schur complement has no exact factors"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Numeric(Mat F, Mat A, const MatFactorInfo *info)
{
  Factor      *factor   = F->data;
  Context     *context  = ContextOf(factor->pc);
  PetscBool    singular = PETSC_FALSE;
  MatNullSpace null_space;
  Mat          own;

  PetscFunctionBegin;
  F->factorerrortype = MAT_FACTOR_NOERROR;
  F->erroriffailure  = A->erroriffailure;
  factor->may_shift  = Truth((MatFactorShiftType)info->shifttype != MAT_SHIFT_NONE || factor->detects_null_pivots);
  factor->shifted    = PETSC_FALSE;
  context->keeps_null_pivots = Truth(factor->complete && !factor->may_shift);
  factor->report.known       = PETSC_FALSE;
  PetscCall(FactorTakeMatrix(F, A, &own));
  if (factor->substructure) {
    F->assembled               = PETSC_TRUE;
    const PetscErrorCode error = Condense(F, own);
    PetscCall(MatDestroy(&own));
    PetscFunctionReturn(error);
  }
  PetscCall(PCSetOperators(factor->pc, own, own));
  PetscCall(MatDestroy(&own));
  PetscCall(SetUp(factor));
  PetscCall(MatSetErrorIfFailure(A, F->erroriffailure)); /* PCSetUp() sets its own wish on its matrix. */
  F->assembled = PETSC_TRUE;
  PetscCall(MatGetNullSpace(A, &null_space));
  if (context->keeps_null_pivots && !context->diagnosis.failure && (!null_space || context->diagnosis.replaced_pivots))
    PetscCall(IsExactlySingular(factor->pc, &singular));
  if (context->diagnosis.failure || singular) PetscCall(Fail(F, context->advice));
  else if (F->rmap->size > 1 && (factor->wants_determinant || factor->detects_null_pivots))
    PetscCall(FactorFindMumpsReport(F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solve that fails all the same is an error, since KSPPREONLY would not look at the factor again, and would claim to
   have converged. The factor stays usable. A right-hand side that is not finite is passed on, as by any solver. */
static PetscErrorCode SolveColumn(PC pc, ApplyMode mode, Vec b, Vec x)
{
  Context  *context = ContextOf(pc);
  Factor   *factor  = context->package;
  Answer    answer  = ANSWER_INACCURATE;
  PetscBool solved  = PETSC_FALSE;

  PetscFunctionBegin;
  if (!context->diagnosed && factor->substructure)
    PetscCall(SubstructureSolve(factor->substructure, mode, b, x, &solved));
  if (solved) PetscFunctionReturn(PETSC_SUCCESS);
  if (!context->diagnosed) PetscCall(SetUp(factor));
  if (!factor->shifted) PetscCall(SolveToRounding(pc, mode, b, x, &answer));
  if (answer == ANSWER_NOT_FINITE) PetscCall(VecFlag(x, 1));
  if (answer == ANSWER_RIGHT || answer == ANSWER_NOT_FINITE) PetscFunctionReturn(PETSC_SUCCESS);
  factor->shifted =
    Truth(factor->may_shift && !context->diagnosis.failure && CandidateOf(pc)->accuracy >= ACCURACY_EXACT);
  if (factor->shifted) PetscFunctionReturn(ContextApply(context, mode, b, x));
  PetscCall(ReportUnsolved(pc));
  SETERRQ(PetscObjectComm((PetscObject)pc),
          CandidateOf(pc)->accuracy < ACCURACY_EXACT ? PETSC_ERR_MEM : PETSC_ERR_MAT_LU_ZRPVT,
          "The system is inconsistent, or no factors that the options and the memory allow solve it to rounding; %s",
          context->advice);
}

static PetscErrorCode SolveAnyColumn(PC pc, ApplyMode mode, Vec b, Vec x)
{
  return WithStandardVectors(pc, SolveColumn, mode, b, x);
}

static PetscErrorCode SolveExactly(Mat F, ApplyMode mode, Vec b, Vec x)
{
  PC pc = ((Factor *)F->data)->pc;

  PetscFunctionBegin;
  PetscCall(AdaptToSolves(pc, 1));
  PetscCall(SolveAnyColumn(pc, mode, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveManyInMode(Mat F, ApplyMode mode, Mat B, Mat X)
{
  PC pc = ((Factor *)F->data)->pc;

  PetscFunctionBegin;
  if (F->factorerrortype) PetscFunctionReturn(FlagColumns(X));
  PetscCall(MakeColumnsDense(&B, X));
  PetscCall(AdaptToSolves(pc, B->cmap->N));
  PetscCall(SolveManyToRounding(pc, mode, B, X, SolveAnyColumn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Mat F, Vec b, Vec x)
{
  const Factor *factor = F->data;

  return factor->complete ? SolveExactly(F, APPLY_WHOLE, b, x) : PCApply(factor->pc, b, x);
}

static PetscErrorCode SolveTranspose(Mat F, Vec b, Vec x)
{
  const Factor *factor = F->data;

  return factor->complete ? SolveExactly(F, APPLY_TRANSPOSE, b, x) : PCApplyTranspose(factor->pc, b, x);
}

static PetscErrorCode SolveMany(Mat F, Mat B, Mat X)
{
  const Factor *factor = F->data;
  Mat           copy   = NULL;

  PetscFunctionBegin;
  if (factor->complete || F->factorerrortype) PetscFunctionReturn(SolveManyInMode(F, APPLY_WHOLE, B, X));
  PetscCall(MakeColumnsDense(&B, X));
  if (B == X) PetscCall(MatDuplicate(B, MAT_COPY_VALUES, &copy));
  PetscCall(PCMatApply(factor->pc, copy ? copy : B, X));
  PetscCall(MatDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveManyTransposed(Mat F, Mat B, Mat X)
{
  return SolveManyInMode(F, APPLY_TRANSPOSE, B, X);
}

static PetscErrorCode SolveForward(Mat F, Vec b, Vec x)
{
  return PCApplySymmetricLeft(((Factor *)F->data)->pc, b, x);
}

static PetscErrorCode SolveBackward(Mat F, Vec b, Vec x)
{
  return PCApplySymmetricRight(((Factor *)F->data)->pc, b, x);
}

/* A null space would be pinned, and its zero eigenvalues lost; rounded or dropped entries could turn a small one. */
static PetscErrorCode GetInertia(Mat F, PetscInt *negative, PetscInt *zero, PetscInt *positive)
{
  Factor      *factor = F->data;
  MatNullSpace null_space;
  PetscInt     counted;
  PetscBool    mirrored = PETSC_FALSE;

  PetscFunctionBegin;
  if (!ContextOf(factor->pc)->diagnosed) PetscCall(SetUp(factor));
  PetscCall(MatGetNullSpace(factor->pc->pmat, &null_space));
  if (null_space) {
    PetscCall(MatSetNullSpace(factor->pc->pmat, NULL));
    ContextInvalidate(factor->pc);
    ContextOf(factor->pc)->queried = PETSC_TRUE;
    PetscCall(SetUp(factor));
  }
  PetscCall(AdaptToQuery(factor->pc));
  PetscCall(RobustPCGetInertia(factor->pc, &counted, zero, positive));
  if (counted < 0 && !factor->substructure) PetscCall(MirrorIfMarked(factor->pc, &mirrored));
  if (mirrored) {
    PetscCall(SetUp(factor));
    PetscFunctionReturn(GetInertia(F, negative, zero, positive));
  }
  PetscCheck(counted >= 0, PetscObjectComm((PetscObject)F), PETSC_ERR_SUP,
             "The inertia needs a symmetric or Hermitian matrix, and exact factors of all of it; -mat_robust_diagnose "
             "shows what was made");
  if (negative) *negative = counted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries are counted for all ranks together, and a rank's part is its share of the rows. */
static PetscErrorCode GetInfo(Mat F, MatInfoType type, MatInfo *info)
{
  const Context *context = ContextOf(FactorWorker(F));
  PetscReal      share   = F->rmap->N ? (PetscReal)F->rmap->n / (PetscReal)F->rmap->N : 0.0;

  PetscFunctionBegin;
  *info = (MatInfo){.block_size = 1.0};
  if (!context->diagnosed) PetscFunctionReturn(PETSC_SUCCESS);
  if (type == MAT_GLOBAL_MAX) PetscCall(Reduce(PetscObjectComm((PetscObject)F), 1, MPIU_REAL, MPIU_MAX, &share));
  info->nz_used           = round(context->diagnosis.entries * (type == MAT_GLOBAL_SUM ? 1.0 : share));
  info->nz_allocated      = info->nz_used;
  info->fill_ratio_needed = context->diagnosis.entries / PetscMax(context->matrix_entries, 1.0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(Mat F, PetscViewer viewer)
{
  PC pc = ((Factor *)F->data)->pc;

  return pc->ops->view(pc, viewer);
}

static PetscErrorCode GetSolverType(Mat F, MatSolverType *type)
{
  *type = MATSOLVERROBUST;
  return PETSC_SUCCESS;
}

static PetscErrorCode Destroy(Mat F)
{
  PetscFunctionBegin;
  PetscCall(SubstructureDestroy(&((Factor *)F->data)->substructure));
  PetscCall(PCDestroy(&((Factor *)F->data)->pc));
  PetscCall(PetscFree(F->data));
  PetscCall(PetscObjectComposeFunction((PetscObject)F, "MatFactorGetSolverType_C", NULL));
  PetscCall(FactorComposeMumpsSetters(F, PETSC_FALSE));
  PetscCall(FactorComposeQueries(F, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SetOperations(Mat F, PetscBool complete)
{
  F->ops->lufactorsymbolic = F->ops->ilufactorsymbolic = SymbolicLU;
  F->ops->choleskyfactorsymbolic = F->ops->iccfactorsymbolic = Symbolic;
  F->ops->lufactornumeric = F->ops->choleskyfactornumeric = Numeric;

  F->ops->solve             = Solve;
  F->ops->solvetranspose    = SolveTranspose;
  F->ops->matsolve          = SolveMany;
  F->ops->matsolvetranspose = complete ? SolveManyTransposed : NULL;
  F->ops->forwardsolve      = complete ? FactorSolveForward : SolveForward;
  F->ops->backwardsolve     = complete ? FactorSolveBackward : SolveBackward;
  F->ops->mattransposesolve = FactorSolveForRows;
  F->ops->getinertia        = complete ? GetInertia : NULL;
  F->ops->getinfo           = GetInfo;
  F->ops->view              = View;
  F->ops->destroy           = Destroy;
}

/*MC
   MATSOLVERROBUST - A solver package for `PCLU`, `PCCHOLESKY`, `PCILU` and `PCICC`, on one rank or many

   Level: beginner

   Notes:
   As LU or Cholesky, every solve reaches a backward error near rounding, or reports a failure. It takes the options of
   `PCROBUST`, and as ILU or ICC those of `PCILUTP` or `PCILUC`, with -mat_robust_ in place of -pc_T_.

.seealso: `PCFactorSetMatSolverType()`, `MatGetFactor()`, `MatGetInertia()`, `RobustPCFactorGetPC()`
M*/
static PetscErrorCode GetFactor(Mat A, MatFactorType type, Mat *F)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)A);
  Factor  *factor;

  PetscFunctionBegin;
  PetscCheck(A->rmap->N == A->cmap->N, comm, PETSC_ERR_ARG_SIZ, "The solver package robust needs a square matrix");
  PetscCall(PetscNew(&factor));
  factor->complete = Truth(type == MAT_FACTOR_LU || type == MAT_FACTOR_CHOLESKY);
  PetscCall(PCCreate(comm, &factor->pc));
  PetscCall(PCSetType(factor->pc, factor->complete ? PCROBUST : PCILUTP));
  PetscCall(RobustPCRobustSetPurpose(factor->pc, ROBUSTPC_PURPOSE_SOLVER));

  PetscCall(MatCreate(comm, F));
  PetscCall(PetscLayoutReference(A->rmap, &(*F)->rmap));
  PetscCall(PetscLayoutReference(A->cmap, &(*F)->cmap));
  PetscCall(PetscObjectChangeTypeName((PetscObject)*F, MATSOLVERROBUST));
  PetscCall(PetscFree((*F)->solvertype));
  PetscCall(PetscStrallocpy(MATSOLVERROBUST, &(*F)->solvertype));
  PetscCall(PetscObjectComposeFunction((PetscObject)*F, "MatFactorGetSolverType_C", GetSolverType));
  PetscCall(FactorComposeMumpsSetters(*F, factor->complete));
  PetscCall(FactorComposeQueries(*F, factor->complete));
  SetOperations(*F, factor->complete);
  (*F)->data            = factor;
  (*F)->factortype      = type;
  (*F)->preallocated    = PETSC_TRUE;
  (*F)->trivialsymbolic = PETSC_TRUE; /* The analysis needs the values. */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first package that is registered for a type of matrix is its default, so PETSc's come first. */
PetscErrorCode PackageRegister(void)
{
  const MatType       matrices[] = {MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ, MATNEST};
  const MatFactorType factors[]  = {MAT_FACTOR_LU, MAT_FACTOR_CHOLESKY, MAT_FACTOR_ILU, MAT_FACTOR_ICC};

  PetscFunctionBegin;
  PetscCall(MatInitializePackage());
  for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(matrices); m++)
    for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(factors); f++)
      PetscCall(MatSolverTypeRegister(MATSOLVERROBUST, matrices[m], factors[f], GetFactor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCFactorGetPC - Gives the preconditioner that does the work of a factor of `MATSOLVERROBUST`

  Not Collective

  Input Parameter:
. factor - from `MatGetFactor()` or `PCFactorGetMatrix()`

  Output Parameter:
. pc - the factor owns it; call its setters before the factorization, and read its diagnosis afterwards

  Level: intermediate
@*/
PetscErrorCode RobustPCFactorGetPC(Mat factor, PC *pc)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(factor, MAT_CLASSID, 1);
  PetscAssertPointer(pc, 2);
  PetscCheck(factor->ops->destroy == Destroy, PetscObjectComm((PetscObject)factor), PETSC_ERR_ARG_WRONG,
             "This is no factor of the solver package robust");
  *pc = ((Factor *)factor->data)->pc;
  PetscFunctionReturn(PETSC_SUCCESS);
}
