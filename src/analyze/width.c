/* The size of a mesh's separators, from one distributed breadth-first search.

   A level is a separator, but a thick and crooked one. Two measures of the thin and flat one seldom fall short
   together: the surface of the widest level, and the mean level times the share of a level that is surface. A mesh that
   is longer than wide costs as much as several cubes. */
#include "analyze/width.h"
#include "parallel/cut.h"
#include "graph/compressed.h"

/* A search stops once it has this many times the square root of the unknowns as levels: the mesh is thinner than a
   plane. */
static const PetscReal thin_depth = 3.0;
/* The rows of a level lie anywhere, so those this far ahead in the queue are fetched early. */
static const ptrdiff_t ahead = 4;

/* The entries of a row whose stencil reaches one point in each direction of a solid grid. */
static const PetscReal compact_row = 27.0;

/* A level may be rough all through, as with edge elements. But no cut is more than this times the face of a cube. */
static const PetscReal roughest_cut = 1.3;

/* Of all ranks. */
typedef struct {
  PetscReal levels, reached;
  PetscReal widest, surface; /* a level, and its unknowns that touch the next */
  PetscReal thinness;        /* the larger share of such unknowns, in that level and the widest before it */
} Levels;

typedef struct {
  const DistCsr *A;
  PetscReal      distinct[2]; /* the rows whose pattern is not that of the one before, and their entries */
  Cut            cut;
  PetscInt      *queue, count;
  unsigned char *seen;      /* by unknown of this rank, and then a place that stands for all others and is always set */
  PetscInt      *interface; /* this rank's part, which ends with -1 */
  /* By column of the halo: the ghosts that have been reached, and what other ranks report. */
  PetscInt *touched, *arrived;
} Wave;

static inline size_t PlaceOf(const DistCsr *A, PetscInt p)
{
  return PetscMin((size_t)(A->rows.col[p] - A->layout->rstart), (size_t)A->rows.m);
}

/* How many rows of the queue, from `first` on, have a neighbour that has not been reached. */
static PetscInt CountSurface(const Wave *w, PetscInt first)
{
  const PetscInt *start   = w->A->rows.start;
  PetscInt        surface = 0;

  for (PetscInt k = first; k < w->count; k++) {
    PetscInt p = start[w->queue[k]];

    while (p < start[w->queue[k] + 1] && w->seen[PlaceOf(w->A, p)]) p++;
    surface += p < start[w->queue[k] + 1];
  }
  return surface;
}

