/* Functions here keep off PETSc's stack of calls, which threads would share. */
#include "methods/mr.h"
#include "sparse/select.h"

static const PetscReal least_divisor = 4.0 / PETSC_MAX_REAL;

static void AddColumns(const void *columns, PetscScalar alpha, const Accumulator *x, Accumulator *y)
{
  for (PetscInt p = 0; p < x->count; p++) AccumulatorAddRow(y, alpha * x->value[x->index[p]], columns, x->index[p]);
}

SparseOperator SparseOperatorOfColumns(const Csr *columns)
{
  return (SparseOperator){AddColumns, columns};
}

/* One pass of a filter over the entries of x: the place is listed as the next that is kept, or else emptied. */
static ALWAYS_INLINE void KeepIf(Accumulator *x, PetscInt place, int keep, PetscInt *kept)
{
  x->index[*kept] = place;
  *kept += keep;
  x->used[place]  = (unsigned char)keep;
  x->value[place] = keep ? x->value[place] : 0.0;
}

/* Keeps the entries whose merit, listed in their order, is at least `least`, and of those the `limit` best; the earlier of equal ones
   stay. `merit` has room for twice the entries. */
static void KeepBest(Accumulator *x, PetscReal *merit, PetscReal least, PetscInt limit)
{
  PetscReal *good  = merit + x->count;
  PetscInt   count = 0, kept = 0, ties = x->count;

  for (PetscInt p = 0; p < x->count; p++) {
    good[count] = merit[p];
    count += merit[p] >= least;
  }
  if (limit >= 0 && count > limit) {
    least = limit ? KthLargest(count, limit, good) : INFINITY;
    ties  = PetscMax(limit, 1);
    for (PetscInt p = 0; p < count; p++) ties -= good[p] > least;
  }
  for (PetscInt p = 0; p < x->count; p++) {
    const int tie = (merit[p] == least) & (ties > 0);

    ties -= tie;
    KeepIf(x, x->index[p], (merit[p] > least) | tie, &kept);
  }
  x->count = kept;
}

static void FavorAnchor(const Accumulator *x, const PetscInt *anchor, PetscReal *merit)
{
  for (PetscInt p = 0; anchor && p < x->count; p++) {
    if (x->index[p] != *anchor) continue;
    merit[p] = INFINITY;
    return;
  }
}

/* Lists the magnitudes of the entries and returns the largest. A NaN counts as infinite, so that it is kept and noticed. */
static PetscReal ListMagnitudes(const Accumulator *x, PetscReal *magnitude)
{
  PetscReal largest = 0.0;

  for (PetscInt p = 0; p < x->count; p++) {
    const PetscReal size = PetscAbsScalar(x->value[x->index[p]]);

    magnitude[p] = isnan(size) ? PETSC_MAX_REAL : size;
    largest      = PetscMax(largest, magnitude[p]);
  }
  return PetscMin(largest, PETSC_MAX_REAL);
}

void AccumulatorDrop(Accumulator *x, PetscReal droptol, PetscInt limit, const PetscInt *anchor, PetscReal *scratch)
{
  if (droptol == 0.0 && (limit < 0 || x->count <= limit)) return;
  const PetscReal largest = ListMagnitudes(x, scratch);
  FavorAnchor(x, anchor, scratch);
  KeepBest(x, scratch, droptol * largest, limit);
}

PetscErrorCode AccumulatorStore(const Accumulator *x, Csr *A, PetscInt i)
{
  PetscErrorCode error = PETSC_SUCCESS;

  if (x->count > A->capacity - A->count) {
#pragma omp critical(robustpc_allocation)
    error = CsrReserve(A, x->count);
  }
  if (error) return error;
  for (PetscInt p = 0; p < x->count; p++) CsrAppend(A, x->index[p], x->value[x->index[p]]);
  CsrEndRow(A, i);
  return PETSC_SUCCESS;
}

PetscErrorCode MrStoreSolution(Mr *mr, Csr *X, PetscInt j)
{
  const PetscErrorCode error = AccumulatorStore(&mr->x, X, j);

  AccumulatorClear(&mr->x);
  return error;
}

PetscReal MrResidual(Mr *mr, const MrSystem *system)
{
  AccumulatorClear(&mr->r);
  AccumulatorAXPY(&mr->r, 1.0, system->b.count, system->b.index, system->b.value);
  system->A.add_product(system->A.data, -1.0, &mr->x, &mr->r);
  return AccumulatorSquaredNorm(&mr->r);
}

void MrColumn(Mr *mr, const MrSystem *system, PetscInt i, PetscScalar alpha)
{
  AccumulatorClear(&mr->t);
  AccumulatorAdd(&mr->t, i, alpha);
  SparseMultiply(system->A, &mr->t, &mr->q);
}

/* Taking x_i out adds 2 Re(x_i r^H a_i) + |x_i|^2 ||a_i||^2 to ||r||^2 (Chow 3.7.1). That harm ranks the entries, and saves a small
   one if it exceeds (droptol ||b||)^2. */
