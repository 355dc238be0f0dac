/* A solve with a team's factors, on this rank's rows of the vectors. Each entry goes to the master of its front and
   comes back from there; no rank sees any other but those of its own fronts. */
#include "methods/frontal/team_solve.h"
#include "methods/frontal/slot_names.h"

/* The slots; or the ghosts of the border; or a copy of this rank's rows. */
size_t TeamSolveWork(const FrontalFactors *f, PetscInt count)
{
  const PetscInt rows   = f->fronts.tree->share->pairing ? f->fronts.mapping.workforce.team->layout->n : 0;
  const PetscInt ghosts = PetscMax(f->team_border.halo[0].ghosts, f->team_border.halo[1].ghosts);

  return (size_t)PetscMax(f->fronts.tree->n + f->fronts.guests, PetscMax(rows, ghosts)) * (size_t)count;
}

/* A half leaves a delayed row with the front that has eliminated it, and so goes by way of all slots. */
static PetscErrorCode SolveInFronts(FrontalFactors *f, ApplyMode mode, PetscInt count, MPI_Datatype row, PetscScalar *X,
                                    PetscScalar *slots)
{
  Fronts          *fronts = &f->fronts;
  const TreeShare *share  = fronts->tree->share;

  PetscFunctionBegin;
  if (mode == APPLY_LEFT || mode == APPLY_RIGHT) PetscCall(FrontsConnectNames(fronts));
  PetscCall(PetscArrayzero(slots, (size_t)(fronts->tree->n + fronts->guests) * (size_t)count));
  PetscCall(ForestBroadcast(mode == APPLY_RIGHT ? fronts->names : share->own, row, X, slots));
  PetscCall(FrontalSweep(f, mode, count, slots));
  if (mode != APPLY_LEFT) PetscFunctionReturn(ForestReduce(share->own, row, slots, X, MPI_REPLACE));
  for (ptrdiff_t i = 0; i < fronts->mapping.workforce.team->layout->n; i++)
    if (share->slot[i] >= 0) PetscCall(PetscArrayzero(X + i * count, count));
  PetscCall(ForestReduce(fronts->names, row, slots, X, MPI_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An unknown goes by its row, so a solution moves to the matched columns at the end, and a transposed right-hand side
   from there at the start. */
PetscErrorCode TeamSolve(FrontalFactors *f, ApplyMode mode, PetscInt count, PetscScalar *X)
{
  const TeamBorder *border    = &f->team_border;
  const PetscSF     pairing   = f->fronts.tree->share->pairing;
  const PetscBool   transpose = Truth(mode == APPLY_TRANSPOSE);
  const size_t      length    = (size_t)f->fronts.mapping.workforce.team->layout->n * (size_t)count;
  PetscScalar      *work      = f->work + FrontSweepWork(&f->fronts, count);
  MPI_Datatype      row       = MPIU_SCALAR;

  PetscFunctionBegin;
  if (count > 1) PetscCallMPI(MPI_Type_contiguous((PetscMPIInt)count, MPIU_SCALAR, &row));
  if (count > 1) PetscCallMPI(MPI_Type_commit(&row));
  if (pairing && transpose) {
    PetscCall(PetscArraycpy(work, X, length));
    PetscCall(ForestReduce(pairing, row, work, X, MPI_REPLACE));
  }
  if (mode != APPLY_RIGHT) PetscCall(TeamBorderSolve(border, transpose, transpose, count, row, X, work));
  for (PetscInt k = 0; k < border->own.n; k++)
    for (ptrdiff_t c = 0; c < count; c++)
      X[(ptrdiff_t)border->row[k] * count + c] /= PivotShare(FrontalDiagonalUse(f, mode), border->own.pivots[k]);
  PetscCall(SolveInFronts(f, mode, count, row, X, work));
  if (mode != APPLY_LEFT) PetscCall(TeamBorderSolve(border, Truth(!transpose), transpose, count, row, X, work));
  if (pairing && !transpose && mode != APPLY_LEFT) {
    PetscCall(PetscArraycpy(work, X, length));
    PetscCall(ForestBroadcast(pairing, row, work, X));
  }
  if (count > 1) PetscCallMPI(MPI_Type_free(&row));
  PetscFunctionReturn(PETSC_SUCCESS);
}
