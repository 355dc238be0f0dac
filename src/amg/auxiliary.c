/* Hiptmair and Xu's preconditioner for curl curl + mass, as a product (Kolev and Vassilevski): Gauss-Seidel;
   corrections x += P (P^T A P)^-1 P^T r in the gradients and in the nodal vector fields; and Gauss-Seidel. One V-cycle
   stands for each inverse. A last correction in the gradients makes it symmetric, and saves no iteration.

   On the gradients A is only its mass term, so A and the residual are kept in double precision. */
#include "amg/auxiliary.h"
#include "amg/edge_spaces.h"
#include "amg/triple_product.h"
#include "amg/products.h"

/* A nodal function whose energy is below this share of its terms has only rounding, as a gradient has in air. The
   diagonal grows by a tenth of that, since a conductor in air leaves a constant free. */
static const PetscReal no_energy = 5e3 * PETSC_MACHINE_EPSILON;

/* The vector fields of a small star may depend on each other. Their diagonal grows by more than single precision
   loses. */
static const PetscReal vector_shift = 1e-6;

enum {
  GRADIENTS,
  VECTORS,
  SPACES
};

typedef struct {
  NodalSpace nodal;
  Transfer   P;
  Hierarchy  hierarchy;
  PetscBool  singular; /* on this rank, some of its functions have no energy */
} AuxiliarySpace;

typedef struct {
  AmgLevel      *edges;
  AuxiliarySpace space[SPACES];
  PetscBool      symmetric;
} Auxiliary;

