/* Classifying a matrix: the facts by which methods and their parameters are chosen. */
#include "analyze/problem.h"
#include "analyze/ordering.h"
#include "analyze/saddle.h"
#include "graph/etree.h"
#include "sparse/dense_rows.h"
#include "parallel/partition.h"

/* Rounding may leave the rest of a dominant row this much larger than its diagonal. */
static const PetscReal dominance_slack = 1e-3;
/* In a diffusive row this share of the rest opposes the diagonal; distorted elements turn the others. */
static const PetscReal opposing_share = 0.9;
/* A matrix with fewer entries counts as having so many: its factors take a moment, however they fill. */
static const PetscReal least_entries = 2e5;
/* Convection shows in nearly every row, so this many are a large enough sample. */
static const PetscInt sampled_rows = 200;

enum {
  NONZEROS   = 1 << 0,
  CUT        = 1 << 1,
  WIDTH      = 1 << 2,
  DOMINANCE  = 1 << 3,
  SKEWED     = 1 << 4,
  SADDLE     = 1 << 5,
  DEFINITE   = 1 << 6,
  PROPERTIES = 1 << 7
};

static PetscBool FirstAsked(Problem *p, unsigned fact)
{
  const PetscBool first = Truth(!(p->known & fact));

  p->known |= fact;
  return first;
}

PetscErrorCode ProblemCreate(const DistCsr *A, Mat mat, Problem *p)
{
  *p = (Problem){.A = A, .mat = mat, .size.rows = (PetscReal)A->layout->N};
  return DistCsrCountEntries(A, &p->size.entries);
}

