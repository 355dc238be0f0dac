/* PCROBUST as a direct solver. Each solution is refined and tested by verify/refinement.c. If it fails, the factors
   give way to better ones, in the order of select/history.c, and only after the last has the solve failed. */
#include "pc/as_solver.h"
#include "methods/frontal/stored.h"
#include "pc/adapt.h"
#include "pc/steps.h"

/* Refinement may always take so many iterations, however cheap better factors are. Exact ones reach in so many the
   components that are near underflow. */
static const PetscReal least_iterations = 24.0;

static PetscErrorCode Apply(void *context, ApplyMode mode, Vec b, Vec x)
{
  return ContextApply(context, mode, b, x);
}

static PetscErrorCode ApplyMany(void *context, ApplyMode mode, Mat B, Mat X)
{
  return ContextApplyMany(context, mode, B, X);
}

/* A direct factorization has nothing to gain from a long solve. */
static Inverse InverseOf(PC pc)
{
  const Candidate  *c      = CandidateOf(pc);
  const StallLimits limits = HistoryStallLimits(&ContextOf(pc)->history, c, 0);
  const PetscBool   exact  = CandidateIsExact(c);
  const PetscBool   last   = Truth(c->last || ContextOf(pc)->history.demands.accuracy >= ACCURACY_EXACT);

  return (Inverse){.apply      = Apply,
                   .apply_many = ApplyMany,
                   .context    = ContextOf(pc),
                   .exact      = exact,
                   .singular   = Truth(exact && c->diagnosis.replaced_pivots && ContextOf(pc)->keeps_null_pivots),
                   .last       = last,
                   .most_iterations =
                     least_iterations + (exact ? 2.0 * (PetscReal)c->diagnosis.replaced_pivots
                                               : 2.0 * PetscMin(limits.patience, 0.25 * PETSC_MAX_REAL))};
}

/* The row of a replaced pivot gathers the rounding errors of all the others, which may be far larger than its own. With
   the pivot as rounding left it they go into a multiple of the null vector, which is huge only if b is inconsistent. */
static PetscErrorCode SolveWithNullPivots(PC pc, ApplyMode mode, Vec b, Vec x, Answer *answer)
{
  Context *context = ContextOf(pc);
  Solver  *solver  = ContextSolver(context);
  Factors *factors = solver && FrontalOf(solver->factors) ? solver->factors : NULL;
  Inverse  inverse = InverseOf(pc);

  PetscFunctionBegin;
  PetscCall(ContextApply(context, mode, b, x));
  PetscCall(VecNorm(x, NORM_INFINITY, &inverse.usual_size));
  if (factors) FrontalKeepNullPivots(factors, PETSC_TRUE);
  const PetscErrorCode error = Refine(&context->refinement, &inverse, mode, b, x, answer);

  if (factors) FrontalKeepNullPivots(factors, PETSC_FALSE);
  PetscFunctionReturn(error);
}

/* Exact factors that keep their null pivots are meant to give a huge x. */
PetscErrorCode SolveToRounding(PC pc, ApplyMode mode, Vec b, Vec x, Answer *answer)
{
  Context  *context = ContextOf(pc);
  PetscBool better  = PETSC_TRUE;

  PetscFunctionBegin;
  *answer = ANSWER_INACCURATE;
  while (better && !context->diagnosis.failure) {
    const Inverse inverse = InverseOf(pc);

    PetscCall(Refine(&context->refinement, &inverse, mode, b, x, answer));
    if (*answer == ANSWER_SINGULAR && inverse.exact && context->keeps_null_pivots) *answer = ANSWER_RIGHT;
    if (*answer == ANSWER_RIGHT || *answer == ANSWER_NOT_FINITE ||
        (*answer == ANSWER_SINGULAR && inverse.exact && !CandidateOf(pc)->reused))
      break;
    PetscCall(AdaptToFailure(pc, &better));
  }
  if (!better && *answer == ANSWER_INACCURATE && context->diagnosis.replaced_pivots && !context->keeps_null_pivots &&
      CandidateIsExact(CandidateOf(pc)))
    PetscCall(SolveWithNullPivots(pc, mode, b, x, answer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ApplyAsSolver(PC pc, ApplyMode mode, Vec b, Vec x)
{
  Context *context = ContextOf(pc);
  Answer   answer;

  PetscFunctionBegin;
  PetscCall(SolveToRounding(pc, mode, b, x, &answer));
  if (answer == ANSWER_RIGHT) PetscFunctionReturn(PETSC_SUCCESS);
  if (answer != ANSWER_NOT_FINITE) PetscCall(ReportUnsolved(pc));
  if (!pc->failedreason)
    pc->failedreason = context->diagnosis.replaced_pivots ? PC_FACTOR_NUMERIC_ZEROPIVOT : PC_FACTOR_OTHER;
  PetscCheck(!pc->erroriffailure, PetscObjectComm((PetscObject)pc), PETSC_ERR_NOT_CONVERGED,
             "PC robust cannot solve this system to rounding; %s",
             answer == ANSWER_NOT_FINITE ? "the right-hand side holds a NaN or an Inf" : context->advice);
  PetscCall(VecFlag(x, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBlock(PC pc, ApplyMode mode, Mat B, Mat X, ApplyInModeFn *column)
{
  Context      *context                = ContextOf(pc);
  const Inverse inverse                = InverseOf(pc);
  PetscBool     right[COLUMNS_AT_ONCE] = {PETSC_FALSE};
  PetscInt      count;
  Vec           b, x;

  PetscFunctionBegin;
  PetscCall(MatGetSize(B, NULL, &count));
  if (count > 1 && CandidateOf(pc)->accuracy && CandidateOf(pc)->whole && !context->diagnosis.failure)
    PetscCall(RefineMany(&context->refinement, &inverse, mode, B, X, right));
  for (PetscInt k = 0; k < count; k++) {
    if (right[k]) continue;
    PetscCall(MatDenseGetColumnVecRead(B, k, &b));
    PetscCall(MatDenseGetColumnVecWrite(X, k, &x));
    PetscCall(column(pc, mode, b, x));
    PetscCall(MatDenseRestoreColumnVecWrite(X, k, &x));
    PetscCall(MatDenseRestoreColumnVecRead(B, k, &b));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveManyToRounding(PC pc, ApplyMode mode, Mat B, Mat X, ApplyInModeFn *column)
{
  PetscInt count;
  Mat      loads, solutions;

  PetscFunctionBegin;
  PetscCall(MatGetSize(B, NULL, &count));
  for (PetscInt first = 0; first < count; first += COLUMNS_AT_ONCE) {
    const PetscInt end = PetscMin(first + COLUMNS_AT_ONCE, count);

    PetscCall(MatDenseGetSubMatrix(X, PETSC_DECIDE, PETSC_DECIDE, first, end, &solutions));
    PetscCall(B == X ? MatDuplicate(solutions, MAT_COPY_VALUES, &loads)
                     : MatDenseGetSubMatrix(B, PETSC_DECIDE, PETSC_DECIDE, first, end, &loads));
    PetscCall(SolveBlock(pc, mode, loads, solutions, column));
    PetscCall(B == X ? MatDestroy(&loads) : MatDenseRestoreSubMatrix(B, &loads));
    PetscCall(MatDenseRestoreSubMatrix(X, &solutions));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
