/* The Schur complement S - C A^-1 B = S - (V^-1 C^T)^T D^-1 (L^-1 B), for A = L D V^T. This is the rest of a partial
   factorization of [A B; C S]: each front gains the columns of B and C^T that have an entry in its subtree, eliminates
   them with its panels, and passes what is left to its parent. The fronts that have none cost nothing. */
#include "methods/frontal/queries.h"
#include "methods/frontal/whole.h"
#include "dense/loops.h"
#include "methods/frontal/reader.h"

/* The columns of S that are updated at once. More suit the BLAS, and waste more of a symmetric product. */
static const PetscInt columns_at_once = 192;

/* What a front gains: `count` columns on each side, with all its rows. */
typedef struct {
  PetscInt     count, *column; /* ascending */
  FrontRows    rows;
  PetscScalar *W;
} Margin;

typedef struct {
  FrontReader  reader;
  PetscInt     leading, order;
  Csr          side[2]; /* B and C^T, as the fronts see them */
  int          sides;   /* 1 if the second mirrors the first */
  Margin      *margin;
  PetscInt    *place, *position; /* room for a front's rows; by column of S, its place in the open front */
  PetscScalar *work, *S;
} Complement;

/* Scales and permutes the vectors of a side, and takes them through the singletons. They become columns. */
static PetscErrorCode PrepareSide(const Solver *solver, int side, const Csr *vectors, Csr *prepared)
{
  const Transform *t       = &solver->transform;
  const Border    *border  = &FrontalOf(solver->factors)->border;
  const PetscReal *scale   = side ? t->column_scale : t->row_scale;
  const PetscBool  coupled = Truth(side ? border->last.count : border->first.count);
  PetscInt        *place;
  PetscScalar     *x;
  Csr              moved;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(t->n, &place, t->n, &x));
  for (PetscInt k = 0; k < t->n; k++) place[Permuted(side ? t->columns : t->rows, k)] = k;
  PetscCall(CsrCreate(vectors->m, t->n, vectors->count, &moved));
  for (PetscInt i = 0; i < vectors->m; i++) {
    PetscCall(CsrReserve(&moved, coupled ? t->n : CsrRowLength(vectors, i)));
    for (PetscInt p = vectors->start[i]; p < vectors->start[i + 1]; p++) {
      const PetscInt k = place[vectors->col[p]];

      if (coupled) x[k] = scale[k] * vectors->val[p];
      else if (vectors->val[p] != 0.0) CsrAppend(&moved, k, scale[k] * vectors->val[p]);
    }
    if (coupled) BorderSolve(border, Truth(side), Truth(side), 1, x);
    for (PetscInt k = 0; coupled && k < t->n; x[k++] = 0.0)
      if (x[k] != 0.0) CsrAppend(&moved, k, x[k]);
    CsrEndRow(&moved, i);
  }
  PetscCall(CsrTranspose(&moved, prepared));
  PetscCall(CsrDestroy(&moved));
  PetscCall(PetscFree2(place, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool SidesMirror(const Csr side[2], Symmetry symmetry)
{
  PetscBool same = Truth(symmetry && side[0].count == side[1].count);

  for (PetscInt i = 0; same && i <= side->m; i++) same = Truth(side[0].start[i] == side[1].start[i]);
  for (PetscInt p = 0; same && p < side->count; p++)
    same = Truth(side[0].col[p] == side[1].col[p] &&
                 side[0].val[p] == (symmetry == SYMMETRY_HERMITIAN ? PetscConj(side[1].val[p]) : side[1].val[p]));
  return same;
}

static void ListOnce(PetscInt column, PetscInt mark, PetscInt *seen, PetscInt *list, PetscInt *count)
{
  if (seen[column] != mark) list[(*count)++] = column;
  seen[column] = mark;
}

static PetscErrorCode ListColumns(Complement *c)
{
  const FrontTree *tree = c->reader.fronts->tree;
  PetscInt        *list, *seen;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(c->order, &list, c->order, &seen));
  for (PetscInt f = 0; f < tree->count; f++) {
    const PetscInt first = c->leading + tree->front[f].first, end = first + tree->front[f].pivots;
    Margin        *margin = &c->margin[f];

    for (int side = 0; side < c->sides; side++)
      for (PetscInt p = c->side[side].start[first]; p < c->side[side].start[end]; p++)
        ListOnce(c->side[side].col[p], f + 1, seen, list, &margin->count);
    FOR_CHILDREN (tree, f, child)
      for (PetscInt k = 0; k < c->margin[child].count; k++)
        ListOnce(c->margin[child].column[k], f + 1, seen, list, &margin->count);
    if (!margin->count) continue;
    PetscCall(PetscSortInt(margin->count, list));
    PetscCall(PetscMalloc1(margin->count, &margin->column));
    PetscCall(PetscArraycpy(margin->column, list, margin->count));
  }
  PetscCall(PetscFree2(list, seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar *ColumnOf(const Margin *margin, int side, PetscInt k)
{
  return margin->W + ((size_t)side * (size_t)margin->count + (size_t)k) * (size_t)margin->rows.size;
}

static PetscErrorCode ForgetValues(Margin *margin)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(margin->W));
  PetscCall(PetscFree(margin->rows.slot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AddChild(Complement *c, const Margin *child, Margin *margin)
{
  const PetscInt first = child->rows.eliminated;

  FrontRowsInParent(c->reader.fronts->tree, &child->rows, &margin->rows, c->place);
  for (int side = 0; side < c->sides; side++) {
    for (PetscInt k = 0; k < child->count; k++) {
      const PetscScalar *from = ColumnOf(child, side, k) + first;
      PetscScalar       *to   = ColumnOf(margin, side, c->position[child->column[k]]);

      for (PetscInt i = 0; i < child->rows.size - first; i++) to[c->place[i]] += from[i];
    }
  }
}

/* With Hermitian factors the second side is kept as its conjugate, on which L acts as V would. Of a shared front each
   rank has terms, and all get their sum. */
static PetscErrorCode Assemble(Complement *c, PetscInt f, const Team *team)
{
  const Fronts *fronts = c->reader.fronts;
  const Front  *front  = &fronts->tree->front[f];
  Margin       *margin = &c->margin[f];
  const size_t  size   = (size_t)c->sides * (size_t)margin->count * (size_t)margin->rows.size;

  PetscFunctionBegin;
  PetscCall(ArrayCreate(size, &margin->W));
  PetscCall(PetscArrayzero(margin->W, size));
  for (PetscInt k = 0; k < margin->count; k++) c->position[margin->column[k]] = k;
  for (int side = 0; side < c->sides && TeamRank(team) == 0; side++) {
    for (PetscInt i = 0; i < front->pivots; i++) {
      const SparseVector row = CsrRow(&c->side[side], c->leading + front->first + i);

      for (PetscInt p = 0; p < row.count; p++)
        ColumnOf(margin, side, c->position[row.index[p]])[margin->rows.delayed + i] =
          side && fronts->symmetry == SYMMETRY_HERMITIAN ? PetscConj(row.value[p]) : row.value[p];
    }
  }
  FOR_CHILDREN (fronts->tree, f, child) {
    if (c->margin[child].W) AddChild(c, &c->margin[child], margin);
    PetscCall(ForgetValues(&c->margin[child]));
  }
  PetscCall(TeamReduce(team, (PetscInt64)size, MPIU_SCALAR, MPIU_SUM, margin->W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void EliminateSide(const DensePanel *panel, int side, const Margin *margin, PetscScalar *work)
{
  const size_t ld = (size_t)margin->rows.size;
  PetscScalar *W  = ColumnOf(margin, side, 0) + panel->start;

  for (PetscScalar *w = W; panel->permuted && w < W + (size_t)margin->count * ld; w += ld) {
    memcpy(work, w, (size_t)panel->width * sizeof(*w));
    for (PetscInt i = 0; i < panel->width; i++) w[i] = work[panel->order[side][i]];
  }
  PanelSolve(panel, side, PETSC_TRUE, 'N', margin->count, W, ld);
  Multiply(PETSC_TRUE, panel->height - panel->pivots, margin->count, panel->pivots,
           (Block){panel->side[side] + panel->pivots, panel->height}, 'N', (Block){W, margin->rows.size},
           (Block){W + panel->pivots, margin->rows.size});
}

/* S loses the eliminated rows of the last side, transposed, times `divided`, which is D^-1 times those of the first.
   With one side only its lower triangle does. Ranks that share the front take turns. */
static void Update(Complement *c, const Margin *margin, const PetscScalar *divided, const Team *team)
{
  const size_t depth = (size_t)margin->rows.eliminated;
  const char   op    = c->reader.fronts->symmetry == SYMMETRY_HERMITIAN ? 'C' : 'T';

  for (PetscInt first = TeamRank(team) * columns_at_once; first < margin->count;
       first += TeamSize(team) * columns_at_once) {
    const PetscInt top = c->sides == 1 ? first : 0, height = margin->count - top,
                   width = PetscMin(columns_at_once, margin->count - first);

    TransposedProduct(op, height, width, (PetscInt)depth, 1.0, ColumnOf(margin, c->sides - 1, top),
                      (size_t)margin->rows.size, divided + (size_t)first * depth, depth, 0.0, c->work, (size_t)height);
    for (PetscInt j = 0; j < width; j++) {
      PetscScalar *s = c->S + (size_t)margin->column[first + j] * (size_t)c->order;

      for (PetscInt i = 0; i < height; i++)
        s[margin->column[top + i]] -= c->work[(size_t)j * (size_t)height + (size_t)i];
    }
  }
}

static PetscErrorCode EliminateMargin(Complement *c, PetscInt f)
{
  const Team  *team   = c->reader.place[f] == FRONT_SHARED ? c->reader.team : NULL;
  Margin      *margin = &c->margin[f];
  PetscScalar *divided;
  DensePanel   panel;

  PetscFunctionBegin;
  PetscCall(FrontReaderOpen(&c->reader, f, &margin->rows));
  PetscCall(Assemble(c, f, team));
  const size_t depth = (size_t)margin->rows.eliminated;
  PetscCall(ArrayCreate(depth * (size_t)margin->count, &divided));
  for (PetscInt k = 0; k < margin->rows.panels; k++) {
    PetscCall(FrontReaderPanel(&c->reader, &margin->rows, k, &panel));
    for (int side = 0; side < c->sides; side++) EliminateSide(&panel, side, margin, c->work);
    for (PetscInt j = 0; j < margin->count; j++)
      memcpy(divided + (size_t)j * depth + panel.start, ColumnOf(margin, 0, j) + panel.start,
             (size_t)panel.pivots * sizeof(*divided));
    PanelDivide(&panel, c->reader.fronts->symmetry, margin->count, divided + panel.start, depth);
  }
  if (depth) Update(c, margin, divided, team);
  PetscCall(PetscFree(divided));
  if (TeamRank(team) > 0 || c->reader.parent[f] < 0) PetscCall(ForgetValues(margin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void UpdateBySingletons(const Complement *c, const Border *border, PetscScalar *S)
{
  for (PetscInt k = 0; k < border->leading + border->trailing; k++) {
    const SparseVector right = CsrRow(&c->side[0], BorderRow(border, k)),
                       left  = CsrRow(&c->side[1], BorderRow(border, k));

    for (PetscInt q = 0; q < right.count; q++)
      for (PetscInt p = 0; p < left.count; p++)
        S[(size_t)right.index[q] * (size_t)c->order + (size_t)left.index[p]] -=
          left.value[p] * right.value[q] / border->pivots[k];
  }
}

static void AddUpdate(const Complement *c, PetscScalar *S)
{
  const size_t    n         = (size_t)c->order;
  const PetscBool hermitian = Truth(c->reader.fronts->symmetry == SYMMETRY_HERMITIAN);

  for (size_t j = 0; j < n; j++) {
    for (size_t i = c->sides == 1 ? j : 0; i < n; i++) {
      S[i + j * n] += c->S[i + j * n];
      if (c->sides == 1 && i > j) S[j + i * n] += hermitian ? PetscConj(c->S[i + j * n]) : c->S[i + j * n];
    }
  }
}

static PetscErrorCode UpdateComplement(Solver *solver, const Csr *rows, const Csr *columns, PetscScalar *S)
{
  FrontalFactors *factors = FrontalOf(solver->factors);
  const size_t    n = (size_t)rows->m, largest = (size_t)factors->fronts.tally.largest;
  const PetscInt  count = factors->fronts.tree->count;
  Complement      c     = {.leading = factors->border.leading, .order = rows->m};

  PetscFunctionBegin;
  PetscCall(FrontReaderCreate(factors, &c.reader));
  for (int side = 0; side < 2; side++) PetscCall(PrepareSide(solver, side, side ? rows : columns, &c.side[side]));
  c.sides = SidesMirror(c.side, factors->fronts.symmetry) ? 1 : 2;
  PetscCall(PetscCalloc5(count, &c.margin, largest, &c.place, n, &c.position, largest + n * (size_t)columns_at_once,
                         &c.work, n * n, &c.S));
  PetscCall(ListColumns(&c));
  for (int place = FRONT_OWN; place <= FRONT_SHARED; place++)
    for (PetscInt f = 0; f < count; f++)
      if (c.reader.place[f] == place && c.margin[f].count) PetscCall(EliminateMargin(&c, f));
  PetscCall(TeamReduce(c.reader.team, (PetscInt64)(n * n), MPIU_SCALAR, MPIU_SUM, c.S));
  AddUpdate(&c, S);
  UpdateBySingletons(&c, &factors->border, S);
  for (PetscInt f = 0; f < count; f++) PetscCall(PetscFree(c.margin[f].column));
  PetscCall(PetscFree5(c.margin, c.place, c.position, c.work, c.S));
  for (int side = 0; side < 2; side++) PetscCall(CsrDestroy(&c.side[side]));
  PetscCall(FrontReaderDestroy(&c.reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalSchurUpdate(Solver *solver, const Csr *rows, const Csr *columns, PetscScalar *S)
{
  WholeFactors whole;

  PetscFunctionBegin;
  PetscCall(WholeFactorsCreate(solver, &whole));
  PetscCall(UpdateComplement(whole.solver, rows, columns, S));
  PetscCall(WholeFactorsDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}
