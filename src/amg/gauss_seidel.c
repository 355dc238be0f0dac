/* Symmetric Gauss-Seidel on each rank's block, M = (D + U)^T D^-1 (D + U), by nodes where the matrix is stored in
   tiles. The entries of other ranks enlarge D by their magnitude (Baker, Falgout, Kolev and Yang). Then M - A is
   semidefinite for a definite A, so that the smoother converges without damping, which incomplete factors do not
   promise.

   That needs only 2 M - A to be definite, so half the magnitudes suffice. Or else the entries between even and odd
   ranks enlarge nothing, and the others in full: with the signs of the first turned, A is still definite. That is less
   where the ranks form a chain. */
#include "amg/gauss_seidel.h"

/* A node is not relaxed as a whole if a pivot of its tile is below this share of the diagonal entry. */
static const PetscReal least_pivot = 1e-6;
/* The ranks form a chain if this share of the ghosts lies between even and odd ones. */
static const PetscReal chain_share = 0.75;

/* The scale of each unknown and ghost, or 0 if its entries are to stay out of K and its diagonal. */
static PetscErrorCode FindWeights(const AmgSpace *space, PetscReal **weights, PetscBool *single)
{
  const PetscInt m = space->A.rows.m;
  PetscReal     *weight;
  PetscMPIInt    rank, owner;
  PetscInt       odd = 0;
  PetscBool      chain;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->halo.local.n, &weight));
  for (PetscInt i = 0; i < m; i++) {
    weight[i] = IsBare(space, i) || IsFixed(space, i) ? 0.0 : space->scale[i];
    if (weight[i] > 0.0 && !FitsSingle(PetscAbsScalar(space->diagonal[i]))) *single = PETSC_FALSE;
  }
  PetscCall(AmgSpaceShare(space, sizeof(PetscReal), weight));
  PetscCallMPI(MPI_Comm_rank(space->A.layout->comm, &rank));
  for (PetscInt g = 0; g < space->halo.ghosts; g++) {
    PetscCall(PetscLayoutFindOwner(space->A.layout, space->halo.ghost[g], &owner));
    odd += (owner + rank) % 2;
  }
  PetscCall(AmgSpaceVote(space, odd, space->halo.ghosts, chain_share, &chain));
  for (PetscInt g = 0; g < space->halo.ghosts; g++) {
    PetscCall(PetscLayoutFindOwner(space->A.layout, space->halo.ghost[g], &owner));
    weight[m + g] *= !chain ? 0.5 : (owner + rank) % 2 ? 0.0 : 1.0;
  }
  *weights = weight;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Parts A into the tiles D on the diagonal, the entries U beyond them, their mirror images, and the rest. */
