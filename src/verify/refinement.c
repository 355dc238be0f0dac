/* The backward error is measured in two ways, of which one is blind to the units of the rows and the other to those of
   the columns: max_i |r_i| / (||a_i|| ||x|| + |b_i|), and ||r|| over the norm of b and of the terms a_ij x_j. Both must
   be small. */
#include "verify/refinement.h"
#include "parallel/dist_csr.h"
#include "base/noise.h"

/* Refinement stops at the first backward error, as a stable direct solver would; and if it stalls, the second is still
   accepted. */
static const PetscReal rounding = 32.0 * PETSC_MACHINE_EPSILON, tolerable = 1e4 * PETSC_MACHINE_EPSILON;
/* Plain corrections go on while each leaves at most this share of the error; then GMRES finds them, for as long as it
   halves it. */
static const PetscReal brisk = 0.03;
/* GMRES gains this much at a time, with these limits on its basis and its steps. */
static const PetscReal krylov_gain    = 1e-9;
static const PetscInt  krylov_restart = 50, krylov_steps = 400;

static PetscErrorCode Multiply(const Refinement *f, Vec x, Vec y)
{
  return f->mode == APPLY_TRANSPOSE ? MatMultTranspose(f->A, x, y) : MatMult(f->A, x, y);
}

static PetscErrorCode FindWeights(Refinement *f)
{
  const PetscBool columns = Truth(f->mode == APPLY_TRANSPOSE);
  PetscReal      *sums;
  DistCsr         A;
  Halo            halo = {0};

  PetscFunctionBegin;
  if (f->weight[columns]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DistCsrCreate(f->A, &A));
  if (columns) PetscCall(HaloCreate(A.layout, &A.rows, &halo));
  PetscCall(PetscCalloc1(A.rows.m + halo.ghosts + 1, &sums));
  for (PetscInt i = 0; i < A.rows.m; i++)
    for (PetscInt p = A.rows.start[i]; p < A.rows.start[i + 1]; p++)
      sums[columns ? halo.local.col[p] : i] += PetscAbsScalar(A.rows.val[p]);
  if (columns) PetscCall(ForestReduce(halo.sf, MPIU_REAL, sums + A.rows.m, sums, MPIU_SUM));
  for (PetscInt i = 0; i < A.rows.m; i++) sums[i] = isnormal(sums[i]) ? 1.0 / sums[i] : 1.0;
  f->weight[columns] = sums;
  if (columns) PetscCall(HaloDestroy(&halo));
  PetscCall(DistCsrDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  BY_WEIGHT,
  BY_INVERSE_WEIGHT,
  BY_RANDOM_SIGN
} Scaling;

static PetscErrorCode Scale(const Refinement *f, Scaling scaling, Vec v)
{
  const PetscReal *weight = f->weight[f->mode == APPLY_TRANSPOSE];
  PetscInt         first, end;
  PetscScalar     *values;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetArray(v, &values));
  for (PetscInt i = 0; i < end - first; i++)
    values[i] *= scaling == BY_WEIGHT           ? weight[i]
                 : scaling == BY_INVERSE_WEIGHT ? 1.0 / weight[i]
                 : Noise(first + i) < 0.0       ? -1.0
                                                : 1.0;
  PetscCall(VecRestoreArray(v, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With random signs the terms of a row add up to about their norm. */
static PetscErrorCode NormOfTerms(const Refinement *f, Vec b, Vec x, PetscReal *norm)
{
  PetscReal of_b;

  PetscFunctionBegin;
  PetscCall(VecCopy(x, f->d));
  PetscCall(Scale(f, BY_RANDOM_SIGN, f->d));
  PetscCall(Multiply(f, f->d, f->w));
  PetscCall(VecNorm(f->w, NORM_2, norm));
  PetscCall(VecNorm(b, NORM_2, &of_b));
  *norm += of_b;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the residual in f->r. */
static PetscErrorCode BackwardError(const Refinement *f, Vec b, Vec x, PetscReal terms, PetscReal *error)
{
  const PetscReal   *weight = f->weight[f->mode == APPLY_TRANSPOSE];
  const PetscScalar *r, *rhs;
  PetscReal          largest, norm;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(Multiply(f, x, f->r));
  PetscCall(VecAYPX(f->r, -1.0, b));
  PetscCall(VecNorm(x, NORM_INFINITY, &largest));
  PetscCall(VecNorm(f->r, NORM_2, &norm));
  *error = norm == 0.0 ? 0.0 : isfinite(terms) && terms > 0.0 ? norm / terms : 0.0;
  PetscCall(VecGetLocalSize(b, &n));
  PetscCall(VecGetArrayRead(f->r, &r));
  PetscCall(VecGetArrayRead(b, &rhs));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal size = weight[i] * PetscAbsScalar(r[i]), bound = largest + weight[i] * PetscAbsScalar(rhs[i]);

    if (!(size <= *error * bound)) *error = isfinite(size / bound) ? size / bound : PETSC_MAX_REAL;
  }
  PetscCall(VecRestoreArrayRead(b, &rhs));
  PetscCall(VecRestoreArrayRead(f->r, &r));
  PetscCall(Reduce(PetscObjectComm((PetscObject)b), 1, MPIU_REAL, MPIU_MAX, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = W A M^-1 W^-1 x, with W the weights. */
static PetscErrorCode MultiplyPreconditioned(Mat shell, Vec x, Vec y)
{
  Refinement *f;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &f));
  PetscCall(VecCopy(x, y));
  PetscCall(Scale(f, BY_INVERSE_WEIGHT, y));
  PetscCall(f->apply(f->context, f->mode, y, f->w));
  PetscCall(Multiply(f, f->w, y));
  PetscCall(Scale(f, BY_WEIGHT, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the residual by the vector that the preconditioner should be given in its place. */
static PetscErrorCode Accelerate(Refinement *f, PetscReal error)
{
  PetscFunctionBegin;
  if (!f->krylov) {
    PetscInt n;
    Mat      shell;
    PC       pc;

    PetscCall(VecGetLocalSize(f->r, &n));
    PetscCall(MatCreateShell(PetscObjectComm((PetscObject)f->r), n, n, PETSC_DETERMINE, PETSC_DETERMINE, f, &shell));
    PetscCall(MatShellSetOperation(shell, MATOP_MULT, (ShellRoutine)MultiplyPreconditioned));
    PetscCall(KSPCreate(PetscObjectComm((PetscObject)f->r), &f->krylov));
    PetscCall(KSPSetOptionsPrefix(f->krylov, "robustpc_refine_"));
    PetscCall(KSPSetOperators(f->krylov, shell, shell));
    PetscCall(KSPSetType(f->krylov, KSPGMRES));
    PetscCall(KSPGMRESSetRestart(f->krylov, krylov_restart));
    PetscCall(KSPGetPC(f->krylov, &pc));
    PetscCall(PCSetType(pc, PCNONE));
    PetscCall(MatDestroy(&shell));
  }
  PetscCall(KSPSetTolerances(f->krylov, PetscClipInterval(0.1 * rounding / error, krylov_gain, brisk), 0.0,
                             PETSC_DEFAULT, krylov_steps));
  PetscCall(VecCopy(f->r, f->d));
  PetscCall(Scale(f, BY_WEIGHT, f->d));
  PetscCall(KSPSolve(f->krylov, f->d, f->r));
  PetscCall(Scale(f, BY_INVERSE_WEIGHT, f->r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Refine(Refinement *f, ApplyMode mode, Vec b, Vec x, PetscBool *solved)
{
  PetscReal error = 1.0, terms = 0.0;
  PetscBool plain = PETSC_TRUE;

  PetscFunctionBegin;
  f->mode = mode;
  if (!f->r) PetscCall(MatCreateVecs(f->A, &f->d, &f->r));
  if (!f->w) PetscCall(VecDuplicate(f->r, &f->w));
  PetscCall(FindWeights(f));
  PetscCall(f->apply(f->context, mode, b, x));
  for (PetscReal before = PETSC_MAX_REAL;; before = error) {
    if (error > PETSC_SQRT_MACHINE_EPSILON) PetscCall(NormOfTerms(f, b, x, &terms));
    PetscCall(BackwardError(f, b, x, terms, &error));
    if (error <= rounding || error == PETSC_MAX_REAL || (error > 0.5 * before && (!plain || error <= tolerable))) break;
    plain = Truth(plain && error <= brisk * PetscMin(before, 1.0));
    if (!plain) PetscCall(Accelerate(f, error));
    PetscCall(f->apply(f->context, mode, f->r, f->d));
    PetscCall(VecAXPY(x, 1.0, f->d));
  }
  *solved = Truth(error <= tolerable);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RefinementDestroy(Refinement *f)
{
  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) PetscCall(PetscFree(f->weight[k]));
  PetscCall(VecDestroy(&f->r));
  PetscCall(VecDestroy(&f->d));
  PetscCall(VecDestroy(&f->w));
  PetscCall(KSPDestroy(&f->krylov));
  PetscFunctionReturn(PETSC_SUCCESS);
}
