#include "pc/inner.h"
#include "robust/retry.h"

static PetscErrorCode SetPrefix(Inner *inner)
{
  const char *prefix;

  PetscFunctionBegin;
  PetscCall(PCGetOptionsPrefix(inner->owner, &prefix));
  PetscCall(KSPSetOptionsPrefix(inner->ksp, prefix));
  PetscCall(KSPAppendOptionsPrefix(inner->ksp, inner->prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerGetKSP(PC owner, Inner *inner, KSP *ksp)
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
  }
  *ksp = inner->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsPlainIlutp(PC pc)
{
  return Truth(!strcmp(ContextOf(pc)->type->name, PCILUTP) && !OptionWasGiven(pc, "RobustPCILUTPSetLevels") &&
               !OptionWasGiven(pc, "RobustPCILUTPSetDiagonalOnly"));
}

/* Gives each shared option that the user has not set for `pc` the value set for the owner, or else its default. A plain
   ilutp also takes the owner's default dropping, since a block gains nothing from being more accurate than the rest. */
static PetscErrorCode Inherit(PC owner, PC pc)
{
  static const struct {
    const char *setter;
    unsigned    group;
  } shared[] = {
    {"RobustPCSetDropTolerance", TAKES_DROPTOL},   {"RobustPCSetFillLimit", TAKES_LFIL},
    {"RobustPCSetPrecision", TAKES_PRECISION},     {"RobustPCSetScaling", TAKES_PREPARATION},
    {"RobustPCSetMatching", TAKES_PREPARATION},    {"RobustPCSetGatherLimit", 0},
    {"PCFactorSetZeroPivot", TAKES_PIVOT_GUARD},   {"PCFactorSetShiftType", TAKES_PIVOT_GUARD},
    {"PCFactorSetShiftAmount", TAKES_PIVOT_GUARD},
  };
  const Preparation *preparation = &ContextOf(owner)->settings.options.preparation;
  const unsigned     dropping    = IsPlainIlutp(pc) ? TAKES_DROPTOL | TAKES_LFIL : 0;
  Context           *heir        = ContextOf(pc);
  PC                 fresh;

  PetscFunctionBegin;
  PetscCall(PCCreate(PETSC_COMM_SELF, &fresh));
  PetscCall(PCSetType(fresh, heir->type->name));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(shared); k++) {
    const PetscBool inherits = Truth(OptionWasGiven(owner, shared[k].setter) || shared[k].group & dropping);
    const uint64_t  given    = heir->given[0];
    max_align_t     value;

    if (OptionWasGiven(pc, shared[k].setter) || shared[k].group & ~heir->type->takes) continue;
    PetscCall(OptionGet(inherits ? owner : fresh, shared[k].setter, &value));
    PetscCall(OptionSet(pc, shared[k].setter, &value));
    if (!inherits) heir->given[0] = given;
  }
  /* The block comes in the user's scaling and order, which are not to be undone. */
  const PetscBool ordered = Truth(preparation->ordering_function || OptionWasGiven(owner, "RobustPCSetOrdering"));
  Preparation    *own     = &heir->settings.options.preparation;
  if (preparation->scaling_function && !OptionWasGiven(pc, "RobustPCSetScaling")) own->scaling = ROBUSTPC_SCALING_NONE;
  if (!OptionWasGiven(pc, "RobustPCSetOrdering"))
    PetscCall(PetscStrncpy(own->ordering,
                           ordered ? MATORDERINGNATURAL : ContextOf(fresh)->settings.options.preparation.ordering,
                           sizeof(own->ordering)));
  PetscCall(PCDestroy(&fresh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By how much one application multiplies the residual of a rough solution. */
static PetscErrorCode ProbeOneApplication(PC pc, PetscReal *residual)
{
  Mat          A;
  Vec          x, b, r;
  PetscInt     first, end;
  PetscScalar *values;
  PetscReal    before, after;

  PetscFunctionBegin;
  *residual = PETSC_MAX_REAL;
  PetscCall(PCGetOperators(pc, NULL, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayWrite(x, &values));
  for (PetscInt i = first; i < end; i++)
    values[i - first] = (PetscReal)((uint64_t)i * (uint64_t)(i + 1) * 0x9E3779B97F4A7C15U >> 54) / 1024.0 + 0.5;
  PetscCall(VecRestoreArrayWrite(x, &values));
  PetscCall(MatMult(A, x, b));
  PetscCall(PCApply(pc, b, x));
  PetscCall(MatResidual(A, b, x, r));
  PetscCall(VecNorm(b, NORM_2, &before));
  PetscCall(VecNorm(r, NORM_2, &after));
  if (isfinite(after)) *residual = before > 0.0 ? after / before : 0.0;
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The incomplete factors of a Schur complement are often unstable, even if it is positive definite. Where they enlarge
   a residual, this tries a banded order with growing shifts of the diagonal (Chow 5.4), until one reduces it; else it
   leaves the best. */
static PetscErrorCode SetUpStably(PC pc)
{
  static const PetscReal shifts[] = {0.0, 0.0, 1e-3, 1e-2, 0.1, 0.5};
  const PetscBool        reorder =
    Truth(!strcmp(ContextOf(pc)->settings.options.preparation.ordering, ROBUSTPC_ORDERING_AUTO) &&
          !OptionWasGiven(pc, "RobustPCSetOrdering"));
  const PetscInt skipped = reorder ? 0 : 1, last = (PetscInt)PETSC_STATIC_ARRAY_LENGTH(shifts) - 1 - skipped;
  PetscReal      least = PETSC_MAX_REAL, residual = PETSC_MAX_REAL;
  Retry          retry = {0};

  PetscFunctionBegin;
  do {
    const PetscReal shift = shifts[retry.attempt + skipped];

    least    = PetscMin(least, residual);
    residual = PETSC_MAX_REAL;
    if (reorder) PetscCall(RobustPCSetOrdering(pc, retry.attempt ? MATORDERINGRCM : ROBUSTPC_ORDERING_AUTO));
    PetscCall(RobustPCSetDiagonalShift(pc, shift));
    PetscCall(PCSetUp(pc));
    if (!pc->failedreason) PetscCall(ProbeOneApplication(pc, &residual));
    PetscCall(PetscInfo(pc, "With a diagonal shift of %g, one application multiplies the residual by %g\n",
                        (double)shift, (double)residual));
  } while (RetryNext(&retry, Truth(residual < least), Truth(residual > 1.0 && retry.attempt < last)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What is inherited counts as the user's for this set-up alone. */
static PetscErrorCode SetUpAsHeir(PC owner, PC pc)
{
  Context       *context = ContextOf(pc);
  const uint64_t given   = context->given[0];
  PetscBool      published;
  Overrides      saved;

  PetscFunctionBegin;
  PetscCall(Inherit(owner, pc));
  PetscCall(RobustPCGetPublished(owner, &published));
  PetscCall(OptionsOverride(pc, published && context->type->plan ? "published 1" : "", &saved));
  if (IsPlainIlutp(pc) && !OptionWasGiven(pc, "RobustPCSetDiagonalShift") &&
      !OptionWasGiven(pc, "PCFactorSetShiftType"))
    PetscCall(SetUpStably(pc));
  else PetscCall(PCSetUp(pc));
  OptionsRestore(pc, &saved);
  context->given[0] = given;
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

static PetscErrorCode InnerSetUp(void *context, const DistCsr *block, Operator **op, Diagnosis *diagnosis)
{
  Inner    *inner = context;
  KSP       ksp;
  PC        pc;
  Mat       A;
  PetscBool once;

  PetscFunctionBegin;
  PetscCall(InnerGetKSP(inner->owner, inner, &ksp));
  PetscCall(SetPrefix(inner));
  PetscCall(DistCsrCreateMat(block, &A));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(MatDestroy(&A));
  if (inner->owner->setfromoptionscalled) PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  pc->failedreason = PC_NOERROR;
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
  PetscFunctionReturn(PETSC_SUCCESS);
}

BlockMethod InnerMethod(PC owner, Inner *inner)
{
  inner->owner = owner;
  return (BlockMethod){InnerSetUp, inner, inner->title, PETSC_FALSE};
}

PetscErrorCode OwnerCreateDistCsr(PC owner, Mat B, DistCsr *slab)
{
  const PetscReal shift = ContextOf(owner)->settings.options.controls.guard.diagonal_shift;
  Csr             shifted;

  PetscFunctionBegin;
  PetscCall(DistCsrCreate(B, slab));
  if (shift == 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ShiftDiagonal(&slab->rows, slab->layout->rstart, shift, PETSC_FALSE, &shifted));
  DistCsr given = *slab;
  *slab         = (DistCsr){.rows = shifted};
  PetscCall(PetscLayoutReference(given.layout, &slab->layout));
  PetscCall(DistCsrDestroy(&given));
  PetscFunctionReturn(PETSC_SUCCESS);
}
