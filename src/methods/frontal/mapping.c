/* Who works on which front. Each worker, a thread of a rank, gets a run of whole subtrees with an equal share of the
   work. The fronts above those are the top, and each is shared by a group of ranks, strip by strip. */
#include "methods/frontal/mapping.h"

/* A subtree may reach this far into the share of another worker. Less makes the top larger, where a worker waits
   more. */
static const PetscReal overhang = 0.02;
/* The time of a front, and of each of its entries, in that of an operation; and the share of the operations that
   compression leaves. */
static const PetscReal front_weight = 2e4, entry_weight = 600.0, large_share = 0.6;
/* Work on a shared front takes this many times as long, for the waiting. */
static const PetscReal sharing_penalty = 1.3;
/* A front with fewer rows than this is not worth sharing. */
static const PetscInt fewest_shared_rows = 2 * dense_strip;

typedef struct {
  const FrontTree *tree;
  const PetscReal *hidden;
  PetscInt         workers;
  PetscBool        compressed;
  PetscReal       *load;   /* by worker */
  PetscReal       *before; /* by front, the weight of all earlier ones */
  PetscInt        *worker; /* by front; -1 for one that is shared */
  unsigned char   *is_top;
} Layout;

PetscReal FrontWeight(const Front *front, PetscBool compressed)
{
  const PetscReal pivots = (PetscReal)front->pivots, below = (PetscReal)front->below;

  return front_weight + entry_weight * (pivots * (below + 0.5 * pivots) + 0.04 * below * below) +
         (compressed && FrontIsLarge(front->pivots, front->below) ? large_share : 1.0) * BlockWork(pivots, below);
}

static PetscReal WeightOf(const Layout *l, PetscInt f)
{
  return FrontWeight(&l->tree->front[f], l->compressed) + (l->hidden ? l->hidden[f] : 0.0);
}

/* Lays the subtrees end to end, from the last, and opens each that would lie across two shares. Returns the weight that
   is not shared. */
static PetscReal LayOut(const Layout *l, PetscReal share)
{
  PetscReal laid = 0.0;

  for (PetscInt w = 0; w < l->workers; w++) l->load[w] = 0.0;
  for (PetscInt f = l->tree->count - 1; f >= 0; f--) {
    const Front    *front = &l->tree->front[f];
    const PetscInt  first = f - front->descendants;
    const PetscReal from = laid / share, to = from + (l->before[f + 1] - l->before[first]) / share;
    const PetscReal place = PetscFloorReal(PetscMin(0.5 * (from + to), (PetscReal)l->workers - 1.0));
    const PetscBool fits =
      Truth(from >= place - overhang &&
            (to <= place + 1.0 + overhang || (place == (PetscReal)l->workers - 1.0 && to - from <= 1.0)));
    const PetscBool large = Truth(front->pivots + front->below >= fewest_shared_rows);

    l->is_top[f] = !fits && (front->descendants || large) && !(l->hidden && l->hidden[f] > 0.0);
    if (l->is_top[f]) {
      l->worker[f] = large ? -1 : l->workers - 1 - (PetscInt)PetscMin(from, (PetscReal)l->workers - 1.0);
      laid += large ? 0.0 : l->before[f + 1] - l->before[f];
      continue;
    }
    for (PetscInt d = first; d <= f; d++) {
      l->worker[d] = l->workers - 1 - (PetscInt)place;
      l->is_top[d] = 0;
    }
    laid += l->before[f + 1] - l->before[first];
    l->load[l->worker[f]] += l->before[f + 1] - l->before[first];
    f = first;
  }
  return laid;
}

/* The shares depend on what is shared, and that on them, in jumps. So some near the fixed point are tried, and the
   quickest is kept. */
static void LayOutEvenly(const Layout *l)
{
  const PetscInt  rounds = 3, reach = 8;
  const PetscReal all = l->before[l->tree->count], workers = (PetscReal)l->workers;
  PetscReal       laid = all, best = 0.0, least = PETSC_MAX_REAL;

  for (PetscInt round = 0; round < rounds; round++) laid = LayOut(l, PetscMax(laid, 1.0) / workers);
  for (PetscInt k = -reach; k <= reach; k++) {
    const PetscReal share    = (1.0 + overhang * (PetscReal)k) * PetscMax(laid, 1.0) / workers,
                    unshared = LayOut(l, share);
    PetscReal heaviest = 0.0, alone = unshared;

    for (PetscInt w = 0; w < l->workers; w++) {
      heaviest = PetscMax(heaviest, l->load[w]);
      alone -= l->load[w];
    }
    const PetscReal time = heaviest + alone + sharing_penalty * (all - unshared) / workers;
    if (time < least) best = share;
    least = PetscMin(least, time);
  }
  LayOut(l, best);
}

/* A shared front goes to the ranks that have most of their work below it, so that siblings run side by side; or, where
   that is not two ranks, to the two that it lies between; or, with next to nothing below it, to those of its parent. */
