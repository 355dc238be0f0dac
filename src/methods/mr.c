/* Minimal residual and GMRES iterations on sparse vectors; see mr.h. */
#include "methods/mr.h"
#include "sparse/largest.h"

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

/* Keeps the entries whose merit, listed in their order, is at least `least`, and of those the `limit` best; the earlier
   of equal ones stay. `merit` has room for twice the entries. */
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

/* Lists the magnitudes of the entries and returns the largest. A NaN counts as infinite, so that it is kept and
   noticed. */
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
  const PetscErrorCode error = CsrReserve(A, x->count);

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

/* Taking x_i out adds 2 Re(x_i r^H a_i) + |x_i|^2 ||a_i||^2 to ||r||^2 (Chow 3.7.1). That harm ranks the entries, and
   saves a small one if it exceeds (droptol ||b||)^2. */
static void DropByResidual(Mr *mr, const MrSystem *system, const MrParameters *parameters, PetscReal squared_b)
{
  Accumulator    *x        = &mr->x;
  PetscReal      *merit    = mr->scratch;
  const PetscReal small    = parameters->droptol * ListMagnitudes(x, merit),
                  harmless = PetscSqr(parameters->droptol) * squared_b;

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
  if (parameters->dropping == ROBUSTPC_MRSPAI_DROPPING_RESIDUAL)
    DropByResidual(mr, system, parameters, SquaredNorm(system->b));
  else AccumulatorDrop(&mr->x, parameters->droptol, parameters->lfil, system->anchor, mr->scratch);
}

/* Readies a vector for a product: no barred places, and no more entries than could matter to x, which bounds the work
   of a step. */
static void Thin(Mr *mr, const MrSystem *system, const MrParameters *parameters, Accumulator *z)
{
  const PetscInt lfil = parameters->exhaustive ? -1 : parameters->lfil;

  if (system->barred) {
    PetscInt kept = 0;

    for (PetscInt p = 0; p < z->count; p++)
      KeepIf(z, z->index[p], !system->barred[z->index[p]] || (system->anchor && z->index[p] == *system->anchor), &kept);
    z->count = kept;
  }
  /* With room for twice lfil and these, only directions that a dense column has filled are cut. */
  const PetscInt spare = 32;
  if (lfil >= 0 && z->count / 2 - spare > lfil) AccumulatorDrop(z, 0.0, 2 * (lfil + spare), NULL, mr->scratch);
}

/* Confines z to the pattern of x and, while x has room, to the largest entry elsewhere, whose place joins x (Chow
   3.7.2). */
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

/* Turns z, which holds a residual, into a search direction. */
static void Redirect(Mr *mr, const MrSystem *system, const MrParameters *parameters)
{
  const SparseOperator stages[] = {system->adjoint, system->preconditioner};

  Thin(mr, system, parameters, &mr->z);
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(stages); k++) {
    const Accumulator input = mr->z;

    if (!stages[k].add_product) continue;
    mr->z = mr->t;
    mr->t = input;
    SparseMultiply(stages[k], &mr->t, &mr->z);
    Thin(mr, system, parameters, &mr->z);
  }
  if (parameters->dropping == ROBUSTPC_MRSPAI_DROPPING_DIRECTION) ConfineDirection(mr, parameters->lfil);
}

void MrDirection(Mr *mr, const MrSystem *system, const MrParameters *parameters)
{
  AccumulatorClear(&mr->z);
  AccumulatorAddMultiple(&mr->z, 1.0, &mr->r);
  Redirect(mr, system, parameters);
}

static void MinimalResidual(Mr *mr, const MrSystem *system, const MrParameters *parameters, PetscReal goal)
{
  const PetscBool confined = Truth(parameters->dropping == ROBUSTPC_MRSPAI_DROPPING_DIRECTION);
  PetscBool       dropped  = PETSC_FALSE;

  for (PetscInt step = 0; step < parameters->steps; step++) {
    if ((confined && step ? AccumulatorSquaredNorm(&mr->r) : MrResidual(mr, system)) <= goal) break;
    MrDirection(mr, system, parameters);
    SparseMultiply(system->A, &mr->z, &mr->q);
    const PetscReal squared_q = AccumulatorSquaredNorm(&mr->q);
    if (!(squared_q >= LEAST_DIVISOR)) break;
    const PetscScalar alpha = AccumulatorDot(&mr->r, &mr->q) / squared_q;
    AccumulatorAddMultiple(&mr->x, alpha, &mr->z);
    if (confined) AccumulatorAddMultiple(&mr->r, -alpha, &mr->q);
    else MrDrop(mr, system, parameters);
    dropped = Truth(!confined);
  }
  if (!dropped) MrDrop(mr, system, parameters);
}

