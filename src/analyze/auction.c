/* A matching of nearly the largest product, for a distributed matrix (Bertsekas; Hogg and Scott). */
/* An entry costs -log|a_ij| plus the price of its column. A row without a column takes its cheapest, and raises the
   price until its second choice is as good, and by a margin more. Each rank lets its rows bid for a while at the prices
   that it knows; then the highest bid for each column wins. The last rows would wander for many rounds, so they are
   placed along shortest augmenting paths, all at once. The prices end as the columns' scalings. */
#include "analyze/auction.h"

/* The margin bounds what a matched entry lacks of 1, as a logarithm. It grows with each round, so that wars of bids
   end. */
static const PetscReal first_margin = 0.02, last_margin = 1.0, margin_growth = 1.08;
/* A row with no second choice raises a price by this; and none is raised past the second number, where scalings lose
   their use. */
static const PetscReal boldest_bid = 7.0, highest_rise = 70.0;
/* Where rows that can never be placed have driven prices up to no end, only this much of a rise counts. */
static const PetscReal futile_rise = 2.0;
/* The rounds, and in each the entries that a rank reads, over those that it has. */
static const PetscInt most_rounds = 80, passes = 4;
/* A search for paths takes those that are at most this much longer than the shortest. Each step adds the second number,
   so that none goes round in a circle. */
static const PetscReal longer_paths = 1.0, step_length = 1e-4;
/* The exchanges that all those searches may take. */
static const PetscInt most_steps = 3000;

typedef struct {
  PetscLayout layout;
  const Halo *halo;
  float      *cost; /* by entry */
  /* By column of the halo: the price at which its largest entry costs nothing; its price, and what this rank has raised
     that to; and the global row that has it, or -1. */
  PetscReal *opening, *price, *offer;
  PetscInt  *holder;
  /* By row, what it has bid for, -1 if nothing, -2 if it has given up; and a ring of those that wait. */
  PetscInt *column, *queue;
} Auction;

