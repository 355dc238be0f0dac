/* Merges the unknowns of a mesh node, and then neighbours in the elimination tree whose columns nearly agree in the
   direct factorization (Bollhoefer, Schenk and Verbosio; Ashcraft and Grimes). */
#include "methods/supernodal/supernodes.h"
#include "graph/dissection.h"

#include "sparse/groups.h"
#include "analyze/diagonal.h"

/* A narrow supernode takes in its parent if that lengthens its columns by at most this share, and so many rows. */
static const PetscReal more_share = 0.2, more_rows = 6.0;
/* A continuous pressure has a sound pivot once the unknowns with this share of its coupling are eliminated. */
static const PetscReal enough_coupling = 0.25;

/* A chain is a run of vertices of the tree that are merged, and is then cut into supernodes. */
typedef struct {
  const Csr      *B;
  CompressedGraph compressed;
  Parts           parts;
  EliminationTree tree;
  PetscInt       *vertices;       /* in postorder */
  PetscInt        chains, *first; /* chain c is the places first[c] to first[c + 1] - 1 */
} Analysis;

static PetscInt WorkerAt(const Analysis *a, PetscInt place)
{
  return a->parts.worker ? a->parts.worker[a->vertices[place]] : 0;
}

static void FindChains(Analysis *a)
{
  const PetscInt *weight = a->compressed.graph.weight, *below = a->tree.below, n = a->compressed.graph.n;
  PetscInt        width = 0;

  for (PetscInt k = 0; k < n; k++) {
    const PetscInt own   = weight[a->vertices[k]];
    PetscBool      joins = Truth(k > 0 && a->tree.parent[k - 1] == k && WorkerAt(a, k - 1) == WorkerAt(a, k));

    if (joins && below[k] + own > below[k - 1]) {
      const PetscInt  head   = a->first[a->chains - 1];
      const PetscReal length = (PetscReal)(below[head] + weight[a->vertices[head]]);

      joins = Truth(width + own <= WIDEST_PANEL &&
                    (PetscReal)(width + own + below[k]) <= (1.0 + more_share) * length + more_rows);
    }
    if (!joins) a->first[a->chains++] = k;
    width = joins ? width + own : own;
  }
  a->first[a->chains] = n;
}

/* A long chain is a separator. Its columns have one pattern, but their large entries agree only if the vertices lie
   close together, as those do whose first neighbours are close in the postorder. */
static PetscErrorCode SortLongChains(Analysis *a)
{
  const Graph *graph = &a->compressed.graph;
  PetscInt    *key;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(graph->n, &key));
  for (PetscInt c = 0; c < a->chains; c++) {
    const PetscInt first = a->first[c], end = a->first[c + 1];
    PetscInt       width = 0;

    for (PetscInt k = first; k < end; k++) width += graph->weight[a->vertices[k]];
    for (PetscInt k = first; width > WIDEST_PANEL && k < end; k++) {
      key[k] = k;
      for (PetscInt p = graph->start[a->vertices[k]]; p < graph->start[a->vertices[k] + 1]; p++)
        key[k] = PetscMin(key[k], a->tree.place[graph->neighbor[p]]);
    }
    if (width > WIDEST_PANEL) PetscCall(PetscSortIntWithArray(end - first, key + first, a->vertices + first));
  }
  PetscCall(PetscFree(key));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The place after which unknown i, whose diagonal is weak, has a pivot. If it is a vertex by itself, as a discontinuous
   pressure is, it waits for all its neighbours, or the last one of a subdomain would find none. */
static PetscInt FindTurn(const Csr *B, PetscInt i, PetscBool alone, const PetscInt *place, const unsigned char *weak)
{
  PetscReal all = 0.0, earlier = 0.0;
  PetscInt  last = place[i];

  for (PetscInt p = B->start[i]; p < B->start[i + 1]; p++) {
    const PetscInt  j      = B->col[p];
    const PetscReal square = PetscSqr(PetscAbsScalar(B->val[p]));

    if (weak[j] || square == 0.0) continue;
    all += square;
    earlier += place[j] <= place[i] ? square : 0.0;
    last = PetscMax(last, place[j]);
  }
  return !alone && earlier >= enough_coupling * all ? place[i] : last;
}

