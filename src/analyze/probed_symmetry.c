/* Symmetry of a team's matrix, in which an entry's mirror image may lie on another rank. */
#include "analyze/probed_symmetry.h"
#include "base/noise.h"
#include "parallel/team.h"

/* Rounding must not drift along a path. */
PetscReal SymmetryRatio(PetscScalar entry, PetscScalar image, PetscBool conjugate)
{
  const PetscReal ratio = image != 0.0 ? PetscRealPart(entry / (conjugate ? PetscConj(image) : image)) : 0.0;

  return PetscAbsReal(PetscAbsReal(ratio) - 1.0) > 1e3 * rounding ? ratio : ratio > 0.0 ? 1.0 : -1.0;
}

/* A x and A^T x, for a random x, agree in every row only if A is symmetric. */
PetscErrorCode ProbedSymmetryHolds(const Csr *A, const unsigned char *left_out, const PetscReal *factors,
                                   PetscBool conjugate, PetscBool *holds)
{
  PetscScalar *gap;
  PetscReal   *x, *size;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(A->m, &gap, A->m, &x, A->m, &size));
  for (PetscInt i = 0; i < A->m; i++) x[i] = left_out[i] ? 0.0 : 1.5 + Noise(GlobalIndex(A, i));
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++) {
    const PetscReal factor = factors ? factors[i] : 1.0, weight = factor * x[i];
    PetscScalar     sum = 0.0;
    PetscReal       all = 0.0;

    for (PetscInt p = A->start[i], end = left_out[i] ? p : A->start[i + 1]; p < end; p++) {
      sum += A->val[p] * x[A->col[p]];
      all += PetscAbsScalar(A->val[p]);
      gap[A->col[p]] -= weight * (conjugate ? PetscConj(A->val[p]) : A->val[p]);
    }
    gap[i] += factor * sum;
    size[i] = PetscAbsReal(factor) * all;
  }
  PetscCall(TeamCombine(A->team, MPIU_SCALAR, MPIU_SUM, gap));
  *holds = PETSC_TRUE;
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++)
    if (!left_out[i] && !(PetscAbsScalar(gap[i]) <= rounding * size[i])) *holds = PETSC_FALSE;
  PetscCall(TeamAll(A->team, holds));
  PetscCall(PetscFree3(gap, x, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets of rows whose factors are known relative to each other: global row i has factor[i] times that of row parent[i].
   Every rank has all of them. */
typedef struct {
  PetscInt    *parent, *partner;
  PetscReal   *factor;
  PetscScalar *entry, *image; /* by which a row proposes to join its partner's set, and the mirror image of that */
} Ties;

/* Halves the path as it goes. */
static PetscInt RootOf(const Ties *t, PetscInt i, PetscReal *factor)
{
  for (*factor = 1.0; t->parent[i] != i; i = t->parent[i]) {
    t->factor[i] *= t->factor[t->parent[i]];
    t->parent[i] = t->parent[t->parent[i]];
    *factor *= t->factor[i];
  }
  return i;
}

/* Each row proposes its largest entry in another set, if that is at least this share of its largest in any. */
static PetscErrorCode Propose(const Csr *A, const unsigned char *left_out, PetscReal share, const Ties *t)
{
  const Csr     *rows = A->team->rows;
  const PetscInt n    = AllRows(A);

  PetscFunctionBegin;
  for (PetscInt g = 0; g < n; g++) {
    t->partner[g] = -1;
    t->entry[g] = t->image[g] = 0.0;
  }
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++) {
    const PetscInt g    = GlobalIndex(A, i);
    PetscReal      most = 0.0, best = 0.0;

    for (PetscInt p = A->start[i], end = left_out[i] ? p : A->start[i + 1]; p < end; p++) {
      const PetscReal size = A->col[p] == i || left_out[A->col[p]] ? 0.0 : PetscAbsScalar(A->val[p]);

      most = PetscMax(most, size);
      if (size <= best || t->parent[rows->col[p]] == t->parent[g]) continue;
      best          = size;
      t->partner[g] = rows->col[p];
      t->entry[g]   = A->val[p];
    }
    if (best < share * most) t->partner[g] = -1;
  }
  PetscCall(TeamReduce(A->team, n, MPIU_INT, MPI_MAX, t->partner));
  PetscCall(TeamReduce(A->team, n, MPIU_SCALAR, MPIU_SUM, t->entry));
  for (PetscInt g = 0; g < n; g++) {
    const PetscInt     i     = t->partner[g] - A->team->layout->rstart;
    const PetscScalar *image = i < 0 || i >= rows->m ? NULL : CsrFind(rows, i, g);

    if (image) t->image[g] = *image;
  }
  PetscCall(TeamReduce(A->team, n, MPIU_SCALAR, MPIU_SUM, t->image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns the number of sets that were joined, and counts the proposals that contradict others. Leaves each row under
   its root. */
static PetscInt Join(PetscInt n, PetscBool conjugate, const Ties *t, PetscInt *contradictions)
{
  PetscInt  joined = 0;
  PetscReal own, other;

  for (PetscInt i = 0; i < n; i++) {
    if (t->partner[i] < 0) continue;
    const PetscInt  root = RootOf(t, i, &own), far = RootOf(t, t->partner[i], &other);
    const PetscReal wanted = own * SymmetryRatio(t->entry[i], t->image[i], conjugate) / other;

    if (!isnormal(wanted) || root == far)
      *contradictions += !(PetscAbsReal(wanted - 1.0) <= PETSC_SQRT_MACHINE_EPSILON);
    else {
      t->parent[PetscMax(root, far)] = PetscMin(root, far);
      t->factor[PetscMax(root, far)] = far > root ? wanted : 1.0 / wanted;
      joined++;
    }
  }
  for (PetscInt i = 0; i < n; i++) {
    t->factor[i] *= t->factor[t->parent[i]];
    t->parent[i] = t->parent[t->parent[i]];
  }
  return joined;
}

/* Boruvka's spanning forest, in a few rounds. `possible` is false once many cycles have shown that there are no
   factors. */
PetscErrorCode ProbedSymmetryFactors(const Csr *A, const unsigned char *left_out, PetscBool conjugate,
                                     PetscReal *factors, PetscBool *possible)
{
  const PetscInt n = AllRows(A);
  Ties           t;
  PetscInt       contradictions = 0, sets = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc5(n, &t.parent, n, &t.partner, n, &t.factor, n, &t.entry, n, &t.image));
  for (PetscInt g = 0; g < n; g++) t.factor[t.parent[g] = g] = 1.0;
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++) sets += !left_out[i];
  PetscCall(TeamReduce(A->team, 1, MPIU_INT, MPI_SUM, &sets));
  for (int any = 0; (*possible = Truth(contradictions <= n / 100)) && any < 2 && sets > 1;) {
    PetscCall(Propose(A, left_out, any ? 0.0 : significant, &t));
    const PetscInt joined = Join(n, conjugate, &t, &contradictions);
    sets -= joined;
    any += !joined;
    if (any) contradictions = 0;
  }
  for (PetscInt i = 0; i < A->m; i++) factors[i] = t.factor[GlobalIndex(A, i)];
  PetscCall(PetscFree5(t.parent, t.partner, t.factor, t.entry, t.image));

  PetscFunctionReturn(PETSC_SUCCESS);
}
