/* The bases v of A M^-1 and w of A^T M^-T come in blocks, with y = M^-1 v and z = M^-T w. Different blocks are
   biorthogonal, Z_k^T V_l = 0, and a block stays open until D_k = Z_k^T V_k is safe to solve with (Templates 5.2). Then

     v_next = A y - V_k D_k^-1 Z_k^T A y - V_{k-1} D_{k-1}^-1 Z_{k-1}^T A y,

   and w_next likewise, so H is block tridiagonal. Blocks of one vector give the plain process in three-term form, which
   needs no pivots. */
#include "ksp/lookahead.h"

/* Growth of a projection over the vector projected: more cancels digits, and less keeps blocks open for nothing. */
#define SAFE_GROWTH 1e2
/* Fall of the cosine from one block to the next: it decays in any solve, but a sudden fall is a near-breakdown. */
#define SAFE_DROP 1e-3

typedef PetscScalar Coefficients[LONGEST_LOOK + 1];

static PetscErrorCode MeasureBases(KSP ksp, LookAhead *look, Vec v, Vec w, Vec *tested)
{
  Vec y = NULL;

  PetscFunctionBegin;
  PetscCall(WindowNext(ksp, &look->y, &y));
  PetscCall(KSP_PCApply(ksp, v, y));
  PetscCall(IterationBasisNorm(ksp, v, y, &look->v_norm));
  PetscCall(VecNorm(w, NORM_2, &look->w_norm));
  *tested = ksp->pc_side == PC_LEFT ? y : v;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LookAheadStart(KSP ksp, LookAhead *look, Vec residual, PetscReal *norm)
{
  Vec v = NULL, w = NULL, tested;

  PetscFunctionBegin;
  if (!ksp->its) look->extra = 0;
  look->v.count = look->y.count = look->w.count = look->z.count = look->closed.size = look->open.size = 0;
  PetscCall(WindowNext(ksp, &look->v, &v));
  PetscCall(WindowNext(ksp, &look->w, &w));
  PetscCall(VecCopy(residual, v));
  PetscCall(VecCopy(residual, w));
  PetscCall(VecConjugate(w));
  PetscCall(MeasureBases(ksp, look, v, w, &tested));
  HessenbergStart(&look->hessenberg, look->v_norm);
  *norm = look->v_norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The new vectors join the open block, and D gains a row and a column. */
static PetscErrorCode JoinOpenBlock(KSP ksp, LookAhead *look)
{
  LanczosBlock  *open = &look->open;
  const PetscInt k = open->size++, first = look->closed.size;
  Coefficients   row;
  PetscReal      z_norm;
  Vec            z = NULL;

  PetscFunctionBegin;
  PetscCall(WindowAdvance(&look->v, 1.0 / look->v_norm));
  PetscCall(WindowAdvance(&look->y, 1.0 / look->v_norm));
  PetscCall(WindowAdvance(&look->w, 1.0 / look->w_norm));
  PetscCall(WindowNext(ksp, &look->z, &z));
  PetscCall(IterationPreconditionTranspose(ksp, look->w.vectors[first + k], z));
  PetscCall(WindowAdvance(&look->z, 1.0));
  PetscCall(VecMTDot(look->v.vectors[first + k], k + 1, look->z.vectors + first, open->D[k]));
  if (k) PetscCall(VecMTDot(z, k, look->v.vectors + first, row));
  for (PetscInt j = 0; j < k; j++) open->D[j][k] = row[j];
  PetscCall(VecNorm(look->v.vectors[first + k], NORM_2, &open->v_norms[k]));
  PetscCall(VecNorm(z, NORM_2, &z_norm));
  KSPCheckNorm(ksp, z_norm);
  open->z_norm = k ? PetscMax(open->z_norm, z_norm) : z_norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorLanczosBlock(LanczosBlock *block)
{
  PetscBLASInt n = (PetscBLASInt)block->size, stride = LONGEST_LOOK + 1, info;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(block->LU[0], block->D[0], n * stride));
  PetscCallBLAS("LAPACKgetrf", LAPACKgetrf_(&n, &n, block->LU[0], &stride, block->pivots, &info));
  block->cosine = info ? 0.0 : 1.0;
  for (PetscInt k = 0; k < n && !info; k++)
    block->cosine = PetscMin(block->cosine, PetscAbsScalar(block->LU[k][k]) / (block->v_norms[k] * block->z_norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* c = D^-1 duals^T x, or the same with D^T. */
static PetscErrorCode FindProjection(LanczosBlock *block, const char *transposed, Vec *duals, Vec x, PetscScalar *c)
{
  PetscBLASInt n = (PetscBLASInt)block->size, stride = LONGEST_LOOK + 1, one = 1, info;

  PetscFunctionBegin;
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecMTDot(x, block->size, duals, c));
  PetscCallBLAS("LAPACKgetrs",
                LAPACKgetrs_(transposed, &n, &one, block->LU[0], &stride, block->pivots, c, &stride, &info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SubtractProjection(PetscInt count, const PetscScalar *c, Vec *basis, Vec x)
{
  Coefficients negated;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) negated[k] = -c[k];
  if (count) PetscCall(VecMAXPY(x, count, negated, basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Within a block any basis will do, and an orthogonal one is the best conditioned. */
static PetscErrorCode OrthogonalizeWithinBlock(PetscInt count, Vec *basis, Vec x, PetscScalar *c)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) {
    PetscReal square;

    PetscCall(VecDotNorm2(x, basis[k], &c[k], &square));
    c[k] /= square;
    PetscCall(VecAXPY(x, -c[k], basis[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether to close the open block; if so, c and d project v and w on it. A full block closes unless D is singular. */
static PetscErrorCode TryToClose(KSP ksp, LookAhead *look, Vec v, Vec w, PetscScalar *c, PetscScalar *d,
                                 PetscBool *closes)
{
  LanczosBlock   *open = &look->open;
  const PetscBool full = Truth(open->size > look->most);
  PetscReal       v_norm, w_norm, v_sum = 0.0, w_sum = 0.0;

  PetscFunctionBegin;
  PetscCall(FactorLanczosBlock(open));
  *closes = Truth(open->cosine > LOST_IN_ROUNDING &&
                  (full || !look->closed.size || open->cosine > SAFE_DROP * look->closed.cosine));
  if (!*closes) {
    if (full)
      PetscCall(
        IterationStop(ksp, KSP_DIVERGED_BREAKDOWN, "Lanczos breakdown, longer than -ksp_qmr_lookahead can pass"));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FindProjection(open, "N", look->z.vectors + look->closed.size, v, c));
  PetscCall(FindProjection(open, "T", look->y.vectors + look->closed.size, w, d));
  PetscCall(VecNorm(v, NORM_2, &v_norm));
  PetscCall(VecNorm(w, NORM_2, &w_norm));
  for (PetscInt k = 0; k < open->size; k++) {
    v_sum += PetscAbsScalar(c[k]) * open->v_norms[k];
    w_sum += PetscAbsScalar(d[k]);
  }
  *closes = Truth(full || (v_sum <= SAFE_GROWTH * v_norm && w_sum <= SAFE_GROWTH * w_norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the two blocks out of v = A y and w = A^T z. h is the column of H. */
static PetscErrorCode Biorthogonalize(KSP ksp, LookAhead *look, Vec v, Vec w, PetscScalar *h)
{
  const PetscInt first = look->closed.size, size = look->open.size;
  Window *const  windows[] = {&look->v, &look->y, &look->w, &look->z};
  Coefficients   d         = {0};
  PetscBool      closes    = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(FindProjection(&look->closed, "N", look->z.vectors, v, h));
  PetscCall(FindProjection(&look->closed, "T", look->y.vectors, w, d));
  PetscCall(SubtractProjection(first, h, look->v.vectors, v));
  PetscCall(SubtractProjection(first, d, look->w.vectors, w));
  PetscCall(TryToClose(ksp, look, v, w, h + first, d, &closes));
  if (closes) {
    PetscCall(SubtractProjection(size, h + first, look->v.vectors + first, v));
    PetscCall(SubtractProjection(size, d, look->w.vectors + first, w));
    for (int k = 0; k < 4; k++) PetscCall(WindowTrim(windows[k], size));
    look->closed    = look->open;
    look->open.size = 0;
  } else if (!ksp->reason) {
    PetscCall(OrthogonalizeWithinBlock(size, look->v.vectors + first, v, h + first));
    PetscCall(OrthogonalizeWithinBlock(size, look->w.vectors + first, w, d));
    look->extra++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LookAheadStep(KSP ksp, LookAhead *look, Step *step)
{
  const PetscInt newest = look->v.count;
  Vec            v = NULL, w = NULL, direction = NULL, tested = NULL;
  PetscScalar   *h = NULL;

  PetscFunctionBegin;
  if (look->w_norm == 0.0)
    PetscCall(
      IterationStop(ksp, KSP_DIVERGED_BREAKDOWN, "incurable Lanczos breakdown: the basis of the transpose has ended"));
  else PetscCall(JoinOpenBlock(ksp, look));
  if (ksp->reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HessenbergBeginColumn(ksp, &look->hessenberg, newest + 1, &h, &direction));
  PetscCall(VecCopy(look->y.vectors[newest], direction));
  PetscCall(WindowNext(ksp, &look->v, &v));
  PetscCall(WindowNext(ksp, &look->w, &w));
  PetscCall(IterationMultiply(ksp, direction, v));
  PetscCall(IterationMultiplyTranspose(ksp, look->z.vectors[newest], w));
  PetscCall(Biorthogonalize(ksp, look, v, w, h));
  if (!ksp->reason) PetscCall(MeasureBases(ksp, look, v, w, &tested));
  if (!ksp->reason) PetscCall(HessenbergEndColumn(ksp, &look->hessenberg, look->v_norm, tested, step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LookAheadDestroy(LookAhead *look)
{
  Window *const windows[] = {&look->v, &look->y, &look->w, &look->z};

  PetscFunctionBegin;
  for (int k = 0; k < 4; k++) PetscCall(WindowDestroy(windows[k]));
  PetscCall(HessenbergDestroy(&look->hessenberg));
  PetscFunctionReturn(PETSC_SUCCESS);
}
