/* From the pieces in which a team has built its tree to the shares in which it factors it. Every rank gets an outline
   of the tree, in which a light subtree is one node, and maps that. Each node then goes to the ranks that need it. */
#include "methods/frontal/tree_share.h"
#include "parallel/send_queue.h"

/* The outline has about so many subtrees, but for each worker at least the second number and at most the third. More
   balance the work better. */
static const PetscInt usual_subtrees = 1024, fewest_subtrees = 8, most_subtrees = 64;
/* The mapping counts on compression from so many operations for each entry on. */
static const PetscReal compressed_work = 1000.0;

/* A front, and those of its descendants that are no nodes. */
typedef struct {
  PetscReal  hidden;           /* the weight of those */
  PetscInt64 rows;             /* of all its fronts */
  PetscInt   piece, f, fronts; /* which has it, as in dist_dissection.h; its last front there; and their number */
  PetscInt   pivots, below;    /* of that front */
  PetscInt   from, first, end; /* the first slot of its subtree; and its own slots */
} Node;

typedef struct {
  const Workforce *workforce;
  const TreePiece *piece;
  PetscBool        compressed;
  Node            *node;
  FrontTree        outline;
  Mapping          mapping; /* of the outline */
  /* By node: the ranks that get all of it, those that get at least its rows below, and this rank's fronts before it. */
  RankRange *whole, *rim;
  PetscInt  *before;
  PetscInt  *name[2]; /* by slot of each piece */
  SendQueue  queue;
} Dealer;

