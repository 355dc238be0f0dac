/* The collective operations of a team. */
#include "parallel/team.h"

/* MPI takes as much memory again for a reduction, so a long one goes in pieces of this many numbers. */
static const PetscInt64 piece = 1 << 17;

PetscErrorCode TeamCreate(PetscLayout layout, Team **created)
{
  MPI_Comm node;
  Team    *team;

  PetscFunctionBegin;
  PetscCall(PetscNew(&team));
  *created = team;
  PetscCallMPI(MPI_Comm_dup(layout->comm, &team->comm));
  PetscCallMPI(MPI_Comm_rank(team->comm, &team->rank));
  PetscCallMPI(MPI_Comm_size(team->comm, &team->size));
  PetscCallMPI(MPI_Comm_split_type(team->comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Comm_size(node, &team->neighbors));
  PetscCallMPI(MPI_Comm_free(&node));
  PetscCall(PetscMalloc2(team->size, &team->first, team->size, &team->lengths));
  for (PetscMPIInt r = 0; r < team->size; r++) {
    PetscCall(PetscMPIIntCast(layout->range[r], &team->first[r]));
    PetscCall(PetscMPIIntCast(layout->range[r + 1] - layout->range[r], &team->lengths[r]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TeamDestroy(Team **team)
{
  PetscFunctionBegin;
  if (!*team) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_free(&(*team)->comm));
  PetscCall(PetscFree2((*team)->first, (*team)->lengths));
  PetscCall(PetscFree(*team));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TeamMatrixCreate(Team *team, const Csr *rows, Csr *A)
{
  const PetscInt n = rows->n, first = team->first[team->rank];

  PetscFunctionBegin;
  *A      = CsrBorrow(rows);
  A->m    = n;
  A->team = team;
  PetscCall(PetscMalloc1(n + 1, &A->start));
  for (PetscInt i = 0; i <= n; i++)
    A->start[i] = i <= first ? 0 : i < first + rows->m ? rows->start[i - first] : rows->count;
  team->entries = (PetscReal)rows->count;
  PetscCall(TeamReduce(team, 1, MPIU_REAL, MPIU_SUM, &team->entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TeamMatrixDestroy(Csr *A)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(A->start));
  *A = (Csr){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TeamShare(const Team *team, MPI_Datatype type, void *array)
{
  PetscFunctionBegin;
  if (team) PetscCallMPI(MPI_Allgatherv(MPI_IN_PLACE, 0, type, array, team->lengths, team->first, type, team->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TeamReduce(const Team *team, PetscInt64 count, MPI_Datatype type, MPI_Op op, void *array)
{
  MPI_Aint lower, extent;

  PetscFunctionBegin;
  if (!team) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Type_get_extent(type, &lower, &extent));
  for (PetscInt64 done = 0; done < count; done += piece)
    PetscCall(Reduce(team->comm, (PetscMPIInt)PetscMin(piece, count - done), type, op, (char *)array + done * extent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TeamBroadcast(const Team *team, PetscMPIInt from, PetscInt64 count, PetscInt *array)
{
  PetscFunctionBegin;
  for (PetscInt64 done = 0; team && done < count; done += piece)
    PetscCallMPI(MPI_Bcast(array + done, (PetscMPIInt)PetscMin(piece, count - done), MPIU_INT, from, team->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TeamAll(const Team *team, PetscBool *flag)
{
  return team ? ReduceAll(team->comm, flag) : PETSC_SUCCESS;
}

/* Each rank puts its entries in their places among zeros, and the sum has them all. */
PetscErrorCode TeamMergeRows(const Team *team, PetscInt m, PetscInt *start, PetscInt **col, PetscScalar **val)
{
  PetscInt    *length, *before, *columns, next = 0;
  PetscInt64   total  = m ? start[m] : 0;
  PetscScalar *values = NULL;

  PetscFunctionBegin;
  if (!team || !m) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TeamReduce(team, 1, MPIU_INT64, MPI_SUM, &total));
  if (!total) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(total < PETSC_INT_MAX, team->comm, PETSC_ERR_SUP,
             "The graph has more edges than PetscInt can count: use 64-bit indices");
  PetscCall(PetscCalloc2(m, &length, m, &before));
  for (PetscInt i = 0; i < m; i++) length[i] = start[i + 1] - start[i];
  PetscCallMPI(MPI_Exscan(length, before, (PetscMPIInt)m, MPIU_INT, MPI_SUM, team->comm));
  PetscCall(TeamReduce(team, m, MPIU_INT, MPI_SUM, length));
  PetscCall(ArrayCreate(total, &columns));
  PetscCall(PetscArrayzero(columns, total));
  if (val) PetscCall(PetscCalloc1(total, &values));
  for (PetscInt i = 0; i < m; next += length[i++]) {
    const PetscInt place = next + (team->rank ? before[i] : 0), count = start[i + 1] - start[i];

    for (PetscInt p = 0; p < count; p++) columns[place + p] = (*col)[start[i] + p];
    for (PetscInt p = 0; val && p < count; p++) values[place + p] = (*val)[start[i] + p];
    start[i] = next;
  }
  start[m] = next;
  PetscCall(PetscFree(*col));
  PetscCall(TeamReduce(team, total, MPIU_INT, MPI_SUM, *col = columns));
  if (val) PetscCall(PetscFree(*val));
  if (val) PetscCall(TeamReduce(team, total, MPIU_SCALAR, MPIU_SUM, *val = values));
  PetscCall(PetscFree2(length, before));
  PetscFunctionReturn(PETSC_SUCCESS);
}