static void DropByResidual(Mr *mr, const MrSystem *system, const MrParameters *parameters, PetscReal squared_b)
{
  Accumulator    *x     = &mr->x;
  PetscReal      *merit = mr->scratch;
  const PetscReal small = parameters->droptol * ListMagnitudes(x, merit), harmless = PetscSqr(parameters->droptol) * squared_b;

  if (small == 0.0 && (parameters->lfil < 0 || x->count <= parameters->lfil)) return;
  (void)MrResidual(mr, system);
  for (PetscInt p = 0; p < x->count; p++) {
    MrColumn(mr, system, x->index[p], x->value[x->index[p]]);
    const PetscReal harm = 2.0 * PetscRealPart(AccumulatorDot(&mr->q, &mr->r)) + AccumulatorSquaredNorm(&mr->q);
    merit[p]             = isnan(harm) ? PETSC_MAX_REAL : merit[p] < small && harm <= harmless ? -INFINITY : harm;
  }
  FavorAnchor(x, system->anchor, merit);
  KeepBest(x, merit, -PETSC_MAX_REAL, parameters->lfil);
}

static PetscReal SquaredNorm(SparseVector v)
{
  PetscReal sum = 0.0;

  for (PetscInt p = 0; p < v.count; p++) sum += PetscRealPart(v.value[p] * PetscConj(v.value[p]));
  return sum;
}

void MrDrop(Mr *mr, const MrSystem *system, const MrParameters *parameters)
{
  if (parameters->dropping == ROBUSTPC_MRSPAI_DROPPING_RESIDUAL) DropByResidual(mr, system, parameters, SquaredNorm(system->b));
  else AccumulatorDrop(&mr->x, parameters->droptol, parameters->lfil, system->anchor, mr->scratch);
}

/* Readies a vector for a product: no barred places, and no more entries than could matter to x, which bounds the work of a step. */
static void Thin(Mr *mr, const MrSystem *system, PetscInt lfil, Accumulator *z)
{
  if (system->barred) {
    PetscInt kept = 0;

    for (PetscInt p = 0; p < z->count; p++) KeepIf(z, z->index[p], !system->barred[z->index[p]] || (system->anchor && z->index[p] == *system->anchor), &kept);
    z->count = kept;
  }
  if (lfil >= 0 && z->count / 2 - 32 > lfil) AccumulatorDrop(z, 0.0, 2 * lfil + 64, NULL, mr->scratch);
}

/* Confines z to the pattern of x and, while x has room, to the largest entry elsewhere, whose place joins x (Chow 3.7.2). */
static void ConfineDirection(Mr *mr, PetscInt lfil)
{
  Accumulator *z = &mr->z, *x = &mr->x;
  PetscInt     best = -1, kept = 0;
  PetscReal    largest = 0.0;

  for (PetscInt p = 0; (lfil < 0 || x->count < lfil) && p < z->count; p++) {
    const PetscReal size = x->used[z->index[p]] ? 0.0 : PetscAbsScalar(z->value[z->index[p]]);

    if (size > largest) best = z->index[p];
    largest = PetscMax(largest, size);
  }
  if (best >= 0) AccumulatorAdd(x, best, 0.0);
  for (PetscInt p = 0; p < z->count; p++) KeepIf(z, z->index[p], x->used[z->index[p]], &kept);
  z->count = kept;
}

/* z from v, which takes the place of the residual. */
static void DirectionFrom(Mr *mr, const MrSystem *system, const MrParameters *parameters, const Accumulator *v)
{
  const SparseOperator stages[] = {system->adjoint, system->preconditioner};

  AccumulatorClear(&mr->z);
  AccumulatorAddMultiple(&mr->z, 1.0, v);
  Thin(mr, system, parameters->lfil, &mr->z);
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(stages); k++) {
    const Accumulator input = mr->z;

    if (!stages[k].add_product) continue;
    mr->z = mr->t;
    mr->t = input;
    SparseMultiply(stages[k], &mr->t, &mr->z);
    Thin(mr, system, parameters->lfil, &mr->z);
  }
  if (parameters->dropping == ROBUSTPC_MRSPAI_DROPPING_DIRECTION) ConfineDirection(mr, parameters->lfil);
}

void MrDirection(Mr *mr, const MrSystem *system, const MrParameters *parameters)
{
  DirectionFrom(mr, system, parameters, &mr->r);
}

/* Moves x and, if asked, r along z as far as makes ||r|| least. Returns by how much ||r||^2 falls. */
static PetscReal Descend(Mr *mr, PetscReal squared_q, PetscBool update_residual)
{
  const PetscScalar alpha = AccumulatorDot(&mr->r, &mr->q) / squared_q;

  AccumulatorAddMultiple(&mr->x, alpha, &mr->z);
  if (update_residual) AccumulatorAddMultiple(&mr->r, -alpha, &mr->q);
  return PetscRealPart(alpha * PetscConj(alpha)) * squared_q;
}

