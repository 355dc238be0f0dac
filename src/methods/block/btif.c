/* Block tridiagonal incomplete factorization (Chow 4.5): with Y_k a sparse approximate inverse of the pivot block D_k,

     D_b = A_bb - sum over k < b of A_bk Y_k A_kb,   M = (Y^-1 + L)(I + Y U),

   where L and U are those of A. On a block tridiagonal matrix the sum has one term, and exact inverses give M = A; on
   any other this is the block D-ILU of Templates 3.4.3. Y is found by rows, from Y D = I, so that the fill limit bounds
   the work of every product. */
#include "methods/block/blocks.h"
#include "methods/pattern.h"
#include "dense/block.h"

typedef struct {
  const BtifParameters *parameters;
  Csr                   A;
  BlockSweeps          *sweeps;
  PetscInt             *owner;
  PetscReal             droptol;
  PetscInt              limit; /* the entries in a row of Y, with the diagonal; -1 for any number */
  Accumulator           product;
  PetscReal            *scratch;
  Mr                    mr; /* its x is the row under construction, of D or of Y */
  DenseWork             dense;
  PivotInverter         inverter;
} Btif;

/* A limit on a row that is only a step towards one of Y: so generous that it matters for dense rows alone. */
static PetscInt LooseLimit(const Btif *btif)
{
  const PetscInt times = 8, least = 64;

  return btif->limit < 0 || btif->limit > PETSC_INT_MAX / (2 * times) ? -1 : times * btif->limit + least;
}

/* mr.x = row i of the pivot block that has the columns from `first` to `end` - 1. */
static void FormPivotRow(Btif *btif, PetscInt i, PetscInt first, PetscInt end)
{
  const Csr *L = &btif->sweeps->L.csr, *D = &btif->sweeps->D.csr, *U = &btif->sweeps->U.csr,
            *Y             = &btif->sweeps->inverses.csr;
  const Blocking *blocking = &btif->parameters->blocking;
  const PetscInt  own      = i - first;
  const PetscReal stricter = 0.1; /* what the block loses, no inverse makes good */
  Accumulator    *row = &btif->mr.x, *product = &btif->product;

  AccumulatorAdd(row, own, 0.0);
  for (PetscInt p = D->start[i]; p < D->start[i + 1]; p++)
    if (InBand(blocking, i, D->col[p])) AccumulatorAdd(row, D->col[p] - first, D->val[p]);
  for (PetscInt p = L->start[i]; p < L->start[i + 1]; p++) {
    const PetscInt k = L->col[p], base = btif->sweeps->partition.offset[btif->owner[k]];

    for (PetscInt q = Y->start[k]; q < Y->start[k + 1]; q++)
      AccumulatorAdd(product, base + Y->col[q], L->val[p] * Y->val[q]);
  }
  for (PetscInt p = 0; p < product->count; p++) {
    const PetscInt k = product->index[p];

    for (PetscInt q = U->start[k]; q < U->start[k + 1] && U->col[q] < end; q++)
      if (U->col[q] >= first && InBand(blocking, i, U->col[q]))
        AccumulatorAdd(row, U->col[q] - first, -product->value[k] * U->val[q]);
  }
  AccumulatorClear(product);
  AccumulatorDrop(row, stricter * btif->droptol, LooseLimit(btif), &own, btif->scratch);
}