/* Labels an unknown 2 k if it is eliminated at place k, and 2 k + 1 if it waits until just after that. */
static PetscErrorCode LabelUnknowns(const Analysis *a, PetscBool reorder, PetscInt *label)
{
  const CompressedGraph *q = &a->compressed;
  const PetscInt         n = a->B->m;
  PetscInt              *place;
  unsigned char         *weak, *mixed;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(n, &place, n, &weak, q->graph.n, &mixed));
  for (PetscInt k = 0; k < q->graph.n; k++)
    for (PetscInt m = q->first[a->vertices[k]]; m < q->first[a->vertices[k] + 1]; m++) place[q->member[m]] = k;
  for (PetscInt i = 0; i < n; i++) {
    weak[i] = reorder && DiagonalIsWeak(CsrEntry(a->B, i, i), CsrRowMax(a->B, i));
    mixed[place[i]] |= !weak[i];
  }
  for (PetscInt i = 0; i < n; i++)
    label[i] = weak[i] ? 2 * FindTurn(a->B, i, Truth(!mixed[place[i]]), place, weak) + 1 : 2 * place[i];
  PetscCall(PetscFree3(place, weak, mixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the chains of each thread and then those of the separators, cut to the widths that have loops of their own. */
static PetscErrorCode CutChains(const Analysis *a, const PetscInt *label, Supernodes *s, PetscInt *order)
{
  PetscInt *start, *unknown, *offset, listed = 0;

  PetscFunctionBegin;
  PetscCall(GroupByLabel(a->B->m, label, 2 * a->compressed.graph.n, &start, &unknown));
  PetscCall(PetscCalloc1(a->B->m + 1, &offset));
  PetscCall(PetscCalloc1(s->threads + 1, &s->part));
  for (int thread = 0; thread <= s->threads; thread++) {
    s->part[thread] = s->count;
    for (PetscInt c = 0; c < a->chains; c++) {
      if (WorkerAt(a, a->first[c]) != (thread < s->threads ? thread + 1 : 0)) continue;
      for (PetscInt p = start[2 * (size_t)a->first[c]]; p < start[2 * (size_t)a->first[c + 1]]; p++)
        order[listed++] = unknown[p];
      for (PetscInt left; (left = listed - offset[s->count]) > 0; s->count++)
        offset[s->count + 1] = offset[s->count] + (left >= WIDEST_PANEL ? WIDEST_PANEL : PetscMin(left, SMALL_BLOCK));
    }
  }
  s->offset = offset;
  PetscCall(ArrayResize(s->count + 1, &s->offset));
  PetscCall(PetscFree(start));
  PetscCall(PetscFree(unknown));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SupernodesCreate(const Csr *B, const Controls *controls, PetscBool shallow, Supernodes *supernodes,
                                PetscInt **order)
{
  const PetscBool reorder = controls->reorder;
  const int       threads = (int)PetscMax(controls->threads, 1);
  Analysis        a       = {.B = B, .parts = {.threads = threads, .shallow = shallow}};
  PetscInt       *label;
  PetscBool       dissected;

  PetscFunctionBegin;
  *supernodes = (Supernodes){.threads = threads};
  PetscCall(CompressedGraphCreate(B, &(Unknowns){.merge = reorder, .threads = threads}, &a.compressed));
  const PetscInt n = a.compressed.graph.n;
  PetscCall(PermutationCreateIdentity(n, &a.vertices));
  if (reorder) PetscCall(OrderByDissection(&a.compressed, &a.parts, a.vertices, &dissected));
  PetscCall(EliminationTreeCreate(&a.compressed.graph, &a.parts, a.vertices, &a.tree));
  PetscCall(PetscMalloc2(n + 1, &a.first, B->m, &label));
  PetscCall(PetscMalloc1(B->m, order));
  FindChains(&a);
  if (reorder) PetscCall(SortLongChains(&a));
  PetscCall(LabelUnknowns(&a, reorder, label));
  PetscCall(CutChains(&a, label, supernodes, *order));
  PetscCall(PetscFree2(a.first, label));
  PetscCall(PetscFree(a.vertices));
  PetscCall(PetscFree(a.parts.worker));
  PetscCall(EliminationTreeDestroy(&a.tree));
  PetscCall(CompressedGraphDestroy(&a.compressed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
