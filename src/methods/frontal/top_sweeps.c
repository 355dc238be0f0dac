/* The triangular solves with the fronts of the top. All ranks of a group work at once, a window at a time: each passes
   its own panels over the rows of the next window, and only those rows travel. */
#include "methods/frontal/sweeps.h"

static PetscErrorCode Send(const Local *local, RowRange rows, PetscMPIInt to)
{
  const FrontSweep *sweep = local->sweep;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Send(RowAt(local, rows.first), (PetscMPIInt)((rows.end - rows.first) * sweep->count), MPIU_SCALAR,
                        to, 0, sweep->fronts->mapping.workforce.team->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Receive(const Local *local, RowRange rows, PetscMPIInt from, PetscBool add)
{
  const ptrdiff_t length = (rows.end - rows.first) * local->sweep->count;
  PetscScalar    *v      = RowAt(local, rows.first);

  PetscFunctionBegin;
  PetscCallMPI(MPI_Recv(add ? local->message : v, (PetscMPIInt)length, MPIU_SCALAR, from, 0,
                        local->sweep->fronts->mapping.workforce.team->comm, MPI_STATUS_IGNORE));
  for (ptrdiff_t i = 0; add && i < length; i++) v[i] += local->message[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the group's terms of some rows to one rank, which adds them up; or with `back` copies the rows from there to
   all. */
static PetscErrorCode Meet(const Local *local, RankRange group, RowRange rows, PetscMPIInt root)
{
  const PetscBool   back = local->sweep->back;
  const PetscMPIInt rank = TeamRank(local->sweep->fronts->mapping.workforce.team);
  /* The rank before the root has the next turn backwards, and forwards is the last to be ready. */
  const PetscMPIInt k = (root - rank + group.size) % group.size;

  PetscFunctionBegin;
  if (back && k) PetscCall(Receive(local, rows, RankAfter(group, rank, FirstStep(k) / 2), PETSC_FALSE));
  for (PetscMPIInt step = FirstStep(k); back && k + step < group.size; step *= 2)
    PetscCall(Send(local, rows, RankAfter(group, rank, -step)));
  for (PetscMPIInt step = FirstStep(group.size - 1 - k) / 2; !back && step > k; step /= 2)
    PetscCall(Receive(local, rows, RankAfter(group, rank, -step), PETSC_TRUE));
  if (!back && k) {
    PetscCall(Send(local, rows, RankAfter(group, rank, FirstStep(k) / 2)));
    ClearRows(local, rows);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows that front c has not eliminated go from its master to its parent's, where they are added; or come back as
   they are. */
static PetscErrorCode Carry(const Local *local, PetscInt c, PetscInt parent)
{
  const PetscBool   back   = local->sweep->back;
  const FrontSweep *sweep  = local->sweep;
  const Fronts     *fronts = sweep->fronts;
  const PetscMPIInt rank   = TeamRank(fronts->mapping.workforce.team),
                    from   = fronts->mapping.group[back ? parent : c].first,
                    to     = fronts->mapping.group[back ? c : parent].first;
  const RowRange rows      = {fronts->front[c].eliminated, RowsOf(fronts, c)};

  PetscFunctionBegin;
  if (from == to || (rank != from && rank != to)) PetscFunctionReturn(PETSC_SUCCESS);
  if (rank == to) PetscCall(Receive(local, rows, from, PETSC_FALSE));
  for (ptrdiff_t k = 0; k < sweep->count; k++) {
    for (PetscInt row = rows.first; row < rows.end; row++) {
      PetscScalar *x = &sweep->x[FrontSlot(fronts, c, row) * sweep->count + k], *v = RowAt(local, row) + k;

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
static void PassEarlier(const Local *local, PetscInt f, const Panel *stop, PetscInt t)
{
  const Turns *turns = &local->sweep->fronts->turns[f];

  for (const Panel *panel = local->sweep->fronts->front[f].first; panel != stop; panel = panel->next)
    PassBelow(local, panel, turns->window[t - 1].end, t < turns->count ? turns->window[t].end : PETSC_INT_MAX);
}

/* The front's rows are the sum of those of its group. */
static PetscErrorCode ForwardInParallel(const Local *local, PetscInt f)
{
  const Fronts     *fronts = local->sweep->fronts;
  const Turns      *turns  = &fronts->turns[f];
  const RankRange   group  = fronts->mapping.group[f];
  const PetscMPIInt rank   = TeamRank(fronts->mapping.workforce.team);
  const RowRange    all    = {0, RowsOf(fronts, f)};
  const Panel      *next   = fronts->front[f].first;

  PetscFunctionBegin;
  if (rank == group.first) BeginForward(local, f);
  else ClearRows(local, all);
  for (PetscInt t = 0; t < turns->count; t++) {
    const PetscMPIInt owner = MappingOwner(&fronts->mapping, f, t);

    PetscCall(Meet(local, group, turns->window[t], owner));
    if (owner == rank) {
      ForwardWindow(local, next);
      PassBelow(local, next, 0, turns->window[t].end);
      next = next->next;
    }
    PassEarlier(local, f, next, t + 1);
  }
  for (const Panel *panel = fronts->front[f].first; panel; panel = panel->next) ForwardDivide(local, panel);
  PetscCall(Meet(local, group, all, group.first));
  if (rank == group.first) EndForward(local, f, (Spill){local->sweep->x, 0});
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every rank of the group has a copy of the rows that are solved. */
static PetscErrorCode BackwardInParallel(const Local *local, PetscInt f)
{
  const Fronts     *fronts = local->sweep->fronts;
  const Turns      *turns  = &fronts->turns[f];
  const RankRange   group  = fronts->mapping.group[f];
  const PetscMPIInt rank   = TeamRank(fronts->mapping.workforce.team);
  const Panel      *done   = NULL;

  PetscFunctionBegin;
  if (rank == group.first) BeginBackward(local, f);
  PetscCall(Meet(local, group, (RowRange){0, RowsOf(fronts, f)}, group.first));
  for (const Panel *panel = fronts->front[f].first; panel; panel = panel->next) BackwardDivide(local, panel);
  for (PetscInt t = turns->count - 1; t >= 0; t--) {
    const PetscMPIInt owner = MappingOwner(&fronts->mapping, f, t);

    PassEarlier(local, f, done, t + 1);
    if (owner == rank) {
      done = done ? done->previous : fronts->front[f].last;
      PassBelow(local, done, 0, turns->window[t].end);
      BackwardWindow(local, done);
    }
    PetscCall(Meet(local, group, turns->window[t], owner));
  }
  if (rank == group.first) EndBackward(local, f);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepTree(FrontSweep *sweep)
{
  const PetscBool back    = sweep->back;
  const Mapping  *mapping = &sweep->fronts->mapping;
  const Local     local   = LocalOf(sweep, 0);

  PetscFunctionBegin;
  if (!back) PetscCall(SweepSubtrees(sweep));
  for (PetscInt k = 0; k < mapping->tops; k++) {
    const PetscInt f = mapping->top[back ? mapping->tops - 1 - k : k];

    FOR_CHILDREN (sweep->fronts->tree, f, c)
      if (!back) PetscCall(Carry(&local, c, f));
    if (RankRangeHas(mapping->group[f], TeamRank(mapping->workforce.team))) {
      if (mapping->group[f].size > 1) PetscCall((back ? BackwardInParallel : ForwardInParallel)(&local, f));
      else PetscCall(SweepFront(&local, f, mapping->workforce.threads, (Spill){sweep->x, 0}));
    }
    FOR_CHILDREN (sweep->fronts->tree, f, c)
      if (back) PetscCall(Carry(&local, c, f));
  }
  if (back) PetscCall(SweepSubtrees(sweep));
  PetscFunctionReturn(PETSC_SUCCESS);
}
