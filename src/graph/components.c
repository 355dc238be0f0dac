/* Tarjan's depth-first search, with its own stack in place of recursion. */
#include "graph/components.h"
#include "sparse/groups.h"

typedef struct {
  const Csr *A;
  PetscInt  *visit;     /* when a vertex was reached, from 1; 0 before */
  PetscInt  *reach;     /* the earliest visit that it leads to among the open vertices */
  PetscInt  *next;      /* the first of its edges that is not yet followed */
  PetscInt  *component; /* -1 while it is open */
  PetscInt  *path, *open;
  PetscInt   depth, opened, visits, count;
} Search;

static void Enter(Search *s, PetscInt v)
{
  s->visit[v] = s->reach[v] = ++s->visits;
  s->next[v]                = s->A->start[v];
  s->component[v]           = -1;
  s->path[s->depth++] = s->open[s->opened++] = v;
}

/* A component is closed after all those that it depends on, so the numbers come in the order of substitution. */
static void Leave(Search *s, PetscInt v)
{
  if (--s->depth) s->reach[s->path[s->depth - 1]] = PetscMin(s->reach[s->path[s->depth - 1]], s->reach[v]);
  if (s->reach[v] < s->visit[v]) return;
  while (s->component[v] < 0) s->component[s->open[--s->opened]] = s->count;
  s->count++;
}

static void SearchFrom(Search *s, PetscInt root)
{
  Enter(s, root);
  while (s->depth) {
    const PetscInt v = s->path[s->depth - 1], p = s->next[v]++;

    if (p == s->A->start[v + 1]) Leave(s, v);
    else if (s->A->val[p] == 0.0) continue;
    else if (!s->visit[s->A->col[p]]) Enter(s, s->A->col[p]);
    else if (s->component[s->A->col[p]] < 0) s->reach[v] = PetscMin(s->reach[v], s->visit[s->A->col[p]]);
  }
}

PetscErrorCode StrongComponents(const Csr *A, PetscInt *count, PetscInt **start, PetscInt **order)
{
  const PetscInt n = A->m;
  Search         s = {.A = A};

  PetscFunctionBegin;
  PetscCall(PetscCalloc6(n, &s.visit, n, &s.reach, n, &s.next, n, &s.component, n, &s.path, n, &s.open));
  for (PetscInt v = 0; v < n; v++)
    if (!s.visit[v]) SearchFrom(&s, v);
  *count = s.count;
  PetscCall(GroupByLabel(n, s.component, s.count, start, order));
  PetscCall(PetscFree6(s.visit, s.reach, s.next, s.component, s.path, s.open));
  PetscFunctionReturn(PETSC_SUCCESS);
}
