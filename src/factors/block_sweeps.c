/* Sweeps over sparse blocks, with a local solver S_b for each diagonal block. */
#include "factors/block_sweeps.h"
#include "dense/block.h"
#include <petsc/private/petscimpl.h>

/* y = A(b, :) x */
static void Multiply(const BlockSweeps *s, const Packed *A, PetscInt b, const PetscScalar *x, PetscScalar *y)
{
  const Packed rows = PackedRows(A, s->partition.offset[b], s->partition.offset[b + 1]);

  PackedKernels(A)->multiply(&rows, x, y);
}

/* y += A(b, :)^T x */
static void AddTranspose(const BlockSweeps *s, const Packed *A, PetscInt b, const PetscScalar *x, PetscScalar *y)
{
  const Packed rows = PackedRows(A, s->partition.offset[b], s->partition.offset[b + 1]);

  PackedKernels(A)->add_transpose(&rows, x, y);
}

/* input -= A(b, :) x */
static void SubtractFromInput(const BlockSweeps *s, const Packed *A, PetscInt b, const PetscScalar *x)
{
  Multiply(s, A, b, x, s->output);
  for (PetscInt r = 0, m = BlockSize(&s->partition, b); r < m; r++) s->input[r] -= s->output[r];
}

/* input = scale v_b */
static void LoadInput(const BlockSweeps *s, PetscInt b, PetscReal scale, const PetscScalar *v)
{
  for (PetscInt r = 0, m = BlockSize(&s->partition, b); r < m; r++) s->input[r] = scale * v[s->partition.offset[b] + r];
}

/* x_b += scale output */
static void AddOutput(const BlockSweeps *s, PetscInt b, PetscReal scale, PetscScalar *x)
{
  for (PetscInt r = 0, m = BlockSize(&s->partition, b); r < m; r++)
    x[s->partition.offset[b] + r] += scale * s->output[r];
}

/* output = S_b input, or S_b^T input */
static PetscErrorCode SolveLocally(const BlockSweeps *s, PetscInt b, PetscBool transpose)
{
  const LocalSolver *solver = s->solvers ? &s->solvers[b] : NULL;

  PetscFunctionBeginHot;
  if (solver && solver->ksp) {
    PetscCall(PetscObjectStateIncrease((PetscObject)solver->b));
    PetscCall(VecZeroEntries(solver->x));
    PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(solver->ksp, solver->b, solver->x));
  } else if (transpose) {
    PetscCall(PetscArrayzero(s->output, BlockSize(&s->partition, b)));
    AddTranspose(s, &s->inverses, b, s->input, s->output);
  } else Multiply(s, &s->inverses, b, s->input, s->output);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = (I + S U)^-1 (S^-1 + L)^-1 rhs, or one of these halves, from x = 0. */
