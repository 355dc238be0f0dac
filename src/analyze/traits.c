#include "analyze/traits.h"
#include "graph/etree.h"
#include "analyze/ordering.h"
#include "analyze/saddle.h"
#include "analyze/symmetry.h"

/* A matrix with fewer entries counts as having so many: its factors take a moment, however they fill. */
static const PetscReal least_entries = 2e5;

PetscErrorCode CsrMayBeDefinite(const Csr *A, PetscBool *definite)
{
  Symmetry symmetry = SYMMETRY_NONE;
  PetscInt positive = 0;

  PetscFunctionBegin;
  while (positive < A->m && PetscRealPart(CsrEntry(A, positive, positive)) > 0.0) positive++;
  if (positive == A->m) PetscCall(SymmetryFind(A, NULL, 1, &symmetry, NULL));
  *definite = Truth(symmetry != SYMMETRY_NONE);
  for (PetscInt p = 0; symmetry == SYMMETRY_PLAIN && p < A->count; p++)
    if (PetscImaginaryPart(A->val[p]) != 0.0) *definite = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReduceAll(MPI_Comm comm, PetscBool *flag)
{
  PetscFunctionBegin;
  *flag = Truth(!*flag);
  PetscCall(ReduceAny(comm, flag));
  *flag = Truth(!*flag);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrMayBeDefinite(const DistCsr *A, PetscBool *definite)
{
  Csr block;

  PetscFunctionBegin;
  PetscCall(DistCsrOwnBlock(A, &block));
  PetscCall(CsrMayBeDefinite(&block, definite));
  PetscCall(CsrDestroy(&block));
  PetscCall(ReduceAll(A->layout->comm, definite));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrIsSaddlePoint(const DistCsr *A, PetscBool *saddle)
{
  PetscInt full = 0;
  Csr      block;
  Graph    graph = {0};

  PetscFunctionBegin;
  *saddle = PETSC_FALSE;
  PetscCall(DistCsrOwnBlock(A, &block));
  while (full < block.m && CsrEntry(&block, full, full) != 0.0) full++;
  if (full < block.m) {
    PetscCall(GraphCreate(&block, NULL, &graph));
    PetscCall(IsSaddlePoint(&block, &graph, saddle));
    PetscCall(GraphDestroy(&graph));
  }
  PetscCall(CsrDestroy(&block));
  PetscCall(ReduceAny(A->layout->comm, saddle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistCsrFactorsWithin(const DistCsr *A, PetscReal fill, PetscBool *within)
{
  const PetscReal in_triangle = fill * PetscMax((PetscReal)A->rows.count, least_entries) / 2.0;
  PetscReal       entries;
  PetscInt       *order;
  Csr             block;
  Graph           graph;

  PetscFunctionBegin;
  PetscCall(DistCsrOwnBlock(A, &block));
  PetscCall(GraphCreate(&block, NULL, &graph));
  PetscCall(OrderGraph(&block, NULL, &graph, ORDERING_FILL_REDUCING, &order));
  PetscCall(GraphCountFill(&graph, order, &entries));
  *within = Truth(entries <= in_triangle);
  PetscCall(PetscFree(order));
  PetscCall(GraphDestroy(&graph));
  PetscCall(CsrDestroy(&block));
  PetscCall(ReduceAll(A->layout->comm, within));
  PetscFunctionReturn(PETSC_SUCCESS);
}
