/* Sending the entries of a team's matrix to the ranks that assemble them. */
#include "methods/frontal/distribute_entries.h"
#include "parallel/exchange.h"

typedef struct {
  const FrontInput *input;
  const Fronts     *fronts;
  PetscInt         *row_slot, *last_row;               /* by row of A, and by rank */
  RankRange        *group;                             /* by slot */
  unsigned char    *in_subtree;                        /* by slot: all earlier slots of its row are on its own rank */
  PetscInt         *next_row, *next_entry, *end_entry; /* by rank, in `out`; at first only counts */
  RowBatch          out;
} Distributor;

/* Enters the entries of row i from p up to `end` for a rank, but for those whose slot is not from `least` on. */
static void Enter(const Distributor *d, PetscMPIInt r, PetscInt i, PetscInt p, PetscInt end, PetscInt least)
{
  const Csr      *A = d->input->A, *rows = &d->out.rows;
  const PetscInt *slot = d->input->slot, limit = d->end_entry[r];
  const size_t    span  = (size_t)(d->fronts->tree->n - least);
  PetscInt        count = d->next_entry[r];

  for (; !rows->start && p < end; p++) count += (size_t)(slot[A->col[p]] - least) < span;
  /* Whether an entry counts is unpredictable, so each is stored. */
  for (; p < end && count < limit; p++) {
    rows->col[count] = A->col[p];
    rows->val[count] = A->val[p];
    count += (size_t)(slot[A->col[p]] - least) < span;
  }
  d->next_entry[r] = count;
  d->next_row[r] += d->last_row[r] != i;
  d->last_row[r] = i;
  if (!rows->start) return;
  d->out.index[d->next_row[r] - 1] = i;
  rows->start[d->next_row[r]]      = count;
}

static inline PetscBool AreOne(RankRange a, RankRange b)
{
  return Truth(a.first == b.first && a.size == b.size);
}

/* An entry belongs to the front of its row or of its column, whichever comes first. With symmetry the upper triangle is
   enough. */
static void Sort(const Distributor *d)
{
  const Csr *A = d->input->A;

  for (PetscMPIInt r = 0; r < A->team->size; r++) d->last_row[r] = -1;
  for (PetscInt i = FirstRow(A); i < EndRow(A); i++) {
    const PetscInt  s = d->row_slot[i], end = A->start[i + 1];
    const PetscBool one_group = Truth(d->fronts->symmetry || (s >= 0 && d->in_subtree[s]));

    for (PetscInt p = A->start[i], next; p < end && s >= 0; p = next) {
      const RankRange group = d->group[one_group ? s : PetscClipInterval(d->input->slot[A->col[p]], 0, s)];

      next = one_group ? end : p + 1;
      while (next < end && AreOne(group, d->group[PetscClipInterval(d->input->slot[A->col[next]], 0, s)])) next++;
      for (PetscMPIInt r = group.first; r < group.first + group.size; r++)
        Enter(d, r, i, p, next, d->fronts->symmetry ? s : 0);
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
  PetscCall(CsrCreate(d->out.first[ranks], d->input->A->m, 0, &d->out.rows));
  PetscCall(CsrReserve(&d->out.rows, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows arrive in their order, as the ranks hold them so. The others become empty. */
static PetscErrorCode Deliver(const Distributor *d, Csr *own)
{
  RowBatch  in;
  PetscInt *start;

  PetscFunctionBegin;
  PetscCall(RowsExchange(d->input->A->team->comm, &d->out, &in));
  PetscCall(PetscCalloc1(in.rows.n + 1, &start));
  for (PetscInt k = 0; k < in.rows.m; k++) start[in.index[k] + 1] = CsrRowLength(&in.rows, k);
  for (PetscInt i = 0; i < in.rows.n; i++) start[i + 1] += start[i];
  *own = CsrTake(&in.rows);
  PetscCall(PetscFree(own->start));
  own->start = start;
  own->m     = own->n;
  PetscCall(RowBatchDestroy(&in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistributeEntries(const FrontInput *input, const Fronts *fronts, Csr *own)
{
  const FrontTree  *tree  = fronts->tree;
  const PetscMPIInt ranks = input->A->team->size;
  Distributor       d     = {.input = input, .fronts = fronts};

  PetscFunctionBegin;
  PetscCall(PetscCalloc7(tree->n, &d.in_subtree, input->A->m, &d.row_slot, ranks, &d.last_row, tree->n, &d.group, ranks,
                         &d.next_row, ranks, &d.next_entry, ranks, &d.end_entry));
  for (PetscInt i = 0; i < input->A->m; i++) d.row_slot[i] = -1;
  for (PetscInt f = 0; f < tree->count; f++) {
    for (PetscInt s = tree->front[f].first; s < tree->front[f].first + tree->front[f].pivots; s++) {
      d.row_slot[input->rows[s]] = s;
      d.group[s]                 = fronts->mapping.group[f];
      d.in_subtree[s]            = 1;
    }
  }
  for (PetscInt k = 0; k < fronts->mapping.tops; k++) {
    const Front *front = &tree->front[fronts->mapping.top[k]];

    PetscCall(PetscArrayzero(d.in_subtree + front->first, front->pivots));
  }
  Sort(&d);
  PetscCall(MakeRoom(&d, ranks));
  Sort(&d);
  PetscCall(Deliver(&d, own));
  PetscCall(RowBatchDestroy(&d.out));
  PetscCall(PetscFree7(d.in_subtree, d.row_slot, d.last_row, d.group, d.next_row, d.next_entry, d.end_entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}
