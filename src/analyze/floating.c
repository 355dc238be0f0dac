/* Finding a connected part of a matrix whose rows sum to zero, by union and find. */
#include "analyze/floating.h"

/* A sum below this share of its terms may be all rounding error. */
static const PetscReal zero_sum = 16.0 * PETSC_MACHINE_EPSILON;

/* A part's root is its first row. */
static PetscInt Root(PetscInt *parent, PetscInt i)
{
  while (parent[i] != i) i = parent[i] = parent[parent[i]];
  return i;
}

/* Joins the rows that sum to zero to their neighbours. Each other row, and each row of another rank, joins the ground,
   which is 0, so local row i is i + 1. Returns how many sum to zero. */
static PetscInt Join(const DistCsr *A, PetscInt *parent)
{
  const Csr *rows  = &A->rows;
  PetscInt   count = 0;

  for (PetscInt i = 0; i <= rows->m; i++) parent[i] = i;
  for (PetscInt i = 0; i < rows->m; i++) {
    PetscScalar sum  = 0.0;
    PetscReal   size = 0.0;

    for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++) {
      sum += rows->val[p];
      size += PetscAbsScalar(rows->val[p]);
    }
    PetscInt own = Root(parent, i + 1);

    if (PetscAbsScalar(sum) > zero_sum * size) {
      parent[own] = 0;
      continue;
    }
    count++;
    for (PetscInt p = rows->start[i]; p < rows->start[i + 1] && own; p++) {
      const PetscInt j     = rows->col[p] - A->layout->rstart;
      const PetscInt other = rows->val[p] == 0.0 ? own : j >= 0 && j < rows->m ? Root(parent, j + 1) : 0;

      parent[PetscMax(own, other)] = PetscMin(own, other);
      own                          = PetscMin(own, other);
    }
  }
  return count;
}

PetscErrorCode FindFloatingRows(const DistCsr *A, FloatingRows *floating)
{
  const PetscLayout layout = A->layout;
  PetscInt         *parent, first = layout->N, counts[2] = {0, 0}; /* of the zero sums, and of the first part */

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(layout->n + 1, &parent));
  counts[0] = Join(A, parent);
  for (PetscInt i = layout->n; i > 0; i--)
    if (parent[i] == i) first = layout->rstart + i - 1;
  PetscCall(Reduce(layout->comm, 1, MPIU_INT, MPI_MIN, &first));
  for (PetscInt i = 1; i <= layout->n && first >= layout->rstart && first < layout->rend; i++)
    counts[1] += Root(parent, i) == first - layout->rstart + 1;
  PetscCall(Reduce(layout->comm, 2, MPIU_INT, MPI_SUM, counts));
  *floating = counts[0] == layout->N ? (FloatingRows){0, layout->N} : (FloatingRows){first, counts[1]};
  PetscCall(PetscFree(parent));
  PetscFunctionReturn(PETSC_SUCCESS);
}
