/* Threshold pivoting within the leading columns, and rows, of a larger matrix: L D U with unit triangles, or L D L^T
   with pivots of order 1 and 2 (Duff and Reid). Candidates that would let an entry of L pass 1 / `threshold` are left
   for a later window. */
#pragma once

#include "dense/loops.h"
#include "analyze/symmetry.h"

#define WindowFactor Precise(WindowFactor)

typedef struct {
  ptrdiff_t height, width;
  Symmetry  symmetry;
  /* The columns, and without symmetry the rows, transposed. On entry each counts from its diagonal down. They become L
     and U^T, followed by what is left of the candidates that failed. */
  Block            side[2];
  const Magnitude *zero;      /* by row, the size up to which a pivot counts as zero */
  Magnitude        threshold; /* the share of its column's largest entry that a pivot must be */
  Entry           *work;      /* WindowWork() entries */

  /* The results, with room for `width` items: */
  PetscInt *order[2];          /* of the rows and of the columns */
  Entry    *diagonal, *beside; /* D; beside[k] is its entry (k + 1, k) */
  /* all; and those before the ones that count as zero, whose rows and columns are left empty. */
  ptrdiff_t pivots, regular;
  PetscInt  exact_zeros; /* among the others, those whose row or column is exactly zero */
  Magnitude largest;     /* entry of L, D and D U; not finite after an overflow, which ends the work */
} Window;

enum {
  /* Pivots whose updates are saved up for the BLAS. More of them makes that faster, and the search for each slower. */
  PENDING_PIVOTS = 16
};

static inline size_t WindowWork(ptrdiff_t height, ptrdiff_t width)
{
  return (size_t)(2 * height + 2 * (PENDING_PIVOTS + 1) * width);
}

/* If the window is the whole matrix, no candidate is left. */
void WindowFactor(Window *window);