static PetscErrorCode Split(const AmgSpace *space, const PetscReal *weight, const Tiling *tiling, PetscScalar *D,
                            Csr *U, Csr *rest)
{
  const Csr   *A    = &space->halo.local;
  const size_t size = tiling->slot ? TILE : 1;

  PetscFunctionBegin;
  PetscCall(CsrCreate(A->m, A->m, A->count / 2 + 1, U));
  PetscCall(CsrCreate(A->m, space->A.layout->N, 0, rest));
  for (PetscInt i = 0; i < A->m; i++) {
    const PetscInt  node    = NodeOf(tiling, i);
    const PetscBool relaxed = Truth(!IsBare(space, i) && space->scale[i] > 0.0);
    PetscScalar    *row     = D + (node * size + LaneOf(tiling, i)) * size;
    PetscReal       remote  = 0.0;

    PetscCall(CsrReserve(U, CsrRowLength(A, i)));
    PetscCall(CsrReserve(rest, CsrRowLength(A, i) + 1));
    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
      const PetscInt j = A->col[p];

      if (A->val[p] == 0.0 || (j == i && relaxed)) continue;
      if (j >= A->m) remote += PetscAbsScalar(A->val[p]) * weight[i] * weight[j];
      if (j >= A->m || weight[i] == 0.0 || weight[j] == 0.0) CsrAppend(rest, space->A.rows.col[p], A->val[p]);
      else if (NodeOf(tiling, j) > node) CsrAppend(U, j, A->val[p]);
      else if (NodeOf(tiling, j) == node) row[LaneOf(tiling, j)] = A->val[p];
    }
    if (relaxed) row[LaneOf(tiling, i)] = space->diagonal[i] * (1.0 + remote);
    if (remote > 0.0) CsrAppend(rest, space->A.layout->rstart + i, -remote * space->diagonal[i]);
    CsrEndRow(U, i);
    CsrEndRow(rest, i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By Gauss-Jordan elimination. The rows that are zero stay so. */
static PetscBool Invert(size_t size, const PetscScalar *D, PetscScalar *X)
{
  memcpy(X, D, size * size * sizeof(*X));
  for (size_t k = 0; k < size; k++) {
    if (D[k * size + k] == 0.0) continue;
    if (!(PetscRealPart(X[k * size + k] / D[k * size + k]) > least_pivot)) return PETSC_FALSE;
    const PetscScalar inverse = 1.0 / X[k * size + k];

    X[k * size + k] = 1.0;
    for (size_t b = 0; b < size; b++) X[k * size + b] *= inverse;
    for (size_t a = 0; a < size; a++) {
      const PetscScalar factor = X[a * size + k];

      if (a == k) continue;
      X[a * size + k] = 0.0;
      for (size_t b = 0; b < size; b++) X[a * size + b] -= factor * X[k * size + b];
    }
  }
  return PETSC_TRUE;
}

static PetscErrorCode TakeMatrix(const AmgSpace *space, const PetscReal *weight, PetscBool single, GaussSeidel *s,
                                 Csr *rest, PetscBool *regular)
{
  const size_t size = s->tiling.slot ? TILE : 1, count = (size_t)s->tiling.nodes * size * size;
  PetscScalar *D, *inverse;
  Csr          U;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(count, &D, count, &inverse));
  PetscCall(Split(space, weight, &s->tiling, D, &U, rest));
  PetscCall(TilesCreate(&U, &s->tiling, &s->tiling, single, &s->K));
  PetscCall(CsrDestroy(&U));
  s->K.diagonal = D;
  s->K.inverse  = inverse;
  *regular      = PETSC_TRUE;
  for (size_t k = 0; k < count && *regular; k += size * size) *regular = Invert(size, D + k, inverse + k);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GaussSeidelCreate(const AmgSpace *space, RobustPCPrecision precision, GaussSeidel **smoother,
                                 PetscReal *stored)
{
  const PetscInt m      = space->A.rows.m;
  PetscBool      single = Truth(precision == ROBUSTPC_PRECISION_SINGLE), regular;
  GaussSeidel   *s;
  PetscReal     *weight;
  Csr            rest;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  *smoother = s;
  PetscCall(FindWeights(space, &weight, &single));
  PetscCall(TilingCreate(m, BlockLabels(space), &s->tiling));
  PetscCall(TilingsChoose(&space->halo.local, single, &s->tiling, &s->tiling));
  PetscCall(TakeMatrix(space, weight, single, s, &rest, &regular));
  if (!regular) {
    PetscCall(TilesDestroy(&s->K));
    PetscCall(CsrDestroy(&rest));
    PetscCall(PetscFree(s->tiling.slot));
    s->tiling.nodes = m;
    PetscCall(TakeMatrix(space, weight, single, s, &rest, &regular));
  }
  PetscCall(PetscFree(weight));
  *stored += (PetscReal)(s->K.size * s->K.size) * (PetscReal)(s->K.start[s->K.m] + s->K.m) + (PetscReal)rest.count;
  PetscCall(PlainMatrixCreate(space->A.layout, &rest, precision, &s->rest));
  if (s->tiling.slot) PetscCall(VectorsPack(&s->tiling, 1, NULL, &s->x));
  if (s->tiling.slot) PetscCall(VectorsPack(&s->tiling, 1, NULL, &s->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GaussSeidelDestroy(GaussSeidel **smoother)
{
  GaussSeidel *s = *smoother;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(s->tiling.slot));
  PetscCall(TilesDestroy(&s->K));
  PetscCall(PlainMatrixDestroy(&s->rest));
  PetscCall(PetscFree(s->x.values));
  PetscCall(PetscFree(s->y.values));
  PetscCall(PetscFree(*smoother));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pass on vectors as the cycle has them. */
static PetscErrorCode Apply(GaussSeidel *s, TilePass pass, PetscInt count, PetscScalar *x, PetscScalar *y)
{
  PetscFunctionBegin;
  if (count == 1 && !s->tiling.slot) PetscFunctionReturn(TilesApply(&s->K, pass, 1, x, y));
  PetscCall(VectorsPack(&s->tiling, count, pass == PASS_PRESMOOTH ? NULL : x, &s->x));
  PetscCall(VectorsPack(&s->tiling, count, y, &s->y));
  PetscCall(TilesApply(&s->K, pass, count, s->x.values, s->y.values));
  if (pass != PASS_SUBTRACT) VectorsUnpack(&s->tiling, count, &s->x, x);
  if (pass != PASS_POSTSMOOTH) VectorsUnpack(&s->tiling, count, &s->y, y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GaussSeidelBegin(GaussSeidel *s, PetscBool transpose, PetscInt count, const PetscScalar *b,
                                PetscScalar *x, PetscScalar *r)
{
  PetscFunctionBegin;
  PetscCall(PetscArraycpy(r, b, (size_t)count * (size_t)s->tiling.n));
  PetscCall(Apply(s, PASS_PRESMOOTH, count, x, r));
  PetscCall(PlainMatrixSubtract(&s->rest, transpose, count, x, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GaussSeidelEnd(GaussSeidel *s, PetscBool transpose, PetscInt count, const PetscScalar *b, PetscScalar *x,
                              PetscScalar *r)
{
  PetscFunctionBegin;
  PetscCall(PetscArraycpy(r, b, (size_t)count * (size_t)s->tiling.n));
  PetscCall(PlainMatrixSubtract(&s->rest, transpose, count, x, r));
  PetscCall(Apply(s, PASS_POSTSMOOTH, count, x, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GaussSeidelSubtract(GaussSeidel *s, PetscInt count, const PetscScalar *x, PetscScalar *y)
{
  PetscFunctionBegin;
  PetscCall(Apply(s, PASS_SUBTRACT, count, (PetscScalar *)x, y));
  PetscCall(PlainMatrixSubtract(&s->rest, PETSC_FALSE, count, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
