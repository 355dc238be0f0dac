/* ILUS (Chow 4.4, 5.3; Saad 10.4.5). With L D U the factors of the leading k rows and columns, the next row and column
   border them:

     [B_k  v]   [L  0] [D  0] [U  z]
     [ w   a] = [y  1] [0  d] [0  1],     L (D z) = v,   U^T (D y^T) = w^T,   d = a - y D z.

   The two triangular systems are solved approximately, with sparse solutions. */
#include "methods/ilus/ilus.h"
#include "factors/ldu.h"
#include "methods/mr.h"
#include "sparse/companion.h"
#include "sparse/queue.h"
#include "sparse/largest.h"
#include "base/progress.h"
#include "methods/supernodal/supernodal.h"

/* Bounds on the work of a step, in multiples of lfil. Larger ones are slower where a row or column is dense, and change
   little elsewhere. */
enum {
  COLUMNS_READ = 8,  /* by a substitution, beyond those of its right-hand side */
  COLUMN_DEPTH = 16, /* the entries read of each, */
  LEAST_DEPTH  = 256 /* and so many more */
};

/* L or U^T. Its next row is found by a solve with the other. */
typedef struct {
  const Csr *source; /* B or B^T */
  Csr        rows;
  Companion  columns;
  /* A solve reads about so many entries of a column, so that a dense one cannot make every step long. */
  PetscInt     depth;
  Accumulator  border; /* the next row, times D */
  PetscScalar *growth; /* the inverse times a vector of ones */
} Triangle;

typedef struct {
  const Controls       *controls;
  const IlusParameters *parameters;
  PetscInt              triangles; /* 1 if B is symmetric */
  Triangle              triangle[2];
  PetscScalar          *pivot;
  PetscReal            *weight; /* what makes the size of an entry of a border comparable with droptol */

  /* The places that the present solve has found, and their merits by place: */
  PetscInt     found, *place, limit; /* the last is how many may stay; -1 for all */
  PetscScalar *merit;
  PetscReal   *scratch, least_merit;
  Queue        queue;
  Mr           mr;
} Ilus;

/* The triangles whose borders are found together, and so share a pattern. */
typedef struct {
  PetscInt first, end;
} Group;

static const Triangle *Opposite(const Ilus *ilus, PetscInt t)
{
  return &ilus->triangle[ilus->triangles - 1 - t];
}

/* The part of row k of the source that lies before the diagonal. */
static SparseVector RightHandSide(const Triangle *triangle, PetscInt k)
{
  SparseVector b = CsrRow(triangle->source, k);

  while (b.count && b.index[b.count - 1] >= k) b.count--;
  return b;
}

/* y += alpha T(:, j), without the diagonal */
static ALWAYS_INLINE void AddColumn(const Triangle *T, PetscInt j, PetscScalar alpha, Accumulator *y)
{
  CompanionAddColumn(&T->columns, j, alpha, T->depth, y);
}

static void AddStrictProduct(const void *triangle, PetscScalar alpha, const Accumulator *x, Accumulator *y)
{
  for (PetscInt p = 0; p < x->count; p++) AddColumn(triangle, x->index[p], alpha * x->value[x->index[p]], y);
}

static void AddProduct(const void *triangle, PetscScalar alpha, const Accumulator *x, Accumulator *y)
{
  AccumulatorAddMultiple(y, alpha, x);
  AddStrictProduct(triangle, alpha, x, y);
}

static void KeepLargestFound(Ilus *ilus)
{
  ilus->found = KeepLargest(ilus->found, ilus->limit, ilus->place, ilus->merit, ilus->scratch);
}

/* What place j of the borders is worth. In the paper that is the entry of the factor, and for a pair the geometric mean
   of the two. */
static PetscReal Merit(const Ilus *ilus, Group group, PetscInt j)
{
  const PetscReal one   = PetscAbsScalar(ilus->triangle[group.first].border.value[j]),
                  other = PetscAbsScalar(ilus->triangle[group.end - 1].border.value[j]);

  if (!ilus->parameters->published) return PetscMax(one, other) * ilus->weight[j];
  return PetscSqrtReal(one) * PetscSqrtReal(other) * PetscSqr(ilus->weight[j]);
}

