#include "levels/interior.h"
#include "sparse/permutation.h"

/* The ranks' own Schur complements, and the entries between ranks. */
static PetscErrorCode AssembleInterface(const Halo *halo, const Level *level, const Csr *own, Slab *S)
{
  const Csr      *A     = &halo->local;
  const PetscInt *order = level->order, offset = level->eliminated;
  PetscInt       *place;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(A->n + 1, &place));
  PetscCall(PetscLayoutCreateFromSizes(PetscObjectComm((PetscObject)halo->sf), own->m, PETSC_DECIDE, 1, &S->layout));
  for (PetscInt k = 0; k < own->m; k++) place[Permuted(order, offset + k)] = S->layout->rstart + k;
  PetscCall(ForestBroadcast(halo->sf, MPIU_INT, place, place + A->m));
  PetscCall(CsrCreate(own->m, S->layout->N, (PetscInt64)own->count + 2 * (PetscInt64)halo->ghosts, &S->rows));
  for (PetscInt k = 0; k < own->m; k++) {
    const PetscInt i = Permuted(order, offset + k);

    PetscCall(CsrReserve(&S->rows, (PetscInt64)CsrRowLength(own, k) + CsrRowLength(A, i)));
    for (PetscInt p = own->start[k]; p < own->start[k + 1]; p++) CsrAppend(&S->rows, S->layout->rstart + own->col[p], own->val[p]);
    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++)
      if (A->col[p] >= A->m) CsrAppend(&S->rows, place[A->col[p]], A->val[p]);
    CsrEndRow(&S->rows, k);
  }
  PetscCall(CsrSortRows(&S->rows));
  PetscCall(PetscFree(place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Eliminate(Level *level, const void *context, const Slab *A, Slab *S, Diagnosis *diagnosis)
{
  const InteriorParameters *parameters = context;
  Solver                   *solver     = level->data;
  Csr                       block;

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(level->summary, "each rank eliminates its interior; on rank 0:", sizeof(level->summary)));
  PetscCall(CsrColumnRange(&A->rows, A->layout->rstart, level->n, &block));
  PetscCall(SolverSetUp(solver, &block, &parameters->recipe, diagnosis));
  PetscCall(CsrDestroy(&block));
  diagnosis->deficiency = 0; /* a singular block says nothing of the whole */
  PetscBool failed      = Truth(diagnosis->failure);
  PetscCall(ReduceAny(A->layout->comm, &failed));
  if (failed) PetscFunctionReturn(PETSC_SUCCESS);
  level->eliminated = level->n - solver->factors->schur.m;
  PetscCall(PermutationCreateCopy(level->n, solver->transform.rows, &level->order));
  PetscCall(AssembleInterface(parameters->halo, level, &solver->factors->schur, S));
  PetscCall(CsrDestroy(&solver->factors->schur));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Forward(Level *level, ApplyMode mode, PetscScalar *r, PetscScalar *x)
{
  const Factors *factors = ((Solver *)level->data)->factors;

  factors->ops->forward(factors, Truth(mode == APPLY_TRANSPOSE), r, r);
  return PetscArraycpy(x, r, level->eliminated);
}

static PetscErrorCode Backward(Level *level, ApplyMode mode, PetscScalar *r, PetscScalar *x)
{
  const Factors *factors = ((Solver *)level->data)->factors;

  factors->ops->backward(factors, Truth(mode == APPLY_TRANSPOSE), x);
  return PETSC_SUCCESS;
}

static PetscErrorCode View(Level *level, PetscViewer viewer)
{
  return ViewFirstSolver(level->data, viewer);
}

static PetscErrorCode Destroy(Level *level)
{
  return SolverReset(level->data);
}

const LevelOps interior_level = {
  .size = sizeof(Solver), .eliminate = Eliminate, .refactor = Eliminate, .forward = Forward, .backward = Backward, .view = View, .destroy = Destroy};
