/* Estimates ||A^-1||_1 by the method of Hager and Higham (1988). ||A^-1 b||_1 is convex on the unit ball, and so
   largest at some b = e_j; the gradient A^-H sign(A^-1 b) points to a better j, until there is none. */
#include "verify/condition.h"
#include "verify/fgmres.h"

/* The ascent nearly always ends after two rounds. */
static const int most_rounds = 5;
/* An iterative solve: the residual must stay small in the 1-norm too, and a poor preconditioner is not waited for. */
static const PetscReal tolerance       = 1e-6;
static const PetscInt  most_iterations = 100;

typedef struct {
  Mat               A;
  ConditionApplyFn *apply;
  void             *context;
  PetscBool         exact, failed;
  ApplyMode         mode;
  Vec               b, x;
} Estimator;

static PetscErrorCode Precondition(PC shell, Vec b, Vec x)
{
  Estimator *e;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &e));
  PetscCall(e->apply(e->context, e->mode, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Estimator *e, ApplyMode mode)
{
  Mat                A = e->A;
  KSP                ksp;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  if (e->exact) PetscFunctionReturn(e->apply(e->context, mode, e->b, e->x));
  e->mode = mode;
  PetscCall(mode == APPLY_TRANSPOSE ? MatCreateTranspose(e->A, &A) : PetscObjectReference((PetscObject)A));
  PetscCall(FgmresCreate(A, "robustpc_condition_", Precondition, e, &ksp));
  PetscCall(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
  PetscCall(KSPSetTolerances(ksp, tolerance, 0.0, PETSC_MAX_REAL, most_iterations));
  PetscCall(KSPSolve(ksp, e->b, e->x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  e->failed = Truth(e->failed || reason < 0);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ||x||_1 / ||A x||_1 for x = A^-1 b, which is a lower bound however inexact x is. */
static PetscErrorCode Growth(Estimator *e, PetscReal *growth)
{
  PetscReal before, after, product;

  PetscFunctionBegin;
  PetscCall(Solve(e, APPLY_WHOLE));
  PetscCall(VecNorm(e->x, NORM_1, &after));
  PetscCall(VecNorm(e->b, NORM_1, &before));
  *growth = after / before;
  if (e->exact) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMult(e->A, e->x, e->b));
  PetscCall(VecNorm(e->b, NORM_1, &product));
  *growth   = after / product;
  e->failed = Truth(e->failed || !(product < 1.1 * before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces b by the e_j at which the gradient is largest. */
static PetscErrorCode Ascend(Estimator *e, PetscInt *j)
{
  PetscScalar *b;
  PetscInt     first, end;
  PetscReal    largest;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(e->b, &first, &end));
  PetscCall(VecCopy(e->x, e->b));
  PetscCall(VecGetArray(e->b, &b));
  for (PetscInt i = 0; i < end - first; i++) b[i] = b[i] == 0.0 ? 1.0 : PetscConj(b[i]) / PetscAbsScalar(b[i]);
  PetscCall(VecRestoreArray(e->b, &b));
  PetscCall(Solve(e, APPLY_TRANSPOSE));
  PetscCall(VecAbs(e->x));
  PetscCall(VecMax(e->x, j, &largest));
  *j = PetscMax(*j, 0);
  PetscCall(VecGetArray(e->b, &b));
  for (PetscInt i = first; i < end; i++) b[i - first] = i == *j;
  PetscCall(VecRestoreArray(e->b, &b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Higham's safeguard, for the matrices on which the ascent stops at once. */
static PetscErrorCode SetAlternating(Vec b)
{
  PetscScalar *values;
  PetscInt     first, end, n;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(b, &first, &end));
  PetscCall(VecGetSize(b, &n));
  PetscCall(VecGetArray(b, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = (i % 2 ? -1.0 : 1.0) * (1.0 + (PetscReal)i / (PetscReal)n);
  PetscCall(VecRestoreArray(b, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ConditionEstimate(Mat A, ConditionApplyFn *apply, void *context, PetscBool exact, PetscReal *estimate)
{
  Estimator e    = {.A = A, .apply = apply, .context = context, .exact = exact};
  PetscReal best = 0.0, growth = 0.0, norm;
  PetscInt  n, j               = -1;

  PetscFunctionBegin;
  *estimate = 1.0;
  PetscCall(MatGetSize(A, &n, NULL));
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(A, &e.x, &e.b));
  PetscCall(VecSet(e.b, 1.0));
  PetscCall(Growth(&e, &best));
  for (int round = 1; round < most_rounds && !e.failed; round++) {
    const PetscInt last = j;

    PetscCall(Ascend(&e, &j));
    if (j == last || e.failed) break;
    PetscCall(Growth(&e, &growth));
    if (!(growth > best)) break;
    best = growth;
  }
  PetscCall(SetAlternating(e.b));
  if (!e.failed) PetscCall(Growth(&e, &growth));
  PetscCall(MatNorm(A, NORM_1, &norm));
  *estimate = e.failed ? -1.0 : PetscIsNanReal(best) ? INFINITY : norm * PetscMax(best, growth);
  PetscCall(VecDestroy(&e.x));
  PetscCall(VecDestroy(&e.b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
