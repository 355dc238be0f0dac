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
  PetscCall(PetscLayoutReference(layout, &team->layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TeamDestroy(Team **team)
{
  PetscFunctionBegin;
  if (!*team) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_free(&(*team)->comm));
  PetscCall(PetscLayoutDestroy(&(*team)->layout));
  PetscCall(PetscFree(*team));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseForestCreate(PetscLayout layout, PetscInt count, const PetscInt *indices, PetscSF *sf)
{
  PetscInt *leaf, *root, leaves = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(count, &leaf, count, &root));
  for (PetscInt k = 0; k < count; k++) {
    leaf[leaves] = k;
    root[leaves] = indices[k];
    leaves += indices[k] >= 0;
  }
  PetscCall(PetscSFCreate(layout->comm, sf));
  PetscCall(PetscSFSetGraphLayout(*sf, layout, leaves, leaf, PETSC_COPY_VALUES, root));
  PetscCall(PetscSFSetUp(*sf));
  PetscCall(PetscFree2(leaf, root));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FetchIntegers(PetscLayout layout, PetscInt count, const PetscInt *indices, const PetscInt *own,
                             PetscInt *found)
{
  PetscSF sf;

  PetscFunctionBegin;
  PetscCall(SparseForestCreate(layout, count, indices, &sf));
  PetscCall(ForestBroadcast(sf, MPIU_INT, own, found));
  PetscCall(PetscSFDestroy(&sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A halo numbers the ghosts after the own unknowns. Here they lie around those, so that the rows stay sorted. */
PetscErrorCode TeamMatrixCreate(Team *team, const Csr *rows, Csr *A)
{
  const PetscInt m     = rows->m;
  PetscInt       first = 0, *remote;
  Halo           halo;

  PetscFunctionBegin;
  PetscCall(HaloCreate(team->layout, rows, &halo));
  while (first < halo.ghosts && halo.ghost[first] < team->layout->rstart) first++;
  *A            = CsrBorrow(&halo.local);
  A->m          = A->n;
  A->team       = team;
  team->rows    = rows;
  team->entries = (PetscReal)rows->count;
  team->first   = first;
  team->ghost   = halo.ghost;
  for (PetscInt p = 0, *col = halo.columns; first && p < A->count; p++)
    col[p] += col[p] < m ? first : col[p] < m + first ? -m : 0;
  PetscCall(PetscMalloc1(A->m + 1, &A->start));
  PetscCall(PetscMalloc1(A->m, &remote));
  for (PetscInt i = 0; i <= A->m; i++)
    A->start[i] = i <= first ? 0 : i < first + m ? rows->start[i - first] : rows->count;
  for (PetscInt i = 0; i < A->m; i++) remote[i] = HasRow(A, i) ? -1 : GlobalIndex(A, i);
  PetscCall(PetscSFDestroy(&halo.sf));
  PetscCall(SparseForestCreate(team->layout, A->m, remote, &team->sf));
  PetscCall(PetscFree(remote));
  PetscCall(TeamReduce(team, 1, MPIU_REAL, MPIU_SUM, &team->entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TeamMatrixDestroy(Team *team, Csr *A)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(A->start));
  if (team->size > 1) PetscCall(PetscFree(A->col));
  PetscCall(PetscFree(team->ghost));
  PetscCall(PetscSFDestroy(&team->sf));
  *A = (Csr){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindOwnPart(const Team *team, MPI_Datatype type, void *array, void **own)
{
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Type_size(type, &size));
  *own = team->first ? (char *)array + (size_t)team->first * (size_t)size : array;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TeamShare(const Team *team, MPI_Datatype type, void *array)
{
  void *own = NULL;

  PetscFunctionBegin;
  if (team) PetscCall(FindOwnPart(team, type, array, &own));
  if (team) PetscCall(ForestBroadcast(team->sf, type, own, array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TeamCombine(const Team *team, MPI_Datatype type, MPI_Op op, void *array)
{
  void *own = NULL;

  PetscFunctionBegin;
  if (team) PetscCall(FindOwnPart(team, type, array, &own));
  if (team) PetscCall(ForestReduce(team->sf, type, array, own, op));
  PetscCall(TeamShare(team, type, array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TeamRowsToColumns(const Team *team, PetscSF pairing, const PetscInt *by_row, PetscInt *by_column)
{
  PetscInt *own = team->first ? by_column + team->first : by_column;

  PetscFunctionBegin;
  if (pairing) PetscCall(ForestBroadcast(pairing, MPIU_INT, by_row, own));
  else PetscCall(PetscArraycpy(own, by_row, team->layout->n));
  PetscCall(TeamShare(team, MPIU_INT, by_column));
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
