/* Inverse factors whose columns are found independently of each other (Chow 3.1.3, 4.3). With B_j the leading j rows
   and columns of B, and v the part of column j above them, column j of Z without its unit diagonal is the solution of
   B_j z = -v. It is approximated

     fsai:         exactly on a fixed pattern;
     bordering:    by minimal residual steps;
     alternating:  by such steps on D^-1 W^T B_j z = -D^-1 W^T v, with W and D from the sweep before, which lowers the
     part of
                   ||I - D^-1 W^T B Z||_F above the diagonal. The steps for W lower the part below it. */
#include "methods/ainv/sides.h"
#include "methods/pattern.h"

/* B_j, or D^-1 W^T B_j. */
typedef struct {
  const Csr         *columns;
  PetscInt           size;
  const Csr         *left; /* the rows of W without its diagonal; NULL for none */
  const PetscScalar *pivot;
  Accumulator       *product;
} Leading;

typedef struct {
  Ainv        *ainv;
  Mr           mr;
  DenseWork    dense;
  Accumulator  product;
  Csr          b;                /* one row */
  Csr          last[2], left[2]; /* the factors of the sweep before, and their transposes */
  PetscScalar *last_pivot;
} Columns;

/* The entries of the sorted row i that lie before place `size`. */
static SparseVector LeadingPart(const Csr *A, PetscInt i, PetscInt size)
{
  SparseVector v     = CsrRow(A, i);
  PetscInt     count = 0;

  while (count < v.count && v.index[count] < size) count++;
  v.count = count;
  return v;
}

/* y += D^-1 W^T x in the leading rows, and x = 0 */
static void AddWeighted(const Leading *leading, Accumulator *x, Accumulator *y)
{
  for (PetscInt p = 0; p < x->count; p++) {
    const PetscInt     l   = x->index[p];
    const SparseVector row = LeadingPart(leading->left, l, leading->size);

    AccumulatorAdd(y, l, x->value[l] / leading->pivot[l]);
    for (PetscInt q = 0; q < row.count; q++)
      AccumulatorAdd(y, row.index[q], x->value[l] * row.value[q] / leading->pivot[row.index[q]]);
  }
  AccumulatorClear(x);
}

static void AddLeadingProduct(const void *data, PetscScalar alpha, const Accumulator *x, Accumulator *y)
{
  const Leading *leading = data;

  for (PetscInt p = 0; p < x->count; p++) {
    const SparseVector column = LeadingPart(leading->columns, x->index[p], leading->size);

    AccumulatorAXPY(leading->left ? leading->product : y, alpha * x->value[x->index[p]], column.count, column.index,
                    column.value);
  }
  if (leading->left) AddWeighted(leading, leading->product, y);
}