/* x += P B P^T r. With `update`, r stays the residual. */
static PetscErrorCode Correct(AmgLevel *edges, AuxiliarySpace *space, PetscBool transpose, PetscBool update,
                              PetscInt count, PetscScalar *x)
{
  const size_t size = (size_t)count * (size_t)edges->layout->n;
  AmgLevel    *top  = space->hierarchy.top;

  PetscFunctionBegin;
  if (!top) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AmgLevelMakeRoom(top, count));
  PetscCall(TransferRestrict(&space->P, count, edges->residual, top->b));
  PetscCall(AmgLevelCycle(top, transpose, count, top->b, top->x));
  if (!update) PetscFunctionReturn(TransferInterpolate(&space->P, count, top->x, x));
  PetscCall(PetscArrayzero(edges->step, size));
  PetscCall(TransferInterpolate(&space->P, count, top->x, edges->step));
  for (size_t i = 0; i < size; i++) x[i] += edges->step[i];
  PetscCall(GaussSeidelSubtract(edges->sweeps, count, edges->step, edges->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Cycle(void *context, PetscBool transpose, PetscInt count, const PetscScalar *b, PetscScalar *x)
{
  Auxiliary *a     = context;
  AmgLevel  *edges = a->edges;
  const int  steps = SPACES + (a->symmetric ? 1 : 0);

  PetscFunctionBegin;
  PetscCall(AmgLevelMakeRoom(edges, count));
  PetscCall(GaussSeidelBegin(edges->sweeps, transpose, count, b, x, edges->residual));
  for (int k = 0; k < steps; k++) {
    AuxiliarySpace *space = &a->space[(transpose ? steps - 1 - k : k) % SPACES];

    PetscCall(Correct(edges, space, transpose, Truth(k < steps - 1), count, x));
  }
  PetscCall(GaussSeidelEnd(edges->sweeps, transpose, count, b, x, edges->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AuxiliaryApply(Operator *op, ApplyMode mode, Vec b, Vec x)
{
  return CycleApply(Cycle, op->data, mode, b, x);
}

static PetscErrorCode AuxiliaryApplyMany(Operator *op, ApplyMode mode, Mat B, Mat X)
{
  return CycleApplyMany(Cycle, op->data, mode, B, X);
}

static PetscErrorCode AuxiliaryView(Operator *op, PetscViewer viewer)
{
  const Auxiliary *a = op->data;

  PetscFunctionBegin;
  PetscCall(HierarchyViewInner(&a->space[GRADIENTS].hierarchy, "the gradients of edge elements", viewer));
  PetscCall(HierarchyViewInner(&a->space[VECTORS].hierarchy, "the nodal vector fields", viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AuxiliaryDestroy(Operator *op)
{
  Auxiliary *a = op->data;

  PetscFunctionBegin;
  PetscCall(AmgLevelDestroy(&a->edges));
  for (AuxiliarySpace *space = a->space; space < a->space + SPACES; space++) {
    PetscCall(DistCsrDestroy(&space->nodal.P));
    PetscCall(PetscLayoutDestroy(&space->nodal.layout));
    PetscCall(TransferDestroy(&space->P));
    PetscCall(HierarchyDestroy(&space->hierarchy));
  }
  PetscCall(PetscFree(op->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal of R diag(A) R^T with each term by its magnitude: the size of what cancels in R A R^T. */
static PetscErrorCode WeighRows(const AmgSpace *edges, const DistCsr *R, PetscReal *sizes)
{
  const PetscInt m = edges->A.rows.m;
  PetscReal     *diagonal;
  Halo           halo;

  PetscFunctionBegin;
  PetscCall(HaloCreate(edges->A.layout, &R->rows, &halo));
  PetscCall(PetscMalloc1(halo.local.n + 1, &diagonal));
  for (PetscInt e = 0; e < m; e++) diagonal[e] = PetscAbsScalar(edges->diagonal[e]);
  PetscCall(ForestBroadcast(halo.sf, MPIU_REAL, diagonal, diagonal + m));
  for (PetscInt v = 0; v < halo.local.m; v++)
    for (PetscInt p = halo.local.start[v]; p < halo.local.start[v + 1]; p++)
      sizes[v] += PetscSqr(PetscAbsScalar(halo.local.val[p])) * diagonal[halo.local.col[p]];
  PetscCall(PetscFree(diagonal));
  PetscCall(HaloDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the curl has cancelled, its rounding is not symmetric. */
static PetscErrorCode Symmetrize(DistCsr *N)
{
  DistCsr      T, mean;
  PetscScalar *zeros;

  PetscFunctionBegin;
  PetscCall(DistCsrTranspose(N, N->layout, &T));
  PetscCall(DistCsrAdd(N, &T, 0.5, &mean));
  PetscCall(CsrDestroy(&N->rows));
  PetscCall(PetscCalloc1(N->layout->n, &zeros));
  PetscCall(CsrAddToDiagonal(&mean.rows, N->layout->rstart, zeros, PETSC_TRUE, &N->rows));
  PetscCall(PetscFree(zeros));
  PetscCall(DistCsrDestroy(&T));
  PetscCall(DistCsrDestroy(&mean));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* P^T A P, with a diagonal entry that fixes each function without energy. */
static PetscErrorCode FormMatrix(const AmgSpace *edges, AuxiliarySpace *space, DistCsr *N)
{
  const PetscLayout layout = space->nodal.layout;
  PetscReal        *size, sign = 0.0;
  PetscInt         *vertex;
  DistCsr           R;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(layout->n, &size, layout->n, &vertex));
  for (PetscInt v = 0; v < layout->n; v++) vertex[v] = (layout->rstart + v) / space->nodal.components;
  PetscCall(DistCsrTranspose(&space->nodal.P, layout, &R));
  PetscCall(WeighRows(edges, &R, size));
  PetscCall(DistCsrDestroy(&R));
  PetscCall(TripleProduct(&(Projection){&edges->halo, &space->nodal.P, layout, NULL, vertex, PETSC_TRUE}, N));
  if (space->nodal.components == 1) PetscCall(Symmetrize(N));
  for (PetscInt e = 0; e < edges->A.rows.m; e++)
    sign += edges->field[e] == FIELD_NONE ? 0.0 : edges->field[e] & FIELD_NEGATIVE ? -1.0 : 1.0;
  PetscCall(Reduce(layout->comm, 1, MPIU_REAL, MPIU_SUM, &sign));
  space->singular = PETSC_FALSE;
  for (PetscInt v = 0; v < layout->n; v++) {
    PetscScalar    *diagonal = (PetscScalar *)CsrFind(&N->rows, v, layout->rstart + v);
    const PetscBool idle     = Truth(PetscAbsScalar(*diagonal) <= no_energy * size[v]);
    const PetscReal share    = idle ? 1.0 : space->nodal.components > 1 ? vector_shift : 0.1 * no_energy;

    if (idle && size[v] > 0.0) space->singular = PETSC_TRUE;
    *diagonal += (sign < 0.0 ? -1.0 : 1.0) * (size[v] == 0.0 ? 1.0 : share * size[v]);
  }
  PetscCall(PetscFree2(size, vertex));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpSpace(const AmgSpace *edges, AuxiliarySpace *space, Diagnosis *diagnosis)
{
  const NodalSpace *nodal = &space->nodal;
  DistCsr           N;

  PetscFunctionBegin;
  if (!nodal->layout || !nodal->layout->N) PetscFunctionReturn(PETSC_SUCCESS);
  if (!space->P.local.start)
    PetscCall(TransferCreate(&nodal->P.rows, nodal->layout, NULL, NULL, ROBUSTPC_PRECISION_SINGLE, &space->P));
  PetscCall(FormMatrix(edges, space, &N));
  PetscCall(HierarchyBuildInner(&N, &(Hints){.block_size = nodal->components, .without_rotations = PETSC_TRUE},
                                &space->hierarchy));
  PetscCall(DistCsrDestroy(&N));
  PetscReal entries;
  PetscCall(DistCsrCountEntries(&nodal->P, &entries));
  diagnosis->entries += entries + space->hierarchy.entries;
  if (!space->hierarchy.top) DiagnosisFail(diagnosis, FAILURE_UNSTABLE, -1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AuxiliarySetUp(const DistCsr *A, const Hints *hints, Operator **op, AuxiliaryTraits *traits,
                              Diagnosis *diagnosis)
{
  static const OperatorOps ops = {
    .apply = AuxiliaryApply, .apply_many = AuxiliaryApplyMany, .view = AuxiliaryView, .destroy = AuxiliaryDestroy};
  Auxiliary *a = *op ? (*op)->data : NULL;
  AmgSpace   edges;

  PetscFunctionBegin;
  PetscCall(AmgSpaceOfMatrix(A, &(Hints){0}, &edges));
  *traits = (AuxiliaryTraits){.definite = edges.mirrored};
  if (!edges.sweepable || edges.bare) DiagnosisFail(diagnosis, FAILURE_UNSTABLE, -1);
  else {
    if (!a) {
      PetscCall(PetscNew(&a));
      PetscCall(OperatorCreate(&ops, a, op));
      PetscCall(AmgLevelCreate(A->layout, &a->edges));
      PetscCall(EdgeSpacesCreate(&edges, hints, &a->space[GRADIENTS].nodal, &a->space[VECTORS].nodal));
    }
    PetscCall(AmgLevelClear(a->edges));
    for (int k = SPACES - 1; k >= 0; k--) PetscCall(SetUpSpace(&edges, &a->space[k], diagnosis));
    PetscCall(GaussSeidelCreate(&edges, ROBUSTPC_PRECISION_DOUBLE, &a->edges->sweeps, &a->edges->stored));
    PetscCall(Reduce(A->layout->comm, 1, MPIU_REAL, MPIU_SUM, &a->edges->stored));
    diagnosis->entries += a->edges->stored;
    for (int k = 0; k < SPACES; k++)
      if (a->space[k].hierarchy.top && !HierarchyIsDefinite(&a->space[k].hierarchy)) traits->definite = PETSC_FALSE;
    traits->singular = a->space[GRADIENTS].singular;
    PetscCall(ReduceAny(A->layout->comm, &traits->singular));
  }
  PetscCall(AmgSpaceDestroy(&edges));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void AuxiliaryKeepSymmetry(Operator *op, PetscBool symmetric)
{
  if (op) ((Auxiliary *)op->data)->symmetric = symmetric;
}
