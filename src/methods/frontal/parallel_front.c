/* A front of the top. Its strips go round the ranks of its group. In round t the owner of strip t updates that first,
   makes it a panel and sends it off, while all other threads and ranks still apply the panel before to their strips.
   Each strip takes the panels in their order, so the factors are those of a single worker. */
#include "methods/frontal/elimination.h"
#include "base/threads.h"

typedef struct {
  Elimination *e; /* by thread; the first has the front open */
  SendQueue   *queue;
  int          threads;
  Strip      **strip;  /* this rank's, and NULL for the others */
  Strip       *failed; /* the columns that the last panel has left, if this rank has them */
  Notice       last, next;
  PetscInt     t, turns; /* this round, and those that make a panel */
  PetscInt     taken;    /* the next strip that no thread has begun */
} Round;

static PetscMPIInt OwnerOf(const Round *r, PetscInt t)
{
  return MappingOwner(&r->e->front.fronts->mapping, r->e->front.f, t);
}

/* In the first round a strip is assembled. */
static PetscErrorCode Advance(Round *r, PetscInt t, Worker *worker)
{
  const OpenFront *front = &r->e->front;

  PetscFunctionBegin;
  if (r->t == 0) {
    PetscCall(FrontCreateStrip(front, t, &r->strip[t]));
    StripAssemble(front, r->strip[t]);
    if (r->threads == 1) PetscCall(DropAssembled(r->e, t));
  } else if (r->last.panel->pivots) PetscCall(StripUpdate(front, r->last.panel, t, r->strip[t], worker));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every turn leaves a panel, if need be one without pivots, so that a solve can tell whose turn it is. */
static PetscErrorCode Lead(Round *r)
{
  const OpenFront  *front  = &r->e->front;
  Worker           *worker = &r->e->worker;
  const PetscMPIInt rank = TeamRank(r->queue->team), heir = r->t + 1 < r->turns ? OwnerOf(r, r->t + 1) : rank;
  Panel            *panel;

  PetscFunctionBegin;
  PetscCall(Advance(r, r->t, worker));
  if (r->last.left && !r->failed) PetscCall(SendQueueReceive(r->queue, OwnerOf(r, r->t - 1), &r->failed));
  PetscCall(PanelCreate(front, r->t, r->strip[r->t], &r->failed, &panel, worker));
  PetscCall(PetscFree(r->strip[r->t]));
  if (!panel) {
    PetscCall(ArenaTake(&worker->arena, sizeof(Panel), &panel));
    *panel = (Panel){.start = front->bound[r->t] - r->last.left};
  }
  AppendPanel(&front->fronts->front[front->f], panel);
  CheckLimits(r->e, 1);
  r->next = (Notice){panel, r->failed ? r->failed->width : 0, Truth(worker->diagnosis.failure)};
  PetscCall(NoticeSend(front, r->queue, &r->next));
  if (r->failed && heir != rank && !r->next.stopped) {
    PetscCall(SendQueuePush(r->queue, heir, StripBytes(r->failed->width, r->failed->height, front->fronts->symmetry),
                            r->failed, PETSC_TRUE));
    r->failed = NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Work(void *context, int thread)
{
  Round            *r    = context;
  const PetscMPIInt rank = TeamRank(r->queue->team);

  PetscFunctionBegin;
  if (thread == 0 && r->t < r->turns && OwnerOf(r, r->t) == rank) PetscCall(Lead(r));
  for (PetscInt t; (t = ThreadsTake(&r->taken)) < r->e->front.strips;) {
    if (OwnerOf(r, t) == rank) PetscCall(Advance(r, t, &r->e[thread].worker));
    if (thread == 0) PetscCall(SendQueueFlush(r->queue, PETSC_FALSE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlayRounds(Round *r)
{
  const OpenFront *front  = &r->e->front;
  FactoredFront   *record = &front->fronts->front[front->f];

  Notice *received = NULL;

  PetscFunctionBegin;
  r->threads = front->strips > 2 ? front->fronts->mapping.workforce.threads : 1;
  for (; r->t <= r->turns && !r->last.stopped; r->t++) {
    r->taken = PetscMin(r->t + 1, r->turns);
    PetscCall(ThreadsRun(r->threads, Work, r));
    PetscCall(DropAssembled(r->e, front->strips - 1));
    PetscCall(PetscFree(received));
    if (r->t == r->turns) break;
    if (OwnerOf(r, r->t) != TeamRank(r->queue->team))
      PetscCall(NoticeReceive(r->e, r->queue, OwnerOf(r, r->t), &received));
    front->fronts->turns[front->f].window[r->t] = (RowRange){record->eliminated, front->bound[r->t + 1]};
    r->last                                     = received ? *received : r->next;
    record->eliminated                          = r->last.stopped ? -1 : record->eliminated + r->last.panel->pivots;
  }
  PetscCall(PetscFree(received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EliminateInParallel(Elimination *e, SendQueue *queue, PetscInt f)
{
  const OpenFront  *front  = &e->front;
  const Fronts     *fronts = front->fronts;
  const PetscMPIInt rank   = TeamRank(queue->team);
  FactoredFront    *record = &fronts->front[f];
  Round             r      = {.e = e, .queue = queue};
  PetscBool         abandoned;

  PetscFunctionBegin;
  if (!RankRangeHas(MappingAround(&fronts->mapping, fronts->tree, f), rank)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExchangeRecords(e, queue, f, &abandoned));
  if (abandoned) record->eliminated = -1;
  else PetscCall(FrontOpen(e, f));
  if (!abandoned) PetscCall(ExchangeContributionBlocks(e, queue));
  if (abandoned || !RankRangeHas(fronts->mapping.group[f], rank)) PetscFunctionReturn(PETSC_SUCCESS);
  while (front->bound[r.turns] < front->fully_summed) r.turns++;
  fronts->turns[f].count = r.turns;
  PetscCall(ArenaTake(&e->worker.arena, (size_t)r.turns * sizeof(RowRange), &fronts->turns[f].window));
  PetscCall(PetscCalloc1(front->strips, &r.strip));
  PetscCall(PlayRounds(&r));
  if (rank == fronts->mapping.group[f].first) e->worker.tally.delayed += NewlyDelayed(fronts, f);
  for (PetscInt t = front->strips - 1; t >= -1; t--) InsertStrip(e, &e->contribution[f], t < 0 ? r.failed : r.strip[t]);
  PetscCall(PetscFree(r.strip));
  PetscFunctionReturn(PETSC_SUCCESS);
}
