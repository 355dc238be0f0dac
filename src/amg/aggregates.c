/* Greedy aggregation of each rank's strongly connected nodes (Vanek, Mandel and Brezina). */
#include "amg/aggregates.h"
#include "sparse/groups.h"

/* A connection is strong from this share of the row's strongest. More follows jumps and layers more closely, with
   smaller aggregates. */
static const PetscReal strong_share = 0.25;
/* The same between the cells of discontinuous elements, where two values at one point are tied twice as strongly as
   others. */
static const PetscReal cell_share = 0.7;
/* The same for the squared norms of the blocks between nodes. */
static const PetscReal strong_block_share = 0.03;

enum {
  FREE       = -1,
  MOST_CELLS = 64 /* around one point */
};

/* A + A^T, halved, on the pattern of A. */
static PetscErrorCode SymmetricPart(const AmgSpace *space, PetscScalar **values)
{
  const Csr *rows = &space->A.rows;
  DistCsr    T;

  PetscFunctionBegin;
  PetscCall(DistCsrTranspose(&space->A, space->A.layout, &T));
  PetscCall(ArrayCreate(rows->count, values));
  for (PetscInt i = 0; i < rows->m; i++) {
    for (PetscInt p = rows->start[i], q = T.rows.start[i]; p < rows->start[i + 1]; p++) {
      while (q < T.rows.start[i + 1] && T.rows.col[q] < rows->col[p]) q++;
      (*values)[p] =
        0.5 * (rows->val[p] + (q < T.rows.start[i + 1] && T.rows.col[q] == rows->col[p] ? T.rows.val[q] : 0.0));
    }
  }
  PetscCall(DistCsrDestroy(&T));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConnectUnknowns(const AmgSpace *space, const PetscScalar *values, Csr *strong)
{
  const Csr      *rows  = &space->halo.local;
  const PetscReal share = space->cell_size ? cell_share : strong_share;
  /* Across a jump a neighbour counts less, but the penalties between cells are compared as they are. */
  const PetscReal *weight = space->cell_size ? space->constant : space->scale;

  PetscFunctionBegin;
  PetscCall(CsrCreate(rows->m, rows->n, 8 * (PetscInt64)rows->m, strong));
  for (PetscInt i = 0; i < rows->m; i++) {
    const PetscInt    first = strong->count, end = !IsCoarsened(space, i) ? 0 : rows->start[i + 1];
    const PetscScalar turn      = TurnOf(space, i);
    PetscReal         strongest = 0.0;
    PetscInt          kept      = first;

    PetscCall(CsrReserve(strong, CsrRowLength(rows, i)));
    for (PetscInt p = rows->start[i]; p < end; p++) {
      const PetscInt  j    = rows->col[p];
      const PetscReal pull = -PetscRealPart(turn * values[p]);

      if (j == i || space->field[j] != space->field[i] ||
          !(pull * PetscSign(space->constant[i]) * space->constant[j] > 0.0))
        continue;
      CsrAppend(strong, j, pull);
      strongest = PetscMax(strongest, PetscAbsReal(pull * weight[j]));
    }
    for (PetscInt p = first; p < strong->count; p++) {
      strong->col[kept] = strong->col[p];
      strong->val[kept] = strong->val[p];
      kept += PetscAbsScalar(strong->val[p] * weight[strong->col[p]]) >= share * strongest;
    }
    strong->count = kept;
    CsrEndRow(strong, i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first unknown of the node, which stands for it. Without modes every unknown stands for itself. */
static PetscErrorCode FindHeads(const AmgSpace *space, PetscInt **heads)
{
  PetscInt *head;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->A.rows.m, &head));
  for (PetscInt i = 0, last[2] = {-1, -1}; i < space->A.rows.m; i++) {
    PetscInt *before = &last[IsPressure(space, i)];

    head[i] = i;
    if (!space->modes || space->field[i] == FIELD_NONE) continue;
    if (*before >= 0 && space->node[*before] == space->node[i] && Akin(space, i, *before)) head[i] = *before;
    *before = head[i];
  }
  *heads = head;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values are scaled back, so that they compare as those between unknowns do. */
static PetscErrorCode ConnectNodes(const AmgSpace *space, Csr *strong)
{
  const Csr *rows = &space->halo.local;
  PetscInt  *head, *next, *list;
  PetscReal *square;

  PetscFunctionBegin;
  PetscCall(FindHeads(space, &head));
  PetscCall(PetscCalloc3(rows->m, &next, rows->m, &list, rows->m, &square));
  for (PetscInt i = rows->m - 1; i >= 0; i--) {
    if (head[i] == i) continue;
    next[i]       = next[head[i]];
    next[head[i]] = i;
  }
  PetscCall(CsrCreate(rows->m, rows->n, 4 * (PetscInt64)rows->m, strong));
  for (PetscInt h = 0; h < rows->m; h++) {
    PetscInt  length    = 0;
    PetscReal strongest = 0.0;

    for (PetscInt i = head[h] == h && IsCoarsened(space, h) ? h : -1; i >= 0; i = next[i] ? next[i] : -1) {
      for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++) {
        const PetscInt  j    = rows->col[p];
        const PetscReal term = PetscSqr(PetscAbsScalar(rows->val[p]) * space->scale[i] * space->scale[j]);

        if (j >= rows->m || head[j] == h || !Akin(space, i, j) || !(term > 0.0)) continue;
        if (square[head[j]] == 0.0) list[length++] = head[j];
        square[head[j]] += term;
        strongest = PetscMax(strongest, square[head[j]]);
      }
    }
    PetscCall(CsrReserve(strong, length));
    for (PetscInt k = 0; k < length; k++) {
      if (square[list[k]] >= strong_block_share * strongest)
        CsrAppend(strong, list[k], square[list[k]] / space->scale[list[k]]);
      square[list[k]] = 0.0;
    }
    CsrEndRow(strong, h);
  }
  PetscCall(PetscFree3(next, list, square));
  PetscCall(PetscFree(head));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StrongConnections(const AmgSpace *space, Csr *strong)
{
  PetscScalar *values = NULL;

  PetscFunctionBegin;
  if (!space->modes && !space->sweepable) PetscCall(SymmetricPart(space, &values));
  if (space->modes) PetscCall(ConnectNodes(space, strong));
  else PetscCall(ConnectUnknowns(space, values ? values : space->A.rows.val, strong));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A node whose strong neighbours on this rank are all free founds an aggregate with them. */
static PetscBool Found(const Csr *strong, PetscInt i, PetscInt number, PetscInt *aggregate)
{
  for (PetscInt p = strong->start[i]; p < strong->start[i + 1]; p++)
    if (strong->col[p] < strong->m && aggregate[strong->col[p]] != FREE) return PETSC_FALSE;
  aggregate[i] = number;
  for (PetscInt p = strong->start[i]; p < strong->start[i + 1]; p++)
    if (strong->col[p] < strong->m) aggregate[strong->col[p]] = number;
  return PETSC_TRUE;
}

/* All that can be reached from unknown i, but only one unknown of a cell: the values that discontinuous elements have
   at one point. */
static void Flood(const AmgSpace *space, const Csr *strong, PetscInt i, PetscInt number, PetscInt *aggregate,
                  PetscInt *queue)
{
  PetscInt count = 1;

  aggregate[queue[0] = i] = number;
  for (PetscInt k = 0; k < count; k++) {
    for (PetscInt p = strong->start[queue[k]]; p < strong->start[queue[k] + 1] && count < MOST_CELLS; p++) {
      const PetscInt j = strong->col[p], size = space->cell_size;
      PetscBool      taken = Truth(j >= strong->m || aggregate[j] != FREE);

      for (PetscInt k2 = taken ? 0 : j - space->node[j] % size, end = PetscMin(k2 + size, strong->m);
           !taken && k2 < end; k2++)
        taken = Truth(k2 >= 0 && aggregate[k2] == number);
      if (!taken) aggregate[queue[count++] = j] = number;
    }
  }
}

/* The aggregate of the strongest neighbour that has one. */
static PetscInt Nearest(const AmgSpace *space, const Csr *strong, PetscInt i, const PetscInt *aggregate)
{
  PetscInt  nearest   = FREE;
  PetscReal strongest = 0.0;

  for (PetscInt p = strong->start[i]; p < strong->start[i + 1]; p++) {
    const PetscInt  j        = strong->col[p];
    const PetscReal strength = PetscAbsScalar(strong->val[p]) * space->scale[j];

    if (j >= strong->m || aggregate[j] == FREE || strength <= strongest) continue;
    strongest = strength;
    nearest   = aggregate[j];
  }
  return nearest;
}

PetscErrorCode AggregatesCreate(const AmgSpace *space, const Csr *strong, Aggregates *aggregates)
{
  const PetscInt m = strong->m;
  PetscInt      *head, *founded, *joined, count = 0;

  PetscFunctionBegin;
  PetscCall(FindHeads(space, &head));
  PetscCall(PetscMalloc2(m, &founded, m, &joined));
  for (PetscInt i = 0; i < m; i++) founded[i] = FREE;
  for (PetscInt i = 0; i < m; i++) {
    const PetscBool wanted = Truth(IsBare(space, i) || CsrRowLength(strong, i) ||
                                   (space->modes && head[i] == i && space->field[i] != FIELD_NONE));

    if (!wanted || founded[i] != FREE) continue;
    if (space->cell_size) Flood(space, strong, i, count++, founded, joined);
    else if (Found(strong, i, count, founded)) count++;
  }
  for (PetscInt i = 0; i < m; i++)
    joined[i] = head[i] != i ? joined[head[i]] : founded[i] != FREE ? founded[i] : Nearest(space, strong, i, founded);

  aggregates->count = count;
  PetscCall(GroupByLabel(m, joined, count, &aggregates->first, &aggregates->member));
  PetscCall(PetscFree2(founded, joined));
  PetscCall(PetscFree(head));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AggregatesDestroy(Aggregates *aggregates)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(aggregates->first));
  PetscCall(PetscFree(aggregates->member));
  PetscFunctionReturn(PETSC_SUCCESS);
}
