/* Entries of the inverse, by Takahashi's recurrences (Erisman and Tinney, 1975), from the roots of the tree down. If a
   front is L diag(D, rest) V^T and Z22 is the inverse of the rest, then its own inverse has

     Z21 = -Z22 L21 L11^-1,   Z12 = -V11^-T V21^T Z22,   Z11 = V11^-T (D^-1 L11^-1 - V21^T Z21),

   and the Z22 of each child is a part of that. This costs twice the operations of the factorization, and gives all
   entries on the pattern of the factors. Any others come from solves with their columns. */
#include "methods/frontal/queries.h"
#include "methods/frontal/whole.h"
#include "dense/loops.h"
#include "methods/frontal/reader.h"

/* The inverse of a front, which is kept until all its children that this rank needs have taken their parts. */
typedef struct {
  FrontRows    rows;
  PetscScalar *Z;
  PetscInt     waiting;
  PetscBool    needed;
} Inverse;

typedef struct {
  FrontReader  reader;
  Triplet     *entries;
  PetscInt    *row_slot, *column_slot; /* by index of A, less the leading singletons */
  PetscInt    *first, *next;           /* lists of entries: by front */
  Inverse     *inverse;
  PetscInt    *place;        /* room for a front's rows */
  PetscScalar *work, *found; /* the same; and by entry its value, then 1 if there is one */
} Recurrence;

/* Z12 from Z21, in tiles that stay in the cache. Z11 is made symmetric too, or its skew part would grow from front to
   front. */
static void MirrorColumns(const DensePanel *panel, PetscBool hermitian, PetscScalar *Z, size_t ld)
{
  const size_t tile = 32, n = (size_t)panel->pivots, height = (size_t)panel->height;

  for (size_t j = 0; j < n; j++) {
    for (size_t i = j; i < n; i++) {
      Z[i + j * ld] = 0.5 * (Z[i + j * ld] + ConjugateIf(hermitian, Z[j + i * ld]));
      Z[j + i * ld] = ConjugateIf(hermitian, Z[i + j * ld]);
    }
  }
  for (size_t top = n; top < height; top += tile)
    for (size_t j = 0; j < n; j++)
      for (size_t i = top; i < PetscMin(top + tile, height); i++) Z[j + i * ld] = ConjugateIf(hermitian, Z[i + j * ld]);
}

/* The rows of an inverse are in the order of the matrix's columns, and the other way round. */
static void Unpermute(const DensePanel *panel, PetscScalar *Z, size_t ld, PetscScalar *work)
{
  const size_t width = (size_t)panel->width, height = (size_t)panel->height;
  PetscInt    *columns = panel->order[0];

  for (PetscScalar *z = Z; z < Z + height * ld; z += ld) {
    memcpy(work, z, width * sizeof(*z));
    for (size_t i = 0; i < width; i++) z[panel->order[1][i]] = work[i];
  }
  for (PetscInt j = 0; j < panel->width; j++) {
    for (PetscInt to; (to = columns[j]) != j; columns[j] = columns[to], columns[to] = to) {
      memcpy(work, Z + (size_t)to * ld, height * sizeof(*Z));
      memcpy(Z + (size_t)to * ld, Z + (size_t)j * ld, height * sizeof(*Z));
      memcpy(Z + (size_t)j * ld, work, height * sizeof(*Z));
    }
  }
}

/* Z begins at the panel's first pivot, and holds Z22. */
static void InvertPanel(const DensePanel *panel, Symmetry symmetry, PetscScalar *Z, size_t ld, PetscScalar *work)
{
  const PetscInt n = panel->pivots, m = panel->height - n;
  const size_t   height = (size_t)panel->height;
  const char     op     = symmetry == SYMMETRY_HERMITIAN ? 'C' : 'T';
  PetscScalar   *Z21 = Z + n, *Z12 = Z + (size_t)n * ld, *Z22 = Z12 + n;

  for (PetscInt j = 0; j < n; j++)
    for (PetscInt i = 0; i < panel->height; i++) Z[i + (size_t)j * ld] = i == j;
  PanelDivide(panel, symmetry, n, Z, ld);
  if (m) {
    Multiply(PETSC_TRUE, m, n, m, (Block){Z22, (ptrdiff_t)ld}, 'N', (Block){panel->side[0] + n, panel->height},
             (Block){Z21, (ptrdiff_t)ld});
    TransposedProduct(op, n, n, m, -1.0, panel->side[1] + n, height, Z21, ld, 1.0, Z, ld);
    if (!symmetry) TransposedProduct(op, n, m, m, -1.0, panel->side[1] + n, height, Z22, ld, 0.0, Z12, ld);
  }
  PanelSolve(panel, 0, PETSC_FALSE, 'N', panel->height, Z, ld);
  PanelSolve(panel, 1, PETSC_TRUE, op, symmetry ? n : panel->height, Z, ld);
  if (symmetry) MirrorColumns(panel, Truth(op == 'C'), Z, ld);
  if (panel->permuted) Unpermute(panel, Z, ld, work);
}

