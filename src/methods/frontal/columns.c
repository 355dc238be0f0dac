/* The fronts of a network have a few rows each, and cost more to manage than to eliminate. So new values are factored
   as KLU does it (Davis and Palamadai Natarajan): a column at a time, left-looking, with the pivots in their old order
   and on a pattern that is found once. A pivot that is too small leaves the matrix to the fronts. */
#include "methods/frontal/columns.h"
#include "methods/frontal/strip.h"

/* With more operations than the first for an entry of the factors, dense fronts are made sooner. But up to the second
   they are slower to solve with, and each solve makes up for the third. */
static const PetscReal quick_to_factor = 30.0, quick_to_solve = 50.0, saved_by_a_solve = 0.4;
/* After so many failures in a row the order is taken to need pivoting. */
static const PetscInt most_failures = 2;
/* So many columns are put in order at a time: their part of a vector stays in the cache. */
static const PetscInt columns_in_order = 4096;

/* The entries of A off the diagonal, listed under the later of their two slots. */
typedef struct {
  PetscInt *start, *earlier, *source; /* a source is p for entry p of A above the diagonal, and -1 - p below it */
} Edges;

static void ListEdges(const FrontInput *input, PetscInt n, PetscBool fill, const Edges *edges)
{
  const Csr *A = input->A;

  for (PetscInt s = 0; s < n; s++) {
    for (PetscInt p = A->start[input->rows[s]]; p < A->start[input->rows[s] + 1]; p++) {
      const PetscInt t = input->slot[A->col[p]];

      if (t < 0 || t >= n || t == s) continue;
      const PetscInt e = edges->start[PetscMax(s, t) + (fill ? 1 : 2)]++;
      if (fill) edges->earlier[e] = PetscMin(s, t);
      if (fill) edges->source[e] = t > s ? p : -1 - p;
    }
  }
  for (PetscInt s = 0; s < n && !fill; s++) edges->start[s + 2] += edges->start[s + 1];
}

/* Row k of L has the columns on the paths of the elimination tree from its edges up to k (Liu). Without `pattern->row`
   they are only counted, by slot. `work` has room for 2 n indices, and is left with the tree. */
static void TraceRows(const Edges *edges, PetscInt n, PetscInt sides, PetscInt *work, ColumnPattern *pattern)
{
  PetscInt *parent = work, *seen = work + n, *next = pattern->start + (pattern->row ? 1 : 2), count = 0;

  for (PetscInt k = 0; k < n; k++) {
    parent[k] = -1;
    seen[k]   = k;
    for (PetscInt e = edges->start[k]; e < edges->start[k + 1]; e++) {
      for (PetscInt j = edges->earlier[e]; seen[j] != k; j = parent[j], count++) {
        const PetscInt at = pattern->row ? pattern->position[j] : j, q = next[at]++;

        seen[j] = k;
        if (parent[j] < 0) parent[j] = k;
        if (!pattern->row) continue;
        pattern->row[q]        = k;
        pattern->update[count] = (ColumnUpdate){at, q};
      }
      if (!pattern->row) continue;
      const PetscInt source = edges->source[e], q = n + next[pattern->position[edges->earlier[e]]] - 1;
      if (source >= 0) pattern->place[source] = q + (sides - 1) * pattern->entries;
      else if (sides == 2) pattern->place[-1 - source] = q;
    }
    pattern->updates[k + 1] = count;
  }
}

/* A sweep may take a column anywhere after its descendants. They are stored in the order of their height in the tree,
   and then of their length, so that neighbours do not wait for each other and the processor can predict their loops.
   On entry start[k + 2] is the length of column k; `work` is as TraceRows() leaves it. */