/* Flexible GMRES, in the form that orthonormalizes the products: A [z_0 ... z_k] = [q_0 ... q_k] R, and the residual is
   kept orthogonal to the q. All products are gathered on the pattern of mr->r, which only grows, so that these vectors
   are short and dense. */

/* y^H x, in independent chains. */
static PetscScalar Dot(PetscInt count, const PetscScalar *restrict x, const PetscScalar *restrict y)
{
  PetscScalar sum[4] = {0.0};
  PetscInt    p      = 0;

  for (; p + 4 <= count; p += 4)
    for (int k = 0; k < 4; k++) sum[k] += x[p + k] * PetscConj(y[p + k]);
  for (; p < count; p++) sum[0] += x[p] * PetscConj(y[p]);
  return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

/* y -= alpha x */
static void Subtract(PetscInt count, PetscScalar alpha, const PetscScalar *restrict x, PetscScalar *restrict y)
{
  for (PetscInt p = 0; p < count; p++) y[p] -= alpha * x[p];
}

/* Moves the values of r to `dense`, and leaves its pattern. */
static void GatherAndZero(Accumulator *r, PetscScalar *dense)
{
  for (PetscInt p = 0; p < r->count; p++) {
    dense[p]              = r->value[r->index[p]];
    r->value[r->index[p]] = 0.0;
  }
}

/* Sets z from v, which is gathered like the products. The dropping rule for x keeps the basis sparse too. */
static void ChooseDirection(Mr *mr, const MrSystem *system, const MrParameters *parameters, const PetscScalar *v)
{
  const PetscBool confined = Truth(parameters->dropping == ROBUSTPC_MRSPAI_DROPPING_DIRECTION);
  const PetscInt *index    = mr->r.index;
  Accumulator    *z        = &mr->z;
  PetscReal       largest  = 0.0;
  PetscInt        count    = 0;

  AccumulatorClear(z);
  for (PetscInt p = 0; p < mr->r.count; p++)
    if (!system->barred || !system->barred[index[p]]) largest = PetscMax(largest, PetscAbsScalar(v[p]));
  for (PetscInt p = 0; p < mr->r.count; p++) {
    z->index[count] = p;
    count += PetscAbsScalar(v[p]) > parameters->droptol * largest;
  }
  if (!confined && !system->barred) count = KeepLargest(count, parameters->lfil, z->index, v, mr->scratch);
  for (z->count = 0; z->count < count; z->count++) {
    const PetscInt p = z->index[z->count];

    z->index[z->count] = index[p];
    z->value[index[p]] = v[p];
    z->used[index[p]]  = 1;
  }
  Redirect(mr, system, parameters);
  if (!confined && (system->barred || system->adjoint.add_product || system->preconditioner.add_product))
    AccumulatorDrop(z, parameters->droptol, parameters->lfil, NULL, mr->scratch);
}

/* Row k of mr->products is column k of R, then the coefficient of q_k in the first residual, then q_k. */
static PetscScalar *Coefficients(const Mr *mr, PetscInt k)
{
  return mr->products.val + mr->products.start[k];
}

static PetscScalar *Product(const Mr *mr, PetscInt k)
{
  return Coefficients(mr, k) + k + 2;
}

/* Makes q_k of the product A z that mr->r holds. Returns false if that adds nothing to the earlier ones. */
static PetscBool Orthonormalize(Mr *mr, PetscInt k)
{
  const PetscInt count = mr->r.count;
  PetscScalar   *R = Coefficients(mr, k), *q = Product(mr, k);
  PetscReal      lost = 0.0;

  GatherAndZero(&mr->r, q);
  mr->products.count += k + 2 + count;
  CsrEndRow(&mr->products, k);
  for (PetscInt l = 0; l < k; l++) {
    const PetscInt length = CsrRowLength(&mr->products, l) - l - 2;

    R[l] = Dot(length, q, Product(mr, l));
    Subtract(length, R[l], Product(mr, l), q);
    lost += PetscRealPart(R[l] * PetscConj(R[l]));
  }
  const PetscReal squared_norm = PetscRealPart(Dot(count, q, q)), norm = PetscSqrtReal(squared_norm),
                  inverse = 1.0 / PetscMax(norm, LEAST_DIVISOR);
  R[k]                    = norm;
  for (PetscInt p = 0; p < count; p++) q[p] *= inverse;
  return Truth(squared_norm >= LEAST_DIVISOR && squared_norm > PETSC_MACHINE_EPSILON * lost);
}

/* x += [z_0 ... z_(steps-1)] R^-1 (the coefficients) */
static void AddDirections(Mr *mr, PetscInt steps)
{
  for (PetscInt k = steps - 1; k >= 0; k--) {
    const PetscScalar *R = Coefficients(mr, k), y = R[k + 1] / R[k];

    AccumulatorAddRow(&mr->x, y, &mr->directions, k);
    for (PetscInt l = 0; l < k; l++) Coefficients(mr, l)[l + 1] -= y * R[l];
  }
}

/* The next direction comes from the residual, or, after a step that hardly reduced it, from the last product, so that
   stagnation is no breakdown. */
static PetscErrorCode Gmres(Mr *mr, const MrSystem *system, const MrParameters *parameters, PetscReal goal)
{
  PetscReal    squared_r = MrResidual(mr, system);
  PetscScalar *r         = mr->gathered;
  PetscBool    stalled   = PETSC_FALSE;
  /* After a step that removes less of ||r||^2, r would give nearly the same direction again. */
  const PetscReal progress = 0.1;
  PetscInt        k;

  GatherAndZero(&mr->r, r);
  mr->directions.count = mr->products.count = 0;
  for (k = 0; k < parameters->steps && squared_r > goal; k++) {
    const PetscInt known = mr->r.count;

    ChooseDirection(mr, system, parameters, stalled ? Product(mr, k - 1) : r);
    system->A.add_product(system->A.data, 1.0, &mr->z, &mr->r);
    PetscErrorCode error = AccumulatorStore(&mr->z, &mr->directions, k);
    if (!error) error = CsrReserve(&mr->products, (PetscInt64)k + 2 + mr->r.count);
    if (error) return error;
    if (!Orthonormalize(mr, k)) break;
    const PetscScalar share = Coefficients(mr, k)[k + 1] = Dot(known, r, Product(mr, k));
    for (PetscInt p = known; p < mr->r.count; p++) r[p] = 0.0;
    Subtract(mr->r.count, share, Product(mr, k), r);
    stalled   = Truth(PetscRealPart(share * PetscConj(share)) < progress * squared_r);
    squared_r = PetscRealPart(Dot(mr->r.count, r, r));
  }
  AddDirections(mr, k);
  MrDrop(mr, system, parameters);
  return PETSC_SUCCESS;
}

PetscErrorCode MrImprove(Mr *mr, const MrSystem *system, const MrParameters *parameters)
{
  const PetscReal goal = PetscSqr(PetscMax(parameters->tolerance, PETSC_MACHINE_EPSILON)) * SquaredNorm(system->b);

  if (parameters->inner == ROBUSTPC_MRSPAI_INNER_GMRES) return Gmres(mr, system, parameters, goal);
  MinimalResidual(mr, system, parameters, goal);
  return PETSC_SUCCESS;
}

PetscErrorCode MrCreate(PetscInt n, PetscInt steps, Mr *mr)
{
  Accumulator *vectors[] = {&mr->x, &mr->r, &mr->z, &mr->q, &mr->t};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(vectors); k++) PetscCall(AccumulatorCreate(n, vectors[k]));
  PetscCall(PetscMalloc2((2 * (size_t)n + 1), &mr->scratch, n, &mr->gathered));
  PetscCall(CsrCreate(steps, n, 0, &mr->directions));
  PetscCall(CsrCreate(steps, n, 0, &mr->products));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MrDestroy(Mr *mr)
{
  Accumulator *vectors[] = {&mr->x, &mr->r, &mr->z, &mr->q, &mr->t};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(vectors); k++) PetscCall(AccumulatorDestroy(vectors[k]));
  PetscCall(PetscFree2(mr->scratch, mr->gathered));
  PetscCall(CsrDestroy(&mr->directions));
  PetscCall(CsrDestroy(&mr->products));
  PetscFunctionReturn(PETSC_SUCCESS);
}
