/* Rows keep their order as others come and go, so a row that has kept its length has its old columns, one by one. Each
   such row thus identifies its neighbours, and the match spreads over the graph. It starts from rows that follow a
   known one in both matrices, or end them. */
#include "analyze/alignment.h"

typedef struct {
  const Csr     *A, *earlier;
  PetscInt      *was, *queue, count;
  unsigned char *taken; /* by earlier row */
} Alignment;

/* Whether row i can be the earlier row k, with all its entries. A start must also agree in its neighbours' lengths. */
static PetscBool Agree(const Alignment *a, PetscInt i, PetscInt k, PetscBool start)
{
  const PetscInt  length = CsrRowLength(a->A, i);
  const PetscInt *now = a->A->col + a->A->start[i], *then = a->earlier->col + a->earlier->start[k];

  if (length != CsrRowLength(a->earlier, k)) return PETSC_FALSE;
  for (PetscInt p = 0; p < length; p++) {
    if ((now[p] == i) != (then[p] == k) || (a->was[now[p]] < 0 ? a->taken[then[p]] : a->was[now[p]] != then[p]))
      return PETSC_FALSE;
    if (start && CsrRowLength(a->A, now[p]) != CsrRowLength(a->earlier, then[p])) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

static inline void Identify(Alignment *a, PetscInt i, PetscInt k)
{
  if (a->was[i] >= 0) return;
  a->was[a->queue[a->count++] = i] = k;
  a->taken[k]                      = 1;
}

static void SpreadFrom(Alignment *a, PetscInt i, PetscInt k)
{
  if (a->was[i] >= 0 || k >= a->earlier->m || a->taken[k] || !Agree(a, i, k, PETSC_TRUE)) return;
  a->count = 0;
  Identify(a, i, k);
  for (PetscInt head = 0; head < a->count; head++) {
    const PetscInt row = a->queue[head], first = a->A->start[row], old_first = a->earlier->start[a->was[row]];

    if (!Agree(a, row, a->was[row], PETSC_FALSE)) continue;
    for (PetscInt p = 0; p < CsrRowLength(a->A, row); p++)
      Identify(a, a->A->col[first + p], a->earlier->col[old_first + p]);
  }
}

PetscErrorCode AlignRows(const Csr *A, const Csr *earlier, PetscInt *was)
{
  Alignment a = {.A = A, .earlier = earlier, .was = was};

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(A->m, &a.queue, earlier->m, &a.taken));
  for (PetscInt i = 0; i < A->m; i++) was[i] = -1;
  if (A->m && earlier->m) {
    SpreadFrom(&a, 0, 0);
    SpreadFrom(&a, A->m - 1, earlier->m - 1);
  }
  for (PetscInt i = 0, k = 0; i < A->m; i++, k++) {
    SpreadFrom(&a, i, k);
    if (was[i] >= 0) k = was[i];
  }
  PetscCall(PetscFree2(a.queue, a.taken));
  PetscFunctionReturn(PETSC_SUCCESS);
}
