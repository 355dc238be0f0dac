/* Biconjugation by nodes. */
#pragma once

#include "methods/ainv/sides.h"
#include "sparse/queue.h"

enum {
  PANEL_WIDTH = 4, /* one vector register of doubles; a larger node takes several panels */
  /* Of a column, in multiples of lfil; more take longer where a row is dense, and change little elsewhere. */
  MOST_UPDATES = 8
};

/* The finished columns of one side. Each side divides by its own pivots. Its multipliers are then the exact LU factors
   of a matrix near B; with shared pivots they are not, and the errors of one side grow in the other. */
typedef struct {
  AinvSide    *side;
  Csr          tests; /* the t_j */
  PetscScalar *pivot;
  PetscReal   *largest; /* entry of each column of the factor */
} Basis;

typedef struct {
  PetscInt first, width;
  PetscScalar (*value)[PANEL_WIDTH]; /* by place */
  PetscInt       count, *place;      /* the places in use */
  unsigned char *state;
  PetscReal     *scratch;
  Queue          queue;
} Panel;

PetscErrorCode PanelCreate(PetscInt n, Panel *panel);
PetscErrorCode PanelDestroy(Panel *panel);
/* Takes the columns from `first` whose rows have its pattern. If there are several, finds them; else it leaves the
   panel empty. */
void PanelConjugate(Panel *panel, const Basis *basis, const Controls *controls, PetscInt first);

/* Queues the rows between `after` and `before` that have an entry in column l. */
static ALWAYS_INLINE void QueueRows(Queue *queue, const AinvSide *side, PetscInt l, PetscInt after, PetscInt before)
{
  const SparseVector column = CsrRow(side->columns, l);

  for (PetscInt p = 0; p < column.count && column.index[p] < before; p++)
    if (column.index[p] > after) QueuePush(queue, column.index[p]);
}
