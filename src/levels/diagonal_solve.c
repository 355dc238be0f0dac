#include "levels/diagonal_solve.h"
#include "prepare/transform.h"
#include "sparse/permutation.h"

/* Whether this rank is to report a finding about a global row, or about none; makes the row local. */
static PetscBool Reports(PetscLayout layout, PetscInt *row)
{
  if (*row < 0) return PETSC_TRUE;
  *row -= layout->rstart;
  return Truth(*row >= 0 && *row < layout->n);
}

/* This rank's share of the findings about a block. Its condest and its residual say nothing of the whole, and are left out. */
static Diagnosis ShareOf(PetscLayout layout, Diagnosis all)
{
  Diagnosis share = DiagnosisEmpty();

  share.largest_entry = all.largest_entry;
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

static PetscErrorCode CreateBareVector(PetscLayout layout, Vec *v)
{
  PetscFunctionBegin;
  if (layout->size == 1) PetscCall(VecCreateSeqWithArray(layout->comm, 1, layout->n, NULL, v));
  else PetscCall(VecCreateMPIWithArray(layout->comm, 1, layout->n, layout->N, NULL, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PivotBlockCreate(const Slab *matrix, const PetscInt *origin, BlockMethod method, PivotBlock *block, Diagnosis *diagnosis)
{
  const PetscLayout layout     = matrix->layout;
  const PetscInt    overflow   = CsrFindNotFinite(&matrix->rows);
  PetscBool         overflowed = Truth(overflow >= 0);
  Diagnosis         part       = DiagnosisEmpty();

  PetscFunctionBegin;
  *block = (PivotBlock){0};
  if (overflowed) DiagnosisFail(diagnosis, FAILURE_UNSTABLE, Permuted(origin, overflow));
  PetscCall(ReduceAny(layout->comm, &overflowed));
  if (overflowed || !layout->N) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(method.set_up(method.context, matrix, origin, &block->op, &part));
  part = ShareOf(layout, part);
  DiagnosisRenumber(&part, origin, 0);
  DiagnosisMerge(diagnosis, &part);
  PetscCall(CreateBareVector(layout, &block->b));
  PetscCall(CreateBareVector(layout, &block->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PivotBlockDestroy(PivotBlock *block)
{
  PetscFunctionBegin;
  PetscCall(OperatorDestroy(&block->op));
  PetscCall(VecDestroy(&block->b));
  PetscCall(VecDestroy(&block->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PivotBlockSolve(PivotBlock *block, ApplyMode mode, const PetscScalar *b, PetscScalar *x)
{
  PetscFunctionBegin;
  if (!block->op) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPlaceArray(block->b, b));
  PetscCall(VecPlaceArray(block->x, x));
  PetscCall(OperatorApply(block->op, mode, block->b, block->x));
  PetscCall(VecResetArray(block->b));
  PetscCall(VecResetArray(block->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PivotBlockView(PivotBlock *block, const char *title, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (!block->op || !block->op->ops->view) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s:\n", title));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(block->op->ops->view(block->op, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ApplyInOrder(OrderedSolveFn *solve, void *data, const PetscInt *order, PetscScalar *work, ApplyMode mode, Vec b, Vec x)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  GatherScaled(n, order, NULL, in, out);
  PetscCall(solve(data, mode, out, work));
  ScatterScaled(n, order, NULL, work, out);
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}
