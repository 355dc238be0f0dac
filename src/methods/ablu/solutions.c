#include "methods/ablu/solutions.h"
#include "factors/method.h"
#include "distributed/split.h"
#include <petsc/private/hashmapi.h>

enum {
  FEW_LAYERS = 4
};

/* The unknowns that this rank's solutions may touch, numbered locally: its own, then those of other ranks as they are met. */
typedef struct {
  PetscLayout layout;
  PetscHMapI  numbers; /* of the ghosts, by their global index */
  PetscInt    ghosts, capacity, *ghost;
  PetscInt    known; /* the unknowns before this one have their column */
  Csr         columns, rhs;
} Patch;

PetscInt UsefulLength(PetscInt lfil)
{
  return lfil < 0 || lfil > PETSC_INT_MAX / 20 ? -1 : 10 * lfil + 200;
}

static PetscErrorCode NumberGhost(Patch *patch, PetscInt global, PetscInt *local)
{
  PetscFunctionBegin;
  PetscCall(PetscHMapIGet(patch->numbers, global, local));
  if (*local >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (patch->ghosts == patch->capacity) {
    patch->capacity += PetscMin(patch->capacity + 64, patch->layout->N - patch->capacity);
    PetscCall(ArrayResize(patch->capacity, &patch->ghost));
  }
  *local                        = patch->layout->n + patch->ghosts;
  patch->ghost[patch->ghosts++] = global;
  PetscCall(PetscHMapISet(patch->numbers, global, *local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds `count` empty rows at the bottom. */
static PetscErrorCode AddRows(PetscInt count, Csr *A)
{
  PetscFunctionBegin;
  PetscCall(ArrayResize(A->m + count + 1, &A->start));
  for (PetscInt k = 0; k < count; k++) CsrEndRow(A, A->m++);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the `limit` largest entries of each of the rows to `target`, in the patch's numbering. */
static PetscErrorCode Adopt(Patch *patch, const Csr *rows, PetscInt limit, Csr *target)
{
  const PetscLayout layout = patch->layout;
  const PetscInt    top    = target->m;
  Csr               copy;

  PetscFunctionBegin;
  PetscCall(BlockStack(1, &rows, &copy));
  PetscCall(BlockLimitRows(limit, &copy));
  PetscCall(AddRows(copy.m, target));
  PetscCall(CsrReserve(target, copy.count));
  for (PetscInt i = 0; i < copy.m; i++) {
    for (PetscInt p = copy.start[i]; p < copy.start[i + 1]; p++) {
      PetscInt j = copy.col[p] - layout->rstart;

      if (j < 0 || j >= layout->n) PetscCall(NumberGhost(patch, copy.col[p], &j));
      CsrAppend(target, j, copy.val[p]);
    }
    CsrEndRow(target, top + i);
  }
  PetscCall(CsrDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PatchCreate(const Slab *columns, const Csr *rhs, const SolutionParameters *parameters, Patch *patch)
{
  const PetscInt n = columns->layout->n, limit = UsefulLength(parameters->mr.lfil);
  /* A step leads one layer further, or two along the normal equations; a solution of few entries stays near its start anyway. */
  const PetscInt reach = PetscMin(2 * parameters->mr.steps, limit < 0 ? PETSC_INT_MAX : FEW_LAYERS);

  PetscFunctionBegin;
  *patch = (Patch){.layout = columns->layout};
  PetscCall(PetscHMapICreate(&patch->numbers));
  PetscCall(ArrayCreate(0, &patch->ghost));
  PetscCall(CsrCreate(0, 0, 0, &patch->columns));
  PetscCall(CsrCreate(0, 0, 0, &patch->rhs));
  PetscCall(Adopt(patch, rhs, limit, &patch->rhs));
  PetscCall(Adopt(patch, &columns->rows, limit, &patch->columns));
  for (PetscInt layer = 0; layer < reach; layer++) {
    const PetscInt fetched = patch->columns.m - n;
    PetscBool      grows   = Truth(patch->ghosts > fetched);
    Csr            rows;

    PetscCall(ReduceAny(columns->layout->comm, &grows));
    if (!grows) break;
    PetscCall(SlabFetch(columns, patch->ghosts - fetched, patch->ghost + fetched, &rows));
    PetscCall(Adopt(patch, &rows, limit, &patch->columns));
    PetscCall(CsrDestroy(&rows));
  }
  patch->known     = patch->columns.m;
  patch->columns.n = patch->rhs.n = n + patch->ghosts;
  PetscCall(AddRows(patch->columns.n - patch->known, &patch->columns));
  PetscCall(PetscHMapIDestroy(&patch->numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PatchDestroy(Patch *patch)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(patch->ghost));
  PetscCall(CsrDestroy(&patch->columns));
  PetscCall(CsrDestroy(&patch->rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The columns of A^H. */
static PetscErrorCode CreateAdjoint(const Csr *columns, PetscInt limit, Csr *adjoint)
{
  PetscFunctionBegin;
  PetscCall(CsrTranspose(columns, adjoint));
  PetscCall(BlockLimitRows(limit, adjoint));
  for (PetscInt p = 0; p < adjoint->count; p++) adjoint->val[p] = PetscConj(adjoint->val[p]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The inverse of the diagonal, in which no entry counts as smaller than the mean of its column. */
static PetscErrorCode CreateJacobi(const Csr *columns, Csr *jacobi)
{
  PetscFunctionBegin;
  PetscCall(CsrCreate(columns->m, columns->m, columns->m, jacobi));
  for (PetscInt j = 0; j < columns->m; j++) {
    const PetscScalar entry = CsrEntry(columns, j, j);

    CsrAppend(jacobi, j, PetscConj(Sign(entry)) / PetscMax(PetscMax(PetscAbsScalar(entry), CsrRowSize(columns, j)), 4.0 / PETSC_MAX_REAL));
    CsrEndRow(jacobi, j);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The alpha for which ||I - alpha A||_F is least. */
static PetscScalar BestMultipleOfIdentity(const Csr *columns)
{
  PetscScalar trace = 0.0;
  PetscReal   norm  = 0.0;

  for (PetscInt j = 0; j < columns->m; j++) trace += CsrEntry(columns, j, j);
  for (PetscInt p = 0; p < columns->count; p++) norm += PetscSqr(PetscAbsScalar(columns->val[p]));
  return norm > 0.0 ? PetscConj(trace) / norm : 0.0;
}

static PetscErrorCode SolveAll(const Patch *patch, const SolutionParameters *parameters, Csr *X)
{
  const PetscInt    size     = patch->columns.m;
  MrSystem          system   = {.A = SparseOperatorOfColumns(&patch->columns)};
  const PetscScalar guess    = parameters->of_inverse ? BestMultipleOfIdentity(&patch->columns) : 0.0;
  Csr               steering = {0};
  unsigned char    *barred;
  Mr                mr;

  PetscFunctionBegin;
  if (parameters->of_inverse) {
    PetscCall(CreateAdjoint(&patch->columns, UsefulLength(parameters->mr.lfil), &steering));
    system.adjoint = SparseOperatorOfColumns(&steering);
  } else if (parameters->jacobi) {
    PetscCall(CreateJacobi(&patch->columns, &steering));
    system.preconditioner = SparseOperatorOfColumns(&steering);
  }
  PetscCall(PetscMalloc1(size, &barred));
  for (PetscInt j = 0; j < size; j++) barred[j] = j >= patch->known;
  /* The adjoint has no entries in those places, but needs the residual there. */
  if (patch->known < size && !parameters->of_inverse) system.barred = barred;
  PetscCall(MrCreate(size, parameters->mr.steps, &mr));
  PetscCall(CsrCreate(patch->rhs.m, patch->layout->N, patch->rhs.count, X));
  for (PetscInt j = 0; j < patch->rhs.m; j++) {
    system.b = CsrRow(&patch->rhs, j);
    if (parameters->of_inverse) {
      system.anchor = system.b.index;
      AccumulatorAddRow(&mr.x, guess, &patch->rhs, j);
    }
    if (parameters->mr.lfil) PetscCall(MrImprove(&mr, &system, &parameters->mr));
    PetscCall(MrStoreSolution(&mr, X, j));
  }
  PetscCall(MrDestroy(&mr));
  PetscCall(PetscFree(barred));
  PetscCall(CsrDestroy(&steering));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseSolutionsCreate(const Slab *columns, const Csr *rhs, const SolutionParameters *parameters, Csr *X)
{
  const PetscLayout layout = columns->layout;
  Patch             patch;

  PetscFunctionBegin;
  PetscCall(PatchCreate(columns, rhs, parameters, &patch));
  PetscCall(SolveAll(&patch, parameters, X));
  for (PetscInt p = 0; p < X->count; p++) X->col[p] = X->col[p] < layout->n ? layout->rstart + X->col[p] : patch.ghost[X->col[p] - layout->n];
  PetscCall(CsrSortRows(X));
  PetscCall(PatchDestroy(&patch));
  PetscFunctionReturn(PETSC_SUCCESS);
}
