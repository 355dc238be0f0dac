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

PetscErrorCode AmgLevelMakeRoom(AmgLevel *level, PetscInt count)
{
  const size_t size = (size_t)count * (size_t)level->layout->n;

  PetscFunctionBegin;
  if (count <= level->room) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree4(level->b, level->x, level->residual, level->step));
  PetscCall(PetscMalloc4(size + 1, &level->b, size + 1, &level->x, size + 1, &level->residual, size + 1, &level->step));
  level->room = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelCreate(PetscLayout layout, AmgLevel **level)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(level));
  (*level)->damping = 1.0;
  PetscCall(PetscLayoutReference(layout, &(*level)->layout));
  PetscCall(ArrayVectorCreate(layout, &(*level)->in));
  PetscCall(ArrayVectorCreate(layout, &(*level)->out));
  PetscCall(AmgLevelMakeRoom(*level, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelCut(AmgLevel *level)
{
  PetscFunctionBegin;
  PetscCall(AmgLevelDestroy(&level->below));
  PetscCall(TransferDestroy(&level->P));
  PetscCall(DistributionDestroy(&level->move));
  PetscCall(CoarseningDestroy(&level->coarsening));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelClear(AmgLevel *level)
{
  PetscFunctionBegin;
  if (!level->distribution) PetscCall(OperatorDestroy(&level->factors));
  PetscCall(GaussSeidelDestroy(&level->sweeps));
  PetscCall(PlainMatrixDestroy(&level->A));
  PetscCall(PetscFree(level->idle));
  PetscCall(PetscFree(level->scale));
  level->damping    = 1.0;
  level->stored     = 0.0;
  level->idle_count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelDestroy(AmgLevel **level)
{
  AmgLevel *t = *level;

  PetscFunctionBegin;
  if (!t) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AmgLevelCut(t));
  PetscCall(AmgLevelClear(t));
  PetscCall(PetscLayoutDestroy(&t->layout));
  PetscCall(VecDestroy(&t->in));
  PetscCall(VecDestroy(&t->out));
  PetscCall(PetscFree4(t->b, t->x, t->residual, t->step));
  PetscCall(PetscFree(*level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyFactorsTogether(AmgLevel *level, ApplyMode mode, PetscInt count, const PetscScalar *b,
                                           PetscScalar *x)
{
  const PetscLayout layout = level->layout;
  Mat               B, X;

  PetscFunctionBegin;
  PetscCall(MatCreateDense(layout->comm, layout->n, PETSC_DECIDE, layout->N, count, (PetscScalar *)b, &B));
  PetscCall(MatCreateDense(layout->comm, layout->n, PETSC_DECIDE, layout->N, count, x, &X));
  PetscCall(level->factors->ops->apply_many(level->factors, mode, B, X));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the damping. */
static PetscErrorCode ApplyFactors(AmgLevel *level, PetscBool transpose, PetscInt count, const PetscScalar *b,
                                   PetscScalar *x)
{
  const ApplyMode mode     = transpose ? APPLY_TRANSPOSE : APPLY_WHOLE;
  const size_t    n        = (size_t)level->layout->n;
  const PetscBool together = Truth(count > 1 && level->factors->ops->apply_many &&
                                   (!level->distribution || DistributionIsIdentity(level->distribution)));

  PetscFunctionBegin;
  if (together) PetscCall(ApplyFactorsTogether(level, mode, count, b, x));
  for (size_t c = 0; c < (size_t)count; c++) {
    PetscScalar *column = n ? x + c * n : x;

    if (!together) {
      PetscCall(VecPlaceArray(level->in, n ? b + c * n : b));
      PetscCall(VecPlaceArray(level->out, column));
      if (level->distribution)
        PetscCall(DistributionApply(level->distribution, level->factors, mode, level->in, level->out));
      else PetscCall(OperatorApply(level->factors, mode, level->in, level->out));
      PetscCall(VecResetArray(level->in));
      PetscCall(VecResetArray(level->out));
    }
    for (PetscInt k = 0; k < level->idle_count; k++) column[level->idle[k]] = 0.0;
    for (size_t i = 0; level->damping != 1.0 && i < n; i++) column[i] *= level->damping;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeResidual(AmgLevel *level, PetscBool transpose, PetscInt count, const PetscScalar *b,
                                   const PetscScalar *x)
{
  PetscFunctionBegin;
  PetscCall(PetscArraycpy(level->residual, b, (size_t)count * (size_t)level->layout->n));
  PetscCall(PlainMatrixSubtract(&level->A, transpose, count, x, level->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = w M^-1 b, and its residual if there is a level to take it. */
static PetscErrorCode Presmooth(AmgLevel *level, PetscBool transpose, PetscInt count, const PetscScalar *b,
                                PetscScalar *x)
{
  PetscFunctionBegin;
  if (level->sweeps) PetscFunctionReturn(GaussSeidelBegin(level->sweeps, transpose, count, b, x, level->residual));
  PetscCall(ApplyFactors(level, Truth(transpose && !(level->below && level->symmetric)), count, b, x));
  if (level->below) PetscCall(TakeResidual(level, transpose, count, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x += w M^-1 (b - A x) */
static PetscErrorCode Postsmooth(AmgLevel *level, PetscBool transpose, PetscInt count, const PetscScalar *b,
                                 PetscScalar *x)
{
  PetscFunctionBegin;
  if (level->sweeps) PetscFunctionReturn(GaussSeidelEnd(level->sweeps, transpose, count, b, x, level->residual));
  PetscCall(TakeResidual(level, transpose, count, b, x));
  PetscCall(ApplyFactors(level, Truth(transpose || level->symmetric), count, level->residual, level->step));
  for (size_t i = 0; i < (size_t)count * (size_t)level->layout->n; i++) x[i] += level->step[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelCycleFrom(AmgLevel *level, PetscSF move, PetscBool transpose, PetscInt count,
                                 const PetscScalar *b, PetscScalar *x)
{
  const size_t there = (size_t)level->layout->n;
  PetscInt     here;

  PetscFunctionBegin;
  if (!move) PetscFunctionReturn(AmgLevelCycle(level, transpose, count, b, x));
  PetscCall(PetscSFGetGraph(move, &here, NULL, NULL, NULL));
  PetscCall(AmgLevelMakeRoom(level, count));
  for (size_t c = 0; c < (size_t)count; c++)
    PetscCall(ForestBroadcast(move, MPIU_SCALAR, here ? b + c * here : b, level->b + c * there));
  PetscCall(AmgLevelCycle(level, transpose, count, level->b, level->x));
  for (size_t c = 0; c < (size_t)count; c++)
    PetscCall(ForestReduce(move, MPIU_SCALAR, level->x + c * there, here ? x + c * here : x, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x += P A_c^-1 P^T r. The vectors of a level that has moved pass through `step`, which is idle. */
static PetscErrorCode Correct(AmgLevel *level, PetscBool transpose, PetscInt count, PetscScalar *x)
{
  AmgLevel     *below = level->below;
  const PetscSF move  = level->move.rows;

  PetscFunctionBegin;
  PetscCall(AmgLevelMakeRoom(below, count));
  PetscScalar *coarse_b = move ? level->step : below->b, *coarse_x = move ? level->step : below->x;
  PetscCall(TransferRestrict(&level->P, count, level->residual, coarse_b));
  PetscCall(AmgLevelCycleFrom(below, move, transpose, count, coarse_b, coarse_x));
  PetscCall(TransferInterpolate(&level->P, count, coarse_x, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The V(0,1)-cycle, or its transpose, which is the V(1,0)-cycle. */
static PetscErrorCode CycleOneSided(AmgLevel *level, PetscBool transpose, PetscInt count, const PetscScalar *b,
                                    PetscScalar *x)
{
  const size_t size = (size_t)count * (size_t)level->layout->n;

  PetscFunctionBegin;
  if (transpose) PetscCall(Presmooth(level, transpose, count, b, x));
  else {
    PetscCall(PetscArrayzero(x, size));
    PetscCall(PetscArraycpy(level->residual, b, size));
  }
  PetscCall(Correct(level, transpose, count, x));
  if (!transpose) PetscCall(Postsmooth(level, transpose, count, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelCycle(AmgLevel *level, PetscBool transpose, PetscInt count, const PetscScalar *b, PetscScalar *x)
{
  PetscFunctionBegin;
  PetscCall(AmgLevelMakeRoom(level, count));
  if (level->one_sided && level->below) PetscFunctionReturn(CycleOneSided(level, transpose, count, b, x));
  PetscCall(Presmooth(level, transpose, count, b, x));
  if (!level->below) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Correct(level, transpose, count, x));
  PetscCall(Postsmooth(level, transpose, count, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* level->b = -A level->x */
static PetscErrorCode NegatedProduct(AmgLevel *level)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(level->b, level->layout->n));
  if (level->sweeps) PetscCall(GaussSeidelSubtract(level->sweeps, 1, level->x, level->b));
  else PetscCall(PlainMatrixSubtract(&level->A, PETSC_FALSE, 1, level->x, level->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = S A M^-1 S^-1 x, where M^-1 is the cycle and S the scale. */
static PetscErrorCode ScaledProduct(void *context, const PetscScalar *x, PetscScalar *y)
{
  AmgLevel *level = context;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < level->layout->n; i++) level->b[i] = x[i] / level->scale[i];
  PetscCall(AmgLevelCycle(level, PETSC_FALSE, 1, level->b, level->x));
  PetscCall(NegatedProduct(level));
  for (PetscInt i = 0; i < level->layout->n; i++) y[i] = -level->b[i] * level->scale[i];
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
  PetscInt           count  = 0;
  const PetscLayout  layout = level->layout;
  AmgLevel           alone  = *level;
  KSPConvergedReason reason;
  Mat                product;
  KSP                ksp;
  PC                 pc;
  Vec                noise;
  PetscScalar       *values;

  PetscFunctionBegin;
  alone.below = NULL;
  PetscCall(StandardVectorCreate(layout, &noise));
  PetscCall(VecGetArrayWrite(noise, &values));
  for (PetscInt i = 0; i < layout->n; i++) values[i] = Noise(layout->rstart + i);
  PetscCall(VecRestoreArrayWrite(noise, &values));
  PetscCall(MatCreateShell(layout->comm, layout->n, layout->n, layout->N, layout->N, &alone, &product));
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

PetscErrorCode AmgLevelRelax(AmgLevel *level)
{
  PetscScalar *correction;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(level->layout->n + 1, &correction));
  PetscCall(NegatedProduct(level));
  PetscCall(AmgLevelCycle(level, PETSC_FALSE, 1, level->b, correction));
  for (PetscInt i = 0; i < level->layout->n; i++) level->x[i] += correction[i];
  PetscCall(PetscFree(correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The load has a smooth part, as a user's has. Only for a singular matrix is it taken into the range, which hides some
   of what the cycle misses. */
PetscErrorCode AmgLevelBeginProbe(AmgLevel *level, Probe *probe)
{
  const PetscInt first = level->layout->rstart, end = level->layout->rend;
  PetscScalar   *b;

  PetscFunctionBegin;

  *probe = (Probe){.comm = level->layout->comm, .n = end - first, .apply = ScaledProduct, .context = level};
  PetscCall(PetscMalloc1(end - first, &b));
  for (PetscInt i = first; i < end; i++) b[i - first] = 1.0 + Noise(i);
  for (const AmgLevel *t = level; t; t = t->below)
    if (t->singular) PetscCall(ScaledProduct(level, b, b));
  PetscCall(ProbeBegin(probe, &b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleApply(CycleFn *cycle, void *context, ApplyMode mode, Vec b, Vec x)
{
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  if (mode == APPLY_RIGHT) PetscFunctionReturn(VecCopy(b, x));
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  PetscCall(cycle(context, Truth(mode == APPLY_TRANSPOSE), 1, in, out));
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleApplyMany(CycleFn *cycle, void *context, ApplyMode mode, Mat B, Mat X)
{
  const PetscScalar *in;
  PetscScalar       *out, *b, *x;
  PetscInt           rows, columns, ldb, ldx;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(B, &rows, NULL));
  const size_t n = (size_t)rows;
  PetscCall(MatGetSize(B, NULL, &columns));
  PetscCall(MatDenseGetLDA(B, &ldb));
  PetscCall(MatDenseGetLDA(X, &ldx));
  PetscCall(MatDenseGetArrayRead(B, &in));
  PetscCall(MatDenseGetArrayWrite(X, &out));
  PetscCall(PetscMalloc2(BLOCK_WIDTH * n + 1, &b, BLOCK_WIDTH * n + 1, &x));
  for (size_t done = 0; done < (size_t)columns; done += BLOCK_WIDTH) {
    const size_t count = PetscMin((size_t)columns - done, BLOCK_WIDTH);

    for (size_t c = 0; n && c < count; c++) PetscCall(PetscArraycpy(b + c * n, in + (done + c) * ldb, n));
    PetscCall(cycle(context, Truth(mode == APPLY_TRANSPOSE), (PetscInt)count, b, x));
    for (size_t c = 0; n && c < count; c++) PetscCall(PetscArraycpy(out + (done + c) * ldx, x + c * n, n));
  }
  PetscCall(PetscFree2(b, x));
  PetscCall(MatDenseRestoreArrayWrite(X, &out));
  PetscCall(MatDenseRestoreArrayRead(B, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}