static PetscErrorCode FormPivot(Btif *btif, PetscInt first, PetscInt m, Csr *D)
{
  PetscFunctionBegin;
  PetscCall(CsrCreate(m, m, m, D));
  for (PetscInt i = 0; i < m; i++) {
    FormPivotRow(btif, first + i, first, first + m);
    PetscCall(MrStoreSolution(&btif->mr, D, i));
    /* Minimal residual steps would not notice a row that has cancelled. The diagonal entry comes first in it. */
    const PetscReal size = CsrRowSize(&btif->A, first + i);
    PetscScalar    *row  = D->val + D->start[i];

    if (!UsesSvd(btif->inverter.svd) &&
        DenseLargest((size_t)CsrRowLength(D, i), row) <= btif->inverter.guard.zero_pivot * size)
      (void)GuardPivot(&btif->inverter.guard, size, first + i, row, btif->inverter.diagnosis);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InvertExactly(Btif *btif, const Csr *D, PetscInt first, Csr *Y)
{
  const ptrdiff_t m = D->m;
  PetscScalar    *inverse;

  PetscFunctionBegin;
  PetscCall(BlockInvert(&btif->inverter, D, first, BlockRowSize(&btif->A, first, D->m), &inverse));
  for (PetscInt i = 0; i < m; i++) {
    for (PetscInt j = 0; j < m; j++)
      if (inverse[j * m + i] != 0.0 && InBand(&btif->parameters->blocking, i, j))
        AccumulatorAdd(&btif->mr.x, j, inverse[j * m + i]);
    AccumulatorDrop(&btif->mr.x, btif->droptol, btif->limit, &i, btif->scratch);
    PetscCall(MrStoreSolution(&btif->mr, Y, i));
  }
  PetscCall(PetscFree(inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InvertDiagonal(Btif *btif, const Csr *D, PetscInt first, Csr *Y)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < D->m; i++) {
    PetscScalar pivot = CsrEntry(D, i, i);

    if (GuardPivot(&btif->inverter.guard, CsrRowSize(&btif->A, first + i), first + i, &pivot, btif->inverter.diagnosis))
      AccumulatorAdd(&btif->mr.x, i, 1.0 / pivot);
    PetscCall(MrStoreSolution(&btif->mr, Y, i));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row i of Y has the pattern of row i of D, or its strongest part. Where that leaves the row undetermined, it is a
   multiple of e_i. */
static PetscErrorCode InvertOnPattern(Btif *btif, const Csr *D, Csr *Y)
{
  const PetscScalar one = 1.0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < D->m; i++) {
    const MrSystem system = {.A = SparseOperatorOfColumns(D), .b = {1, &i, &one}, .anchor = &i};
    PetscBool      solved;

    AccumulatorAddRow(&btif->mr.x, 1.0, D, i);
    AccumulatorDrop(&btif->mr.x, 0.0, btif->limit, &i, btif->scratch);
    PetscCall(PatternSolve(&btif->mr, &system, Truth(btif->parameters->inverse == ROBUSTPC_BTIF_INVERSE_DIAGONAL_BLOCK),
                           &btif->dense, &solved));
    if (!solved) {
      AccumulatorClear(&btif->mr.x);
      PetscCall(MrImprove(&btif->mr, &system, &(MrParameters){.steps = 1, .lfil = 1}));
    }
    AccumulatorDrop(&btif->mr.x, btif->droptol, -1, &i, btif->scratch);
    PetscCall(MrStoreSolution(&btif->mr, Y, i));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row i of Y solves D^T y = e_i. The first guess is the best multiple of e_i or, where that is zero or on request, of
   row i of D^H. Each sweep after it is preconditioned by the Y of the sweep before. */
static PetscErrorCode InvertByMinimalResidual(Btif *btif, const Csr *D, Csr *Y)
{
  const BtifParameters *own        = btif->parameters;
  const PetscScalar     one        = 1.0;
  MrParameters          parameters = {.dropping = own->dropping, .droptol = btif->droptol, .lfil = btif->limit};
  Csr                   adjoint = {0}, last = {0};

  PetscFunctionBegin;
  for (PetscInt sweep = 0; sweep <= own->sweeps; sweep++) {
    if (sweep) {
      PetscCall(CsrDestroy(&last));
      last = CsrTake(Y);
      PetscCall(CsrCreate(D->m, D->m, last.count, Y));
    }
    parameters.steps = sweep ? own->steps : 1;
    for (PetscInt i = 0; i < D->m; i++) {
      MrSystem system = {.A = SparseOperatorOfColumns(D), .b = {1, &i, &one}, .anchor = &i};

      if (sweep) {
        system.preconditioner = SparseOperatorOfColumns(&last);
        AccumulatorAddRow(&btif->mr.x, 1.0, &last, i);
      } else if (own->transpose_start || CsrEntry(D, i, i) == 0.0) {
        if (!adjoint.start) PetscCall(CsrAdjoint(D, &adjoint));
        system.adjoint = SparseOperatorOfColumns(&adjoint);
      }
      PetscCall(MrImprove(&btif->mr, &system, &parameters));
      PetscCall(MrStoreSolution(&btif->mr, Y, i));
    }
  }
  PetscCall(CsrDestroy(&adjoint));
  PetscCall(CsrDestroy(&last));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Invert(Btif *btif, const Csr *D, PetscInt first, Csr *Y)
{
  const RobustPCBTIFInverse kind  = btif->parameters->inverse;
  const PetscBool           whole = Truth(btif->limit < 0 ? btif->droptol == 0.0 : D->m <= btif->limit);

  PetscFunctionBegin;
  PetscCall(CsrCreate(D->m, D->m, D->m, Y));
  if (kind == ROBUSTPC_BTIF_INVERSE_EXACT || UsesSvd(btif->inverter.svd) || (kind == ROBUSTPC_BTIF_INVERSE_MR && whole))
    PetscCall(InvertExactly(btif, D, first, Y));
  else if (kind == ROBUSTPC_BTIF_INVERSE_MR) PetscCall(InvertByMinimalResidual(btif, D, Y));
  else if (kind == ROBUSTPC_BTIF_INVERSE_DIAGONAL) PetscCall(InvertDiagonal(btif, D, first, Y));
  else PetscCall(InvertOnPattern(btif, D, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends Y to the inverses. The largest entry of a row stands for 1/pivot, and a row with none for a zero pivot. */
static PetscErrorCode StoreInverse(Btif *btif, const Csr *Y, PetscInt first)
{
  Diagnosis *diagnosis = btif->inverter.diagnosis;
  Csr       *inverses  = &btif->sweeps->inverses.csr;

  PetscFunctionBegin;
  PetscCall(CsrReserve(inverses, (PetscInt64)Y->count + Y->m));
  for (PetscInt i = 0; i < Y->m; i++) {
    PetscReal largest = DenseLargest((size_t)CsrRowLength(Y, i), Y->val + Y->start[i]);

    if (largest > 0.0) {
      for (PetscInt p = Y->start[i]; p < Y->start[i + 1]; p++) CsrAppend(inverses, Y->col[p], Y->val[p]);
    } else {
      PetscScalar pivot = 0.0;

      if (!GuardPivot(&btif->inverter.guard, CsrRowSize(&btif->A, first + i), first + i, &pivot, diagnosis)) break;
      CsrAppend(inverses, i, 1.0 / pivot);
      largest = 1.0 / PetscAbsScalar(pivot);
    }
    CsrEndRow(inverses, first + i);
    DiagnosisTakePivot(diagnosis, largest, first + i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorBlock(Btif *btif, PetscInt b, Diagnosis *diagnosis)
{
  const PetscInt first = btif->sweeps->partition.offset[b];
  Csr            D, Y = {0};

  PetscFunctionBegin;
  PetscCall(FormPivot(btif, first, BlockSize(&btif->sweeps->partition, b), &D));
  const PetscInt overflow = CsrFindNotFinite(&D);

  if (overflow >= 0) DiagnosisFail(diagnosis, FAILURE_UNSTABLE, first + overflow);
  if (!diagnosis->failure) PetscCall(Invert(btif, &D, first, &Y));
  if (!diagnosis->failure) PetscCall(StoreInverse(btif, &Y, first));
  if (!diagnosis->failure && btif->parameters->implicit) {
    PetscCall(CsrSortRows(&D));
    PetscCall(BlockCreateSolver(&btif->parameters->blocking, &D, b, btif->sweeps, diagnosis));
  }
  diagnosis->largest_entry = PetscMax(diagnosis->largest_entry, DenseLargest((size_t)D.count, D.val));
  PetscCall(CsrDestroy(&D));
  PetscCall(CsrDestroy(&Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BtifFactor(const Csr *B, const Controls *controls, const void *parameters, Factors **factors,
                          Diagnosis *diagnosis)
{
  const BtifParameters *own  = parameters;
  Btif                  btif = {.parameters = own,
                                .droptol    = controls->droptol,
                                .limit      = controls->lfil < 0 ? -1 : PetscMin(controls->lfil, B->m) + 1};
  PetscInt             *order;

  PetscFunctionBegin;
  btif.inverter = (PivotInverter){.guard = controls->guard, .svd = own->blocking.svd, .diagnosis = diagnosis};
  PetscCall(BlocksCreateSweeps(B, controls, &own->blocking, &btif.sweeps, &btif.A, &order));
  PetscCall(PartitionCreateOwners(&btif.sweeps->partition, &btif.owner));
  PetscCall(PetscMalloc1(2 * (size_t)btif.sweeps->partition.largest, &btif.scratch));
  PetscCall(MrCreate(btif.sweeps->partition.largest, 0, &btif.mr));
  PetscCall(AccumulatorCreate(B->m, &btif.product));
  for (PetscInt b = 0; b < btif.sweeps->partition.count && !diagnosis->failure; b++)
    PetscCall(FactorBlock(&btif, b, diagnosis));
  if (own->implicit) PetscCall(CsrDestroy(&btif.sweeps->inverses.csr));
  PetscCall(BlockSweepsFinish(&btif.sweeps, controls->precision, factors, diagnosis));
  PetscCall(FactorsTakeOrder(*factors, &order, diagnosis));
  PetscCall(PivotInverterDestroy(&btif.inverter));
  PetscCall(AccumulatorDestroy(&btif.product));
  PetscCall(MrDestroy(&btif.mr));
  PetscCall(PetscFree(btif.dense.array));
  PetscCall(PetscFree(btif.scratch));
  PetscCall(PetscFree(btif.owner));
  PetscCall(CsrDestroy(&btif.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
