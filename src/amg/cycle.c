/* A V(1,1)-cycle: x = w M^-1 b, x += P A_c^-1 P^T (b - A x), x += w M^-1 (b - A x), with the next cycle for A_c^-1. */
#include "amg/cycle.h"
#include "parallel/vectors.h"
#include "base/noise.h"

/* The damping takes the largest eigenvalue of M^-1 A down to this. It must stay below 2, with room for an estimate that
   is too low. */
static const PetscReal largest_eigenvalue = 1.5;

enum {
  RITZ_VALUES = 6 /* from which the largest eigenvalue is estimated */
};

PetscErrorCode AmgLevelCreate(PetscLayout layout, AmgLevel **level)
{
  AmgLevel *t;

  PetscFunctionBegin;
  PetscCall(PetscNew(level));
  t          = *level;
  t->damping = 1.0;
  PetscCall(StandardVectorCreate(layout, &t->b));
  PetscCall(VecDuplicate(t->b, &t->x));
  PetscCall(VecDuplicate(t->b, &t->residual));
  PetscCall(VecDuplicate(t->b, &t->step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelCut(AmgLevel *level)
{
  PetscFunctionBegin;
  PetscCall(AmgLevelDestroy(&level->below));
  PetscCall(CouplingDestroy(&level->P));
  level->P = (Coupling){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelDestroy(AmgLevel **level)
{
  AmgLevel *t = *level;

  PetscFunctionBegin;
  if (!t) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AmgLevelCut(t));
  if (!t->distribution) PetscCall(OperatorDestroy(&t->factors));
  PetscCall(CouplingDestroy(&t->A));
  PetscCall(PetscFree(t->idle));
  PetscCall(PetscFree(t->scale));
  PetscCall(VecDestroy(&t->b));
  PetscCall(VecDestroy(&t->x));
  PetscCall(VecDestroy(&t->residual));
  PetscCall(VecDestroy(&t->step));
  PetscCall(PetscFree(*level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = -A x, or its transpose. */
static PetscErrorCode NegatedProduct(const Coupling *A, PetscBool transpose, Vec x, Vec y)
{
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  if (transpose) PetscCall(VecSet(y, 0.0));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArray(y, &out));
  PetscCall(transpose ? CouplingSubtractTranspose(A, in, out) : CouplingNegatedProduct(A, in, out));
  PetscCall(VecRestoreArray(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y += weight x. VecAXPY() would want the user's vectors to be of the level's type. */
static PetscErrorCode AddMultiple(Vec y, PetscReal weight, Vec x)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(y, &n));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArray(y, &out));
  for (PetscInt i = 0; i < n; i++) out[i] += weight * in[i];
  PetscCall(VecRestoreArray(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without the damping. */
static PetscErrorCode ApplyFactors(AmgLevel *level, PetscBool transpose, Vec b, Vec x)
{
  const ApplyMode mode = transpose ? APPLY_TRANSPOSE : APPLY_WHOLE;
  PetscScalar    *values;

  PetscFunctionBegin;
  if (level->distribution) PetscCall(DistributionApply(level->distribution, level->factors, mode, b, x));
  else PetscCall(OperatorApply(level->factors, mode, b, x));
  PetscCall(VecGetArray(x, &values));
  for (PetscInt k = 0; k < level->idle_count; k++) values[level->idle[k]] = 0.0;
  PetscCall(VecRestoreArray(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeResidual(AmgLevel *level, PetscBool transpose, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(NegatedProduct(&level->A, transpose, x, level->residual));
  PetscCall(AddMultiple(level->residual, 1.0, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelCycle(AmgLevel *level, PetscBool transpose, Vec b, Vec x)
{
  AmgLevel *below = level->below;

  PetscFunctionBegin;
  PetscCall(ApplyFactors(level, Truth(transpose && !(below && level->symmetric)), b, x));
  PetscCall(VecScale(x, level->damping));
  if (!below) PetscFunctionReturn(PETSC_SUCCESS);
  /* The signs of the two products with P cancel. */
  PetscCall(TakeResidual(level, transpose, b, x));
  PetscCall(NegatedProduct(&level->P, PETSC_TRUE, level->residual, below->b));
  PetscCall(AmgLevelCycle(below, transpose, below->b, below->x));
  PetscCall(NegatedProduct(&level->P, PETSC_FALSE, below->x, level->step));
  PetscCall(AddMultiple(x, 1.0, level->step));
  PetscCall(TakeResidual(level, transpose, b, x));
  PetscCall(ApplyFactors(level, Truth(transpose || level->symmetric), level->residual, level->step));
  PetscCall(AddMultiple(x, level->damping, level->step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v = diag(scale)^power u, for a power of 1 or -1. */
static PetscErrorCode Rescale(const AmgLevel *level, int power, const PetscScalar *u, PetscScalar *v)
{
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(level->x, &n));
  for (PetscInt i = 0; i < n; i++) v[i] = power > 0 ? u[i] * level->scale[i] : u[i] / level->scale[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = S A M^-1 S^-1 x, where M^-1 is the cycle and S the scale. */
static PetscErrorCode ScaledProduct(void *context, const PetscScalar *x, PetscScalar *y)
{
  AmgLevel    *level = context;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(level->b, &values));
  PetscCall(Rescale(level, -1, x, values));
  PetscCall(VecRestoreArrayWrite(level->b, &values));
  PetscCall(AmgLevelCycle(level, PETSC_FALSE, level->b, level->x));
  PetscCall(NegatedProduct(&level->A, PETSC_FALSE, level->x, level->b));
  PetscCall(VecScale(level->b, -1.0));
  PetscCall(VecGetArray(level->b, &values));
  PetscCall(Rescale(level, 1, values, y));
  PetscCall(VecRestoreArray(level->b, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SmoothedProduct(Mat shell, Vec x, Vec y)
{
  AmgLevel          *level;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &level));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  PetscCall(ScaledProduct(level, in, out));
  for (PetscInt k = 0; k < level->idle_count; k++) out[level->idle[k]] = 0.0;
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelDamp(AmgLevel *level)
{
  PetscReal          real[RITZ_VALUES + 1], imaginary[RITZ_VALUES + 1], radius = largest_eigenvalue;
  PetscInt           count = 0;
  PetscLayout        layout;
  KSPConvergedReason reason;
  Mat                product;
  KSP                ksp;
  PC                 pc;
  Vec                noise;
  PetscScalar       *values;

  PetscFunctionBegin;
  PetscCall(VecGetLayout(level->b, &layout));
  PetscCall(VecDuplicate(level->b, &noise));
  PetscCall(VecGetArrayWrite(noise, &values));
  for (PetscInt i = 0; i < layout->n; i++) values[i] = Noise(layout->rstart + i);
  PetscCall(VecRestoreArrayWrite(noise, &values));
  PetscCall(MatCreateShell(layout->comm, layout->n, layout->n, layout->N, layout->N, level, &product));
  PetscCall(MatShellSetOperation(product, MATOP_MULT, (void (*)(void))SmoothedProduct));
  PetscCall(KSPCreate(layout->comm, &ksp));
  PetscCall(KSPSetOperators(ksp, product, product));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(KSPSetTolerances(ksp, PETSC_SQRT_MACHINE_EPSILON, PETSC_DEFAULT, PETSC_DEFAULT, RITZ_VALUES));
  PetscCall(KSPSetComputeEigenvalues(ksp, PETSC_TRUE));
  PetscCall(KSPSolve(ksp, noise, noise));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  if (reason != KSP_DIVERGED_NANORINF) PetscCall(KSPComputeEigenvalues(ksp, RITZ_VALUES + 1, real, imaginary, &count));
  for (PetscInt k = 0; k < count; k++) radius = PetscMax(radius, hypot(real[k], imaginary[k]));
  level->damping *= largest_eigenvalue / radius;
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&product));
  PetscCall(VecDestroy(&noise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelRelax(AmgLevel *level, PetscInt cycles)
{
  Vec correction;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(level->x, &correction));
  for (PetscInt k = 0; k < cycles; k++) {
    PetscCall(NegatedProduct(&level->A, PETSC_FALSE, level->x, level->b));
    PetscCall(AmgLevelCycle(level, PETSC_FALSE, level->b, correction));
    PetscCall(VecAXPY(level->x, 1.0, correction));
  }
  PetscCall(VecDestroy(&correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The load has a smooth part, as a user's has. Only for a singular matrix is it taken into the range, which hides some
   of what the cycle misses. */
PetscErrorCode AmgLevelBeginProbe(AmgLevel *level, Probe *probe)
{
  PetscInt     first, end;
  PetscScalar *b;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(level->b, &first, &end));
  *probe =
    (Probe){.comm = PetscObjectComm((PetscObject)level->b), .n = end - first, .apply = ScaledProduct, .context = level};
  PetscCall(PetscMalloc1(end - first, &b));
  for (PetscInt i = first; i < end; i++) b[i - first] = 1.0 + Noise(i);
  for (const AmgLevel *t = level; t; t = t->below)
    if (t->singular) PetscCall(ScaledProduct(level, b, b));
  PetscCall(ProbeBegin(probe, &b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