/* Adds the neighbours of those rows to the queue. */
static PetscErrorCode Advance(Wave *w, PetscInt first)
{
  const Csr *rows = &w->A->rows, *across = &w->cut.halo.local;
  PetscInt   count = w->count, *restrict queue = w->queue;
  unsigned char *restrict seen = w->seen;

  PetscFunctionBegin;
  for (PetscInt k = first; k < w->count; k++) {
    if (k + 2 * ahead < count) {
      __builtin_prefetch(&rows->start[queue[k + 2 * ahead]]);
      __builtin_prefetch(&rows->col[rows->start[queue[k + ahead]]]);
      __builtin_prefetch(&rows->col[rows->start[queue[k + ahead] + 1]]);
    }
    const PetscInt i = queue[k], offset = w->A->layout->rstart, *restrict col = rows->col;
    const size_t   m    = (size_t)rows->m;
    size_t         left = 0;

    if (k > first && CsrRowsSharePattern(rows, i, queue[k - 1])) continue;
    w->distinct[0] += 1.0;
    w->distinct[1] += (PetscReal)CsrRowLength(rows, i);
    for (PetscInt p = rows->start[i], end = rows->start[i + 1]; p < end; p++) {
      const size_t j = PetscMin((size_t)(col[p] - offset), m);

      left |= j == m;
      if (seen[j]) continue;
      seen[j]        = 1;
      queue[count++] = (PetscInt)j;
    }
    for (PetscInt p = left ? across->start[i] : 0; left && p < across->start[i + 1]; p++)
      w->touched[across->col[p] - rows->m] = 1;
  }
  PetscCall(ForestReduce(w->cut.halo.sf, MPIU_INT, w->touched, w->arrived, MPI_MAX));
  for (const PetscInt *i = w->interface; *i >= 0; i++)
    if (w->arrived[*i] && !seen[*i]) seen[queue[count++] = *i] = 1;
  w->count = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Breadth first along the rows, from one on one rank. */
static PetscErrorCode Spread(Wave *w, PetscInt root, Levels *found)
{
  const PetscLayout layout = w->A->layout;

  PetscFunctionBegin;
  w->seen[layout->n] = 1;
  if (root >= layout->rstart && root < layout->rend) w->seen[w->queue[w->count++] = root - layout->rstart] = 1;
  *found = (Levels){0};
  for (PetscInt first = 0; found->levels < thin_depth * PetscSqrtReal((PetscReal)layout->N); found->levels += 1.0) {
    const PetscInt end   = w->count;
    PetscReal      width = (PetscReal)(end - first);

    PetscCall(Reduce(layout->comm, 1, MPIU_REAL, MPIU_SUM, &width));
    if (width == 0.0) break;
    if (width > found->widest) {
      const PetscReal before = found->surface / PetscMax(found->widest, 1.0);

      found->widest  = width;
      found->surface = (PetscReal)CountSurface(w, first);
      PetscCall(Reduce(layout->comm, 1, MPIU_REAL, MPIU_SUM, &found->surface));
      found->thinness = PetscMax(before, found->surface / width);
    }
    found->reached += width;
    PetscCall(Advance(w, first));
    first = end;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `density` is the unknowns in a cube whose side is one level. */
static PetscReal EquivalentWidth(const Levels *l, PetscReal density)
{
  if (l->levels == 0.0 || !CompressedGraphIsMesh(l->reached / PetscMax(density, 1.0), l->levels)) return 0.0;
  const PetscReal measured  = PetscMax(CompressedGraphSeparator(l->reached, l->widest, l->surface),
                                       l->reached / l->levels * PetscPowReal(l->thinness, 2.0 / 3.0));
  const PetscReal separator = PetscMin(measured, roughest_cut * PetscCbrtReal(PetscSqr(l->reached) * density));
  const PetscReal cubes     = l->levels * PetscSqrtReal(density / PetscMax(separator, 1.0));

  return separator * PetscCbrtReal(PetscMax(cubes, 1.0));
}

/* The search starts from the first row that is about as long as most. */
PetscErrorCode MeasureWidth(const DistCsr *A, PetscReal entries, MeshWidth *width)
{
  const PetscInt m    = A->rows.m;
  PetscInt       root = A->layout->N, shared = 0;
  Levels         found;
  Wave           w = {.A = A};

  PetscFunctionBegin;
  PetscCall(CutCreate(A, &w.cut));
  PetscCall(
    PetscCalloc5(m, &w.queue, m + 1, &w.seen, m + 1, &w.interface, w.cut.halo.ghosts, &w.touched, m, &w.arrived));
  for (PetscInt i = m - 1; i >= 0; i--) {
    if (w.cut.marks[i]) w.interface[shared++] = i;
    if (2.0 * (PetscReal)CsrRowLength(&A->rows, i) * (PetscReal)A->layout->N >= entries) root = A->layout->rstart + i;
  }
  w.interface[shared] = -1;
  PetscCall(Reduce(A->layout->comm, 1, MPIU_INT, MPI_MIN, &root));
  PetscCall(Spread(&w, root, &found));
  PetscCall(Reduce(A->layout->comm, 2, MPIU_REAL, MPIU_SUM, w.distinct));
  width->separator = EquivalentWidth(&found, entries / PetscMax((PetscReal)A->layout->N, 1.0) / compact_row);
  width->edges     = w.distinct[1] * w.distinct[0] / PetscMax(found.reached, 1.0);
  PetscCall(PetscFree5(w.queue, w.seen, w.interface, w.touched, w.arrived));
  PetscCall(CutDestroy(&w.cut));
  PetscFunctionReturn(PETSC_SUCCESS);
}
