/* New values in old triangular factors. */
#include "levels/refactor.h"
#include "factors/ldu.h"
#include "analyze/symmetry.h"

/* Leaves row i of L, and row i of D (I + U) in w. Updates that fall outside the pattern are made all the same, which is
   cheaper than asking; no row reads a place that it has not cleared. */
static void EliminateRow(const Csr *B, PetscInt i, Csr *L, const PetscScalar *inverse_pivots, const Csr *U,
                         PetscScalar *restrict w)
{
  const PetscInt *restrict col    = U->col;
  const PetscScalar *restrict val = U->val;

  w[i] = 0.0;
  for (PetscInt p = L->start[i]; p < L->start[i + 1]; p++) w[L->col[p]] = 0.0;
  for (PetscInt p = U->start[i]; p < U->start[i + 1]; p++) w[col[p]] = 0.0;
  for (PetscInt p = B->start[i]; p < B->start[i + 1]; p++) w[B->col[p]] = B->val[p];
  for (PetscInt p = L->start[i]; p < L->start[i + 1]; p++) {
    const PetscInt    k     = L->col[p];
    const PetscScalar entry = w[k];

    L->val[p]   = entry * inverse_pivots[k];
    ptrdiff_t q = U->start[k];
    /* The columns of a row are distinct, so four loads may go before the stores. */
    for (; q + 4 <= U->start[k + 1]; q += 4) {
      const ptrdiff_t   a = col[q], b = col[q + 1], c = col[q + 2], d = col[q + 3];
      const PetscScalar wa = w[a] - entry * val[q], wb = w[b] - entry * val[q + 1], wc = w[c] - entry * val[q + 2],
                        wd = w[d] - entry * val[q + 3];

      w[a] = wa;
      w[b] = wb;
      w[c] = wc;
      w[d] = wd;
    }
    for (; q < U->start[k + 1]; q++) w[col[q]] -= entry * val[q];
  }
}

PetscErrorCode TakeSchurComplement(PetscInt kept, Csr *U, const PetscScalar *pivots, Csr *S)
{
  const PetscInt steps = U->m - kept;

  PetscFunctionBegin;
  *S = (Csr){0};
  if (!kept) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CsrCreate(kept, kept, 0, S));
  PetscCall(CsrReserve(S, (PetscInt64)U->count - U->start[steps] + kept));
  for (PetscInt i = steps; i < U->m; i++) {
    CsrAppend(S, i - steps, pivots[i]);
    for (PetscInt p = U->start[i]; p < U->start[i + 1]; p++) CsrAppend(S, U->col[p] - steps, U->val[p]);
    CsrEndRow(S, i - steps);
  }
  PetscCall(CsrSortRows(S));
  U->count = U->start[U->m = steps];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The reverse of that, for the pattern. */
static PetscErrorCode AppendSchurPattern(const Csr *S, Csr *U)
{
  const PetscInt steps = U->m;

  PetscFunctionBegin;
  if (!S->m) PetscFunctionReturn(PETSC_SUCCESS);
  U->m += S->m;
  PetscCall(ArrayResize(U->m + 1, &U->start));
  PetscCall(CsrReserve(U, S->count));
  for (PetscInt i = 0; i < S->m; i++) {
    for (PetscInt p = S->start[i]; p < S->start[i + 1]; p++)
      if (S->col[p] != i) CsrAppend(U, steps + S->col[p], 0.0);
    CsrEndRow(U, steps + i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding has parted the mirror images in a symmetric matrix. */
static void CopyUpperToLower(Csr *S)
{
  for (PetscInt i = 0; i < S->m; i++) {
    for (PetscInt p = S->start[i]; p < S->start[i + 1] && S->col[p] < i; p++) {
      const PetscScalar *image = CsrFind(S, S->col[p], i);

      S->val[p] = image ? *image : 0.0;
    }
  }
}

PetscErrorCode FactorOnPattern(const Csr *B, const Controls *controls, PetscReal relaxation, Csr *L, Csr *U,
                               PetscBool symmetric, Factors **factors, Diagnosis *diagnosis)
{
  const PetscInt n = B->m;
  PetscScalar   *pivots, *inverse_pivots, *w, *row_sums;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &pivots));
  PetscCall(ArrayCreate(3 * (size_t)n, &w));
  PetscCall(PetscArrayzero(w, n));
  inverse_pivots = w + n;
  row_sums       = inverse_pivots + n;
  for (PetscInt i = 0; i < n; i++) {
    EliminateRow(B, i, L, inverse_pivots, U, w);
    for (PetscInt p = U->start[i], end = U->start[i + 1]; p < end; p++) U->val[p] = w[U->col[p]];
    pivots[i] = w[i];
    if (!FinishRow(B, i, i, controls, relaxation, L, U, row_sums, &pivots[i], diagnosis)) break;
    if (i < n - controls->kept) inverse_pivots[i] = 1.0 / pivots[i];
  }
  if (!diagnosis->failure) {
    Csr S;

    PetscCall(TakeSchurComplement(controls->kept, U, pivots, &S));
    if (symmetric) CopyUpperToLower(&S);
    PetscCall(LduCreate(symmetric ? NULL : L, &pivots, U, factors, diagnosis));
    (*factors)->schur = S;
  }
  PetscCall(PetscFree(w));
  PetscCall(PetscFree(pivots));
  PetscCall(CsrDestroy(L));
  PetscCall(CsrDestroy(U));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RefactorLdu(const Csr *B, const Controls *controls, PetscReal relaxation, Factors **factors,
                           Diagnosis *diagnosis)
{
  const PetscBool symmetric = (*factors)->symmetric;
  const PetscBool fits      = Truth((*factors)->ops->take_pattern && (!symmetric || controls->symmetric));
  Controls        used      = *controls;
  Csr             L, U;

  PetscFunctionBegin;
  used.kept = (*factors)->schur.m;
  if (fits) PetscCall((*factors)->ops->take_pattern(*factors, &L, &U));
  if (fits) PetscCall(AppendSchurPattern(&(*factors)->schur, &U));
  PetscCall(FactorsDestroy(factors));
  if (fits) PetscCall(FactorOnPattern(B, &used, relaxation, &L, &U, symmetric, factors, diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}
