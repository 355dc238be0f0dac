/* The Schur complement that any level leaves, with dropping. */
#include "sparse/complement.h"
#include "sparse/accumulator.h"
#include "sparse/largest.h"

/* Lists the off-diagonal entries of the row in `w` that are kept. The diagonal is its first entry. */
static PetscInt SelectEntries(const Accumulator *w, Dropping dropping, PetscInt *kept, PetscReal *size)
{
  const PetscInt first = dropping.upper ? w->index[0] : 0;
  PetscReal      sum = 0.0, largest = 0.0;
  PetscInt       count = 0;

  for (PetscInt p = 0; p < w->count; p++) {
    sum += size[p] = PetscAbsScalar(w->value[w->index[p]]);
    largest        = PetscMax(largest, w->index[p] >= first ? size[p] : 0.0);
  }
  if (!isfinite(sum)) {
    w->value[w->index[0]] = sum; /* so that an overflow is not dropped unseen */
    return 0;
  }
  const PetscReal least =
    dropping.strict ? dropping.tolerance * largest : dropping.tolerance * sum / (PetscReal)w->count;
  for (PetscInt p = 1; p < w->count; p++) {
    kept[count] = w->index[p];
    count += (w->index[p] >= first) & (dropping.strict ? size[p] >= least : size[p] > least);
  }
  return KeepLargest(count, dropping.limit, kept, w->value, size);
}

PetscErrorCode SchurComplement(const Csr *C, const Csr *E, const Csr *Y, PetscInt width, Dropping dropping, Csr *S)
{
  Accumulator w;
  PetscInt   *kept;
  PetscReal  *scratch;

  PetscFunctionBegin;
  PetscCall(AccumulatorCreate(width, &w));
  PetscCall(PetscMalloc2(width + 1, &kept, width, &scratch));
  PetscCall(CsrCreate(C->m, width, 2 * ((PetscInt64)C->count + E->count), S));
  for (PetscInt i = 0; i < C->m && !(dropping.budget > 0.0 && (PetscReal)S->count > dropping.budget); i++) {
    Dropping rule = dropping;

    if (!rule.strict && rule.limit >= 0) rule.limit = PetscMax(rule.limit, CsrRowLength(C, i) - 1);
    AccumulatorAdd(&w, i, 0.0);
    AccumulatorAddRow(&w, 1.0, C, i);
    for (PetscInt p = E->start[i]; p < E->start[i + 1]; p++) AccumulatorAddRow(&w, -E->val[p], Y, E->col[p]);
    PetscInt count = SelectEntries(&w, rule, kept, scratch);
    kept[count++]  = i;
    PetscCall(SortIndices(count, kept));
    PetscCall(CsrReserve(S, count));
    for (PetscInt p = 0; p < count; p++) CsrAppend(S, kept[p], w.value[kept[p]]);
    CsrEndRow(S, i);
    AccumulatorClear(&w);
  }
  PetscCall(PetscFree2(kept, scratch));
  PetscCall(AccumulatorDestroy(&w));
  PetscFunctionReturn(PETSC_SUCCESS);
}
