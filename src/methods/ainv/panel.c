/* The columns of one node, made conjugate to all columns before the node together. They meet the same rows and columns,
   so each index is read once for all of them, and the arithmetic is on short dense vectors. */
#include "methods/ainv/panel.h"
#include "dense/block.h"
#include "sparse/largest.h"

enum {
  UNUSED,
  SMALL,
  LARGE /* its rows are in the queue, or have been */
};

PetscErrorCode PanelCreate(PetscInt n, Panel *panel)
{
  PetscFunctionBegin;
  *panel = (Panel){0};
  PetscCall(PetscCalloc4(n, &panel->value, n, &panel->place, n, &panel->state, n, &panel->scratch));
  PetscCall(QueueCreate(n, &panel->queue));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PanelDestroy(Panel *panel)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(panel->value, panel->place, panel->state, panel->scratch));
  PetscCall(QueueDestroy(&panel->queue));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static ALWAYS_INLINE PetscReal Largest(const PetscScalar v[PANEL_WIDTH])
{
  PetscReal largest = 0.0;

  for (int c = 0; c < PANEL_WIDTH; c++) largest = PetscMax(largest, PetscAbsScalar(v[c]));
  return largest;
}

/* Z(l, :) -= alpha multipliers. Returns whether that made the place large. */
static ALWAYS_INLINE int Update(Panel *panel, PetscInt l, PetscScalar alpha,
                                const PetscScalar multipliers[restrict PANEL_WIDTH], PetscReal least)
{
  PetscScalar *restrict z = panel->value[l];

  for (int c = 0; c < PANEL_WIDTH; c++) z[c] -= alpha * multipliers[c];
  if (panel->state[l] == LARGE) return 0;
  if (panel->state[l] == UNUSED) panel->place[panel->count++] = l;
  panel->state[l] = Largest(z) > least ? LARGE : SMALL;
  return panel->state[l] == LARGE;
}

/* The size that the `lfil` largest places reach. */
static PetscReal FindBar(Panel *panel, PetscInt lfil)
{
  for (PetscInt p = 0; p < panel->count; p++)
    panel->scratch[p] = PetscMin(Largest(panel->value[panel->place[p]]), PETSC_MAX_REAL);
  return KthLargest(panel->count, PetscMin(lfil + 1, panel->count), panel->scratch);
}

/* As for a single column, the bar rises whenever the large places have grown by lfil beyond the lfil that can stay. */
static ALWAYS_INLINE void Conjugate(Panel *panel, const Basis *basis, const Controls *controls)
{
  const PetscInt lfil = controls->lfil;
  PetscInt64     budget =
    lfil < 0 ? panel->first : MOST_UPDATES * (PetscInt64)lfil + CsrRowLength(basis->side->columns, panel->first);
  PetscInt  large = 0;
  PetscReal least = controls->droptol;

  for (PetscInt j; (j = QueuePop(&panel->queue)) >= 0;) {
    const SparseVector t = CsrRow(&basis->tests, j), z = CsrRow(&basis->side->factor, j);
    const PetscScalar  inverse                  = 1.0 / basis->pivot[j];
    PetscScalar        multipliers[PANEL_WIDTH] = {0.0}, odd[PANEL_WIDTH] = {0.0};
    PetscInt           p = 0;

    if (budget <= 0) continue;
    for (; p + 1 < t.count; p += 2) {
      for (int c = 0; c < PANEL_WIDTH; c++) multipliers[c] += t.value[p] * panel->value[t.index[p]][c];
      for (int c = 0; c < PANEL_WIDTH; c++) odd[c] += t.value[p + 1] * panel->value[t.index[p + 1]][c];
    }
    for (int c = 0; p < t.count && c < PANEL_WIDTH; c++) odd[c] += t.value[p] * panel->value[t.index[p]][c];
    for (int c = 0; c < PANEL_WIDTH; c++) multipliers[c] = (multipliers[c] + odd[c]) * inverse;
    if (Largest(multipliers) * basis->largest[j] <= least) continue;
    for (p = -1; p < z.count; p++) {
      const PetscInt l = p < 0 ? j : z.index[p];

      if (!Update(panel, l, p < 0 ? 1.0 : z.value[p], multipliers, least)) continue;
      QueueRows(&panel->queue, basis->side, l, j, panel->first);
      large++;
    }
    budget--;
    if (lfil < 0 || large / 2 <= lfil) continue;
    least = PetscMax(least, FindBar(panel, lfil));
    large = lfil;
  }
}

TARGET_FMA static void ConjugateWithFma(Panel *panel, const Basis *basis, const Controls *controls)
{
  Conjugate(panel, basis, controls);
}

void PanelConjugate(Panel *panel, const Basis *basis, const Controls *controls, PetscInt first)
{
  const Csr *B = basis->side->rows;

  for (PetscInt p = 0; p < panel->count; p++) {
    memset(panel->value[panel->place[p]], 0, sizeof(panel->value[0]));
    panel->state[panel->place[p]] = UNUSED;
  }
  panel->count = 0;
  panel->first = first;
  panel->width = 1;
  while (panel->width < PANEL_WIDTH && first + panel->width < B->m &&
         CsrRowsSharePattern(B, first, first + panel->width))
    panel->width++;
  for (PetscInt c = 0; panel->width > 1 && c < panel->width; c++) {
    panel->value[first + c][c]   = 1.0;
    panel->place[panel->count++] = first + c;
    QueueRows(&panel->queue, basis->side, first + c, -1, first);
  }
  if (HasFma()) ConjugateWithFma(panel, basis, controls);
  else Conjugate(panel, basis, controls);
}
