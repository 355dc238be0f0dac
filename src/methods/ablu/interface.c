#include "methods/ablu/interface.h"
#include "distributed/split.h"
#include "sparse/graph.h"

PetscErrorCode MarkZeroDiagonals(const Slab *A, PetscBool *marked, PetscBool *found)
{
  Halo halo;

  PetscFunctionBegin;
  PetscCall(HaloCreate(A->layout, &A->rows, &halo));
  PetscCall(BlockFindHubs(A, &halo, marked));
  PetscCall(HaloDestroy(&halo));
  *found = PETSC_FALSE;
  for (PetscInt i = 0; i < A->rows.m; i++)
    if (CsrEntry(&A->rows, i, A->layout->rstart + i) == 0.0) marked[i] = *found = PETSC_TRUE;
  PetscCall(ReduceAny(A->layout->comm, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each local row one of `parts` numbers from `first` on. */
static PetscErrorCode DivideRows(const Slab *A, PetscInt first, PetscInt parts, PetscInt *subdomain)
{
  const PetscInt n = A->layout->n;
  Csr            block;
  Graph          graph;
  PetscInt      *order, *offset;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) subdomain[i] = first;
  parts = PetscMin(parts, n);
  if (parts <= 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CsrColumnRange(&A->rows, A->layout->rstart, n, &block));
  PetscCall(GraphCreate(&block, NULL, &graph));
  PetscCall(PetscMalloc2(n, &order, parts + 1, &offset));
  PetscCall(GraphPartition(&graph, parts, order, offset));
  for (PetscInt part = 0; part < parts; part++)
    for (PetscInt k = offset[part]; k < offset[part + 1]; k++) subdomain[order[k]] += part;
  PetscCall(PetscFree2(order, offset));
  PetscCall(GraphDestroy(&graph));
  PetscCall(CsrDestroy(&block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MarkInterface(const Slab *A, PetscInt subdomains, PetscBool *marked)
{
  const PetscInt n = A->layout->n;
  Halo           halo;
  PetscInt      *subdomain, *on_interface;

  PetscFunctionBegin;
  PetscCall(HaloCreate(A->layout, &A->rows, &halo));
  PetscCall(BlockFindHubs(A, &halo, marked));
  PetscCall(PetscCalloc2(n + halo.ghosts + 1, &subdomain, n + halo.ghosts + 1, &on_interface));
  PetscCall(DivideRows(A, A->layout->rstart, (subdomains - 1) / A->layout->size + 1, subdomain));
  for (PetscInt i = 0; i < n; i++)
    if (marked[i]) subdomain[i] = -1;
  PetscCall(ForestBroadcast(halo.sf, MPIU_INT, subdomain, subdomain + n));
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt p = A->rows.start[i]; subdomain[i] >= 0 && p < A->rows.start[i + 1]; p++) {
      const PetscInt j = halo.local.col[p];

      if (subdomain[j] >= 0 && subdomain[j] != subdomain[i] && A->rows.val[p] != 0.0) on_interface[subdomain[i] < subdomain[j] ? i : j] = 1;
    }
  }
  PetscCall(ForestReduce(halo.sf, MPIU_INT, on_interface + n, on_interface, MPI_MAX));
  for (PetscInt i = 0; i < n; i++) marked[i] = Truth(marked[i] || on_interface[i]);
  PetscCall(PetscFree2(subdomain, on_interface));
  PetscCall(HaloDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}
