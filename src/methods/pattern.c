/* Solutions of A x = b on a pattern that is fixed beforehand (Chow 3.1.1).  */
#include "methods/pattern.h"
#include "base/threads.h"
#include <petscblaslapack.h>

void PatternWiden(Mr *mr, const MrSystem *system, PetscInt power, PetscInt lfil)
{
  Accumulator *x = &mr->x, *q = &mr->q;

  for (PetscInt p = 0; p < x->count; p++) x->value[x->index[p]] = PetscAbsScalar(x->value[x->index[p]]);
  for (PetscInt level = 0, before = -1; level < power && x->count > before; level++) {
    PetscReal largest = 0.0;

    before = x->count;
    SparseMultiply(system->A, x, q);
    for (PetscInt p = 0; p < q->count; p++) largest = PetscMax(largest, PetscAbsScalar(q->value[q->index[p]]));
    const PetscReal weight =
      largest > 0.0 ? 0.5 * PetscSqrtReal(AccumulatorSquaredNorm(x)) / largest / (PetscReal)(level + 1) : 0.0;
    for (PetscInt p = 0; p < q->count; p++)
      if (!system->barred || !system->barred[q->index[p]])
        AccumulatorAdd(x, q->index[p], weight * PetscAbsScalar(q->value[q->index[p]]));
    AccumulatorDrop(x, 0.0, lfil, system->anchor, mr->scratch);
  }
}

/* Beyond the matrix and the right-hand side, LAPACK gets this many numbers for each column. */
enum {
  LAPACK_ROOM = 34
};

PetscErrorCode DenseWorkPrepare(DenseWork *work, PetscInt rows, PetscInt columns)
{
  const size_t problem = (size_t)rows * ((size_t)columns + 1), needed = problem + LAPACK_ROOM * ((size_t)columns + 1);

  PetscFunctionBegin;
  PetscCheck(needed <= PETSC_BLAS_INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "A pattern of %" PetscInt_FMT " entries is too large for a dense solve: limit it with lfil", columns);
  if (needed > work->capacity) PetscCall(ArrayResize(work->capacity = needed, &work->array));
  PetscCall(PetscArrayzero(work->array, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool DenseWorkSolve(DenseWork *work, PetscInt rows, Accumulator *x)
{
  const PetscInt columns = x->count;
  PetscBLASInt   m = (PetscBLASInt)rows, n = (PetscBLASInt)columns, one = 1, room = LAPACK_ROOM * (n + 1), info;
  PetscScalar   *matrix = work->array, *b = matrix + (size_t)rows * (size_t)columns;
  PetscReal      smallest = PETSC_MAX_REAL, largest = 0.0;

  if (!columns) return PETSC_TRUE;
  BLAS_IN_THREAD(LAPACKgels_("N", &m, &n, &one, matrix, &m, b, &m, b + rows, &room, &info));
  for (PetscInt k = 0; k < columns; k++) {
    const PetscReal size = PetscAbsScalar(matrix[k * ((size_t)rows + 1)]);

    smallest = PetscMin(smallest, size);
    largest  = PetscMax(largest, size);
  }
  const PetscReal singular = 10.0 * PETSC_MACHINE_EPSILON; /* a solution would then be all rounding error */
  if (info || !(smallest > singular * largest)) return PETSC_FALSE;
  for (PetscInt k = 0; k < columns; k++) x->value[x->index[k]] = b[k];
  return PETSC_TRUE;
}

static void Gather(const Accumulator *v, const Accumulator *places, PetscScalar *dense)
{
  for (PetscInt p = 0; p < places->count; p++) dense[p] = v->value[places->index[p]];
}

PetscErrorCode PatternSolve(Mr *mr, const MrSystem *system, PetscBool square, DenseWork *work, PetscBool *solved)
{
  Accumulator       *x = &mr->x, *q = &mr->q;
  const Accumulator *equations = square ? x : &mr->r;

  *solved = PETSC_FALSE;
  if (!square) (void)MrResidual(mr, system);
  const PetscInt rows = equations->count, columns = x->count;
  if (rows < columns) return PETSC_SUCCESS;
  const PetscErrorCode error = DenseWorkPrepare(work, rows, columns);
  if (error) return error;
  for (PetscInt k = 0; k <= columns; k++) {
    AccumulatorClear(q);
    if (k < columns) MrColumn(mr, system, x->index[k], 1.0);
    else AccumulatorAXPY(q, 1.0, system->b.count, system->b.index, system->b.value);
    Gather(q, equations, work->array + (size_t)k * (size_t)rows);
  }
  *solved = DenseWorkSolve(work, rows, x);
  return PETSC_SUCCESS;
}
