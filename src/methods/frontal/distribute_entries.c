/* Sending the entries of a team's matrix to the ranks that assemble them. */
#include "methods/frontal/distribute_entries.h"

/* What goes to each rank, one after another: the entries, and for each row that has some its number and their count. */
typedef struct {
  PetscMPIInt *count, *offset;
} Shares;

typedef struct {
  const FrontInput *input;
  const Fronts     *fronts;
  PetscInt         *row_slot, *last_row; /* by row of A, and by rank */
  RankRange        *group;               /* by slot */
  unsigned char    *in_subtree;          /* by slot: all earlier slots of its row are on its own rank */
  Shares            entries, heads;
  PetscInt         *head, *col; /* NULL while it is only counted */
  PetscScalar      *val;
  PetscInt         *own_col; /* what stays on this rank goes straight to its place */
  PetscScalar      *own_val;
} Distributor;

/* Enters the entries of row i from p up to `end` for a rank, but for those whose slot is not from `least` on. */
static void Enter(const Distributor *d, PetscMPIInt r, PetscInt i, PetscInt p, PetscInt end, PetscInt least)
{
  const Csr      *A         = d->input->A;
  const PetscInt *slot      = d->input->slot;
  const size_t    span      = (size_t)(d->fronts->tree->n - least);
  PetscInt *restrict col    = !d->col ? NULL : r == A->team->rank ? d->own_col : d->col + d->entries.offset[r];
  PetscScalar *restrict val = !d->col ? NULL : r == A->team->rank ? d->own_val : d->val + d->entries.offset[r];
  PetscMPIInt count         = d->entries.count[r];

  for (; !col && p < end; p++) count += (size_t)(slot[A->col[p]] - least) < span;
  /* Whether an entry counts is unpredictable, so each is stored, and each rank's share has a spare place. */
  for (; p < end; p++) {
    col[count] = A->col[p];
    val[count] = A->val[p];
    count += (size_t)(slot[A->col[p]] - least) < span;
  }
  d->entries.count[r] = count;
  d->heads.count[r] += d->last_row[r] != i ? 2 : 0;
  d->last_row[r] = i;
  if (!col) return;
  PetscInt *head = d->head + d->heads.offset[r] + d->heads.count[r] - 2;
  head[0]        = i;
  head[1]        = count;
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

  for (PetscMPIInt r = 0; r < A->team->size; r++) {
    d->entries.count[r] = d->heads.count[r] = 0;
    d->last_row[r]                          = -1;
  }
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

static PetscErrorCode FindOffsets(PetscMPIInt ranks, PetscMPIInt spare, const Shares *shares)
{
  PetscFunctionBegin;
  for (PetscMPIInt r = 0; r < ranks; r++) {
    PetscCheck(shares->count[r] < INT_MAX - shares->offset[r], PETSC_COMM_SELF, PETSC_ERR_SUP,
               "A rank has more entries than MPI can count: use more ranks");
    shares->offset[r + 1] = shares->offset[r] + shares->count[r] + spare;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Exchange(const Team *team, MPI_Datatype type, const Shares *out, const void *sent,
                               const Shares *in, void *received)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Alltoallv(sent, out->count, out->offset, type, received, in->count, in->offset, type, team->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells each rank what it is to get, and makes room on both sides. */
static PetscErrorCode Announce(Distributor *d, const Shares *entries, const Shares *heads, Csr *own)
{
  const Team *team = d->input->A->team;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Alltoall(d->entries.count, 1, MPI_INT, entries->count, 1, MPI_INT, team->comm));
  PetscCallMPI(MPI_Alltoall(d->heads.count, 1, MPI_INT, heads->count, 1, MPI_INT, team->comm));
  d->entries.count[team->rank] = 0;
  PetscCall(FindOffsets(team->size, 0, entries));
  PetscCall(FindOffsets(team->size, 0, heads));
  PetscCall(FindOffsets(team->size, 1, &d->entries));
  PetscCall(FindOffsets(team->size, 0, &d->heads));
  PetscCall(CsrCreate(d->input->A->m, d->input->A->m, (PetscInt64)entries->offset[team->size] + 1, own));
  PetscCall(ArrayCreate(d->heads.offset[team->size], &d->head));
  PetscCall(ArrayCreate(d->entries.offset[team->size], &d->col));
  PetscCall(ArrayCreate(d->entries.offset[team->size], &d->val));
  d->own_col = own->col + entries->offset[team->rank];
  d->own_val = own->val + entries->offset[team->rank];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows arrive in their order, as the ranks hold them so. A head has the count of all entries from that rank up to
   its row's end. */
static PetscErrorCode Deliver(Distributor *d, const Shares *entries, const Shares *heads, Csr *own)
{
  const Team *team = d->input->A->team;
  PetscInt   *head;

  PetscFunctionBegin;
  d->entries.count[team->rank] = entries->count[team->rank] = 0;
  PetscCall(ArrayCreate(heads->offset[team->size], &head));
  PetscCall(Exchange(team, MPIU_INT, &d->heads, d->head, heads, head));
  PetscCall(Exchange(team, MPIU_INT, &d->entries, d->col, entries, own->col));
  PetscCall(PetscFree(d->col));
  PetscCall(Exchange(team, MPIU_SCALAR, &d->entries, d->val, entries, own->val));
  for (PetscMPIInt r = 0; r < team->size; r++)
    for (PetscMPIInt h = heads->offset[r]; h < heads->offset[r + 1]; h += 2)
      own->start[head[h] + 1] = entries->offset[r] + head[h + 1];
  for (PetscInt i = 0; i < own->m; i++) own->start[i + 1] = PetscMax(own->start[i + 1], own->start[i]);
  own->count = entries->offset[team->size];
  PetscCall(PetscFree(head));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistributeEntries(const FrontInput *input, const Fronts *fronts, Csr *own)
{
  const FrontTree  *tree  = fronts->tree;
  const PetscMPIInt ranks = input->A->team->size;
  Distributor       d     = {.input = input, .fronts = fronts};
  Shares entries, heads, *const all[] = {&d.entries, &d.heads, &entries, &heads};
  PetscMPIInt *numbers;

  PetscFunctionBegin;
  PetscCall(PetscCalloc5(tree->n, &d.in_subtree, input->A->m, &d.row_slot, ranks, &d.last_row, tree->n, &d.group,
                         4 * (2 * ranks + 1), &numbers));
  for (ptrdiff_t k = 0; k < 4; k++)
    *all[k] = (Shares){numbers + k * (2 * ranks + 1), numbers + k * (2 * ranks + 1) + ranks};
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
  PetscCall(Announce(&d, &entries, &heads, own));
  Sort(&d);
  PetscCall(Deliver(&d, &entries, &heads, own));
  PetscCall(PetscFree(d.head));
  PetscCall(PetscFree(d.val));
  PetscCall(PetscFree5(d.in_subtree, d.row_slot, d.last_row, d.group, numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}
