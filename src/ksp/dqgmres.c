/* DQGMRES: GMRES on a basis that is orthogonal only within a window of k vectors (Chow 2.3.1).

   With A w_j = sum_i h_ij v_i, the Hessenberg matrix H has a band of k + 1, and so has R in H = Q R. Hence the directions P = W R^-1
   obey a short recurrence, and x is updated at each step. That w_j = M^-1 v_j is never used again, so M may vary. */
#include "ksp/iteration.h"
#include "sparse/memory.h"

#define DEFAULT_WINDOW 15 /* takes the memory of GMRES(30), which is PETSc's default */

/* The vectors of the last steps, oldest first. One more follows them, for the step under way. */
typedef struct {
  Vec     *vectors;
  PetscInt count, allocated;
} Window;

typedef struct {
  PetscReal   cosine;
  PetscScalar sine;
} Rotation;

typedef struct {
  Iteration    iteration;
  PetscInt     window;
  Window       basis, preconditioned, directions; /* v; w, in the symmetric form alone; p */
  PetscInt     capacity;                          /* of the arrays below */
  Rotation    *rotations;                         /* one for each direction */
  PetscScalar *column, *coefficients;
  PetscReal    norm;  /* of the vector that is about to join the basis */
  PetscScalar  gamma; /* the quasi-residual */
} Dqgmres;

