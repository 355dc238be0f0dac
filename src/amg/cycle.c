#include "amg/cycle.h"
#include "base/noise.h"

/* The damping takes the largest eigenvalue of M^-1 A down to this. It must stay below 2, with room for an estimate that
   is too low. */
static const PetscReal largest_eigenvalue = 1.5;

enum {
  ARNOLDI_STEPS = 6,
  SQUARINGS     = 6
};

PetscErrorCode AmgLevelCreate(PetscLayout layout, AmgLevel **tier)
{
  AmgLevel *t;

  PetscFunctionBegin;
  PetscCall(PetscNew(tier));
  t          = *tier;
  t->damping = 1.0;
  PetscCall(VecCreate(layout->comm, &t->b));
  PetscCall(VecSetSizes(t->b, layout->n, layout->N));
  PetscCall(VecSetType(t->b, VECSTANDARD));
  PetscCall(VecDuplicate(t->b, &t->x));
  PetscCall(VecDuplicate(t->b, &t->residual));
  PetscCall(VecDuplicate(t->b, &t->step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelCut(AmgLevel *tier)
{
  PetscFunctionBegin;
  PetscCall(AmgLevelDestroy(&tier->below));
  PetscCall(CouplingDestroy(&tier->P));
  tier->P = (Coupling){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelDestroy(AmgLevel **tier)
{
  AmgLevel *t = *tier;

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
  PetscCall(PetscFree(*tier));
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

/* y += weight x. VecAXPY() would want the user's vectors to be of the tier's type. */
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
static PetscErrorCode ApplyFactors(AmgLevel *tier, PetscBool transpose, Vec b, Vec x)
{
  const ApplyMode mode = transpose ? APPLY_TRANSPOSE : APPLY_WHOLE;
  PetscScalar    *values;

  PetscFunctionBegin;
  if (tier->distribution) PetscCall(DistributionApply(tier->distribution, tier->factors, mode, b, x));
  else PetscCall(OperatorApply(tier->factors, mode, b, x));
  PetscCall(VecGetArray(x, &values));
  for (PetscInt k = 0; k < tier->idle_count; k++) values[tier->idle[k]] = 0.0;
  PetscCall(VecRestoreArray(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeResidual(AmgLevel *tier, PetscBool transpose, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(NegatedProduct(&tier->A, transpose, x, tier->residual));
  PetscCall(AddMultiple(tier->residual, 1.0, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelCycle(AmgLevel *tier, PetscBool transpose, Vec b, Vec x)
{
  AmgLevel *below = tier->below;

  PetscFunctionBegin;
  PetscCall(ApplyFactors(tier, Truth(transpose && !(below && tier->symmetric)), b, x));
  PetscCall(VecScale(x, tier->damping));
  if (!below) PetscFunctionReturn(PETSC_SUCCESS);
  /* The signs of the two products with P cancel. */
  PetscCall(TakeResidual(tier, transpose, b, x));
  PetscCall(NegatedProduct(&tier->P, PETSC_TRUE, tier->residual, below->b));
  PetscCall(AmgLevelCycle(below, transpose, below->b, below->x));
  PetscCall(NegatedProduct(&tier->P, PETSC_FALSE, below->x, tier->step));
  PetscCall(AddMultiple(x, 1.0, tier->step));
  PetscCall(TakeResidual(tier, transpose, b, x));
  PetscCall(ApplyFactors(tier, Truth(transpose || tier->symmetric), tier->residual, tier->step));
  PetscCall(AddMultiple(x, tier->damping, tier->step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v = diag(scale)^power u, for a power of 1 or -1. */
static PetscErrorCode Rescale(const AmgLevel *tier, int power, const PetscScalar *u, PetscScalar *v)
{
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(tier->x, &n));
  for (PetscInt i = 0; i < n; i++) v[i] = power > 0 ? u[i] * tier->scale[i] : u[i] / tier->scale[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = S A M^-1 S^-1 x, where M^-1 is the cycle and S the scale. */
static PetscErrorCode ScaledProduct(void *context, const PetscScalar *x, PetscScalar *y)
{
  AmgLevel    *tier = context;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(tier->b, &values));
  PetscCall(Rescale(tier, -1, x, values));
  PetscCall(VecRestoreArrayWrite(tier->b, &values));
  PetscCall(AmgLevelCycle(tier, PETSC_FALSE, tier->b, tier->x));
  PetscCall(NegatedProduct(&tier->A, PETSC_FALSE, tier->x, tier->b));
  PetscCall(VecScale(tier->b, -1.0));
  PetscCall(VecGetArray(tier->b, &values));
  PetscCall(Rescale(tier, 1, values, y));
  PetscCall(VecRestoreArray(tier->b, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The spectral radius as the limit of ||H^k||^(1/k). H is spoilt. */
static PetscReal SpectralRadius(PetscScalar H[ARNOLDI_STEPS][ARNOLDI_STEPS])
{
  PetscReal radius = 1.0, root = 1.0;

  for (int turn = 0; turn <= SQUARINGS; turn++, root /= 2.0) {
    PetscScalar square[ARNOLDI_STEPS][ARNOLDI_STEPS] = {{0.0}};
    PetscReal   norm                                 = 0.0;

    for (int i = 0; i < ARNOLDI_STEPS; i++)
      for (int j = 0; j < ARNOLDI_STEPS; j++) norm = PetscMax(norm, PetscAbsScalar(H[i][j]));
    if (!(norm > 0.0)) return 0.0;
    radius *= PetscPowReal(norm, root);
    for (int i = 0; i < ARNOLDI_STEPS; i++)
      for (int j = 0; j < ARNOLDI_STEPS; j++)
        for (int k = 0; k < ARNOLDI_STEPS; k++) square[i][j] += (H[i][k] / norm) * (H[k][j] / norm);
    memcpy(H, square, sizeof(square));
  }
  return radius;
}

static PetscErrorCode FillWithNoise(Vec v)
{
  PetscInt     first, end;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetArrayWrite(v, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = Noise(i);
  PetscCall(VecRestoreArrayWrite(v, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelDamp(AmgLevel *tier)
{
  PetscScalar H[ARNOLDI_STEPS][ARNOLDI_STEPS] = {{0.0}}; /* transposed */
  Vec        *basis;
  PetscReal   norm;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(tier->b, ARNOLDI_STEPS + 1, &basis));
  PetscCall(FillWithNoise(basis[0]));
  PetscCall(VecNormalize(basis[0], &norm));
  for (int k = 0; k < ARNOLDI_STEPS && norm > PETSC_SQRT_MACHINE_EPSILON; k++) {
    const PetscScalar *x;
    PetscScalar       *y, negated[ARNOLDI_STEPS];

    PetscCall(VecGetArrayRead(basis[k], &x));
    PetscCall(VecGetArrayWrite(basis[k + 1], &y));
    PetscCall(ScaledProduct(tier, x, y));
    for (PetscInt j = 0; j < tier->idle_count; j++) y[tier->idle[j]] = 0.0;
    PetscCall(VecRestoreArrayWrite(basis[k + 1], &y));
    PetscCall(VecRestoreArrayRead(basis[k], &x));
    PetscCall(VecNorm(basis[k + 1], NORM_2, &norm));
    if (PetscIsInfOrNanReal(norm)) break;
    PetscCall(VecMDot(basis[k + 1], k + 1, basis, H[k]));
    for (int j = 0; j <= k; j++) negated[j] = -H[k][j];
    PetscCall(VecMAXPY(basis[k + 1], k + 1, negated, basis));
    PetscCall(VecNormalize(basis[k + 1], &norm));
    if (k + 1 < ARNOLDI_STEPS) H[k][k + 1] = norm;
  }
  PetscCall(VecDestroyVecs(ARNOLDI_STEPS + 1, &basis));
  const PetscReal radius = SpectralRadius(H);
  if (radius > largest_eigenvalue) tier->damping *= largest_eigenvalue / radius;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelRelax(AmgLevel *tier, PetscInt cycles)
{
  Vec correction;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(tier->x, &correction));
  for (PetscInt k = 0; k < cycles; k++) {
    PetscCall(NegatedProduct(&tier->A, PETSC_FALSE, tier->x, tier->b));
    PetscCall(AmgLevelCycle(tier, PETSC_FALSE, tier->b, correction));
    PetscCall(VecAXPY(tier->x, 1.0, correction));
  }
  PetscCall(VecDestroy(&correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The load has a smooth part, as a user's has. Only for a singular matrix is it taken into the range, which hides some
   of what the cycle misses. */
PetscErrorCode AmgLevelBeginTrial(AmgLevel *tier, Trial *trial)
{
  PetscInt     first, end;
  PetscScalar *b;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(tier->b, &first, &end));
  *trial =
    (Trial){.comm = PetscObjectComm((PetscObject)tier->b), .n = end - first, .apply = ScaledProduct, .context = tier};
  PetscCall(PetscMalloc1(end - first, &b));
  for (PetscInt i = first; i < end; i++) b[i - first] = 1.0 + Noise(i);
  for (const AmgLevel *t = tier; t; t = t->below)
    if (t->singular) PetscCall(ScaledProduct(tier, b, b));
  PetscCall(TrialBegin(trial, &b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
