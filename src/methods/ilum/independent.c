/* Independent sets. Each rank runs the greedy algorithm on its own rows. Where two ranks have taken coupled unknowns
   the higher rank gives way, and another round fills the gaps that this leaves. */
#include "methods/ilum/independent.h"
#include "sparse/permutation.h"

enum {
  ROUNDS = 3 /* each costs four exchanges, and fills fewer gaps than the last */
};

typedef struct {
  PetscLayout     layout;
  const Halo     *halo;
  const PetscInt *node;
  PetscInt       *visit;           /* the order in which the rows are tried; NULL for the natural one */
  PetscInt       *chosen, *marked; /* flags of the local unknowns and the ghosts */
} Search;

/* A counting sort of the rows by their length. */
static PetscErrorCode OrderByDegree(const Csr *A, PetscInt **order)
{
  PetscInt longest = 0, *next;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < A->m; i++) longest = PetscMax(longest, CsrRowLength(A, i));
  PetscCall(PetscCalloc1(longest + 2, &next));
  PetscCall(PetscMalloc1(A->m, order));
  for (PetscInt i = 0; i < A->m; i++) next[CsrRowLength(A, i) + 1]++;
  for (PetscInt length = 0; length < longest; length++) next[length + 1] += next[length];
  for (PetscInt i = 0; i < A->m; i++) (*order)[next[CsrRowLength(A, i)]++] = i;
  PetscCall(PetscFree(next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether entry p, of row i, keeps its row and its column from being in the set together. */
static inline int Excludes(const Search *search, PetscInt i, PetscInt p)
{
  const Csr *A = &search->halo->local;

  return A->val[p] != 0.0 && !(search->node && A->col[p] < A->m && search->node[A->col[p]] == search->node[i]);
}

static void MarkColumns(Search *search, PetscInt i)
{
  const Csr *A = &search->halo->local;

  search->marked[i] = 1;
  for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) search->marked[A->col[p]] |= Excludes(search, i, p);
}

static PetscBool TouchesChosen(const Search *search, PetscInt i)
{
  const Csr *A = &search->halo->local;

  for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++)
    if (search->chosen[A->col[p]] && Excludes(search, i, p)) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Takes every unknown that is allowed and is coupled, in either direction, to none that this rank knows to be taken. */
static PetscErrorCode Extend(Search *search, const PetscBool *outside)
{
  const Csr *A = &search->halo->local;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(search->marked, A->m + search->halo->ghosts));
  for (PetscInt i = 0; i < A->m; i++)
    if (search->chosen[i]) MarkColumns(search, i);
  PetscCall(ForestReduce(search->halo->sf, MPIU_INT, search->marked + A->m, search->marked, MPI_MAX));
  PetscCall(ForestBroadcast(search->halo->sf, MPIU_INT, search->chosen, search->chosen + A->m));
  for (PetscInt k = 0; k < A->m; k++) {
    const PetscInt i = Permuted(search->visit, k);

    if (outside[i] || search->marked[i] || TouchesChosen(search, i)) continue;
    search->chosen[i] = 1;
    MarkColumns(search, i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of two coupled unknowns that different ranks have taken, gives back that of the higher rank. */
static PetscErrorCode ResolveConflicts(Search *search, PetscBool *any)
{
  const Halo *halo = search->halo;
  const Csr  *A    = &halo->local;
  PetscInt   *lost = search->marked;

  PetscFunctionBegin;
  *any = PETSC_FALSE;
  PetscCall(PetscArrayzero(lost, A->m + halo->ghosts));
  PetscCall(ForestBroadcast(halo->sf, MPIU_INT, search->chosen, search->chosen + A->m));
  for (PetscInt i = 0; halo->ghosts && i < A->m; i++) {
    for (PetscInt p = A->start[i]; search->chosen[i] && p < A->start[i + 1]; p++) {
      const PetscInt j = A->col[p];

      if (j < A->m || !search->chosen[j] || A->val[p] == 0.0) continue;
      lost[halo->ghost[j - A->m] < search->layout->rstart ? i : j] = 1;
      *any                                                         = PETSC_TRUE;
    }
  }
  PetscCall(ForestReduce(halo->sf, MPIU_INT, lost + A->m, lost, MPI_MAX));
  for (PetscInt i = 0; i < A->m; i++) search->chosen[i] &= !lost[i];
  PetscCall(ReduceAny(search->layout->comm, any));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IndependentSetFind(PetscLayout layout, const Halo *halo, const PetscInt *node,
                                  RobustPCSelection selection, PetscBool *outside)
{
  Search    search    = {.layout = layout, .halo = halo, .node = node};
  PetscBool conflicts = PETSC_TRUE;

  PetscFunctionBegin;
  if (selection == ROBUSTPC_SELECTION_DEGREE) PetscCall(OrderByDegree(&halo->local, &search.visit));
  PetscCall(PetscCalloc2(layout->n + halo->ghosts + 1, &search.chosen, layout->n + halo->ghosts + 1, &search.marked));
  for (int round = 0; round < ROUNDS && conflicts; round++) {
    PetscCall(Extend(&search, outside));
    PetscCall(ResolveConflicts(&search, &conflicts));
  }
  for (PetscInt i = 0; i < layout->n; i++) outside[i] = Truth(!search.chosen[i]);
  PetscCall(PetscFree2(search.chosen, search.marked));
  PetscCall(PetscFree(search.visit));
  PetscFunctionReturn(PETSC_SUCCESS);
}
