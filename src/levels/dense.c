/* The dense last level of a multilevel factorization. */
#include "levels/dense.h"
#include "dense/block.h"
#include <petscblaslapack.h>

/* S(rows, columns) = L U in place, by columns. */
typedef struct {
  size_t       n;
  PetscScalar *a;
  PetscInt    *rows, *columns;
} Dense;

static inline PetscScalar *At(const Dense *d, size_t i, size_t j)
{
  return &d->a[i + j * d->n];
}

static void Exchange(PetscInt *order, size_t a, size_t b)
{
  const PetscInt kept = order[a];

  order[a] = order[b];
  order[b] = kept;
}

static void Load(const Csr *S, Dense *d)
{
  DenseFromRows(S, d->a);
  for (PetscInt i = 0; i < S->m; i++) d->rows[i] = d->columns[i] = i;
}

static PetscErrorCode PivotPartially(Dense *d, PetscReal *least_pivot)
{
  PetscBLASInt *exchanged;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(d->n, &exchanged));
  PetscCall(DenseFactor((PetscInt)d->n, d->a, exchanged));
  *least_pivot = PETSC_MAX_REAL;
  for (size_t k = 0; k < d->n; k++) {
    Exchange(d->rows, k, (size_t)exchanged[k] - 1);
    *least_pivot = PetscMin(*least_pivot, PetscAbsScalar(*At(d, k, k)));
  }
  PetscCall(PetscFree(exchanged));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stops, with zeros for what is left, when that is no larger than `zero`. */
static PetscErrorCode PivotCompletely(Dense *d, PetscReal zero)
{
  const PetscBLASInt one = 1, n = (PetscBLASInt)d->n;

  PetscFunctionBegin;
  for (size_t k = 0; k < d->n; k++) {
    const PetscBLASInt below = (PetscBLASInt)(d->n - k - 1);
    size_t             row = k, column = k;
    PetscReal          largest = 0.0;

    for (size_t j = k; j < d->n; j++) {
      for (size_t i = k; i < d->n; i++) {
        if (!(PetscAbsScalar(*At(d, i, j)) > largest)) continue;
        largest = PetscAbsScalar(*At(d, i, j));
        row     = i;
        column  = j;
      }
    }
    if (largest <= zero) {
      for (size_t j = k; j < d->n; j++) PetscCall(PetscArrayzero(At(d, k, j), d->n - k));
      break;
    }
    Exchange(d->rows, k, row);
    Exchange(d->columns, k, column);
    PetscCallBLAS("BLASswap", BLASswap_(&n, At(d, k, 0), &n, At(d, row, 0), &n));
    PetscCallBLAS("BLASswap", BLASswap_(&n, At(d, 0, k), &one, At(d, 0, column), &one));
    for (size_t i = k + 1; i < d->n; i++) *At(d, i, k) /= *At(d, k, k);
    for (size_t j = k + 1; j < d->n; j++) {
      const PetscScalar factor = -*At(d, k, j);

      PetscCallBLAS("BLASaxpy", BLASaxpy_(&below, &factor, At(d, k + 1, k), &one, At(d, k + 1, j), &one));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseEliminate(const Csr *B, const Controls *controls, const void *parameters, Triangles *t,
                              PetscInt *deferred, Csr *S, Diagnosis *diagnosis)
{
  const PivotGuard *guard   = &controls->guard;
  Dense             d       = {.n = (size_t)B->m};
  PetscReal         largest = DenseLargest((size_t)B->count, B->val), least_pivot = 0.0;

  PetscFunctionBegin;
  if (largest == 0.0) largest = 1.0;
  PetscCall(TrianglesBreakSymmetry(t));
  PetscCall(PetscMalloc3(d.n * d.n, &d.a, d.n, &d.rows, d.n, &d.columns));
  Load(B, &d);
  PetscCall(PivotPartially(&d, &least_pivot));
  if (least_pivot <= guard->zero_pivot * largest) {
    Load(B, &d);
    PetscCall(PivotCompletely(&d, guard->zero_pivot * largest));
  }
  for (size_t k = 0; k < d.n; k++) {
    PetscScalar pivot = *At(&d, k, k);

    t->pivot_row[t->steps] = d.rows[k];
    if (!GuardPivot(guard, largest, t->steps, &pivot, diagnosis)) break;
    PetscCall(CsrReserve(&t->Lt, B->m));
    PetscCall(CsrReserve(&t->U, B->m));
    for (size_t j = k + 1; j < d.n; j++) {
      if (*At(&d, j, k) != 0.0) CsrAppend(&t->Lt, d.rows[j], *At(&d, j, k));
      if (*At(&d, k, j) != 0.0) CsrAppend(&t->U, d.columns[j], *At(&d, k, j) / pivot);
    }
    TrianglesEndStep(t, d.rows[k], d.columns[k], pivot);
  }
  PetscCall(PetscFree3(d.a, d.rows, d.columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}