static PetscErrorCode Substitute(const BlockSweeps *s, ApplyMode mode, PetscScalar *x)
{
  PetscFunctionBegin;
  if (mode == APPLY_RIGHT) PetscCall(PetscArraycpy(x, s->rhs, s->partition.offset[s->partition.count]));
  for (PetscInt b = 0; b < s->partition.count && mode != APPLY_RIGHT; b++) {
    LoadInput(s, b, 1.0, s->rhs);
    SubtractFromInput(s, &s->L, b, x);
    PetscCall(SolveLocally(s, b, PETSC_FALSE));
    AddOutput(s, b, 1.0, x);
  }
  for (PetscInt b = s->partition.count - 2; b >= 0 && mode != APPLY_LEFT; b--) {
    Multiply(s, &s->U, b, x, s->input);
    PetscCall(SolveLocally(s, b, PETSC_FALSE));
    AddOutput(s, b, -1.0, x);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = (S^-1 + L)^-T (I + S U)^-T rhs, from x = 0; rhs is overwritten. */
static PetscErrorCode SubstituteTranspose(const BlockSweeps *s, PetscScalar *x)
{
  PetscFunctionBegin;
  for (PetscInt b = 0; b < s->partition.count - 1; b++) {
    LoadInput(s, b, -1.0, s->rhs);
    PetscCall(SolveLocally(s, b, PETSC_TRUE));
    AddTranspose(s, &s->U, b, s->output, s->rhs);
  }
  for (PetscInt b = s->partition.count - 1; b >= 0; b--) {
    LoadInput(s, b, -1.0, s->rhs);
    PetscCall(SolveLocally(s, b, PETSC_TRUE));
    AddTranspose(s, &s->L, b, s->output, s->rhs);
    AddOutput(s, b, -1.0, x);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether S_b D_b = I, so that a step need not read D. */
static PetscBool IsExact(const BlockSweeps *s, PetscInt b)
{
  return Truth(s->exact && !(s->solvers && s->solvers[b].ksp));
}

/* x_b *= scale */
static void ScaleBlock(const BlockSweeps *s, PetscInt b, PetscReal scale, PetscScalar *x)
{
  for (PetscInt i = s->partition.offset[b]; i < s->partition.offset[b + 1]; i++) x[i] *= scale;
}

/* In the first sweep x is still zero from block b on. */
static PetscErrorCode RelaxBlock(const BlockSweeps *s, PetscInt b, PetscBool forward, PetscBool first, PetscScalar *x)
{
  PetscFunctionBeginHot;
  LoadInput(s, b, 1.0, s->rhs);
  if (!first || forward) SubtractFromInput(s, &s->L, b, x);
  if (!first && IsExact(s, b)) ScaleBlock(s, b, 1.0 - s->omega, x);
  else if (!first) SubtractFromInput(s, &s->D, b, x);
  if (!first || !forward) SubtractFromInput(s, &s->U, b, x);
  PetscCall(SolveLocally(s, b, PETSC_FALSE));
  AddOutput(s, b, s->omega, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same step for the transposed matrix, of which the rows give columns: rhs is kept as the residual. */
static PetscErrorCode RelaxBlockTranspose(const BlockSweeps *s, PetscInt b, PetscScalar *x)
{
  PetscFunctionBeginHot;
  LoadInput(s, b, -s->omega, s->rhs);
  PetscCall(SolveLocally(s, b, PETSC_TRUE));
  AddOutput(s, b, -1.0, x);
  AddTranspose(s, &s->L, b, s->output, s->rhs);
  if (IsExact(s, b)) ScaleBlock(s, b, 1.0 - s->omega, s->rhs);
  else AddTranspose(s, &s->D, b, s->output, s->rhs);
  AddTranspose(s, &s->U, b, s->output, s->rhs);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The transpose of a sequence of relaxation steps is the reverse sequence on the transposed matrix. */
static PetscErrorCode Relax(const BlockSweeps *s, PetscBool transpose, PetscScalar *x)
{
  const PetscInt count = s->partition.count;
  PetscBool      first = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt round = 0; round < s->iterations; round++) {
    for (int forward = 1; forward >= 0; forward--) {
      if (!(Truth(forward) != transpose ? s->forward : s->backward)) continue;
      for (PetscInt k = 0; k < count; k++) {
        const PetscInt b = forward ? k : count - 1 - k;

        PetscCall(transpose ? RelaxBlockTranspose(s, b, x) : RelaxBlock(s, b, Truth(forward), first, x));
      }
      first = PETSC_FALSE;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockSweepsApply(Factors *factors, ApplyMode mode, const PetscScalar *b, PetscScalar *x)
{
  const BlockSweeps   *s         = factors->data;
  const PetscBool      transpose = Truth(mode == APPLY_TRANSPOSE);
  const PetscLogDouble matrix    = (PetscLogDouble)s->L.csr.count + s->D.csr.count + s->U.csr.count,
                       inverses  = s->inverses.csr.count;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(s->rhs, b, factors->n));
  PetscCall(PetscArrayzero(x, factors->n));
  if (s->iterations) PetscCall(Relax(s, transpose, x));
  else PetscCall(transpose ? SubstituteTranspose(s, x) : Substitute(s, mode, x));
  PetscCall(PetscLogFlops(2.0 * (s->iterations ? (matrix + inverses) * s->iterations * (s->forward + s->backward)
                                               : matrix + 2.0 * inverses)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockSweepsView(Factors *factors, PetscViewer viewer)
{
  const BlockSweeps *s       = factors->data;
  PetscInt           solvers = 0, largest = 0;

  PetscFunctionBegin;
  PetscCall(PartitionView(&s->partition, viewer));
  PetscCall(PackedView(&s->inverses, "explicit inverses", viewer));
  for (PetscInt b = 0; s->solvers && b < s->partition.count; b++)
    if (s->solvers[b].ksp && (!solvers++ || BlockSize(&s->partition, b) > BlockSize(&s->partition, largest)))
      largest = b;
  if (!solvers) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "local solvers: %" PetscInt_FMT "; that of the largest block:\n", solvers));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(KSPView(s->solvers[largest].ksp, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(BlockSweeps *s)
{
  Packed *parts[] = {&s->L, &s->D, &s->U, &s->inverses};

  PetscFunctionBegin;
  for (PetscInt b = 0; s->solvers && b < s->partition.count; b++) {
    PetscCall(KSPDestroy(&s->solvers[b].ksp));
    PetscCall(VecDestroy(&s->solvers[b].b));
    PetscCall(VecDestroy(&s->solvers[b].x));
  }
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(parts); k++) PetscCall(PackedDestroy(parts[k]));
  PetscCall(PartitionDestroy(&s->partition));
  PetscCall(PetscFree(s->solvers));
  PetscCall(PetscFree3(s->input, s->output, s->rhs));
  PetscCall(PetscFree(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockSweepsDestroy(Factors *factors)
{
  return Destroy(factors->data);
}

static PetscErrorCode Split(BlockSweeps *s, const Csr *A)
{
  const PetscInt *offset  = s->partition.offset;
  Csr            *parts[] = {&s->L.csr, &s->D.csr, &s->U.csr};

  PetscFunctionBegin;
  for (int k = 0; k < 3; k++) PetscCall(CsrCreate(A->m, A->n, A->count / 2, parts[k]));
  for (PetscInt b = 0; b < s->partition.count; b++) {
    const PetscInt ends[] = {offset[b], offset[b + 1], A->n};

    for (PetscInt i = offset[b]; i < offset[b + 1]; i++) {
      PetscInt p = A->start[i];

      for (int k = 0; k < 3; k++) {
        PetscCall(CsrReserve(parts[k], CsrRowLength(A, i)));
        for (; p < A->start[i + 1] && A->col[p] < ends[k]; p++) CsrAppend(parts[k], A->col[p], A->val[p]);
        CsrEndRow(parts[k], i);
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockSweepsCreate(Partition *partition, const Csr *A, BlockSweeps **sweeps)
{
  BlockSweeps *s;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  s->partition = *partition;
  *partition   = (Partition){0};
  PetscCall(Split(s, A));
  PetscCall(CsrCreate(A->m, s->partition.largest, A->m, &s->inverses.csr));
  PetscCall(PetscMalloc3(s->partition.largest, &s->input, s->partition.largest, &s->output, A->m, &s->rhs));
  *sweeps = s;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockSweepsSetSolver(BlockSweeps *s, PetscInt b, KSP ksp)
{
  PetscFunctionBegin;
  if (!s->solvers) PetscCall(PetscCalloc1(s->partition.count, &s->solvers));
  s->solvers[b].ksp = ksp;
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, BlockSize(&s->partition, b), s->input, &s->solvers[b].b));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, BlockSize(&s->partition, b), s->output, &s->solvers[b].x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Empties the blocks of D that no sweep reads. */
static void DropUnreadBlocks(BlockSweeps *s)
{
  Csr *D = &s->D.csr;

  D->count = 0;
  for (PetscInt b = 0, p = 0; b < s->partition.count; b++) {
    for (PetscInt i = s->partition.offset[b]; i < s->partition.offset[b + 1]; i++) {
      for (; p < D->start[i + 1]; p++)
        if (s->iterations && !IsExact(s, b)) CsrAppend(D, D->col[p], D->val[p]);
      CsrEndRow(D, i);
    }
  }
}

static PetscBool RowsSuitSingle(const Csr *A)
{
  for (PetscInt i = 0; i < A->m; i++)
    if (!DenseSuitsSingle((size_t)CsrRowLength(A, i), A->val + A->start[i])) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode BlockSweepsFinish(BlockSweeps **sweeps, RobustPCPrecision precision, Factors **factors,
                                 Diagnosis *diagnosis)
{
  static const FactorsOps relaxation = {
    .apply = BlockSweepsApply, .view = BlockSweepsView, .destroy = BlockSweepsDestroy};
  static const FactorsOps factorization = {
    .apply = BlockSweepsApply, .view = BlockSweepsView, .destroy = BlockSweepsDestroy, .has_halves = PETSC_TRUE};
  BlockSweeps *s       = *sweeps;
  Packed      *parts[] = {&s->L, &s->D, &s->U, &s->inverses};

  PetscFunctionBegin;
  *sweeps = NULL;
  if (diagnosis->failure) {
    PetscCall(Destroy(s));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int k = 0; k < 3; k++)
    diagnosis->largest_entry =
      PetscMax(diagnosis->largest_entry, DenseLargest((size_t)parts[k]->csr.count, parts[k]->csr.val));
  if (!s->partition.count) diagnosis->inverse_pivot = 0.0;
  if (!RowsSuitSingle(&s->D.csr) || !RowsSuitSingle(&s->inverses.csr)) precision = ROBUSTPC_PRECISION_DOUBLE;
  DropUnreadBlocks(s);
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(parts); k++) {
    diagnosis->entries += (PetscReal)parts[k]->csr.count;
    PetscCall(PackedFinish(parts[k], NULL, NULL, precision));
  }
  PetscCall(
    FactorsCreate(s->iterations ? &relaxation : &factorization, s->partition.offset[s->partition.count], s, factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
