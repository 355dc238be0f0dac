/* Multi-elimination ILU (Saad and Zhang). An independent set makes the first block of a level diagonal:

     A_l = [D F] = [I       0] [D       0] [I  D^-1 F],    A_l+1 = C - E D^-1 F, with dropping.
           [E C]   [E D^-1  I] [0   A_l+1] [0       I]                                                  */
#include "methods/ilum/ilum.h"
#include "dense/block.h"
#include "dense/partition.h"
#include "parallel/split.h"
#include "factors/offdiagonal.h"
#include "methods/ilum/independent.h"
#include "methods/ilum/nodes.h"
#include "sparse/permutation.h"

/* A level. Both factors have a row for each pivot, so that the transposed solve only exchanges them. */
typedef struct {
  Coupling          factor[2]; /* (E D^-1)^T and D^-1 F */
  Csr               draft[2];  /* the same, until the order of the later levels is known */
  Packed            within[2]; /* L and U^T of the nodes, by which the two above have been divided */
  PetscLayout       columns;
  RobustPCPrecision precision;
  PetscInt          threads;
  PetscScalar      *inverse_pivots;
} IndependentSet;

/* Its parameters. The first block of the split is diagonal, or block diagonal by nodes. */
typedef struct {
  Split           split;
  const Controls *controls;
  PetscBool       published;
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

/* The paper also drops from the factor E D^-1, by the rule for a Schur complement. Makes split->E what is left, times
   D. */
static PetscErrorCode DropMultipliers(Split *split, PetscReal droptol, const PetscScalar *pivots, Csr *lower)
{
  Csr multipliers;

  PetscFunctionBegin;
  PetscCall(BlockTranspose(split->first, split->second, lower, &multipliers));
  multipliers.count = 0;
  for (PetscInt i = 0, p = 0; i < multipliers.m; i++) {
    const PetscInt  end = multipliers.start[i + 1];
    const PetscReal least =
      end > p ? droptol * DenseSumOfMagnitudes((size_t)(end - p), multipliers.val + p) / (PetscReal)(end - p) : 0.0;

    for (; p < end; p++)
      if (!(PetscAbsScalar(multipliers.val[p]) < least))
        CsrAppend(&multipliers, multipliers.col[p], multipliers.val[p]);
    CsrEndRow(&multipliers, i);
  }
  PetscCall(CsrDestroy(lower));
  PetscCall(BlockTranspose(split->second, split->first, &multipliers, lower));
  PetscCall(CsrDestroy(&multipliers));
  for (PetscInt k = 0; k < lower->m; k++) (void)ScaleRow(lower, k, pivots[k]);
  PetscCall(CsrDestroy(&split->E));
  PetscCall(BlockTranspose(split->first, split->second, lower, &split->E));
  for (PetscInt k = 0; k < lower->m; k++) (void)ScaleRow(lower, k, 1.0 / pivots[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the first block diagonal, with its entries in `pivots`, and split->E and the drafts what goes with that. */
static PetscErrorCode Diagonalize(Split *split, const Controls *controls, IndependentSet *set, PetscScalar *pivots,
                                  Diagnosis *diagnosis)
{
  PetscBool coupled = Truth(split->B.count > split->B.m);
  Csr       within[2];

  PetscFunctionBegin;
  PetscCall(ReduceAny(split->first->comm, &coupled));
  if (!coupled) {
    PetscCall(PetscArraycpy(pivots, split->B.val, split->B.m));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(NodesFactor(&split->B, split->first->rstart, &controls->guard, within, pivots, diagnosis));
  DiagnosisRenumber(diagnosis, split->order, 0);
  for (int k = 0; k < 2; k++) {
    PetscCall(NodesSubstitute(&within[k], &set->draft[1 - k]));
    diagnosis->entries += (PetscReal)within[k].count;
    set->within[k].csr = within[k];
    PetscCall(PackedFinish(&set->within[k], NULL, NULL, controls->precision));
  }
  PetscCall(CsrDestroy(&split->E));
  PetscCall(BlockTranspose(split->first, split->second, &set->draft[0], &split->E));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Eliminate(Level *level, const void *parameters, const DistCsr *A, DistCsr *S,
                                Diagnosis *diagnosis)
{
  Split           copy = ((const Pivots *)parameters)->split, *split = &copy;
  PetscScalar    *pivots;
  const Controls *controls = ((const Pivots *)parameters)->controls;
  /* Dropping would spoil the symmetry and the nodes of the last level, whose supernodes need them. */
  const PetscInt  lfil    = controls->supernodes ? -1 : controls->lfil;
  const PetscReal droptol = controls->supernodes ? 0.0 : controls->droptol;
  IndependentSet *set     = level->data;
  Csr            *lower = &set->draft[0], *upper = &set->draft[1];

  PetscFunctionBegin;
  level->eliminated = split->first->n;
  set->precision    = controls->precision;
  set->threads      = controls->threads;
  PetscCall(PermutationCreateCopy(level->n, split->order, &level->order));
  PetscCall(PetscLayoutReference(split->second, &set->columns));
  PetscCall(PetscMalloc1(level->eliminated, &set->inverse_pivots));
  PetscCall(BlockTranspose(split->second, split->first, &split->E, lower));
  PetscCall(BlockStack(1, (const Csr *const[]){&split->F}, upper));
  PetscCall(PetscMalloc1(level->eliminated, &pivots));
  split->E = CsrBorrow(&split->E);
  PetscCall(Diagonalize(split, controls, set, pivots, diagnosis));
  PetscCall(BlockLimitRows(lfil, lower));
  PetscCall(BlockLimitRows(lfil, upper));
  for (PetscInt k = 0; k < level->eliminated; k++) {
    const PetscScalar inverse = set->inverse_pivots[k] = 1.0 / pivots[k];
    const PetscReal   in_lower = ScaleRow(lower, k, inverse), in_upper = ScaleRow(upper, k, inverse);

    diagnosis->largest_entry =
      PetscMax(diagnosis->largest_entry, PetscMax(in_lower, PetscAbsScalar(pivots[k]) * PetscMax(in_upper, 1.0)));
    DiagnosisTakePivot(diagnosis, PetscAbsScalar(inverse), level->order[k]);
  }
  if (((const Pivots *)parameters)->published) PetscCall(DropMultipliers(split, controls->droptol, pivots, lower));
  diagnosis->entries += (PetscReal)level->eliminated + (PetscReal)lower->count + (PetscReal)upper->count;
  PetscCall(SplitSchurComplement(
    split, upper, (Dropping){.tolerance = droptol, .limit = lfil < 0 || lfil > PETSC_INT_MAX / 2 ? -1 : 2 * lfil}, S));
  PetscCall(CsrDestroy(&split->E));
  PetscCall(PetscFree(pivots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Renumber(Level *level, const PetscInt *position)
{
  IndependentSet *set = level->data;

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    PetscCall(BlockPermuteColumns(set->columns, position, &set->draft[k]));
    PetscCall(CouplingCreate(set->columns, &set->draft[k], set->precision, &set->factor[k]));
    PetscCall(CouplingUseThreads(&set->factor[k], set->threads));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Forward(Level *level, ApplyMode mode, PetscScalar *r, PetscScalar *x)
{
  const IndependentSet *set    = level->data;
  const Packed         *within = &set->within[mode == APPLY_TRANSPOSE];

  if (mode != APPLY_RIGHT && within->csr.count) PackedKernels(within)->lower(within, r, r);
  return mode == APPLY_RIGHT
           ? PETSC_SUCCESS
           : CouplingSubtractTranspose(&set->factor[mode == APPLY_TRANSPOSE], r, r + level->eliminated);
}

static PetscErrorCode Backward(Level *level, ApplyMode mode, PetscScalar *r, PetscScalar *x)
{
  const IndependentSet *set   = level->data;
  const PetscInt        count = level->eliminated;

  PetscFunctionBegin;
  if (mode == APPLY_LEFT) PetscCall(PetscArrayzero(x, count));
  else PetscCall(CouplingNegatedProduct(&set->factor[mode != APPLY_TRANSPOSE], x + count, x));
  for (PetscInt k = 0; k < count; k++) x[k] += ShareOfPivot(mode, set->inverse_pivots[k]) * r[k];
  const Packed *within = &set->within[mode != APPLY_TRANSPOSE];
  if (mode != APPLY_LEFT && within->csr.count) PackedKernels(within)->lower_transpose(within, x);
  PetscCall(PetscLogFlops(2.0 * (count + set->within[0].csr.count + set->within[1].csr.count)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Level *level)
{
  IndependentSet *set = level->data;

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    PetscCall(CouplingDestroy(&set->factor[k]));
    PetscCall(CsrDestroy(&set->draft[k]));
    PetscCall(PackedDestroy(&set->within[k]));
  }
  PetscCall(PetscLayoutDestroy(&set->columns));
  PetscCall(PetscFree(set->inverse_pivots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const LevelOps independent_set_level = {.size      = sizeof(IndependentSet),
                                               .eliminate = Eliminate,
                                               .forward   = Forward,
                                               .backward  = Backward,
                                               .renumber  = Renumber,
                                               .destroy   = Destroy};

/* What a pivot of row i must exceed: the threshold, and the noise that rounding leaves. */
static PetscReal LeastPivot(const IlumParameters *parameters, const Csr *rows, PetscInt i, PetscReal noise)
{
  PetscReal sum      = 0.0;
  PetscInt  nonzeros = 0;

  for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++) {
    sum += PetscAbsScalar(rows->val[p]);
    nonzeros += rows->val[p] != 0.0;
  }
  if (!isfinite(sum) || !nonzeros) return INFINITY;
  const PetscReal unit = parameters->threshold_type == ROBUSTPC_THRESHOLD_RELATIVE ? sum / (PetscReal)nonzeros : 1.0;
  return PetscMax(parameters->threshold * unit, PetscMax(noise, LEAST_DIVISOR));
}

/* A label for the node of each local row, or NULL if no rows share a pattern. Nodes are found once, since dropping
   spoils the patterns. */
static PetscErrorCode FindNodes(const DistCsr *A, PetscInt **node)
{
  Partition nodes = {0};

  PetscFunctionBegin;
  PetscCall(PartitionFromPattern(&A->rows, A->layout->rstart, &nodes));
  if (nodes.count < A->rows.m) PetscCall(PartitionCreateOwners(&nodes, node));
  PetscCall(PartitionDestroy(&nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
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

/* Splits what is left by an independent set, unless it is to be the last level. A dense row would shut out all others,
   so it stays. */
static PetscErrorCode ChoosePivots(const DistCsr *whole, const PetscInt *whole_node, const Stack *stack,
                                   const IlumParameters *parameters, Pivots *pivots, PetscReal *figures)
{
  const DistCsr *A = &stack->rest;
  Halo           halo;
  PetscBool     *stays, *held_back;
  PetscReal     *least;
  PetscInt      *node;

  PetscFunctionBegin;
  figures[ROWS]    = (PetscReal)A->rows.m;
  figures[ENTRIES] = (PetscReal)A->rows.count;
  PetscCall(HaloCreate(A->layout, &A->rows, &halo));
  PetscCall(PetscCalloc4(A->rows.m, &stays, A->rows.m, &held_back, A->rows.m, &least, A->rows.m, &node));
  if (!parameters->published) PetscCall(BlockFindDenseRows(A, &halo, stays));
  for (PetscInt i = 0; i < A->rows.m; i++) {
    const PetscInt origin = Permuted(stack->origin, i);

    least[i] =
      LeastPivot(parameters, &halo.local, i, pivots->controls->guard.zero_pivot * CsrRowSize(&whole->rows, origin));
    held_back[i] = Truth(!(PetscAbsScalar(CsrEntry(&halo.local, i, i)) > least[i]));
    node[i]      = Permuted(whole_node, origin);
  }
  if (whole_node) PetscCall(NodesHoldBack(&halo.local, node, least, held_back));
  for (PetscInt i = 0; i < A->rows.m; i++) {
    stays[i] = Truth(stays[i] || held_back[i]);
    figures[HELD_BACK] += held_back[i];
  }
  PetscCall(IndependentSetFind(A->layout, &halo, whole_node ? node : NULL, parameters->selection, stays));
  for (PetscInt i = 0; i < A->rows.m; i++) figures[ELIMINATED] += !stays[i];
  PetscCall(Reduce(A->layout->comm, FACTOR_ENTRIES, MPIU_REAL, MPIU_SUM, figures));
  if (stack->depth < parameters->max_levels && figures[ELIMINATED] > parameters->min_reduction * figures[ROWS])
    PetscCall(SplitCreate(A->layout, &halo, stays, &pivots->split));
  PetscCall(PetscFree4(stays, held_back, least, node));
  PetscCall(HaloDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IlumSetUp(const DistCsr *A, const Controls *controls, const IlumParameters *parameters, BlockMethod last,
                         Operator **op, Diagnosis *diagnosis)
{
  Stack    *stack;
  PetscInt *node = NULL;

  PetscFunctionBegin;
  if (parameters->nodes) PetscCall(FindNodes(A, &node));
  PetscCall(StackBegin(A, op, &stack));
  (*op)->has_halves = PETSC_TRUE;
  stack->heading    = "level       rows      entries  held back  eliminated  factor entries";
  for (PetscBool more = PETSC_TRUE; more;) {
    const PetscReal before     = diagnosis->entries;
    Pivots          pivots     = {.controls = controls, .published = parameters->published};
    PetscReal       f[FIGURES] = {0.0};

    PetscCall(ChoosePivots(A, node, stack, parameters, &pivots, f));
    more = Truth(pivots.split.first != NULL);
    if (more) PetscCall(CsrDestroy(&stack->rest.rows)); /* the split has them */
    PetscCall(more ? StackPush(stack, &independent_set_level, &pivots, diagnosis)
                   : StackPush(stack, &last_level, &last, diagnosis));
    PetscCall(SplitDestroy(&pivots.split));
    f[FACTOR_ENTRIES] = diagnosis->entries - before;
    PetscCall(Reduce(A->layout->comm, 1, MPIU_REAL, MPIU_SUM, &f[FACTOR_ENTRIES]));
    Level *level = &stack->levels[stack->depth - 1];
    if (more)
      (void)snprintf(level->summary, sizeof(level->summary), "%5d %10.0f %12.0f %10.0f %11.0f %15.0f",
                     (int)stack->depth - 1, (double)f[ROWS], (double)f[ENTRIES], (double)f[HELD_BACK],
                     (double)f[ELIMINATED], (double)f[FACTOR_ENTRIES]);
    else
      (void)snprintf(level->summary, sizeof(level->summary), " last %10.0f %12.0f %10.0f", (double)f[ROWS],
                     (double)f[ENTRIES], (double)f[HELD_BACK]);
  }
  PetscCall(StackEnd(stack));
  PetscCall(PetscFree(node));
  PetscFunctionReturn(PETSC_SUCCESS);
}
