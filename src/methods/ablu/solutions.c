/* Sparse approximate solutions of a distributed system, for many sparse right-hand sides. */
#include "methods/ablu/solutions.h"
#include "factors/method.h"
#include "parallel/split.h"
#include "parallel/neighborhood.h"
#include "dense/block.h"
#include "base/threads.h"

/* A solution of few entries stays near its right-hand side, so no more layers of other ranks' columns are fetched for
   it. */
enum {
  FEW_LAYERS = 4
};

/* The unknowns that this rank's solutions may touch. */
typedef struct {
  Neighborhood near;
  PetscInt     known; /* the unknowns before this one have their column */
  Csr          columns, rhs;
} Patch;

PetscInt UsefulLength(const MrParameters *mr)
{
  const PetscInt times = 10, least = 200; /* so generous that only dense rows are cut */

  return mr->exhaustive || mr->lfil < 0 || mr->lfil > PETSC_INT_MAX / (2 * times) ? -1 : times * mr->lfil + least;
}

/* The patch may borrow from the distributed matrices. */
static PetscErrorCode PatchCreate(const DistCsr *columns, const DistCsr *rhs, PetscInt layers, Patch *patch)
{
  PetscBool grew = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(NeighborhoodCreate(columns->layout, NULL, &patch->near));
  PetscCall(NeighborhoodAdopt(&patch->near, rhs, &patch->rhs));
  PetscCall(NeighborhoodAdopt(&patch->near, columns, &patch->columns));
  for (PetscInt layer = 0; layer < layers && grew; layer++) {
    grew = PETSC_FALSE;
    PetscCall(NeighborhoodFetch(&patch->near, columns, &patch->columns, &grew));
  }
  patch->known     = patch->columns.m;
  patch->columns.n = patch->rhs.n = NeighborhoodSize(&patch->near);
  if (patch->known < patch->columns.n) PetscCall(ArrayResize(patch->columns.n + 1, &patch->columns.start));
  while (patch->columns.m < patch->columns.n) CsrEndRow(&patch->columns, patch->columns.m++);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The inverse of the diagonal, in which no entry counts as smaller than the mean of its column. */
static PetscErrorCode CreateJacobi(const Csr *columns, Csr *jacobi)
{
  PetscFunctionBegin;
  PetscCall(CsrCreate(columns->m, columns->m, columns->m, jacobi));
  for (PetscInt j = 0; j < columns->m; j++) {
    const PetscScalar entry = CsrEntry(columns, j, j);

    CsrAppend(jacobi, j,
              PetscConj(Sign(entry)) /
                PetscMax(PetscMax(PetscAbsScalar(entry), CsrRowSize(columns, j)), LEAST_DIVISOR));
    CsrEndRow(jacobi, j);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The alpha for which ||I - alpha A||_F is least. */
static PetscScalar BestMultipleOfIdentity(const Csr *columns)
{
  PetscScalar     trace = 0.0;
  const PetscReal norm  = DenseSquaredNorm((size_t)columns->count, columns->val, 1.0);

  for (PetscInt j = 0; j < columns->m; j++) trace += CsrEntry(columns, j, j);
  return norm > 0.0 ? PetscConj(trace) / norm : 0.0;
}

/* Each thread solves for a range of the right-hand sides. */
typedef struct {
  const Patch              *patch;
  const SolutionParameters *parameters;
  MrSystem                  system;
  PetscScalar               guess;
  int                       threads;
  Csr                      *parts;
} Solutions;

static PetscErrorCode SolveRange(void *context, int thread)
{
  const Solutions *s     = context;
  const Csr       *rhs   = &s->patch->rhs;
  const PetscInt   first = ThreadsShare(rhs->m, thread, s->threads), end = ThreadsShare(rhs->m, thread + 1, s->threads);
  MrSystem         system = s->system;
  Csr              X;
  Mr               mr;

  PetscFunctionBegin;
  PetscCall(MrCreate(s->patch->columns.m, s->parameters->mr.steps, &mr));
  PetscCall(CsrCreate(end - first, s->patch->near.layout->N, rhs->count / s->threads, &X));
  for (PetscInt j = first; j < end; j++) {
    system.b = CsrRow(rhs, j);
    if (s->parameters->of_inverse) {
      system.anchor = system.b.index;
      AccumulatorAddRow(&mr.x, s->guess, rhs, j);
    }
    if (s->parameters->mr.lfil) PetscCall(MrImprove(&mr, &system, &s->parameters->mr));
    PetscCall(MrStoreSolution(&mr, &X, j - first));
  }
  s->parts[thread] = X;
  PetscCall(MrDestroy(&mr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAll(const Patch *patch, const SolutionParameters *parameters, Csr *X)
{
  const PetscInt    size     = patch->columns.m;
  MrSystem          system   = {.A = SparseOperatorOfColumns(&patch->columns)};
  const PetscScalar guess    = parameters->of_inverse ? BestMultipleOfIdentity(&patch->columns) : 0.0;
  Csr               steering = {0};
  unsigned char    *barred;

  PetscFunctionBegin;
  if (parameters->of_inverse) {
    PetscCall(CsrAdjoint(&patch->columns, &steering));
    PetscCall(BlockLimitRows(UsefulLength(&parameters->mr), &steering));
    system.adjoint = SparseOperatorOfColumns(&steering);
  } else if (parameters->jacobi) {
    PetscCall(CreateJacobi(&patch->columns, &steering));
    system.preconditioner = SparseOperatorOfColumns(&steering);
  }
  PetscCall(PetscMalloc1(size, &barred));
  for (PetscInt j = 0; j < size; j++) barred[j] = j >= patch->known;
  /* The adjoint has no entries in those places, but needs the residual there. */
  if (patch->known < size && !parameters->of_inverse) system.barred = barred;
  Solutions solutions = {patch, parameters, system, guess, PetscMax(parameters->threads, 1), NULL};
  PetscCall(PetscMalloc1(solutions.threads, &solutions.parts));
  PetscCall(ThreadsRun(solutions.threads, SolveRange, &solutions));
  PetscCall(CsrJoin(solutions.threads, solutions.parts, X));
  PetscCall(PetscFree(solutions.parts));
  PetscCall(PetscFree(barred));
  PetscCall(CsrDestroy(&steering));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseSolutionsCreate(const DistCsr *columns, const Csr *rhs, const SolutionParameters *parameters,
                                     Csr *X)
{
  const PetscInt limit  = UsefulLength(&parameters->mr);
  DistCsr        cut[2] = {0};
  Patch          patch;

  PetscFunctionBegin;
  cut[0].layout = columns->layout;
  for (int k = 0; k < 2; k++) {
    PetscCall(BlockStack(1, (const Csr *const[]){k ? rhs : &columns->rows}, &cut[k].rows));
    PetscCall(BlockLimitRows(limit, &cut[k].rows));
  }
  /* A step leads one layer further, or two along the normal equations. */
  PetscCall(
    PatchCreate(&cut[0], &cut[1], PetscMin(2 * parameters->mr.steps, limit < 0 ? PETSC_INT_MAX : FEW_LAYERS), &patch));
  PetscCall(SolveAll(&patch, parameters, X));
  NeighborhoodToGlobal(&patch.near, X);
  PetscCall(CsrSortRows(X));
  PetscCall(NeighborhoodDestroy(&patch.near));
  Csr *const used[] = {&patch.columns, &patch.rhs, &cut[0].rows, &cut[1].rows};
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(used); k++) PetscCall(CsrDestroy(used[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
