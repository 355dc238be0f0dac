/* Additive Schwarz, sum R_i^T M_i^-1 R_i, and its restricted form (Cai and Sarkis). */
#include "schwarz/subdomains.h"
#include "parallel/neighborhood.h"
#include "parallel/team.h"
#include "sparse/dense_rows.h"

/* A subdomain's unknowns are numbered in their global order: ghosts below this rank's own, its own, ghosts above. */
typedef struct {
  Solver        solver;
  SubdomainKind kind;
  PetscInt      overlap;
  PetscInt      below, owned, above;
  PetscSF       sf; /* from the owners to the ghosts; NULL if no rank has any */
  /* Results on the ghosts are added to the owners', which keeps symmetry; else dropped, which converges faster. */
  PetscBool    additive;
  PetscScalar *local, *ghost_values;
  const Team  *team;   /* if not NULL, the one subdomain is the whole matrix, which the ranks factor together */
  PetscReal   *weight; /* by owned unknown, a factor before and after the sum; NULL for none */
} Subdomains;

/* Spreads the ghosts' values around the owned ones, or collects them from there. */
static void MoveGhosts(Subdomains *s, PetscBool spread)
{
  for (PetscInt g = 0; g < s->below + s->above; g++) {
    PetscScalar *local = &s->local[g < s->below ? g : g + s->owned];

    if (spread) *local = s->ghost_values[g];
    else s->ghost_values[g] = *local;
  }
}

/* x = P^T M^-1 R b, where R restricts to the subdomain and P, unless `additive`, to the owned unknowns. The transpose
   exchanges them. */
