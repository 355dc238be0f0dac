/* This is the sequential factorization with the interface ordered last, so unlike Schwarz's method it costs no iterations. A rank's
   block is factored as (I + L) diag(D, S_p) (I + U), and the Schur complement of the whole is diag(S_p) plus the entries between ranks. */
#include "robust/coupled.h"
#include "factors/ldu.h"
#include "schwarz/subdomains.h"
#include "robust/repair.h"
#include "sparse/permutation.h"

typedef struct {
  Solver       interior;
  PetscInt     m; /* this rank's rows of the Schur complement, the last in the order of `interior` */
  Operator    *interface;
  Vec          b, x; /* of the interface */
  PetscScalar *work;
} Coupled;

static PetscErrorCode CoupledApply(Operator *op, ApplyMode mode, Vec b, Vec x)
{
  Coupled           *c         = op->data;
  const Factors     *factors   = c->interior.factors;
  const PetscInt    *order     = c->interior.transform.rows;
  const PetscBool    transpose = Truth(mode == APPLY_TRANSPOSE);
  PetscScalar       *tail      = c->work + factors->n - c->m, *out;
  const PetscScalar *in;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &in));
  GatherScaled(factors->n, order, NULL, in, c->work);
  PetscCall(VecRestoreArrayRead(b, &in));
  LduForward(factors, transpose, c->work, c->work);

  PetscCall(VecGetArrayWrite(c->b, &out));
  PetscCall(PetscArraycpy(out, tail, c->m));
  PetscCall(VecRestoreArrayWrite(c->b, &out));
  PetscCall(OperatorApply(c->interface, mode, c->b, c->x));
  PetscCall(VecGetArrayRead(c->x, &in));
  PetscCall(PetscArraycpy(tail, in, c->m));
  PetscCall(VecRestoreArrayRead(c->x, &in));

  LduBackward(factors, transpose, c->work);
  PetscCall(VecGetArrayWrite(x, &out));
  ScatterScaled(factors->n, order, NULL, c->work, out);
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoupledView(Operator *op, PetscViewer viewer)
{
  Coupled *c = op->data;
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "each rank eliminates its interior; on rank 0:\n"));
  PetscCall(ViewFirstSolver(&c->interior, viewer));
  if (!c->b) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetSize(c->b, &size));
  PetscCall(PetscViewerASCIIPrintf(viewer, "that leaves %" PetscInt_FMT " rows, of which\n", size));
  PetscCall(c->interface->ops->view(c->interface, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ForgetInterface(Coupled *c)
{
  PetscFunctionBegin;
  PetscCall(OperatorDestroy(&c->interface));
  PetscCall(VecDestroy(&c->b));
  PetscCall(VecDestroy(&c->x));
  PetscCall(PetscFree(c->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoupledDestroy(Operator *op)
{
  Coupled *c = op->data;

  PetscFunctionBegin;
  PetscCall(SolverReset(&c->interior));
  PetscCall(ForgetInterface(c));
  PetscCall(PetscFree(op->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const OperatorOps ops = {.apply = CoupledApply, .view = CoupledView, .destroy = CoupledDestroy};

Solver *CoupledSolver(const Operator *op)
{
  return op && op->ops == &ops ? &((Coupled *)op->data)->interior : NULL;
}

/* Marks the unknowns whose row or column has an entry on another rank, and counts them on all ranks. */
static PetscErrorCode MarkInterface(const Halo *halo, PetscInt *marks, PetscInt *total)
{
  const Csr *A = &halo->local;

  PetscFunctionBegin;
  for (PetscInt g = 0; g < halo->ghosts; g++) marks[A->m + g] = 1;
  PetscCall(ForestReduce(halo->sf, MPIU_INT, marks + A->m, marks, MPI_MAX));
  *total = 0;
  for (PetscInt i = 0; i < A->m; i++) {
    if (CsrRowLength(A, i) > 0 && PetscMax(A->col[A->start[i]], A->col[A->start[i + 1] - 1]) >= A->m) marks[i] = 1;
    *total += marks[i];
  }
  PetscCall(Reduce(PetscObjectComm((PetscObject)halo->sf), 1, MPIU_INT, MPI_SUM, total));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `place` has room for an index for each column of the halo. */
static PetscErrorCode AssembleInterface(const Halo *halo, const Coupled *c, const Csr *own, PetscInt *place, Slab *S)
{
  const Csr      *A     = &halo->local;
  const PetscInt *order = c->interior.transform.rows, offset = A->m - c->m;

  PetscFunctionBegin;
  *S = (Slab){0};
  PetscCall(PetscLayoutCreateFromSizes(PetscObjectComm((PetscObject)halo->sf), c->m, PETSC_DECIDE, 1, &S->layout));
  for (PetscInt k = 0; k < c->m; k++) place[Permuted(order, offset + k)] = S->layout->rstart + k;
  PetscCall(ForestBroadcast(halo->sf, MPIU_INT, place, place + A->m));
  PetscCall(CsrCreate(c->m, S->layout->N, (PetscInt64)own->count + 2 * (PetscInt64)halo->ghosts, &S->rows));
  for (PetscInt k = 0; k < c->m; k++) {
    const PetscInt i = Permuted(order, offset + k);

    PetscCall(CsrReserve(&S->rows, (PetscInt64)CsrRowLength(own, k) + CsrRowLength(A, i)));
    for (PetscInt p = own->start[k]; p < own->start[k + 1]; p++) CsrAppend(&S->rows, S->layout->rstart + own->col[p], own->val[p]);
    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++)
      if (A->col[p] >= A->m) CsrAppend(&S->rows, place[A->col[p]], A->val[p]);
    CsrEndRow(&S->rows, k);
  }
  PetscCall(CsrSortRows(&S->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The interface needs no more accuracy than the interiors have. Its rows in the diagnosis become those of B. */
static PetscErrorCode FactorInterface(const Slab *B, const Slab *S, const Recipe *recipe, Coupled *c, Diagnosis *diagnosis)
{
  const Choice    *choice     = &RobustOutcome(&c->interior)->choice;
  RobustParameters parameters = *(const RobustParameters *)recipe->parameters;
  Recipe           inherited  = *recipe;
  Diagnosis        found;
  PetscReal        entries, whole, held = diagnosis->entries;
  PetscInt        *origin;

  PetscFunctionBegin;
  PetscCall(SlabCountEntries(S, &entries));
  PetscCall(SlabCountEntries(B, &whole));
  PetscCall(Reduce(B->layout->comm, 1, MPIU_REAL, MPIU_SUM, &held));
  if (parameters.max_fill >= 0.0) parameters.max_fill = PetscMax(parameters.max_fill * whole - held, 1.0) / PetscMax(entries, 1.0);
  parameters.droptol_given   = PETSC_TRUE;
  parameters.regularization  = 0.0;
  parameters.relaxation      = choice->relaxation;
  inherited.parameters       = &parameters;
  inherited.controls.droptol = 0.5 * choice->droptol;
  inherited.reuse = inherited.reuse_ordering = PETSC_FALSE;
  inherited.preparation.scaling_function     = NULL;
  inherited.preparation.ordering_function    = NULL;
  if (!ChoiceIsNearlyExact(choice)) PetscCall(PetscStrncpy(inherited.preparation.ordering, MATORDERINGRCM, sizeof(inherited.preparation.ordering)));
  PetscCall(SubdomainsSetUp(S, &inherited, SUBDOMAINS_GATHERED, 0, &c->interface, &found));

  PetscCall(PetscCalloc1(S->layout->N + 1, &origin));
  for (PetscInt k = 0; k < c->m; k++) origin[S->layout->rstart + k] = B->layout->rstart + Permuted(c->interior.transform.rows, B->rows.m - c->m + k);
  PetscCall(Reduce(B->layout->comm, (PetscMPIInt)S->layout->N, MPIU_INT, MPI_SUM, origin));
  DiagnosisRenumber(&found, origin, 0);
  found.deficiency = 0;
  DiagnosisMerge(diagnosis, &found);
  PetscCall(PetscFree(origin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Couple(const Slab *B, const Halo *halo, PetscInt *marks, const Recipe *recipe, Coupled *c, Diagnosis *diagnosis)
{
  RobustParameters parameters = *(const RobustParameters *)recipe->parameters;
  Recipe           partial    = *recipe;
  Csr              block, own = {0};
  Slab             S;

  PetscFunctionBegin;
  parameters.frozen            = marks;
  parameters.schur             = &own;
  partial.parameters           = &parameters;
  partial.preparation.matching = ROBUSTPC_MATCHING_OFF;
  PetscCall(CsrColumnRange(&B->rows, B->layout->rstart, B->rows.m, &block));
  PetscCall(SolverSetUp(&c->interior, &block, &partial, diagnosis));
  PetscCall(CsrDestroy(&block));
  DiagnosisRenumber(diagnosis, NULL, B->layout->rstart);
  diagnosis->deficiency = 0;
  diagnosis->entries -= (PetscReal)own.m;
  c->m = own.m;

  PetscBool failed = Truth(diagnosis->failure);
  PetscCall(ReduceAny(B->layout->comm, &failed));
  if (!failed) {
    PetscCall(AssembleInterface(halo, c, &own, marks, &S));
    PetscCall(FactorInterface(B, &S, recipe, c, diagnosis));
    PetscCall(VecCreateMPI(B->layout->comm, c->m, S.layout->N, &c->b));
    PetscCall(VecDuplicate(c->b, &c->x));
    PetscCall(ArrayCreate(B->rows.m, &c->work));
    PetscCall(PetscFree(c->interior.work));
    PetscCall(SlabDestroy(&S));
  }
  PetscCall(CsrDestroy(&own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoupledSetUp(const Slab *B, const Recipe *recipe, const Sharing *sharing, Operator **op, Diagnosis *diagnosis)
{
  PetscMPIInt size;
  PetscInt   *marks, total;
  PetscReal   entries;
  Halo        halo;
  Coupled    *c;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(B->layout->comm, &size));
  PetscCall(SlabCountEntries(B, &entries));
  PetscCall(HaloCreate(B->layout, &B->rows, &halo));
  PetscCall(PetscCalloc1(halo.local.n + 1, &marks));
  PetscCall(MarkInterface(&halo, marks, &total));
  /* Rows of a Schur complement are several times as long as those of B. */
  const PetscReal share = 4.0 * (PetscReal)total / (PetscReal)PetscMax(B->layout->N, 1);
  if (share * (PetscReal)size <= 1.0 && share * entries <= sharing->gather_limit) {
    if (!CoupledSolver(*op)) {
      PetscCall(OperatorDestroy(op));
      PetscCall(PetscNew(&c));
      PetscCall(OperatorCreate(&ops, c, op));
    }
    PetscCall(ForgetInterface((*op)->data));
    PetscCall(Couple(B, &halo, marks, recipe, (*op)->data, diagnosis));
  } else if (CoupledSolver(*op)) PetscCall(OperatorDestroy(op));
  PetscCall(PetscFree(marks));
  PetscCall(HaloDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}