PetscErrorCode ProblemDestroy(Problem *p)
{
  PetscFunctionBegin;
  PetscCall(ProblemForgetEquilibration(p));
  if (p->team) PetscCall(TeamMatrixDestroy(p->team, &p->whole));
  *p = (Problem){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

uint64_t ProblemPattern(Problem *p)
{
  if (!p->pattern) p->pattern = CsrHashPattern(&p->A->rows) | 1;
  return p->pattern;
}

PetscErrorCode ProblemNonzeros(Problem *p, PetscReal *nonzeros)
{
  PetscInt count = 0;

  PetscFunctionBegin;
  if (FirstAsked(p, NONZEROS)) {
    for (PetscInt k = 0; k < p->A->rows.count; k++) count += p->A->rows.val[k] != 0.0;
    p->nonzeros = (PetscReal)count;
    PetscCall(Reduce(ProblemComm(p), 1, MPIU_REAL, MPIU_SUM, &p->nonzeros));
  }
  *nonzeros = p->nonzeros;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemCut(Problem *p, PetscReal *share)
{
  PetscFunctionBegin;
  if (FirstAsked(p, CUT)) PetscCall(DistCsrCut(p->A, &p->cut));
  *share = p->cut;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemWidth(Problem *p, MeshWidth *width)
{
  PetscFunctionBegin;
  if (FirstAsked(p, WIDTH)) PetscCall(MeasureWidth(p->A, p->size.entries, &p->width));
  *width = p->width;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsDense(const Problem *p, PetscInt i, PetscReal dense)
{
  return Truth(i >= 0 && i < p->A->rows.m && (PetscReal)CsrRowLength(&p->A->rows, i) > dense);
}

/* Dense rows, and their columns, are eliminated last and say nothing of the rest. */
static Dominance DominanceOfRows(const Problem *p)
{
  const Csr      *A     = &p->A->rows;
  const PetscInt  first = p->A->layout->rstart;
  const PetscReal dense = DenseLength(p->A->layout->N, p->size.entries);
  Dominance       found = DOMINANCE_DIFFUSIVE;
  PetscBool       any   = PETSC_FALSE;

  for (PetscInt i = 0; i < A->m && !any; i++) any = IsDense(p, i, dense);
  for (PetscInt i = 0; i < A->m; i++) {
    PetscScalar sum   = 0.0;
    PetscReal   pivot = 0.0, rest = 0.0;

    for (PetscInt k = A->start[i], end = IsDense(p, i, dense) ? k : A->start[i + 1]; k < end; k++) {
      if (any && IsDense(p, A->col[k] - first, dense)) continue;
      if (A->col[k] == first + i) pivot = PetscAbsScalar(A->val[k]);
      sum += A->val[k];
      rest += PetscAbsScalar(A->val[k]);
    }
    rest -= pivot;
    pivot *= 1.0 + dominance_slack;
    if (rest > pivot) return DOMINANCE_NONE;
    if (PetscAbsScalar(sum) > pivot - opposing_share * rest) found = DOMINANCE_DIAGONAL;
  }
  return found;
}

PetscErrorCode ProblemDominance(Problem *p, Dominance *dominance)
{
  PetscFunctionBegin;
  if (FirstAsked(p, DOMINANCE)) {
    p->dominance = DominanceOfRows(p);
    PetscCall(Reduce(ProblemComm(p), 1, MPI_INT, MPI_MIN, &p->dominance));
  }
  *dominance = p->dominance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemIsUnsymmetric(Problem *p, PetscBool *unsymmetric)
{
  const Csr     *A     = &p->A->rows;
  const PetscInt first = p->A->layout->rstart;

  PetscFunctionBegin;
  if (FirstAsked(p, SKEWED)) {
    for (PetscInt i = 0; i < A->m && !p->unsymmetric; i += 1 + A->m / sampled_rows) {
      const PetscReal slack = PETSC_SQRT_MACHINE_EPSILON * CsrRowMax(A, i);

      for (PetscInt k = A->start[i]; k < A->start[i + 1]; k++) {
        const PetscInt j = A->col[k] - first;

        if (j >= 0 && j < A->m && PetscAbsScalar(A->val[k]) > slack + PetscAbsScalar(CsrEntry(A, j, first + i)))
          p->unsymmetric = PETSC_TRUE;
      }
    }
    PetscCall(ReduceAny(ProblemComm(p), &p->unsymmetric));
  }
  *unsymmetric = p->unsymmetric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CsrMayBeDefinite(const Csr *A, PetscBool *definite)
{
  Symmetry symmetry = SYMMETRY_NONE;
  PetscInt positive = 0;

  PetscFunctionBegin;
  while (positive < A->m && PetscRealPart(CsrEntry(A, positive, positive)) > 0.0) positive++;
  if (positive == A->m) PetscCall(SymmetryFind(A, NULL, 1, &symmetry, NULL));
  *definite = Truth(symmetry != SYMMETRY_NONE);
  for (PetscInt p = 0; symmetry == SYMMETRY_PLAIN && p < A->count; p++)
    if (PetscImaginaryPart(A->val[p]) != 0.0) *definite = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemMayBeDefinite(Problem *p, PetscBool *definite)
{
  Csr block;

  PetscFunctionBegin;
  if (FirstAsked(p, DEFINITE)) {
    PetscCall(DistCsrOwnBlock(p->A, &block));
    PetscCall(CsrMayBeDefinite(&block, &p->may_be_definite));
    PetscCall(CsrDestroy(&block));
    PetscCall(ReduceAll(ProblemComm(p), &p->may_be_definite));
  }
  *definite = p->may_be_definite;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemIsSaddlePoint(Problem *p, PetscBool *saddle)
{
  PetscInt full = 0;
  Csr      block;
  Graph    graph = {0};

  PetscFunctionBegin;
  if (FirstAsked(p, SADDLE)) {
    PetscCall(DistCsrOwnBlock(p->A, &block));
    while (full < block.m && CsrEntry(&block, full, full) != 0.0) full++;
    if (full < block.m) {
      PetscCall(GraphCreate(&block, NULL, &graph));
      PetscCall(IsSaddlePoint(&block, graph.symmetry, &p->saddle_point));
      PetscCall(GraphDestroy(&graph));
    }
    PetscCall(CsrDestroy(&block));
    PetscCall(ReduceAny(ProblemComm(p), &p->saddle_point));
  }
  *saddle = p->saddle_point;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemFactorsWithin(Problem *p, PetscReal fill, PetscBool *within)
{
  const PetscReal in_triangle = fill * PetscMax((PetscReal)p->A->rows.count, least_entries) / 2.0;
  PetscReal       entries;
  PetscInt       *order;
  Csr             block;
  Graph           graph;

  PetscFunctionBegin;
  PetscCall(DistCsrOwnBlock(p->A, &block));
  PetscCall(GraphCreate(&block, NULL, &graph));
  PetscCall(OrderGraph(&block, NULL, &graph, ORDERING_FILL_REDUCING, &order));
  PetscCall(GraphCountFill(&graph, order, &entries));
  *within = Truth(entries <= in_triangle);
  PetscCall(PetscFree(order));
  PetscCall(GraphDestroy(&graph));
  PetscCall(CsrDestroy(&block));
  PetscCall(ReduceAll(ProblemComm(p), within));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemJoinTeam(Problem *p, Team *team)
{
  if (!team) p->whole = CsrBorrow(&p->A->rows);
  p->team = team;
  return team && !p->whole.team ? TeamMatrixCreate(team, &p->A->rows, &p->whole) : PETSC_SUCCESS;
}

PetscErrorCode ProblemEquilibration(Problem *p, Equilibration **equilibration)
{
  *equilibration = &p->equilibration;
  return p->equilibration.threads ? PETSC_SUCCESS : EquilibrationCreate(&p->whole, &p->preparation, &p->equilibration);
}

PetscErrorCode ProblemForgetEquilibration(Problem *p)
{
  return EquilibrationDestroy(&p->equilibration);
}

/* Strong rows that are only a diagonal, as in optimal control, leave the operator to the constraints, where a matching
   finds it. */
static PetscBool HasOperatorInStrongRows(const Csr *A, const Equilibration *e)
{
  PetscInt missing = A->m - e->weak_count;

  for (PetscInt i = 0; i < A->m && missing > 0; i++)
    for (PetscInt p = A->start[i]; p < A->start[i + 1] && !e->weak[i]; p++)
      missing -= A->col[p] != i && !e->weak[A->col[p]] && A->val[p] != 0.0;
  return Truth(missing <= 0);
}

/* Dense rows must already come last. */
static PetscBool IsLineByLine(const Problem *p)
{
  const Csr      *A       = &p->whole;
  const PetscReal dense   = DenseLength(A->m, p->size.entries);
  PetscInt        chained = 0;

  for (PetscInt i = 0; i < A->m; i++) {
    if (IsDense(p, i - 1, dense) && !IsDense(p, i, dense)) return PETSC_FALSE;
    chained += CsrFind(A, i, i - 1) != NULL;
  }
  return Truth(chained > A->m - A->m / 4);
}

PetscErrorCode ProblemProperties(Problem *p, MatrixProperties *properties)
{
  MatrixProperties *found = &p->properties;
  Equilibration    *e;

  PetscFunctionBegin;
  if (FirstAsked(p, PROPERTIES)) {
    PetscBool real = Truth(!p->whole.team);

    PetscCall(ProblemEquilibration(p, &e));
    for (PetscInt k = 0; PetscDefined(USE_COMPLEX) && real && k < p->whole.count; k++)
      real = Truth(PetscImaginaryPart(p->whole.val[k]) == 0.0);
    found->symmetric = Truth((e->symmetry == SYMMETRY_PLAIN || (e->symmetry && real)) && !e->singletons.coupled);
    if (!p->whole.team) {
      if (!e->weak && !e->transform.matched) PetscCall(ProblemDominance(p, &found->dominance));
      found->constrained  = Truth(e->weak && e->by_fields && HasOperatorInStrongRows(&p->whole, e));
      found->line_by_line = IsLineByLine(p);
    }
  }
  *properties = *found;
  PetscFunctionReturn(PETSC_SUCCESS);
}
