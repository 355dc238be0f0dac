/* The inner solvers of ilum and ablu: what they inherit, and how their factors are kept stable. */
#include "pc/inner.h"
#include <strings.h>
#include "pc/attempts.h"

static PetscErrorCode SetPrefix(Inner *inner)
{
  const char *prefix;

  PetscFunctionBegin;
  PetscCall(PCGetOptionsPrefix(inner->owner, &prefix));
  PetscCall(KSPSetOptionsPrefix(inner->ksp, prefix));
  PetscCall(KSPAppendOptionsPrefix(inner->ksp, inner->prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EnsureKSP(PC owner, Inner *inner, KSP *ksp)
{
  PetscFunctionBegin;
  if (!inner->ksp) {
    PC pc;

    inner->owner = owner;
    PetscCall(KSPCreate(PetscObjectComm((PetscObject)owner), &inner->ksp));
    PetscCall(PetscObjectSetOptions((PetscObject)inner->ksp, ((PetscObject)owner)->options));
    PetscCall(PetscObjectIncrementTabLevel((PetscObject)inner->ksp, (PetscObject)owner, 1));
    PetscCall(SetPrefix(inner));
    PetscCall(KSPSetType(inner->ksp, KSPPREONLY));
    PetscCall(KSPGetPC(inner->ksp, &pc));
    PetscCall(PCSetType(pc, PCILUTP));
    ContextOf(pc)->settings.sharing.overlap = inner->overlap;
    ContextOf(pc)->settings.sharing.shrinks = PETSC_TRUE;
  }
  *ksp = inner->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerGetKSP(PC owner, Inner *inner, KSP *ksp)
{
  PetscFunctionBegin;
  PetscCall(EnsureKSP(owner, inner, ksp));
  inner->shown = PETSC_TRUE;
  if (!inner->released || !owner->setupcalled) PetscFunctionReturn(PETSC_SUCCESS);
  ContextInvalidate(owner);
  PetscCall(PCSetUp(owner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One application of factors does not read the block, which is about as large as they are. So a KSP that the user has
   neither asked for nor given an option keeps only its sizes. */
static PetscErrorCode ReleaseMatrix(Inner *inner, PetscLayout layout)
{
  const char *prefix;
  char       *options;
  Mat         shell;

  PetscFunctionBegin;
  PetscCall(KSPGetOptionsPrefix(inner->ksp, &prefix));
  PetscCall(PetscOptionsGetAll(((PetscObject)inner->ksp)->options, &options));
  for (char *p = options; *p && !inner->shown; p++) inner->shown = Truth(!strncasecmp(p, prefix, strlen(prefix)));
  PetscCall(PetscFree(options));
  PetscCall(ReduceAny(layout->comm, &inner->shown));
  if (inner->shown) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateShell(layout->comm, layout->n, layout->n, layout->N, layout->N, NULL, &shell));
  PetscCall(KSPSetOperators(inner->ksp, shell, shell));
  PetscCall(KSPSetReusePreconditioner(inner->ksp, PETSC_TRUE));
  PetscCall(MatDestroy(&shell));
  inner->released = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By how much one application multiplies the residual of a rough solution. */
static PetscErrorCode ProbeOneApplication(PC pc, unsigned when, Score *score)
{
  Mat          A = pc->pmat;
  Vec          x, b, r;
  PetscInt     first, end;
  PetscScalar *values;
  PetscReal    before, after;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayWrite(x, &values));
  for (PetscInt i = first; i < end; i++)
    values[i - first] = (PetscReal)((uint64_t)i * (uint64_t)(i + 1) * 0x9E3779B97F4A7C15U >> 54) / 1024.0 + 0.5;
  PetscCall(VecRestoreArrayWrite(x, &values));
  PetscCall(MatMult(A, x, b));
  PetscCall(ContextApplyToAny(pc, APPLY_WHOLE, b, x));
  PetscCall(MatResidual(A, b, x, r));
  PetscCall(VecNorm(b, NORM_2, &before));
  PetscCall(VecNorm(r, NORM_2, &after));
  if (isfinite(after)) score->load = before > 0.0 ? after / before : 0.0;
  score->enough  = Truth(score->load <= 1.0);
  score->outcome = score->enough ? "good enough" : "it enlarges a residual";
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool LeavesLess(Score later, Score best)
{
  return Truth(later.load < best.load);
}

/* The incomplete factors of a Schur complement are often unstable, even if it is positive definite. Where they enlarge
   a residual, a banded order is tried, with growing shifts of the diagonal (Chow 5.4). */
static const Attempt stabilizations[] = {
  {"", 0},
  {"ordering rcm", 0},
  {"ordering rcm diagonal_shift 1e-3", IN_PART},
  {"ordering rcm diagonal_shift 1e-2", IN_PART},
  {"ordering rcm diagonal_shift 0.1", IN_PART},
  {"ordering rcm diagonal_shift 0.5", IN_PART},
  {NULL, 0},
};
static const Criterion contraction = {ProbeOneApplication, LeavesLess};
static const Plan      stable_plan = {.tuning = "", .attempts = stabilizations, .criterion = &contraction};

/* What is inherited is pinned for this set-up alone. A threshold ilutp takes the owner's dropping also where that is
   `auto`, since a block gains nothing from being more accurate than the rest. */
static PetscErrorCode SetUpAsHeir(PC owner, PC pc)
{
  const Preparation *preparation = &ContextOf(owner)->settings.options.preparation;
  Context           *heir        = ContextOf(pc);
  const PetscBool    threshold =
    Truth(!strcmp(heir->type->name, PCILUTP) && !OptionsArePinned(pc, "levels diagonal_only"));
  char      options[512];
  Overrides saved;

  PetscFunctionBegin;
  /* The block comes in the user's scaling and order, which are not to be undone. */
  PetscCall(PetscSNPrintf(
    options, sizeof(options), "%s ordering %s", preparation->scaling_function ? "scaling none" : "",
    preparation->ordering_function || OptionsArePinned(owner, "ordering") ? MATORDERINGNATURAL : "default"));
  PetscCall(OptionsInherited(owner, pc, threshold ? "droptol lfil" : "", options, sizeof(options)));
  PetscCall(OptionsOverride(pc, options, &saved));
  if (threshold && !OptionsArePinned(pc, "diagonal_shift shift_type supernodes")) heir->inner_plan = &stable_plan;
  ContextInvalidate(pc);
  const PetscErrorCode error = PCSetUp(pc);
  heir->inner_plan           = NULL;
  OptionsRelease(pc, &saved);
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InnerApply(Operator *op, ApplyMode mode, Vec b, Vec x)
{
  KSP ksp = op->data;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  if (mode == APPLY_WHOLE) PetscCall(KSPSolve(ksp, b, x));
  else if (mode == APPLY_TRANSPOSE) PetscCall(KSPSolveTranspose(ksp, b, x));
  else if (mode == APPLY_LEFT) PetscCall(PCApplySymmetricLeft(pc, b, x));
  else PetscCall(PCApplySymmetricRight(pc, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InnerView(Operator *op, PetscViewer viewer)
{
  return KSPView(op->data, viewer);
}

/* The KSP keeps its configuration for the next set-up. */
static PetscErrorCode InnerDestroy(Operator *op)
{
  KSP ksp = op->data;

  PetscFunctionBegin;
  PetscCall(KSPReset(ksp));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const OperatorOps ops = {.apply = InnerApply, .view = InnerView, .destroy = InnerDestroy};

/* A second layer would multiply the rows of a subdomain that is mostly border. */
static PetscErrorCode ChooseOverlap(const Inner *inner, const DistCsr *block, PC pc)
{
  PetscReal cut;

  PetscFunctionBegin;
  if (!ContextOf(pc)->settings.sharing.shrinks || OptionsArePinned(pc, "overlap")) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DistCsrCut(block, &cut));
  ContextOf(pc)->settings.sharing.overlap = cut <= FAIR_CUT ? inner->overlap : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InnerSetUp(void *context, const DistCsr *block, Operator **op, Diagnosis *diagnosis)
{
  Inner    *inner = context;
  KSP       ksp   = NULL;
  PC        pc;
  Mat       A;
  PetscBool once;

  PetscFunctionBegin;
  PetscCall(EnsureKSP(inner->owner, inner, &ksp));
  if (inner->released) PetscCall(KSPSetReusePreconditioner(ksp, PETSC_FALSE));
  inner->released = PETSC_FALSE;
  PetscCall(SetPrefix(inner));
  PetscCall(DistCsrCreateMat(block, &A));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(MatDestroy(&A));
  if (inner->owner->setfromoptionscalled) PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  pc->failedreason = PC_NOERROR;
  if (ContextOf(pc)) ContextOf(pc)->is_block = PETSC_TRUE;
  if (ContextOf(pc)) PetscCall(ChooseOverlap(inner, block, pc));
  if (ContextOf(pc)) PetscCall(SetUpAsHeir(inner->owner, pc));
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPSetUpOnBlocks(ksp));
  if (ContextOf(pc)) *diagnosis = ContextOf(pc)->diagnosis;
  else if (pc->failedreason)
    DiagnosisFail(diagnosis, pc->failedreason == PC_FACTOR_NUMERIC_ZEROPIVOT ? FAILURE_ZERO_PIVOT : FAILURE_UNSTABLE,
                  -1);
  PetscCall(PetscObjectReference((PetscObject)ksp));
  PetscCall(OperatorCreate(&ops, ksp, op));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &once));
  (*op)->has_halves = Truth(once && ContextOf(pc));
  PetscCall(ReleaseMatrix(inner, block->layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

BlockMethod InnerMethod(PC owner, Inner *inner)
{
  inner->owner = owner;
  return (BlockMethod){InnerSetUp, inner, inner->title, PETSC_FALSE};
}

PetscErrorCode OwnerCreateDistCsr(PC owner, Mat B, DistCsr *rows)
{
  const PetscReal shift = ContextOf(owner)->settings.options.controls.guard.diagonal_shift;
  Csr             shifted;

  PetscFunctionBegin;
  PetscCall(DistCsrCreate(B, rows));
  if (shift == 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftDiagonal(&rows->rows, rows->layout->rstart, shift, PETSC_FALSE, &shifted));
  DistCsr plain = *rows;
  *rows         = (DistCsr){.rows = shifted};
  PetscCall(PetscLayoutReference(plain.layout, &rows->layout));
  PetscCall(DistCsrDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}
