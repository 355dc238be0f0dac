/* The triangular solves with the fronts of the top. All ranks of a crew work at once, a window at a time: each passes
   its own panels over the rows of the next window, and only those rows travel. */
#include "methods/frontal/sweeps.h"
#include "base/threads.h"

/* Threads share a pass below a panel if it covers this many entries. Less would use them more, and start them more
   often. */
static const PetscReal worth_threads = 5e4;

static PetscErrorCode Send(const Local *local, RowRange rows, PetscMPIInt to)
{
  const FrontSweep *sweep  = local->sweep;
  const ptrdiff_t   length = rows.end - rows.first;

  PetscFunctionBegin;
  for (ptrdiff_t c = 0; c < sweep->count; c++)
    PetscCall(PetscArraycpy(local->parcel + c * length, local->v + c * local->ld + rows.first, length));
  PetscCallMPI(MPI_Send(local->parcel, (PetscMPIInt)(length * sweep->count), MPIU_SCALAR, to, 0,
                        sweep->fronts->mapping.workforce.team->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Receive(const Local *local, RowRange rows, PetscMPIInt from, PetscBool add)
{
  const FrontSweep *sweep  = local->sweep;
  const ptrdiff_t   length = rows.end - rows.first;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Recv(local->parcel, (PetscMPIInt)(length * sweep->count), MPIU_SCALAR, from, 0,
                        sweep->fronts->mapping.workforce.team->comm, MPI_STATUS_IGNORE));
  for (ptrdiff_t c = 0; c < sweep->count; c++) {
    PetscScalar *v = local->v + c * local->ld + rows.first;

    for (ptrdiff_t i = 0; i < length; i++) v[i] = (add ? v[i] : 0.0) + local->parcel[c * length + i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Clear(const Local *local, RowRange rows)
{
  PetscFunctionBegin;
  for (ptrdiff_t c = 0; c < local->sweep->count; c++)
    PetscCall(PetscArrayzero(local->v + c * local->ld + rows.first, rows.end - rows.first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the crew's terms of some rows to one rank, which adds them up; or with `back` copies the rows from there to
   all. */
static PetscErrorCode Meet(const Local *local, RankRange crew, RowRange rows, PetscMPIInt dense_row, PetscBool back)
{
  const PetscMPIInt rank = TeamRank(local->sweep->fronts->mapping.workforce.team);

  PetscFunctionBegin;
  /* Backwards, the rank before the dense row has the next turn; forwards, it is the last to be ready. */
  for (PetscMPIInt k = 1; k < crew.size && rank == dense_row; k++) {
    const PetscMPIInt other = crew.first + (dense_row - crew.first + (back ? crew.size - k : k)) % crew.size;

    PetscCall(back ? Send(local, rows, other) : Receive(local, rows, other, PETSC_TRUE));
  }
  if (rank != dense_row) PetscCall(back ? Receive(local, rows, dense_row, PETSC_FALSE) : Send(local, rows, dense_row));
  if (rank != dense_row && !back) PetscCall(Clear(local, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows that front c has not eliminated go from its master to its parent's, where they are added; or come back as
   they are. */
static PetscErrorCode Carry(const Local *local, PetscInt c, PetscInt parent, PetscBool back)
{
  const FrontSweep *sweep  = local->sweep;
  const Fronts     *fronts = sweep->fronts;
  const PetscMPIInt rank   = TeamRank(fronts->mapping.workforce.team),
                    from   = fronts->mapping.crew[back ? parent : c].first,
                    to     = fronts->mapping.crew[back ? c : parent].first;
  const RowRange rows      = {fronts->front[c].eliminated, RowsOf(fronts, c)};

  PetscFunctionBegin;
  if (from == to || (rank != from && rank != to)) PetscFunctionReturn(PETSC_SUCCESS);
  if (rank == to) PetscCall(Receive(local, rows, from, PETSC_FALSE));
  for (ptrdiff_t k = 0; k < sweep->count; k++) {
    for (PetscInt row = rows.first; row < rows.end; row++) {
      PetscScalar *x = &sweep->x[k * sweep->ld + FrontSlot(fronts, c, row)], *v = &local->v[k * local->ld + row];

      if (rank == from) *v = *x;
      if (rank == to) *x = back ? *v : *x + *v;
      else if (!back) *x = 0.0;
    }
  }
  if (rank == from) PetscCall(Send(local, rows, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Passes this rank's panels before `stop` over the rows that are new in turn t, or after the last turn over all the
   rest. */
static void PassEarlier(const Local *local, PetscInt f, const Panel *stop, PetscInt t, PetscBool transpose)
{
  const Turns *turns = &local->sweep->fronts->mapping.turns[f];

  for (const Panel *panel = local->sweep->fronts->front[f].first; panel != stop; panel = panel->next)
    PassBelow(local, panel, transpose, turns->window[t - 1].end,
              t < turns->count ? turns->window[t].end : PETSC_INT_MAX);
}

/* The front's rows are the sum of those of its crew. */
static PetscErrorCode ForwardTogether(const Local *local, PetscInt f)
{
  const Fronts     *fronts = local->sweep->fronts;
  const Turns      *turns  = &fronts->mapping.turns[f];
  const RankRange   crew   = fronts->mapping.crew[f];
  const PetscMPIInt rank   = TeamRank(fronts->mapping.workforce.team);
  const RowRange    all    = {0, RowsOf(fronts, f)};
  const Panel      *next   = fronts->front[f].first;

  PetscFunctionBegin;
  if (rank == crew.first) BeginForward(local, f);
  else PetscCall(Clear(local, all));
  for (PetscInt t = 0; t < turns->count; t++) {
    const PetscMPIInt owner = MappingOwner(&fronts->mapping, f, t);

    PetscCall(Meet(local, crew, turns->window[t], owner, PETSC_FALSE));
    if (owner == rank) {
      ForwardWindow(local, next);
      PassBelow(local, next, PETSC_FALSE, 0, turns->window[t].end);
      next = next->next;
    }
    PassEarlier(local, f, next, t + 1, PETSC_FALSE);
  }
  for (const Panel *panel = fronts->front[f].first; panel; panel = panel->next) ForwardDivide(local, panel);
  PetscCall(Meet(local, crew, all, crew.first, PETSC_FALSE));
  if (rank == crew.first) EndForward(local, f, (Spill){local->sweep->x, local->sweep->ld, 0});
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every rank of the crew has a copy of the rows that are solved. */
static PetscErrorCode BackwardTogether(const Local *local, PetscInt f)
{
  const Fronts     *fronts = local->sweep->fronts;
  const Turns      *turns  = &fronts->mapping.turns[f];
  const RankRange   crew   = fronts->mapping.crew[f];
  const PetscMPIInt rank   = TeamRank(fronts->mapping.workforce.team);
  const Panel      *done   = NULL;

  PetscFunctionBegin;
  if (rank == crew.first) BeginBackward(local, f);
  PetscCall(Meet(local, crew, (RowRange){0, RowsOf(fronts, f)}, crew.first, PETSC_TRUE));
  for (const Panel *panel = fronts->front[f].first; panel; panel = panel->next) BackwardDivide(local, panel);
  for (PetscInt t = turns->count - 1; t >= 0; t--) {
    const PetscMPIInt owner = MappingOwner(&fronts->mapping, f, t);

    PassEarlier(local, f, done, t + 1, PETSC_TRUE);
    if (owner == rank) {
      done = done ? done->previous : fronts->front[f].last;
      PassBelow(local, done, PETSC_TRUE, 0, turns->window[t].end);
      BackwardWindow(local, done);
    }
    PetscCall(Meet(local, crew, turns->window[t], owner, PETSC_TRUE));
  }
  if (rank == crew.first) EndBackward(local, f);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pass of a panel over its rows from `first` on, of which each thread takes a share. */
typedef struct {
  const Local *local;
  const Panel *panel;
  PetscInt     first, count;
  PetscBool    back;
} Pass;

/* Backwards, each thread but the first sums its terms for the pivots' rows in its own vector. */
static PetscErrorCode PassShare(void *context, int thread)
{
  const Pass *pass    = context;
  const int   threads = pass->local->sweep->fronts->mapping.workforce.threads;
  Local       local   = LocalOf(pass->local->sweep, thread);

  PetscFunctionBegin;
  if (pass->back && thread > 0) PetscCall(Clear(&local, (RowRange){pass->panel->start, pass->first}));
  else local.pivots = pass->local->v;
  local.v = pass->local->v;
  PassBelow(&local, pass->panel, pass->back, pass->first + ThreadsShare(pass->count, thread, threads),
            pass->first + ThreadsShare(pass->count, thread + 1, threads));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PassInThreads(const Local *local, PetscInt f, const Panel *panel, PetscBool back)
{
  const FrontSweep *sweep   = local->sweep;
  const PetscInt    first   = panel->start + panel->pivots;
  const int         threads = sweep->fronts->mapping.workforce.threads;
  Pass              pass    = {local, panel, first, RowsOf(sweep->fronts, f) - first, back};

  PetscFunctionBegin;
  if (threads == 1 || (PetscReal)pass.count * (PetscReal)panel->pivots < worth_threads) {
    PassBelow(local, panel, back, 0, PETSC_INT_MAX);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ThreadsRun(threads, PassShare, &pass));
  for (int thread = 1; back && thread < threads; thread++)
    for (ptrdiff_t c = 0; c < sweep->count; c++)
      for (PetscInt i = panel->start; i < first; i++)
        local->v[c * local->ld + i] += LocalOf(sweep, thread).v[c * local->ld + i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A front whose crew is this rank alone. */
static PetscErrorCode SweepAlone(const Local *local, PetscInt f, PetscBool back)
{
  const FactoredFront *record = &local->sweep->fronts->front[f];

  PetscFunctionBegin;
  (back ? BeginBackward : BeginForward)(local, f);
  for (const Panel *panel = back ? record->last : record->first; panel; panel = back ? panel->previous : panel->next) {
    (back ? BackwardDivide : ForwardWindow)(local, panel);
    PetscCall(PassInThreads(local, f, panel, back));
    (back ? BackwardWindow : ForwardDivide)(local, panel);
  }
  if (back) EndBackward(local, f);
  else EndForward(local, f, (Spill){local->sweep->x, local->sweep->ld, 0});
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepFront(const Local *local, PetscInt f, PetscBool back)
{
  const Mapping *mapping = &local->sweep->fronts->mapping;

  PetscFunctionBegin;
  if (!RankRangeHas(mapping->crew[f], TeamRank(mapping->workforce.team))) PetscFunctionReturn(PETSC_SUCCESS);
  if (mapping->crew[f].size > 1) PetscCall((back ? BackwardTogether : ForwardTogether)(local, f));
  else PetscCall(SweepAlone(local, f, back));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepForward(FrontSweep *sweep)
{
  const Mapping *mapping = &sweep->fronts->mapping;
  const Local    local   = LocalOf(sweep, 0);

  PetscFunctionBegin;
  PetscCall(SweepSubtrees(sweep, PETSC_FALSE));
  for (PetscInt k = 0; k < mapping->tops; k++) {
    FOR_CHILDREN(sweep->fronts->tree, mapping->top[k], c) PetscCall(Carry(&local, c, mapping->top[k], PETSC_FALSE));
    PetscCall(SweepFront(&local, mapping->top[k], PETSC_FALSE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepBackward(FrontSweep *sweep)
{
  const Mapping *mapping = &sweep->fronts->mapping;
  const Local    local   = LocalOf(sweep, 0);

  PetscFunctionBegin;
  for (PetscInt k = mapping->tops - 1; k >= 0; k--) {
    PetscCall(SweepFront(&local, mapping->top[k], PETSC_TRUE));
    FOR_CHILDREN(sweep->fronts->tree, mapping->top[k], c) PetscCall(Carry(&local, c, mapping->top[k], PETSC_TRUE));
  }
  PetscCall(SweepSubtrees(sweep, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