static PetscErrorCode ApplyWithGhosts(Subdomains *s, ApplyMode mode, const PetscScalar *b, PetscInt m, PetscScalar *x)
{
  const PetscBool exchanged = Truth(mode == APPLY_TRANSPOSE && s->kind == SUBDOMAINS_OVERLAPPING);

  PetscFunctionBegin;
  if (s->weight) GatherScaled(m, NULL, s->weight, b, x);
  if (s->weight) b = x;
  if (s->additive || !exchanged) PetscCall(ForestBroadcast(s->sf, MPIU_SCALAR, b, s->ghost_values));
  else PetscCall(PetscArrayzero(s->ghost_values, s->below + s->above));
  MoveGhosts(s, PETSC_TRUE);
  PetscCall(PetscArraycpy(s->local + s->below, b, s->owned));
  PetscCall(SolverApply(&s->solver, mode, s->local, s->local));
  if (s->owned < m) PetscCall(PetscArrayzero(x, m));
  PetscCall(PetscArraycpy(x, s->local + s->below, s->owned));
  if (s->additive || exchanged) {
    MoveGhosts(s, PETSC_FALSE);
    PetscCall(ForestReduce(s->sf, MPIU_SCALAR, s->ghost_values, x, MPIU_SUM));
  }
  if (s->weight) GatherScaled(m, NULL, s->weight, x, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SubdomainsApply(Operator *op, ApplyMode mode, Vec b, Vec x)
{
  Subdomains        *s = op->data;
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           m;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &m));
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  if (s->sf) PetscCall(ApplyWithGhosts(s, mode, in, m, out));
  else PetscCall(SolverApply(&s->solver, mode, in, out));
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SubdomainsApplyMany(Operator *op, ApplyMode mode, Mat B, Mat X)
{
  Subdomains        *s = op->data;
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           m, count, ldb, ldx;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(B, &m, NULL));
  PetscCall(MatGetSize(B, NULL, &count));
  PetscCall(MatDenseGetLDA(B, &ldb));
  PetscCall(MatDenseGetLDA(X, &ldx));
  PetscCall(MatDenseGetArrayRead(B, &in));
  PetscCall(MatDenseGetArrayWrite(X, &out));
  if (!s->sf) PetscCall(SolverApplyMany(&s->solver, mode, count, in, ldb, out, ldx));
  for (size_t c = 0; s->sf && c < (size_t)count; c++)
    PetscCall(ApplyWithGhosts(s, mode, m ? in + c * ldb : in, m, m ? out + c * ldx : out));
  PetscCall(MatDenseRestoreArrayWrite(X, &out));
  PetscCall(MatDenseRestoreArrayRead(B, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SubdomainsView(Operator *op, PetscViewer viewer)
{
  Subdomains *s = op->data;

  PetscFunctionBegin;
  if (s->team) PetscCall(PetscViewerASCIIPrintf(viewer, "%d ranks share one factorization:\n", s->team->size));
  else if (s->kind == SUBDOMAINS_GATHERED)
    PetscCall(PetscViewerASCIIPrintf(viewer, "the matrix is gathered and factored on rank 0:\n"));
  else if (s->kind == SUBDOMAINS_REDUNDANT)
    PetscCall(PetscViewerASCIIPrintf(viewer, "every rank factors the whole matrix:\n"));
  else if (s->sf)
    PetscCall(PetscViewerASCIIPrintf(viewer, "%s Schwarz with overlap %" PetscInt_FMT "; on rank 0:\n",
                                     s->additive ? "additive" : "restricted additive", s->overlap));
  PetscCall(ViewFirstSolver(&s->solver, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ForgetGhosts(Subdomains *s)
{
  PetscFunctionBegin;
  PetscCall(PetscSFDestroy(&s->sf));
  PetscCall(PetscFree2(s->local, s->ghost_values));
  PetscCall(PetscFree(s->weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SubdomainsDestroy(Operator *op)
{
  Subdomains *s = op->data;

  PetscFunctionBegin;
  PetscCall(SolverReset(&s->solver));
  PetscCall(ForgetGhosts(s));
  PetscCall(PetscFree(op->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const OperatorOps ops = {
  .apply = SubdomainsApply, .apply_many = SubdomainsApplyMany, .view = SubdomainsView, .destroy = SubdomainsDestroy};

PetscErrorCode SubdomainsCreateShared(const Team *team, Operator **op)
{
  Subdomains *s;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  PetscCall(OperatorCreate(&ops, s, op));
  s->team           = team;
  (*op)->has_halves = PETSC_TRUE;

  PetscFunctionReturn(PETSC_SUCCESS);
}

Solver *SubdomainsSolver(const Operator *op)
{
  return op && op->ops == &ops ? &((Subdomains *)op->data)->solver : NULL;
}

/* Makes ghosts of the columns of other ranks that the rows have. A dense row adds none, or its rank would hold
   everything. */
static PetscErrorCode AddOverlap(Neighborhood *near, const Csr *rows)
{
  const PetscReal dense =
    DenseLength(near->layout->N, (PetscReal)near->layout->N * (PetscReal)rows->count / (PetscReal)PetscMax(rows->m, 1));

  PetscFunctionBegin;
  for (PetscInt i = 0, place; i < rows->m; i++)
    for (PetscInt p = rows->start[i]; p < rows->start[i + 1] && (PetscReal)CsrRowLength(rows, i) <= dense; p++)
      PetscCall(NeighborhoodAdd(near, rows->col[p], &place));
  PetscCall(NeighborhoodSort(near));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the ghosts, ascending, and fetches their rows. */
static PetscErrorCode FindGhosts(const DistCsr *B, Subdomains *s, Neighborhood *near, Csr *ghost_rows)
{
  const PetscBool whole = Truth(s->kind != SUBDOMAINS_OVERLAPPING);
  PetscBool       grew  = Truth(!whole);
  PetscMPIInt     rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(B->layout->comm, &rank));
  const PetscBool idle = Truth(s->kind == SUBDOMAINS_GATHERED && rank > 0);
  for (PetscInt g = 0, place; whole && !idle && g < B->layout->N; g++) PetscCall(NeighborhoodAdd(near, g, &place));
  if (whole) PetscCall(DistCsrFetch(B, near->ghosts, near->ghost, ghost_rows));
  for (PetscInt layer = 0; layer < s->overlap && grew; layer++) {
    PetscCall(AddOverlap(near, layer == 0 ? &B->rows : ghost_rows));
    grew = Truth(near->ghosts > ghost_rows->m);
    PetscCall(CsrDestroy(ghost_rows));
    PetscCall(DistCsrFetch(B, near->ghosts, near->ghost, ghost_rows));
    PetscCall(ReduceAny(B->layout->comm, &grew));
  }
  for (s->below = 0; s->below < near->ghosts && near->ghost[s->below] < B->layout->rstart;) s->below++;
  s->owned = idle ? 0 : B->rows.m;
  s->above = near->ghosts - s->below;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExtractSubdomain(const DistCsr *B, const Subdomains *s, const Neighborhood *near,
                                       const Csr *ghost_rows, Csr *A)
{
  const PetscInt n = s->below + s->owned + s->above;

  PetscFunctionBegin;
  PetscCall(CsrCreate(n, n, 0, A));
  PetscCall(CsrReserve(A, n ? (PetscInt64)B->rows.count + ghost_rows->count : 0));
  for (PetscInt k = 0; k < n; k++) {
    const PetscBool own  = Truth(k >= s->below && k < s->below + s->owned);
    const Csr      *rows = own ? &B->rows : ghost_rows;
    const PetscInt  i    = own ? k - s->below : k < s->below ? k : k - s->owned;

    for (PetscInt p = rows->start[i]; p < rows->start[i + 1]; p++) {
      PetscInt j = rows->col[p];

      if (n < B->layout->N) PetscCall(NeighborhoodFind(near, j, &j));
      if (n < B->layout->N && j >= 0 && j < s->owned + s->below) j += j < s->owned ? s->below : -s->owned;
      if (j >= 0) CsrAppend(A, j, rows->val[p]);
    }
    CsrEndRow(A, k);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExtendLabels(const Subdomains *s, const PetscInt *owned, PetscInt **labels)
{
  PetscFunctionBegin;
  PetscCall(ArrayCreate(s->below + s->owned + s->above, labels));
  PetscCall(ForestBroadcast(s->sf, MPIU_INT, owned, *labels));
  PetscCall(PetscArraymove(*labels + s->below + s->owned, *labels + s->below, s->above));
  PetscCall(PetscArraycpy(*labels + s->below, owned, s->owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpWithGhosts(const DistCsr *B, const FactorOptions *options, Subdomains *s,
                                      Diagnosis *diagnosis)
{
  PetscInt     *block = NULL, *global;
  Neighborhood  near;
  FactorOptions local      = *options;
  Csr           ghost_rows = {0}, A;

  PetscFunctionBegin;
  PetscCall(NeighborhoodCreate(B->layout, NULL, &near));
  PetscCall(FindGhosts(B, s, &near, &ghost_rows));
  PetscCall(ExtractSubdomain(B, s, &near, &ghost_rows, &A));
  PetscCall(CsrDestroy(&ghost_rows));
  PetscCall(ForestCreate(B->layout, near.ghosts, near.ghost, &s->sf));
  PetscCall(PetscMalloc2(A.m + 1, &s->local, s->below + s->above, &s->ghost_values));
  if (options->controls.block) PetscCall(ExtendLabels(s, options->controls.block, &block));
  local.controls.block = block;
  PetscCall(SolverSetUp(&s->solver, &A, &local, diagnosis));
  PetscCall(PetscFree(block));
  PetscCall(PetscMalloc1(A.m, &global));
  for (PetscInt k = 0; k < A.m; k++)
    global[k] = k < s->below              ? near.ghost[k]
                : k < s->below + s->owned ? B->layout->rstart + k - s->below
                                          : near.ghost[k - s->owned];
  DiagnosisRenumber(diagnosis, global, 0);
  PetscCall(PetscFree(global));
  PetscCall(NeighborhoodDestroy(&near));
  PetscCall(CsrDestroy(&A));

  PetscBool nonsymmetric =
    Truth(!s->solver.factors || (s->owned > 0 && (!s->solver.factors->symmetric || s->solver.factors->indefinite)));
  PetscCall(ReduceAny(B->layout->comm, &nonsymmetric));
  s->additive = Truth(s->kind == SUBDOMAINS_GATHERED || (s->kind == SUBDOMAINS_OVERLAPPING && !nonsymmetric));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubdomainsSetUp(const DistCsr *B, const FactorOptions *options, SubdomainKind kind, PetscInt overlap,
                               Operator **op, Diagnosis *diagnosis)
{
  Subdomains       *s;
  const PetscMPIInt size = B->layout->size;
  Csr               A;

  PetscFunctionBegin;
  if (size == 1) kind = SUBDOMAINS_OVERLAPPING;
  if (!SubdomainsSolver(*op) || ((Subdomains *)(*op)->data)->kind != kind) {
    PetscCall(OperatorDestroy(op));
    PetscCall(PetscNew(&s));
    PetscCall(OperatorCreate(&ops, s, op));
  }
  s          = (*op)->data;
  s->kind    = kind;
  s->overlap = size == 1 ? 0 : overlap;
  PetscCall(ForgetGhosts(s));
  if (kind != SUBDOMAINS_OVERLAPPING || s->overlap > 0) PetscCall(SetUpWithGhosts(B, options, s, diagnosis));
  else {
    PetscCall(DistCsrOwnBlock(B, &A));
    PetscCall(SolverSetUp(&s->solver, &A, options, diagnosis));
    PetscCall(CsrDestroy(&A));
    DiagnosisRenumber(diagnosis, NULL, B->layout->rstart);
  }
  /* A singular subdomain says nothing of the whole. */
  if (size > 1 && kind == SUBDOMAINS_OVERLAPPING) diagnosis->deficiency = 0;
  PetscBool whole_only = Truth(!s->solver.factors || !s->solver.factors->ops->has_halves);
  PetscCall(ReduceAny(B->layout->comm, &whole_only));
  (*op)->has_halves = Truth(!whole_only && (kind != SUBDOMAINS_OVERLAPPING || s->overlap == 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An unknown that k subdomains hold gets the weight k^-1/2 on each side of their sum, which keeps that symmetric and of
   the right size. */
static PetscErrorCode WeighSum(Subdomains *s)
{
  PetscReal *ones;

  PetscFunctionBegin;
  if (!s->sf || !s->additive || s->kind != SUBDOMAINS_OVERLAPPING) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(s->owned, &s->weight));
  PetscCall(PetscMalloc1(s->below + s->above, &ones));
  for (PetscInt i = 0; i < s->owned; i++) s->weight[i] = 1.0;
  for (PetscInt g = 0; g < s->below + s->above; g++) ones[g] = 1.0;
  PetscCall(ForestReduce(s->sf, MPIU_REAL, ones, s->weight, MPIU_SUM));
  for (PetscInt i = 0; i < s->owned; i++) s->weight[i] = 1.0 / PetscSqrtReal(s->weight[i]);
  PetscCall(PetscFree(ones));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SchwarzSetUp(void *context, const DistCsr *block, Operator **op, Diagnosis *diagnosis)
{
  const Schwarz *schwarz = context;

  PetscFunctionBegin;
  PetscCall(SubdomainsSetUp(block, &schwarz->options, schwarz->kind, schwarz->overlap, op, diagnosis));
  PetscCall(WeighSum((*op)->data));
  PetscCall(DiagnosisReduce(block->layout->comm, diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}
