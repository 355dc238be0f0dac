/* Sending the entries of a team's matrix to the ranks that assemble them. */
#include "methods/frontal/distribute_entries.h"
#include "parallel/exchange.h"

typedef struct {
  const TeamInput *input;
  const TreeShare *share;
  Symmetry         symmetry;
  RankRange       *group;                                        /* by column of A, without symmetry */
  PetscInt        *last_row, *next_row, *next_entry, *end_entry; /* by rank, in `out`; at first only counts */
  RowBatch         out;
} Distributor;

/* Enters the entries of this rank's row k from p up to `end` for a rank, but for those whose slot is before `least`. */
static void Enter(const Distributor *d, PetscMPIInt r, PetscInt k, PetscInt p, PetscInt end, PetscInt least)
{
  const Csr      *A = d->input->A, *rows = &d->out.rows;
  const PetscInt *slot = d->input->column_slot, limit = d->end_entry[r];
  PetscInt        count = d->next_entry[r];

  for (; !rows->start && p < end; p++) count += slot[A->col[p]] >= least;
  /* Whether an entry counts is unpredictable, so each is stored. */
  for (; p < end && count < limit; p++) {
    rows->col[count] = slot[A->col[p]];
    rows->val[count] = A->val[p] * d->input->row_scale[k] * d->input->column_scale[A->col[p]];
    count += slot[A->col[p]] >= least;
  }
  d->next_entry[r] = count;
  d->next_row[r] += d->last_row[r] != k;
  d->last_row[r] = k;
  if (!rows->start) return;
  d->out.index[d->next_row[r] - 1] = d->share->slot[k];
  rows->start[d->next_row[r]]      = count;
}

/* An entry belongs to the front of its row, which has slot s and this group, or of its column, whichever comes
   first. */
static inline RankRange GroupOf(const Distributor *d, PetscInt p, PetscInt s, RankRange own)
{
  const PetscInt j = d->input->A->col[p];

  return (size_t)d->input->column_slot[j] < (size_t)s ? d->group[j] : own;
}

static inline PetscBool AreOne(RankRange a, RankRange b)
{
  return Truth(a.first == b.first && a.size == b.size);
}

/* With symmetry the upper triangle is enough. */
static void Sort(const Distributor *d)
{
  const Csr *A = d->input->A;

  for (PetscMPIInt r = 0; r < A->team->size; r++) d->last_row[r] = -1;
  for (PetscInt i = FirstRow(A), k = 0; i < EndRow(A); i++, k++) {
    const PetscInt s = d->share->slot[k], end = A->start[i + 1];

    if (s < 0) continue;
    const RankRange own = d->share->group[StretchOf(&d->share->all, s)];
    for (PetscInt p = A->start[i], next; p < end; p = next) {
      const RankRange group = d->symmetry ? own : GroupOf(d, p, s, own);

      next = d->symmetry ? end : p + 1;
      while (next < end && AreOne(group, GroupOf(d, next, s, own))) next++;
      for (PetscMPIInt r = group.first; r < group.first + group.size; r++) Enter(d, r, k, p, next, d->symmetry ? s : 0);
    }
  }
}

/* Turns the counts into places. */
static PetscErrorCode MakeRoom(Distributor *d, PetscMPIInt ranks)
{
  PetscInt64 entries = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(ranks + 1, &d->out.first));
  for (PetscMPIInt r = 0; r < ranks; r++) {
    const PetscInt count = d->next_entry[r];

    d->out.first[r + 1] = d->out.first[r] + d->next_row[r];
    d->next_row[r]      = d->out.first[r];
    d->next_entry[r]    = (PetscInt)entries;
    d->end_entry[r]     = (PetscInt)(entries += count);
  }
  PetscCall(ArrayCreate(d->out.first[ranks], &d->out.index));
  PetscCall(CsrCreate(d->out.first[ranks], d->share->slots, 0, &d->out.rows));
  PetscCall(CsrReserve(&d->out.rows, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The slots for which nothing has come get one more row, which is empty. */
static PetscErrorCode Deliver(Distributor *d, PetscInt n, OwnEntries *own)
{
  Csr     *A = &own->A;
  RowBatch in;

  PetscFunctionBegin;
  PetscCall(RowsExchange(d->input->A->team->comm, &d->out, &in));
  PetscCall(RowBatchDestroy(&d->out));
  *A = CsrTake(&in.rows);
  TreeShareLocalize(d->share, A->count, A->col);
  TreeShareLocalize(d->share, A->m, in.index);
  for (PetscInt s = 0; s < n; s++) {
    own->rows[s] = A->m;
    own->slot[s] = s;
    own->ones[s] = 1.0;
  }
  for (PetscInt k = 0; k < A->m; k++) own->rows[in.index[k]] = k;
  PetscCall(ArrayResize(A->m + 2, &A->start));
  CsrEndRow(A, A->m++);
  A->n = n;
  PetscCall(RowBatchDestroy(&in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeRows(const TeamInput *input, const FrontTree *tree, OwnEntries *own)
{
  const Team *team = input->A->team;
  PetscInt   *length;
  PetscSF     sf;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(team->rows->m, &length));
  for (PetscInt k = 0; k < team->rows->m; k++) length[k] = CsrRowLength(team->rows, k);
  PetscCall(ForestCreate(team->layout, tree->n, tree->share->name, &sf));
  PetscCall(ForestBroadcast(sf, MPIU_REAL, input->row_size, own->row_size));
  PetscCall(ForestBroadcast(sf, MPIU_INT, length, own->row_length));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscFree(length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistributeEntries(const TeamInput *input, const Fronts *fronts, OwnEntries *own)
{
  const PetscInt    n = fronts->tree->n, columns = fronts->symmetry ? 0 : input->A->m;
  const PetscMPIInt ranks = input->A->team->size;
  Distributor       d     = {.input = input, .share = fronts->tree->share, .symmetry = fronts->symmetry};

  PetscFunctionBegin;
  PetscCall(PetscMalloc5(n, &own->rows, n, &own->slot, n, &own->row_length, n, &own->ones, n, &own->row_size));
  PetscCall(
    PetscCalloc5(columns, &d.group, ranks, &d.last_row, ranks, &d.next_row, ranks, &d.next_entry, ranks, &d.end_entry));
  for (PetscInt j = 0; j < columns; j++)
    if (input->column_slot[j] >= 0) d.group[j] = d.share->group[StretchOf(&d.share->all, input->column_slot[j])];
  Sort(&d);
  PetscCall(MakeRoom(&d, ranks));
  Sort(&d);
  PetscCall(Deliver(&d, n, own));
  PetscCall(PetscFree5(d.group, d.last_row, d.next_row, d.next_entry, d.end_entry));
  PetscCall(DescribeRows(input, fronts->tree, own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OwnEntriesDestroy(OwnEntries *own)
{
  PetscFunctionBegin;
  PetscCall(CsrDestroy(&own->A));
  PetscCall(PetscFree5(own->rows, own->slot, own->row_length, own->ones, own->row_size));
  PetscFunctionReturn(PETSC_SUCCESS);
}
