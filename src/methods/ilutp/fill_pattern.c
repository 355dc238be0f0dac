/* ILU(k) (Saad 10.3). Entries of B have level 0, and one of level a, eliminated with one of level b, makes fill of
   level a + b + 1. */
#include "methods/ilutp/fill_pattern.h"
#include "sparse/queue.h"

typedef struct {
  PetscInt  levels;
  Csr      *L, *U;
  PetscInt *u_level, u_level_capacity;
  PetscInt *level, *seen; /* by column: the level in row seen[j] */
  PetscInt *upper, upper_count;
  Queue     lower;
} Pattern;

static ALWAYS_INLINE void Reach(Pattern *pattern, PetscInt i, PetscInt j, PetscInt level)
{
  if (pattern->seen[j] == i) {
    pattern->level[j] = PetscMin(pattern->level[j], level);
    return;
  }
  pattern->seen[j]  = i;
  pattern->level[j] = level;
  if (j < i) QueuePush(&pattern->lower, j);
  else if (j > i) pattern->upper[pattern->upper_count++] = j;
}

static PetscErrorCode AddRow(Pattern *pattern, const Csr *B, PetscInt i)
{
  Csr *L = pattern->L, *U = pattern->U;

  PetscFunctionBegin;
  pattern->upper_count = 0;
  for (PetscInt p = B->start[i]; p < B->start[i + 1]; p++) Reach(pattern, i, B->col[p], 0);
  for (PetscInt k = QueuePop(&pattern->lower); k >= 0; k = QueuePop(&pattern->lower)) {
    const PetscInt level = pattern->level[k], room = pattern->levels - level;

    PetscCall(CsrReserve(L, 1));
    L->col[L->count++] = k;
    for (PetscInt p = U->start[k], end = room > 0 ? U->start[k + 1] : p; p < end; p++)
      if (pattern->u_level[p] < room) Reach(pattern, i, U->col[p], level + pattern->u_level[p] + 1);
  }
  PetscCall(CsrReserve(U, pattern->upper_count));
  if (pattern->u_level_capacity < U->capacity) PetscCall(ArrayResize(U->capacity, &pattern->u_level));
  pattern->u_level_capacity = U->capacity;
  for (PetscInt p = 0, count = pattern->upper_count, first = U->count; p < count; p++) {
    U->col[first + p]           = pattern->upper[p];
    pattern->u_level[first + p] = pattern->level[pattern->upper[p]];
  }
  U->count += pattern->upper_count;
  CsrEndRow(L, i);
  CsrEndRow(U, i);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelPattern(const Csr *B, PetscInt levels, Csr *L, Csr *U)
{
  const PetscInt   n       = B->m;
  const PetscInt64 guess   = (PetscInt64)B->count * PetscMin(levels, 3) + B->count / 2;
  Pattern          pattern = {.levels = levels, .L = L, .U = U};

  PetscFunctionBegin;
  PetscCall(CsrCreate(n, n, guess, L));
  PetscCall(CsrCreate(n, n, guess, U));
  PetscCall(PetscMalloc3(n, &pattern.level, n, &pattern.seen, n, &pattern.upper));
  PetscCall(QueueCreate(n, &pattern.lower));
  for (PetscInt j = 0; j < n; j++) pattern.seen[j] = -1;
  for (PetscInt i = 0; i < n; i++) PetscCall(AddRow(&pattern, B, i));
  PetscCall(QueueDestroy(&pattern.lower));
  PetscCall(PetscFree3(pattern.level, pattern.seen, pattern.upper));
  PetscCall(PetscFree(pattern.u_level));
  PetscFunctionReturn(PETSC_SUCCESS);
}
