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
  for (PetscInt i = 0; i < A->m; i++) x[i] = left_out[i] ? 0.0 : 1.5 + Noise(i);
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
  PetscCall(TeamReduce(A->team, A->m, MPIU_SCALAR, MPIU_SUM, gap));
  *holds = PETSC_TRUE;
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++)
    if (!left_out[i] && !(PetscAbsScalar(gap[i]) <= rounding * size[i])) *holds = PETSC_FALSE;
  PetscCall(TeamAll(A->team, holds));
  PetscCall(PetscFree3(gap, x, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets of rows whose factors are known relative to each other: row i has factor[i] times that of row parent[i]. */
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
  PetscFunctionBegin;
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++) {
    PetscReal most = 0.0, best = 0.0;

    t->partner[i] = -1;
    t->entry[i]   = 0.0;
    for (PetscInt p = A->start[i], end = left_out[i] ? p : A->start[i + 1]; p < end; p++) {
      const PetscInt  j    = A->col[p];
      const PetscReal size = j == i || left_out[j] ? 0.0 : PetscAbsScalar(A->val[p]);

      most = PetscMax(most, size);
      if (size <= best || t->parent[j] == t->parent[i]) continue;
      best          = size;
      t->partner[i] = j;
      t->entry[i]   = A->val[p];
    }
    if (best < share * most) t->partner[i] = -1;
  }
  PetscCall(TeamShare(A->team, MPIU_INT, t->partner));
  PetscCall(TeamShare(A->team, MPIU_SCALAR, t->entry));
  for (PetscInt i = 0; i < A->m; i++) {
    const PetscScalar *image = t->partner[i] < 0 ? NULL : CsrFind(A, t->partner[i], i);

    t->image[i] = image ? *image : 0.0;
  }
  PetscCall(TeamReduce(A->team, A->m, MPIU_SCALAR, MPIU_SUM, t->image));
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
  Ties     t              = {.factor = factors};
  PetscInt contradictions = 0, sets = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(A->m, &t.parent, A->m, &t.partner, A->m, &t.entry, A->m, &t.image));
  for (PetscInt i = 0; i < A->m; i++) factors[t.parent[i] = i] = 1.0;
  for (PetscInt i = 0; i < A->m; i++) sets += !left_out[i];
  for (int any = 0; (*possible = Truth(contradictions <= A->m / 100)) && any < 2 && sets > 1;) {
    PetscCall(Propose(A, left_out, any ? 0.0 : significant, &t));
    const PetscInt joined = Join(A->m, conjugate, &t, &contradictions);
    sets -= joined;
    any += !joined;
    if (any) contradictions = 0;
  }
  PetscCall(PetscFree4(t.parent, t.partner, t.entry, t.image));

  PetscFunctionReturn(PETSC_SUCCESS);
}
