/* The multifrontal method (Duff and Reid): each front is assembled from the matrix and from its children, and eliminated. */
#include "methods/frontal/strip.h"
#include "sparse/progress.h"

/* The widest strip of a compressed front. Smaller tiles have lower ranks, and more of them take more calls of the BLAS. */
static const PetscInt tile_side = 240;
/* Runs of rows are added as vectors if they are this long on average. */
static const PetscInt long_run = 6;

typedef struct {
  OpenFront    front;
  Worker       worker;
  LowerEntries lower;
  Strip      **remainder; /* by front */
  Scratch      maps, strip;
  PetscReal    waiting; /* bytes in remainders */
} Elimination;

static void SplitEvenly(OpenFront *front, PetscInt first, PetscInt end)
{
  const PetscInt strips = (end - first + dense_strip - 1) / dense_strip;

  for (PetscInt t = 1; t <= strips; t++) front->bound[++front->strips] = first + (PetscInt)((PetscInt64)(end - first) * t / strips);
}

/* How far a row lies from the one before it. */
static PetscInt SeamBefore(const OpenFront *front, PetscInt row)
{
  const Fronts  *fronts = front->fronts;
  const PetscInt slot   = FrontSlot(fronts, front->f, row);
  PetscInt       seam   = 0;

  if (row <= fronts->front[front->f].delayed) return 0;
  for (PetscInt s = FrontSlot(fronts, front->f, row - 1) + 1; s <= slot && seam <= fronts->tree->count; s++) seam = PetscMax(seam, fronts->tree->seam[s]);
  return seam;
}

/* Cuts at the widest seam near the middle, so that each tile joins two compact parts of the mesh. */
static void SplitAtSeams(OpenFront *front, PetscInt first, PetscInt end)
{
  const PetscInt margin = (end - first) * 3 / 10;
  PetscInt       cut = first + (end - first) / 2, widest = 0;

  if (end - first <= tile_side) {
    if (end > first) front->bound[++front->strips] = end;
    return;
  }
  for (PetscInt row = first + margin; row < end - margin; row++) {
    const PetscInt seam = SeamBefore(front, row);

    if (seam <= widest) continue;
    widest = seam;
    cut    = row;
  }
  SplitAtSeams(front, first, cut);
  SplitAtSeams(front, cut, end);
}

/* Finds the rows of the parent that those of a child's remainder are. `maps` has room for two indices for each. */
static void MapRemainder(const OpenFront *front, PetscInt c, PetscInt *maps, Remainder *child)
{
  const Front   *shape   = &front->fronts->tree->front[c];
  const PetscInt delayed = child->count - shape->below, *rows = front->fronts->tree->rows + shape->offset;
  PetscInt       runs = 0;

  child->place = maps;
  child->run   = maps + child->count;
  for (PetscInt i = 0; i < delayed; i++) child->place[i] = front->place[FrontSlot(front->fronts, c, child->first + i)];
  for (PetscInt i = 0; i < shape->below; i++) child->place[delayed + i] = front->place[rows[i]];
  for (PetscInt i = child->count - 1; i >= 0; i--) {
    const PetscInt ends = i == child->count - 1 || child->place[i + 1] != child->place[i] + 1;

    child->run[i] = ends ? i + 1 : child->run[i + 1];
    runs += ends;
  }
  if (child->count < long_run * runs) child->run = NULL;
}

static inline PetscInt LeftOver(const Fronts *fronts, PetscInt f)
{
  return fronts->front[f].delayed + fronts->tree->front[f].pivots - fronts->front[f].eliminated;
}

