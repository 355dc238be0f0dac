/* The symbolic factorization of a team (after Grigori, Demmel and Li). Each rank orders its part of the graph, and
   builds the subtrees of that. Each separator is one front, whose rows are what the two pieces below it and its own
   edges reach beyond it. */
#include "methods/frontal/tree_share.h"
#include "graph/dissection.h"
#include "graph/dist_dissection.h"
#include "parallel/send_queue.h"
#include "sparse/largest.h"
#include <petsc/private/hashmapi.h>

/* A piece passes up the vertices of the separators that it reaches, in the order of their first neighbours: see
   Cluster() in tree.c. */
typedef struct {
  PetscInt vertex, weight, seam;
} Reached;

typedef struct {
  PetscInt count, fronts; /* the second in the piece and below it */
  Reached  item[];
} Boundary;

enum {
  OF_SEPARATOR,
  OF_PART
};

typedef struct {
  const DistGraph *g;
  DistDissection   dissection;
  SendQueue        queue;
  TreePiece        piece[2];
  PetscInt        *order;    /* by slot of the part, its member */
  Boundary        *own, *up; /* this rank's separator, and what lies beyond it */
} Builder;

static PetscErrorCode BoundaryCreate(PetscInt room, Boundary **boundary)
{
  return PetscCalloc(sizeof(Boundary) + (size_t)room * sizeof(Reached), boundary);
}

