/* ILQ (Templates 3.4.5). Gram-Schmidt on the rows b_i of B, with dropping in both factors. With L = (I + K) D^1/2:
     k_ij = b_i q_j^H / d_j for j < i,   q_i = b_i - sum_j k_ij q_j,   d_i = ||q_i||^2.
   Only a q_j that shares a column with b_i can give a k_ij, and the columns of Q tell which do. Q is not kept. */
#include "methods/ilq/ilq.h"
#include "factors/ldu.h"
#include "methods/mr.h"
#include "sparse/companion.h"

/* A row of Q keeps Q_FILL times as many entries as one of L, and Q_MARGIN more. More make L more accurate, and the
   set-up slower. */
enum {
  Q_FILL   = 4,
  Q_MARGIN = 32
};

typedef struct {
  const Csr      *B;
  const Controls *controls;
  /* Also of what is read of a column of Q, so that a dense one cannot make every step long. */
  PetscInt     q_limit;
  Csr          K, Q;
  Companion    columns; /* of Q */
  PetscScalar *pivots;
  PetscScalar *added; /* to the diagonal of B, in a row that depends on those before it */
  Accumulator  k, q;
  PetscReal   *scratch;
} Ilq;

/* Leaves in k the components of b_i along the unit vectors q_j / ||q_j||, without those that are small beside b_i. */
static void FindComponents(Ilq *ilq, PetscInt i, PetscReal norm)
{
  const SparseVector b       = CsrRow(ilq->B, i);
  Accumulator       *k       = &ilq->k;
  PetscReal          largest = 0.0;

  for (PetscInt p = 0; p < b.count; p++)
    CompanionAddColumn(&ilq->columns, b.index[p], PetscConj(b.value[p]), ilq->q_limit < 0 ? i : ilq->q_limit, k);
  for (PetscInt p = 0; p < k->count; p++) {
    const PetscInt j = k->index[p];

    k->value[j] = PetscConj(k->value[j]) / PetscSqrtReal(PetscRealPart(ilq->pivots[j]));
    largest     = PetscMax(largest, PetscAbsScalar(k->value[j]));
  }
  if (largest <= ilq->controls->droptol * norm) AccumulatorClear(k);
  else AccumulatorDrop(k, ilq->controls->droptol * norm / largest, ilq->controls->lfil, NULL, ilq->scratch);
}

static PetscErrorCode Orthogonalize(Ilq *ilq, PetscInt i, Diagnosis *diagnosis)
{
  Accumulator    *k = &ilq->k, *q = &ilq->q;
  const PetscReal size = CsrRowSize(ilq->B, i);

  PetscFunctionBegin;
  AccumulatorAddRow(q, 1.0, ilq->B, i);
  FindComponents(ilq, i, PetscSqrtReal(AccumulatorSquaredNorm(q)));
  for (PetscInt p = 0; p < k->count; p++) {
    const PetscInt j = k->index[p];

    diagnosis->largest_entry = PetscMax(diagnosis->largest_entry, PetscAbsScalar(k->value[j]));
    k->value[j] /= PetscSqrtReal(PetscRealPart(ilq->pivots[j]));
    AccumulatorAddRow(q, -k->value[j], &ilq->Q, j);
  }
  const PetscReal found = PetscSqrtReal(AccumulatorSquaredNorm(q));
  PetscScalar     norm  = found;
  if (GuardPivot(&ilq->controls->guard, size, i, &norm, diagnosis)) {
    ilq->pivots[i]           = norm * norm;
    ilq->added[i]            = norm == found ? 0.0 : norm;
    diagnosis->largest_entry = PetscMax(diagnosis->largest_entry, PetscRealPart(norm));
    DiagnosisTakePivot(diagnosis, 1.0 / PetscRealPart(norm), i);
    if (norm != found) AccumulatorAdd(q, i, norm);
  }
  AccumulatorDrop(q, ilq->controls->droptol, ilq->q_limit, NULL, ilq->scratch);
  PetscCall(AccumulatorStore(k, &ilq->K, i));
  PetscCall(AccumulatorStore(q, &ilq->Q, i));
  PetscCall(CompanionAddRow(&ilq->columns, &ilq->Q, i));
  AccumulatorClear(k);
  AccumulatorClear(q);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Factors     *normal; /* L L^H */
  Packed       adjoint;
  PetscScalar *work;
} Lq;