/* Gives all ranks that have a column the largest of their numbers for it. */
static PetscErrorCode TakeLargest(const Auction *a, MPI_Datatype type, void *own, void *ghosts)
{
  PetscFunctionBegin;
  PetscCall(ForestReduce(a->halo->sf, type, ghosts, own, MPI_MAX));
  PetscCall(ForestBroadcast(a->halo->sf, type, own, ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns the global row that has lost its column, or -1. */
static PetscInt MakeBid(const Auction *a, PetscInt i, PetscReal margin)
{
  const Csr *A     = &a->halo->local;
  PetscReal  first = INFINITY, second = INFINITY;
  PetscInt   choice = -1;

  for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
    const PetscReal cost = a->cost[p] + a->price[A->col[p]] - (A->col[p] == i ? 0.5 * margin : 0.0);

    second = PetscMin(second, PetscMax(first, cost));
    if (cost >= first) continue;
    first  = cost;
    choice = A->col[p];
  }
  a->column[i] = choice >= 0 && a->price[choice] - a->opening[choice] < highest_rise ? choice : -2;
  if (a->column[i] < 0) return -1;
  const PetscInt loser = a->holder[choice];
  /* The first bid for a column adds little, which leaves the scalings as they are where nothing is contested. */
  a->price[choice] += margin + (loser < 0 ? 0.0 : PetscMin(second - first, boldest_bid));
  a->holder[choice] = a->layout->rstart + i;
  return loser;
}

static void BidLocally(const Auction *a, PetscReal margin)
{
  const Csr *A    = &a->halo->local;
  PetscInt64 head = 0, tail = 0;

  for (PetscInt i = 0; i < A->m; i++)
    if (a->column[i] == -1) a->queue[tail++] = i;
  for (PetscInt64 read = 0; head < tail && read <= passes * (PetscInt64)A->count;) {
    const PetscInt i = a->queue[head++ % A->m], loser = MakeBid(a, i, margin);

    read += CsrRowLength(A, i);
    if (loser >= a->layout->rstart && loser < a->layout->rend) a->queue[tail++ % A->m] = loser - a->layout->rstart;
  }
}

/* For each column the highest number wins, and among equal ones the last row. */
static PetscErrorCode TakeHighest(const Auction *a, PetscReal *number, PetscInt *row)
{
  const Csr *A = &a->halo->local;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(a->offer, number, A->n));
  PetscCall(TakeLargest(a, MPIU_REAL, number, number + A->m));
  for (PetscInt j = 0; j < A->n; j++)
    if (a->offer[j] < number[j]) row[j] = -1;
  PetscCall(TakeLargest(a, MPIU_INT, row, row + A->m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndRound(const Auction *a, PetscBool *done)
{
  const Csr *A = &a->halo->local;

  PetscFunctionBegin;
  PetscCall(TakeHighest(a, a->price, a->holder));
  *done = PETSC_TRUE;
  for (PetscInt i = 0; i < A->m; i++) {
    if (a->column[i] >= 0 && a->holder[a->column[i]] != a->layout->rstart + i) a->column[i] = -1;
    if (a->column[i] == -1) *done = PETSC_FALSE;
  }
  PetscCall(ReduceAll(a->layout->comm, done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Open(const Auction *a)
{
  const Csr *A = &a->halo->local;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < A->n; j++) a->opening[j] = -PETSC_MAX_REAL;
  for (PetscInt i = 0; i < A->m; i++) {
    const PetscReal largest = CsrRowMax(A, i);

    a->column[i] = -1;
    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
      a->cost[p] =
        A->val[p] == 0.0 ? INFINITY : (float)(PetscLogReal(largest) - PetscLogReal(PetscAbsScalar(A->val[p])));
      a->opening[A->col[p]] = PetscMax(a->opening[A->col[p]], -a->cost[p]);
    }
  }
  PetscCall(TakeLargest(a, MPIU_REAL, a->opening, a->opening + A->m));
  for (PetscInt j = 0; j < A->n; j++) {
    a->price[j] = a->opening[j] = a->opening[j] == -PETSC_MAX_REAL ? 0.0 : PetscMax(a->opening[j], -4.0 * highest_rise);
    a->holder[j]                = -1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Paths from the rows without a column: to any column, on to the row that has it, and so on. A step is as long as its
   entry is dearer than the one that the row has. */
typedef struct {
  /* The negated length of the path to each column; and to each row, when it was read. */
  PetscReal *nearness, *reached;
  PetscInt  *parent, *mark; /* by column: the global row before it, or -1; and room for a number */
  PetscInt  *choice;        /* by row, the column that it would take, or -1 */
  PetscReal  bound;         /* the least nearness that is still of use */
  PetscInt   steps;
} Paths;

static void ExtendPaths(const Auction *a, PetscInt i, Paths *s)
{
  const Csr *A   = &a->halo->local;
  PetscReal  own = INFINITY;

  for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++)
    if (a->column[i] < 0 || a->column[i] == A->col[p]) own = PetscMin(own, a->cost[p] + a->price[A->col[p]]);
  for (PetscInt p = A->start[i]; p < A->start[i + 1] && own < INFINITY; p++) {
    const PetscInt  j        = A->col[p];
    const PetscReal nearness = s->reached[i] - PetscMax(a->cost[p] + a->price[j] - own, 0.0) - step_length;

    if (nearness <= s->nearness[j] || nearness < s->bound) continue;
    s->nearness[j] = nearness;
    s->parent[j]   = a->layout->rstart + i;
    if (a->holder[j] < 0) s->bound = PetscMax(s->bound, nearness - longer_paths);
  }
}

/* Bellman and Ford's method. The paths form trees, one for each row without a column. */
static PetscErrorCode FindPaths(const Auction *a, Paths *s)
{
  const Csr *A = &a->halo->local;

  PetscFunctionBegin;
  s->bound = -highest_rise;
  for (PetscInt j = 0; j < A->n; j++) {
    s->nearness[j] = -PETSC_MAX_REAL;
    s->parent[j]   = -1;
  }
  for (PetscInt i = 0; i < A->m; i++) s->reached[i] = -PETSC_MAX_REAL;
  for (PetscReal state[2] = {1.0, 0.0}; state[0] > 0.0 && s->steps < most_steps; s->steps++) {
    state[0] = 0.0; /* whether any path has grown */
    for (PetscInt i = 0; i < A->m; i++) {
      const PetscReal nearness = a->column[i] < 0 ? 0.0 : s->nearness[a->column[i]];

      if (nearness <= s->reached[i] || nearness < s->bound) continue;
      s->reached[i] = nearness;
      state[0]      = 1.0;
      ExtendPaths(a, i, s);
    }
    PetscCall(TakeHighest(a, s->nearness, s->parent));
    state[1] = s->bound;
    PetscCall(Reduce(a->layout->comm, 2, MPIU_REAL, MPI_MAX, state));
    s->bound = state[1];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the free columns that were reached up to the roots, each row chooses one path. Raising the prices then makes
   those the cheapest. */
static PetscErrorCode ChoosePaths(const Auction *a, Paths *s, PetscBool *found)
{
  const Csr *A      = &a->halo->local;
  PetscInt  *wanted = s->mark;
  PetscReal  length = 0.0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < A->m; i++) s->choice[i] = -1;
  for (PetscInt j = 0; j < A->n; j++) {
    wanted[j] = a->holder[j] < 0 && s->nearness[j] >= s->bound;
    if (wanted[j]) length = PetscMax(length, -s->nearness[j]);
  }
  PetscCall(Reduce(a->layout->comm, 1, MPIU_REAL, MPI_MAX, &length));
  *found = Truth(length > 0.0);
  for (PetscInt j = 0; j < A->n; j++) a->price[j] += PetscMax(length + s->nearness[j], 0.0);
  for (PetscBool chose = *found; chose; s->steps++) {
    chose = PETSC_FALSE;
    for (PetscInt j = 0; j < A->n; j++) {
      const PetscInt i = s->parent[j] - a->layout->rstart;

      if (!wanted[j] || i < 0 || i >= A->m || s->choice[i] >= 0) continue;
      s->choice[i] = j;
      chose        = PETSC_TRUE;
      if (a->column[i] >= 0) wanted[a->column[i]] = 1;
    }
    PetscCall(TakeLargest(a, MPIU_INT, wanted, wanted + A->m));
    PetscCall(ReduceAny(a->layout->comm, &chose));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the roots down, a row without a column takes its choice, and so leaves the next without one. */
static PetscErrorCode Augment(const Auction *a, Paths *s)
{
  const Csr *A     = &a->halo->local;
  PetscInt  *taker = s->mark;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < A->n; j++) taker[j] = -1;
  for (PetscBool moved = PETSC_TRUE; moved; s->steps++) {
    moved = PETSC_FALSE;
    for (PetscInt i = 0; i < A->m; i++) {
      if (s->choice[i] < 0 || (a->column[i] >= 0 && taker[a->column[i]] < 0)) continue;
      taker[a->column[i] = s->choice[i]] = a->layout->rstart + i;
      s->choice[i]                       = -1;
      moved                              = PETSC_TRUE;
    }
    PetscCall(TakeLargest(a, MPIU_INT, taker, taker + A->m));
    PetscCall(ReduceAny(a->layout->comm, &moved));
  }
  for (PetscInt j = 0; j < A->n; j++)
    if (taker[j] >= 0) a->holder[j] = taker[j];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlaceLastRows(const Auction *a)
{
  const Csr *A = &a->halo->local;
  Paths      s = {0};

  PetscFunctionBegin;
  PetscCall(
    PetscMalloc5(A->n + 1, &s.nearness, A->m, &s.reached, A->n + 1, &s.parent, A->n + 1, &s.mark, A->m, &s.choice));
  for (PetscBool found = PETSC_TRUE; found && s.steps < most_steps;) {
    PetscCall(FindPaths(a, &s));
    PetscCall(ChoosePaths(a, &s, &found));
    PetscCall(Augment(a, &s));
  }
  PetscCall(PetscFree5(s.nearness, s.reached, s.parent, s.mark, s.choice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The k-th column without a row gets the k-th row without a column. */
static PetscErrorCode PairLeftovers(const Auction *a, PetscInt *missed)
{
  PetscInt    rows = 0, columns = 0, first = 0, *found;
  PetscLayout spare;
  PetscSF     sf;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < a->layout->n; i++) {
    if (a->column[i] < 0) a->queue[rows++] = a->layout->rstart + i;
    columns += a->holder[i] < 0;
  }
  PetscCall(PetscLayoutCreateFromSizes(a->layout->comm, rows, PETSC_DECIDE, 1, &spare));
  *missed = spare->N;
  PetscCallMPI(MPI_Scan(&columns, &first, 1, MPIU_INT, MPI_SUM, a->layout->comm));
  for (PetscInt k = 0; k < columns; k++) a->column[k] = first - columns + k;
  PetscCall(PetscMalloc1(columns, &found));
  PetscCall(ForestCreate(spare, columns, a->column, &sf));
  PetscCall(ForestBroadcast(sf, MPIU_INT, a->queue, found));
  for (PetscInt j = 0, k = 0; k < columns; j++)
    if (a->holder[j] < 0) a->holder[j] = found[k++];
  PetscCall(PetscFree(found));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscLayoutDestroy(&spare));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindScalings(const Auction *a, PetscInt missed, PetscReal *row_scale, PetscReal *column_scale)
{
  const Csr *A     = &a->halo->local;
  PetscReal  risen = 0.0, *scale = a->offer;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < A->m; j++) risen = PetscMax(risen, a->price[j] - a->opening[j]);
  PetscCall(Reduce(a->layout->comm, 1, MPIU_REAL, MPIU_MAX, &risen));
  const PetscReal most = missed && risen > 0.5 * highest_rise ? futile_rise : risen;
  for (PetscInt j = 0; j < A->n; j++) scale[j] = PetscExpReal(-PetscMin(a->price[j], a->opening[j] + most));
  for (PetscInt i = 0; i < A->m; i++) {
    PetscReal largest = 0.0;

    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++)
      largest = PetscMax(largest, PetscAbsScalar(A->val[p]) * scale[A->col[p]]);
    row_scale[i]    = isnormal(largest) && isnormal(1.0 / largest) ? 1.0 / largest : 1.0;
    column_scale[i] = scale[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatchByAuction(PetscLayout layout, const Halo *halo, PetscInt *rows, PetscReal *row_scale,
                              PetscReal *column_scale, PetscInt *missed)
{
  const Csr *A      = &halo->local;
  Auction    a      = {.layout = layout, .halo = halo};
  PetscReal  margin = first_margin;
  PetscBool  done   = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc7(A->count, &a.cost, A->n + 1, &a.opening, A->n + 1, &a.price, A->n + 1, &a.offer, A->n + 1,
                         &a.holder, A->m, &a.column, A->m, &a.queue));
  PetscCall(Open(&a));
  for (PetscInt round = 0; round < most_rounds && !done; round++) {
    BidLocally(&a, margin);
    PetscCall(EndRound(&a, &done));
    margin = PetscMin(margin_growth * margin, last_margin);
  }
  if (!done) PetscCall(PlaceLastRows(&a));
  PetscCall(PairLeftovers(&a, missed));
  PetscCall(FindScalings(&a, *missed, row_scale, column_scale));
  PetscCall(PetscArraycpy(rows, a.holder, A->m));
  PetscCall(PetscFree7(a.cost, a.opening, a.price, a.offer, a.holder, a.column, a.queue));
  PetscFunctionReturn(PETSC_SUCCESS);
}
