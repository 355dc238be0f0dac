/* s-step GMRES (Templates 5.2): s vectors of the Krylov space are made without an inner product, and then
   orthogonalized as a block.

   With B the preconditioned matrix and k_0 the newest basis vector, sigma k_{i+1} = (B - alpha) k_i - beta k_{i-1}. The
   three numbers come from the latest column of H, so the k_i resemble Arnoldi's vectors, where powers of B would soon
   be dependent. Orthogonalization gives K = V E with E triangular, and B V E = V E T, for the tridiagonal T of the
   recurrence, gives the new columns of H in B V = V H. */
#include "ksp/hessenberg.h"

#define DEFAULT_BLOCK   5  /* steps: longer blocks save more reductions, but are more often cut short */
#define DEFAULT_RESTART 30 /* as in PETSc's GMRES */
/* The share of its norm that a vector must keep, or the block ends before it: errors in H grow by the inverse. */
#define INDEPENDENT 1e-3

typedef struct {
  Iteration iteration;
  PetscInt  block, restart;

  Window       basis;
  PetscInt     cycle, stride; /* steps in a cycle of this solve; that and 1, the length of all columns below */
  PetscInt     taken;         /* steps of this cycle; the basis may be ahead of them */
  PetscInt     reach;         /* the length of the next block */
  PetscScalar  alpha, beta;
  PetscReal    sigma;
  PetscScalar *H, *R;    /* H = Q R */
  PetscScalar *E, *pass; /* column i is k_{i+1} in the basis: in the end, and after one pass of Gram-Schmidt */
  PetscScalar *g, *y;    /* Q^H times the first residual; workspace */
  Rotation    *rotations;
} Sstep;

static PetscErrorCode FreeArrays(Sstep *s)
{
  return PetscFree7(s->H, s->R, s->E, s->pass, s->g, s->y, s->rotations);
}