static PetscErrorCode LqApply(Factors *factors, ApplyMode mode, const PetscScalar *b, PetscScalar *x)
{
  Lq            *lq      = factors->data;
  const Kernels *kernels = PackedKernels(&lq->adjoint);

  PetscFunctionBegin;
  if (mode == APPLY_TRANSPOSE) {
    PetscCall(PetscArrayzero(lq->work, factors->n));
    kernels->add_transpose(&lq->adjoint, b, lq->work);
    PetscCall(lq->normal->ops->apply(lq->normal, mode, lq->work, x));
  } else {
    PetscCall(lq->normal->ops->apply(lq->normal, mode, b, lq->work));
    kernels->multiply(&lq->adjoint, lq->work, x);
  }
  PetscCall(PetscLogFlops(2.0 * lq->adjoint.csr.count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LqView(Factors *factors, PetscViewer viewer)
{
  Factors *normal = ((Lq *)factors->data)->normal;

  return normal->ops->view(normal, viewer);
}

static PetscErrorCode LqDestroy(Factors *factors)
{
  Lq *lq = factors->data;

  PetscFunctionBegin;
  PetscCall(FactorsDestroy(&lq->normal));
  PetscCall(PackedDestroy(&lq->adjoint));
  PetscCall(PetscFree(lq->work));
  PetscCall(PetscFree(factors->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LqCreate(Ilq *ilq, Factors **factors, Diagnosis *diagnosis)
{
  static const FactorsOps ops = {.apply = LqApply, .view = LqView, .destroy = LqDestroy};
  Lq                     *lq;
  Csr                     U, B;
  Diagnosis               squared = DiagnosisEmpty(); /* its statistics are those of L L^H, not of L */

  PetscFunctionBegin;
  PetscCall(PetscNew(&lq));
  PetscCall(CsrAdjoint(&ilq->K, &U));
  PetscCall(LduCreate(PetscDefined(USE_COMPLEX) ? &ilq->K : NULL, &ilq->pivots, &U, &lq->normal, &squared));
  PetscCall(lq->normal->ops->pack(lq->normal, NULL, NULL, ilq->controls->precision));
  PetscCall(CsrAddToDiagonal(ilq->B, 0, ilq->added, PETSC_FALSE, &B));
  PetscCall(CsrAdjoint(&B, &lq->adjoint.csr));
  PetscCall(CsrDestroy(&B));
  PetscCall(PackedFinish(&lq->adjoint, NULL, NULL, ilq->controls->precision));
  PetscCall(PetscMalloc1(ilq->B->m, &lq->work));
  diagnosis->entries += squared.entries + (PetscReal)ilq->B->count;
  PetscCall(FactorsCreate(&ops, ilq->B->m, lq, factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IlqFactor(const Csr *B, const Controls *controls, const void *parameters, Factors **factors,
                         Diagnosis *diagnosis)
{
  const PetscInt n    = B->m;
  const PetscInt lfil = controls->lfil;
  Ilq ilq = {.B = B, .controls = controls, .q_limit = lfil < 0 || lfil > n / Q_FILL ? -1 : Q_FILL * lfil + Q_MARGIN};

  PetscFunctionBegin;
  PetscCall(CsrCreate(n, n, B->count, &ilq.K));
  PetscCall(CsrCreate(n, n, B->count, &ilq.Q));
  PetscCall(CompanionCreate(n, &ilq.columns));
  PetscCall(AccumulatorCreate(n, &ilq.k));
  PetscCall(AccumulatorCreate(n, &ilq.q));
  PetscCall(PetscMalloc1(n, &ilq.pivots));
  PetscCall(PetscMalloc2(2 * (size_t)n, &ilq.scratch, n, &ilq.added));
  for (PetscInt i = 0; i < n && !diagnosis->failure; i++) PetscCall(Orthogonalize(&ilq, i, diagnosis));
  PetscCall(CsrDestroy(&ilq.Q));
  PetscCall(CompanionDestroy(&ilq.columns));
  if (!diagnosis->failure) PetscCall(LqCreate(&ilq, factors, diagnosis));
  PetscCall(CsrDestroy(&ilq.K));
  PetscCall(AccumulatorDestroy(&ilq.k));
  PetscCall(AccumulatorDestroy(&ilq.q));
  PetscCall(PetscFree(ilq.pivots));
  PetscCall(PetscFree2(ilq.scratch, ilq.added));
  PetscFunctionReturn(PETSC_SUCCESS);
}
