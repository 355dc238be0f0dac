/* The singletons of a team. */
#include "methods/frontal/team_border.h"

/* Files the entries of this rank's row k that lie outside the fronts, and finds its size. `name` goes by column of
   A. */
static PetscErrorCode FileRow(const TeamInput *input, const PetscInt *name, PetscInt k, PetscInt slot,
                              TeamBorder *border, PetscBool *holds)
{
  const Csr     *A   = input->A;
  const PetscInt i   = FirstRow(A) + k;
  PetscReal      sum = 0.0;

  PetscFunctionBegin;
  for (PetscInt p = A->start[i], end = A->start[i + 1]; p < end; p++) {
    const PetscInt    j = A->col[p], other = input->column_slot[j];
    const PetscScalar value = A->val[p] * input->row_scale[k] * input->column_scale[j];

    if (slot < 0 || other >= 0) sum += PetscAbsScalar(value);
    if ((slot | other) >= 0 || A->val[p] == 0.0) continue;
    if (name[j] == GlobalIndex(A, i)) border->own.pivots[border->own.n] = value;
    else if (slot == SLOT_LEADING || other == SLOT_TRAILING) *holds = PETSC_FALSE;
    else {
      PetscCall(CsrReserve(&border->N[other >= 0], 1));
      CsrAppend(&border->N[other >= 0], name[j], value);
    }
  }
  input->row_size[k] = sum > 0.0 ? sum / (PetscReal)CsrRowLength(A, i) : 1.0;
  for (int side = 0; side < 2; side++) CsrEndRow(&border->N[side], k);
  if (slot < 0) border->row[border->own.n++] = k;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FileRows(const TeamInput *input, const TreeShare *share, TeamBorder *border, PetscBool *holds)
{
  const Team    *team = input->A->team;
  const PetscInt m    = team->layout->n;
  PetscInt      *own, *name, singles = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(m, &own, input->A->m, &name));
  for (PetscInt k = 0; k < m; k++) {
    own[k] = team->layout->rstart + k;
    singles += share->slot[k] < 0;
  }
  PetscCall(TeamRowsToColumns(team, share->pairing, own, name));
  PetscCall(PetscCalloc1(singles, &border->own.pivots));
  PetscCall(PetscMalloc1(singles, &border->row));
  for (int side = 0; side < 2; side++) PetscCall(CsrCreate(m, team->layout->N, 0, &border->N[side]));
  *holds = PETSC_TRUE;
  for (PetscInt k = 0; k < m; k++) PetscCall(FileRow(input, name, k, share->slot[k], border, holds));
  border->own.leading = singles;
  PetscCall(PetscFree2(own, name));
  PetscCall(TeamAll(team, holds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GuardPivots(const TeamInput *input, const PivotGuard *guard, TeamBorder *border,
                                  PetscInt *negative, Diagnosis *diagnosis)
{
  const Team *team = input->A->team;
  PetscReal  *size;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(border->own.n, &size));
  for (PetscInt k = 0; k < border->own.n; k++) size[k] = input->row_size[border->row[k]];
  BorderFinish(&border->own, guard, size, negative, diagnosis);
  PetscCall(PetscFree(size));
  diagnosis->entries += (PetscReal)border->N[0].count + (PetscReal)border->N[1].count;
  DiagnosisRenumber(diagnosis, border->row, 0);
  DiagnosisRenumber(diagnosis, NULL, team->layout->rstart);
  PetscCall(DiagnosisReduce(team->comm, diagnosis));
  PetscCall(TeamReduce(team, 1, MPIU_INT, MPI_SUM, negative));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The columns of N1 and the rows of N2 are divided by their pivots. */
static PetscErrorCode Couple(const Team *team, int side, TeamBorder *border)
{
  Csr         *N       = &border->N[side];
  Halo        *halo    = &border->halo[side];
  PetscBool    coupled = Truth(N->count);
  PetscScalar *pivot;

  PetscFunctionBegin;
  PetscCall(ReduceAny(team->comm, &coupled));
  if (!coupled) PetscFunctionReturn(CsrDestroy(N));
  PetscCall(HaloCreate(team->layout, N, halo));
  PetscCall(PetscCalloc1(halo->local.n + 1, &pivot));
  for (PetscInt k = 0; k < border->own.n; k++) pivot[border->row[k]] = border->own.pivots[k];
  PetscCall(ForestBroadcast(halo->sf, MPIU_SCALAR, pivot, pivot + N->m));
  for (PetscInt i = 0; i < N->m; i++)
    for (PetscInt p = N->start[i]; p < N->start[i + 1]; p++) N->val[p] /= pivot[side ? i : halo->local.col[p]];
  PetscCall(PetscFree(pivot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TeamBorderCreate(const TeamInput *input, const TreeShare *share, const PivotGuard *guard,
                                TeamBorder *border, PetscBool *holds, PetscInt *negative, Diagnosis *diagnosis)
{
  PetscFunctionBegin;
  PetscCall(FileRows(input, share, border, holds));
  if (*holds) PetscCall(GuardPivots(input, guard, border, negative, diagnosis));
  for (int side = 0; side < 2 && *holds && !diagnosis->failure; side++) PetscCall(Couple(input->A->team, side, border));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TeamBorderDestroy(TeamBorder *border)
{
  PetscFunctionBegin;
  for (int side = 0; side < 2; side++) {
    PetscCall(HaloDestroy(&border->halo[side]));
    PetscCall(CsrDestroy(&border->N[side]));
  }
  PetscCall(PetscFree(border->row));
  PetscCall(BorderDestroy(&border->own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TeamBorderSolve(const TeamBorder *border, PetscBool last, PetscBool transpose, ptrdiff_t count,
                               MPI_Datatype row, PetscScalar *x, PetscScalar *ghosts)
{
  const Halo *halo = &border->halo[last ? 1 : 0];
  const Csr  *N    = &halo->local;

  PetscFunctionBegin;
  if (!halo->sf) PetscFunctionReturn(PETSC_SUCCESS);
  if (transpose) PetscCall(PetscArrayzero(ghosts, halo->ghosts * count));
  else PetscCall(ForestBroadcast(halo->sf, row, x, ghosts));
  for (PetscInt i = 0; i < N->m; i++) {
    for (PetscInt p = N->start[i]; p < N->start[i + 1]; p++) {
      PetscScalar *column = N->col[p] < N->m ? x + N->col[p] * count : ghosts + (N->col[p] - N->m) * count;
      PetscScalar *to = transpose ? column : x + i * count, *from = transpose ? x + i * count : column;

      for (ptrdiff_t c = 0; c < count; c++) to[c] -= N->val[p] * from[c];
    }
  }
  if (transpose) PetscCall(ForestReduce(halo->sf, row, ghosts, x, MPI_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}
