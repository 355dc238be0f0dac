/* A matching of nearly the largest product, for a team's matrix (Bertsekas; Hogg and Scott). */
/* An entry costs -log|a_ij| plus the price of its column. A row without a column takes its cheapest, and raises the
   price until its second choice is as good, and by a margin more. Each rank lets its rows bid for a while at the prices
   that it knows; then the highest bid for each column wins. The prices end as the columns' scalings. */
#include "analyze/auction.h"
#include "parallel/team.h"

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

typedef struct {
  double price;
  int    row;
} Bid; /* MPI_DOUBLE_INT */

typedef struct {
  const Csr *A;
  float     *cost;    /* by entry */
  PetscReal *opening; /* by column, the price at which its largest entry costs nothing */
  Bid       *best;    /* by column; the row is -1 before any bid */
  /* By row, what it has bid for, -1 if nothing, -2 if it has given up; and a ring of those that wait. */
  PetscInt *column, *queue;
} Auction;

/* Returns the row that has lost its column, or -1. */
static PetscInt MakeBid(const Auction *a, PetscInt i, PetscReal margin)
{
  const Csr *A     = a->A;
  double     first = INFINITY, second = INFINITY;
  PetscInt   choice = -1;

  for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
    const double cost = a->cost[p] + a->best[A->col[p]].price - (A->col[p] == i ? 0.5 * margin : 0.0);

    second = PetscMin(second, PetscMax(first, cost));
    if (cost >= first) continue;
    first  = cost;
    choice = A->col[p];
  }
  a->column[i] = choice >= 0 && a->best[choice].price - a->opening[choice] < highest_rise ? choice : -2;
  if (a->column[i] < 0) return -1;
  const PetscInt loser = a->best[choice].row;
  /* The first bid for a column adds little, which leaves the scalings as they are where nothing is contested. */
  a->best[choice] =
    (Bid){a->best[choice].price + margin + (loser < 0 ? 0.0 : PetscMin(second - first, boldest_bid)), (int)i};
  return loser;
}

static void BidLocally(const Auction *a, PetscReal margin)
{
  const Csr     *A    = a->A;
  const PetscInt m    = EndRow(A) - FirstRow(A);
  PetscInt64     head = 0, tail = 0;

  for (PetscInt i = FirstRow(A); i < EndRow(A); i++)
    if (a->column[i] == -1) a->queue[tail++] = i;
  for (PetscInt64 read = 0; head < tail && read <= passes * (PetscInt64)A->count;) {
    const PetscInt i = a->queue[head++ % m], loser = MakeBid(a, i, margin);

    read += CsrRowLength(A, i);
    if (HasRow(A, loser)) a->queue[tail++ % m] = loser;
  }
}

static PetscErrorCode Open(Auction *a)
{
  const Csr *A = a->A;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < A->m; j++) a->opening[j] = -PETSC_MAX_REAL;
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++) {
    const PetscReal largest = CsrRowMax(A, i);

    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++) {
      a->cost[p] =
        A->val[p] == 0.0 ? INFINITY : (float)(PetscLogReal(largest) - PetscLogReal(PetscAbsScalar(A->val[p])));
      a->opening[A->col[p]] = PetscMax(a->opening[A->col[p]], -a->cost[p]);
    }
  }
  PetscCall(TeamReduce(A->team, A->m, MPIU_REAL, MPIU_MAX, a->opening));
  for (PetscInt j = 0; j < A->m; j++) {
    a->opening[j] = a->opening[j] == -PETSC_MAX_REAL ? 0.0 : PetscMax(a->opening[j], -4.0 * highest_rise);
    a->best[j]    = (Bid){(double)a->opening[j], -1};
    a->column[j]  = -1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Conclude(const Auction *a, PetscInt *rows, PetscReal *row_scale, PetscReal *column_scale)
{
  const Csr *A      = a->A;
  PetscReal  risen  = 0.0;
  PetscInt   missed = 0;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(a->column, A->m));
  for (PetscInt j = 0; j < A->m; j++) {
    risen = PetscMax(risen, (PetscReal)a->best[j].price - a->opening[j]);
    missed += a->best[j].row < 0;
  }
  const PetscReal most = missed && risen > 0.5 * highest_rise ? futile_rise : risen;
  for (PetscInt j = 0; j < A->m; j++) {
    column_scale[j] = PetscExpReal(-PetscMin((PetscReal)a->best[j].price, a->opening[j] + most));
    rows[j]         = a->best[j].row;
    if (rows[j] >= 0) a->column[rows[j]] = 1;
  }
  for (PetscInt j = 0, i = 0; j < A->m; j++) {
    while (rows[j] < 0 && a->column[i]) i++;
    if (rows[j] < 0) rows[j] = i++;
  }
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++) {
    PetscReal largest = 0.0;

    for (PetscInt p = A->start[i]; p < A->start[i + 1]; p++)
      largest = PetscMax(largest, PetscAbsScalar(A->val[p]) * column_scale[A->col[p]]);
    row_scale[i] = isnormal(largest) && isnormal(1.0 / largest) ? 1.0 / largest : 1.0;
  }
  PetscCall(TeamShare(A->team, MPIU_REAL, row_scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatchByAuction(const Csr *A, PetscInt *rows, PetscReal *row_scale, PetscReal *column_scale)
{
  Auction   a      = {.A = A};
  PetscReal margin = first_margin;
  PetscBool done   = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc5(A->count, &a.cost, A->m, &a.opening, A->m, &a.best, A->m, &a.column, EndRow(A) - FirstRow(A),
                         &a.queue));
  PetscCall(Open(&a));
  for (PetscInt round = 0; round < most_rounds && !done;
       round++, margin = PetscMin(margin_growth * margin, last_margin)) {
    BidLocally(&a, margin);
    PetscCall(TeamReduce(A->team, A->m, MPI_DOUBLE_INT, MPI_MAXLOC, a.best));
    done = PETSC_TRUE;
    for (PetscInt i = FirstRow(A); i < EndRow(A); i++) {
      if (a.column[i] >= 0 && a.best[a.column[i]].row != i) a.column[i] = -1;
      if (a.column[i] == -1) done = PETSC_FALSE;
    }
    PetscCall(TeamAll(A->team, &done));
  }
  PetscCall(Conclude(&a, rows, row_scale, column_scale));
  PetscCall(PetscFree5(a.cost, a.opening, a.best, a.column, a.queue));
  PetscFunctionReturn(PETSC_SUCCESS);
}