static PetscErrorCode Release(Inverse *inverse)
{
  PetscFunctionBegin;
  if (inverse->waiting) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(inverse->Z));
  PetscCall(PetscFree(inverse->rows.slot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeFromParent(Recurrence *r, Inverse *child, Inverse *parent)
{
  const size_t size = (size_t)child->rows.size, first = (size_t)child->rows.eliminated;

  PetscFunctionBegin;
  FrontRowsInParent(r->reader.fronts->tree, &child->rows, &parent->rows, r->place);
  for (size_t j = first; j < size; j++) {
    const PetscScalar *from = parent->Z + (size_t)r->place[j - first] * (size_t)parent->rows.size;

    for (size_t i = first; i < size; i++) child->Z[i + j * size] = from[r->place[i - first]];
  }
  parent->waiting--;
  PetscCall(Release(parent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No pivoting has yet moved a front's own rows, or those below them. */
static void Harvest(Recurrence *r, const Inverse *inverse)
{
  const FrontTree *tree = r->reader.fronts->tree;

  for (PetscInt k = r->first[inverse->rows.f]; k >= 0; k = r->next[k]) {
    const PetscInt i = FrontRowOf(tree, &inverse->rows, r->column_slot[r->entries[k].row], 0),
                   j = FrontRowOf(tree, &inverse->rows, r->row_slot[r->entries[k].column], 0);

    if (i < 0 || j < 0) continue;
    r->found[2 * (size_t)k]     = inverse->Z[(size_t)i + (size_t)j * (size_t)inverse->rows.size];
    r->found[2 * (size_t)k + 1] = 1.0;
  }
}

static PetscBool Harvests(const FrontReader *reader, PetscInt f)
{
  return Truth(reader->place[f] == FRONT_OWN ||
               (reader->place[f] == FRONT_SHARED && reader->fronts->mapping.group[f].first == reader->team->rank));
}

/* A rank that needs no part of a shared front still takes part in reading it. */
static PetscErrorCode InvertFront(Recurrence *r, PetscInt f)
{
  Inverse   *inverse = &r->inverse[f];
  DensePanel panel;

  PetscFunctionBegin;
  PetscCall(FrontReaderOpen(&r->reader, f, &inverse->rows));
  const size_t size = (size_t)inverse->rows.size;
  if (inverse->needed) PetscCall(ArrayCreate(size * size, &inverse->Z));
  if (inverse->needed && r->reader.parent[f] >= 0)
    PetscCall(TakeFromParent(r, inverse, &r->inverse[r->reader.parent[f]]));
  for (PetscInt k = inverse->rows.panels - 1; k >= 0; k--) {
    PetscCall(FrontReaderPanel(&r->reader, &inverse->rows, k, &panel));
    if (inverse->needed)
      InvertPanel(&panel, r->reader.fronts->symmetry, inverse->Z + (size_t)panel.start * (size + 1), size, r->work);
  }
  if (inverse->needed && Harvests(&r->reader, f)) Harvest(r, inverse);
  PetscCall(Release(inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the fronts above a wanted entry are inverted. The shared ones go first, so that the subtrees run side by
   side. */
static PetscErrorCode InvertFronts(Recurrence *r)
{
  const FrontReader *reader = &r->reader;
  const PetscInt     count  = reader->fronts->tree->count;

  PetscFunctionBegin;
  for (PetscInt f = 0; f < count; f++) {
    r->inverse[f].needed = Truth(r->inverse[f].waiting || (r->first[f] >= 0 && Harvests(reader, f)));
    if (r->inverse[f].needed && reader->parent[f] >= 0) r->inverse[reader->parent[f]].waiting++;
  }
  for (PetscInt f = count - 1; f >= 0; f--)
    if (reader->place[f] == FRONT_SHARED) PetscCall(InvertFront(r, f));
  for (PetscInt f = count - 1; f >= 0; f--)
    if (reader->place[f] == FRONT_OWN && r->inverse[f].needed) PetscCall(InvertFront(r, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists each entry with the front of its earlier slot. With the singletons the matrix is block lower triangular, and so
   is its inverse. */
static PetscErrorCode FileEntries(Recurrence *r, const Border *border, PetscInt count)
{
  const FrontTree *tree = r->reader.fronts->tree;
  PetscInt        *front_of;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(tree->n, &front_of));
  for (PetscInt f = 0; f < tree->count; f++) {
    r->first[f] = -1;
    for (PetscInt k = 0; k < tree->front[f].pivots; k++) front_of[tree->front[f].first + k] = f;
  }
  for (PetscInt k = 0; k < count; k++) {
    const PetscInt i = r->column_slot[r->entries[k].row], j = r->row_slot[r->entries[k].column];

    if (PetscMin(i, j) >= 0 && PetscMax(i, j) < tree->n) {
      r->next[k]                         = r->first[front_of[PetscMin(i, j)]];
      r->first[front_of[PetscMin(i, j)]] = k;
    } else if (TeamRank(r->reader.team) == 0 && (i <= j || (!border->first.count && !border->last.count))) {
      r->found[2 * (size_t)k]     = i == j ? 1.0 / border->pivots[border->leading + (i < 0 ? i : i - tree->n)] : 0.0;
      r->found[2 * (size_t)k + 1] = 1.0;
    }
  }
  PetscCall(PetscFree(front_of));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `missing` lists entries. In a team each is found by the rank that has its row. */
static PetscErrorCode SolveForColumns(Solver *solver, PetscInt count, PetscInt *missing, Triplet *entries)
{
  const Team  *team = solver->factors->team;
  const size_t n = (size_t)solver->transform.n, start = team ? (size_t)team->layout->rstart : 0;
  PetscInt    *column;
  PetscScalar *X, *found;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(count, &column, n * (size_t)PetscMin(count, COLUMNS_AT_ONCE) + 1, &X, count, &found));
  for (PetscInt k = 0; k < count; k++) column[k] = entries[missing[k]].column;
  PetscCall(PetscSortIntWithArray(count, column, missing));
  for (PetscInt first = 0, end = 0; first < count; first = end) {
    size_t width = 0;

    for (; end < count && width < COLUMNS_AT_ONCE; width++) {
      PetscCall(PetscArrayzero(X + width * n, n));
      if ((size_t)column[end] - start < n) X[width * n + (size_t)column[end] - start] = 1.0;
      for (const PetscInt j = column[end]; end < count && column[end] == j;) end++;
    }
    PetscCall(SolverApplyMany(solver, APPLY_WHOLE, (PetscInt)width, X, (PetscInt)n, X, (PetscInt)n));
    for (PetscInt k = first, c = 0; k < end; k++) {
      const size_t row = (size_t)entries[missing[k]].row - start;

      c += k > first && column[k] != column[k - 1];
      found[k] = row < n ? X[(size_t)c * n + row] : 0.0;
    }
  }
  PetscCall(TeamReduce(team, count, MPIU_SCALAR, MPIU_SUM, found));
  for (PetscInt k = 0; k < count; k++) entries[missing[k]].value = found[k];
  PetscCall(PetscFree3(column, X, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindEntries(Solver *solver, Solver *applied, PetscInt count, Triplet *entries)
{
  FrontalFactors  *factors = FrontalOf(solver->factors);
  const Transform *t       = &solver->transform;
  const PetscInt   leading = factors->border.leading, fronts = factors->fronts.tree->count,
                 largest = factors->fronts.tally.largest;
  Recurrence r           = {.entries = entries};
  PetscInt   missing     = 0;

  PetscFunctionBegin;
  PetscCall(FrontReaderCreate(factors, &r.reader));
  PetscCall(PetscMalloc6(t->n, &r.row_slot, t->n, &r.column_slot, fronts, &r.first, count, &r.next, largest, &r.place,
                         largest, &r.work));
  PetscCall(PetscCalloc2(fronts, &r.inverse, 2 * (size_t)count, &r.found));
  for (PetscInt k = 0; k < t->n; k++)
    r.row_slot[Permuted(t->rows, k)] = r.column_slot[Permuted(t->columns, k)] = k - leading;
  PetscCall(FileEntries(&r, &factors->border, count));
  PetscCall(InvertFronts(&r));
  PetscCall(TeamReduce(r.reader.team, 2 * (PetscInt64)count, MPIU_SCALAR, MPIU_SUM, r.found));
  for (PetscInt k = 0; k < count; k++) {
    entries[k].value = t->column_scale[leading + r.column_slot[entries[k].row]] * r.found[2 * (size_t)k] *
                       t->row_scale[leading + r.row_slot[entries[k].column]];
    if (r.found[2 * (size_t)k + 1] == 0.0) r.next[missing++] = k;
  }
  PetscCall(SolveForColumns(applied, missing, r.next, entries));
  PetscCall(PetscFree2(r.inverse, r.found));
  PetscCall(PetscFree6(r.row_slot, r.column_slot, r.first, r.next, r.place, r.work));
  PetscCall(FrontReaderDestroy(&r.reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalInverseEntries(Solver *solver, PetscInt count, Triplet *entries)
{
  WholeFactors whole;

  PetscFunctionBegin;
  PetscCall(WholeFactorsCreate(solver, &whole));
  PetscCall(FindEntries(whole.solver, solver, count, entries));
  PetscCall(WholeFactorsDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}