static void FormGroups(const Layout *l, Mapping *mapping)
{
  const FrontTree *tree  = l->tree;
  const PetscReal  ranks = TeamSize(mapping->workforce.team);
  PetscReal        laid  = 0.0;

  for (PetscInt f = 0; f < tree->count; f++) {
    const PetscReal weight = l->worker[f] < 0 ? 0.0 : WeightOf(l, f);

    l->before[f]      = laid;
    mapping->group[f] = l->worker[f] < 0 ? (RankRange){0, (PetscMPIInt)ranks}
                                         : (RankRange){(PetscMPIInt)(l->worker[f] / mapping->workforce.threads), 1};
    laid += weight;
  }
  for (PetscInt f = tree->count - 1; f >= 0 && ranks > 1.0; f--) {
    if (l->worker[f] >= 0) continue;
    const PetscReal from = ranks * l->before[f - tree->front[f].descendants] / PetscMax(laid, 1.0),
                    to   = ranks * l->before[f] / PetscMax(laid, 1.0);
    PetscMPIInt first = (PetscMPIInt)(from + 0.5), end = (PetscMPIInt)(to + 0.5);

    if (end - first < 2) {
      first = (PetscMPIInt)PetscClipInterval(0.5 * (from + to) - 0.5, 0.0, ranks - 2.0);
      end   = first + 2;
    }
    if (to - from > overhang) mapping->group[f] = (RankRange){first, end - first};
    FOR_CHILDREN (tree, f, c)
      if (l->worker[c] < 0) mapping->group[c] = mapping->group[f];
  }
}

/* Small groups go first, or a rank that is in two would keep one of them waiting for all the work of the other. */
static PetscErrorCode OrderTop(const Layout *l, Mapping *mapping)
{
  const PetscMPIInt ranks = TeamSize(mapping->workforce.team);
  PetscInt         *stage = l->worker, *next;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(ranks + 2, &next));
  for (PetscInt f = 0; f < l->tree->count; f++) {
    stage[f] = mapping->group[f].size;
    if (!l->is_top[f]) continue;
    FOR_CHILDREN (l->tree, f, c) stage[f] = PetscMax(stage[f], stage[c]);
    next[stage[f] + 1]++;
    mapping->tops++;
  }
  for (PetscMPIInt s = 0; s <= ranks; s++) next[s + 1] += next[s];
  PetscCall(PetscMalloc1(mapping->tops, &mapping->top));
  for (PetscInt f = 0; f < l->tree->count; f++)
    if (l->is_top[f]) mapping->top[next[stage[f]]++] = f;
  PetscCall(PetscFree(next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With NULL it only counts them. */
static PetscInt ListSubtrees(const Layout *l, const Mapping *mapping, Subtree *end)
{
  PetscInt count = 0;

  for (PetscInt f = l->tree->count - 1; f >= 0; f--) {
    if (l->is_top[f]) continue;
    const PetscInt first = f - l->tree->front[f].descendants,
                   own   = mapping->group[f].first == TeamRank(mapping->workforce.team);

    if (own && end) end[-1 - count] = (Subtree){first, f + 1, (int)(l->worker[f] % mapping->workforce.threads)};
    count += own;
    f = first;
  }
  return count;
}

PetscErrorCode MappingCreate(const FrontTree *tree, const PetscReal *hidden, const Workforce *workforce,
                             PetscBool compressed, Mapping *mapping)
{
  Layout l = {.tree = tree, .hidden = hidden, .workers = WorkforceSize(workforce), .compressed = compressed};

  PetscFunctionBegin;
  *mapping = (Mapping){.workforce = *workforce, .subtrees = tree->count > 0};
  if (l.workers == 1 || !tree->count) {
    PetscCall(PetscNew(&mapping->subtree));
    mapping->subtree->end = tree->count;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(
    PetscCalloc4(l.workers, &l.load, tree->count + 1, &l.before, tree->count, &l.worker, tree->count, &l.is_top));
  PetscCall(PetscCalloc1(tree->count, &mapping->group));
  for (PetscInt f = 0; f < tree->count; f++) l.before[f + 1] = l.before[f] + WeightOf(&l, f);
  LayOutEvenly(&l);
  FormGroups(&l, mapping);
  mapping->subtrees = ListSubtrees(&l, mapping, NULL);
  PetscCall(PetscMalloc1(mapping->subtrees + 1, &mapping->subtree));
  ListSubtrees(&l, mapping, mapping->subtree + mapping->subtrees);
  PetscCall(OrderTop(&l, mapping));
  PetscCall(PetscFree4(l.load, l.before, l.worker, l.is_top));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MappingDestroy(Mapping *mapping)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(mapping->group));
  PetscCall(PetscFree(mapping->shift));
  PetscCall(PetscFree(mapping->subtree));
  PetscCall(PetscFree(mapping->top));
  PetscFunctionReturn(PETSC_SUCCESS);
}

RankRange MappingAround(const Mapping *mapping, const FrontTree *tree, PetscInt f)
{
  RankRange around = mapping->group[f];

  FOR_CHILDREN (tree, f, c) around = RankRangeJoin(around, mapping->group[c]);
  return around;
}
