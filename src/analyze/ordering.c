/* Runs PETSc's orderings on a graph. */
#include "analyze/ordering.h"
#include "sparse/permutation.h"

PetscErrorCode OrderFromIS(IS is, PetscInt n, PetscInt **order)
{
  const PetscInt *indices;
  PetscInt        count;
  unsigned char  *seen;

  PetscFunctionBegin;
  PetscCheck(is, PETSC_COMM_SELF, PETSC_ERR_USER, "The ordering gave no index set");
  PetscCall(ISGetLocalSize(is, &count));
  PetscCheck(count == n, PETSC_COMM_SELF, PETSC_ERR_USER,
             "The ordering has %" PetscInt_FMT " entries for %" PetscInt_FMT " unknowns", count, n);
  PetscCall(PetscMalloc1(n, order));
  PetscCall(PetscCalloc1(n, &seen));
  PetscCall(ISGetIndices(is, &indices));
  for (PetscInt k = 0; k < n; k++) {
    const PetscInt v = indices[k];

    PetscCheck(v >= 0 && v < n && !seen[v], PETSC_COMM_SELF, PETSC_ERR_USER,
               "The ordering is no permutation: %" PetscInt_FMT " is out of range or repeated", v);
    seen[v]     = 1;
    (*order)[k] = v;
  }
  PetscCall(ISRestoreIndices(is, &indices));
  PetscCall(PetscFree(seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A(rows, :) on the pattern of its graph and the diagonal: PETSc's orderings want a symmetric pattern, and a user's may
   want values. */
static PetscErrorCode FillGraph(const Csr *A, const PetscInt *rows, const Graph *graph, Csr *filled)
{
  PetscFunctionBegin;
  PetscCall(CsrCreate(graph->n, graph->n, 0, filled));
  PetscCall(CsrReserve(filled, (PetscInt64)graph->start[graph->n] + graph->n));
  for (PetscInt k = 0; k < graph->n; k++) {
    const PetscInt i = Permuted(rows, k), p_end = A->start[i + 1], q_end = graph->start[k + 1];
    PetscInt       p = A->start[i], q = graph->start[k], diagonal = k;

    while (q < q_end || diagonal < graph->n) {
      PetscInt j = diagonal;

      if (q < q_end && graph->neighbor[q] < diagonal) j = graph->neighbor[q++];
      else diagonal = graph->n;
      while (p < p_end && A->col[p] < j) p++;
      CsrAppend(filled, j, p < p_end && A->col[p] == j ? A->val[p] : 0.0);
    }
    CsrEndRow(filled, k);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveDenseRowsLast(const Graph *graph, PetscInt *order)
{
  PetscInt kept = 0, place;

  PetscFunctionBegin;
  if (!graph->dense_rows) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < graph->n; k++) {
    PetscCall(PetscFindInt(order[k], graph->dense_rows, graph->dense_row, &place));
    if (place < 0) order[kept++] = order[k];
  }
  PetscCall(PetscArraycpy(order + kept, graph->dense_row, graph->dense_rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OrderGraph(const Csr *A, const PetscInt *rows, const Graph *graph, MatOrderingType type,
                          PetscInt **order)
{
  Csr       filled;
  Mat       mat;
  IS        row_order, column_order;
  PetscBool natural;

  PetscFunctionBegin;
  PetscCall(PetscStrcmp(type, MATORDERINGNATURAL, &natural));
  if (natural || graph->n == 0) PetscCall(PermutationCreateIdentity(graph->n, order));
  else {
    PetscCall(FillGraph(A, rows, graph, &filled));
    PetscCall(CsrAsMat(&filled, &mat));
    PetscCall(MatSetOption(mat, MAT_STRUCTURALLY_SYMMETRIC, PETSC_TRUE));
    PetscCall(MatGetOrdering(mat, type, &row_order, &column_order));
    PetscCall(OrderFromIS(column_order, graph->n, order));
    PetscCall(ISDestroy(&row_order));
    PetscCall(ISDestroy(&column_order));
    PetscCall(MatDestroy(&mat));
    PetscCall(CsrDestroy(&filled));
  }
  PetscCall(MoveDenseRowsLast(graph, *order));
  PetscFunctionReturn(PETSC_SUCCESS);
}
