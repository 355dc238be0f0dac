#include "methods/ilum/ilum.h"
#include "distributed/split.h"
#include "factors/offdiagonal.h"
#include "methods/ilum/independent.h"
#include "sparse/permutation.h"

/* A level. Both factors have a row for each pivot, so that the transposed solve only exchanges them. */
typedef struct {
  Coupling          factor[2]; /* (E D^-1)^T and D^-1 F */
  Csr               draft[2];  /* the same, until the order of the later levels is known */
  PetscLayout       columns;
  RobustPCPrecision precision;
  PetscScalar      *inverse_pivots;
} IndependentSet;

/* Its parameters. The first block of the split is diagonal. */
typedef struct {
  Split           split;
  const Controls *controls;
} Pivots;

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

static PetscErrorCode Eliminate(Level *level, const void *parameters, const Slab *A, Slab *S, Diagnosis *diagnosis)
{
  const Split    *split    = &((const Pivots *)parameters)->split;
  const Controls *controls = ((const Pivots *)parameters)->controls;
  const PetscInt  lfil     = controls->lfil;
  IndependentSet *set      = level->data;
  Csr            *lower = &set->draft[0], *upper = &set->draft[1];

  PetscFunctionBegin;
  level->eliminated = split->first->n;
  set->precision    = controls->precision;
  PetscCall(PermutationCreateCopy(level->n, split->order, &level->order));
  PetscCall(PetscLayoutReference(split->second, &set->columns));
  PetscCall(PetscMalloc1(level->eliminated, &set->inverse_pivots));
  PetscCall(BlockTranspose(split->second, split->first, &split->E, lower));
  PetscCall(BlockStack(1, (const Csr *const[]){&split->F}, upper));
  PetscCall(BlockLimitRows(lfil, lower));
  PetscCall(BlockLimitRows(lfil, upper));
  for (PetscInt k = 0; k < level->eliminated; k++) {
    const PetscScalar inverse = set->inverse_pivots[k] = 1.0 / split->B.val[k];
    const PetscReal   in_lower = ScaleRow(lower, k, inverse), in_upper = ScaleRow(upper, k, inverse);

    diagnosis->largest_entry = PetscMax(diagnosis->largest_entry, PetscMax(in_lower, PetscAbsScalar(split->B.val[k]) * PetscMax(in_upper, 1.0)));
    DiagnosisTakePivot(diagnosis, PetscAbsScalar(inverse), level->order[k]);
  }
  diagnosis->entries = (PetscReal)level->eliminated + (PetscReal)lower->count + (PetscReal)upper->count;
  PetscCall(SplitSchurComplement(split, upper, (Dropping){.tolerance = controls->droptol, .limit = lfil < 0 || lfil > PETSC_INT_MAX / 2 ? -1 : 2 * lfil}, S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Renumber(Level *level, const PetscInt *position)
{
  IndependentSet *set = level->data;

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    PetscCall(BlockPermuteColumns(set->columns, position, &set->draft[k]));
    PetscCall(CouplingCreate(set->columns, &set->draft[k], set->precision, &set->factor[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Forward(Level *level, ApplyMode mode, PetscScalar *r, PetscScalar *x)
{
  const IndependentSet *set = level->data;

  return mode == APPLY_RIGHT ? PETSC_SUCCESS : CouplingSubtractTranspose(&set->factor[mode == APPLY_TRANSPOSE], r, r + level->eliminated);
}

/* The share of an inverse pivot that a mode applies: the halves take |d|^1/2 and sign(d) |d|^1/2. */
static inline PetscScalar ShareOfPivot(ApplyMode mode, PetscScalar d)
{
  if (mode == APPLY_LEFT) return PetscSqrtReal(PetscAbsScalar(d));
  return mode == APPLY_RIGHT ? d / PetscSqrtReal(PetscAbsScalar(d)) : d;
}

static PetscErrorCode Backward(Level *level, ApplyMode mode, PetscScalar *r, PetscScalar *x)
{
  const IndependentSet *set   = level->data;
  const PetscInt        count = level->eliminated;

  PetscFunctionBegin;
  if (mode == APPLY_LEFT) PetscCall(PetscArrayzero(x, count));
  else PetscCall(CouplingNegatedProduct(&set->factor[mode != APPLY_TRANSPOSE], x + count, x));
  for (PetscInt k = 0; k < count; k++) x[k] += ShareOfPivot(mode, set->inverse_pivots[k]) * r[k];
  PetscCall(PetscLogFlops(2.0 * count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Level *level)
{
  IndependentSet *set = level->data;

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    PetscCall(CouplingDestroy(&set->factor[k]));
    PetscCall(CsrDestroy(&set->draft[k]));
  }
  PetscCall(PetscLayoutDestroy(&set->columns));
  PetscCall(PetscFree(set->inverse_pivots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const LevelOps independent_set_level = {
  .size = sizeof(IndependentSet), .eliminate = Eliminate, .forward = Forward, .backward = Backward, .renumber = Renumber, .destroy = Destroy};

/* Whether the diagonal entry of row i passes the threshold, and is more than the noise that rounding leaves. */
static PetscBool IsFitPivot(const IlumParameters *parameters, const Csr *rows, PetscInt i, PetscReal noise)
{
  PetscReal pivot = 0.0, sum = 0.0;
  PetscInt  nonzeros = 0;

  for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++) {
    const PetscReal size = PetscAbsScalar(rows->val[p]);

    if (rows->col[p] == i) pivot = size;
    sum += size;
    nonzeros += size > 0.0;
  }
  if (!isfinite(sum) || pivot <= LEAST_DIVISOR) return PETSC_FALSE;
  const PetscReal unit = parameters->threshold_type == ROBUSTPC_THRESHOLD_RELATIVE ? sum / (PetscReal)nonzeros : 1.0;
  return Truth(pivot > parameters->threshold * unit && pivot > noise);
}

/* The columns of the view, as sums over the ranks. */
enum {
  ROWS,
  ENTRIES,
  HELD_BACK,
  ELIMINATED,
  FACTOR_ENTRIES,
  FIGURES
};

/* Splits what is left by an independent set, unless it is to be the last level. A dense row would shut out all others, so it stays. */
static PetscErrorCode ChoosePivots(const Slab *whole, const Stack *stack, const IlumParameters *parameters, Pivots *pivots, PetscReal *figures)
{
  const Slab *A = &stack->rest;
  Halo        halo;
  PetscBool  *stays;

  PetscFunctionBegin;
  figures[ROWS]    = (PetscReal)A->rows.m;
  figures[ENTRIES] = (PetscReal)A->rows.count;
  PetscCall(HaloCreate(A->layout, &A->rows, &halo));
  PetscCall(PetscMalloc1(A->rows.m, &stays));
  PetscCall(BlockFindHubs(A, &halo, stays));
  for (PetscInt i = 0; i < A->rows.m; i++) {
    if (IsFitPivot(parameters, &halo.local, i, pivots->controls->guard.zero_pivot * CsrRowSize(&whole->rows, Permuted(stack->origin, i)))) continue;
    stays[i] = PETSC_TRUE;
    figures[HELD_BACK]++;
  }
  PetscCall(IndependentSetFind(A->layout, &halo, parameters->selection, stays));
  for (PetscInt i = 0; i < A->rows.m; i++) figures[ELIMINATED] += !stays[i];
  PetscCall(Reduce(A->layout->comm, FACTOR_ENTRIES, MPIU_REAL, MPIU_SUM, figures));
  if (stack->depth < parameters->max_levels && figures[ELIMINATED] > parameters->min_reduction * figures[ROWS])
    PetscCall(SplitCreate(A->layout, &halo, stays, &pivots->split));
  PetscCall(PetscFree(stays));
  PetscCall(HaloDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IlumSetUp(const Slab *A, const Controls *controls, const IlumParameters *parameters, BlockMethod last, Operator **op, Diagnosis *diagnosis)
{
  Stack *stack;

  PetscFunctionBegin;
  PetscCall(StackBegin(A, op, &stack));
  (*op)->has_halves = PETSC_TRUE;
  stack->heading    = "level       rows      entries  held back  eliminated  factor entries";
  for (PetscBool more = PETSC_TRUE; more;) {
    const PetscReal before     = diagnosis->entries;
    Pivots          pivots     = {.controls = controls};
    PetscReal       f[FIGURES] = {0.0};

    PetscCall(ChoosePivots(A, stack, parameters, &pivots, f));
    more = Truth(pivots.split.first != NULL);
    if (more) PetscCall(CsrDestroy(&stack->rest.rows)); /* the split has them */
    PetscCall(more ? StackPush(stack, &independent_set_level, &pivots, diagnosis) : StackPush(stack, &last_level, &last, diagnosis));
    PetscCall(SplitDestroy(&pivots.split));
    f[FACTOR_ENTRIES] = diagnosis->entries - before;
    PetscCall(Reduce(A->layout->comm, 1, MPIU_REAL, MPIU_SUM, &f[FACTOR_ENTRIES]));
    Level *level = &stack->levels[stack->depth - 1];
    if (more)
      (void)snprintf(level->summary, sizeof(level->summary), "%5d %10.0f %12.0f %10.0f %11.0f %15.0f", (int)stack->depth - 1, (double)f[ROWS],
                     (double)f[ENTRIES], (double)f[HELD_BACK], (double)f[ELIMINATED], (double)f[FACTOR_ENTRIES]);
    else (void)snprintf(level->summary, sizeof(level->summary), " last %10.0f %12.0f %10.0f", (double)f[ROWS], (double)f[ENTRIES], (double)f[HELD_BACK]);
  }
  PetscCall(StackEnd(stack));
  PetscFunctionReturn(PETSC_SUCCESS);
}
