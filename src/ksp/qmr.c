/* QMR on the two-sided Lanczos process, in coupled two-term recurrences (Templates 2.3.6) or, with look-ahead, by
   lookahead.c.

   The bases v of A M^-1 and w of A^T M^-T satisfy w_i^T M^-1 v_j = 0 for i != j. They are the same for every side of
   the PC: only the norm in which v has length 1 differs, and with it the quasi-residual that is minimised. */
#include "ksp/lookahead.h"

enum {
  BASIS,                /* v */
  PRECONDITIONED_BASIS, /* y = M^-1 v */
  SHADOW_BASIS,         /* w */
  SEARCH,               /* p, a combination of the y */
  SHADOW_SEARCH,        /* q, of the M^-T w */
  DIRECTION,            /* d, the change of x */
  PRODUCT,
  VECTORS
};

typedef struct {
  Iteration   iteration;
  PetscBool   first;
  PetscReal   rho;           /* the norm of v */
  PetscScalar epsilon, eta;  /* q^T A p, and the coefficient of p in d */
  PetscReal   theta, cosine; /* tangent and cosine of the last rotation */
  LookAhead   look;
} Qmr;

static PetscErrorCode PreconditionBasis(KSP ksp, PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCall(KSP_PCApply(ksp, ksp->work[BASIS], ksp->work[PRECONDITIONED_BASIS]));
  PetscCall(IterationBasisNorm(ksp, ksp->work[BASIS], ksp->work[PRECONDITIONED_BASIS], norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartQmr(KSP ksp, Vec residual, PetscReal *norm)
{
  Qmr *qmr = ksp->data;

  PetscFunctionBegin;
  if (qmr->look.most) PetscFunctionReturn(LookAheadStart(ksp, &qmr->look, residual, norm));
  qmr->first   = PETSC_TRUE;
  qmr->epsilon = 1.0;
  qmr->eta     = -1.0;
  qmr->theta   = 0.0;
  qmr->cosine  = 1.0;
  PetscCall(VecCopy(residual, ksp->work[BASIS]));
  PetscCall(VecCopy(residual, ksp->work[SHADOW_BASIS]));
  PetscCall(VecConjugate(ksp->work[SHADOW_BASIS]));
  for (int k = SEARCH; k <= DIRECTION; k++) PetscCall(VecZeroEntries(ksp->work[k]));
  PetscCall(PreconditionBasis(ksp, &qmr->rho));
  *norm = qmr->rho;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x^T y, a divisor of the process, and the norm of y. The process breaks down if rounding errors can account for all of
   it. */
static PetscErrorCode Divisor(KSP ksp, Vec x, Vec y, const char *cause, PetscScalar *product, PetscReal *y_norm)
{
  PetscReal x_norm;

  PetscFunctionBegin;
  PetscCall(VecTDotBegin(x, y, product));
  PetscCall(VecNormBegin(x, NORM_2, &x_norm));
  PetscCall(VecNormBegin(y, NORM_2, y_norm));
  PetscCall(VecTDotEnd(x, y, product));
  PetscCall(VecNormEnd(x, NORM_2, &x_norm));
  PetscCall(VecNormEnd(y, NORM_2, y_norm));
  KSPCheckDot(ksp, *product);
  if (PetscAbsScalar(*product) <= LOST_IN_ROUNDING * x_norm * *y_norm)
    PetscCall(IterationStop(ksp, KSP_DIVERGED_BREAKDOWN, cause));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One Lanczos step: A p = beta v + v_next. On entry and on return v, y and w are not normalised. */
static PetscErrorCode ExtendBases(KSP ksp, PetscScalar *beta)
{
  Qmr        *qmr = ksp->data;
  Vec         v = ksp->work[BASIS], y = ksp->work[PRECONDITIONED_BASIS], w = ksp->work[SHADOW_BASIS];
  Vec         p = ksp->work[SEARCH], q = ksp->work[SHADOW_SEARCH], product = ksp->work[PRODUCT];
  PetscScalar delta;
  PetscReal   xi, product_norm;

  PetscFunctionBegin;
  PetscCall(Divisor(ksp, y, w,
                    "Lanczos breakdown: the new vectors of the two bases are orthogonal; try -ksp_qmr_lookahead 4",
                    &delta, &xi));
  if (ksp->reason) PetscFunctionReturn(PETSC_SUCCESS);
  delta = delta / qmr->rho / xi;
  PetscCall(IterationPreconditionTranspose(ksp, w, product));
  PetscCall(VecAXPBY(p, 1.0 / qmr->rho, qmr->first ? 0.0 : -xi * delta / qmr->epsilon, y));
  PetscCall(VecAXPBY(q, 1.0 / xi, qmr->first ? 0.0 : -qmr->rho * delta / qmr->epsilon, product));
  qmr->first = PETSC_FALSE;

  PetscCall(IterationMultiply(ksp, p, product));
  PetscCall(Divisor(ksp, q, product,
                    "pivot breakdown: the tridiagonal matrix has no LU factorization; try -ksp_qmr_lookahead 4",
                    &qmr->epsilon, &product_norm));
  if (ksp->reason) PetscFunctionReturn(PETSC_SUCCESS);
  *beta = qmr->epsilon / delta;
  PetscCall(VecAYPX(v, -*beta / qmr->rho, product));
  PetscCall(IterationMultiplyTranspose(ksp, q, product));
  PetscCall(VecAYPX(w, -*beta / xi, product));
  PetscCall(PreconditionBasis(ksp, &qmr->rho));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StepQmr(KSP ksp, Step *step)
{
  Qmr            *qmr  = ksp->data;
  const PetscReal rho  = qmr->rho;
  PetscScalar     beta = 1.0;

  PetscFunctionBegin;
  if (qmr->look.most) PetscFunctionReturn(LookAheadStep(ksp, &qmr->look, step));
  PetscCall(ExtendBases(ksp, &beta));
  if (ksp->reason) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal theta = qmr->rho / (qmr->cosine * PetscAbsScalar(beta)), cosine = 1.0 / PetscHypotReal(1.0, theta);

  qmr->eta = -qmr->eta * (rho / beta) * PetscSqr(cosine / qmr->cosine);
  PetscCall(VecAXPBY(ksp->work[DIRECTION], qmr->eta, PetscSqr(qmr->theta * cosine), ksp->work[SEARCH]));
  qmr->theta  = theta;
  qmr->cosine = cosine;

  *step = (Step){.direction = ksp->work[DIRECTION],
                 .length    = 1.0,
                 .weight    = qmr->eta,
                 .next      = ksp->work[ksp->pc_side == PC_LEFT ? PRECONDITIONED_BASIS : BASIS],
                 .sine2     = PetscSqr(theta * cosine),
                 .cosine2   = PetscSqr(cosine),
                 .last      = Truth(qmr->rho == 0.0)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPReset_QMR(KSP ksp)
{
  return LookAheadDestroy(&((Qmr *)ksp->data)->look);
}

static PetscErrorCode KSPView_QMR(KSP ksp, PetscViewer viewer)
{
  const LookAhead *look = &((Qmr *)ksp->data)->look;

  if (!look->most) return PETSC_SUCCESS;
  return PetscViewerASCIIPrintf(
    viewer, "  look-ahead of up to %" PetscInt_FMT " steps; the last solve looked ahead in %" PetscInt_FMT "\n",
    look->most, look->extra);
}

COUNT_ACCESSORS(QMR, LookAhead, KSPQMR, Qmr, look.most, "lookahead", 0, LONGEST_LOOK);
FLAG_ACCESSORS(QMR, Symmetric, symmetric);
FLAG_ACCESSORS(QMR, Galerkin, galerkin);

/*MC
  KSPQMR - The quasi-minimal residual method on the two-sided Lanczos process: Bi-CG's short recurrences, with smooth
  convergence

  Options Database Keys:
+ -ksp_qmr_lookahead <0> - the steps in a row that may look ahead past a breakdown
. -ksp_qmr_symmetric - use the inner product of M^-1, for a nearly symmetric matrix and a positive definite
  preconditioner M
- -ksp_qmr_galerkin  - take Bi-CG's iterates; with the option above, this is the symmetry-preserving Bi-CG

  Level: intermediate

  Notes:
  An iteration applies the matrix, the preconditioner and the transposes of both. The symmetric form does without
  `PCApplyTranspose()`.
  The preconditioner must be linear. It is on the right by default, and may be on the left.

  Without look-ahead, a breakdown of the Lanczos process ends the solve with `KSP_DIVERGED_BREAKDOWN`, and -info tells
  its kind.

  References:
+ * - R. Barrett et al., Templates for the Solution of Linear Systems, section 2.3.6
- * - E. Chow, Robust Preconditioning for Sparse Linear Systems, section 2.3.2

.seealso: `KSPDQGMRES`, `KSPBICG`, `KSPTFQMR`, `RobustPCQMRSetLookAhead()`, `RobustPCQMRSetSymmetric()`,
`RobustPCQMRSetGalerkin()`
M*/
PetscErrorCode KSPCreate_QMR(KSP ksp)
{
  static const IterationOps ops = {
    "RobustPCQMRSetSymmetric",
    "RobustPCQMRSetGalerkin",
    {{"-ksp_qmr_lookahead",
      "Steps in a row that may look ahead past a breakdown; 0 is cheaper, and more accurate where there is none",
      "RobustPCQMRSetLookAhead", RobustPCQMRSetLookAhead, RobustPCQMRGetLookAhead}},
    VECTORS,
    StartQmr,
    StepQmr,
    .reset = KSPReset_QMR,
    .view  = KSPView_QMR};

  return IterationCreate(ksp, &ops, sizeof(Qmr));
}
