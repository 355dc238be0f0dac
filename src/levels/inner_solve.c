/* Solving with a block of a multilevel factorization by another method. */
#include "levels/inner_solve.h"
#include "sparse/permutation.h"

/* Whether this rank is to report a finding about a global row, or about none; makes the row local. */
static PetscBool Reports(PetscLayout layout, PetscInt *row)
{
  if (*row < 0) return PETSC_TRUE;
  *row -= layout->rstart;
  return Truth(*row >= 0 && *row < layout->n);
}

/* This rank's share of the findings about a block. Its residual says nothing of the whole, and is left out. */
static Diagnosis ShareOf(PetscLayout layout, Diagnosis all)
{
  Diagnosis share = DiagnosisEmpty();

  share.largest_entry = all.largest_entry;
  share.condest       = all.condest;
  share.shift         = all.shift;
  share.entries       = layout->n && !layout->rstart ? all.entries : 0.0;
  if (Reports(layout, &all.pivot_row)) {
    share.inverse_pivot = all.inverse_pivot;
    share.pivot_row     = all.pivot_row;
  }
  if (Reports(layout, &all.replaced_row)) {
    share.replaced_pivots = all.replaced_pivots;
    share.replaced_row    = all.replaced_row;
  }
  if (Reports(layout, &all.failed_row)) DiagnosisFail(&share, all.failure, all.failed_row);
  return share;
}

/* Empties the block, but for an operator that the method may start from. */
static PetscErrorCode Clear(const DistCsr *matrix, BlockMethod method, PivotBlock *block)
{
  const uint64_t pattern = method.renews ? CsrHashPattern(&matrix->rows) : 0;
  PetscBool      afresh  = Truth(!method.renews || pattern != block->pattern);

  PetscFunctionBegin;
  if (method.renews) PetscCall(ReduceAny(matrix->layout->comm, &afresh));
  Operator *kept = afresh ? NULL : block->op;
  if (kept) block->op = NULL;
  PetscCall(PivotBlockDestroy(block));
  *block = (PivotBlock){.op = kept, .title = method.title, .pattern = pattern};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PivotBlockCreate(const DistCsr *matrix, const PetscInt *origin, BlockMethod method, PivotBlock *block,
                                Diagnosis *diagnosis)
{
  const PetscLayout layout     = matrix->layout;
  const PetscInt    overflow   = CsrFindNotFinite(&matrix->rows);
  PetscBool         overflowed = Truth(overflow >= 0);
  Diagnosis         part       = DiagnosisEmpty();

  PetscFunctionBegin;
  PetscCall(Clear(matrix, method, block));
  if (overflowed) DiagnosisFail(diagnosis, FAILURE_UNSTABLE, Permuted(origin, overflow));
  PetscCall(ReduceAny(layout->comm, &overflowed));
  if (overflowed || !layout->N) PetscFunctionReturn(OperatorDestroy(&block->op));
  PetscCall(method.set_up(method.context, matrix, &block->op, &part));
  part = ShareOf(layout, part);
  DiagnosisRenumber(&part, origin, 0);
  DiagnosisMerge(diagnosis, &part);
  for (Vec *v = block->vectors; v < block->vectors + 2; v++) {
    if (layout->size == 1) PetscCall(VecCreateSeqWithArray(layout->comm, 1, layout->n, NULL, v));
    else PetscCall(VecCreateMPIWithArray(layout->comm, 1, layout->n, layout->N, NULL, v));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PivotBlockDestroy(PivotBlock *block)
{
  PetscFunctionBegin;
  PetscCall(OperatorDestroy(&block->op));
  PetscCall(VecDestroy(&block->vectors[0]));
  PetscCall(VecDestroy(&block->vectors[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PivotBlockSolve(PivotBlock *block, ApplyMode mode, const PetscScalar *b, PetscScalar *x)
{
  PetscFunctionBegin;
  if (!block->op) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPlaceArray(block->vectors[0], b));
  PetscCall(VecPlaceArray(block->vectors[1], x));
  PetscCall(OperatorApply(block->op, mode, block->vectors[0], block->vectors[1]));
  PetscCall(VecResetArray(block->vectors[0]));
  PetscCall(VecResetArray(block->vectors[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PivotBlockView(PivotBlock *block, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (!block->op || !block->op->ops->view) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "solver of %s:\n", block->title));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(block->op->ops->view(block->op, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Eliminate(Level *level, const void *method, const DistCsr *A, DistCsr *S, Diagnosis *diagnosis)
{
  return PivotBlockCreate(A, NULL, *(const BlockMethod *)method, level->data, diagnosis);
}

static PetscErrorCode Forward(Level *level, ApplyMode mode, PetscScalar *r, PetscScalar *x)
{
  return PivotBlockSolve(level->data, mode, r, x);
}

static PetscErrorCode View(Level *level, PetscViewer viewer)
{
  return PivotBlockView(level->data, viewer);
}

static PetscErrorCode Destroy(Level *level)
{
  return PivotBlockDestroy(level->data);
}

const LevelOps last_level = {.size      = sizeof(PivotBlock),
                             .eliminate = Eliminate,
                             .refactor  = Eliminate,
                             .forward   = Forward,
                             .view      = View,
                             .destroy   = Destroy};
