/* DQGMRES: GMRES on a basis that is orthogonal only within a window of k vectors (Chow 2.3.1).

   The Hessenberg matrix then has a band of k + 1. The w_j = M^-1 v_j of a step is never used again, so M may vary. */
#include "ksp/hessenberg.h"
#include "base/memory.h"

#define DEFAULT_WINDOW 15 /* takes the memory of GMRES(30), which is PETSc's default */

typedef struct {
  Iteration    iteration;
  PetscInt     window;
  Window       basis, preconditioned; /* v; w, in the symmetric form alone */
  Hessenberg   hessenberg;
  PetscScalar *coefficients;
  PetscInt     capacity; /* of those */
  PetscReal    norm;     /* of the vector that is about to join the basis */
} Dqgmres;

/* On the left of a Euclidean inner product the basis is that of M^-1 A. In the symmetric form both sides give the same
   iterates. */
static PetscBool BasisIsPreconditioned(KSP ksp)
{
  return Truth(ksp->pc_side == PC_LEFT && !((Iteration *)ksp->data)->symmetric);
}

/* Takes the norm of the next basis vector v. `tested` is the form of it that residuals are made of. */
static PetscErrorCode MeasureNext(KSP ksp, Vec v, Vec *tested)
{
  Dqgmres *dq = ksp->data;
  Vec      w  = v;

  PetscFunctionBegin;
  if (dq->iteration.symmetric) {
    PetscCall(WindowNext(ksp, &dq->preconditioned, &w));
    PetscCall(KSP_PCApply(ksp, v, w));
  }
  PetscCall(IterationBasisNorm(ksp, v, w, &dq->norm));
  *tested = ksp->pc_side == PC_LEFT ? w : v;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartDqgmres(KSP ksp, Vec residual, PetscReal *norm)
{
  Dqgmres *dq = ksp->data;
  Vec      v  = NULL, tested;

  PetscFunctionBegin;
  dq->basis.count = dq->preconditioned.count = 0;
  PetscCall(WindowNext(ksp, &dq->basis, &v));
  if (BasisIsPreconditioned(ksp)) PetscCall(KSP_PCApply(ksp, residual, v));
  else PetscCall(VecCopy(residual, v));
  PetscCall(MeasureNext(ksp, v, &tested));
  HessenbergStart(&dq->hessenberg, dq->norm);
  *norm = dq->norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* w = M^-1 v_j and next = A w, for the newest basis vector v_j. */
static PetscErrorCode ApplyOperator(KSP ksp, Vec w, Vec next)
{
  const Dqgmres *dq = ksp->data;
  const PetscInt j  = dq->basis.count - 1;

  PetscFunctionBegin;
  if (BasisIsPreconditioned(ksp)) {
    PetscCall(VecCopy(dq->basis.vectors[j], w));
    PetscCall(IterationMultiply(ksp, w, ksp->work[0]));
    PetscCall(KSP_PCApply(ksp, ksp->work[0], next));
  } else {
    if (dq->iteration.symmetric) PetscCall(VecCopy(dq->preconditioned.vectors[j], w));
    else PetscCall(KSP_PCApply(ksp, dq->basis.vectors[j], w));
    PetscCall(IterationMultiply(ksp, w, next));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Classical Gram-Schmidt, twice: as stable as the modified process, with two reductions however long the window. Adds
   to h. */
static PetscErrorCode Orthogonalize(Dqgmres *dq, Vec next, PetscScalar *h)
{
  const Window  *duals = dq->iteration.symmetric ? &dq->preconditioned : &dq->basis;
  const PetscInt count = dq->basis.count;

  PetscFunctionBegin;
  if (count > dq->capacity) {
    dq->capacity = 2 * count;
    PetscCall(ArrayResize(dq->capacity, &dq->coefficients));
  }
  for (int pass = 0; pass < 2; pass++) {
    PetscCall(VecMDot(next, count, duals->vectors, dq->coefficients));
    for (PetscInt i = 0; i < count; i++) {
      h[i] += dq->coefficients[i];
      dq->coefficients[i] = -dq->coefficients[i];
    }
    PetscCall(VecMAXPY(next, count, dq->coefficients, dq->basis.vectors));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StepDqgmres(KSP ksp, Step *step)
{
  Dqgmres     *dq   = ksp->data;
  Vec          next = NULL, direction = NULL, tested = NULL;
  PetscScalar *h = NULL;

  PetscFunctionBegin;
  PetscCall(WindowAdvance(&dq->basis, 1.0 / dq->norm));
  if (dq->iteration.symmetric) PetscCall(WindowAdvance(&dq->preconditioned, 1.0 / dq->norm));
  PetscCall(WindowTrim(&dq->basis, dq->window));
  PetscCall(WindowTrim(&dq->preconditioned, dq->window));
  PetscCall(WindowNext(ksp, &dq->basis, &next));
  PetscCall(HessenbergBeginColumn(ksp, &dq->hessenberg, dq->basis.count, &h, &direction));
  PetscCall(ApplyOperator(ksp, direction, next));
  PetscCall(Orthogonalize(dq, next, h));
  PetscCall(MeasureNext(ksp, next, &tested));
  if (!ksp->reason) PetscCall(HessenbergEndColumn(ksp, &dq->hessenberg, dq->norm, tested, step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPReset_DQGMRES(KSP ksp)
{
  Dqgmres *dq = ksp->data;

  PetscFunctionBegin;
  PetscCall(WindowDestroy(&dq->basis));
  PetscCall(WindowDestroy(&dq->preconditioned));
  PetscCall(HessenbergDestroy(&dq->hessenberg));
  PetscCall(PetscFree(dq->coefficients));
  dq->capacity = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPView_DQGMRES(KSP ksp, PetscViewer viewer)
{
  return PetscViewerASCIIPrintf(viewer, "  window: %" PetscInt_FMT "\n", ((Dqgmres *)ksp->data)->window);
}

COUNT_ACCESSORS(DQGMRES, Window, KSPDQGMRES, Dqgmres, window, "window", 1, PETSC_INT_MAX);
FLAG_ACCESSORS(DQGMRES, Symmetric, symmetric);
FLAG_ACCESSORS(DQGMRES, Galerkin, galerkin);

/*MC
  KSPDQGMRES - Direct quasi-GMRES: GMRES that keeps a sliding window of its basis in place of restarting

  Options Database Keys:
+ -ksp_dqgmres_window <15> - the basis vectors that a new one is made orthogonal to
. -ksp_dqgmres_symmetric   - use the inner product of M^-1, for a nearly symmetric matrix and a positive definite
  preconditioner M
- -ksp_dqgmres_galerkin    - take the iterates of DIOM, which with a long window is FOM

  Level: intermediate

  Notes:
  With a window as long as the solve this is GMRES. On a nearly symmetric matrix the symmetric form comes close to that
  with a window of 2 to 5. It keeps three vectors for each place in the window, and the plain form two.

  The preconditioner is on the right by default, and may then change in each iteration. It may also be on the left.
  Monitors and the convergence test see the norm of the residual itself, not the quasi-residual's.

  References:
. * - E. Chow, Robust Preconditioning for Sparse Linear Systems, section 2.3.1

.seealso: `KSPQMR`, `KSPFGMRES`, `KSPMINRES`, `RobustPCDQGMRESSetWindow()`, `RobustPCDQGMRESSetSymmetric()`,
`RobustPCDQGMRESSetGalerkin()`
M*/
PetscErrorCode KSPCreate_DQGMRES(KSP ksp)
{
  static const IterationOps ops = {
    "RobustPCDQGMRESSetSymmetric",
    "RobustPCDQGMRESSetGalerkin",
    {{"-ksp_dqgmres_window", "Basis vectors that a new one is made orthogonal to; each costs two vectors of memory",
      "RobustPCDQGMRESSetWindow", RobustPCDQGMRESSetWindow, RobustPCDQGMRESGetWindow}},
    1,
    StartDqgmres,
    StepDqgmres,
    .reset = KSPReset_DQGMRES,
    .view  = KSPView_DQGMRES};

  PetscFunctionBegin;
  PetscCall(IterationCreate(ksp, &ops, sizeof(Dqgmres)));
  ((Dqgmres *)ksp->data)->window = DEFAULT_WINDOW;

  PetscFunctionReturn(PETSC_SUCCESS);
}
