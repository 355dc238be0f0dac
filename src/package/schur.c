/* MatFactorSetSchurIS(): only the interior A11 is factored, and S = A22 - A21 A11^-1 A12 comes from its fronts. PETSc
   has the rest of that family, which works on the dense matrix that every rank gets. A solve is with the whole matrix:
   x2 = S^-1 (b2 - A21 A11^-1 b1) and x1 = A11^-1 (b1 - A12 x2), refined. */
#include "package/factor.h"
#include "pc/queries.h"
#include <petscblaslapack.h>

/* Of refinement. Needing more means that the interior is nearly singular, and the whole matrix is better factored. */
static const PetscReal most_iterations = 10.0;

struct Substructure {
  PetscInt      count;    /* of the kept unknowns */
  PetscInt     *place;    /* by unknown, its number in the interior, or -1 - k if it is kept as the k-th */
  IS            interior; /* this rank's */
  PC            pc;       /* of A11 */
  Vec           b, x;     /* likewise */
  Mat           A;
  PetscScalar  *S, *kept; /* becomes its LU factors at the first solve; room for a vector */
  PetscBLASInt *exchanges, singular;
  PetscBool     factored;
  Refinement    refinement;
};

PetscErrorCode SubstructureDestroy(Substructure **substructure)
{
  Substructure *s = *substructure;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree4(s->place, s->S, s->kept, s->exchanges));
  PetscCall(ISDestroy(&s->interior));
  PetscCall(PCDestroy(&s->pc));
  PetscCall(VecDestroy(&s->b));
  PetscCall(VecDestroy(&s->x));
  PetscCall(RefinementDestroy(&s->refinement));
  PetscCall(PetscFree(*substructure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The kept unknowns are those of all ranks' lists, one after another. */
static PetscErrorCode GatherKept(Mat F, IS is, PetscInt *count, Triplet **kept)
{
  const PetscInt *indices;
  PetscInt        length, offset;
  Triplet        *own;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(is, &length));
  PetscCall(ISGetIndices(is, &indices));
  PetscCall(PetscCalloc1(length, &own));
  for (PetscInt k = 0; k < length; k++) own[k].row = indices[k];
  PetscCall(ISRestoreIndices(is, &indices));
  PetscCall(GatherTriplets(PetscObjectComm((PetscObject)F), length, own, count, &offset, kept));
  PetscCall(PetscFree(own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateComplement(Mat F, PetscInt count)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&F->schur));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, count, count, NULL, &F->schur));
  F->schur_status = MAT_FACTOR_SCHUR_UNFACTORED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorSetSchurIS(Mat F, IS is)
{
  Factor        *factor = F->data;
  MPI_Comm       comm   = PetscObjectComm((PetscObject)F);
  const PetscInt n      = F->rmap->N;
  PetscInt       k = 0, length = 0, *interior;
  Substructure  *s;
  Triplet       *kept;

  PetscFunctionBegin;
  PetscCall(SubstructureDestroy(&factor->substructure));
  PetscCall(PetscNew(&s));
  PetscCall(GatherKept(F, is, &s->count, &kept));
  PetscCall(PetscCalloc4(n, &s->place, (size_t)s->count * (size_t)s->count, &s->S, s->count, &s->kept, s->count,
                         &s->exchanges));
  for (; k < s->count && kept[k].row >= 0 && kept[k].row < n && !s->place[kept[k].row]; k++)
    s->place[kept[k].row] = -1 - k;
  const PetscBool valid = Truth(k == s->count);
  const PetscInt  wrong = valid ? 0 : kept[k].row;
  PetscCall(PetscFree(kept));
  if (!valid) PetscCall(SubstructureDestroy(&s));
  PetscCheck(valid, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The unknown %" PetscInt_FMT " of the Schur complement is outside the matrix, or is listed twice", wrong);
  PetscCall(PetscMalloc1(F->rmap->n, &interior));
  for (PetscInt i = 0, next = 0; i < n; i++) {
    if (s->place[i] < 0) continue;
    s->place[i] = next++;
    if (i >= F->rmap->rstart && i < F->rmap->rend) interior[length++] = i;
  }
  PetscCall(ISCreateGeneral(comm, length, interior, PETSC_OWN_POINTER, &s->interior));
  factor->substructure = s;
  PetscCall(CreateComplement(F, s->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries of all ranks that lie in a kept row or column, by their places. */
static PetscErrorCode GatherBorder(const Substructure *s, PetscInt *total, Triplet **all)
{
  PetscInt count = 0, offset;
  Triplet *own;
  DistCsr  A;

  PetscFunctionBegin;
  PetscCall(DistCsrCreate(s->A, &A));
  PetscCall(ArrayCreate(A.rows.count, &own));
  for (PetscInt i = 0; i < A.rows.m; i++) {
    for (PetscInt p = A.rows.start[i]; p < A.rows.start[i + 1]; p++) {
      const Triplet entry = {s->place[A.layout->rstart + i], s->place[A.rows.col[p]], A.rows.val[p]};

      if (entry.row < 0 || entry.column < 0) own[count++] = entry;
    }
  }
  PetscCall(GatherTriplets(A.layout->comm, count, own, total, &offset, all));
  PetscCall(PetscFree(own));
  PetscCall(DistCsrDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A21, or with `transposed` A12^T. */
static PetscErrorCode CreateCoupling(const Substructure *s, PetscInt count, const Triplet *border, PetscBool transposed,
                                     Csr *B)
{
  PetscInt *next;

  PetscFunctionBegin;
  PetscCall(CsrCreate(s->count, s->A->rmap->N - s->count, count, B));
  PetscCall(PetscCalloc1(s->count + 1, &next));
  for (int pass = 0; pass < 2; pass++) {
    for (const Triplet *t = border; t < border + count; t++) {
      const PetscInt k = -1 - (transposed ? t->column : t->row), j = transposed ? t->row : t->column;

      if (j < 0) continue;
      if (k >= 0 && pass) {
        B->col[next[k]]   = j;
        B->val[next[k]++] = t->value;
      } else if (k >= 0) next[k + 1]++;
    }
    for (PetscInt k = 0; k < s->count && !pass; k++) B->count = B->start[k + 1] = next[k + 1] += next[k];
  }
  PetscCall(PetscFree(next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PC FactorWorker(Mat F)
{
  const Factor *factor = F->data;

  return factor->substructure && factor->substructure->pc ? factor->substructure->pc : factor->pc;
}

static PetscErrorCode FactorInterior(Factor *factor, Substructure *s)
{
  Mat A11;

  PetscFunctionBegin;
  if (!s->pc) PetscCall(CreateExactPC(factor->pc, &s->pc));
  PetscCall(MatCreateSubMatrix(s->A, s->interior, s->interior, MAT_INITIAL_MATRIX, &A11));
  PetscCall(MatSetNullSpace(A11, NULL));
  PetscCall(PCSetOperators(s->pc, A11, A11));
  if (!s->b) PetscCall(MatCreateVecs(A11, &s->x, &s->b));
  PetscCall(MatDestroy(&A11));
  PetscCall(PCSetUp(s->pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc factors the complement by what it is marked as. */
static PetscErrorCode Publish(Mat F, const Substructure *s)
{
  const size_t n           = (size_t)s->count;
  PetscReal    distance[2] = {0.0, 0.0};
  PetscScalar *S;

  PetscFunctionBegin;
  PetscCall(CreateComplement(F, s->count));
  PetscCall(MatDenseGetArrayWrite(F->schur, &S));
  PetscCall(PetscArraycpy(S, s->S, n * n));
  PetscCall(MatDenseRestoreArrayWrite(F->schur, &S));
  if (F->factortype != MAT_FACTOR_CHOLESKY) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t k = 0; k < n * n && PetscDefined(USE_COMPLEX); k++) {
    distance[0] += PetscAbsScalar(s->S[k] - s->S[k / n + k % n * n]);
    distance[1] += PetscAbsScalar(s->S[k] - PetscConj(s->S[k / n + k % n * n]));
  }
  PetscCall(MatSetOption(F->schur, distance[1] < distance[0] ? MAT_HERMITIAN : MAT_SYMMETRIC, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubstructureFactor(Mat F, Mat A, PetscBool *failed)
{
  Factor       *factor = F->data;
  Substructure *s      = factor->substructure;
  const size_t  n      = (size_t)s->count;
  PetscInt      count;
  Triplet      *border;
  Exact         exact = {0};
  Csr           coupling[2];

  PetscFunctionBegin;
  s->A        = A;
  s->factored = *failed = PETSC_FALSE;
  PetscCall(RefinementDestroy(&s->refinement));

  if (s->count < A->rmap->N) {
    PetscCall(FactorInterior(factor, s));
    *failed = Truth(ContextOf(s->pc)->diagnosis.failure);
    if (!*failed) PetscCall(FindExactFactors(s->pc, &exact));
    *failed = Truth(*failed || exact.zeros);
    if (*failed) PetscCall(CreateComplement(F, s->count));
    if (*failed) PetscFunctionReturn(FlagColumns(F->schur));
  }
  PetscCall(GatherBorder(s, &count, &border));
  PetscCall(PetscArrayzero(s->S, n * n));
  for (const Triplet *t = border; t < border + count; t++)
    if (t->row < 0 && t->column < 0) s->S[(size_t)(-1 - t->row) + (size_t)(-1 - t->column) * n] = t->value;
  for (int side = 0; side < 2; side++) PetscCall(CreateCoupling(s, count, border, Truth(side), &coupling[side]));
  PetscCall(PetscFree(border));
  if (exact.solver && n) PetscCall(FrontalSchurUpdate(exact.solver, &coupling[0], &coupling[1], s->S));
  if (exact.pc) PetscCall(ExactShare(&exact, n * n * sizeof(*s->S), s->S));
  for (int side = 0; side < 2; side++) PetscCall(CsrDestroy(&coupling[side]));
  PetscCall(Publish(F, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x1 = A11^-1 r1, and the kept part of x is s->kept. `r` may be x. */
static PetscErrorCode SolveInterior(Substructure *s, ApplyMode mode, Vec r, Vec x)
{
  const PetscInt first = s->A->rmap->rstart;
  PetscScalar   *values;

  PetscFunctionBegin;
  if (s->pc) {
    PetscCall(VecISCopy(r, s->interior, SCATTER_REVERSE, s->b));
    PetscCall(ContextApply(ContextOf(s->pc), mode, s->b, s->x));
    PetscCall(VecISCopy(x, s->interior, SCATTER_FORWARD, s->x));
  }
  PetscCall(VecGetArray(x, &values));
  for (PetscInt i = first; i < s->A->rmap->rend; i++)
    if (s->place[i] < 0) values[i - first] = s->kept[-1 - s->place[i]];
  PetscCall(VecRestoreArray(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* s->kept = S^-1 r2, where r = b - A x; and then r = b - A [0; s->kept]. */
static PetscErrorCode SolveKept(Substructure *s, ApplyMode mode, Vec b, Vec x, Vec r)
{
  PetscErrorCode (*multiply)(Mat, Vec, Vec) = mode == APPLY_TRANSPOSE ? MatMultTranspose : MatMult;
  const PetscInt first = s->A->rmap->rstart, end = s->A->rmap->rend;
  PetscBLASInt   n = (PetscBLASInt)s->count, one = 1, info;
  PetscScalar   *values;

  PetscFunctionBegin;
  PetscCall(multiply(s->A, x, r));
  PetscCall(VecAYPX(r, -1.0, b));
  PetscCall(VecGetArray(r, &values));
  for (PetscInt i = first; i < end; i++)
    if (s->place[i] < 0) s->kept[-1 - s->place[i]] = values[i - first];
  PetscCall(VecRestoreArray(r, &values));
  PetscCall(Reduce(s->A->rmap->comm, (PetscMPIInt)n, MPIU_SCALAR, MPIU_SUM, s->kept));
  if (n)
    PetscCallBLAS("LAPACKgetrs", LAPACKgetrs_(mode == APPLY_TRANSPOSE ? "T" : "N", &n, &one, s->S, &n, s->exchanges,
                                              s->kept, &n, &info));
  PetscCall(VecGetArrayWrite(x, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = s->place[i] < 0 ? s->kept[-1 - s->place[i]] : 0.0;
  PetscCall(VecRestoreArrayWrite(x, &values));
  PetscCall(multiply(s->A, x, r));
  PetscCall(VecAYPX(r, -1.0, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EliminateByBlocks(void *context, ApplyMode mode, Vec b, Vec x)
{
  Substructure *s = context;
  Vec           r;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(b, &r));
  PetscCall(PetscArrayzero(s->kept, s->count));
  PetscCall(SolveInterior(s, mode, b, x));
  PetscCall(SolveKept(s, mode, b, x, r));
  PetscCall(SolveInterior(s, mode, r, x));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubstructureSolve(Substructure *s, ApplyMode mode, Vec b, Vec x, PetscBool *solved)
{
  const Inverse inverse = {
    .apply = EliminateByBlocks, .context = s, .exact = PETSC_TRUE, .most_iterations = most_iterations};
  PetscBLASInt n = (PetscBLASInt)s->count;
  Answer       answer;

  PetscFunctionBegin;
  *solved = PETSC_FALSE;
  if (!s->A) PetscFunctionReturn(PETSC_SUCCESS);
  if (!s->factored && n) PetscCallBLAS("LAPACKgetrf", LAPACKgetrf_(&n, &n, s->S, &n, s->exchanges, &s->singular));
  s->factored = PETSC_TRUE;
  if (s->singular) PetscFunctionReturn(PETSC_SUCCESS);
  if (!s->refinement.A) PetscCall(RefinementSetMatrix(&s->refinement, s->A, PETSC_TRUE));
  PetscCall(Refine(&s->refinement, &inverse, mode, b, x, &answer));
  *solved = Truth(answer == ANSWER_RIGHT);
  PetscFunctionReturn(PETSC_SUCCESS);
}