/* The vector that follows the window. Vectors are made as they are needed, so a long window costs nothing in a short solve. */
static PetscErrorCode WindowNext(KSP ksp, Window *window, Vec *next)
{
  PetscFunctionBegin;
  if (window->count == window->allocated) {
    PetscCall(ArrayResize(window->allocated + 1, &window->vectors));
    PetscCall(VecDuplicate(ksp->work[0], &window->vectors[window->allocated]));
    window->allocated++;
  }
  *next = window->vectors[window->count];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* That vector, times `scale`, joins the window; the oldest leaves it if there would be more than `length`. */
static PetscErrorCode WindowAdvance(Window *window, PetscScalar scale, PetscInt length)
{
  Vec oldest = window->vectors[0];

  PetscFunctionBegin;
  PetscCall(VecScale(window->vectors[window->count], scale));
  if (window->count < length) window->count++;
  else {
    PetscCall(PetscArraymove(window->vectors, window->vectors + 1, window->count));
    window->vectors[window->count] = oldest;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WindowDestroy(Window *window)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < window->allocated; k++) PetscCall(VecDestroy(&window->vectors[k]));
  PetscCall(PetscFree(window->vectors));
  *window = (Window){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On the left of a Euclidean inner product the basis is that of M^-1 A. In the symmetric form both sides give the same iterates. */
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
  dq->basis.count = dq->preconditioned.count = dq->directions.count = 0;
  PetscCall(WindowNext(ksp, &dq->basis, &v));
  if (BasisIsPreconditioned(ksp)) PetscCall(KSP_PCApply(ksp, residual, v));
  else PetscCall(VecCopy(residual, v));
  PetscCall(MeasureNext(ksp, v, &tested));
  dq->gamma = dq->norm;
  *norm     = dq->norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReserveColumn(Dqgmres *dq)
{
  PetscFunctionBegin;
  if (dq->basis.count < dq->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  dq->capacity = 2 * dq->basis.count;
  PetscCall(ArrayResize(dq->capacity, &dq->rotations));
  PetscCall(ArrayResize(dq->capacity, &dq->column));
  PetscCall(ArrayResize(dq->capacity, &dq->coefficients));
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

/* Classical Gram-Schmidt, twice: as stable as the modified process, with two reductions however long the window. Adds to h. */
static PetscErrorCode Orthogonalize(Dqgmres *dq, Vec next, PetscScalar *h)
{
  const Window  *duals = dq->iteration.symmetric ? &dq->preconditioned : &dq->basis;
  const PetscInt count = dq->basis.count;

  PetscFunctionBegin;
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

/* Applies the earlier rotations to the column, then finds the one that removes `below`, the entry under it. Returns R's diagonal
   entry, or 0 if that is lost in rounding. */
static PetscScalar Rotate(Dqgmres *dq, PetscReal below, Rotation *newest)
{
  const PetscInt j    = dq->directions.count;
  PetscScalar   *h    = dq->column;
  PetscReal      size = 0.0;

  for (PetscInt i = 0; i < j; i++) {
    const Rotation    g     = dq->rotations[i];
    const PetscScalar upper = g.cosine * h[i] + g.sine * h[i + 1];

    h[i + 1] = g.cosine * h[i + 1] - PetscConj(g.sine) * h[i];
    h[i]     = upper;
    size     = PetscMax(size, PetscAbsScalar(upper));
  }
  const PetscReal   magnitude = PetscAbsScalar(h[j]), length = PetscHypotReal(magnitude, below);
  const PetscScalar phase = magnitude > 0.0 ? h[j] / magnitude : 1.0;

  if (length <= PETSC_MACHINE_EPSILON * size) return 0.0;
  *newest = (Rotation){magnitude / length, phase * (below / length)};
  return phase * length;
}

static PetscErrorCode StepDqgmres(KSP ksp, Step *step)
{
  Dqgmres *dq   = ksp->data;
  Vec      next = NULL, direction = NULL, tested = NULL;
  Rotation g = {0};

  PetscFunctionBegin;
  PetscCall(WindowAdvance(&dq->basis, 1.0 / dq->norm, dq->window));
  if (dq->iteration.symmetric) PetscCall(WindowAdvance(&dq->preconditioned, 1.0 / dq->norm, dq->window));
  PetscCall(WindowNext(ksp, &dq->basis, &next));
  PetscCall(WindowNext(ksp, &dq->directions, &direction));
  PetscCall(ReserveColumn(dq));

  /* The column has an entry for each earlier direction and one for this; the basis reaches back one step less, once it is full. */
  const PetscInt earlier = dq->directions.count;

  PetscCall(PetscArrayzero(dq->column, earlier + 1));
  PetscCall(ApplyOperator(ksp, direction, next));
  PetscCall(Orthogonalize(dq, next, dq->column + earlier + 1 - dq->basis.count));
  PetscCall(MeasureNext(ksp, next, &tested));
  if (ksp->reason) PetscFunctionReturn(PETSC_SUCCESS);

  const PetscScalar diagonal = Rotate(dq, dq->norm, &g);

  if (diagonal == 0.0) {
    PetscCall(IterationStop(ksp, KSP_DIVERGED_BREAKDOWN, "the preconditioned matrix is singular on the Krylov space"));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt i = 0; i < earlier; i++) dq->column[i] = -dq->column[i];
  if (earlier) PetscCall(VecMAXPY(direction, earlier, dq->column, dq->directions.vectors));
  PetscCall(WindowAdvance(&dq->directions, 1.0 / diagonal, dq->window));
  if (dq->directions.count == earlier) PetscCall(PetscArraymove(dq->rotations, dq->rotations + 1, earlier - 1));
  dq->rotations[dq->directions.count - 1] = g;

  *step = (Step){.direction = direction,
                 .length    = g.cosine * dq->gamma,
                 .weight    = g.cosine * dq->gamma / diagonal,
                 .next      = tested,
                 .sine2     = PetscSqr(PetscAbsScalar(g.sine)),
                 .cosine2   = PetscSqr(g.cosine),
                 .last      = Truth(dq->norm == 0.0)};
  dq->gamma *= -PetscConj(g.sine);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPReset_DQGMRES(KSP ksp)
{
  Dqgmres *dq = ksp->data;

  PetscFunctionBegin;
  PetscCall(WindowDestroy(&dq->basis));
  PetscCall(WindowDestroy(&dq->preconditioned));
  PetscCall(WindowDestroy(&dq->directions));
  PetscCall(PetscFree(dq->rotations));
  PetscCall(PetscFree(dq->column));
  PetscCall(PetscFree(dq->coefficients));
  dq->capacity = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPDestroy_DQGMRES(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(KSPReset_DQGMRES(ksp));
  PetscCall(KSPDestroyDefault(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPView_DQGMRES(KSP ksp, PetscViewer viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii) PetscCall(PetscViewerASCIIPrintf(viewer, "  window: %" PetscInt_FMT "\n", ((Dqgmres *)ksp->data)->window));
  PetscCall(IterationView(ksp, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSetFromOptions_DQGMRES(KSP ksp, OptionItems PetscOptionsObject)
{
  PetscInt window = ((Dqgmres *)ksp->data)->window;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "KSP dqgmres options");
  PetscCall(PetscOptionsInt("-ksp_dqgmres_window", "Basis vectors that a new one is made orthogonal to; each costs two vectors of memory",
                            "RobustPCDQGMRESSetWindow", window, &window, NULL));
  PetscCall(RobustPCDQGMRESSetWindow(ksp, window));
  PetscCall(IterationSetFromOptions(ksp, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RobustPCDQGMRESSetWindow(KSP ksp, PetscInt window)
{
  Iteration *iteration;

  PetscFunctionBegin;
  PetscCall(IterationOf(ksp, KSPDQGMRES, PETSC_FALSE, &iteration));
  PetscValidLogicalCollectiveInt(ksp, window, 2);
  PetscCheck(window >= 1, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE, "-ksp_dqgmres_window must be at least 1, not %" PetscInt_FMT, window);
  if (iteration) ((Dqgmres *)iteration)->window = window;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RobustPCDQGMRESGetWindow(KSP ksp, PetscInt *window)
{
  Iteration *iteration;

  PetscFunctionBegin;
  PetscCall(IterationOf(ksp, KSPDQGMRES, PETSC_TRUE, &iteration));
  *window = ((Dqgmres *)iteration)->window;
  PetscFunctionReturn(PETSC_SUCCESS);
}

ITERATION_ACCESSORS(DQGMRES, Symmetric, symmetric);
ITERATION_ACCESSORS(DQGMRES, Galerkin, galerkin);

/*MC
  KSPDQGMRES - Direct quasi-GMRES: GMRES that keeps a sliding window of its basis in place of restarting

  Options Database Keys:
+ -ksp_dqgmres_window <15> - the basis vectors that a new one is made orthogonal to
. -ksp_dqgmres_symmetric   - use the inner product of M^-1, for a nearly symmetric matrix and a positive definite preconditioner M
- -ksp_dqgmres_galerkin    - take the iterates of DIOM, which with a long window is FOM

  Level: intermediate

  Notes:
  With a window as long as the solve this is GMRES. On a nearly symmetric matrix the symmetric form comes close to that with a window
  of 2 to 5. It keeps three vectors for each place in the window, and the plain form two.

  The preconditioner is on the right by default, and may then change from step to step. It may also be on the left.
  Monitors and the convergence test see the norm of the residual itself, not the quasi-residual's.

  References:
. * - E. Chow, Robust Preconditioning for Sparse Linear Systems, section 2.3.1

.seealso: `KSPQMR`, `KSPFGMRES`, `KSPMINRES`, `RobustPCDQGMRESSetWindow()`, `RobustPCDQGMRESSetSymmetric()`, `RobustPCDQGMRESSetGalerkin()`
M*/
PetscErrorCode KSPCreate_DQGMRES(KSP ksp)
{
  static const IterationOps ops = {"RobustPCDQGMRESSetSymmetric", "RobustPCDQGMRESSetGalerkin", 1, StartDqgmres, StepDqgmres};

  PetscFunctionBegin;
  PetscCall(IterationCreate(ksp, &ops, sizeof(Dqgmres)));
  ((Dqgmres *)ksp->data)->window = DEFAULT_WINDOW;

  ksp->ops->reset          = KSPReset_DQGMRES;
  ksp->ops->destroy        = KSPDestroy_DQGMRES;
  ksp->ops->view           = KSPView_DQGMRES;
  ksp->ops->setfromoptions = KSPSetFromOptions_DQGMRES;
  PetscFunctionReturn(PETSC_SUCCESS);
}
