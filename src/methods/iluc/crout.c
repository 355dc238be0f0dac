/* Crout's ILU (Saad 10.4). Step k forms row k of U from the rows above it, which needs row k of L, and column k of L
   from the columns to its left, which needs column k of U. The two are mirror images, so each is a Side that reads its
   coefficients from the other. */
#include "methods/iluc/crout.h"
#include "levels/refactor.h"
#include "sparse/accumulator.h"
#include "sparse/complement.h"
#include "sparse/largest.h"
#include "base/progress.h"

/* The share of its budget by which the fill may run ahead of the rows. */
static const PetscReal head_start = 0.3;

/* A finished row of U, or column of L, is laid out as [eliminated | deferred | not yet reached, ascending]. */
typedef struct {
  PetscInt live, next, end; /* where the second and third parts begin, and where it ends */
  PetscInt link;            /* the next step in the same list of `waiting` */
} Cursor;

typedef struct {
  Csr          matrix;  /* B for the rows of U, B^T for the columns of L */
  Csr         *factor;  /* U, or L^T */
  Cursor      *cursors; /* by step, from this call's first */
  PetscInt    *waiting; /* by index, the list of the steps whose next entry lies there */
  PetscScalar *sums;    /* of the forward substitution by which the norm of the inverse is estimated */
  Accumulator  work;
  PetscInt    *kept, count;
} Side;

typedef struct {
  const Controls        *controls;
  const CroutParameters *parameters;
  Triangles             *t;
  const PetscScalar     *pivots; /* from this call's first step */
  PetscInt               first_step, sides;
  Side                   side[2], *upper, *lower; /* the same if symmetric */
  unsigned char         *remains;                 /* by index, 1 until it is eliminated */
  PetscScalar           *row_sums; /* modified ILU: by row, what the steps so far make of the constant vector */
  PetscReal             *scratch;
} Crout;

static void FormVector(Crout *crout, Side *side, const Side *other, PetscInt k)
{
  AccumulatorAddRow(&side->work, 1.0, &side->matrix, k);
  for (PetscInt s = other->waiting[k]; s >= 0; s = other->cursors[s].link) {
    const PetscInt live = side->cursors[s].live;

    AccumulatorAXPY(&side->work, -(other->factor->val[other->cursors[s].next] * crout->pivots[s]),
                    side->cursors[s].end - live, side->factor->col + live, side->factor->val + live);
    crout->t->updates += (PetscReal)(side->cursors[s].end - live);
  }
}

static ALWAYS_INLINE void Wait(Side *side, PetscInt step)
{
  Cursor *cursor = &side->cursors[step];

  if (cursor->next == cursor->end) return;
  PetscInt *list = &side->waiting[side->factor->col[cursor->next]];
  cursor->link   = *list;
  *list          = step;
}

/* Moves on the cursors that point at index k. If k was eliminated, its entry changes places with the first deferred
   one. */
static void Advance(Side *side, PetscInt k, PetscBool eliminated)
{
  PetscInt    *col = side->factor->col;
  PetscScalar *val = side->factor->val;

  for (PetscInt s = side->waiting[k], following; s >= 0; s = following) {
    Cursor *cursor = &side->cursors[s];

    following = cursor->link;
    if (eliminated && cursor->live < cursor->next) {
      const PetscScalar value = val[cursor->next];

      col[cursor->next] = col[cursor->live];
      val[cursor->next] = val[cursor->live];
      col[cursor->live] = k;
      val[cursor->live] = value;
    }
    cursor->live += eliminated ? 1 : 0;
    cursor->next++;
    Wait(side, s);
  }
}

/* Entry k of the solution of L x = b, where each b_k = +-1 is chosen to make it large: a lower bound on the norm of row
   k of L^-1. */
static inline PetscReal Growth(const Side *side, PetscInt k)
{
  return PetscMin(1.0 + PetscAbsScalar(side->sums[k]), 1.0 / PETSC_MACHINE_EPSILON);
}

/* Lists the entries of the work vector that stay, and returns the largest magnitude. k no longer remains. */
static PetscReal Select(const Crout *crout, Side *side, PetscReal threshold, PetscInt limit)
{
  const PetscScalar *value = side->work.value;
  PetscInt *restrict kept = side->kept, count = 0;
  PetscReal largest = 0.0;

  for (PetscInt p = 0, end = side->work.count; p < end; p++) {
    const PetscInt j = side->work.index[p];

    kept[count] = j;
    count += crout->remains[j] & !(PetscAbsScalar(value[j]) < threshold);
  }
  for (PetscInt p = 0; p < count; p++) largest = PetscMax(largest, PetscAbsScalar(value[kept[p]]));
  side->count = KeepLargest(count, limit, kept, value, crout->scratch);
  return largest;
}