static void MinimalResidual(Mr *mr, const MrSystem *system, const MrParameters *parameters, PetscReal goal)
{
  const PetscBool confined = Truth(parameters->dropping == ROBUSTPC_MRSPAI_DROPPING_DIRECTION);
  PetscBool       dropped  = PETSC_FALSE;

  for (PetscInt step = 0; step < parameters->steps; step++) {
    if ((confined && step ? AccumulatorSquaredNorm(&mr->r) : MrResidual(mr, system)) <= goal) {
      mr->converged = dropped;
      break;
    }
    MrDirection(mr, system, parameters);
    SparseMultiply(system->A, &mr->z, &mr->q);
    const PetscReal squared_q = AccumulatorSquaredNorm(&mr->q);
    if (!(squared_q >= least_divisor)) break;
    (void)Descend(mr, squared_q, confined);
    if (!confined) MrDrop(mr, system, parameters);
    dropped = Truth(!confined);
  }
  if (!dropped) MrDrop(mr, system, parameters);
}

static void Scale(Accumulator *x, PetscReal factor)
{
  for (PetscInt p = 0; p < x->count; p++) x->value[x->index[p]] *= factor;
}

/* Makes q orthogonal to the first `count` products in the basis, keeping q = A z. */
static void Orthogonalize(Mr *mr, PetscInt count)
{
  for (PetscInt k = 0; k < count; k++) {
    const SparseVector product = CsrRow(&mr->basis, 2 * k + 1);
    PetscScalar        overlap = 0.0;

    for (PetscInt p = 0; p < product.count; p++) overlap += mr->q.value[product.index[p]] * PetscConj(product.value[p]);
    AccumulatorAddRow(&mr->z, -overlap, &mr->basis, 2 * k);
    AccumulatorAddRow(&mr->q, -overlap, &mr->basis, 2 * k + 1);
  }
}

/* Flexible GMRES in the form that orthogonalizes the products A z_k and so needs no Hessenberg matrix. The next direction comes from
   the residual, or, after a step that hardly reduced it, from the last product, so that stagnation is no breakdown. */
static PetscErrorCode Gmres(Mr *mr, const MrSystem *system, const MrParameters *parameters, PetscReal goal)
{
  PetscReal      squared_r = MrResidual(mr, system);
  PetscBool      stalled   = PETSC_FALSE;
  PetscErrorCode error     = PETSC_SUCCESS;

  mr->basis.count = 0;
  for (PetscInt step = 0; step < parameters->steps && squared_r > goal && !error; step++) {
    DirectionFrom(mr, system, parameters, stalled ? &mr->q : &mr->r);
    SparseMultiply(system->A, &mr->z, &mr->q);
    const PetscReal before = AccumulatorSquaredNorm(&mr->q);
    Orthogonalize(mr, step);
    const PetscReal squared_q = AccumulatorSquaredNorm(&mr->q);
    if (!(squared_q >= least_divisor && squared_q > PETSC_MACHINE_EPSILON * before)) break;
    stalled = Truth(Descend(mr, squared_q, PETSC_TRUE) < 0.1 * squared_r);
    if (step == parameters->steps - 1) break;
    squared_r = AccumulatorSquaredNorm(&mr->r);
    Scale(&mr->z, 1.0 / PetscSqrtReal(squared_q));
    Scale(&mr->q, 1.0 / PetscSqrtReal(squared_q));
    error = AccumulatorStore(&mr->z, &mr->basis, 2 * step);
    if (!error) error = AccumulatorStore(&mr->q, &mr->basis, 2 * step + 1);
  }
  MrDrop(mr, system, parameters);
  return error;
}

PetscErrorCode MrImprove(Mr *mr, const MrSystem *system, const MrParameters *parameters)
{
  const PetscReal goal = PetscSqr(PetscMax(parameters->tolerance, PETSC_MACHINE_EPSILON)) * SquaredNorm(system->b);

  mr->converged = PETSC_FALSE;
  if (parameters->inner == ROBUSTPC_MRSPAI_INNER_GMRES) return Gmres(mr, system, parameters, goal);
  MinimalResidual(mr, system, parameters, goal);
  return PETSC_SUCCESS;
}

PetscErrorCode MrCreate(PetscInt n, PetscInt steps, Mr *mr)
{
  Accumulator *vectors[] = {&mr->x, &mr->r, &mr->z, &mr->q, &mr->t};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(vectors); k++) PetscCall(AccumulatorCreate(n, vectors[k]));
  PetscCall(PetscMalloc1(2 * (size_t)n + 1, &mr->scratch));
  PetscCheck(steps < PETSC_INT_MAX / 2, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "%" PetscInt_FMT " steps are more than can be counted", steps);
  PetscCall(CsrCreate(2 * steps, n, 0, &mr->basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MrDestroy(Mr *mr)
{
  Accumulator *vectors[] = {&mr->x, &mr->r, &mr->z, &mr->q, &mr->t};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(vectors); k++) PetscCall(AccumulatorDestroy(vectors[k]));
  PetscCall(PetscFree(mr->scratch));
  PetscCall(CsrDestroy(&mr->basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}
