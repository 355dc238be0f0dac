/* QMR on the two-sided Lanczos process, in coupled two-term recurrences without look-ahead (Templates 2.3.6).

   The bases v of A M^-1 and w of A^T M^-T satisfy w_i^T M^-1 v_j = 0 for i != j. They are the same for every side of the PC: only the
   norm in which v has length 1 differs, and with it the quasi-residual that is minimised. */
#include "ksp/iteration.h"

#define LOST_IN_ROUNDING (0.01 * PETSC_MACHINE_EPSILON) /* a cosine that stops the process: a larger one stops solves that would recover */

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
} Qmr;

static PetscErrorCode PreconditionBasis(KSP ksp, PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCall(KSP_PCApply(ksp, ksp->work[BASIS], ksp->work[PRECONDITIONED_BASIS]));
  PetscCall(IterationBasisNorm(ksp, ksp->work[BASIS], ksp->work[PRECONDITIONED_BASIS], norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* z = M^-T w. For a Hermitian M that is the conjugate of M^-1 conj(w), so the PC needs no transpose. */
static PetscErrorCode PreconditionShadow(KSP ksp, Vec w, Vec z)
{
  PetscFunctionBegin;
  if (((Iteration *)ksp->data)->symmetric) {
    PetscCall(VecConjugate(w));
    PetscCall(KSP_PCApply(ksp, w, z));
    PetscCall(VecConjugate(w));
    PetscCall(VecConjugate(z));
  } else PetscCall(KSP_PCApplyTranspose(ksp, w, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartQmr(KSP ksp, Vec residual, PetscReal *norm)
{
  Qmr *qmr = ksp->data;

  PetscFunctionBegin;
  *qmr = (Qmr){.iteration = qmr->iteration, .first = PETSC_TRUE, .epsilon = 1.0, .eta = -1.0, .cosine = 1.0};
  PetscCall(VecCopy(residual, ksp->work[BASIS]));
  PetscCall(VecCopy(residual, ksp->work[SHADOW_BASIS]));
  PetscCall(VecConjugate(ksp->work[SHADOW_BASIS]));
  for (int k = SEARCH; k <= DIRECTION; k++) PetscCall(VecZeroEntries(ksp->work[k]));
  PetscCall(PreconditionBasis(ksp, &qmr->rho));
  *norm = qmr->rho;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x^T y, a divisor of the process, and the norm of y. The process breaks down if rounding errors can account for all of it. */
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
  if (PetscAbsScalar(*product) <= LOST_IN_ROUNDING * x_norm * *y_norm) PetscCall(IterationStop(ksp, KSP_DIVERGED_BREAKDOWN, cause));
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
  Mat         A;

  PetscFunctionBegin;
  PetscCall(Divisor(ksp, y, w, "Lanczos breakdown: the new vectors of the two bases are orthogonal", &delta, &xi));
  if (ksp->reason) PetscFunctionReturn(PETSC_SUCCESS);
  delta = delta / qmr->rho / xi;
  PetscCall(PreconditionShadow(ksp, w, product));
  PetscCall(VecAXPBY(p, 1.0 / qmr->rho, qmr->first ? 0.0 : -xi * delta / qmr->epsilon, y));
  PetscCall(VecAXPBY(q, 1.0 / xi, qmr->first ? 0.0 : -qmr->rho * delta / qmr->epsilon, product));
  qmr->first = PETSC_FALSE;

  PetscCall(IterationMultiply(ksp, p, product));
  PetscCall(Divisor(ksp, q, product, "pivot breakdown: the tridiagonal matrix has no LU factorization", &qmr->epsilon, &product_norm));
  if (ksp->reason) PetscFunctionReturn(PETSC_SUCCESS);
  *beta = qmr->epsilon / delta;
  PetscCall(VecAYPX(v, -*beta / qmr->rho, product));
  PetscCall(PCGetOperators(ksp->pc, &A, NULL));
  PetscCall(KSP_MatMultTranspose(ksp, A, q, product));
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

static PetscErrorCode KSPSetFromOptions_QMR(KSP ksp, OptionItems PetscOptionsObject)
{
  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "KSP qmr options");
  PetscCall(IterationSetFromOptions(ksp, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

ITERATION_ACCESSORS(QMR, Symmetric, symmetric);
ITERATION_ACCESSORS(QMR, Galerkin, galerkin);

/*MC
  KSPQMR - The quasi-minimal residual method on the two-sided Lanczos process: Bi-CG's short recurrences, with smooth convergence

  Options Database Keys:
+ -ksp_qmr_symmetric - use the inner product of M^-1, for a nearly symmetric matrix and a positive definite preconditioner M
- -ksp_qmr_galerkin  - take Bi-CG's iterates; with the option above, this is the symmetry-preserving Bi-CG

  Level: intermediate

  Notes:
  A step applies the matrix, the preconditioner and the transposes of both. The symmetric form does without `PCApplyTranspose()`.
  The preconditioner must be linear. It is on the right by default, and may be on the left.

  There is no look-ahead: a breakdown of the Lanczos process ends the solve with `KSP_DIVERGED_BREAKDOWN`, and -info tells its kind.

  References:
+ * - R. Barrett et al., Templates for the Solution of Linear Systems, section 2.3.6
- * - E. Chow, Robust Preconditioning for Sparse Linear Systems, section 2.3.2

.seealso: `KSPDQGMRES`, `KSPBICG`, `KSPTFQMR`, `RobustPCQMRSetSymmetric()`, `RobustPCQMRSetGalerkin()`
M*/
PetscErrorCode KSPCreate_QMR(KSP ksp)
{
  static const IterationOps ops = {"RobustPCQMRSetSymmetric", "RobustPCQMRSetGalerkin", VECTORS, StartQmr, StepQmr};

  PetscFunctionBegin;
  PetscCall(IterationCreate(ksp, &ops, sizeof(Qmr)));
  ksp->ops->setfromoptions = KSPSetFromOptions_QMR;
  PetscFunctionReturn(PETSC_SUCCESS);
}