static PetscErrorCode Store(const Crout *crout, Side *side, PetscInt k, PetscScalar pivot)
{
  const PetscInt    step    = crout->t->steps - crout->first_step;
  const PetscScalar inverse = 1.0 / pivot, solution = Growth(side, k) * Sign(-side->sums[k]);
  Csr              *factor = side->factor;
  PetscInt          passed = 0;

  PetscFunctionBegin;
  PetscCall(SortIndices(side->count, side->kept));
  PetscCall(CsrReserve(factor, side->count));
  PetscInt *restrict col    = factor->col + factor->count;
  PetscScalar *restrict val = factor->val + factor->count;
  for (PetscInt p = 0, count = side->count; p < count; p++) {
    const PetscInt j = side->kept[p];

    col[p] = j;
    val[p] = side->work.value[j] * inverse;
    side->sums[j] += val[p] * solution;
    passed += j < k;
  }
  side->cursors[step] =
    (Cursor){.live = factor->count, .next = factor->count + passed, .end = factor->count + side->count};
  factor->count += side->count;
  Wait(side, step);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the pivot towards the one with which row k of L D U acts on the constant vector as B does. */
static void Relax(Crout *crout, PetscInt k, PetscScalar *pivot)
{
  const Side *upper = crout->upper, *lower = crout->lower;
  PetscScalar rest = 0.0;

  for (PetscInt p = 0; p < upper->count; p++)
    rest += upper->work.value[upper->kept[p]] * ConstantAt(crout->controls, upper->kept[p]);
  const PetscReal   constant = ConstantAt(crout->controls, k);
  const PetscScalar relaxed =
    RelaxPivot(*pivot, (RowTimesConstant(&upper->matrix, k, crout->controls) - crout->row_sums[k] - rest) / constant,
               crout->parameters->relaxation);

  *pivot = relaxed;
  if (relaxed == 0.0) return;
  const PetscScalar sum = constant + rest / relaxed;
  for (PetscInt p = 0; p < lower->count; p++)
    crout->row_sums[lower->kept[p]] += lower->work.value[lower->kept[p]] * sum;
}

/* Dropping l_jk changes L^-1 by about l_jk times its row k, so the larger that row, the less is dropped. */
static PetscErrorCode TryPivot(Crout *crout, PetscInt k, Diagnosis *diagnosis)
{
  const CroutParameters *parameters = crout->parameters;
  const PetscReal        size       = CsrRowSize(&crout->upper->matrix, k);
  PetscReal              largest    = 0.0;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < crout->sides; s++) FormVector(crout, &crout->side[s], &crout->side[crout->sides - 1 - s], k);
  PetscScalar pivot = crout->upper->work.value[k];
  crout->remains[k] = 0;
  for (PetscInt s = 0; s < crout->sides; s++) {
    Side           *side   = &crout->side[s];
    const PetscReal weight = parameters->dropping == ROBUSTPC_DROPPING_INVERSE ? Growth(side, k) : 1.0;
    const PetscReal magnitude =
      Select(crout, side, crout->controls->droptol * PetscAbsScalar(pivot) / weight, crout->controls->lfil);

    largest = PetscMax(largest, magnitude);
  }
  const PetscReal least = PetscMax(parameters->pivot_threshold * largest, crout->controls->guard.zero_pivot * size);
  if (parameters->pivot_threshold > 0.0 && PetscAbsScalar(pivot) <= least) crout->remains[k] = 1;
  else {
    if (crout->row_sums) Relax(crout, k, &pivot);
    crout->t->pivot_row[crout->t->steps] = k;
    if (GuardPivot(&crout->controls->guard, size, crout->t->steps, &pivot, diagnosis)) {
      for (PetscInt s = 0; s < crout->sides; s++) PetscCall(Store(crout, &crout->side[s], k, pivot));
      TrianglesEndStep(crout->t, k, k, pivot);
    }
  }
  for (PetscInt s = 0; s < crout->sides; s++) AccumulatorClear(&crout->side[s].work);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fill, or work, that already runs far ahead of its budget will not end within it. */
static PetscBool Overspends(const Crout *crout, PetscInt k)
{
  const CroutParameters *parameters = crout->parameters;
  const PetscReal        rows       = (PetscReal)crout->t->U.m;
  const PetscReal        share      = crout->first_step || crout->controls->lfil >= 0
                                        ? 1.0
                                        : PetscMin(head_start + (PetscReal)k / (PetscReal)crout->upper->matrix.m, 1.0);

  if (parameters->most_updates > 0.0 && crout->t->updates > share * parameters->most_updates) return PETSC_TRUE;
  return Truth(parameters->budget > 0.0 && TrianglesEntries(crout->t) - rows > share * (parameters->budget - rows));
}

static PetscErrorCode Step(Crout *crout, PetscInt k, Diagnosis *diagnosis)
{
  const CroutParameters *parameters = crout->parameters;
  const PetscReal        growth     = PetscMax(Growth(crout->upper, k), Growth(crout->lower, k));
  const PetscBool        grows      = Truth(parameters->growth_bound > 0.0 && growth > parameters->growth_bound);

  PetscFunctionBegin;
  if (!grows && k < crout->upper->matrix.m - crout->controls->kept) PetscCall(TryPivot(crout, k, diagnosis));
  for (PetscInt s = 0; s < crout->sides; s++) Advance(&crout->side[s], k, Truth(!crout->remains[k]));
  if (Overspends(crout, k)) DiagnosisFail(diagnosis, FAILURE_BUDGET, -1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The deferred part of each step's vector, numbered by `place`, and times the step's pivot unless `pivots` is NULL. */
static PetscErrorCode CollectDeferred(const Crout *crout, const Side *side, const PetscScalar *pivots, PetscInt m,
                                      const PetscInt *place, Csr *part)
{
  const PetscInt steps = crout->t->steps - crout->first_step;
  PetscInt64     count = 0;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < steps; s++) count += side->cursors[s].end - side->cursors[s].live;
  PetscCall(CsrCreate(steps, m, count, part));
  for (PetscInt s = 0; s < steps; s++) {
    for (PetscInt p = side->cursors[s].live; p < side->cursors[s].end; p++)
      CsrAppend(part, place[side->factor->col[p]], side->factor->val[p] * (pivots ? pivots[s] : 1.0));
    CsrEndRow(part, s);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Completes a symmetric matrix of which the upper triangle is given. */
static PetscErrorCode Mirror(Csr *S)
{
  Csr upper = CsrTake(S), lower;

  PetscFunctionBegin;
  PetscCall(CsrTranspose(&upper, &lower));
  PetscCall(CsrCreate(upper.m, upper.m, 0, S));
  PetscCall(CsrReserve(S, 2 * (PetscInt64)upper.count));
  for (PetscInt i = 0; i < upper.m; i++) {
    for (PetscInt p = lower.start[i]; p < lower.start[i + 1] && lower.col[p] < i; p++)
      CsrAppend(S, lower.col[p], lower.val[p]);
    for (PetscInt p = upper.start[i]; p < upper.start[i + 1]; p++) CsrAppend(S, upper.col[p], upper.val[p]);
    CsrEndRow(S, i);
  }
  PetscCall(CsrDestroy(&upper));
  PetscCall(CsrDestroy(&lower));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same modification for the rows of the Schur complement, each of which holds its diagonal. */
static void RelaxSchurComplement(const Crout *crout, const PetscInt *deferred, Csr *S)
{
  for (PetscInt i = 0; i < S->m; i++) {
    PetscScalar missing =
      RowTimesConstant(&crout->upper->matrix, deferred[i], crout->controls) - crout->row_sums[deferred[i]];
    PetscInt diagonal = S->start[i];

    for (PetscInt p = S->start[i]; p < S->start[i + 1]; p++) {
      missing -= S->val[p] * ConstantAt(crout->controls, deferred[S->col[p]]);
      if (S->col[p] == i) diagonal = p;
    }
    S->val[diagonal] += crout->parameters->relaxation * missing / ConstantAt(crout->controls, deferred[i]);
  }
}

/* S = C - L_E D U_F */
static PetscErrorCode FormSchurComplement(Crout *crout, PetscInt *deferred, Csr *S, Diagnosis *diagnosis)
{
  const PetscReal stricter = 0.1; /* what is dropped here is never made good */
  const Csr      *B        = &crout->upper->matrix;
  PetscInt       *place = crout->upper->waiting, m = 0, limit = crout->controls->lfil;
  Dropping        rule = {.tolerance = stricter * crout->controls->droptol,
                          .strict    = PETSC_TRUE,
                          .upper     = crout->t->symmetric,
                          .budget    = crout->parameters->budget};
  Csr             C, E, Y;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < B->m; k++) {
    place[k] = m;
    if (crout->remains[k]) deferred[m++] = k;
  }
  for (PetscInt s = 0; s < crout->t->steps - crout->first_step; s++)
    crout->t->updates += (PetscReal)(crout->upper->cursors[s].end - crout->upper->cursors[s].live) *
                         (PetscReal)(crout->lower->cursors[s].end - crout->lower->cursors[s].live);
  if (Overspends(crout, B->m)) DiagnosisFail(diagnosis, FAILURE_BUDGET, -1);
  if (m == 0 || diagnosis->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CsrCreate(m, m, m, &C));
  for (PetscInt i = 0; i < m; i++) {
    PetscCall(CsrReserve(&C, CsrRowLength(B, deferred[i])));
    for (PetscInt p = B->start[deferred[i]]; p < B->start[deferred[i] + 1]; p++)
      if (crout->remains[B->col[p]]) CsrAppend(&C, place[B->col[p]], B->val[p]);
    CsrEndRow(&C, i);
  }
  PetscCall(CollectDeferred(crout, crout->lower, crout->pivots, m, place, &Y));
  PetscCall(CsrTranspose(&Y, &E));
  PetscCall(CsrDestroy(&Y));
  PetscCall(CollectDeferred(crout, crout->upper, NULL, m, place, &Y));
  rule.limit = limit < 0 || limit >= m ? -1 : crout->sides * limit;
  PetscCall(SchurComplement(&C, &E, &Y, m, rule, S));
  if (rule.budget > 0.0 && (PetscReal)S->count > rule.budget) DiagnosisFail(diagnosis, FAILURE_BUDGET, -1);
  PetscCall(CsrDestroy(&C));
  PetscCall(CsrDestroy(&E));
  PetscCall(CsrDestroy(&Y));
  if (crout->sides == 1 && !diagnosis->failure) PetscCall(Mirror(S));
  if (crout->row_sums && !diagnosis->failure) RelaxSchurComplement(crout, deferred, S);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SideCreate(PetscInt n, Csr *factor, Side *side)
{
  PetscFunctionBegin;
  side->factor = factor;
  PetscCall(ArrayCreate(n, &side->cursors));
  PetscCall(PetscCalloc3(n, &side->waiting, n, &side->sums, n + 2, &side->kept));
  PetscCall(AccumulatorCreate(n, &side->work));
  for (PetscInt k = 0; k < n; k++) side->waiting[k] = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SideDestroy(Side *side)
{
  PetscFunctionBegin;
  PetscCall(CsrDestroy(&side->matrix));
  PetscCall(PetscFree(side->cursors));
  PetscCall(PetscFree3(side->waiting, side->sums, side->kept));
  PetscCall(AccumulatorDestroy(&side->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CroutEliminate(const Csr *B, const Controls *controls, const void *parameters, Triangles *t,
                              PetscInt *deferred, Csr *S, Diagnosis *diagnosis)
{
  const PetscInt n     = B->m;
  Crout          crout = {.controls   = controls,
                          .parameters = parameters,
                          .t          = t,
                          .pivots     = n ? t->pivots + t->steps : NULL,
                          .first_step = t->steps,
                          .sides      = t->symmetric ? 1 : 2};

  PetscFunctionBegin;
  crout.upper         = &crout.side[0];
  crout.lower         = &crout.side[crout.sides - 1];
  crout.upper->matrix = CsrBorrow(B);
  if (!t->symmetric) PetscCall(CsrTranspose(B, &crout.lower->matrix));
  for (PetscInt s = 0; s < crout.sides; s++) PetscCall(SideCreate(n, s == 0 ? &t->U : &t->Lt, &crout.side[s]));
  PetscCall(PetscMalloc2(n, &crout.remains, n, &crout.scratch));
  if (crout.parameters->relaxation > 0.0) PetscCall(PetscCalloc1(n, &crout.row_sums));
  for (PetscInt k = 0; k < n; k++) crout.remains[k] = 1;

  for (PetscInt k = 0; k < n && !diagnosis->failure; k++) {
    PetscCall(ProgressAtRow(k, n));
    PetscCall(Step(&crout, k, diagnosis));
  }
  if (S && !diagnosis->failure) PetscCall(FormSchurComplement(&crout, deferred, S, diagnosis));

  for (PetscInt s = 0; s < crout.sides; s++) PetscCall(SideDestroy(&crout.side[s]));
  PetscCall(PetscFree2(crout.remains, crout.scratch));
  PetscCall(PetscFree(crout.row_sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IlucFactor(const Csr *B, const Controls *controls, const void *parameters, Factors **factors,
                          Diagnosis *diagnosis)
{
  Triangles t;

  PetscFunctionBegin;
  PetscCall(TrianglesCreate(B, controls->symmetric, &t));
  if (controls->partial) PetscCall(TrianglesPush(&t, CroutEliminate, B, controls, parameters, diagnosis));
  else PetscCall(CroutEliminate(B, controls, parameters, &t, NULL, NULL, diagnosis));
  if (!diagnosis->failure) PetscCall(TrianglesFinish(&t, factors, diagnosis));
  PetscCall(TrianglesDestroy(&t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IlucRefactor(const Csr *B, const Controls *controls, const void *parameters, Factors **factors,
                            Diagnosis *diagnosis)
{
  return RefactorLdu(B, controls, ((const CroutParameters *)parameters)->relaxation, factors, diagnosis);
}
