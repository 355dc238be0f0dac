/* The level in which each rank eliminates its interior by a sequential method, and leaves the interface. */
#include "levels/interior.h"
#include "sparse/permutation.h"

/* The level's order is that of the solver's rows. */
typedef struct {
  Solver       solver;
  PetscInt    *unknown; /* by pivot, the place of its column in that order; NULL if that is the pivot's own */
  PetscScalar *work;
} Interior;

/* The ranks' own Schur complements, and the entries between ranks. */
static PetscErrorCode AssembleInterface(const Halo *halo, const Level *level, const Csr *own, DistCsr *S)
{
  const Csr      *A     = &halo->local;
  const PetscInt *order = level->order, offset = level->eliminated;
  PetscInt       *place;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(A->n + 1, &place));
  PetscCall(PetscLayoutCreateFromSizes(PetscObjectComm((PetscObject)halo->sf), own->m, PETSC_DECIDE, 1, &S->layout));
  for (PetscInt k = 0; k < own->m; k++) place[Permuted(order, offset + k)] = S->layout->rstart + k;
  PetscCall(ForestBroadcast(halo->sf, MPIU_INT, place, place + A->m));
  PetscCall(CsrCreate(own->m, S->layout->N, (PetscInt64)own->count + A->count, &S->rows));
  for (PetscInt k = 0; k < own->m; k++) {
    const PetscInt i = Permuted(order, offset + k);

    PetscCall(CsrReserve(&S->rows, (PetscInt64)CsrRowLength(own, k) + CsrRowLength(A, i)));
    for (PetscInt p = own->start[k]; p < own->start[k + 1]; p++)
      CsrAppend(&S->rows, S->layout->rstart + own->col[p], own->val[p]);
    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) CsrAppend(&S->rows, place[A->col[p]], A->val[p]);
    CsrEndRow(&S->rows, k);
  }
  PetscCall(CsrSortRows(&S->rows));
  PetscCall(PetscFree(place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pivoting parts the order of the columns from that of the rows, within the interior. */
static PetscErrorCode FindUnknowns(const Level *level, Interior *interior)
{
  const PetscInt *columns = interior->solver.transform.columns;
  PetscInt       *place, same = 0;

  PetscFunctionBegin;
  PetscCall(PetscFree2(interior->unknown, interior->work));
  while (same < level->eliminated && Permuted(columns, same) == Permuted(level->order, same)) same++;
  if (same == level->eliminated) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PermutationCreateInverse(level->n, level->order, &place));
  PetscCall(PetscMalloc2(level->eliminated, &interior->unknown, level->eliminated, &interior->work));
  for (PetscInt k = 0; k < level->eliminated; k++) interior->unknown[k] = Permuted(place, Permuted(columns, k));
  PetscCall(PetscFree(place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Eliminate(Level *level, const void *context, const DistCsr *A, DistCsr *S, Diagnosis *diagnosis)
{
  const InteriorParameters *parameters = context;
  Interior                 *interior   = level->data;
  Solver                   *solver     = &interior->solver;
  FactorOptions             options    = *parameters->options;
  Csr                       block;

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(level->summary, "each rank eliminates its interior; on rank 0:", sizeof(level->summary)));
  options.preparation.last     = parameters->cut->marks;
  options.preparation.matching = ROBUSTPC_MATCHING_OFF;
  options.inspect              = PETSC_FALSE;
  PetscCall(DistCsrOwnBlock(A, &block));
  PetscCall(SolverSetUp(solver, &block, &options, diagnosis));
  PetscCall(CsrDestroy(&block));
  diagnosis->deficiency = 0; /* a singular block says nothing of the whole */
  PetscBool failed      = Truth(diagnosis->failure);
  PetscCall(ReduceAny(A->layout->comm, &failed));
  if (failed) PetscFunctionReturn(PETSC_SUCCESS);
  Csr *schur        = &solver->factors->schur;
  level->eliminated = level->n - schur->m;
  PetscCall(PermutationCreateCopy(level->n, solver->transform.rows, &level->order));
  PetscCall(FindUnknowns(level, interior));
  PetscCall(AssembleInterface(&parameters->cut->halo, level, schur, S));
  /* New values need its pattern. */
  PetscCall(options.reuse ? PetscFree(schur->val) : CsrDestroy(schur));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Forward(Level *level, ApplyMode mode, PetscScalar *r, PetscScalar *x)
{
  const Interior *interior  = level->data;
  const Factors  *factors   = interior->solver.factors;
  const PetscBool transpose = Truth(mode == APPLY_TRANSPOSE);

  PetscFunctionBegin;
  if (transpose && interior->unknown) {
    PetscCall(PetscArraycpy(interior->work, r, level->eliminated));
    GatherScaled(level->eliminated, interior->unknown, NULL, interior->work, r);
  }
  factors->ops->forward(factors, transpose, r, x);
  PetscCall(PetscArraycpy(r + level->eliminated, x + level->eliminated, level->n - level->eliminated));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Backward(Level *level, ApplyMode mode, PetscScalar *r, PetscScalar *x)
{
  const Interior *interior  = level->data;
  const Factors  *factors   = interior->solver.factors;
  const PetscBool transpose = Truth(mode == APPLY_TRANSPOSE);

  PetscFunctionBegin;
  factors->ops->backward(factors, transpose, x);
  if (!transpose && interior->unknown) {
    PetscCall(PetscArraycpy(interior->work, x, level->eliminated));
    ScatterScaled(level->eliminated, interior->unknown, NULL, interior->work, x);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(Level *level, PetscViewer viewer)
{
  return ViewFirstSolver(&((Interior *)level->data)->solver, viewer);
}

static PetscErrorCode Destroy(Level *level)
{
  Interior *interior = level->data;

  PetscFunctionBegin;
  PetscCall(PetscFree2(interior->unknown, interior->work));
  PetscCall(SolverReset(&interior->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const LevelOps interior_level = {.size      = sizeof(Interior),
                                 .eliminate = Eliminate,
                                 .refactor  = Eliminate,
                                 .forward   = Forward,
                                 .backward  = Backward,
                                 .view      = View,
                                 .destroy   = Destroy};

Solver *InteriorSolver(const Operator *op)
{
  Interior *interior = StackFirst(op, &interior_level);

  return interior ? &interior->solver : NULL;
}
