/* The multifrontal method (Duff and Reid): each front is assembled from the matrix and from its children, and
   eliminated. */
#include "methods/frontal/elimination.h"
#include "base/progress.h"
#include "base/threads.h"

/* Assembles and updates strip t, and frees the strips of the children that have been used up. */
static PetscErrorCode FormStrip(Elimination *e, PetscInt t, Strip *strip)
{
  const OpenFront *front = &e->front;

  PetscFunctionBegin;
  StripAssemble(front, strip);
  PetscCall(DropAssembled(e, t));
  for (const Panel *panel = front->fronts->front[front->f].first; panel; panel = panel->next)
    PetscCall(StripUpdate(front, panel, t, strip, &e->worker));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EliminateFront(Elimination *e, PetscInt f)
{
  const OpenFront *front    = &e->front;
  const Symmetry   symmetry = front->fronts->symmetry;
  FactoredFront   *record   = &front->fronts->front[f];
  Strip          **end = &e->contribution[f], *strip = NULL;
  PetscInt         t = 0;

  PetscFunctionBegin;
  PetscCall(FrontOpen(e, f));
  for (; t < front->strips && front->bound[t] < front->fully_summed; t++) {
    const PetscInt start = front->bound[t], width = front->bound[t + 1] - start;
    Panel         *panel;

    PetscCall(ScratchTake(&e->strip, StripBytes(width, front->size - start, symmetry), &strip));
    *strip = (Strip){.start = start, .width = width, .height = front->size - start};
    PetscCall(FormStrip(e, t, strip));
    PetscCall(PanelCreate(front, t, strip, end, &panel, &e->worker));
    if (e->worker.diagnosis.failure) PetscFunctionReturn(PETSC_SUCCESS);
    if (!panel) continue;
    AppendPanel(record, panel);
    record->eliminated += panel->pivots;
  }
  e->worker.tally.delayed += NewlyDelayed(front->fronts, f);
  for (; t < front->strips; t++) {
    if (*end) end = &(*end)->next;
    PetscCall(FrontCreateStrip(front, t, end));
    PetscCall(FormStrip(e, t, *end));
  }
  for (strip = e->contribution[f]; strip; strip = strip->next) e->waiting += WaitingBytes(e, strip);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One block for a thread's fronts whose size is known, and small chunks for compressed fronts, delayed pivots and the
   top. The first thread's block may be that of the last factors. */
static PetscErrorCode Reserve(const FrontInput *input, Fronts *fronts, int thread, Worker *worker)
{
  const size_t sides = (size_t)SidesOf(fronts->symmetry), largest_chunk = (size_t)8 << 20;
  size_t       bytes = 0, second = 0, all = 0;
  Scratch     *kept  = &fronts->tree->kept.block;
  Arena       *arena = &worker->arena;

  PetscFunctionBegin;
  FOR_SUBTREES (&fronts->mapping, thread, subtree) {
    for (const Front *front = fronts->tree->front + subtree->first; front < fronts->tree->front + subtree->end;
         front++) {
      const size_t n = (size_t)front->pivots, side = ArenaRound(SideBytes(n, front->below)),
                   panels = 1 + n / (size_t)dense_strip;
      const size_t own    = ArenaRound(n * sizeof(Entry)) + sides * side + panels * ArenaRound(sizeof(Panel)) +
                         (panels - 1) * sides * ARENA_ALIGNMENT;

      all += own;
      if (input->droptol > 0.0 && FrontIsLarge(front->pivots, front->below)) continue;
      bytes += own;
      second += (sides - 1) * (side + (panels - 1) * ARENA_ALIGNMENT);
    }
  }
  arena->growth = PetscMin(all / 32 + 256, largest_chunk);
  if (thread) PetscCall(ArenaGrow(arena, bytes));
  else {
    if (kept->size != bytes) PetscCall(PetscFree(kept->bytes));
    if (!kept->bytes) PetscCall(ArrayCreate(bytes, &kept->bytes));
    fronts->block = (Scratch){kept->bytes, bytes};
    *arena        = (Arena){.free = kept->bytes, .room = bytes, .bytes = bytes, .growth = arena->growth};
    kept->bytes   = NULL;
  }
  worker->second.room = second;
  PetscCall(ArenaTake(arena, second, &worker->second.free));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EliminateSubtrees(void *context, int thread)
{
  Elimination    *e       = (Elimination *)context + thread;
  const Mapping  *mapping = &e->front.fronts->mapping;
  const PetscReal share   = PetscMax(SidesOf(e->front.fronts->symmetry) * e->front.fronts->tree->cost.work /
                                       (PetscReal)WorkforceSize(&mapping->workforce),
                                     1.0);
  PetscBool       stop    = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(e->front.fronts->tree->n, &e->front.place));
  PetscCall(Reserve(e->front.input, e->front.fronts, thread, &e->worker));
  FOR_SUBTREES (mapping, thread, subtree) {
    for (PetscInt f = subtree->first; f < subtree->end && !stop && !e->worker.diagnosis.failure; f++) {
      PetscCall(ProgressAdvance(e->worker.tally.work / share));
      PetscCall(EliminateFront(e, f));
      CheckLimits(e, mapping->workforce.threads);
      if (e->worker.tally.cancelled > e->front.input->most_cancelled) AlarmRaise(e->alarm);
      PetscCall(AlarmCheck(e->alarm, thread, &stop));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hands all that the other threads have made and counted to the first. */
static void Collect(Elimination *e, int threads)
{
  for (Elimination *other = e + 1; other < e + threads; other++) {
    SmallPivot **end = &other->worker.small;

    while (*end) end = &(*end)->next;
    *end            = e->worker.small;
    e->worker.small = other->worker.small;
    ArenaMerge(&e->worker.arena, &other->worker.arena);
    FrontTallyAdd(&e->worker.tally, &other->worker.tally);
    DiagnosisMerge(&e->worker.diagnosis, &other->worker.diagnosis);
    e->waiting += other->waiting;
    other->worker  = (Worker){.diagnosis = DiagnosisEmpty(), .scratch = other->worker.scratch};
    other->waiting = 0.0;
  }
}

/* After an alarm, how far each worker has come is a matter of timing, so only its cause is kept. */
static PetscErrorCode EndSubtrees(Elimination *e)
{
  PetscBool rang;

  PetscFunctionBegin;
  Collect(e, e->front.fronts->mapping.workforce.threads);
  PetscCall(AlarmEnd(e->alarm, &rang));
  if (!rang) PetscFunctionReturn(PETSC_SUCCESS);
  e->worker.tally     = (FrontTally){.cancelled = e->front.input->most_cancelled + 1};
  e->worker.diagnosis = DiagnosisEmpty();
  DiagnosisFail(&e->worker.diagnosis, FAILURE_UNSTABLE, -1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The top is begun only if every subtree has succeeded. */
static PetscErrorCode EliminateTop(Elimination *e)
{
  const Mapping *mapping = &e->front.fronts->mapping;
  SendQueue      queue   = {.team = mapping->workforce.team};
  PetscBool      sound   = Truth(!e->worker.diagnosis.failure);

  PetscFunctionBegin;
  PetscCall(PetscFree(e->strip.bytes));
  PetscCall(TeamAll(queue.team, &sound));
  for (PetscInt k = 0; k < mapping->tops && sound; k++) PetscCall(EliminateInParallel(e, &queue, mapping->top[k]));
  PetscCall(SendQueueFlush(&queue, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EliminateTree(const FrontInput *input, Fronts *fronts, Diagnosis *diagnosis)
{
  const FrontTree *tree    = fronts->tree;
  const int        threads = fronts->mapping.workforce.threads;
  LowerEntries    *lower   = &fronts->tree->kept.lower;
  Alarm            alarm   = {.team = fronts->mapping.workforce.team};
  Elimination     *e;
  PetscInt        *origin;
  Strip          **contribution;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(threads, &e, tree->count, &contribution));
  PetscCall(PetscMalloc1(tree->n, &origin));
  for (PetscInt s = 0; s < tree->n; s++) origin[s] = s;
  for (int k = 0; k < threads; k++)
    e[k] = (Elimination){.front            = {.input = input, .lower = lower, .fronts = fronts, .origin = origin},
                         .worker.diagnosis = DiagnosisEmpty(),
                         .contribution     = contribution,
                         .alarm            = &alarm};
  if (fronts->symmetry == SYMMETRY_NONE && !lower->start) PetscCall(LowerEntriesCreate(input, fronts, lower));
  PetscCall(ThreadsRun(threads, EliminateSubtrees, e));
  PetscCall(EndSubtrees(e));
  PetscCall(EliminateTop(e));
  Collect(e, threads);
  for (PetscInt f = 0; f < tree->count; f++)
    while (contribution[f]) PetscCall(DropFirstStrip(e, &contribution[f]));
  fronts->arena      = e->worker.arena;
  fronts->tally      = e->worker.tally;
  fronts->small      = e->worker.small;
  *diagnosis         = e->worker.diagnosis;
  diagnosis->entries = e->worker.tally.entries;
  PetscCall(PetscLogFlops(e->worker.tally.work));
  if (!input->again || alarm.team) PetscCall(LowerEntriesDestroy(lower));
  for (int k = 0; k < threads; k++) {
    PetscCall(PetscFree(e[k].front.place));
    PetscCall(PetscFree(e[k].maps.bytes));
    PetscCall(PetscFree(e[k].strip.bytes));
    PetscCall(PetscFree(e[k].worker.scratch.bytes));
  }
  PetscCall(PetscFree(e->front.origin));
  PetscCall(PetscFree2(e, contribution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const FrontKernels Precise(front_kernels) = {
  .entry_size = sizeof(Entry), .eliminate = EliminateTree, .sweep = SweepTree};
