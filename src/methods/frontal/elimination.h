/* A factorization at work, as one thread sees it. */
#pragma once

#include "parallel/alarm.h"
#include "parallel/send_queue.h"
#include "methods/frontal/strip.h"

#define FrontOpen                  Precise(FrontOpen)
#define EliminateInParallel        Precise(EliminateInParallel)
#define ExchangeRecords            Precise(ExchangeRecords)
#define ExchangeContributionBlocks Precise(ExchangeContributionBlocks)
#define NoticeSend                 Precise(NoticeSend)
#define NoticeReceive              Precise(NoticeReceive)

typedef struct {
  OpenFront front;
  Worker    worker;
  Strip   **contribution; /* by front, this rank's strips of it */
  Scratch   maps, strip;
  Alarm    *alarm;   /* that the precision is too coarse */
  PetscReal waiting; /* bytes in contribution blocks */
  PetscInt  guest_room;
} Elimination;

/* The rows that front f has passed on to its parent uneliminated. */
static inline PetscInt LeftOver(const Fronts *fronts, PetscInt f)
{
  return FullySummed(fronts, f) - fronts->front[f].eliminated;
}

static inline PetscInt NewlyDelayed(const Fronts *fronts, PetscInt f)
{
  return PetscMin(LeftOver(fronts, f), fronts->tree->front[f].pivots);
}

static inline PetscReal WaitingBytes(const Elimination *e, const Strip *strip)
{
  return (PetscReal)StripBytes(strip->width, strip->height, e->front.fronts->symmetry);
}

static inline PetscErrorCode DropFirstStrip(Elimination *e, Strip **strips)
{
  Strip *first = *strips;

  PetscFunctionBegin;
  *strips = first->next;
  e->waiting -= WaitingBytes(e, first);
  PetscCall(PetscFree(first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees those strips of the children that end before strip t + 1 of the open front. */
static inline PetscErrorCode DropAssembled(Elimination *e, PetscInt t)
{
  const OpenFront *front = &e->front;

  PetscFunctionBegin;
  for (const ContributionBlock *child = front->child; child < front->child + front->children; child++)
    while (*child->strips &&
           child->place[(*child->strips)->start + (*child->strips)->width - 1 - child->first] < front->bound[t + 1])
      PetscCall(DropFirstStrip(e, child->strips));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Enters a strip in a contribution block, which is sorted by columns. */
static inline void InsertStrip(Elimination *e, Strip **list, Strip *strip)
{
  if (!strip) return;
  while (*list && (*list)->start < strip->start) list = &(*list)->next;
  strip->next = *list;
  *list       = strip;
  e->waiting += WaitingBytes(e, strip);
}

static inline void AppendPanel(FactoredFront *record, Panel *panel)
{
  panel->previous                                        = record->last;
  *(record->last ? &record->last->next : &record->first) = panel;
  record->last                                           = panel;
}

/* Enters a failure if a limit has been passed. The memory is that of one of so many threads. */
static inline void CheckLimits(Elimination *e, int threads)
{
  const FrontInput *input  = e->front.input;
  Worker           *worker = &e->worker;

  if (worker->tally.entries > input->most_entries ||
      (PetscReal)worker->arena.bytes + e->waiting > input->most_bytes / threads)
    DiagnosisFail(&worker->diagnosis, FAILURE_BUDGET, -1);
  if (worker->tally.cancelled > input->most_cancelled) DiagnosisFail(&worker->diagnosis, FAILURE_UNSTABLE, -1);
}

/* open.c: finds the rows of front f, their places for its children's rows, and its strips. */
PetscErrorCode FrontOpen(Elimination *e, PetscInt f);

/* parallel_front.c: a front of the top, for which every rank calls this. `e` has one for each thread. */
PetscErrorCode EliminateInParallel(Elimination *e, SendQueue *queue, PetscInt f);

/* exchange.c: the messages for that. First the ranks around front f learn what its children have delayed, or that one
   was abandoned. */
PetscErrorCode ExchangeRecords(Elimination *e, SendQueue *queue, PetscInt f, PetscBool *abandoned);
/* Once it is open, each column of their contribution blocks goes to the rank whose strip it is added to. */
PetscErrorCode ExchangeContributionBlocks(Elimination *e, SendQueue *queue);

/* What the owner of a strip tells its group once that has become a panel. */
typedef struct {
  Panel    *panel;
  PetscInt  left;    /* the columns that it has left to the next strip */
  PetscBool stopped; /* by a failure; there is then no panel */
} Notice;

PetscErrorCode NoticeSend(const OpenFront *front, SendQueue *queue, const Notice *notice);
/* The caller frees it, with its panel, by one PetscFree(). */
PetscErrorCode NoticeReceive(Elimination *e, SendQueue *queue, PetscMPIInt from, Notice **notice);
