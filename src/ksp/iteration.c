#include "ksp/iteration.h"

#define WORTH_RESTARTING 0.5 /* a run must cut the true residual to this share, or another would only repeat its rounding errors */

/* The driver's two vectors follow the method's. */
static Vec Residual(KSP ksp)
{
  return ksp->work[ksp->nwork - 1];
}

static Vec Scratch(KSP ksp)
{
  return ksp->work[ksp->nwork - 2];
}

PetscErrorCode IterationMultiply(KSP ksp, Vec x, Vec y)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(ksp->pc, &A, NULL));
  PetscCall(KSP_MatMult(ksp, A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IterationStop(KSP ksp, KSPConvergedReason reason, const char *cause)
{
  PetscFunctionBegin;
  ksp->reason = reason;
  PetscCall(PetscInfo(ksp, "Stopped after %" PetscInt_FMT " steps: %s\n", ksp->its, cause));
  PetscCheck(!ksp->errorifnotconverged, PetscObjectComm((PetscObject)ksp), PETSC_ERR_NOT_CONVERGED,
             "KSPSolve stopped with %s after %" PetscInt_FMT " steps: %s", KSPConvergedReasons[reason], ksp->its, cause);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IterationBasisNorm(KSP ksp, Vec v, Vec y, PetscReal *norm)
{
  const Iteration *iteration = ksp->data;

  PetscFunctionBegin;
  if (iteration->symmetric) {
    PetscReal square;

    PetscCall(VecDotRealPart(y, v, &square));
    *norm = PetscSqrtReal(PetscAbsReal(square));
    if (square < 0.0) PetscCall(IterationStop(ksp, KSP_DIVERGED_INDEFINITE_PC, "the symmetry-preserving form needs a positive definite preconditioner"));
  } else PetscCall(VecNorm(ksp->pc_side == PC_LEFT ? y : v, NORM_2, norm));
  KSPCheckNorm(ksp, *norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Galerkin iterate, whose residual is a multiple of v_{m+1}, lies further along the latest step: by tan^2 of the rotation times
   its length. Where the cosine vanishes there is none, and the quasi-minimal iterate stands in. */
static PetscBool ShowsGalerkin(const Iteration *iteration)
{
  return Truth(iteration->galerkin && iteration->step.direction && iteration->step.cosine2 > PetscSqr(PETSC_MACHINE_EPSILON));
}

static PetscErrorCode KSPBuildSolution_Iteration(KSP ksp, Vec x, Vec *result)
{
  const Iteration *iteration = ksp->data;
  const Step      *step      = &iteration->step;

  PetscFunctionBegin;
  if (!x) x = ShowsGalerkin(iteration) ? Scratch(ksp) : ksp->vec_sol;
  if (x != ksp->vec_sol) PetscCall(VecCopy(ksp->vec_sol, x));
  if (ShowsGalerkin(iteration)) PetscCall(VecAXPY(x, step->length * step->sine2 / step->cosine2, step->direction));
  if (result) *result = x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scratch = b - A x, and Residual the same, preconditioned if the PC is on the left. */
static PetscErrorCode ComputeResidual(KSP ksp, PetscBool zero_guess)
{
  PetscFunctionBegin;
  if (zero_guess) PetscCall(VecCopy(ksp->vec_rhs, Scratch(ksp)));
  else {
    PetscCall(IterationMultiply(ksp, ksp->vec_sol, Scratch(ksp)));
    PetscCall(VecAYPX(Scratch(ksp), -1.0, ksp->vec_rhs));
  }
  if (ksp->pc_side == PC_LEFT) PetscCall(KSP_PCApply(ksp, Scratch(ksp), Residual(ksp)));
  else PetscCall(VecCopy(Scratch(ksp), Residual(ksp)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestConvergence(KSP ksp, PetscBool monitor)
{
  const Iteration *iteration = ksp->data;
  const PetscBool  galerkin  = ShowsGalerkin(iteration);
  PetscReal        norm      = 0.0;

  PetscFunctionBegin;
  if (ksp->normtype != KSP_NORM_NONE) PetscCall(VecNorm(galerkin ? iteration->step.next : Residual(ksp), NORM_2, &norm));
  if (galerkin) norm *= PetscAbsScalar(iteration->step.weight) / iteration->step.cosine2;
  KSPCheckNorm(ksp, norm);
  ksp->rnorm = norm;
  if (monitor) {
    PetscCall(KSPLogResidualHistory(ksp, norm));
    PetscCall(KSPLogErrorHistory(ksp));
    PetscCall(KSPMonitor(ksp, ksp->its, norm));
  }
  PetscCall((*ksp->converged)(ksp, ksp->its, norm, &ksp->reason, ksp->cnvP));
  if (!ksp->reason && ksp->its >= ksp->max_it) ksp->reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Iterates from the residual that ComputeResidual() left, until there is a reason to stop. */
static PetscErrorCode Iterate(KSP ksp)
{
  Iteration *iteration = ksp->data;
  Step       step;
  PetscReal  norm;

  PetscFunctionBegin;
  PetscCall(iteration->ops->start(ksp, Scratch(ksp), &norm));
  if (!ksp->reason && norm == 0.0) {
    PetscCall(VecNorm(Scratch(ksp), NORM_2, &norm));
    if (norm == 0.0) ksp->reason = KSP_CONVERGED_HAPPY_BREAKDOWN;
    else PetscCall(IterationStop(ksp, KSP_DIVERGED_BREAKDOWN, "the preconditioner takes the residual to zero"));
  }
  while (!ksp->reason) {
    PetscCall(iteration->ops->step(ksp, &step));
    if (ksp->reason) break;
    iteration->step = step;
    PetscCall(VecAXPY(ksp->vec_sol, step.length, step.direction));
    PetscCall(VecAXPBY(Residual(ksp), -step.weight, step.sine2, step.next));
    ksp->its++;
    PetscCall(TestConvergence(ksp, PETSC_TRUE));
    if (!ksp->reason && step.last) ksp->reason = KSP_CONVERGED_HAPPY_BREAKDOWN;
  }
  PetscCall(KSPBuildSolution_Iteration(ksp, ksp->vec_sol, NULL));
  iteration->step.direction = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A residual that is updated by recurrence drifts from b - A x, the more so the worse the basis or the PC is conditioned. So
   convergence is confirmed on the true one, and the method starts again from there for as long as that helps. */
static PetscErrorCode KSPSolve_Iteration(KSP ksp)
{
  PetscFunctionBegin;
#if PETSC_VERSION_LT(3, 26, 0)
  PetscBool diagonal_scale;

  PetscCall(PCGetDiagonalScale(ksp->pc, &diagonal_scale));
  PetscCheck(!diagonal_scale, PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP, "KSP %s does not support PCSetDiagonalScale()", ((PetscObject)ksp)->type_name);
#endif
  ((Iteration *)ksp->data)->step.direction = NULL;

  ksp->its    = 0;
  ksp->reason = KSP_CONVERGED_ITERATING;
  PetscCall(ComputeResidual(ksp, ksp->guess_zero));
  PetscCall(TestConvergence(ksp, PETSC_TRUE));
  while (!ksp->reason) {
    const PetscReal before = ksp->rnorm;

    PetscCall(Iterate(ksp));
    if (ksp->reason < 0 || ksp->reason == KSP_CONVERGED_ITS || ksp->normtype == KSP_NORM_NONE) break;
    PetscCall(ComputeResidual(ksp, PETSC_FALSE));
    PetscCall(TestConvergence(ksp, PETSC_FALSE));
    if (!ksp->reason && ksp->rnorm > WORTH_RESTARTING * before)
      PetscCall(IterationStop(ksp, KSP_DIVERGED_BREAKDOWN, "rounding errors keep the residual above the tolerance"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSetUp_Iteration(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(KSPSetWorkVecs(ksp, ((Iteration *)ksp->data)->ops->vectors + 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IterationSetFromOptions(KSP ksp, OptionItems PetscOptionsObject)
{
  Iteration  *iteration = ksp->data;
  const char *type      = ((PetscObject)ksp)->type_name;
  char        name[64];

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(name, sizeof(name), "-ksp_%s_symmetric", type));
  PetscCall(PetscOptionsBool(name, "Use the inner product of a positive definite PC, which keeps a nearly symmetric matrix so",
                             iteration->ops->symmetric_setter, iteration->symmetric, &iteration->symmetric, NULL));
  PetscCall(PetscSNPrintf(name, sizeof(name), "-ksp_%s_galerkin", type));
  PetscCall(PetscOptionsBool(name, "Take the Galerkin iterates (Bi-CG; FOM, DIOM) in place of the smoother quasi-minimal ones", iteration->ops->galerkin_setter,
                             iteration->galerkin, &iteration->galerkin, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IterationView(KSP ksp, PetscViewer viewer)
{
  const Iteration *iteration = ksp->data;
  PetscBool        ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %s iterates, %s inner product\n", iteration->galerkin ? "Galerkin" : "quasi-minimal",
                                     iteration->symmetric ? "symmetry-preserving" : "Euclidean"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IterationOf(KSP ksp, KSPType type, PetscBool required, Iteration **iteration)
{
  PetscBool same;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, type, &same));
  *iteration = same ? ksp->data : NULL;
  PetscCheck(*iteration || !required, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_WRONG, "The KSP is not of type %s", type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IterationCreate(KSP ksp, const IterationOps *ops, size_t size)
{
  char *data;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(size, &data));
  ksp->data                     = data;
  ((Iteration *)ksp->data)->ops = ops;
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_RIGHT, 3));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_PRECONDITIONED, PC_LEFT, 2));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_RIGHT, 1));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_LEFT, 1));
  ksp->ops->setup         = KSPSetUp_Iteration;
  ksp->ops->solve         = KSPSolve_Iteration;
  ksp->ops->view          = IterationView;
  ksp->ops->buildsolution = KSPBuildSolution_Iteration;
  ksp->ops->buildresidual = KSPBuildResidualDefault;
  ksp->ops->destroy       = KSPDestroyDefault;
  PetscFunctionReturn(PETSC_SUCCESS);
}
