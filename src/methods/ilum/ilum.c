#include "methods/ilum/ilum.h"
#include "factors/offdiagonal.h"
#include "methods/ilum/independent.h"
#include "distributed/split.h"
#include "sparse/permutation.h"

/* Both factors have a row for each pivot, so that the transposed solve only exchanges them. */
typedef struct {
  PetscInt offset, count; /* of its pivots in the elimination order */
  Coupling lower, upper;  /* (E D^-1)^T and D^-1 F */
  /* Over all ranks, for the view: */
  PetscInt64 rows, eliminated, held_back, matrix_entries, factor_entries;
} Level;

typedef struct {
  PetscInt     n, depth, eliminated;
  Level       *levels;
  PetscInt    *order; /* the local rows, level after level */
  PetscScalar *inverse_pivots, *work;
  Level        last; /* its figures alone */
  PivotBlock   last_solver;
} Elimination;

/* A level's factors until the order of the later levels is known. */
typedef struct {
  PetscLayout columns;
  PetscInt   *origin; /* the row of A that each local column stands for */
  Csr         lower, upper;
} Draft;

typedef struct {
  const Slab                  *A;
  const Controls              *controls;
  const EliminationParameters *parameters;
  Diagnosis                   *diagnosis;
  Elimination                 *ilum;
  Draft                       *drafts;
  Slab                         reduced; /* the matrix of the current level */
} Builder;

/* Whether the diagonal entry of row i passes the threshold, and is more than what rounding has left of row `origin` of A. */
static PetscBool IsFitPivot(const Builder *builder, const Csr *rows, PetscInt i, PetscInt origin)
{
  const EliminationParameters *parameters = builder->parameters;
  PetscReal                    pivot = 0.0, sum = 0.0;
  PetscInt                     nonzeros = 0;

  for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++) {
    const PetscReal size = PetscAbsScalar(rows->val[p]);

    if (rows->col[p] == i) pivot = size;
    sum += size;
    nonzeros += size > 0.0;
  }
  if (!isfinite(sum) || pivot <= 4.0 / PETSC_MAX_REAL) return PETSC_FALSE;
  const PetscReal unit = parameters->threshold_type == ROBUSTPC_THRESHOLD_RELATIVE ? sum / (PetscReal)nonzeros : 1.0;
  return Truth(pivot > parameters->threshold * unit && pivot > builder->controls->guard.zero_pivot * CsrRowSize(&builder->A->rows, origin));
}

