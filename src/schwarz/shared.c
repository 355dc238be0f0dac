/* Runs a method that can work as a team on the whole matrix. */
#include "schwarz/shared.h"
#include "parallel/team.h"

typedef struct {
  Team        *team;
  Solver       solver;
  PetscScalar *whole; /* a vector */
} Shared;

static PetscErrorCode SharedApply(Operator *op, ApplyMode mode, Vec b, Vec x)
{
  Shared            *s   = op->data;
  const PetscMPIInt  m   = s->team->lengths[s->team->rank];
  PetscScalar       *own = s->whole + s->team->first[s->team->rank], *out;
  const PetscScalar *in;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(PetscArraycpy(own, in, m));
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscCall(TeamShare(s->team, MPIU_SCALAR, s->whole));
  PetscCall(SolverApply(&s->solver, mode, s->whole, s->whole));
  PetscCall(VecGetArrayWrite(x, &out));
  PetscCall(PetscArraycpy(out, own, m));
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SharedApplyMany(Operator *op, Mat B, Mat X)
{
  Shared            *s     = op->data;
  const size_t       first = (size_t)s->team->first[s->team->rank], m = (size_t)s->team->lengths[s->team->rank];
  const PetscScalar *in;
  PetscScalar       *out, *whole;
  PetscInt           n, count, ldb, ldx;

  PetscFunctionBegin;
  PetscCall(MatGetSize(B, &n, &count));
  PetscCall(MatDenseGetLDA(B, &ldb));
  PetscCall(MatDenseGetLDA(X, &ldx));
  PetscCall(MatDenseGetArrayRead(B, &in));
  PetscCall(MatDenseGetArrayWrite(X, &out));
  PetscCall(ArrayCreate((size_t)n * PetscMin(count, COLUMNS_AT_ONCE), &whole));
  for (size_t done = 0; done < (size_t)count; done += COLUMNS_AT_ONCE) {
    const size_t columns = PetscMin((size_t)count - done, COLUMNS_AT_ONCE);

    for (size_t c = 0; c < columns; c++) {
      if (m) PetscCall(PetscArraycpy(whole + c * n + first, in + (done + c) * ldb, m));
      PetscCall(TeamShare(s->team, MPIU_SCALAR, whole + c * n));
    }
    PetscCall(SolverApplyMany(&s->solver, (PetscInt)columns, whole, n, whole, n));
    for (size_t c = 0; c < columns && m; c++)
      PetscCall(PetscArraycpy(out + (done + c) * ldx, whole + c * n + first, m));
  }
  PetscCall(PetscFree(whole));
  PetscCall(MatDenseRestoreArrayWrite(X, &out));
  PetscCall(MatDenseRestoreArrayRead(B, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SharedView(Operator *op, PetscViewer viewer)
{
  Shared *s = op->data;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "%d ranks share one factorization:\n", s->team->size));
  PetscCall(ViewFirstSolver(&s->solver, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SharedDestroy(Operator *op)
{
  Shared *s = op->data;

  PetscFunctionBegin;
  PetscCall(SolverReset(&s->solver));
  PetscCall(TeamDestroy(&s->team));
  PetscCall(PetscFree(s->whole));
  PetscCall(PetscFree(op->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const OperatorOps ops = {
  .apply = SharedApply, .apply_many = SharedApplyMany, .view = SharedView, .destroy = SharedDestroy};

Solver *SharedSolver(const Operator *op)
{
  return op && op->ops == &ops ? &((Shared *)op->data)->solver : NULL;
}

PetscErrorCode SharedSetUp(const DistCsr *B, const FactorOptions *options, Operator **op, Diagnosis *diagnosis)
{
  Shared   *s = SharedSolver(*op) ? (*op)->data : NULL;
  PetscBool same =
    Truth(s && s->team->first[s->team->rank] == B->layout->rstart && s->team->lengths[s->team->rank] == B->layout->n);
  Csr A;

  PetscFunctionBegin;
  if (s) PetscCall(TeamAll(s->team, &same));
  if (!s || !same) {
    PetscCall(OperatorDestroy(op));
    PetscCall(PetscNew(&s));
    PetscCall(OperatorCreate(&ops, s, op));
    PetscCall(TeamCreate(B->layout, &s->team));
    PetscCall(ArrayCreate(B->layout->N, &s->whole));
  }
  PetscCall(TeamMatrixCreate(s->team, &B->rows, &A));
  PetscCall(SolverSetUp(&s->solver, &A, options, diagnosis));
  PetscCall(TeamMatrixDestroy(&A));
  /* All have the findings of the whole, which must be counted once. */
  if (s->team->rank > 0) *diagnosis = DiagnosisEmpty();
  (*op)->has_halves = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