static PetscErrorCode Open(Elimination *e, PetscInt f)
{
  OpenFront       *front  = &e->front;
  const Fronts    *fronts = front->fronts;
  const FrontTree *tree   = fronts->tree;
  FactoredFront   *record = &fronts->front[f];
  size_t           rows   = 0;

  PetscFunctionBegin;
  front->f        = f;
  front->children = front->strips = 0;
  FOR_CHILDREN(tree, f, c)
  {
    front->children++;
    record->delayed += LeftOver(fronts, c);
    rows += (size_t)(LeftOver(fronts, c) + tree->front[c].below);
  }
  front->summed   = record->delayed + tree->front[f].pivots;
  front->size     = front->summed + tree->front[f].below;
  front->compress = Truth(front->input->droptol > 0.0 && FrontIsLarge(tree->front[f].pivots, tree->front[f].below));
  PetscCall(ArenaTake(&e->worker.arena, (size_t)record->delayed * sizeof(PetscInt), &record->delayed_slots));
  PetscCall(ScratchTake(&e->maps, (size_t)front->children * sizeof(Remainder) + (2 * rows + (size_t)front->size + 1) * sizeof(PetscInt), &front->child));
  PetscInt next = 0, *maps = (PetscInt *)(front->child + front->children);
  FOR_CHILDREN(tree, f, c)
  for (PetscInt i = 0; i < LeftOver(fronts, c); i++) record->delayed_slots[next++] = FrontSlot(fronts, c, fronts->front[c].eliminated + i);
  for (PetscInt row = 0; row < front->summed; row++) front->place[FrontSlot(fronts, f, row)] = row;
  for (PetscInt i = 0; i < tree->front[f].below; i++) front->place[tree->rows[tree->front[f].offset + i]] = front->summed + i;
  next = 0;
  FOR_CHILDREN(tree, f, c)
  {
    front->child[next] = (Remainder){.strips = &e->remainder[c], .first = fronts->front[c].eliminated, .count = LeftOver(fronts, c) + tree->front[c].below};
    MapRemainder(front, c, maps, &front->child[next]);
    maps += 2 * front->child[next++].count;
  }
  front->bound    = maps;
  front->bound[0] = 0;
  (front->compress ? SplitAtSeams : SplitEvenly)(front, 0, front->summed);
  (front->compress ? SplitAtSeams : SplitEvenly)(front, front->summed, front->size);
  e->worker.tally.largest = PetscMax(e->worker.tally.largest, front->size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropFirstStrip(Elimination *e, Strip **strips)
{
  Strip *first = *strips;

  PetscFunctionBegin;
  *strips = first->next;
  e->waiting -= (PetscReal)StripBytes(first->width, first->height, e->front.fronts->symmetry);
  PetscCall(PetscFree(first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Assembles and updates strip t, and frees the strips of the children that have been used up. */
static PetscErrorCode FormStrip(Elimination *e, PetscInt t, Strip *strip)
{
  const OpenFront *front = &e->front;

  PetscFunctionBegin;
  StripAssemble(front, strip);
  for (const Remainder *child = front->child; child < front->child + front->children; child++)
    while (*child->strips && child->place[(*child->strips)->start + (*child->strips)->width - 1 - child->first] < front->bound[t + 1])
      PetscCall(DropFirstStrip(e, child->strips));
  for (const Panel *panel = front->fronts->front[front->f].first; panel; panel = panel->next) PetscCall(StripUpdate(front, panel, t, strip, &e->worker));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EliminateFront(Elimination *e, PetscInt f)
{
  const OpenFront *front    = &e->front;
  const Symmetry   symmetry = front->fronts->symmetry;
  FactoredFront   *record   = &front->fronts->front[f];
  Strip          **end = &e->remainder[f], *strip = NULL;
  PetscInt         t = 0;

  PetscFunctionBegin;
  PetscCall(Open(e, f));
  for (; t < front->strips && front->bound[t] < front->summed; t++) {
    const PetscInt start = front->bound[t], width = front->bound[t + 1] - start;
    Panel         *panel;

    PetscCall(ScratchTake(&e->strip, StripBytes(width, front->size - start, symmetry), &strip));
    *strip = (Strip){.start = start, .width = width, .height = front->size - start};
    PetscCall(FormStrip(e, t, strip));
    PetscCall(PanelCreate(front, t, strip, end, &panel, &e->worker));
    if (e->worker.diagnosis.failure) PetscFunctionReturn(PETSC_SUCCESS);
    if (!panel) continue;
    panel->previous                                        = record->last;
    *(record->last ? &record->last->next : &record->first) = panel;
    record->last                                           = panel;
    record->eliminated += panel->pivots;
  }
  e->worker.tally.delayed += PetscMin(front->summed - record->eliminated, front->summed - record->delayed);
  for (; t < front->strips; t++) {
    if (*end) end = &(*end)->next;
    PetscCall(StripCreate(front->bound[t], front->bound[t + 1] - front->bound[t], front->size - front->bound[t], symmetry, end));
    PetscCall(FormStrip(e, t, *end));
  }
  for (strip = e->remainder[f]; strip; strip = strip->next) e->waiting += (PetscReal)StripBytes(strip->width, strip->height, symmetry);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One chunk for the fronts whose size is known, and small ones for compressed fronts and delayed pivots. */
static PetscErrorCode Reserve(const FrontInput *input, const Fronts *fronts, Arena *arena)
{
  const size_t sides = (size_t)SidesOf(fronts->symmetry), largest_chunk = (size_t)8 << 20;
  size_t       bytes = 0, all = 0;

  PetscFunctionBegin;
  for (const Front *front = fronts->tree->front; front < fronts->tree->front + fronts->tree->count; front++) {
    const size_t n = (size_t)front->pivots, entries = n + sides * (n * (n - 1) / 2 + n * (size_t)front->below);
    const size_t own = ArenaRound(entries * sizeof(Entry)) + (1 + n / (size_t)dense_strip) * (ArenaRound(sizeof(Panel)) + (n > (size_t)dense_strip ? 8 : 0));

    all += own;
    if (input->droptol == 0.0 || !FrontIsLarge(front->pivots, front->below)) bytes += own;
  }
  arena->growth = PetscMin(all / 32 + 256, largest_chunk);
  PetscCall(ArenaGrow(arena, bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EliminateTree(const FrontInput *input, Fronts *fronts, Diagnosis *diagnosis)
{
  const FrontTree *tree   = fronts->tree;
  Elimination      e      = {.front = {.input = input, .lower = &e.lower, .fronts = fronts}, .worker.diagnosis = DiagnosisEmpty()};
  Worker          *worker = &e.worker;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(tree->n, &e.front.place, tree->n, &e.front.origin, tree->count, &e.remainder));
  for (PetscInt s = 0; s < tree->n; s++) e.front.origin[s] = s;
  if (fronts->symmetry == SYMMETRY_NONE) PetscCall(LowerEntriesCreate(input, tree->n, &e.lower));
  PetscCall(Reserve(input, fronts, &worker->arena));
  for (PetscInt f = 0; f < tree->count && !worker->diagnosis.failure; f++) {
    PetscCall(ProgressAdvance(worker->tally.work / PetscMax(SidesOf(fronts->symmetry) * tree->cost.work, 1.0)));
    PetscCall(EliminateFront(&e, f));
    if (worker->tally.entries > input->most_entries || (PetscReal)worker->arena.bytes + e.waiting > input->most_bytes)
      DiagnosisFail(&worker->diagnosis, FAILURE_BUDGET, -1);
    if (worker->tally.cancelled > input->most_cancelled) DiagnosisFail(&worker->diagnosis, FAILURE_UNSTABLE, -1);
  }
  for (PetscInt f = 0; f < tree->count; f++)
    while (e.remainder[f]) PetscCall(DropFirstStrip(&e, &e.remainder[f]));
  fronts->arena      = worker->arena;
  fronts->tally      = worker->tally;
  *diagnosis         = worker->diagnosis;
  diagnosis->entries = worker->tally.entries;
  PetscCall(PetscLogFlops(worker->tally.work));
  if (e.lower.start) PetscCall(PetscFree3(e.lower.start, e.lower.row, e.lower.value));
  PetscCall(PetscFree3(e.front.place, e.front.origin, e.remainder));
  PetscCall(PetscFree(e.maps.bytes));
  PetscCall(PetscFree(e.strip.bytes));
  PetscCall(PetscFree(worker->scratch.bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const FrontKernels Precise(front_kernels) = {.entry_size = sizeof(Entry), .eliminate = EliminateTree, .forward = SweepForward, .backward = SweepBackward};
