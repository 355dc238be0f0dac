#include "methods/iluc/partial.h"
#include "factors/ldu.h"
#include "prepare/scaling.h"
#include "sparse/graph.h"
#include "sparse/permutation.h"

PetscErrorCode SweepTowardsFrozen(const Csr *A, const Preparation *preparation, const PetscInt *frozen, Transform *transform)
{
  Graph     graph;
  PetscInt *order;

  PetscFunctionBegin;
  PetscCall(TransformCreateUnordered(A, preparation, transform));
  PetscCall(GraphCreate(A, NULL, &graph));
  PetscCall(PetscMalloc1(A->m, &order));
  PetscCall(GraphOrderTowards(&graph, frozen, order));
  PetscCall(TransformPermute(transform, order, order));
  PetscCall(PetscStrncpy(transform->ordering, "towards the interface", sizeof(transform->ordering)));
  PetscCall(PetscFree(order));
  PetscCall(GraphDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoveFrozenLast(const PetscInt *frozen, Transform *transform, PetscInt *count)
{
  PetscInt *order, next = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(transform->n, &order));
  for (PetscInt last = 0; last < 2; last++) {
    *count = transform->n - next;
    for (PetscInt k = 0; k < transform->n; k++)
      if (frozen[Permuted(transform->rows, k)] == last) order[next++] = k;
  }
  PetscCall(TransformPermute(transform, order, order));
  PetscCall(PetscFree(order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void UnscaleSchurComplement(const Solver *solver, Csr *S)
{
  const Transform *t      = &solver->transform;
  const PetscInt   offset = t->n - S->m;

  for (PetscInt i = 0; i < S->m; i++) {
    LduOf(solver->factors)->inverse_pivots[offset + i] = 1.0;
    for (PetscInt p = S->start[i]; t->row_scale && p < S->start[i + 1]; p++)
      S->val[p] = ScaleEntry(S->val[p], 1.0 / t->row_scale[offset + i], 1.0 / t->column_scale[offset + S->col[p]]);
  }
}
