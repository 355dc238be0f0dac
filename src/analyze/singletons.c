/* Peels off rows and columns with a single entry, until none is left. */
#include "analyze/singletons.h"
#include "parallel/team.h"
#include "sparse/permutation.h"
#include "base/threads.h"

static PetscBool HasPivot(const Csr *A, const PetscInt *rows, PetscInt k)
{
  return Truth(CsrEntry(A, Permuted(rows, k), k) != 0.0);
}

/* A row leads once all the others in it do. Each row waits for one of them at a time, so most are looked at for one
   entry only. */
static PetscErrorCode FindLeading(const Csr *A, const PetscInt *rows, Singletons *s)
{
  PetscInt *cursor, *waiting, *next;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(A->m, &cursor, A->m, &waiting, A->m, &next));
  for (PetscInt k = 0; k < A->m; k++) {
    cursor[k]  = A->start[Permuted(rows, k)];
    waiting[k] = -1;
    next[k]    = k + 1 < A->m ? k + 1 : -1;
  }
  for (PetscInt head = -1; head < s->leading; head++) {
    for (PetscInt k = head >= 0 ? waiting[s->order[head]] : A->m ? 0 : -1, following; k >= 0; k = following) {
      const PetscInt end = A->start[Permuted(rows, k) + 1];
      PetscInt       p   = cursor[k];

      following = next[k];
      while (p < end && (A->val[p] == 0.0 || A->col[p] == k || s->marked[A->col[p]])) p++;
      cursor[k] = p;
      if (p < end) {
        next[k]            = waiting[A->col[p]];
        waiting[A->col[p]] = k;
      } else if (HasPivot(A, rows, k)) s->marked[s->order[s->leading++] = k] = 1;
    }
  }
  PetscCall(PetscFree3(cursor, waiting, next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool MayTrail(const Csr *A, const PetscInt *rows, PetscInt k)
{
  return Truth(HasPivot(A, rows, k) || CsrRowMax(A, Permuted(rows, k)) == 0.0);
}

/* A column trails once all the other rows in it do. */
static PetscErrorCode FindTrailing(const Csr *A, const PetscInt *rows, int threads, Singletons *s)
{
  const PetscInt last = A->m - 1;
  PetscInt      *height;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)threads * (size_t)A->m, &height));
  IN_THREADS(threads)
  for (int thread = 0; thread < threads; thread++) {
    PetscInt *own = height + (ptrdiff_t)thread * A->m;

    for (PetscInt k = ThreadsShare(A->m, thread, threads), stop = ThreadsShare(A->m, thread + 1, threads); k < stop;
         k++)
      for (PetscInt p = A->start[Permuted(rows, k)], end = A->start[Permuted(rows, k) + 1]; p < end; p++)
        own[A->col[p]] += (A->val[p] != 0.0) & (A->col[p] != k);
  }
  for (ptrdiff_t thread = 1; thread < threads; thread++)
    for (PetscInt k = 0; k < A->m; k++) height[k] += height[thread * A->m + k];
  for (PetscInt k = 0; k < s->leading; k++) s->coupled = Truth(s->coupled || height[s->order[k]]);
  for (PetscInt k = last; k >= 0; k--)
    if (!height[k] && !s->marked[k] && MayTrail(A, rows, k)) s->marked[s->order[last - s->trailing++] = k] = 1;
  for (PetscInt head = 0; head < s->trailing; head++) {
    const PetscInt i = Permuted(rows, s->order[last - head]);

    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
      const PetscInt j = A->col[p];

      if (A->val[p] != 0.0 && j != s->order[last - head]) s->coupled = PETSC_TRUE;
      if (A->val[p] != 0.0 && !s->marked[j] && !--height[j] && MayTrail(A, rows, j))
        s->marked[s->order[last - s->trailing++] = j] = 1;
    }
  }
  PetscCall(PetscFree(height));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A team finds the first generation alone: rows, and columns, with nothing beside their diagonal. Boundary conditions
   leave no others. */
static PetscErrorCode FindInTeam(const Csr *A, const PetscInt *rows, Singletons *s)
{
  enum {
    PIVOT     = 1,
    IN_ROW    = 2,
    IN_COLUMN = 4
  };
  PetscInt *column, *paired; /* what each has: by column of A, and by this rank's row that it is paired with */
  PetscSF   pairing;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(A->m + 1, &column, A->m + 1, &paired));
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++) {
    const PetscInt name = rows ? GlobalIndex(A, i) : i;

    for (PetscInt p = A->start[i], end = A->start[i + 1]; p < end; p++)
      column[A->col[p]] |= A->val[p] == 0.0 ? 0 : Permuted(rows, A->col[p]) == name ? PIVOT : IN_COLUMN;
    for (PetscInt p = A->start[i]; p < A->start[i + 1] && !paired[i]; p++)
      paired[i] = A->val[p] != 0.0 && Permuted(rows, A->col[p]) != name ? IN_ROW : 0;
  }
  PetscCall(TeamCombine(A->team, MPIU_INT, MPI_BOR, column));
  if (rows) {
    PetscCall(ForestCreate(A->team->layout, EndRow(A) - FirstRow(A), rows + FirstRow(A), &pairing));
    PetscCall(ForestReduce(pairing, MPIU_INT, column + FirstRow(A), paired + FirstRow(A), MPI_BOR));
    PetscCall(PetscSFDestroy(&pairing));
  }
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++) {
    const PetscInt  has   = paired[i] | (rows ? 0 : column[i]);
    const PetscBool leads = Truth(!has || (has & (PIVOT | IN_ROW)) == PIVOT), trails = Truth(has == (PIVOT | IN_ROW));

    if (leads) s->order[s->leading++] = i;
    if (trails) s->order[A->m - ++s->trailing] = i;
    s->coupled   = Truth(s->coupled || trails || (leads && has > PIVOT));
    s->marked[i] = leads || trails;
  }
  PetscCall(TeamShare(A->team, MPI_UNSIGNED_CHAR, s->marked));
  PetscCall(ReduceAny(A->team->comm, &s->coupled));
  PetscCall(PetscFree2(column, paired));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SingletonsFind(const Csr *A, const PetscInt *rows, int threads, Singletons *singletons)
{
  PetscFunctionBegin;
  *singletons = (Singletons){0};
  PetscCall(PetscCalloc2(A->m, &singletons->order, A->m, &singletons->marked));
  if (A->team) PetscCall(FindInTeam(A, rows, singletons));
  else {
    PetscCall(FindLeading(A, rows, singletons));
    PetscCall(FindTrailing(A, rows, threads, singletons));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SingletonsOfRange(const Singletons *all, PetscInt n, PetscInt first, PetscInt m, Singletons *part)
{
  PetscFunctionBegin;
  *part = (Singletons){.coupled = all->coupled};
  PetscCall(PetscCalloc2(m, &part->order, m, &part->marked));
  for (PetscInt k = 0; k < all->leading + all->trailing; k++) {
    const PetscInt i = all->order[k < all->leading ? k : n - 1 - (k - all->leading)] - first;

    if (i < 0 || i >= m) continue;
    part->order[k < all->leading ? part->leading++ : m - ++part->trailing] = i;
    part->marked[i]                                                        = 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SingletonsDestroy(Singletons *singletons)
{
  return PetscFree2(singletons->order, singletons->marked);
}
