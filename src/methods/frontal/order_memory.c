/* Mending an order for a pattern that has changed a little, as with contact or active sets. In an assembly tree every
   edge joins a front to one of its ancestors. Old vertices stay in their fronts, and a vertex that is new, or has a new
   edge across the tree, goes to the lowest front that restores this rule. The order is renewed once the fill that this
   adds has cost as much as an ordering. */
#include "methods/frontal/order_memory.h"
#include "analyze/alignment.h"

/* With fewer unknowns an ordering takes next to no time. */
static const PetscInt fewest_unknowns = 5000;
/* With a larger share of new vertices the old order says too little. */
static const PetscReal most_new = 0.15;
/* The nanoseconds of an operation, and of an entry of the factors with a few solves. */
static const PetscReal operation_time = 0.01, entry_time = 10.0;

static PetscReal TimeOf(const FrontTree *tree)
{
  return operation_time * tree->cost.work + entry_time * tree->cost.entries;
}

typedef struct {
  const OrderMemory *memory;
  const Graph       *graph;
  PetscInt          *front, *slot; /* by vertex; -1 for one that has no place yet */
  PetscInt          *moved, count; /* the vertices that were given a place, in that order */
} Mender;

static inline PetscBool Contains(const PastFront *front, PetscInt f, PetscInt other)
{
  return Truth(other <= f && other >= f - front[f].descendants);
}

/* The lowest front from f up that is in line with those of all the neighbours of v. */
static PetscInt Lift(const Mender *m, PetscInt v, PetscInt f)
{
  const PastFront *front = m->memory->front;

  for (PetscInt p = m->graph->start[v]; p < m->graph->start[v + 1]; p++) {
    const PetscInt other = m->front[m->graph->neighbor[p]];

    while (other >= 0 && !Contains(front, f, other) && !Contains(front, other, f)) f = front[f].parent;
  }
  return f;
}

static void Move(Mender *m, PetscInt v, PetscInt f)
{
  m->front[v]          = f;
  m->slot[v]           = -1;
  m->moved[m->count++] = v;
}

/* A new vertex starts from the lowest of its neighbours. Returns whether it has any with a place. */
static PetscBool Attach(Mender *m, PetscInt v)
{
  PetscInt lowest = PETSC_INT_MAX;

  for (PetscInt p = m->graph->start[v]; p < m->graph->start[v + 1]; p++)
    if (m->front[m->graph->neighbor[p]] >= 0) lowest = PetscMin(lowest, m->front[m->graph->neighbor[p]]);
  if (lowest < PETSC_INT_MAX) Move(m, v, Lift(m, v, lowest));
  return Truth(lowest < PETSC_INT_MAX);
}

/* New vertices are attached breadth first; a part that is new as a whole goes to the end. */
static void Place(Mender *m)
{
  const Graph *graph = m->graph;
  PetscInt     head;

  for (PetscInt v = 0; v < graph->n; v++) {
    const PetscInt f = m->front[v] < 0 ? -1 : Lift(m, v, m->front[v]);

    if (f != m->front[v]) Move(m, v, f);
  }
  head = m->count;
  for (PetscInt v = 0; v < graph->n; v++)
    if (m->front[v] < 0) Attach(m, v);
  for (; head < m->count; head++)
    for (PetscInt p = graph->start[m->moved[head]]; p < graph->start[m->moved[head] + 1]; p++)
      if (m->front[graph->neighbor[p]] < 0) Attach(m, graph->neighbor[p]);
  for (PetscInt v = 0; v < graph->n; v++)
    if (m->front[v] < 0) Move(m, v, m->memory->fronts);
}

