/* What the Krylov methods share. A method builds a basis v_1, v_2, ... from the residual and solves a least squares
   problem by Givens rotations; this driver keeps the iterate and its residual, and tests for convergence. */
#include "ksp/iteration.h"

/* A run must cut the true residual to this share, or another would only repeat its rounding errors. */
#define WORTH_RESTARTING 0.5
/* The factor by which the true residual may exceed one that a test accepted: less restarts over rounding errors. */
#define AGREEMENT 1.1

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

PetscErrorCode IterationMultiplyTranspose(KSP ksp, Vec x, Vec y)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(ksp->pc, &A, NULL));
  PetscCall(KSP_MatMultTranspose(ksp, A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* z = M^-T w. For a Hermitian M that is the conjugate of M^-1 conj(w), so the PC needs no transpose. */
PetscErrorCode IterationPreconditionTranspose(KSP ksp, Vec w, Vec z)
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

PetscErrorCode IterationStop(KSP ksp, KSPConvergedReason reason, const char *cause)
{
  PetscFunctionBegin;
  ksp->reason = reason;
  PetscCall(PetscInfo(ksp, "Stopped after %" PetscInt_FMT " iterations: %s\n", ksp->its, cause));
  PetscCheck(!ksp->errorifnotconverged, PetscObjectComm((PetscObject)ksp), PETSC_ERR_NOT_CONVERGED,
             "KSPSolve stopped with %s after %" PetscInt_FMT " iterations: %s", KSPConvergedReasons[reason], ksp->its,
             cause);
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
    if (square < 0.0)
      PetscCall(IterationStop(ksp, KSP_DIVERGED_INDEFINITE_PC,
                              "the symmetry-preserving form needs a positive definite preconditioner"));
  } else PetscCall(VecNorm(ksp->pc_side == PC_LEFT ? y : v, NORM_2, norm));
  KSPCheckNorm(ksp, *norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Galerkin iterate, whose residual is a multiple of v_{m+1}, lies further along the latest step: by tan^2 of the
   rotation times its length. Where the cosine vanishes there is none, and the quasi-minimal iterate stands in. */
static PetscBool ShowsGalerkin(const Iteration *iteration)
{
  return Truth(iteration->galerkin && iteration->underway && iteration->step.cosine2 > PetscSqr(PETSC_MACHINE_EPSILON));
}

static PetscErrorCode KSPBuildSolution_Iteration(KSP ksp, Vec x, Vec *result)
{
  const Iteration *iteration = ksp->data;
  const Step      *step      = &iteration->step;

  PetscFunctionBegin;
  if (!x) x = iteration->underway && (iteration->galerkin || iteration->ops->correct) ? Scratch(ksp) : ksp->vec_sol;
  if (x != ksp->vec_sol) PetscCall(VecCopy(ksp->vec_sol, x));
  if (ShowsGalerkin(iteration)) PetscCall(VecAXPY(x, step->length * step->sine2 / step->cosine2, step->direction));
  if (iteration->underway && iteration->ops->correct) PetscCall(iteration->ops->correct(ksp, x));
  if (result) *result = x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompleteIterate(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(KSPBuildSolution_Iteration(ksp, ksp->vec_sol, NULL));
  ((Iteration *)ksp->data)->underway = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ends a run of the method: Scratch = b - A x, Residual the same, preconditioned if the PC is on the left, and
   ksp->rnorm its norm. */
static PetscErrorCode ComputeResidual(KSP ksp)
{
  PetscReal norm = 0.0;

  PetscFunctionBegin;
  PetscCall(CompleteIterate(ksp));
  if (ksp->guess_zero && !ksp->its) PetscCall(VecCopy(ksp->vec_rhs, Scratch(ksp)));
  else {
    PetscCall(IterationMultiply(ksp, ksp->vec_sol, Scratch(ksp)));
    PetscCall(VecAYPX(Scratch(ksp), -1.0, ksp->vec_rhs));
  }
  if (ksp->pc_side == PC_LEFT) PetscCall(KSP_PCApply(ksp, Scratch(ksp), Residual(ksp)));
  else PetscCall(VecCopy(Scratch(ksp), Residual(ksp)));
  if (ksp->normtype != KSP_NORM_NONE) PetscCall(VecNorm(Residual(ksp), NORM_2, &norm));
  KSPCheckNorm(ksp, norm);
  ksp->rnorm = norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes a step, and leaves the norm of the residual by recurrence in ksp->rnorm. */
static PetscErrorCode TakeStep(KSP ksp)
{
  Iteration *iteration = ksp->data;
  Step       step      = {0};
  PetscReal  norm      = 0.0;

  PetscFunctionBegin;
  PetscCall(iteration->ops->step(ksp, &step));
  if (ksp->reason) PetscFunctionReturn(PETSC_SUCCESS);
  iteration->step     = step;
  iteration->underway = PETSC_TRUE;
  ksp->its++;
  if (step.direction) {
    PetscCall(VecAXPY(ksp->vec_sol, step.length, step.direction));
    PetscCall(VecAXPBY(Residual(ksp), -step.weight, step.sine2, step.next));
  }
  if (ksp->normtype == KSP_NORM_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  if (step.direction) PetscCall(VecNorm(ShowsGalerkin(iteration) ? step.next : Residual(ksp), NORM_2, &norm));
  else norm = step.norm;
  if (ShowsGalerkin(iteration)) norm *= PetscAbsScalar(step.weight) / step.cosine2;
  KSPCheckNorm(ksp, norm);
  ksp->rnorm = norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Once for each iteration. */
static PetscErrorCode MonitorAndTest(KSP ksp)
{
  PetscFunctionBegin;
  if (ksp->reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPLogResidualHistory(ksp, ksp->rnorm));
  PetscCall(KSPLogErrorHistory(ksp));
  PetscCall(KSPMonitor(ksp, ksp->its, ksp->rnorm));
  PetscCall((*ksp->converged)(ksp, ksp->its, ksp->rnorm, &ksp->reason, ksp->cnvP));
  if (!ksp->reason && ksp->its >= ksp->max_it) ksp->reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the residual that ComputeResidual() left. If that is zero there is no step to take, whatever the test says. */
static PetscErrorCode StartRun(KSP ksp)
{
  PetscReal norm = 0.0;

  PetscFunctionBegin;
  PetscCall(((Iteration *)ksp->data)->ops->start(ksp, Scratch(ksp), &norm));
  if (ksp->reason || norm != 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(Scratch(ksp), NORM_2, &norm));
  if (norm == 0.0) ksp->reason = KSP_CONVERGED_HAPPY_BREAKDOWN;
  else PetscCall(IterationStop(ksp, KSP_DIVERGED_BREAKDOWN, "the preconditioner takes the residual to zero"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A test of the user's own has accepted a residual by recurrence. If the true one is larger, the solve goes on, with
   that as its target. */
static PetscErrorCode ConfirmAcceptance(KSP ksp, PetscReal *target)
{
  const PetscReal accepted = ksp->rnorm;

  PetscFunctionBegin;
  PetscCall(ComputeResidual(ksp));
  if (ksp->reason < 0 || ksp->rnorm <= AGREEMENT * accepted) PetscFunctionReturn(PETSC_SUCCESS);
  *target     = accepted;
  ksp->reason = ksp->its < ksp->max_it ? KSP_CONVERGED_ITERATING : KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The run claimed to be done, but the test has refused the true residual. `initial` and `before` are those of the solve
   and of the run. */
static PetscErrorCode JudgeRun(KSP ksp, PetscReal initial, PetscReal before, PetscReal *target)
{
  const PetscBool exhausted = ((Iteration *)ksp->data)->step.last;

  PetscFunctionBegin;
  if (ksp->rnorm <= *target) *target = 0.0; /* the test asks for more than was thought */
  else if (ksp->rnorm <= WORTH_RESTARTING * before) PetscFunctionReturn(PETSC_SUCCESS);
  else if (exhausted && *target == 0.0 && ksp->rnorm <= PETSC_SMALL * initial)
    ksp->reason = KSP_CONVERGED_HAPPY_BREAKDOWN;
  else PetscCall(IterationStop(ksp, KSP_DIVERGED_BREAKDOWN, "rounding errors keep the residual above the tolerance"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A residual that is updated by recurrence drifts from b - A x, the more so the worse the basis or the PC is
   conditioned. So once it reaches `target`, the test is given the true one, which ends the run. */
static PetscErrorCode RunMethod(KSP ksp, PetscReal initial, PetscReal *target)
{
  const Iteration *iteration = ksp->data;
  const PetscBool  measured  = Truth(ksp->normtype != KSP_NORM_NONE);
  const PetscReal  before    = ksp->rnorm;

  PetscFunctionBegin;
  PetscCall(StartRun(ksp));
  while (!ksp->reason) {
    PetscCall(TakeStep(ksp));
    if (ksp->reason) break;
    const PetscBool done = Truth(measured && (iteration->step.last || ksp->rnorm < *target));

    if (done || (iteration->step.full && ksp->its < ksp->max_it)) PetscCall(ComputeResidual(ksp));
    PetscCall(MonitorAndTest(ksp));
    if (!ksp->reason && done) PetscCall(JudgeRun(ksp, initial, before, target));
    else if (!ksp->reason && iteration->step.last) ksp->reason = KSP_CONVERGED_HAPPY_BREAKDOWN;
    else if (ksp->reason > 0 && ksp->reason != KSP_CONVERGED_ITS && measured && iteration->underway)
      PetscCall(ConfirmAcceptance(ksp, target));
    if (!iteration->underway) break;
  }
  PetscCall(CompleteIterate(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSolve_Iteration(KSP ksp)
{
  PetscFunctionBegin;
#if PETSC_VERSION_LT(3, 26, 0)
  PetscBool diagonal_scale;

  PetscCall(PCGetDiagonalScale(ksp->pc, &diagonal_scale));
  PetscCheck(!diagonal_scale, PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP,
             "KSP %s does not support PCSetDiagonalScale()", ((PetscObject)ksp)->type_name);
#endif
  ((Iteration *)ksp->data)->underway = PETSC_FALSE;

  ksp->its    = 0;
  ksp->ttol   = 0.0; /* until PETSc's default test sets it */
  ksp->reason = KSP_CONVERGED_ITERATING;
  PetscCall(ComputeResidual(ksp));
  PetscCall(MonitorAndTest(ksp));
  const PetscReal initial = ksp->rnorm;
  PetscReal       target  = ksp->ttol;

  while (!ksp->reason) PetscCall(RunMethod(ksp, initial, &target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPDestroy_Iteration(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(ksp->ops->reset(ksp));
  PetscCall(KSPDestroyDefault(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSetUp_Iteration(KSP ksp)
{
  return KSPSetWorkVecs(ksp, ((Iteration *)ksp->data)->ops->vectors + 2);
}

static PetscErrorCode KSPSetFromOptions_Iteration(KSP ksp, OptionItems PetscOptionsObject)
{
  Iteration          *iteration = ksp->data;
  const IterationOps *ops       = iteration->ops;
  const char         *type      = ((PetscObject)ksp)->type_name;
  char                name[64];

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(name, sizeof(name), "KSP %s options", type));
  PetscOptionsHeadBegin(PetscOptionsObject, name);
  for (const CountOption *count = ops->counts; count < ops->counts + 2 && count->name; count++) {
    PetscInt value;

    PetscCall(count->get(ksp, &value));
    PetscCall(PetscOptionsInt(count->name, count->help, count->setter, value, &value, NULL));
    PetscCall(count->set(ksp, value));
  }
  if (ops->symmetric_setter) {
    PetscCall(PetscSNPrintf(name, sizeof(name), "-ksp_%s_symmetric", type));
    PetscCall(PetscOptionsBool(
      name, "Use the inner product of a positive definite PC, which keeps a nearly symmetric matrix so",
      ops->symmetric_setter, iteration->symmetric, &iteration->symmetric, NULL));
    PetscCall(PetscSNPrintf(name, sizeof(name), "-ksp_%s_galerkin", type));
    PetscCall(PetscOptionsBool(
      name, "Take the Galerkin iterates (Bi-CG; FOM, DIOM) in place of the smoother quasi-minimal ones",
      ops->galerkin_setter, iteration->galerkin, &iteration->galerkin, NULL));
  }
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPView_Iteration(KSP ksp, PetscViewer viewer)
{
  const Iteration *iteration = ksp->data;
  PetscBool        ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii) PetscCall(iteration->ops->view(ksp, viewer));
  if (ascii && iteration->ops->symmetric_setter)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %s iterates, %s inner product\n",
                                     iteration->galerkin ? "Galerkin" : "quasi-minimal",
                                     iteration->symmetric ? "symmetry-preserving" : "Euclidean"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IterationCheckCount(KSP ksp, const char *option, PetscInt value, PetscInt least, PetscInt most)
{
  PetscFunctionBegin;
  PetscValidLogicalCollectiveInt(ksp, value, 2);
  PetscCheck(value >= least && value <= most, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE,
             "%s must be at %s %" PetscInt_FMT ", not %" PetscInt_FMT, option, value < least ? "least" : "most",
             value < least ? least : most, value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IterationOf(KSP ksp, KSPType type, PetscBool required, Iteration **iteration)
{
  PetscBool same;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, type, &same));
  *iteration = same ? ksp->data : NULL;
  PetscCheck(*iteration || !required, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_WRONG,
             "The KSP is not of type %s", type);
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
  ksp->ops->setup          = KSPSetUp_Iteration;
  ksp->ops->solve          = KSPSolve_Iteration;
  ksp->ops->buildsolution  = KSPBuildSolution_Iteration;
  ksp->ops->buildresidual  = KSPBuildResidualDefault;
  ksp->ops->destroy        = KSPDestroy_Iteration;
  ksp->ops->reset          = ops->reset;
  ksp->ops->view           = KSPView_Iteration;
  ksp->ops->setfromoptions = KSPSetFromOptions_Iteration;
  PetscFunctionReturn(PETSC_SUCCESS);
}
