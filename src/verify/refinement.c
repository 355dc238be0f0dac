/* Iterative refinement in working precision (Arioli, Demmel and Duff), with corrections from GMRES where plain ones are
   slow (Carson and Higham).

   An answer is right if its componentwise backward error is that of rounding. A small normwise error is not enough: it
   leaves small components of x with the error of the factors. Only if no more accurate factors are to be had may the
   rows around which x vanishes be measured by their norm, and all rows if the matrix is singular to rounding. An x
   beside which b is lost in rounding is no answer. */
#include "verify/refinement.h"
#include "base/memory.h"
#include "parallel/vectors.h"
#include "verify/fgmres.h"

/* The error that inexact factors leave lies along the eigenvectors that A damps most, and so harms x far more than
   rounding errors of its size. Refinement therefore goes on to the rounding error of the residual itself, and stops
   above that only if it stalls, up to the second bound. The first apply of exact factors has only rounding errors. */
static const PetscReal goal = 4.0 * PETSC_MACHINE_EPSILON, at_a_stall = 32.0 * PETSC_MACHINE_EPSILON,
                       of_exact_factors = 64.0 * PETSC_MACHINE_EPSILON;
/* The most accurate factors must do as well as threshold pivoting usually does. */
static const PetscReal of_last_factors = 1e3 * PETSC_MACHINE_EPSILON;
/* Plain corrections go on while each leaves at most this share of the error; then GMRES finds them, for as long as it
   leaves the second. */
static const PetscReal brisk = 0.03, progress = 0.5;
/* GMRES gains at most this much at a time, beyond which its recurrence drifts. */
static const PetscReal krylov_gain = 1e-9;
/* Its basis, which is the memory of twice so many vectors; and its iterations if nothing else is to be had. */
static const PetscInt krylov_restart = 50, krylov_iterations = 1000;
/* Corrections that enlarge x this much have found a null vector that the factors had hidden. */
static const PetscReal most_growth = 1e6;
/* With b below this share of the terms in every row, x is a null vector to two digits of the working precision. */
static const PetscReal least_load = 100.0 * PETSC_MACHINE_EPSILON;
/* An attached vector is believed to be a null vector up to this backward error. */
static const PetscReal null_error = PETSC_SQRT_MACHINE_EPSILON;

