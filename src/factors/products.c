/* Each thread takes a range of rows that holds an equal share of the entries. For the transpose it sums in a vector of
   its own, and those are added in a fixed order. */
#include "factors/products.h"
#include "base/threads.h"

enum {
  LEAST_SHARE = 20000 /* entries; a thread takes longer to wake than to multiply fewer */
};

PetscErrorCode ProductsCreate(PetscInt threads, PetscInt columns, Products *products)
{
  PetscFunctionBegin;
  *products = (Products){.threads = (int)threads};
  if (threads > 1) PetscCall(PetscCalloc1((size_t)(threads - 1) * (size_t)columns, &products->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProductsDestroy(Products *products)
{
  return PetscFree(products->work);
}

static int ThreadsFor(const Products *products, const Csr *A)
{
  return products->threads > 1 && A->m
           ? (int)PetscMin(products->threads, (A->start[A->m] - A->start[0]) / LEAST_SHARE + 1)
           : 1;
}

static PetscInt FirstRowOf(const Csr *A, int thread, int threads)
{
  PetscInt low = thread == threads ? A->m : 0, high = thread ? A->m : 0;

  while (low < high) {
    const PetscInt middle = low + (high - low) / 2;

    if (A->start[middle] - A->start[0] < ThreadsShare(A->start[A->m] - A->start[0], thread, threads)) low = middle + 1;
    else high = middle;
  }
  return low;
}

void ProductsMultiply(const Products *products, const Packed *A, const PetscScalar *x, PetscScalar *y)
{
  const int threads = ThreadsFor(products, &A->csr);

  if (threads == 1) {
    PackedKernels(A)->multiply(A, x, y);
    return;
  }
  IN_THREADS(threads)
  for (int thread = 0; thread < threads; thread++) {
    const PetscInt first = FirstRowOf(&A->csr, thread, threads);
    const Packed   rows  = PackedRows(A, first, FirstRowOf(&A->csr, thread + 1, threads));

    PackedKernels(A)->multiply(&rows, x, y + first);
  }
}

/* The work vectors are zero between calls. */
void ProductsAddTranspose(const Products *products, const Packed *A, const PetscScalar *x, PetscScalar *y)
{
  const int    threads = ThreadsFor(products, &A->csr);
  const size_t n       = (size_t)A->csr.n;

  if (threads == 1) {
    PackedKernels(A)->add_transpose(A, x, y);
    return;
  }
  IN_THREADS(threads)
  for (int thread = 0; thread < threads; thread++) {
    const PetscInt first = FirstRowOf(&A->csr, thread, threads);
    const Packed   rows  = PackedRows(A, first, FirstRowOf(&A->csr, thread + 1, threads));

    PackedKernels(A)->add_transpose(&rows, x + first, thread ? products->work + (size_t)(thread - 1) * n : y);
  }
  for (PetscScalar *work = products->work; work < products->work + (size_t)(threads - 1) * n; work += n) {
    for (size_t j = 0; j < n; j++) {
      y[j] += work[j];
      work[j] = 0.0;
    }
  }
}