/* Marks the rows that stay for the next level, and enters the level's sizes. A dense row would shut out all others, so it stays. */
static PetscErrorCode ChoosePivots(const Builder *builder, const Halo *halo, PetscBool *stays, Level *level)
{
  const Slab *A         = &builder->reduced;
  PetscInt64  counts[3] = {0, 0, A->rows.count};

  PetscFunctionBegin;
  PetscCall(BlockFindHubs(A, halo, stays));
  for (PetscInt i = 0; i < A->rows.m; i++) {
    if (IsFitPivot(builder, &halo->local, i, builder->ilum->order[builder->ilum->eliminated + i])) continue;
    stays[i] = PETSC_TRUE;
    counts[1]++;
  }
  PetscCall(IndependentSetFind(A->layout, halo, builder->parameters->selection, stays));
  for (PetscInt i = 0; i < A->rows.m; i++) counts[0] += !stays[i];
  *level = (Level){.offset = builder->ilum->eliminated, .count = (PetscInt)counts[0], .rows = A->layout->N};
  PetscCall(Reduce(A->layout->comm, 3, MPIU_INT64, MPI_SUM, counts));
  level->eliminated     = counts[0];
  level->held_back      = counts[1];
  level->matrix_entries = counts[2];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the level's pivots to the front of the rows that were left, and keeps the origins of the others in the draft. */
static PetscErrorCode RecordOrder(Elimination *ilum, const Split *split, Draft *draft)
{
  PetscInt      *order = ilum->order + ilum->eliminated;
  const PetscInt m = split->first->n, rest = split->second->n;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(rest, &draft->origin));
  for (PetscInt k = 0; k < rest; k++) draft->origin[k] = order[split->order[m + k]];
  for (PetscInt k = 0; k < m; k++) order[k] = order[split->order[k]];
  PetscCall(PetscArraycpy(order + m, draft->origin, rest));
  PetscCall(PetscLayoutReference(split->second, &draft->columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multiplies row k by factor, and returns its largest magnitude afterwards. */
static PetscReal ScaleRow(Csr *A, PetscInt k, PetscScalar factor)
{
  PetscReal largest = 0.0;

  for (PetscInt p = A->start[k]; p < A->start[k + 1]; p++) {
    A->val[p] *= factor;
    largest = PetscMax(largest, PetscAbsScalar(A->val[p]));
  }
  return largest;
}

/* Divides F and E^T by the pivots, which are all that the first block holds. */
static void DivideByPivots(Builder *builder, const Level *level, const PetscScalar *pivots, Draft *draft)
{
  Diagnosis *diagnosis = builder->diagnosis;

  for (PetscInt k = 0; k < level->count; k++) {
    const PetscScalar inverse = 1.0 / pivots[k];
    const PetscReal   lower = ScaleRow(&draft->lower, k, inverse), upper = ScaleRow(&draft->upper, k, inverse);

    builder->ilum->inverse_pivots[level->offset + k] = inverse;
    diagnosis->largest_entry                         = PetscMax(diagnosis->largest_entry, PetscMax(lower, PetscAbsScalar(pivots[k]) * PetscMax(upper, 1.0)));
    if (PetscAbsScalar(inverse) <= diagnosis->inverse_pivot) continue;
    diagnosis->inverse_pivot = PetscAbsScalar(inverse);
    diagnosis->pivot_row     = builder->ilum->order[level->offset + k];
  }
}

/* Forms the level's factors and the matrix of the next level. */
static PetscErrorCode Eliminate(Builder *builder, Split *split, Level level)
{
  Elimination   *ilum = builder->ilum;
  const PetscInt lfil = builder->controls->lfil;
  const Dropping rule = {builder->controls->droptol, lfil < 0 || lfil > PETSC_INT_MAX / 2 ? -1 : 2 * lfil};

  PetscFunctionBegin;
  PetscCall(ArrayResize(ilum->depth + 1, &ilum->levels));
  PetscCall(ArrayResize(ilum->depth + 1, &builder->drafts));
  Draft *draft = &builder->drafts[ilum->depth];
  *draft       = (Draft){.upper = CsrTake(&split->F)};
  PetscCall(RecordOrder(ilum, split, draft));
  PetscCall(BlockTranspose(split->second, split->first, &split->E, &draft->lower));
  PetscCall(BlockLimitRows(lfil, &draft->lower));
  PetscCall(BlockLimitRows(lfil, &draft->upper));
  PetscCall(CsrShrink(&draft->upper));
  DivideByPivots(builder, &level, split->B.val, draft);
  PetscCall(SlabDestroy(&builder->reduced));
  PetscCall(SplitSchurComplement(split, &draft->upper, rule, &builder->reduced));
  level.factor_entries = (PetscInt64)level.count + draft->lower.count + draft->upper.count;
  builder->diagnosis->entries += (PetscReal)level.factor_entries;
  PetscCall(Reduce(split->first->comm, 1, MPIU_INT64, MPI_SUM, &level.factor_entries));
  ilum->levels[ilum->depth++] = level;
  ilum->eliminated += level.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a level, unless the current matrix is to be the last. */
static PetscErrorCode TryLevel(Builder *builder, PetscBool *added)
{
  const Slab *A     = &builder->reduced;
  Level      *level = &builder->ilum->last;
  Split       split = {0};
  Halo        halo;
  PetscBool  *stays;

  PetscFunctionBegin;
  PetscCall(HaloCreate(A->layout, &A->rows, &halo));
  PetscCall(PetscMalloc1(A->rows.m, &stays));
  PetscCall(ChoosePivots(builder, &halo, stays, level));
  *added =
    Truth(builder->ilum->depth < builder->parameters->max_levels && (PetscReal)level->eliminated > builder->parameters->min_reduction * (PetscReal)level->rows);
  if (*added) PetscCall(SplitCreate(A->layout, &halo, stays, &split));
  PetscCall(PetscFree(stays));
  PetscCall(HaloDestroy(&halo));
  if (*added) PetscCall(Eliminate(builder, &split, *level));
  PetscCall(SplitDestroy(&split));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the columns of every level in the elimination order, so that a solve permutes its vector once. */
static PetscErrorCode PackLevels(Builder *builder)
{
  Elimination *ilum = builder->ilum;
  PetscInt    *position;

  PetscFunctionBegin;
  PetscCall(PermutationCreateInverse(ilum->n, ilum->order, &position));
  for (PetscInt l = 0; l < ilum->depth; l++) {
    Level    *level = &ilum->levels[l];
    Draft    *draft = &builder->drafts[l];
    PetscInt *place = draft->origin;

    for (PetscInt k = 0; k < draft->columns->n; k++) place[k] = position[place[k]] - level->offset - level->count;
    PetscCall(BlockPermuteColumns(draft->columns, place, &draft->lower));
    PetscCall(BlockPermuteColumns(draft->columns, place, &draft->upper));
    PetscCall(CouplingCreate(draft->columns, &draft->lower, builder->controls->precision, &level->lower));
    PetscCall(CouplingCreate(draft->columns, &draft->upper, builder->controls->precision, &level->upper));
    PetscCall(PetscLayoutDestroy(&draft->columns));
    PetscCall(PetscFree(draft->origin));
  }
  PetscCall(PetscFree(position));
  PetscCall(PetscFree(builder->drafts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The share of an inverse pivot that a mode applies: the halves take |d|^1/2 and sign(d) |d|^1/2. */
static inline PetscScalar ShareOfPivot(ApplyMode mode, PetscScalar d)
{
  if (mode == APPLY_LEFT) return PetscSqrtReal(PetscAbsScalar(d));
  return mode == APPLY_RIGHT ? d / PetscSqrtReal(PetscAbsScalar(d)) : d;
}

/* x = M^-1 r in the elimination order; r is overwritten. */
static PetscErrorCode Solve(void *data, ApplyMode mode, PetscScalar *r, PetscScalar *x)
{
  Elimination *ilum = data;

  PetscFunctionBegin;
  for (PetscInt l = 0; l < ilum->depth && mode != APPLY_RIGHT; l++) {
    const Level *level = &ilum->levels[l];

    PetscCall(CouplingSubtractTranspose(mode == APPLY_TRANSPOSE ? &level->upper : &level->lower, r + level->offset, r + level->offset + level->count));
  }
  PetscCall(PivotBlockSolve(&ilum->last_solver, mode, r + ilum->eliminated, x + ilum->eliminated));
  for (PetscInt l = ilum->depth - 1; l >= 0; l--) {
    const Level   *level = &ilum->levels[l];
    const PetscInt begin = level->offset, end = begin + level->count;

    if (mode == APPLY_LEFT) PetscCall(PetscArrayzero(x + begin, level->count));
    else PetscCall(CouplingNegatedProduct(mode == APPLY_TRANSPOSE ? &level->lower : &level->upper, x + end, x + begin));
    for (PetscInt k = begin; k < end; k++) x[k] += ShareOfPivot(mode, ilum->inverse_pivots[k]) * r[k];
  }
  PetscCall(PetscLogFlops(2.0 * ilum->eliminated));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EliminationApply(Operator *op, ApplyMode mode, Vec b, Vec x)
{
  Elimination *ilum = op->data;

  return ApplyInOrder(Solve, ilum, ilum->order, ilum->work, mode, b, x);
}

static PetscErrorCode EliminationView(Operator *op, PetscViewer viewer)
{
  Elimination *ilum = op->data;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "level       rows      entries  held back  eliminated  factor entries\n"));
  for (PetscInt l = 0; l < ilum->depth; l++) {
    const Level *level = &ilum->levels[l];

    PetscCall(PetscViewerASCIIPrintf(
      viewer, "%5" PetscInt_FMT " %10" PetscInt64_FMT " %12" PetscInt64_FMT " %10" PetscInt64_FMT " %11" PetscInt64_FMT " %15" PetscInt64_FMT "\n", l,
      level->rows, level->matrix_entries, level->held_back, level->eliminated, level->factor_entries));
  }
  PetscCall(PetscViewerASCIIPrintf(viewer, " last %10" PetscInt64_FMT " %12" PetscInt64_FMT " %10" PetscInt64_FMT "\n", ilum->last.rows,
                                   ilum->last.matrix_entries, ilum->last.held_back));
  PetscCall(PivotBlockView(&ilum->last_solver, "solver of the last level", viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EliminationDestroy(Operator *op)
{
  Elimination *ilum = op->data;

  PetscFunctionBegin;
  for (PetscInt l = 0; l < ilum->depth; l++) {
    PetscCall(CouplingDestroy(&ilum->levels[l].lower));
    PetscCall(CouplingDestroy(&ilum->levels[l].upper));
  }
  PetscCall(PivotBlockDestroy(&ilum->last_solver));
  PetscCall(PetscFree(ilum->levels));
  PetscCall(PetscFree(ilum->order));
  PetscCall(PetscFree2(ilum->inverse_pivots, ilum->work));
  PetscCall(PetscFree(op->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const OperatorOps ops = {.apply = EliminationApply, .view = EliminationView, .destroy = EliminationDestroy};

PetscErrorCode EliminationSetUp(const Slab *A, const Controls *controls, const EliminationParameters *parameters, BlockMethod last, Operator **op,
                                Diagnosis *diagnosis)
{
  Builder      builder = {.A = A, .controls = controls, .parameters = parameters, .diagnosis = diagnosis, .reduced.rows = CsrBorrow(&A->rows)};
  Elimination *ilum;

  PetscFunctionBegin;
  PetscCall(PetscNew(&ilum));
  PetscCall(PetscLayoutReference(A->layout, &builder.reduced.layout));
  builder.ilum = ilum;
  ilum->n      = A->layout->n;
  PetscCall(PermutationCreateIdentity(ilum->n, &ilum->order));
  PetscCall(PetscMalloc2(ilum->n, &ilum->inverse_pivots, ilum->n + 1, &ilum->work));
  for (PetscBool added = PETSC_TRUE; added;) PetscCall(TryLevel(&builder, &added));
  PetscCall(PackLevels(&builder));
  PetscCall(OperatorCreate(&ops, ilum, op));
  (*op)->has_halves = PETSC_TRUE;

  const PetscInt *origin = ilum->order + ilum->eliminated;
  PetscCall(PivotBlockCreate(&builder.reduced, origin, last, &ilum->last_solver, diagnosis));
  PetscCall(SlabDestroy(&builder.reduced));
  PetscFunctionReturn(PETSC_SUCCESS);
}
