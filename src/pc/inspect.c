/* A look inside a PC that is set up on one rank. */
#include "methods/frontal/stored.h"
#include "pc/steps.h"
#include "pc/adapt.h"
#include <petsc/private/matimpl.h>

/* The solver of a PC on one rank, or NULL; with `inspect`, after a set-up that has kept its Inspection. */
static PetscErrorCode FindSolver(PC pc, PetscBool inspect, Solver **solver)
{
  Context *context;

  PetscFunctionBegin;
  PetscCall(FindDiagnosed(pc, &context));
  if (pc->pmat->rmap->size == 1) PetscCall(AdaptToAccuracy(pc, ACCURACY_ANY, PETSC_FALSE));
  *solver = pc->pmat->rmap->size == 1 ? ContextSolver(context) : NULL;
  if (!*solver || !inspect || context->inspected) PetscFunctionReturn(PETSC_SUCCESS);
  context->settings.options.inspect = PETSC_TRUE;
  const PetscErrorCode error        = PCSetUp_RobustPC(pc);
  context->settings.options.inspect = PETSC_FALSE;
  PetscCall(error);
  *solver = ContextSolver(context);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOrder(PetscInt n, const PetscInt *order, IS *is)
{
  PetscFunctionBegin;
  if (is && order) PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, order, PETSC_COPY_VALUES, is));
  else if (is) PetscCall(ISCreateStride(PETSC_COMM_SELF, n, 0, 1, is));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCCreatePermutations - Tells in which order the rows and columns were factored

  Not Collective

  Input Parameter:
. pc - a preconditioner that is set up; on several ranks, or if its type has no such thing, the results are `NULL`

  Output Parameters:
+ rows    - row k of the factors is row rows[k] of the matrix; the caller destroys it
- columns - likewise; either may be `NULL`

  Level: advanced
@*/
PetscErrorCode RobustPCCreatePermutations(PC pc, IS *rows, IS *columns)
{
  Solver *solver = NULL;

  PetscFunctionBegin;
  PetscCall(FindSolver(pc, PETSC_FALSE, &solver));
  const Distribution *distribution = &CandidateOf(pc)->distribution;
  const Transform    *transform    = solver ? &solver->transform : &distribution->map;
  if (rows) *rows = NULL;
  if (columns) *columns = NULL;
  if (pc->pmat->rmap->size > 1 || (!solver && !distribution->layout)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateOrder(transform->n, transform->rows, rows));
  PetscCall(CreateOrder(transform->n, transform->columns, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCCreateFactorMatrix - Gives the triangular factors as one matrix; the first call repeats the set-up

  Collective

  Input Parameter:
. pc - a preconditioner that is set up; on several ranks, or if its type has no such thing, the results are `NULL`

  Output Parameter:
. factors - L + U - I in the order of `RobustPCCreatePermutations()`, with L unit lower triangular; the caller destroys
  it

  Level: advanced
@*/
PetscErrorCode RobustPCCreateFactorMatrix(PC pc, Mat *factors)
{
  Solver *solver = NULL;

  PetscFunctionBegin;
  PetscCall(FindSolver(pc, PETSC_TRUE, &solver));
  if (factors) *factors = NULL;
  if (factors && solver && solver->inspection.factors)
    PetscCall(MatDuplicate(solver->inspection.factors, MAT_COPY_VALUES, factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateCopy(Vec original, Vec *copy)
{
  PetscFunctionBegin;
  if (copy) *copy = NULL;
  if (!copy || !original) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(original, copy));
  PetscCall(VecCopy(original, *copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCCreateInverseGrowth - Shows at which rows the triangular solves turn unstable; the first call repeats the
  set-up

  Collective

  Input Parameter:
. pc - a preconditioner that is set up; on several ranks, or if its type has no such thing, the results are `NULL`

  Output Parameters:
+ lower - |L^-1 e|, for L with a unit diagonal and e all ones; the caller destroys it
- upper - |U^-T e| likewise; either may be `NULL`

  Level: advanced
@*/
PetscErrorCode RobustPCCreateInverseGrowth(PC pc, Vec *lower, Vec *upper)
{
  Solver *solver = NULL;

  PetscFunctionBegin;
  PetscCall(FindSolver(pc, PETSC_TRUE, &solver));
  PetscCall(CreateCopy(solver ? solver->inspection.lower : NULL, lower));
  PetscCall(CreateCopy(solver ? solver->inspection.upper : NULL, upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountInertia(PC pc, PetscInt inertia[3])
{
  const Context *context = ContextOf(pc);
  MatNullSpace   null_space;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(pc->pmat, &null_space));
  const Solver         *solver = ContextSolver(context);
  const FrontalFactors *factors =
    solver && !null_space && DistributionIsIdentity(&CandidateOf(pc)->distribution) ? FrontalOf(solver->factors) : NULL;
  if (!factors || factors->border.n != pc->pmat->rmap->N || !FrontalInertia(factors, inertia))
    inertia[0] = inertia[1] = inertia[2] = -1;
  PetscCall(Reduce(PetscObjectComm((PetscObject)pc), 3, MPIU_INT, MPI_MAX, inertia));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  RobustPCGetInertia - Counts the eigenvalues of a symmetric or Hermitian matrix by their signs

  Collective

  Input Parameter:
. pc - a preconditioner that is set up

  Output Parameters:
+ negative - those below zero
. zero     - those whose pivots count as zero
- positive - the rest; any of the three may be `NULL`

  Level: advanced

  Note:
  All three are -1 unless the preconditioner holds exact multifrontal factors of the whole matrix, as `PCFRONTAL` does
  with -pc_frontal_droptol 0, and the matrix has no null space attached.
@*/
PetscErrorCode RobustPCGetInertia(PC pc, PetscInt *negative, PetscInt *zero, PetscInt *positive)
{
  Context *context;

  PetscInt inertia[3];

  PetscFunctionBegin;
  PetscCall(FindDiagnosed(pc, &context));
  PetscCall(AdaptToAccuracy(pc, ACCURACY_ANY, PETSC_FALSE));
  PetscCall(CountInertia(pc, inertia));
  /* A kept scaling may make a pivot look like zero, or hide that the matrix is symmetric again. */
  if (inertia[1] != 0 && CandidateOf(pc)->reused && CandidateIsExact(CandidateOf(pc))) {
    PetscCall(AdaptToAccuracy(pc, ACCURACY_EXACT, PETSC_TRUE));
    PetscCall(CountInertia(pc, inertia));
  }
  if (negative) *negative = inertia[0];
  if (zero) *zero = inertia[1];
  if (positive) *positive = inertia[2];
  PetscFunctionReturn(PETSC_SUCCESS);
}