static PetscErrorCode StartSstep(KSP ksp, Vec residual, PetscReal *norm)
{
  Sstep *s = ksp->data;
  Vec    v = NULL;

  PetscFunctionBegin;
  if (!ksp->its) {
    s->cycle  = PetscMin(s->restart, ksp->max_it);
    s->stride = s->cycle + 1;
    s->reach  = 1; /* one plain step finds the recurrence */
    s->sigma  = 1.0;
    s->alpha = s->beta = 0.0;
    const size_t whole = (size_t)s->stride * s->cycle, block = (size_t)s->stride * PetscMin(s->block, s->cycle);
    PetscCall(FreeArrays(s));
    PetscCall(PetscMalloc7(whole, &s->H, whole, &s->R, block, &s->E, block, &s->pass, s->stride, &s->g, s->stride,
                           &s->y, s->stride, &s->rotations));
  }
  s->basis.count = s->taken = 0;
  PetscCall(WindowNext(ksp, &s->basis, &v));
  if (ksp->pc_side == PC_LEFT) PetscCall(KSP_PCApply(ksp, residual, v));
  else PetscCall(VecCopy(residual, v));
  PetscCall(IterationBasisNorm(ksp, v, v, norm));
  if (!ksp->reason && *norm > 0.0) PetscCall(WindowAdvance(&s->basis, 1.0 / *norm));
  s->g[0] = *norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends k_1 to k_count. */
static PetscErrorCode GenerateBlock(KSP ksp, PetscInt count)
{
  Sstep *s = ksp->data;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    Vec next = NULL, *k;

    PetscCall(WindowNext(ksp, &s->basis, &next));
    k = s->basis.vectors + s->basis.count++ - 1;
    PetscCall((ksp->pc_side == PC_LEFT ? IterationMultiply : KSP_PCApply)(ksp, k[0], ksp->work[0]));
    PetscCall((ksp->pc_side == PC_LEFT ? KSP_PCApply : IterationMultiply)(ksp, ksp->work[0], next));
    if (i) PetscCall(VecAXPBYPCZ(next, -s->alpha / s->sigma, -s->beta / s->sigma, 1.0 / s->sigma, k[0], k[-1]));
    else PetscCall(VecAXPBY(next, -s->alpha / s->sigma, 1.0 / s->sigma, k[0]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gram-Schmidt on the vectors from `first` on, in one reduction: the Cholesky factor C of their inner products gives
   their coefficients in the orthonormal basis. The block is cut before a vector that is nearly dependent; if that is
   its first, it stays unscaled. */
static PetscErrorCode OrthogonalizeBlock(KSP ksp, PetscInt first, PetscScalar *C, PetscBool *dependent)
{
  Sstep *s = ksp->data;
  Vec   *v = s->basis.vectors;

  PetscFunctionBegin;
  for (PetscInt j = first; j < s->basis.count; j++)
    PetscCall(VecMDotBegin(v[j], j + 1, v, C + (j - first) * s->stride));
  for (PetscInt j = first; j < s->basis.count; j++) PetscCall(VecMDotEnd(v[j], j + 1, v, C + (j - first) * s->stride));
  KSPCheckDot(ksp, C[first]);
  *dependent = PETSC_FALSE;
  for (PetscInt j = first; j < s->basis.count; j++) {
    PetscScalar    *c      = C + (j - first) * s->stride;
    const PetscReal square = PetscRealPart(c[j]);
    PetscReal       left   = square;

    for (PetscInt i = first; i < j; i++) {
      const PetscScalar *earlier = C + (i - first) * s->stride;

      for (PetscInt l = 0; l < i; l++) c[i] -= PetscConj(earlier[l]) * c[l];
      c[i] /= earlier[i];
    }
    for (PetscInt i = 0; i < j; i++) left -= PetscRealPart(PetscConj(c[i]) * c[i]);
    if (!(left > PetscSqr(INDEPENDENT) * square)) {
      s->basis.count = PetscMax(j, first + 1);
      if (j > first) break;
      *dependent = PETSC_TRUE;
    }
    c[j] = *dependent ? 1.0 : PetscSqrtReal(left);
    for (PetscInt i = 0; i < j; i++) s->y[i] = -c[i];
    PetscCall(VecMAXPY(v[j], j, s->y, v));
    PetscCall(VecScale(v[j], 1.0 / c[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the coefficients of the first pass by those in the basis that the second made of its vectors. */
static void CombinePasses(Sstep *s, PetscInt first)
{
  for (PetscInt j = first; j < s->basis.count; j++) {
    PetscScalar *e = s->E + (j - first) * s->stride;

    for (PetscInt i = first; i <= j; i++) {
      const PetscScalar *second = s->pass + (i - first) * s->stride, weight = e[i];

      e[i] = 0.0;
      for (PetscInt l = 0; l <= i; l++) e[l] += weight * second[l];
    }
  }
}

/* The coefficient of basis vector l in k_i. */
static PetscScalar Coefficient(const Sstep *s, PetscInt first, PetscInt i, PetscInt l)
{
  if (i < 0 || l >= first + i) return 0.0;
  return i ? s->E[(i - 1) * s->stride + l] : l == first - 1;
}

/* Column j = first - 1 + i of H, from B k_i = sigma k_{i+1} + alpha k_i + beta k_{i-1} and the columns before it. */
static void RecoverColumns(Sstep *s, PetscInt first)
{
  for (PetscInt i = 0, j = first - 1; j < s->basis.count - 1; i++, j++) {
    PetscScalar *h = s->H + j * s->stride;

    for (PetscInt l = 0; l <= j + 1; l++)
      h[l] = s->sigma * Coefficient(s, first, i + 1, l) + s->alpha * Coefficient(s, first, i, l) +
             s->beta * Coefficient(s, first, i - 1, l);
    for (PetscInt earlier = 0; earlier < j && i; earlier++)
      for (PetscInt l = 0; l <= earlier + 1; l++)
        h[l] -= s->H[earlier * s->stride + l] * Coefficient(s, first, i, earlier);
    for (PetscInt l = 0; l <= j + 1; l++) h[l] /= Coefficient(s, first, i, j);
  }
}

static PetscErrorCode ExtendByBlock(KSP ksp)
{
  Sstep         *s     = ksp->data;
  const PetscInt first = s->basis.count,
                 count = PetscMin(s->reach, PetscMin(s->cycle - s->taken, ksp->max_it - ksp->its));
  PetscBool dependent  = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(GenerateBlock(ksp, count));
  PetscCall(OrthogonalizeBlock(ksp, first, s->E, &dependent));
  if (!ksp->reason) PetscCall(OrthogonalizeBlock(ksp, first, s->pass, &dependent));
  if (ksp->reason) PetscFunctionReturn(PETSC_SUCCESS);
  if (dependent) s->pass[first] = 0.0; /* twice: what is left of the vector is rounding error */
  CombinePasses(s, first);
  RecoverColumns(s, first);

  const PetscInt     j = s->basis.count - 2, kept = s->basis.count - first;
  const PetscScalar *h = s->H + j * s->stride;

  s->reach = kept < count ? kept : PetscMin(s->block, ksp->its ? s->reach + 1 : s->block);
  if (dependent) PetscFunctionReturn(PETSC_SUCCESS);
  s->alpha = h[j];
  s->beta  = j ? h[j - 1] : 0.0;
  s->sigma = PetscRealPart(h[j + 1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StepSstep(KSP ksp, Step *step)
{
  Sstep         *s = ksp->data;
  const PetscInt j = s->taken;
  PetscScalar   *h = s->H + j * s->stride, *r = s->R + j * s->stride;

  PetscFunctionBegin;
  if (j == s->basis.count - 1) PetscCall(ExtendByBlock(ksp));
  if (ksp->reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArraycpy(r, h, j + 1));
  PetscCall(RotateColumn(ksp, j, s->rotations, r, PetscRealPart(h[j + 1])));
  if (ksp->reason) PetscFunctionReturn(PETSC_SUCCESS);
  s->g[j + 1] = -PetscConj(s->rotations[j].sine) * s->g[j];
  s->g[j] *= s->rotations[j].cosine;
  s->taken++;
  *step =
    (Step){.norm = PetscAbsScalar(s->g[j + 1]), .last = Truth(h[j + 1] == 0.0), .full = Truth(s->taken == s->cycle)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x += V R^-1 g, through M^-1 if that is on the right. */
static PetscErrorCode CorrectSstep(KSP ksp, Vec x)
{
  Sstep *s = ksp->data;

  PetscFunctionBegin;
  for (PetscInt i = s->taken - 1; i >= 0; i--) {
    s->y[i] = s->g[i];
    for (PetscInt j = i + 1; j < s->taken; j++) s->y[i] -= s->R[j * s->stride + i] * s->y[j];
    s->y[i] /= s->R[i * s->stride + i];
  }
  PetscCall(VecZeroEntries(ksp->work[0]));
  PetscCall(VecMAXPY(ksp->work[0], s->taken, s->y, s->basis.vectors));
  if (ksp->pc_side == PC_RIGHT) PetscCall(KSP_PCApply(ksp, ksp->work[0], ksp->work[1]));
  PetscCall(VecAXPY(x, 1.0, ksp->work[ksp->pc_side == PC_RIGHT]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPReset_SStepGMRES(KSP ksp)
{
  Sstep *s = ksp->data;

  PetscFunctionBegin;
  PetscCall(WindowDestroy(&s->basis));
  PetscCall(FreeArrays(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPView_SStepGMRES(KSP ksp, PetscViewer viewer)
{
  const Sstep *s = ksp->data;

  return PetscViewerASCIIPrintf(viewer, "  blocks of up to %" PetscInt_FMT " steps, restart: %" PetscInt_FMT "\n",
                                s->block, s->restart);
}

COUNT_ACCESSORS(SStepGMRES, Steps, KSPSSTEPGMRES, Sstep, block, "steps", 1, PETSC_INT_MAX);
COUNT_ACCESSORS(SStepGMRES, Restart, KSPSSTEPGMRES, Sstep, restart, "restart", 1, PETSC_INT_MAX);

/*MC
  KSPSSTEPGMRES - s-step GMRES: the iterates of restarted GMRES, with two global reductions for s steps in place of two
  for each

  Options Database Keys:
+ -ksp_sstepgmres_steps <5>    - s, the steps in a block
- -ksp_sstepgmres_restart <30> - the iterations between restarts

  Level: intermediate

  Notes:
  It is for runs on so many ranks that reductions take much of the time. Its own arithmetic is that of GMRES with two
  passes of Gram-Schmidt, and it may apply the matrix up to s - 1 times more than a solve needs.

  The preconditioner must be linear. It is on the right by default, and may be on the left.

  References:
. * - R. Barrett et al., Templates for the Solution of Linear Systems, section 5.2

.seealso: `KSPGMRES`, `KSPPGMRES`, `KSPDQGMRES`, `RobustPCSStepGMRESSetSteps()`, `RobustPCSStepGMRESSetRestart()`
M*/
PetscErrorCode KSPCreate_SStepGMRES(KSP ksp)
{
  static const IterationOps ops = {
    .counts  = {{"-ksp_sstepgmres_steps",
                 "Steps that share two reductions; a block is cut short where its vectors turn dependent",
                 "RobustPCSStepGMRESSetSteps", RobustPCSStepGMRESSetSteps, RobustPCSStepGMRESGetSteps},
                {"-ksp_sstepgmres_restart", "Iterations between restarts; each costs one vector of memory",
                 "RobustPCSStepGMRESSetRestart", RobustPCSStepGMRESSetRestart, RobustPCSStepGMRESGetRestart}},
    .vectors = 2,
    .start   = StartSstep,
    .step    = StepSstep,
    .correct = CorrectSstep,
    .reset   = KSPReset_SStepGMRES,
    .view    = KSPView_SStepGMRES};

  PetscFunctionBegin;
  PetscCall(IterationCreate(ksp, &ops, sizeof(Sstep)));
  ((Sstep *)ksp->data)->block   = DEFAULT_BLOCK;
  ((Sstep *)ksp->data)->restart = DEFAULT_RESTART;

  PetscFunctionReturn(PETSC_SUCCESS);
}