/* Notes place j of the borders if it is large enough to keep so far. Whenever twice lfil places are noted, half go and
   the bar rises. */
static PetscBool Consider(Ilus *ilus, Group group, PetscInt j)
{
  const PetscReal merit = Merit(ilus, group, j);

  if (merit <= ilus->least_merit) return PETSC_FALSE;
  ilus->merit[j]             = merit;
  ilus->place[ilus->found++] = j;
  if (ilus->limit >= 0 && ilus->found / 2 > ilus->limit && !ilus->parameters->published) {
    KeepLargestFound(ilus);
    ilus->least_merit = PETSC_MAX_REAL;
    for (PetscInt p = 0; p < ilus->found; p++)
      ilus->least_merit = PetscMin(ilus->least_merit, PetscRealPart(ilus->merit[ilus->place[p]]));
  }
  return PETSC_TRUE;
}

/* Forward substitution by columns, in which an entry that is dropped is not propagated. */
static void Substitute(Ilus *ilus, Group group, PetscInt k)
{
  PetscInt64 budget = ilus->limit < 0 || ilus->parameters->published ? k : COLUMNS_READ * (PetscInt64)ilus->limit;

  for (PetscInt t = group.first; t < group.end; t++) {
    const SparseVector b = RightHandSide(&ilus->triangle[t], k);

    AccumulatorAXPY(&ilus->triangle[t].border, 1.0, b.count, b.index, b.value);
    for (PetscInt p = 0; p < b.count; p++) QueuePush(&ilus->queue, b.index[p]);
    budget += b.count;
  }
  for (PetscInt j; (j = QueuePop(&ilus->queue)) >= 0;) {
    if (!Consider(ilus, group, j) || budget-- <= 0) continue;
    for (PetscInt t = group.first; t < group.end; t++) {
      Accumulator   *border = &ilus->triangle[t].border;
      const PetscInt known  = border->count;

      AddColumn(Opposite(ilus, t), j, -border->value[j], border);
      for (PetscInt p = known; p < border->count; p++) QueuePush(&ilus->queue, border->index[p]);
    }
  }
}

/* (I + E + ... + E^steps) b by Horner's rule, where I - E is the triangle. */
static void SumNeumannSeries(Mr *mr, const MrSystem *system, const MrParameters *parameters)
{
  for (PetscInt step = 0; step < parameters->steps; step++) {
    const Accumulator last = mr->x;

    mr->x = mr->z;
    mr->z = last;
    AccumulatorClear(&mr->x);
    AccumulatorAXPY(&mr->x, 1.0, system->b.count, system->b.index, system->b.value);
    AddStrictProduct(system->A.data, -1.0, &mr->z, &mr->x);
    MrDrop(mr, system, parameters);
  }
}

/* The solves that start from the right-hand side and take steps, with room for twice the entries that will be kept, or
   in the paper for as many. */