/* A counting sort by slots. The vertices that have moved begin their fronts, the last of them first. */
static PetscErrorCode Sort(const Mender *m, PetscInt *vertices)
{
  const PastFront *front = m->memory->front;
  const PetscInt   slots = front[m->memory->fronts].first + 1;
  PetscInt        *next;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(slots + 1, &next));
  for (PetscInt v = 0; v < m->graph->n; v++) next[(m->slot[v] < 0 ? front[m->front[v]].first : m->slot[v]) + 1]++;
  for (PetscInt s = 0; s < slots; s++) next[s + 1] += next[s];
  for (PetscInt k = m->count - 1; k >= 0; k--) vertices[next[front[m->front[m->moved[k]]].first]++] = m->moved[k];
  for (PetscInt v = 0; v < m->graph->n; v++)
    if (m->slot[v] >= 0) vertices[next[m->slot[v]]++] = v;
  PetscCall(PetscFree(next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each vertex the latest old place of its unknowns, and counts those that have none. */
static PetscErrorCode Recall(const Csr *A, const CompressedGraph *compressed, const Mender *m, PetscInt *unknown)
{
  const OrderMemory *memory = m->memory;
  PetscInt          *was, *front_of;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(A->m, &was, memory->n, &front_of));
  if (memory->pattern.start) PetscCall(AlignRows(A, &memory->pattern, was));
  for (PetscInt i = 0; !memory->pattern.start && i < A->m; i++) was[i] = i;
  for (PetscInt f = 0; f < memory->fronts; f++)
    for (PetscInt s = memory->front[f].first; s < memory->front[f + 1].first; s++) front_of[s] = f;
  for (PetscInt v = 0; v < m->graph->n; v++) {
    PetscInt slot = -1;

    for (PetscInt k = compressed->first[v]; k < compressed->first[v + 1]; k++)
      if (was[compressed->member[k]] >= 0) slot = PetscMax(slot, memory->slot[was[compressed->member[k]]]);
    m->slot[v]  = slot;
    m->front[v] = slot < 0 ? -1 : front_of[slot];
    *unknown += slot < 0;
  }
  PetscCall(PetscFree2(was, front_of));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsNear(const OrderMemory *memory, const Csr *A, PetscInt weak)
{
  return Truth((A->m == memory->n || memory->pattern.start) &&
               (PetscReal)PetscAbsInt(A->count - memory->entries) <= most_new * (PetscReal)A->count &&
               (PetscReal)PetscAbsInt(weak - memory->weak) <= most_new * (PetscReal)weak);
}

PetscErrorCode OrderMemoryMend(OrderMemory *memory, const Csr *A, const Equilibration *equilibration, PetscInt *order,
                               FrontTree **tree)
{
  const CompressedGraph *compressed = &equilibration->compressed;
  const PetscInt         n          = compressed->graph.n;
  const PetscReal        most       = most_new * (PetscReal)n;
  Mender                 m          = {.memory = memory, .graph = &compressed->graph};
  PetscInt               unknown    = 0, *vertices;

  PetscFunctionBegin;
  *tree = NULL;
  if (memory->credit <= 0.0 || !IsNear(memory, A, equilibration->weak_count)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc4(n, &m.front, n, &m.slot, n, &m.moved, n, &vertices));
  PetscCall(Recall(A, compressed, &m, &unknown));
  if ((PetscReal)unknown <= most) Place(&m);
  if ((PetscReal)PetscMax(unknown, m.count) <= most) {
    PetscCall(Sort(&m, vertices));
    PetscCall(FrontTreeCreate(compressed, &(Parts){.threads = 1}, vertices, order, tree));
    const PetscReal loss = TimeOf(*tree) - memory->fresh * (PetscReal)(*tree)->n;

    if (loss > memory->ordering) PetscCall(FrontTreeDestroy(tree));
    memory->credit -= PetscMax(loss, 0.0);
  }
  PetscCall(PetscFree4(m.front, m.slot, m.moved, vertices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepPattern(const Csr *A, Csr *pattern)
{
  PetscFunctionBegin;
  *pattern = (Csr){.m = A->m, .n = A->n};
  PetscCall(ArrayCreate(A->m + 1, &pattern->start));
  PetscCall(ArrayCreate(A->count, &pattern->col));
  PetscCall(PetscArraycpy(pattern->start, A->start, A->m + 1));
  PetscCall(PetscArraycpy(pattern->col, A->col, A->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OrderMemoryKeep(OrderMemory *memory, const Csr *A, const Equilibration *equilibration,
                               const FrontTree *tree, const PetscInt *order, PetscReal ordering)
{
  const OrderMemory last = *memory;

  PetscFunctionBegin;
  PetscCall(OrderMemoryDestroy(memory));
  if (tree->n < fewest_unknowns) PetscFunctionReturn(PETSC_SUCCESS);
  *memory = (OrderMemory){.n        = A->m,
                          .entries  = A->count,
                          .weak     = equilibration->weak_count,
                          .fronts   = tree->count,
                          .fresh    = ordering > 0.0 ? TimeOf(tree) / (PetscReal)tree->n : last.fresh,
                          .ordering = ordering > 0.0 ? ordering : last.ordering,
                          .credit   = ordering > 0.0 ? ordering : last.credit};
  if (last.pattern.m || (last.n && last.n != A->m)) PetscCall(KeepPattern(A, &memory->pattern));
  PetscCall(PetscMalloc2(A->m, &memory->slot, tree->count + 1, &memory->front));
  for (PetscInt i = 0; i < A->m; i++) memory->slot[i] = -1;
  for (PetscInt s = 0; s < tree->n; s++) memory->slot[order[s]] = s;
  memory->front[tree->count] = (PastFront){tree->n, tree->count, -1};
  for (PetscInt f = 0; f <= tree->count; f++)
    FOR_CHILDREN (tree, f, c) memory->front[c] = (PastFront){tree->front[c].first, tree->front[c].descendants, f};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OrderMemoryDestroy(OrderMemory *memory)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(memory->slot, memory->front));
  PetscCall(CsrDestroy(&memory->pattern));
  *memory = (OrderMemory){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