static PetscErrorCode OrderColumns(PetscInt n, PetscInt *work, ColumnPattern *pattern)
{
  PetscInt *parent = work, *key = work + n, *length = pattern->start + 2;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(key, n));
  for (PetscInt first = 0; first < n; first += columns_in_order) {
    const PetscInt end = PetscMin(first + columns_in_order, n);

    for (PetscInt k = first; k < end; k++) {
      if (parent[k] >= 0 && parent[k] < end) key[parent[k]] = PetscMax(key[parent[k]], key[k] + 1);
      key[k]           = key[k] * columns_in_order + PetscMin(length[k], columns_in_order - 1);
      pattern->slot[k] = k;
    }
    PetscCall(PetscIntSortSemiOrderedWithArray(end - first, key + first, pattern->slot + first));
  }
  PetscCall(PetscArraycpy(key, length, n));
  for (PetscInt at = 0; at < n; at++) {
    pattern->position[pattern->slot[at]] = at;
    length[at]                           = length[at - 1] + key[pattern->slot[at]];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindPattern(const FrontInput *input, PetscInt n, PetscInt sides, ColumnPattern *pattern)
{
  const Csr *A = input->A;
  PetscInt  *work;
  Edges      edges;

  PetscFunctionBegin;
  PetscCall(ColumnPatternDestroy(pattern));
  PetscCall(PetscCalloc4(n + 2, &edges.start, A->count, &edges.earlier, A->count, &edges.source, 2 * n, &work));
  ListEdges(input, n, PETSC_FALSE, &edges);
  ListEdges(input, n, PETSC_TRUE, &edges);
  PetscCall(PetscCalloc4(n + 2, &pattern->start, A->m, &pattern->row_slot, n + 1, &pattern->updates, A->count,
                         &pattern->place));
  TraceRows(&edges, n, sides, work, pattern);
  pattern->sides   = sides;
  pattern->entries = pattern->updates[n];
  PetscCall(PetscMalloc4(n, &pattern->slot, n, &pattern->position, pattern->entries + 1, &pattern->row,
                         pattern->entries, &pattern->update));
  PetscCall(OrderColumns(n, work, pattern));
  for (PetscInt p = 0; p < A->count; p++) pattern->place[p] = -1;
  for (PetscInt i = 0; i < A->m; i++) pattern->row_slot[i] = -1;
  for (PetscInt s = 0; s < n; s++) {
    pattern->row_slot[input->rows[s]] = s;
    for (PetscInt p = A->start[input->rows[s]]; p < A->start[input->rows[s] + 1]; p++)
      if (input->slot[A->col[p]] == s) pattern->place[p] = pattern->position[s];
  }
  TraceRows(&edges, n, sides, work, pattern);
  PetscCall(PetscFree4(edges.start, edges.earlier, edges.source, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscScalar *SideOf(const Columns *columns, PetscInt n, int side)
{
  return columns->values + n + (ptrdiff_t)side * columns->pattern->entries;
}

static void Assemble(const FrontInput *input, const Columns *columns)
{
  const Csr      *A     = input->A;
  const PetscInt *place = columns->pattern->place, *row_slot = columns->pattern->row_slot;

  for (PetscInt i = 0; i < A->m; i++) {
    const PetscReal scale = row_slot[i] < 0 ? 0.0 : input->row_scale[row_slot[i]];

    for (PetscInt p = A->start[i], end = A->start[i + 1]; p < end; p++)
      if (place[p] >= 0) columns->values[place[p]] = A->val[p] * scale * input->column_scale[input->slot[A->col[p]]];
  }
}

/* Column k of L and row k of U are spread over x, side by side, and lose the shares of the columns before. Returns
   whether the pivot serves. */
static ALWAYS_INLINE PetscBool Eliminate(int sides, const Columns *columns, PetscInt n, PetscInt k,
                                         PetscReal least_pivot, PetscScalar *restrict x, PetscReal *largest)
{
  const ColumnPattern *pattern = columns->pattern;
  const PetscInt      *start = pattern->start, *row = pattern->row, at = pattern->position[k];
  PetscScalar *const D = columns->values, *const side[] = {SideOf(columns, n, 0), SideOf(columns, n, sides - 1)};
  PetscScalar pivot   = D[at];
  PetscReal   most[2] = {0.0, 0.0};

  for (PetscInt q = start[at]; q < start[at + 1]; q++)
    for (int s = 0; s < sides; s++) x[sides * row[q] + s] = side[s][q];
  for (const ColumnUpdate *u = pattern->update + pattern->updates[k]; u < pattern->update + pattern->updates[k + 1];
       u++) {
    const PetscScalar weight[] = {D[u->column] * side[1][u->entry], D[u->column] * side[0][u->entry]};

    pivot -= side[0][u->entry] * weight[0];
    for (PetscInt q = u->entry + 1, end = start[u->column + 1]; q < end; q++)
      for (int s = 0; s < sides; s++) x[sides * row[q] + s] -= side[s][q] * weight[s];
  }
  const PetscReal size = PetscAbsScalar(pivot);
  if (!(size > least_pivot) || !isfinite(size)) return PETSC_FALSE;
  const PetscScalar inverse = 1.0 / pivot;
  for (PetscInt q = start[at]; q < start[at + 1]; q++) {
    for (int s = 0; s < sides; s++) {
      most[s]    = PetscMax(most[s], PetscAbsScalar(x[sides * row[q] + s]));
      side[s][q] = x[sides * row[q] + s] * inverse;
    }
  }
  D[at]    = pivot;
  *largest = PetscMax(PetscMax(*largest, size), PetscMax(most[0] / size, most[sides - 1]));
  return Truth(size >= pivot_threshold * most[0]);
}

VECTORIZED static PetscBool EliminateAll(const FrontInput *input, PetscInt n, const Columns *columns, PetscScalar *x,
                                         FrontTally *tally, Diagnosis *diagnosis)
{
  const PetscInt  sides = columns->pattern->sides, *start = columns->pattern->start;
  const PetscReal share = PetscMax(small_pivot, input->guard.zero_pivot);

  for (PetscInt k = 0; k < n; k++) {
    const PetscInt  at    = columns->pattern->position[k];
    const PetscReal least = share * input->row_size[k];

    if (!(sides == 1 ? Eliminate(1, columns, n, k, least, x, &diagnosis->largest_entry)
                     : Eliminate(2, columns, n, k, least, x, &diagnosis->largest_entry)))
      return PETSC_FALSE;
    DiagnosisTakePivot(diagnosis, 1.0 / PetscAbsScalar(columns->values[at]), k);
    tally->negative += PetscRealPart(columns->values[at]) < 0.0;
    tally->work += (PetscReal)sides * PetscSqr((PetscReal)(start[at + 1] - start[at]));
  }
  diagnosis->entries = tally->entries = (PetscReal)n + (PetscReal)sides * (PetscReal)columns->pattern->entries;
  return PETSC_TRUE;
}

static PetscBool Suits(const FrontInput *input, const Fronts *fronts)
{
  const FrontTree *tree      = fronts->tree;
  const PetscReal  entries   = SidesOf(fronts->symmetry) * tree->cost.entries + (PetscReal)tree->n;
  const PetscReal  most_work = PetscMin(quick_to_factor + saved_by_a_solve * input->solves, quick_to_solve);

  return Truth(tree->n && tree->cost.work <= most_work * tree->cost.entries && entries < PETSC_INT_MAX &&
               entries * (sizeof(PetscScalar) + sizeof(ColumnUpdate)) <= input->most_bytes &&
               tree->kept.failures < most_failures && !fronts->mapping.workforce.team &&
               fronts->symmetry != SYMMETRY_HERMITIAN && input->guard.diagonal_shift == 0.0 &&
               input->guard.shift_type != MAT_SHIFT_POSITIVE_DEFINITE);
}

PetscErrorCode ColumnsFactor(const FrontInput *input, Fronts *fronts, Columns *columns, Diagnosis *diagnosis)
{
  Kept          *kept = &fronts->tree->kept;
  const PetscInt n = fronts->tree->n, sides = SidesOf(fronts->symmetry);
  FrontTally     tally = {0};
  PetscScalar   *x;

  PetscFunctionBegin;
  if (!Suits(input, fronts)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(kept->block.bytes));
  if (kept->columns.sides != sides) PetscCall(FindPattern(input, n, sides, &kept->columns));
  columns->pattern = &kept->columns;
  PetscCall(PetscCalloc1(n + sides * kept->columns.entries, &columns->values));
  PetscCall(PetscMalloc1(sides * n, &x));
  Assemble(input, columns);
  *diagnosis     = DiagnosisEmpty();
  kept->failures = EliminateAll(input, n, columns, x, &tally, diagnosis) ? 0 : kept->failures + 1;
  if (kept->failures) PetscCall(PetscFree(columns->values));
  else fronts->tally = tally;
  PetscCall(PetscLogFlops(tally.work));
  PetscCall(PetscFree(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static ALWAYS_INLINE void Sweep(ptrdiff_t count, PetscBool back, DiagonalUse use, const Columns *columns,
                                const FrontSweep *sweep)
{
  const PetscInt     n = sweep->fronts->tree->n, *start = columns->pattern->start, *row = columns->pattern->row;
  const PetscScalar *L = SideOf(columns, n, sweep->side), *D = columns->values;
  const PetscInt    *slot = columns->pattern->slot;

  for (PetscInt at = back ? n - 1 : 0; back ? at >= 0 : at < n; at += back ? -1 : 1) {
    const PetscInt k = slot[at], first = start[at], end = start[at + 1];

    for (PetscScalar *x = sweep->x; x < sweep->x + count; x++) {
      const PetscScalar own    = x[k * count];
      PetscScalar       result = use == DIAGONAL_SKIP ? own : own / PivotShare(use, D[at]);
      PetscScalar       other  = 0.0;
      PetscInt          last   = end - 1;

      /* Backwards there are two sums, and the unknown that was solved last is used last. */
      for (; back && last > first + 1; last -= 2) {
        result -= L[last] * x[row[last] * count];
        other -= L[last - 1] * x[row[last - 1] * count];
      }
      if (back) result += other;
      for (; back && last >= first; last--) result -= L[last] * x[row[last] * count];
      for (PetscInt q = first; !back && q < end; q++) x[row[q] * count] -= L[q] * own;
      x[k * count] = result;
    }
  }
}

/* The usual two sweeps have loops of their own. */
VECTORIZED void ColumnsSweep(const Columns *columns, const FrontSweep *sweep)
{
  const DiagonalUse use = sweep->diagonal;

  if (sweep->count == 1 && sweep->back && use == DIAGONAL_SKIP) Sweep(1, PETSC_TRUE, DIAGONAL_SKIP, columns, sweep);
  else if (sweep->count == 1 && !sweep->back && use == DIAGONAL_WHOLE)
    Sweep(1, PETSC_FALSE, DIAGONAL_WHOLE, columns, sweep);
  else Sweep(sweep->count, sweep->back, use, columns, sweep);
}

/* `place` gives the row of the front for each of its slots. */
static void FillPanel(const Columns *columns, PetscInt n, PetscInt first, const PetscInt *place, const Panel *panel)
{
  const ColumnPattern *pattern = columns->pattern;

  for (int side = 0; side < pattern->sides; side++) {
    Entry *packed = PanelTriangle(panel, side);

    for (PetscInt j = 0; j < panel->pivots; packed += panel->pivots - ++j) {
      const PetscInt at = pattern->position[first + j];

      PanelDiagonal(panel)[j] = columns->values[at];
      for (PetscInt q = pattern->start[at]; q < pattern->start[at + 1]; q++) {
        const PetscInt i = place[pattern->row[q]];

        *(i < panel->pivots ? packed + i - j - 1 : BlockAt(PanelDense(panel, side), i - panel->pivots, j).a) =
          SideOf(columns, n, side)[q];
      }
    }
  }
}

PetscErrorCode ColumnsToFronts(Columns *columns, Fronts *fronts)
{
  const FrontTree *tree = fronts->tree;
  PetscInt        *place;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(tree->count, &fronts->front));
  PetscCall(PetscMalloc1(tree->n, &place));
  fronts->arena.growth = (size_t)tree->cost.entries;
  for (PetscInt f = 0; f < tree->count; f++) {
    const PetscInt n = tree->front[f].pivots, below = tree->front[f].below;
    const Panel    shape = {.width = n, .pivots = n, .dense_rows = below};
    const size_t   first = PanelBytes(&shape),
                 bytes   = first + (size_t)(columns->pattern->sides - 1) * SideBytes(n, below);
    Panel *panel         = NULL;

    PetscCall(ArenaTake(&fronts->arena, bytes, &panel));
    PetscCall(PetscMemzero(panel, bytes));
    *panel           = shape;
    panel->second    = (char *)panel + first;
    fronts->front[f] = (FactoredFront){.first = panel, .last = panel, .eliminated = n};
    for (PetscInt i = 0; i < n + below; i++) place[FrontSlot(fronts, f, i)] = i;
    FillPanel(columns, tree->n, tree->front[f].first, place, panel);
    fronts->tally.largest = PetscMax(fronts->tally.largest, n + below);
    fronts->tally.widest  = PetscMax(fronts->tally.widest, n);
  }
  PetscCall(PetscFree(place));
  PetscCall(PetscFree(columns->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