static PetscErrorCode Iterate(Ilus *ilus, Group group, PetscInt k)
{
  const PetscInt     lfil       = ilus->limit;
  const MrParameters parameters = {.steps = ilus->parameters->steps,
                                   .inner = ilus->parameters->solve == ROBUSTPC_ILUS_SOLVE_GMRES
                                              ? ROBUSTPC_MRSPAI_INNER_GMRES
                                              : ROBUSTPC_MRSPAI_INNER_MR,
                                   .lfil = lfil < 0 || lfil > k / 2 ? -1 : (ilus->parameters->published ? 1 : 2) * lfil,
                                   .exhaustive = ilus->parameters->published};
  Mr                *mr         = &ilus->mr;

  PetscFunctionBegin;
  for (PetscInt t = group.first; t < group.end; t++) {
    const MrSystem system = {.A = {AddProduct, Opposite(ilus, t)}, .b = RightHandSide(&ilus->triangle[t], k)};

    AccumulatorAXPY(&mr->x, 1.0, system.b.count, system.b.index, system.b.value);
    if (ilus->parameters->solve == ROBUSTPC_ILUS_SOLVE_NEUMANN) SumNeumannSeries(mr, &system, &parameters);
    else PetscCall(MrImprove(mr, &system, &parameters));
    AccumulatorAddMultiple(&ilus->triangle[t].border, 1.0, &mr->x);
    for (PetscInt p = 0; p < mr->x.count; p++) QueuePush(&ilus->queue, mr->x.index[p]);
    AccumulatorClear(&mr->x);
  }
  for (PetscInt j; (j = QueuePop(&ilus->queue)) >= 0;) (void)Consider(ilus, group, j);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row k of each triangle of the group. */
static PetscErrorCode AppendBorders(Ilus *ilus, Group group, PetscInt k, PetscReal size)
{
  PetscFunctionBegin;
  ilus->found       = 0;
  ilus->least_merit = ilus->controls->droptol * (ilus->parameters->published ? 1.0 : PetscSqrtReal(size));
  ilus->limit       = PetscMin(ilus->controls->lfil, k);
  if (ilus->parameters->extra_fill && ilus->limit >= 0)
    ilus->limit += PetscMin(k - ilus->limit, PetscMax(RightHandSide(&ilus->triangle[group.first], k).count,
                                                      RightHandSide(&ilus->triangle[group.end - 1], k).count));
  if (ilus->parameters->solve == ROBUSTPC_ILUS_SOLVE_SUBSTITUTION) Substitute(ilus, group, k);
  else PetscCall(Iterate(ilus, group, k));
  KeepLargestFound(ilus);
  for (PetscInt t = group.first; t < group.end; t++) {
    Triangle *T = &ilus->triangle[t];

    PetscCall(CsrReserve(&T->rows, ilus->found));
    for (PetscInt p = 0; p < ilus->found; p++)
      CsrAppend(&T->rows, ilus->place[p], T->border.value[ilus->place[p]] / ilus->pivot[ilus->place[p]]);
    CsrEndRow(&T->rows, k);
    AccumulatorClear(&T->border);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y D z, by merging the two sorted rows. */
static PetscScalar BorderProduct(const Ilus *ilus, PetscInt k)
{
  const SparseVector y = CsrRow(&ilus->triangle[0].rows, k), z = CsrRow(&Opposite(ilus, 0)->rows, k);
  PetscScalar        sum = 0.0;

  for (PetscInt p = 0, q = 0; p < y.count && q < z.count;) {
    const PetscInt i = y.index[p], j = z.index[q];

    if (i == j) sum += y.value[p] * ilus->pivot[i] * z.value[q];
    p += i <= j;
    q += j <= i;
  }
  return sum;
}

/* Component k of T^-1 e, which bounds the norm of the inverse from below (Chow 4.4.3). */
static PetscReal UpdateGrowth(Triangle *T, PetscInt k)
{
  T->growth[k] = 1.0;
  for (PetscInt p = T->rows.start[k]; p < T->rows.start[k + 1]; p++)
    T->growth[k] -= T->rows.val[p] * T->growth[T->rows.col[p]];
  return PetscAbsScalar(T->growth[k]);
}

static PetscErrorCode Border(Ilus *ilus, PetscInt k, Diagnosis *diagnosis)
{
  const Csr        *B        = ilus->triangle[0].source;
  const PivotGuard *guard    = &ilus->controls->guard;
  const PetscReal   size     = CsrRowSize(B, k);
  const PetscInt    together = ilus->parameters->symmetric_structure ? ilus->triangles : 1;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < ilus->triangles; t += together)
    PetscCall(AppendBorders(ilus, (Group){t, t + together}, k, size));
  for (PetscInt t = 0; t < ilus->triangles; t++) {
    PetscCall(CompanionAddRow(&ilus->triangle[t].columns, &ilus->triangle[t].rows, k));
    if (!(UpdateGrowth(&ilus->triangle[t], k) <= ilus->parameters->growth_limit))
      DiagnosisFail(diagnosis, FAILURE_UNSTABLE, k);
  }
  if (diagnosis->failure) PetscFunctionReturn(PETSC_SUCCESS);
  ilus->pivot[k] = CsrEntry(B, k, k) - BorderProduct(ilus, k);
  if (GuardPivot(guard, size, k, &ilus->pivot[k], diagnosis))
    ilus->weight[k] = 1.0 / PetscSqrtReal(PetscAbsScalar(ilus->pivot[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IlusCreate(const Csr *sources[2], const Controls *controls, const IlusParameters *parameters,
                                 Ilus *ilus)
{
  const PetscInt n = sources[0]->m, lfil = controls->lfil;

  PetscFunctionBegin;
  *ilus = (Ilus){.controls = controls, .parameters = parameters, .triangles = controls->symmetric ? 1 : 2};
  for (PetscInt t = 0; t < ilus->triangles; t++) {
    Triangle *T = &ilus->triangle[t];

    T->source = sources[t];
    T->depth =
      lfil < 0 || parameters->published ? n : (PetscInt)PetscMin(n, LEAST_DEPTH + COLUMN_DEPTH * (PetscInt64)lfil);
    PetscCall(CsrCreate(n, n, sources[t]->count, &T->rows));
    PetscCall(CompanionCreate(n, &T->columns));
    PetscCall(AccumulatorCreate(n, &T->border));
    PetscCall(PetscMalloc1(n, &T->growth));
  }
  PetscCall(PetscMalloc1(n, &ilus->pivot));
  PetscCall(PetscMalloc4(n, &ilus->weight, n, &ilus->place, n, &ilus->merit, n, &ilus->scratch));
  PetscCall(QueueCreate(n, &ilus->queue));
  PetscCall(MrCreate(parameters->solve == ROBUSTPC_ILUS_SOLVE_SUBSTITUTION ? 0 : n, parameters->steps, &ilus->mr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees all but the rows and the pivots. */
static PetscErrorCode IlusDestroyWork(Ilus *ilus)
{
  PetscFunctionBegin;
  for (PetscInt t = 0; t < ilus->triangles; t++) {
    PetscCall(CompanionDestroy(&ilus->triangle[t].columns));
    PetscCall(AccumulatorDestroy(&ilus->triangle[t].border));
    PetscCall(PetscFree(ilus->triangle[t].growth));
  }
  PetscCall(PetscFree4(ilus->weight, ilus->place, ilus->merit, ilus->scratch));
  PetscCall(QueueDestroy(&ilus->queue));
  PetscCall(MrDestroy(&ilus->mr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A dropped entry is not propagated, so bordering and Crout's order give the same factors, and only the second can work
   on dense panels. The growth is then known at the end. */
static PetscErrorCode FactorBySupernodes(const Csr *B, const Controls *controls, const IlusParameters *parameters,
                                         Factors **factors, Diagnosis *diagnosis)
{
  PetscScalar *lower, *upper;

  PetscFunctionBegin;
  PetscCall(SupernodalFactor(B, controls, 0.0, factors, diagnosis));
  if (diagnosis->failure) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(B->m, &lower, B->m, &upper));
  PetscCall((*factors)->ops->inverse_growth(*factors, lower, upper));
  for (PetscInt k = 0; k < B->m; k++)
    if (!(PetscAbsScalar(lower[k]) <= parameters->growth_limit && PetscAbsScalar(upper[k]) <= parameters->growth_limit))
      DiagnosisFail(diagnosis, FAILURE_UNSTABLE, k);
  PetscCall(PetscFree2(lower, upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IlusFactor(const Csr *B, const Controls *controls, const void *parameters, Factors **factors,
                          Diagnosis *diagnosis)
{
  Csr        transpose = {0}, U;
  const Csr *sources[] = {B, &transpose};
  Ilus       ilus;

  PetscFunctionBegin;
  if (controls->supernodes) PetscFunctionReturn(FactorBySupernodes(B, controls, parameters, factors, diagnosis));
  if (!controls->symmetric) PetscCall(CsrTranspose(B, &transpose));
  PetscCall(IlusCreate(sources, controls, parameters, &ilus));
  for (PetscInt k = 0; k < B->m && !diagnosis->failure; k++) {
    PetscCall(ProgressAtRow(k, B->m));
    PetscCall(Border(&ilus, k, diagnosis));
  }
  PetscCall(IlusDestroyWork(&ilus));
  PetscCall(CsrDestroy(&transpose));
  if (!diagnosis->failure) {
    PetscCall(CsrTranspose(&Opposite(&ilus, 0)->rows, &U));
    PetscCall(LduCreate(controls->symmetric ? NULL : &ilus.triangle[0].rows, &ilus.pivot, &U, factors, diagnosis));
  }
  for (PetscInt t = 0; t < ilus.triangles; t++) PetscCall(CsrDestroy(&ilus.triangle[t].rows));
  PetscCall(PetscFree(ilus.pivot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
