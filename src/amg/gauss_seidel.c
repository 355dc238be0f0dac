/* M = (D + U)^T D^-1 (D + U). What U leaves out, the small entries and those of other ranks,
   enlarges D by its magnitude. Then M - A is semidefinite for a definite A, so that the smoother converges without
   damping, which incomplete factors do not promise.

   That needs only 2 M - A to be definite. So the entries between even and odd ranks enlarge nothing: with their signs
   turned, A is still definite. This keeps the iterations nearly as on one rank. */
#include "amg/gauss_seidel.h"

/* An entry is left out below this, for a unit diagonal. More makes a sweep cheaper, and weaker. */
static const PetscReal least_entry = 0.02;

typedef struct {
  Packed       U; /* each row divided by its pivot */
  PetscScalar *inverse;
} Sweeps;

static PetscErrorCode SweepsApply(Operator *op, ApplyMode mode, Vec b, Vec x)
{
  const Sweeps *sweeps = op->data;
  PetscScalar  *values;

  PetscFunctionBegin;
  PetscCall(VecCopy(b, x));
  PetscCall(VecGetArray(x, &values));
  PackedKernels(&sweeps->U)->upper_transpose(&sweeps->U, values);
  PackedKernels(&sweeps->U)->upper(&sweeps->U, sweeps->inverse, values);
  PetscCall(VecRestoreArray(x, &values));
  PetscCall(PetscLogFlops(4.0 * sweeps->U.csr.count + sweeps->U.csr.m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepsDestroy(Operator *op)
{
  Sweeps *sweeps = op->data;

  PetscFunctionBegin;
  PetscCall(PackedDestroy(&sweeps->U));
  PetscCall(PetscFree(sweeps->inverse));
  PetscCall(PetscFree(op->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GaussSeidelCreate(const AmgSpace *space, RobustPCPrecision precision, Operator **op, PetscReal *stored)
{
  static const OperatorOps ops  = {.apply = SweepsApply, .destroy = SweepsDestroy};
  const Csr               *rows = &space->halo.local;
  Sweeps                  *sweeps;
  PetscReal               *scale;
  PetscMPIInt              rank;

  PetscFunctionBegin;
  PetscCall(PetscNew(&sweeps));
  PetscCall(OperatorCreate(&ops, sweeps, op));
  Csr *U = &sweeps->U.csr;
  PetscCall(CsrCreate(rows->m, rows->m, rows->count / 4, U));
  PetscCall(PetscCalloc1(rows->m, &sweeps->inverse));
  PetscCall(PetscMalloc1(rows->n, &scale));
  for (PetscInt j = 0; j < rows->m; j++) scale[j] = IsBare(space, j) || IsFixed(space, j) ? 0.0 : space->scale[j];
  PetscCall(AmgSpaceShare(space, sizeof(PetscReal), scale));
  PetscCallMPI(MPI_Comm_rank(space->A.layout->comm, &rank));
  for (PetscInt g = 0, owner = 0; g < space->halo.ghosts; g++) {
    while (space->halo.ghost[g] >= space->A.layout->range[owner + 1]) owner++;
    if ((owner + rank) % 2) scale[rows->m + g] = 0.0;
  }
  for (PetscInt i = 0; i < rows->m; i++) {
    PetscReal left_out = 0.0;
    PetscInt  count    = U->count;

    PetscCall(CsrReserve(U, CsrRowLength(rows, i)));
    for (PetscInt p = rows->start[i], end = scale[i] > 0.0 ? rows->start[i + 1] : 0; p < end; p++) {
      const PetscInt  j    = rows->col[p];
      const PetscReal size = PetscAbsScalar(rows->val[p]) * scale[i] * scale[j];
      const int       kept = (size >= least_entry) & (j < rows->m);

      U->col[count] = j;
      U->val[count] = rows->val[p];
      count += kept & (j > i);
      left_out += (PetscReal)!kept * size;
    }
    if (!IsBare(space, i) && space->scale[i] > 0.0) sweeps->inverse[i] = 1.0 / (space->diagonal[i] * (1.0 + left_out));
    for (; U->count < count; U->count++) U->val[U->count] *= sweeps->inverse[i];
    CsrEndRow(U, i);
  }
  *stored += (PetscReal)U->count + (PetscReal)U->m;
  PetscCall(PetscFree(scale));
  PetscCall(PackedFinish(&sweeps->U, NULL, NULL, precision));
  PetscFunctionReturn(PETSC_SUCCESS);
}
