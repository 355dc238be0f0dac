/* Chooses the coarsening and the smoother of each level, down to one that is factored (Templates 5.4 and 5.5). */
#include "amg/hierarchy.h"
#include "amg/galerkin.h"
#include "amg/adaptive.h"
#include "amg/agglomeration.h"
#include "amg/smoother.h"

/* A direct factorization of a mesh in three dimensions costs as the square of its size. So the last level may have this
   many times the root of the unknowns that a rank has of the finest, but no more than one rank should solve for all. */
static const PetscReal last_over_root = 10.0;
static const PetscReal largest_last   = 3e4;
/* A rank counts as having so many, since a smaller last level takes less time than the messages of one more. */
static const PetscReal least_share = 1e4;
/* A level that will not coarsen is still solved up to this many times that size, and otherwise only smoothed. */
static const PetscReal stalled_last = 3.0;
/* A level that keeps more than this share of the unknowns above it costs more than it brings. */
static const PetscReal most_kept = 0.7;

enum {
  VIEW_ITERATIONS = 12 /* of each probe in the view */
};

typedef struct {
  RobustPCPrecision precision;
  PetscReal         last_size;
} Plan;

static PetscReal LastSize(PetscLayout finest)
{
  const PetscReal all = (PetscReal)finest->N, share = PetscMax(all / finest->size, PetscMin(all, least_share));

  return PetscMin(largest_last, last_over_root * PetscSqrtReal(share));
}