static PetscErrorCode SumCosts(const Team *team, const TreePiece piece[2], FrontCost *cost)
{
  const FrontCost *a = &piece[0].tree->cost, *b = &piece[1].tree->cost;
  PetscReal        sums[] = {a->work + b->work, a->entries + b->entries, a->fronts + b->fronts,
                             a->compressible + b->compressible},
            stack         = PetscMax(a->stack, b->stack);

  PetscFunctionBegin;
  PetscCall(TeamReduce(team, 4, MPIU_REAL, MPIU_SUM, sums));
  PetscCall(TeamReduce(team, 1, MPIU_REAL, MPIU_MAX, &stack));
  *cost = (FrontCost){sums[0], sums[1], stack, sums[2], sums[3]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the nodes of a piece. before[f] is the weight of its fronts before f. */
static void ListNodes(const Dealer *d, int k, const PetscReal *before, PetscReal light, Node *node, PetscMPIInt *count)
{
  const FrontTree *tree = d->piece[k].tree;

  for (PetscInt f = tree->count - 1; f >= 0; f--) {
    const Front   *last = &tree->front[f], *eldest = last - last->descendants;
    const PetscInt g     = before[f + 1] - before[f - last->descendants] <= light ? f - last->descendants : f;
    const Front   *first = &tree->front[g];

    node[(*count)++] = (Node){.hidden = before[f] - before[g],
                              .rows   = last->offset + last->below - first->offset,
                              .piece  = 2 * TeamRank(d->workforce->team) + k,
                              .f      = f,
                              .fronts = f + 1 - g,
                              .pivots = last->pivots,
                              .below  = last->below,
                              .from   = k ? eldest->first : d->piece[k].from,
                              .first  = first->first,
                              .end    = last->first + last->pivots};
    f                = g;
  }
}

static int CompareNodes(const void *a, const void *b)
{
  const PetscInt x = ((const Node *)a)->first, y = ((const Node *)b)->first;

  return (x > y) - (x < y);
}

/* Gives every rank the nodes of all, in the order of their slots. */
static PetscErrorCode ShareNodes(Dealer *d, PetscMPIInt count, const Node *own)
{
  const Team  *team = d->workforce->team;
  PetscMPIInt *counts, *offsets;
  MPI_Datatype type;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(team->size, &counts, team->size + 1, &offsets));
  PetscCallMPI(MPI_Allgather(&count, 1, MPI_INT, counts, 1, MPI_INT, team->comm));
  for (PetscMPIInt r = 0; r < team->size; r++) offsets[r + 1] = offsets[r] + counts[r];
  d->outline.count = offsets[team->size];
  PetscCall(ArrayCreate(d->outline.count, &d->node));
  PetscCallMPI(MPI_Type_contiguous(sizeof(Node), MPI_BYTE, &type));
  PetscCallMPI(MPI_Type_commit(&type));
  PetscCallMPI(MPI_Allgatherv(own, count, type, d->node, counts, offsets, type, team->comm));
  PetscCallMPI(MPI_Type_free(&type));
  qsort(d->node, (size_t)d->outline.count, sizeof(Node), CompareNodes);
  PetscCall(PetscFree2(counts, offsets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindNodes(Dealer *d)
{
  const PetscInt workers = WorkforceSize(d->workforce), fronts[] = {d->piece[0].tree->count, d->piece[1].tree->count};
  PetscReal     *before[2], total                                = 0.0;
  PetscMPIInt    count = 0;
  Node          *own;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(fronts[0] + 1, &before[0], fronts[1] + 1, &before[1], fronts[0] + fronts[1], &own));
  for (int k = 0; k < 2; k++) {
    for (PetscInt f = 0; f < fronts[k]; f++)
      before[k][f + 1] = before[k][f] + FrontWeight(&d->piece[k].tree->front[f], d->compressed);
    total += before[k][fronts[k]];
  }
  PetscCall(TeamReduce(d->workforce->team, 1, MPIU_REAL, MPIU_SUM, &total));
  const PetscInt subtrees = workers * PetscClipInterval(usual_subtrees / workers, fewest_subtrees, most_subtrees);
  for (int k = 0; k < 2; k++) ListNodes(d, k, before[k], total / (PetscReal)subtrees, own, &count);
  PetscCall(ShareNodes(d, count, own));
  PetscCall(PetscFree3(before[0], before[1], own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MapOutline(Dealer *d)
{
  FrontTree *outline = &d->outline;
  PetscReal *hidden;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(outline->count, &outline->front));
  PetscCall(PetscMalloc1(outline->count, &hidden));
  for (PetscInt k = 0; k < outline->count; k++) {
    PetscInt eldest = k;

    while (eldest > 0 && d->node[eldest - 1].first >= d->node[k].from)
      eldest -= outline->front[eldest - 1].descendants + 1;
    outline->front[k] = (Front){.pivots = d->node[k].pivots, .below = d->node[k].below, .descendants = k - eldest};
    hidden[k]         = d->node[k].hidden;
  }
  PetscCall(MappingCreate(outline, hidden, d->workforce, d->compressed, &d->mapping));
  PetscCall(PetscFree(hidden));
  for (PetscInt k = 0; k < outline->count; k++) {
    d->whole[k] = d->mapping.group[k];
    FOR_CHILDREN (outline, k, c) d->whole[k] = RankRangeJoin(d->whole[k], d->whole[c]);
    FOR_CHILDREN (outline, k, c) d->rim[c] = d->whole[k];
    d->rim[k] = d->whole[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the stretches of the nodes, and sends the name of each slot to the piece that has it. */
static PetscErrorCode NameSlots(Dealer *d, TreeShare *share)
{
  const Team    *team  = d->workforce->team;
  const PetscInt count = d->outline.count;
  Mail           mail;

  PetscFunctionBegin;
  share->all.count = count;
  PetscCall(PetscMalloc2(count, &share->all.first, count, &share->group));
  PetscCall(PetscArraycpy(share->group, d->mapping.group, count));
  for (PetscInt k = 0; k < count; k++) share->all.first[k] = d->node[k].first;
  PetscCall(MailCreate(team, &mail));
  for (PetscInt i = 0; i < team->layout->n; i++)
    if (share->slot[i] >= 0)
      PetscCall(MailAppend(&mail, d->node[StretchOf(&share->all, share->slot[i])].piece / 2, share->slot[i],
                           team->layout->rstart + i));
  PetscCall(MailExchange(&mail));
  for (size_t p = 0; p < mail.count; p += 2) {
    const int k = mail.in[p] >= d->piece[1].first && mail.in[p] < d->piece[1].first + d->piece[1].tree->n;

    d->name[k][mail.in[p] - d->piece[k].first] = mail.in[p + 1];
  }
  PetscCall(MailDestroy(&mail));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A node travels as its rows, so that those below it come last; the three sizes of each front; and the names and the
   seams of its slots. */
static PetscErrorCode SendNode(Dealer *d, PetscInt k)
{
  const Node      *node  = &d->node[k];
  const TreePiece *piece = &d->piece[node->piece % 2];
  const Front     *front = piece->tree->front + node->f + 1 - node->fronts;
  const PetscInt   slots = node->end - node->first, first = node->first - piece->first;
  const size_t     count = (size_t)node->rows + 3 * (size_t)node->fronts + 2 * (size_t)slots;
  const RankRange  rim   = d->rim[k];
  PetscInt        *words, *next;

  PetscFunctionBegin;
  PetscCall(ArrayCreate(count, &words));
  PetscCall(PetscArraycpy(words, piece->tree->rows + front->offset, node->rows));
  next = words + node->rows;
  for (PetscInt f = 0; f < node->fronts; f++, next += 3) {
    next[0] = front[f].pivots;
    next[1] = front[f].below;
    next[2] = front[f].descendants;
  }
  PetscCall(PetscArraycpy(next, d->name[node->piece % 2] + first, slots));
  for (PetscInt s = 0; s < slots; s++) next[slots + s] = piece->tree->seam ? piece->tree->seam[first + s] : 0;
  for (PetscMPIInt r = rim.first; r < rim.first + rim.size; r++)
    if (!RankRangeHas(d->whole[k], r))
      PetscCall(SendQueuePush(&d->queue, r, (size_t)node->below * sizeof(*words), words + node->rows - node->below,
                              PETSC_FALSE));
  for (PetscMPIInt r = d->whole[k].first, end = r + d->whole[k].size; r < end; r++)
    PetscCall(SendQueuePush(&d->queue, r, count * sizeof(*words), words, Truth(r + 1 == end)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes room for what this rank gets, and lists its stretches. */
static PetscErrorCode MakeRoom(Dealer *d, FrontTree *tree)
{
  const PetscMPIInt rank  = TeamRank(d->workforce->team);
  TreeShare        *share = tree->share;
  PetscInt64        rows  = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(d->outline.count + 1, &share->held.first, d->outline.count, &share->local));
  for (PetscInt k = 0, end = -1; k < d->outline.count; k++) {
    const Node     *node  = &d->node[k];
    const PetscBool whole = RankRangeHas(d->whole[k], rank), rim = RankRangeHas(d->rim[k], rank);

    d->before[k + 1] = tree->count += whole ? node->fronts : rim ? 1 : 0;
    rows += whole ? node->rows : rim ? node->below : 0;
    if (!whole) continue;
    if (node->first != end) {
      share->held.first[share->held.count] = node->first;
      share->local[share->held.count++]    = tree->n;
    }
    tree->n += node->end - node->first;
    end = node->end;
  }
  share->held.first[share->held.count] = share->slots;
  PetscCall(PetscMalloc1(tree->count, &tree->front));
  PetscCall(PetscMalloc1(tree->count, &share->global));
  PetscCall(ArrayCreate(rows, &tree->rows));
  PetscCall(ArrayCreate(tree->n, &tree->seam));
  PetscCall(ArrayCreate(tree->n, &share->name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* number[k] counts the fronts of the whole tree before node k. */
static PetscErrorCode ReceiveNode(Dealer *d, PetscInt k, const PetscInt *number, FrontTree *tree)
{
  const Node     *node  = &d->node[k];
  const PetscBool whole = RankRangeHas(d->whole[k], TeamRank(d->workforce->team));
  const PetscInt  g = d->before[k], last = d->before[k + 1] - 1, slots = whole ? node->end - node->first : 0,
                 eldest = k - d->outline.front[k].descendants;
  const PetscInt first = g ? tree->front[g - 1].first + tree->front[g - 1].pivots : 0, stub[] = {0, node->below, 0};
  PetscInt64     offset = g ? tree->front[g - 1].offset + tree->front[g - 1].below : 0;
  TreeShare     *share  = tree->share;
  PetscInt      *words;

  PetscFunctionBegin;
  PetscCall(SendQueueReceive(&d->queue, (PetscMPIInt)(node->piece / 2), &words));
  PetscCall(PetscArraycpy(tree->rows + offset, words, whole ? node->rows : node->below));
  TreeShareLocalize(share, whole ? node->rows : node->below, tree->rows + offset);
  const PetscInt *sizes = whole ? words + node->rows : stub;
  for (PetscInt f = g, slot = 0; f <= last; f++, slot += sizes[0], offset += sizes[1], sizes += 3) {
    tree->front[f]   = (Front){first + slot, sizes[0], sizes[1], sizes[2], offset};
    share->global[f] = (GlobalFront){number[k + 1] - 1 - (last - f), node->first + slot, sizes[2]};
  }
  tree->front[last].descendants   = last - d->before[eldest];
  share->global[last].descendants = number[k + 1] - 1 - number[eldest];
  PetscCall(PetscArraycpy(share->name + first, sizes, slots));
  PetscCall(PetscArraycpy(tree->seam + first, sizes + slots, slots));
  PetscCall(PetscFree(words));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveNodes(Dealer *d, FrontTree *tree)
{
  const PetscMPIInt rank = TeamRank(d->workforce->team);
  PetscInt         *number;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(d->outline.count + 1, &number));
  for (PetscInt k = 0; k < d->outline.count; k++) {
    number[k + 1] = number[k] + d->node[k].fronts;
    if (d->node[k].piece / 2 == rank) PetscCall(SendNode(d, k));
  }
  PetscCall(MakeRoom(d, tree));
  for (PetscInt k = 0; k < d->outline.count; k++)
    if (RankRangeHas(d->rim[k], rank)) PetscCall(ReceiveNode(d, k, number, tree));
  PetscCall(SendQueueFlush(&d->queue, PETSC_TRUE));
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mapping of the outline, for this rank's fronts. */
static PetscErrorCode KeepMapping(Dealer *d, const FrontTree *tree)
{
  Mapping *mapping = &tree->share->mapping;

  PetscFunctionBegin;
  *mapping = d->mapping;
  PetscCall(PetscMalloc1(tree->count, &mapping->group));
  PetscCall(PetscMalloc1(tree->count, &mapping->shift));
  for (PetscInt k = 0; k < d->outline.count; k++) {
    for (PetscInt f = d->before[k]; f < d->before[k + 1]; f++) {
      mapping->group[f] = d->mapping.group[k];
      mapping->shift[f] = k;
    }
  }
  for (Subtree *s = mapping->subtree; s < mapping->subtree + mapping->subtrees; s++)
    *s = (Subtree){d->before[s->first], d->before[s->end], s->thread};
  mapping->tops = 0;
  for (const PetscInt *k = mapping->top; k < mapping->top + d->mapping.tops; k++)
    if (RankRangeHas(d->whole[*k], TeamRank(mapping->workforce.team))) mapping->top[mapping->tops++] = d->before[*k];
  PetscCall(PetscFree(d->mapping.group));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConnectRows(const Team *team, const FrontTree *tree)
{
  TreeShare *share = tree->share;
  PetscInt  *row;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(tree->n, &row));
  for (PetscInt f = 0; f < tree->count; f++)
    for (PetscInt s = tree->front[f].first; s < tree->front[f].first + tree->front[f].pivots; s++)
      row[s] = share->mapping.group[f].first == team->rank ? share->name[s] : -1;
  PetscCall(SparseForestCreate(team->layout, tree->n, row, &share->own));
  PetscCall(PetscFree(row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DealTree(const Workforce *workforce, const TreePiece piece[2], FrontTree *tree)
{
  Dealer d = {.workforce = workforce, .piece = piece, .queue.team = workforce->team};

  PetscFunctionBegin;
  PetscCall(SumCosts(workforce->team, piece, &tree->cost));
  d.compressed = Truth(tree->cost.work >= compressed_work * tree->cost.entries);
  PetscCall(FindNodes(&d));
  const PetscInt count = d.outline.count;
  PetscCall(PetscCalloc5(count, &d.whole, count, &d.rim, count + 1, &d.before, piece[0].tree->n, &d.name[0],
                         piece[1].tree->n, &d.name[1]));
  PetscCall(MapOutline(&d));
  tree->cost.stack = PetscMax(tree->cost.stack, FrontTreeCost(&d.outline).stack);
  PetscCall(NameSlots(&d, tree->share));
  PetscCall(MoveNodes(&d, tree));
  PetscCall(KeepMapping(&d, tree));
  PetscCall(ConnectRows(workforce->team, tree));
  PetscCall(PetscFree5(d.whole, d.rim, d.before, d.name[0], d.name[1]));
  PetscCall(PetscFree(d.outline.front));
  PetscCall(PetscFree(d.node));
  PetscFunctionReturn(PETSC_SUCCESS);
}
