/* Hiptmair and Xu's preconditioner for curl curl + mass, as a symmetric product (Kolev and Vassilevski): Gauss-Seidel;
   corrections x += P (P^T A P)^-1 P^T r in the gradients, the nodal vector fields, and the gradients again; and
   Gauss-Seidel. One V-cycle stands for each inverse.

   On the gradients A is only its mass term, so A and the residual are kept in double precision. */
#include "amg/auxiliary.h"
#include "amg/edge_spaces.h"
#include "amg/galerkin.h"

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
  PetscInt  *vertex; /* by unknown, if each has several */
  Transfer   P;
  Hierarchy  hierarchy;
  PetscBool  singular; /* on this rank, some of its functions have no energy */
} AuxiliarySpace;

typedef struct {
  AmgLevel      *edges;
  AuxiliarySpace space[SPACES];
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

  PetscFunctionBegin;
  PetscCall(AmgLevelMakeRoom(edges, count));
  PetscCall(GaussSeidelBegin(edges->sweeps, transpose, count, b, x, edges->residual));
  PetscCall(Correct(edges, &a->space[GRADIENTS], transpose, PETSC_TRUE, count, x));
  PetscCall(Correct(edges, &a->space[VECTORS], transpose, PETSC_TRUE, count, x));
  PetscCall(Correct(edges, &a->space[GRADIENTS], transpose, PETSC_FALSE, count, x));
  PetscCall(GaussSeidelEnd(edges->sweeps, transpose, count, b, x, edges->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AuxiliaryApply(Operator *op, ApplyMode mode, Vec b, Vec x)
{
  return CycleApply(Cycle, op->data, mode, b, x);
}

static PetscErrorCode AuxiliaryApplyMany(Operator *op, Mat B, Mat X)
{
  return CycleApplyMany(Cycle, op->data, B, X);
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
    PetscCall(PetscFree(space->vertex));
    PetscCall(TransferDestroy(&space->P));
    PetscCall(HierarchyDestroy(&space->hierarchy));
  }
  PetscCall(PetscFree(op->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row v of P^T diag(|a_ee|) P 1 with each term by its square: the size of what has cancelled in P^T A P. */
static PetscErrorCode WeighColumns(const AmgSpace *edges, const NodalSpace *nodal, PetscReal **sizes)
{
  Halo halo;

  PetscFunctionBegin;
  PetscCall(HaloCreate(nodal->layout, &nodal->P.rows, &halo));
  PetscCall(PetscCalloc1(halo.local.n + 1, sizes));
  for (PetscInt e = 0; e < halo.local.m; e++)
    for (PetscInt p = halo.local.start[e]; p < halo.local.start[e + 1]; p++)
      (*sizes)[halo.local.col[p]] += PetscAbsScalar(halo.local.val[p] * edges->diagonal[e] * halo.local.val[p]);
  PetscCall(ForestReduce(halo.sf, MPIU_REAL, *sizes + nodal->layout->n, *sizes, MPIU_SUM));
  PetscCall(HaloDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* P^T A P, without the damage of rounding: symmetric, and with a diagonal entry that fixes each function without
   energy. */
static PetscErrorCode FormMatrix(const AmgSpace *edges, AuxiliarySpace *space, DistCsr *N)
{
  const PetscLayout layout = space->nodal.layout;
  DistCsr           product, T, mean;
  PetscReal        *size;
  PetscScalar      *shift;
  Csr               rows;

  PetscFunctionBegin;
  PetscCall(GalerkinProduct(edges, &space->nodal.P, layout, space->vertex, &product));
  PetscCall(DistCsrTranspose(&product, layout, &T));
  PetscCall(DistCsrAdd(&product, &T, 0.5, &mean));
  PetscCall(DistCsrDestroy(&product));
  PetscCall(DistCsrDestroy(&T));
  PetscCall(WeighColumns(edges, &space->nodal, &size));
  PetscCall(PetscMalloc1(layout->n, &shift));
  space->singular = PETSC_FALSE;
  PetscReal sign  = 0.0;
  for (PetscInt e = 0; e < edges->A.rows.m; e++)
    sign += edges->field[e] == FIELD_NONE ? 0.0 : edges->field[e] & FIELD_NEGATIVE ? -1.0 : 1.0;
  PetscCall(Reduce(layout->comm, 1, MPIU_REAL, MPIU_SUM, &sign));
  for (PetscInt v = 0; v < layout->n; v++) {
    const PetscBool idle = Truth(PetscAbsScalar(CsrEntry(&mean.rows, v, layout->rstart + v)) <= no_energy * size[v]);

    if (idle && size[v] > 0.0) space->singular = PETSC_TRUE;
    shift[v] = (sign < 0.0 ? -1.0 : 1.0) * (size[v] == 0.0 ? 1.0
                                            : idle         ? size[v]
                                                   : (space->vertex ? vector_shift : 0.1 * no_energy) * size[v]);
  }
  PetscCall(CsrAddToDiagonal(&mean.rows, layout->rstart, shift, PETSC_TRUE, &rows));
  PetscCall(DistCsrFromRows(layout, &rows, N));
  PetscCall(DistCsrDestroy(&mean));
  PetscCall(PetscFree(size));
  PetscCall(PetscFree(shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpSpace(const AmgSpace *edges, AuxiliarySpace *space, Diagnosis *diagnosis)
{
  const NodalSpace *nodal = &space->nodal;
  DistCsr           N;

  PetscFunctionBegin;
  if (!nodal->layout || !nodal->layout->N) PetscFunctionReturn(PETSC_SUCCESS);
  if (!space->P.local.start) {
    if (nodal->components > 1) PetscCall(ArrayCreate(nodal->layout->n, &space->vertex));
    for (PetscInt k = 0; nodal->components > 1 && k < nodal->layout->n; k++) space->vertex[k] = k / nodal->components;
    PetscCall(TransferCreate(&nodal->P.rows, nodal->layout, NULL, NULL, ROBUSTPC_PRECISION_SINGLE, &space->P));
  }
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
