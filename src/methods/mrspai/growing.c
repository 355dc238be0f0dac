/* Growing patterns. With A_J the columns on the pattern and L L^H = A_J^H A_J, a new place adds one row to L. Every
   solve is a correction x += (L L^H)^-1 A_J^H r from the true residual, which recovers most of the accuracy that the
   normal equations lose. */
#include "methods/mrspai/growing.h"
#include "sparse/largest.h"

/* A column with no more than this share of its squared norm outside the span of the others would make L too inexact,
   and is left out. */
static const PetscReal least_independence = 1e4 * PETSC_MACHINE_EPSILON;

static PetscScalar *RowOfFactor(const Gram *gram, PetscInt k)
{
  return gram->factor + (size_t)k * ((size_t)k + 1) / 2;
}

/* Room for so many rows. */
static PetscErrorCode Reserve(Gram *gram, PetscInt rows)
{
  const size_t needed = (size_t)rows * ((size_t)rows + 1) / 2;

  PetscFunctionBegin;
  if (needed <= gram->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrayResize(gram->capacity = 2 * needed, &gram->factor));
  PetscCall(ArrayResize(2 * (size_t)rows, &gram->place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = L^-1 A_J^H v */
static void Project(const Gram *gram, const Csr *columns, const Accumulator *x, const Accumulator *v, PetscScalar *y)
{
  for (PetscInt k = 0; k < x->count; k++) {
    const SparseVector a   = CsrRow(columns, x->index[k]);
    const PetscScalar *row = RowOfFactor(gram, k);
    PetscScalar        sum = 0.0;

#pragma omp simd reduction(+ : sum)
    for (PetscInt p = 0; p < a.count; p++) sum += PetscConj(a.value[p]) * v->value[a.index[p]];
#pragma omp simd reduction(+ : sum)
    for (PetscInt l = 0; l < k; l++) sum -= row[l] * y[l];
    y[k] = sum / PetscRealPart(row[k]);
  }
}

/* Adds place i to the pattern of x, unless its column depends on the others. */
static void Admit(Mr *mr, const Growth *growth, Gram *gram, PetscInt i)
{
  PetscScalar *row  = RowOfFactor(gram, mr->x.count);
  PetscReal    rest = growth->squared_norms[i];

  AccumulatorClear(&mr->q);
  AccumulatorAddRow(&mr->q, 1.0, growth->columns, i);
  Project(gram, growth->columns, &mr->x, &mr->q, row);
  for (PetscInt k = 0; k < mr->x.count; k++) {
    row[k] = PetscConj(row[k]);
    rest -= PetscRealPart(row[k] * PetscConj(row[k]));
  }
  if (!(rest > least_independence * growth->squared_norms[i])) return;
  row[mr->x.count] = PetscSqrtReal(rest);
  AccumulatorAdd(&mr->x, i, 0.0);
}

/* Admits the places of z, corrects x, and updates r. Gives ||r||^2. */
static PetscErrorCode Enlarge(Mr *mr, const MrSystem *system, const Growth *growth, Gram *gram, PetscReal *squared_r)
{
  const PetscErrorCode error = Reserve(gram, mr->x.count + mr->z.count);
  PetscScalar         *y     = mr->gathered;

  if (error) return error;
  for (PetscInt p = 0; p < mr->z.count; p++) Admit(mr, growth, gram, mr->z.index[p]);
  Project(gram, growth->columns, &mr->x, &mr->r, y);
  for (PetscInt k = mr->x.count - 1; k >= 0; k--) {
    const PetscScalar *row    = RowOfFactor(gram, k);
    const PetscScalar  change = y[k] / PetscRealPart(row[k]);

    for (PetscInt l = 0; l < k; l++) y[l] -= PetscConj(row[l]) * change;
    mr->x.value[mr->x.index[k]] += change;
  }
  *squared_r = MrResidual(mr, system);
  return PETSC_SUCCESS;
}

/* Leaves in z the `count` best places outside the pattern. Place i alone would lower ||r||^2 by |a_i^H r|^2 /
   ||a_i||^2. */
static void ChooseCandidates(Mr *mr, const MrSystem *system, const Growth *growth, PetscBool exhaustive, PetscInt count)
{
  Accumulator *z = &mr->z, *r = &mr->t;
  PetscInt     listed = 0;

  AccumulatorClear(r);
  for (PetscInt p = 0; p < mr->r.count; p++) {
    r->index[listed] = mr->r.index[p];
    listed += !system->barred || !system->barred[mr->r.index[p]];
  }
  if (!exhaustive && count >= 0) listed = KeepLargest(listed, mr->x.count + count, r->index, mr->r.value, mr->scratch);
  for (PetscInt p = 0; p < listed; p++) AccumulatorAdd(r, r->index[p], mr->r.value[r->index[p]]);
  SparseMultiply(system->adjoint, r, &mr->q);
  listed = 0;
  AccumulatorClear(z);
  for (PetscInt p = 0; p < mr->q.count; p++) {
    const PetscInt i = mr->q.index[p];

    if (mr->x.used[i] || (system->barred && system->barred[i]) || mr->q.value[i] == 0.0 ||
        growth->squared_norms[i] == 0.0)
      continue;
    mr->q.value[i]     = PetscRealPart(mr->q.value[i] * PetscConj(mr->q.value[i])) / growth->squared_norms[i];
    z->index[listed++] = i;
  }
  listed = KeepLargest(listed, count, z->index, mr->q.value, mr->scratch);
  for (PetscInt p = 0; p < listed; p++) AccumulatorAdd(z, z->index[p], 1.0);
}

PetscErrorCode GrowSolution(Mr *mr, const MrSystem *system, const MrParameters *parameters, const Growth *growth,
                            Gram *gram)
{
  const PetscInt lfil = parameters->lfil;

  gram->count = 0;
  AccumulatorClear(&mr->z);
  AccumulatorAddMultiple(&mr->z, 1.0, &mr->x);
  AccumulatorClear(&mr->x);
  PetscReal       squared_r = MrResidual(mr, system);
  const PetscReal goal      = PetscSqr(PetscMax(parameters->tolerance, PETSC_MACHINE_EPSILON)) * squared_r;
  PetscErrorCode  error     = Enlarge(mr, system, growth, gram, &squared_r);

  for (PetscInt left = parameters->steps; left > 0 && !error && squared_r > goal && (lfil < 0 || mr->x.count < lfil);
       left--) {
    ChooseCandidates(mr, system, growth, parameters->exhaustive, lfil < 0 ? -1 : (lfil - mr->x.count - 1) / left + 1);
    error = Enlarge(mr, system, growth, gram, &squared_r);
    if (!mr->z.count) break;
  }
  MrDrop(mr, system, parameters);
  return error;
}

/* Solves on the pattern of x for another right-hand side. */
static PetscErrorCode SolveAnew(Mr *mr, const MrSystem *system, const Growth *growth, Gram *gram, PetscReal *squared_r)
{
  for (PetscInt k = 0; k < mr->x.count; k++) mr->x.value[mr->x.index[k]] = 0.0;
  AccumulatorClear(&mr->r);
  AccumulatorAXPY(&mr->r, 1.0, system->b.count, system->b.index, system->b.value);
  return Enlarge(mr, system, growth, gram, squared_r);
}

PetscErrorCode GrowForNode(Mr *mr, const MrSystem *system, const MrParameters *parameters, const Growth *growth,
                           PetscInt first, PetscInt end, Gram *gram)
{
  const PetscInt lfil = parameters->lfil, width = end - first;
  const PetscInt turns = parameters->steps + (width - parameters->steps % width) % width;
  PetscErrorCode error = PETSC_SUCCESS;
  PetscReal      squared_r;

  AccumulatorClear(&mr->x);
  AccumulatorClear(&mr->z);
  if (gram->count && gram->node == first) {
    for (PetscInt k = 0; k < gram->count; k++) AccumulatorAdd(&mr->x, gram->place[k], 0.0);
  } else {
    for (PetscInt j = first; j < end; j++) AccumulatorAdd(&mr->z, j, 1.0);
    for (PetscInt turn = 0; turn < turns && !error; turn++) {
      const PetscInt j   = first + turn % width;
      MrSystem       one = *system;

      one.b.index = &j;
      error       = SolveAnew(mr, &one, growth, gram, &squared_r);
      AccumulatorClear(&mr->z);
      if (!error && squared_r > PetscSqr(PetscMax(parameters->tolerance, PETSC_MACHINE_EPSILON)) &&
          (lfil < 0 || mr->x.count < lfil))
        ChooseCandidates(mr, &one, growth, parameters->exhaustive,
                         lfil < 0 ? -1 : (lfil - mr->x.count - 1) / (turns - turn) + 1);
    }
  }
  if (!error) error = SolveAnew(mr, system, growth, gram, &squared_r);
  if (error) return error;
  gram->node = first;
  for (gram->count = 0; gram->count < mr->x.count; gram->count++) gram->place[gram->count] = mr->x.index[gram->count];
  MrDrop(mr, system, parameters);
  return PETSC_SUCCESS;
}