static PetscErrorCode ForgetSystems(Refinement *f)
{
  PetscFunctionBegin;
  for (RefinedSystem *system = f->system; system < f->system + 2; system++) {
    PetscCall(ResidualDestroy(&system->residual));
    PetscCall(MatDestroy(&system->A));
    if (system->null) PetscCall(VecDestroyVecs(system->null_count, &system->null));
    system->null_count = 0;
    system->singular   = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RefinementSetMatrix(Refinement *f, Mat A, PetscBool borrow)
{
  MatNullSpace right, left;
  PetscBool    aij;
  DistCsr      rows;

  PetscFunctionBegin;
  PetscCall(ForgetSystems(f));
  PetscCall(MatDestroy(&f->A));
  if (!A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  if (aij && borrow) {
    f->A = A;
    PetscFunctionReturn(PetscObjectReference((PetscObject)A));
  }
  if (aij) PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &f->A));
  else {
    PetscCall(DistCsrCreate(A, &rows));
    PetscCall(DistCsrCreateMat(&rows, &f->A));
    PetscCall(DistCsrDestroy(&rows));
  }
  PetscCall(MatGetNullSpace(A, &right));
  PetscCall(MatGetTransposeNullSpace(A, &left));
  PetscCall(MatSetNullSpace(f->A, right));
  PetscCall(MatSetTransposeNullSpace(f->A, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RefinementSetPins(Refinement *f, PetscInt count, PetscInt **pins)
{
  PetscFunctionBegin;
  PetscCall(ForgetSystems(f));
  PetscCall(PetscFree(f->pins));
  f->pin_count = count;
  f->pins      = *pins;
  *pins        = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RefinementDestroy(Refinement *f)
{
  PetscFunctionBegin;
  PetscCall(ForgetSystems(f));
  PetscCall(MatDestroy(&f->A));
  PetscCall(PetscFree(f->pins));
  PetscCall(PetscFree(f->scale));
  PetscCall(VecDestroy(&f->b));
  PetscCall(VecDestroy(&f->r));
  PetscCall(VecDestroy(&f->d));
  PetscCall(KSPDestroy(&f->krylov));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves r = b - A x. Once only small components of x are wrong, the rounding noise of the other rows is left out, or
   each correction would bring its own error into them again. */
static PetscErrorCode Measure(Residual *residual, Vec b, Vec x, Vec r, PetscReal *error, ResidualNorms *norms)
{
  const PetscScalar *rhs = NULL, *solution;
  PetscScalar       *out;

  PetscFunctionBegin;
  if (b) PetscCall(VecGetArrayRead(b, &rhs));
  PetscCall(VecGetArrayRead(x, &solution));
  PetscCall(VecGetArrayWrite(r, &out));
  PetscCall(ResidualOf(residual, rhs, solution, out, error));
  if (norms) PetscCall(ResidualMeasure(residual, rhs, solution, out, *error, at_a_stall, norms));
  if (norms && *error > at_a_stall && norms->normwise <= at_a_stall) ResidualDropRounding(residual, goal, out);
  PetscCall(VecRestoreArrayWrite(r, &out));
  PetscCall(VecRestoreArrayRead(x, &solution));
  if (b) PetscCall(VecRestoreArrayRead(b, &rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vectors of a null space, if the matrix of `residual` does annihilate them; else none. */
static PetscErrorCode TakeNullVectors(Refinement *f, MatNullSpace space, Residual *residual, PetscInt *count,
                                      Vec **vectors)
{
  const Vec *given;
  PetscBool  constant, null = PETSC_TRUE;
  PetscInt   others;

  PetscFunctionBegin;
  *count = 0;
  PetscCall(MatNullSpaceGetVecs(space, &constant, &others, &given));
  const PetscInt all = others + (constant ? 1 : 0);

  if (!all) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicateVecs(f->r, all, vectors));
  PetscCall(VecSet(f->d, 0.0));
  for (PetscInt k = 0; k < all && null; k++) {
    ResidualNorms norms = {0};
    PetscReal     error;

    PetscCall(k < others ? VectorCopyEntries(given[k], (*vectors)[k]) : VecSet((*vectors)[k], 1.0));
    PetscCall(VecNormalize((*vectors)[k], NULL));
    PetscCall(Measure(residual, f->d, (*vectors)[k], f->r, &error, &norms));
    null = Truth(norms.normwise <= null_error);
  }
  if (null) *count = all;
  else PetscCall(VecDestroyVecs(all, vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pinned rows of a singular matrix follow from the others if b is compatible, and otherwise take up what is not.
   Where the null vectors of the adjoint are known, that part is first projected out, which gives least squares. */
static PetscErrorCode UseNullSpace(Refinement *f, PetscBool transposed)
{
  RefinedSystem *system = &f->system[transposed];
  MatNullSpace   right, left;
  Residual       plain, adjoint;
  Mat            H;
  Vec           *vectors = NULL;
  PetscInt       count;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(f->A, &right));
  PetscCall(MatGetTransposeNullSpace(f->A, &left));
  if (!right) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ResidualCreate(f->A, &plain));
  PetscCall(TakeNullVectors(f, right, &plain, &count, &vectors));
  PetscCall(ResidualDestroy(&plain));
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDestroyVecs(count, &vectors));
  system->singular               = PETSC_TRUE;
  system->residual.ignored_count = f->pin_count;
  system->residual.ignored       = f->pins;

  PetscCall(MatHermitianTranspose(system->A, MAT_INITIAL_MATRIX, &H));
  PetscCall(ResidualCreate(H, &adjoint));
  PetscCall(TakeNullVectors(f, left && !transposed ? left : right, &adjoint, &system->null_count, &system->null));
  PetscCall(ResidualDestroy(&adjoint));
  PetscCall(MatDestroy(&H));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prepare(Refinement *f, ApplyMode mode, RefinedSystem **system)
{
  const PetscBool transposed = Truth(mode == APPLY_TRANSPOSE);
  PetscLayout     layout;

  PetscFunctionBegin;
  *system = &f->system[transposed];
  if ((*system)->A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetLayouts(f->A, &layout, NULL));
  if (!f->r) PetscCall(StandardVectorCreate(layout, &f->r));
  if (!f->d) PetscCall(VecDuplicate(f->r, &f->d));
  if (transposed) PetscCall(MatTranspose(f->A, MAT_INITIAL_MATRIX, &(*system)->A));
  else PetscCall(PetscObjectReference((PetscObject)((*system)->A = f->A)));
  PetscCall(ResidualCreate((*system)->A, &(*system)->residual));
  PetscCall(UseNullSpace(f, transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Points *b at its compatible part. */
static PetscErrorCode Project(Refinement *f, const RefinedSystem *system, Vec *b)
{
  PetscFunctionBegin;
  if (!system->null_count) PetscFunctionReturn(PETSC_SUCCESS);
  if (!f->b) PetscCall(VecDuplicate(f->r, &f->b));
  PetscCall(VecCopy(*b, f->b));
  for (PetscInt k = 0; k < system->null_count; k++) {
    PetscScalar along;

    PetscCall(VecDot(f->b, system->null[k], &along));
    PetscCall(VecAXPY(f->b, -along, system->null[k]));
  }
  *b = f->b;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* v = sign scale^power v */
static PetscErrorCode Rescale(const Refinement *f, PetscReal sign, int power, Vec v)
{
  PetscScalar *values;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &n));
  PetscCall(VecGetArray(v, &values));
  for (PetscInt i = 0; i < n; i++)
    values[i] = power > 0 ? sign * f->scale[i] * values[i] : sign * values[i] / f->scale[i];
  PetscCall(VecRestoreArray(v, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* GMRES works on S^-1 A, with M^-1 S as its preconditioner. */
static PetscErrorCode MultiplyScaled(Mat shell, Vec x, Vec y)
{
  Refinement *f;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &f));
  PetscCall(Measure(&f->system[f->mode == APPLY_TRANSPOSE].residual, NULL, x, y, NULL, NULL));
  PetscCall(Rescale(f, -1.0, -1, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyScaled(PC shell, Vec b, Vec x)
{
  Refinement *f;
  Vec         scaled;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &f));
  PetscCall(VecDuplicate(b, &scaled));
  PetscCall(VecCopy(b, scaled));
  PetscCall(Rescale(f, 1.0, 1, scaled));
  PetscCall(f->inverse->apply(f->inverse->context, f->mode, scaled, x));
  PetscCall(VecDestroy(&scaled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* d = A^-1 r. Until x is right in norm, its terms say little, and S holds the norms of the rows; after that, the
   terms. */
static PetscErrorCode CorrectByGmres(Refinement *f, const Residual *residual, PetscReal error, ResidualNorms norms,
                                     PetscInt *left)
{
  const PetscBool by_terms = Truth(norms.normwise <= at_a_stall);
  const PetscInt  n        = residual->own.rows.m;
  PetscInt        taken;
  Mat             shell;

  PetscFunctionBegin;
  if (!f->krylov) {
    PetscCall(ArrayCreate(n, &f->scale));
    PetscCall(MatCreateShell(residual->comm, n, n, PETSC_DETERMINE, PETSC_DETERMINE, f, &shell));
    PetscCall(MatShellSetOperation(shell, MATOP_MULT, (ShellRoutine)MultiplyScaled));
    PetscCall(FgmresCreate(shell, "robustpc_refine_", ApplyScaled, f, &f->krylov));
    PetscCall(KSPGMRESSetRestart(f->krylov, krylov_restart));
    PetscCall(MatDestroy(&shell));
  }
  for (PetscInt i = 0; i < n; i++)
    f->scale[i] = by_terms && isnormal(residual->terms[i])
                    ? residual->terms[i]
                    : residual->row_norm[i] * (norms.size > 0.0 ? norms.size : 1.0);
  PetscCall(
    KSPSetTolerances(f->krylov, PetscClipInterval(0.1 * goal / error, krylov_gain, brisk), 0.0, PETSC_MAX_REAL, *left));
  PetscCall(Rescale(f, 1.0, -1, f->r));
  PetscCall(KSPSolve(f->krylov, f->r, f->d));
  PetscCall(KSPGetIterationNumber(f->krylov, &taken));
  *left -= PetscMax(taken, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The componentwise error stays near 1 until the smallest component is right, while the residuals of the wrong rows
   fall. */
static PetscBool Falls(PetscReal share, PetscReal error, PetscReal before, ResidualNorms norms,
                       ResidualNorms norms_before)
{
  return Truth(error <= share * before || (error > at_a_stall && norms.unresolved <= share * norms_before.unresolved));
}

static PetscBool NeedsCorrection(PetscReal error)
{
  return Truth(error > goal && error < PETSC_MAX_REAL);
}

/* The error of a first apply, as far as it counts. */
static PetscReal FirstError(const Inverse *inverse, PetscReal error)
{
  return inverse->exact && error <= of_exact_factors ? 0.0 : error;
}

static Answer Judge(const Inverse *inverse, PetscReal error, ResidualNorms norms, PetscReal first_size)
{
  const PetscReal by_norms = inverse->singular ? norms.normwise : norms.sparse;

  if (error == PETSC_MAX_REAL || !(error <= at_a_stall || (inverse->last && by_norms <= of_last_factors)))
    return ANSWER_INACCURATE;
  return norms.load < least_load || norms.size > most_growth * first_size ? ANSWER_SINGULAR : ANSWER_RIGHT;
}

PetscErrorCode Refine(Refinement *f, const Inverse *inverse, ApplyMode mode, Vec b, Vec x, Answer *answer)
{
  PetscInt       left  = (PetscInt)PetscMin(inverse->most_iterations, (PetscReal)krylov_iterations);
  PetscBool      plain = PETSC_TRUE;
  PetscReal      error, before = 1.0, size;
  ResidualNorms  norms = {0}, earlier = {.unresolved = 1.0};
  RefinedSystem *system;

  PetscFunctionBegin;
  f->inverse = inverse;
  f->mode    = mode;
  PetscCall(Prepare(f, mode, &system));
  PetscCall(Project(f, system, &b));
  PetscCall(inverse->apply(inverse->context, mode, b, x));
  PetscCall(Measure(&system->residual, b, x, f->r, &error, &norms));
  const PetscReal first_size = inverse->usual_size > 0.0 ? inverse->usual_size : norms.size;

  error = FirstError(inverse, error);
  for (int round = 0; NeedsCorrection(error) && left > 0; round++) {
    if (inverse->singular && Judge(inverse, error, norms, first_size) != ANSWER_INACCURATE) break;
    if (round > 0 && !Falls(progress, error, before, norms, earlier) && (!plain || error <= at_a_stall)) break;
    plain   = Truth(plain && (Falls(brisk, error, before, norms, earlier) || error <= at_a_stall));
    before  = error;
    earlier = norms;
    left -= plain;
    PetscCall(plain ? inverse->apply(inverse->context, mode, f->r, f->d)
                    : CorrectByGmres(f, &system->residual, error, norms, &left));
    PetscCall(VecAXPY(x, 1.0, f->d));
    PetscCall(Measure(&system->residual, b, x, f->r, &error, &norms));
  }
  *answer = Judge(inverse, error, norms, first_size);
  if (*answer == ANSWER_INACCURATE) PetscCall(VecNorm(b, NORM_1, &size));
  if (*answer == ANSWER_INACCURATE && !isfinite(size)) *answer = ANSWER_NOT_FINITE;
  PetscCall(PetscInfo(f->A, "The backward error is %g by components, and %g by the norms of the rows\n", (double)error,
                      (double)norms.normwise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt  column;
  PetscReal error, first_size;
} Unfinished;

/* Measures the unfinished columns, and packs into R the residuals of those that plain corrections still improve. */
static PetscErrorCode Sift(Residual *residual, const Inverse *inverse, Mat B, Mat X, Mat R, Unfinished *unfinished,
                           PetscInt *count, PetscBool *right)
{
  const PetscScalar *b, *x;
  PetscScalar       *r;
  PetscInt           ldb, ldx, kept = 0;
  const size_t       n = (size_t)residual->own.rows.m;
  ResidualColumn     columns[COLUMNS_AT_ONCE];

  PetscFunctionBegin;
  PetscCall(MatDenseGetLDA(B, &ldb));
  PetscCall(MatDenseGetLDA(X, &ldx));
  PetscCall(MatDenseGetArrayRead(B, &b));
  PetscCall(MatDenseGetArrayRead(X, &x));
  PetscCall(MatDenseGetArrayWrite(R, &r));
  for (PetscInt k = 0; k < *count; k++) {
    const size_t j = (size_t)unfinished[k].column;

    columns[k] = n ? (ResidualColumn){.b = b + j * ldb, .x = x + j * ldx, .r = r + k * n} : (ResidualColumn){0};
  }
  for (PetscInt k = 0; k < *count; k += RESIDUALS_AT_ONCE)
    PetscCall(ResidualsOf(residual, PetscMin(*count - k, RESIDUALS_AT_ONCE), columns + k));
  for (PetscInt k = 0; k < *count; k++) {
    Unfinished      u     = unfinished[k];
    ResidualColumn *c     = &columns[k];
    const PetscBool first = Truth(u.first_size < 0.0);

    if (first) u.first_size = c->norms.size;
    if (first) c->error = FirstError(inverse, c->error);
    if (NeedsCorrection(c->error) && (first || c->error <= (c->error <= at_a_stall ? progress : brisk) * u.error)) {
      if (kept < k) PetscCall(PetscArraycpy(columns[kept].r, c->r, n));
      u.error            = c->error;
      unfinished[kept++] = u;
      continue;
    }
    if (c->error > at_a_stall) {
      PetscCall(ResidualOf(residual, c->b, c->x, c->r, NULL));
      PetscCall(ResidualMeasure(residual, c->b, c->x, c->r, c->error, at_a_stall, &c->norms));
    }
    right[u.column] = Truth((c->error <= goal || c->error > progress * u.error) &&
                            Judge(inverse, c->error, c->norms, u.first_size) == ANSWER_RIGHT);
  }
  *count = kept;
  PetscCall(MatDenseRestoreArrayWrite(R, &r));
  PetscCall(MatDenseRestoreArrayRead(X, &x));
  PetscCall(MatDenseRestoreArrayRead(B, &b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the corrections for the first `count` residuals to their columns of X. */
static PetscErrorCode CorrectMany(const Inverse *inverse, ApplyMode mode, Mat R, Mat D, const Unfinished *unfinished,
                                  PetscInt count, Mat X)
{
  Mat residuals, corrections;
  Vec d, x;

  PetscFunctionBegin;
  PetscCall(MatDenseGetSubMatrix(R, PETSC_DECIDE, PETSC_DECIDE, 0, count, &residuals));
  PetscCall(MatDenseGetSubMatrix(D, PETSC_DECIDE, PETSC_DECIDE, 0, count, &corrections));
  PetscCall(inverse->apply_many(inverse->context, mode, residuals, corrections));
  PetscCall(MatDenseRestoreSubMatrix(D, &corrections));
  PetscCall(MatDenseRestoreSubMatrix(R, &residuals));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(MatDenseGetColumnVecRead(D, k, &d));
    PetscCall(MatDenseGetColumnVec(X, unfinished[k].column, &x));
    PetscCall(VecAXPY(x, 1.0, d));
    PetscCall(MatDenseRestoreColumnVec(X, unfinished[k].column, &x));
    PetscCall(MatDenseRestoreColumnVecRead(D, k, &d));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RefineMany(Refinement *f, const Inverse *inverse, ApplyMode mode, Mat B, Mat X, PetscBool *right)
{
  Unfinished     unfinished[COLUMNS_AT_ONCE];
  RefinedSystem *system;
  PetscInt       count, m, M;
  Mat            R, D = NULL;

  PetscFunctionBegin;
  PetscCall(MatGetSize(B, &M, &count));
  PetscCall(MatGetLocalSize(B, &m, NULL));
  PetscCall(Prepare(f, mode, &system));
  for (PetscInt k = 0; k < count; k++) {
    right[k]      = PETSC_FALSE;
    unfinished[k] = (Unfinished){k, 1.0, -1.0};
  }
  if (system->singular) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateDense(system->residual.comm, m, PETSC_DECIDE, M, count, NULL, &R));
  PetscCall(inverse->apply_many(inverse->context, mode, B, X));
  PetscCall(Sift(&system->residual, inverse, B, X, R, unfinished, &count, right));
  if (count) PetscCall(MatDuplicate(R, MAT_DO_NOT_COPY_VALUES, &D));
  while (count) {
    PetscCall(CorrectMany(inverse, mode, R, D, unfinished, count, X));
    PetscCall(Sift(&system->residual, inverse, B, X, R, unfinished, &count, right));
  }
  PetscCall(MatDestroy(&D));
  PetscCall(MatDestroy(&R));
  PetscFunctionReturn(PETSC_SUCCESS);
}