/* What the cycle needs of a space in order to smooth on it. */
static PetscErrorCode TakeMatrix(const AmgSpace *space, RobustPCPrecision precision, AmgLevel *level)
{
  Csr rows;

  PetscFunctionBegin;
  level->symmetric = space->mirrored;
  PetscCall(PetscMalloc1(space->A.rows.m + 1, &level->scale));
  for (PetscInt i = 0; i < space->A.rows.m; i++) level->scale[i] = space->scale[i] > 0.0 ? space->scale[i] : 1.0;
  if (level->sweeps) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CopyNonzeros(&space->A.rows, &rows));
  level->stored += (PetscReal)rows.count;
  PetscCall(PlainMatrixCreate(space->A.layout, &rows, precision, &level->A));
  PetscCall(AmgLevelDamp(level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pressures alone go on, if the velocities have no near-null space. */
static PetscErrorCode CoarsenToPressures(const AmgSpace *space, Coarsening *coarsening)
{
  PetscInt count = 0;
  Csr      P;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < space->A.rows.m; i++) count += IsBare(space, i);
  PetscCall(CoarseningCreate(space, count, "the pressures", coarsening));
  PetscCall(CsrCreate(space->A.rows.m, coarsening->layout->N, 0, &P));
  PetscCall(CsrReserve(&P, count));
  for (PetscInt i = 0; i < P.m; i++) {
    if (IsBare(space, i)) {
      coarsening->field[P.count]    = FIELD_PRESSURE;
      coarsening->node[P.count]     = coarsening->layout->rstart + P.count;
      coarsening->constant[P.count] = 1.0;
      CsrAppend(&P, coarsening->layout->rstart + P.count, 1.0);
    }
    CsrEndRow(&P, i);
  }
  PetscCall(DistCsrFromRows(space->A.layout, &P, &coarsening->P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Coarsen(const Plan *plan, AmgSpace *space, PetscBool finest, AmgLevel *level);

/* Gives the level below its matrix and its smoother, and so on down; or cuts it off if its factors break down. Where
   there is no further level yet, it coarsens. */
static PetscErrorCode FillBelow(const Plan *plan, const AmgSpace *fine, AmgLevel *level)
{
  const PetscReal size = (PetscReal)level->coarsening.layout->N;
  AmgSpace        space;
  PetscBool       found;

  PetscFunctionBegin;
  if (level->below) PetscCall(AmgLevelClear(level->below));
  PetscCall(AmgSpaceBelow(fine, &level->coarsening, &space));
  if (!level->below && size > plan->last_size) PetscCall(AmgSpacePlanMove(&space, PETSC_FALSE, &level->move));
  PetscCall(AmgSpaceMove(&level->move, &space));
  if (!level->below) PetscCall(AmgLevelCreate(space.A.layout, &level->below));
  AmgLevel *below = level->below;
  below->way      = level->coarsening.way;
  below->modes    = level->coarsening.modes;
  PetscCall(DistCsrCountEntries(&space.A, &below->entries));
  if (size > plan->last_size) PetscCall(AmgLevelCreateSmoother(&space, plan->precision, below));
  if (!AmgLevelHasSmoother(below)) PetscCall(AmgLevelCut(below));
  else {
    PetscCall(TakeMatrix(&space, plan->precision, below));
    if (fine->bare && !below->below) PetscCall(FindConstants(below, &space, &found));
    PetscCall(below->below ? FillBelow(plan, &space, below) : Coarsen(plan, &space, PETSC_FALSE, below));
  }
  if (!below->below && size <= stalled_last * plan->last_size) {
    PetscCall(AmgLevelClear(below));
    PetscCall(AmgLevelFactorDirectly(&space, below));
  }
  if (!AmgLevelHasSmoother(below)) PetscCall(AmgLevelCut(level));
  PetscCall(AmgSpaceDestroy(&space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes over a coarsening, and puts its level and all further ones below, unless there is nothing to gain. */
static PetscErrorCode AddLevel(const Plan *plan, const AmgSpace *fine, Coarsening *coarsening, AmgLevel *level)
{
  const PetscReal size = (PetscReal)coarsening->layout->N;

  PetscFunctionBegin;
  if (size == 0.0 || (!fine->bare && size > most_kept * (PetscReal)fine->A.layout->N))
    PetscFunctionReturn(CoarseningDestroy(coarsening));
  level->coarsening = *coarsening;
  PetscCall(TransferCreate(&coarsening->P.rows, coarsening->layout, BlockLabels(fine), coarsening->node,
                           plan->precision, &level->P));
  PetscCall(FillBelow(plan, fine, level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddAggregates(const Plan *plan, const AmgSpace *space, AmgLevel *level)
{
  Coarsening coarsening;

  PetscFunctionBegin;
  PetscCall(CoarsenByAggregates(space, &coarsening));
  PetscCall(AddLevel(plan, space, &coarsening, level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds all that is under a level which can smooth. */
static PetscErrorCode Coarsen(const Plan *plan, AmgSpace *space, PetscBool finest, AmgLevel *level)
{
  Coarsening coarsening = {0};
  PetscBool  slow       = PETSC_TRUE;

  PetscFunctionBegin;
  if (finest) PetscCall(FindConstants(level, space, &slow));
  if (space->bare && !slow) PetscCall(CoarsenToPressures(space, &coarsening));
  else if (finest && !space->cell_size) PetscCall(CoarsenToVertices(space, &coarsening));
  if (coarsening.layout) {
    PetscCall(AddLevel(plan, space, &coarsening, level));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscBool rotates = Truth(space->coupled && !space->modes && space->components <= 3);
  space->coupled          = PETSC_FALSE;
  PetscCall(AddAggregates(plan, space, level));
  if (space->cell_size && !level->below) {
    space->cell_size = 0;
    PetscCall(AddAggregates(plan, space, level));
  }
  if (rotates && level->below) {
    PetscCall(FindRotations(level, space));
    PetscCall(AmgLevelCut(level));
    PetscCall(AddAggregates(plan, space, level));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyBegin(const DistCsr *A, const Hints *hints, RobustPCPrecision precision, Hierarchy *hierarchy)
{
  PetscFunctionBegin;
  *hierarchy = (Hierarchy){.sought    = PETSC_TRUE,
                           .precision = precision == ROBUSTPC_PRECISION_SINGLE ? precision : ROBUSTPC_PRECISION_DOUBLE};
  PetscCall(AmgSpaceOfMatrix(A, hints, &hierarchy->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyBeginAgain(const DistCsr *A, const Hints *hints, Hierarchy *hierarchy)
{
  PetscFunctionBegin;
  PetscCall(AmgLevelClear(hierarchy->top));
  PetscCall(AmgSpaceOfMatrix(A, hints, &hierarchy->space));
  /* The pressures are part of the interpolation. */
  if (hierarchy->space.bare != hierarchy->bare) PetscCall(AmgLevelDestroy(&hierarchy->top));
  hierarchy->split = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchySplit(Hierarchy *hierarchy)
{
  Csr rows;

  PetscFunctionBegin;
  if (hierarchy->space.bare) PetscCall(LooksElliptic(&hierarchy->space, &hierarchy->split));
  if (!hierarchy->split) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VelocityBlock(&hierarchy->space, &rows));
  PetscCall(DistCsrFromRows(hierarchy->space.A.layout, &rows, &hierarchy->velocities));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LeavePressuresIdle(const AmgSpace *space, AmgLevel *level)
{
  PetscInt count = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < space->A.rows.m; i++) count += IsBare(space, i);
  PetscCall(PetscMalloc1(count, &level->idle));
  for (PetscInt i = 0; i < space->A.rows.m; i++)
    if (IsBare(space, i)) level->idle[level->idle_count++] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyComplete(Hierarchy *hierarchy, Distribution *distribution, Operator *factors,
                                 Diagnosis *diagnosis)
{
  AmgSpace  *space  = &hierarchy->space;
  MPI_Comm   comm   = space->A.layout->comm;
  PetscReal  stored = 0.0;
  const Plan plan   = {hierarchy->precision, LastSize(space->A.layout)};

  PetscFunctionBegin;
  if (!factors) hierarchy->split = space->bare;
  hierarchy->bare = space->bare;
  if (!hierarchy->top) PetscCall(DistributionDestroy(&hierarchy->move));
  if (!hierarchy->top && !factors && !hierarchy->inner)
    PetscCall(AmgSpacePlanMove(space, PETSC_TRUE, &hierarchy->move));
  PetscCall(AmgSpaceMove(&hierarchy->move, space));
  if (!hierarchy->top) PetscCall(AmgLevelCreate(space->A.layout, &hierarchy->top));
  AmgLevel *top     = hierarchy->top;
  top->factors      = factors;
  top->distribution = distribution;
  top->way          = hierarchy->split ? "the matrix, with its velocities smoothed" : "the matrix";
  PetscCall(DistCsrCountEntries(&space->A, &top->entries));
  if (!factors) PetscCall(AmgLevelCreateSmoother(space, plan.precision, top));
  if (hierarchy->split) PetscCall(LeavePressuresIdle(space, top));
  PetscCall(DistCsrDestroy(&hierarchy->velocities));
  if (AmgLevelHasSmoother(top)) {
    PetscCall(TakeMatrix(space, plan.precision, top));
    PetscCall(top->below ? FillBelow(&plan, space, top) : Coarsen(&plan, space, PETSC_TRUE, top));
  } else PetscCall(AmgLevelCut(top));
  PetscCall(AmgSpaceDestroy(space));
  if (hierarchy->inner ? !AmgLevelHasSmoother(top) : !top->below) PetscCall(AmgLevelDestroy(&hierarchy->top));
  if (!hierarchy->top && (hierarchy->split || !factors)) DiagnosisFail(diagnosis, FAILURE_UNSTABLE, -1);
  for (const AmgLevel *level = hierarchy->top; level; level = level->below)
    stored += level->stored + (PetscReal)level->coarsening.P.rows.count;
  PetscCall(Reduce(comm, 1, MPIU_REAL, MPIU_SUM, &stored));
  diagnosis->entries += hierarchy->entries = stored;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyBuildInner(const DistCsr *A, const Hints *hints, Hierarchy *hierarchy)
{
  Diagnosis unused = DiagnosisEmpty();

  PetscFunctionBegin;
  PetscCall(hierarchy->top ? HierarchyBeginAgain(A, hints, hierarchy)
                           : HierarchyBegin(A, hints, ROBUSTPC_PRECISION_SINGLE, hierarchy));
  hierarchy->inner = PETSC_TRUE;
  PetscCall(HierarchyComplete(hierarchy, NULL, NULL, &unused));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void HierarchyMakeOneSided(Hierarchy *hierarchy)
{
  hierarchy->top->one_sided = PETSC_TRUE;
  hierarchy->top->symmetric = PETSC_FALSE;
  hierarchy->top->damping   = 1.0;
}

PetscBool HierarchyIsDefinite(const Hierarchy *hierarchy)
{
  PetscBool definite = Truth(hierarchy->top && !hierarchy->split && hierarchy->top->symmetric);

  for (const AmgLevel *level = hierarchy->top; definite && level; level = level->below)
    definite = Truth(level->sweeps || !level->scale);
  return definite;
}

PetscErrorCode HierarchyDestroy(Hierarchy *hierarchy)
{
  PetscFunctionBegin;
  PetscCall(AmgLevelDestroy(&hierarchy->top));
  PetscCall(AmgSpaceDestroy(&hierarchy->space));
  PetscCall(DistCsrDestroy(&hierarchy->velocities));
  PetscCall(DistributionDestroy(&hierarchy->move));
  *hierarchy = (Hierarchy){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Cycle(void *context, PetscBool transpose, PetscInt count, const PetscScalar *b, PetscScalar *x)
{
  const Hierarchy *hierarchy = context;

  return AmgLevelCycleFrom(hierarchy->top, hierarchy->move.rows, transpose, count, b, x);
}

PetscErrorCode HierarchyApply(const Hierarchy *hierarchy, ApplyMode mode, Vec b, Vec x)
{
  return CycleApply(Cycle, (void *)hierarchy, mode, b, x);
}

PetscErrorCode HierarchyApplyMany(const Hierarchy *hierarchy, ApplyMode mode, Mat B, Mat X)
{
  return CycleApplyMany(Cycle, (void *)hierarchy, mode, B, X);
}

static PetscErrorCode TryBriefly(AmgLevel *level, PetscReal *residual)
{
  Probe probe;

  PetscFunctionBegin;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(AmgLevelBeginProbe(level, &probe));
  while (probe.iterations < VIEW_ITERATIONS && ProbeGoesOn(&probe)) PetscCall(ProbeIterate(&probe));
  *residual = probe.residual[probe.iterations];
  PetscCall(ProbeEnd(&probe));
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyView(const Hierarchy *hierarchy, PetscViewer viewer)
{
  int depth = 0;

  PetscFunctionBegin;
  if (hierarchy->sought && !hierarchy->top)
    PetscCall(PetscViewerASCIIPrintf(viewer, "algebraic multigrid: no coarse level was found\n"));
  if (hierarchy->top)
    PetscCall(PetscViewerASCIIPrintf(viewer, "algebraic multigrid, and the residual after %d iterations of a probe:\n",
                                     VIEW_ITERATIONS));
  for (AmgLevel *level = hierarchy->top; level; level = level->below, depth++) {
    AmgLevel  alone = *level;
    PetscReal with, without;
    char      modes[64] = "", result[128] = "solved by frontal";

    alone.below = NULL;

    if (level->modes) (void)snprintf(modes, sizeof(modes), " with %d modes", (int)level->modes);
    if (level->below) {
      PetscCall(TryBriefly(level, &with));
      PetscCall(TryBriefly(&alone, &without));
      (void)snprintf(result, sizeof(result), "damping %.2f; %.0e with the levels below, %.0e without",
                     fabs((double)level->damping), (double)with, (double)without);
    } else if (level->scale) (void)snprintf(result, sizeof(result), "only smoothed, as it would not coarsen");
    PetscCall(PetscViewerASCIIPrintf(viewer, "  level %d, %s%s: %" PetscInt_FMT " unknowns, %.0f entries; %s\n", depth,
                                     level->way, modes, level->layout->N, (double)level->entries, result));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyViewInner(const Hierarchy *hierarchy, const char *name, PetscViewer viewer)
{
  PetscInt levels = 0;

  PetscFunctionBegin;
  for (const AmgLevel *level = hierarchy->top; level; level = level->below) levels++;
  if (levels)
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "%s: %" PetscInt_FMT " unknowns on %" PetscInt_FMT " levels, with %.0f entries\n",
                                     name, hierarchy->top->layout->N, levels, (double)hierarchy->entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
