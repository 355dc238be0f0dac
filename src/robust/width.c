#include "robust/width.h"
#include "sparse/quotient.h"

/* A search stops once it has this many times the square root of the unknowns as levels: the mesh is thinner than a plane. */
static const PetscReal thin_depth = 3.0;

typedef struct {
  const Csr *A; /* with the halo's columns */
  PetscSF    sf;
  PetscInt  *seen, *queue; /* `seen` marks what has been reached: the owned unknowns, the ghosts, and what other ranks report */
} Wave;

/* Breadth first along the rows, from one on one rank. Returns the levels, the widest, the unknowns reached, and the surface of the widest. */
static PetscErrorCode Spread(const Wave *w, PetscLayout layout, PetscInt root, PetscInt found[4])
{
  const Csr *A     = w->A;
  PetscInt   count = 0, head = 0;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(w->seen, A->n));
  if (root >= layout->rstart && root < layout->rend) w->seen[w->queue[count++] = root - layout->rstart] = 1;
  PetscCall(PetscArrayzero(found, 4));
  while ((PetscReal)found[0] < thin_depth * PetscSqrtReal((PetscReal)layout->N)) {
    PetscInt width = count - head, *arrived = w->seen + A->n;

    PetscCall(Reduce(layout->comm, 1, MPIU_INT, MPI_SUM, &width));
    if (!width) break;
    if (width > found[1]) found[3] = 0;
    for (PetscInt k = head; width > found[1] && k < count; k++) {
      PetscInt p = A->start[w->queue[k]];

      while (p < A->start[w->queue[k] + 1] && (A->col[p] >= A->m || w->seen[A->col[p]])) p++;
      found[3] += p < A->start[w->queue[k] + 1];
    }
    found[1] = PetscMax(found[1], width);
    found[2] += width;
    found[0]++;
    for (const PetscInt end = count; head < end; head++) {
      for (PetscInt p = A->start[w->queue[head]]; p < A->start[w->queue[head] + 1]; p++) {
        if (w->seen[A->col[p]]) continue;
        w->seen[A->col[p]] = 1;
        if (A->col[p] < A->m) w->queue[count++] = A->col[p];
      }
    }
    PetscCall(ForestReduce(w->sf, MPIU_INT, w->seen + A->m, arrived, MPI_MAX));
    for (const PetscInt *shared = w->queue + A->m; *shared >= 0; shared++) {
      if (arrived[*shared] && !w->seen[*shared]) w->seen[w->queue[count++] = *shared] = 1;
      arrived[*shared] = 0;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The search starts from the first row that is about as long as most. */
PetscErrorCode MeasureWidth(const Slab *A, PetscReal entries, PetscReal *width)
{
  const PetscInt m    = A->rows.m;
  PetscInt       root = A->layout->N, found[4], shared = 0;
  Halo           halo;
  Wave           w = {.A = &halo.local};

  PetscFunctionBegin;
  PetscCall(HaloCreate(A->layout, &A->rows, &halo));
  w.sf = halo.sf;
  PetscCall(PetscCalloc2(halo.local.n + m + 1, &w.seen, 2 * m + 1, &w.queue));
  /* After the queue comes the list of the unknowns that other ranks see, which ends with -1. */
  for (PetscInt g = 0; g < halo.ghosts; g++) w.seen[m + g] = 1;
  PetscCall(ForestReduce(halo.sf, MPIU_INT, w.seen + m, w.seen, MPI_MAX));
  for (PetscInt i = m - 1; i >= 0; i--) {
    if (w.seen[i]) w.queue[m + shared++] = i;
    if (2.0 * (PetscReal)CsrRowLength(&A->rows, i) * (PetscReal)A->layout->N >= entries) root = A->layout->rstart + i;
  }
  w.queue[m + shared] = -1;
  PetscCall(Reduce(A->layout->comm, 1, MPIU_INT, MPI_MIN, &root));
  PetscCall(Spread(&w, A->layout, root, found));
  PetscCall(Reduce(A->layout->comm, 1, MPIU_INT, MPI_SUM, &found[3]));
  *width = QuotientIsMesh((PetscReal)found[2], (PetscReal)found[0]) ? QuotientSeparator((PetscReal)found[2], (PetscReal)found[1], (PetscReal)found[3]) : 0.0;
  PetscCall(PetscFree2(w.seen, w.queue));
  PetscCall(HaloDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}