static PetscErrorCode PassUp(Builder *b, int piece, const Boundary *boundary)
{
  const size_t bytes = sizeof(Boundary) + (size_t)boundary->count * sizeof(Reached);
  char        *copy;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < 2 * b->g->team->size; k++) {
    if (b->dissection.below[k] != 2 * b->g->team->rank + piece) continue;
    PetscCall(ArrayCreate(bytes, &copy));
    memcpy(copy, boundary, bytes);
    PetscCall(SendQueuePush(&b->queue, (PetscMPIInt)(k / 2), bytes, copy, PETSC_TRUE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildPart(Builder *b, int threads, PetscBool *dissected)
{
  DistDissection  *d     = &b->dissection;
  CompressedGraph *part  = &d->part;
  Parts            parts = {.threads = threads};
  PetscInt        *vertices;
  Boundary        *boundary;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(part->graph.n, &vertices));
  PetscCall(PetscMalloc1(part->first[part->graph.n], &b->order));
  *dissected = d->dissected;
  if (d->dissected) PetscCall(OrderPartByDissection(part, d->cut, &parts, vertices));
  else if (part->graph.n) {
    PetscCall(CompressedGraphMeasure(part));
    PetscCall(OrderByDissection(part, &parts, vertices, dissected));
  }
  PetscCall(FrontTreeCreate(part, &parts, vertices, b->order, &b->piece[OF_PART].tree));
  const FrontTree *tree = b->piece[OF_PART].tree;
  PetscCall(BoundaryCreate(part->halo, &boundary));
  boundary->fronts = tree->count;
  for (PetscInt k = part->graph.n - part->halo, slot = tree->n; k < part->graph.n;
       slot += part->graph.weight[vertices[k++]])
    boundary->item[boundary->count++] =
      (Reached){d->global[vertices[k]], part->graph.weight[vertices[k]], tree->seam[slot]};
  PetscCall(PassUp(b, OF_PART, boundary));
  PetscCall(PetscFree(boundary));
  PetscCall(PetscFree(parts.worker));
  PetscCall(PetscFree(vertices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vertex is the separator's own, lies beyond it, or has been listed. */
enum {
  BEYOND = -1,
  OWN,
  LISTED
};

/* Appends the vertices that are new to their lists. seam[] has the widest since the last of each. */
static PetscErrorCode ListReached(Builder *b, PetscHMapI state, PetscInt count, const Reached *item)
{
  PetscInt seam[2] = {b->up->fronts + 1, b->up->fronts + 1}, found;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < count; k++) {
    for (int s = 0; s < 2; s++) seam[s] = PetscMax(seam[s], item[k].seam);
    PetscCall(PetscHMapIGet(state, item[k].vertex, &found));
    if (found == LISTED) continue;
    Boundary *list            = found == OWN ? b->own : b->up;
    list->item[list->count++] = (Reached){item[k].vertex, item[k].weight, seam[found == OWN]};
    seam[found == OWN]        = 0;
    PetscCall(PetscHMapISet(state, item[k].vertex, LISTED));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vertices of this rank's separator and their neighbours, with their weights. */
static PetscErrorCode WeighSeparator(const Builder *b, Boundary **rest)
{
  const DistDissection *d     = &b->dissection;
  PetscInt              count = d->count + d->edges, *vertex, *weight;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(count, &vertex, count, &weight));
  PetscCall(PetscArraycpy(vertex, d->separator, d->count));
  for (PetscInt p = 0; p < d->edges; p++) vertex[d->count + p] = d->neighbor[p];
  PetscCall(PetscSortRemoveDupsInt(&count, vertex));
  PetscCall(FetchIntegers(b->g->layout, count, vertex, b->g->graph.weight, weight));
  PetscCall(BoundaryCreate(count, rest));
  for (PetscInt k = 0; k < count; k++) (*rest)->item[(*rest)->count++] = (Reached){vertex[k], weight[k], 0};
  PetscCall(PetscFree2(vertex, weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It takes over `rest`. */
static PetscErrorCode JoinBoundaries(Builder *b, Boundary *rest)
{
  const DistDissection *d       = &b->dissection;
  const PetscInt       *below   = d->below + 2 * b->g->team->rank;
  Boundary             *from[3] = {NULL, NULL, rest};
  PetscInt              room    = rest->count;
  PetscHMapI            state;

  PetscFunctionBegin;
  for (int k = 0; k < 2 && below[k] >= 0; k++) {
    PetscCall(SendQueueReceive(&b->queue, (PetscMPIInt)(below[k] / 2), &from[k]));
    room += from[k]->count;
  }
  PetscCall(BoundaryCreate(d->count, &b->own));
  PetscCall(BoundaryCreate(room, &b->up));
  for (int k = 0; k < 2 && from[k]; k++) b->up->fronts += from[k]->fronts + 1;
  PetscCall(PetscHMapICreate(&state));
  for (PetscInt k = 0; k < d->count; k++) PetscCall(PetscHMapISet(state, d->separator[k], OWN));
  for (int k = 0; k < 3; k++) {
    if (from[k]) PetscCall(ListReached(b, state, from[k]->count, from[k]->item));
    PetscCall(PetscFree(from[k]));
  }
  PetscCall(PetscHMapIDestroy(&state));
  PetscCall(PassUp(b, OF_SEPARATOR, b->up));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt WeightOf(const Boundary *boundary)
{
  PetscInt weight = 0;

  for (PetscInt k = 0; k < boundary->count; k++) weight += boundary->item[k].weight;
  return weight;
}

/* All but its rows. */
static PetscErrorCode BuildSeparator(Builder *b)
{
  FrontTree *tree;

  PetscFunctionBegin;
  PetscCall(PetscNew(&tree));
  b->piece[OF_SEPARATOR].tree = tree;
  *tree                       = (FrontTree){.n = WeightOf(b->own), .count = b->own->count > 0, .references = 1};
  PetscCall(PetscNew(&tree->front));
  *tree->front = (Front){.pivots = tree->n, .below = WeightOf(b->up)};
  PetscCall(ArrayCreate(tree->front->below + 1, &tree->rows));
  PetscCall(PetscCalloc1(tree->n, &tree->seam));
  for (PetscInt k = 0, slot = 0; k < b->own->count; slot += b->own->item[k++].weight)
    tree->seam[slot] = k ? b->own->item[k].seam : PETSC_INT_MAX;
  tree->cost = FrontTreeCost(tree);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives this rank's pieces, if they are this one or lie below it, their slots from `next` on. Returns the end. */
static PetscInt PlacePieces(Builder *b, const PetscInt *slots, PetscInt piece, PetscInt next)
{
  const PetscInt from = next, *below = b->dissection.below + piece;

  for (int k = 0; k < 2 && piece % 2 == OF_SEPARATOR && below[k] >= 0; k++)
    next = PlacePieces(b, slots, below[k], next);
  if (piece / 2 == b->g->team->rank) b->piece[piece % 2] = (TreePiece){b->piece[piece % 2].tree, next, from};
  return next + slots[piece];
}

/* first[v] becomes the global slot at which each vertex of the graph's layout begins. local[m] is the part's slot of
   member m. */
static PetscErrorCode NumberSlots(Builder *b, const PetscInt *local, PetscInt *first)
{
  const CompressedGraph *part  = &b->dissection.part;
  const PetscInt         inner = part->graph.n - part->halo, own[] = {b->piece[0].tree->n, b->piece[1].tree->n};
  PetscInt              *slots, *vertex, *slot;
  PetscSF                sf;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(2 * b->g->team->size, &slots, inner + b->own->count, &vertex, inner + b->own->count, &slot));
  PetscCallMPI(MPI_Allgather(own, 2, MPIU_INT, slots, 2, MPIU_INT, b->g->team->comm));
  (void)PlacePieces(b, slots, 0, 0);
  for (PetscInt v = 0; v < inner; v++) {
    vertex[v] = b->dissection.global[v];
    slot[v]   = b->piece[OF_PART].first + local[part->first[v]];
  }
  for (PetscInt k = 0, next = b->piece[OF_SEPARATOR].first; k < b->own->count; next += b->own->item[k++].weight) {
    vertex[inner + k] = b->own->item[k].vertex;
    slot[inner + k]   = next;
  }
  PetscCall(ForestCreate(b->g->layout, inner + b->own->count, vertex, &sf));
  PetscCall(ForestReduce(sf, MPIU_INT, slot, first, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscFree3(slots, vertex, slot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the part's fronts global rows. `slot` has those of the halo's slots, which come last in a front and need
   sorting. */
static PetscErrorCode RenumberPart(const TreePiece *piece, PetscInt halo, const PetscInt *slot)
{
  const FrontTree *tree = piece->tree;
  PetscInt        *list;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(halo + 1, &list));
  for (const Front *front = tree->front; front < tree->front + tree->count; front++) {
    PetscInt *rows = tree->rows + front->offset, own = 0;

    while (own < front->below && rows[own] < tree->n) rows[own++] += piece->first;
    for (PetscInt i = own; i < front->below; i++) list[i - own] = slot[rows[i] - tree->n];
    PetscCall(SortIndices(front->below - own, list));
    PetscCall(PetscArraycpy(rows + own, list, front->below - own));
  }
  PetscCall(PetscFree(list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RenumberPieces(Builder *b, const PetscInt *local, const PetscInt *first)
{
  const CompressedGraph *part  = &b->dissection.part;
  const PetscInt         inner = part->graph.n - part->halo, n = b->piece[OF_PART].tree->n,
                 halo = part->first[part->graph.n] - n;
  PetscInt *vertex, *found, *slot, *rows = b->piece[OF_SEPARATOR].tree->rows, count = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(part->halo + b->up->count, &vertex, part->halo + b->up->count, &found, halo, &slot));
  PetscCall(PetscArraycpy(vertex, b->dissection.global + inner, part->halo));
  for (PetscInt k = 0; k < b->up->count; k++) vertex[part->halo + k] = b->up->item[k].vertex;
  PetscCall(FetchIntegers(b->g->layout, part->halo + b->up->count, vertex, first, found));
  for (PetscInt v = inner; v < part->graph.n; v++)
    for (PetscInt i = 0; i < part->graph.weight[v]; i++) slot[local[part->first[v]] - n + i] = found[v - inner] + i;
  PetscCall(RenumberPart(&b->piece[OF_PART], halo, slot));
  for (PetscInt k = 0; k < b->up->count; k++)
    for (PetscInt i = 0; i < b->up->item[k].weight; i++) rows[count++] = found[part->halo + k] + i;
  PetscCall(SortIndices(count, rows));
  for (int k = 0; k < 2; k++)
    for (PetscInt f = 0; f < b->piece[k].tree->count; f++) b->piece[k].tree->front[f].first += b->piece[k].first;
  PetscCall(PetscFree3(vertex, found, slot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the pieces, and this rank's rows that are no singletons, their global slots. */
static PetscErrorCode NumberGlobally(Builder *b, PetscInt *slot)
{
  const DistGraph *g       = b->g;
  const PetscInt   members = b->dissection.part.first[b->dissection.part.graph.n], rows = g->team->layout->n;
  PetscInt        *local, *first;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(members, &local, g->graph.n, &first));
  for (PetscInt s = 0; s < members; s++) local[b->order[s]] = s;
  PetscCall(NumberSlots(b, local, first));
  PetscCall(RenumberPieces(b, local, first));
  PetscCall(FetchIntegers(g->layout, rows, g->vertex, first, slot));
  for (PetscInt i = 0; i < rows; i++) slot[i] += g->vertex[i] < 0 ? 0 : g->offset[i];
  PetscCall(PetscFree2(local, first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TreeShareDestroy(TreeShare **share)
{
  TreeShare *s = *share;

  PetscFunctionBegin;
  PetscCall(MappingDestroy(&s->mapping));
  PetscCall(PetscFree(s->global));
  PetscCall(PetscFree(s->name));
  PetscCall(PetscFree(s->slot));
  PetscCall(PetscFree2(s->held.first, s->local));
  PetscCall(PetscFree2(s->all.first, s->group));
  PetscCall(PetscSFDestroy(&s->own));
  PetscCall(PetscSFDestroy(&s->pairing));
  PetscCall(PetscFree(*share));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontTreeCreateInTeam(const DistGraph *graph, const CompressedGraph *measures, int threads,
                                     const PetscInt *slot, FrontTree **tree, PetscBool *dissected)
{
  const Team *team = graph->team;
  Builder     b    = {.g = graph, .queue.team = team};
  Boundary   *rest = NULL;
  TreeShare  *share;

  PetscFunctionBegin;
  PetscCall(PetscNew(tree));
  PetscCall(PetscNew(&share));
  **tree       = (FrontTree){.references = 1, .share = share, .destroy_share = TreeShareDestroy};
  share->slots = graph->unknowns;
  PetscCall(ArrayCreate(team->layout->n, &share->slot));
  PetscCall(PetscArraycpy(share->slot, slot, team->layout->n));
  PetscCall(DistDissectionCreate(graph, measures, &b.dissection));
  PetscCall(WeighSeparator(&b, &rest));
  PetscCall(BuildPart(&b, threads, dissected));
  PetscCall(JoinBoundaries(&b, rest));
  PetscCall(SendQueueFlush(&b.queue, PETSC_TRUE));
  PetscCall(BuildSeparator(&b));
  PetscCall(NumberGlobally(&b, share->slot));
  PetscCall(DistDissectionDestroy(&b.dissection));
  PetscCall(PetscFree(b.order));
  PetscCall(PetscFree(b.own));
  PetscCall(PetscFree(b.up));
  PetscCall(ReduceAny(team->comm, dissected));
  PetscCall(DealTree(&(Workforce){team, threads}, b.piece, *tree));
  for (int k = 0; k < 2; k++) PetscCall(FrontTreeDestroy(&b.piece[k].tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}