/* -v, or -D^-1 W^T v, in c->b. */
static PetscErrorCode FormRightHandSide(Columns *c, const Leading *leading)
{
  Accumulator *unit = &c->mr.t, *b = &c->mr.q;

  PetscFunctionBegin;
  AccumulatorClear(unit);
  AccumulatorClear(b);
  AccumulatorAdd(unit, leading->size, 1.0);
  AddLeadingProduct(leading, -1.0, unit, b);
  c->b.count = 0;
  PetscCall(AccumulatorStore(b, &c->b, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pattern is that of the paths of at most pattern_power edges from j through earlier rows. A singular block leaves
   z = 0. */
static PetscErrorCode SolveOnPattern(Columns *c, const MrSystem *system)
{
  const Controls *controls = c->ainv->controls;
  Accumulator    *z        = &c->mr.x;
  PetscBool       solved;

  PetscFunctionBegin;
  for (PetscInt p = 0; c->ainv->parameters->pattern_power && p < system->b.count; p++)
    if (!system->barred[system->b.index[p]]) AccumulatorAdd(z, system->b.index[p], system->b.value[p]);
  AccumulatorDrop(z, 0.0, controls->lfil, NULL, c->mr.scratch);
  PatternWiden(&c->mr, system, c->ainv->parameters->pattern_power - 1, controls->lfil);
  PetscCall(PatternSolve(&c->mr, system, PETSC_TRUE, &c->dense, &solved));
  if (solved) AccumulatorDrop(z, controls->droptol, -1, NULL, c->mr.scratch);
  else AccumulatorClear(z);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindColumn(Columns *c, PetscInt s, PetscInt j)
{
  Ainv           *ainv     = c->ainv;
  const PetscBool weighted = Truth(c->last_pivot != NULL);
  const Leading   leading  = {ainv->side[s].columns, j, weighted ? &c->left[ainv->sides - 1 - s] : NULL, c->last_pivot,
                              &c->product};
  const MrParameters parameters = {.steps      = ainv->parameters->steps,
                                   .inner      = ROBUSTPC_MRSPAI_INNER_GMRES,
                                   .droptol    = ainv->controls->droptol,
                                   .lfil       = ainv->controls->lfil,
                                   .exhaustive = ainv->parameters->published};

  PetscFunctionBegin;
  PetscCall(FormRightHandSide(c, &leading));
  const MrSystem system = {.A = {AddLeadingProduct, &leading}, .b = CsrRow(&c->b, 0), .barred = ainv->dense};
  if (weighted) AccumulatorAddRow(&c->mr.x, 1.0, &c->last[s], j);
  if (ainv->parameters->method == ROBUSTPC_AINV_METHOD_FSAI) PetscCall(SolveOnPattern(c, &system));
  else PetscCall(MrImprove(&c->mr, &system, &parameters));
  PetscCall(MrStoreSolution(&c->mr, &ainv->side[s].factor, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* w_j^T B z_j, which makes the diagonal of W^T B Z exact, or the stabilized pivot. `z` is left empty. */
static void TakePivot(Ainv *ainv, PetscInt j, Accumulator *z)
{
  const Csr         *B = ainv->side[0].rows;
  const SparseVector w = CsrRow(&ainv->side[ainv->sides - 1].factor, j);

  AinvLoadColumn(&ainv->side[0].factor, j, z);
  ainv->pivot[j] = ainv->stabilized ? Energy(B, z) : RowTimes(B, j, z);
  for (PetscInt p = 0; !ainv->stabilized && p < w.count; p++) ainv->pivot[j] += w.value[p] * RowTimes(B, w.index[p], z);
  AccumulatorClear(z);
  (void)GuardPivot(&ainv->controls->guard, CsrRowSize(B, j), j, &ainv->pivot[j], ainv->diagnosis);
}

static PetscErrorCode ForgetLastSweep(Columns *c)
{
  PetscFunctionBegin;
  for (PetscInt s = 0; s < c->ainv->sides; s++) {
    PetscCall(CsrDestroy(&c->last[s]));
    PetscCall(CsrDestroy(&c->left[s]));
  }
  PetscCall(PetscFree(c->last_pivot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the factors at hand those of the sweep before. */
static PetscErrorCode StartAnotherSweep(Columns *c)
{
  Ainv *ainv = c->ainv;

  PetscFunctionBegin;
  PetscCall(ForgetLastSweep(c));
  for (PetscInt s = 0; s < ainv->sides; s++) {
    c->last[s] = CsrTake(&ainv->side[s].factor);
    PetscCall(CsrTranspose(&c->last[s], &c->left[s]));
    PetscCall(CsrCreate(ainv->n, ainv->n, c->last[s].count, &ainv->side[s].factor));
  }
  c->last_pivot = ainv->pivot;
  PetscCall(PetscMalloc1(ainv->n, &ainv->pivot));
  ainv->diagnosis->replaced_pivots = 0;
  ainv->diagnosis->replaced_row    = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AinvSolveByColumns(Ainv *ainv)
{
  const PetscInt sweeps = ainv->parameters->method == ROBUSTPC_AINV_METHOD_ALTERNATING ? ainv->parameters->sweeps : 1;
  Columns        c      = {.ainv = ainv};

  PetscFunctionBegin;
  PetscCall(MrCreate(ainv->n, ainv->parameters->steps, &c.mr));
  PetscCall(AccumulatorCreate(ainv->n, &c.product));
  PetscCall(CsrCreate(1, ainv->n, 0, &c.b));
  for (PetscInt sweep = 0; sweep < sweeps && !ainv->diagnosis->failure; sweep++) {
    if (sweep) PetscCall(StartAnotherSweep(&c));
    for (PetscInt j = 0; j < ainv->n && !ainv->diagnosis->failure; j++) {
      for (PetscInt s = 0; s < ainv->sides; s++) PetscCall(FindColumn(&c, s, j));
      TakePivot(ainv, j, &c.product);
    }
  }
  PetscCall(ForgetLastSweep(&c));
  PetscCall(PetscFree(c.dense.array));
  PetscCall(CsrDestroy(&c.b));
  PetscCall(AccumulatorDestroy(&c.product));
  PetscCall(MrDestroy(&c.mr));
  PetscFunctionReturn(PETSC_SUCCESS);
}
