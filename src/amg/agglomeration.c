/* Aggregates and smoothers stop at the borders between ranks, and these take up more of each level than of the one
   above. So a level is partitioned anew where it is cut too much, and onto fewer ranks as it shrinks. */
#include "amg/agglomeration.h"

/* The finest level has to be copied to move, which pays only if this share of its entries joins two ranks. */
static const PetscReal finest_cut = 0.55;

PetscErrorCode AmgSpacePlanMove(const AmgSpace *space, PetscBool finest, Distribution *move)
{
  const PartitionGoal goal = {finest ? finest_cut : FAIR_CUT, Truth(!finest), BlockLabels(space)};

  return DistributionCreateByPartition(&space->A, goal, move);
}

PetscErrorCode AmgSpaceMove(const Distribution *move, AmgSpace *space)
{
  const size_t modes = (size_t)space->modes;
  AmgSpace     old   = *space;
  DistCsr      A;

  PetscFunctionBegin;
  if (DistributionIsIdentity(move)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HaloDestroy(&old.halo));
  PetscCall(DistributionMatrix(move, &old.A, &A));
  PetscCall(DistCsrDestroy(&old.A));
  PetscCall(AmgSpaceSetMatrix(&A, space));
  PetscCall(PetscMalloc1((size_t)space->A.rows.m * modes, &space->mode));
  PetscCall(ForestBroadcast(move->rows, MPIU_INT, old.field, space->field));
  PetscCall(ForestBroadcast(move->rows, MPIU_INT, old.node, space->node));
  PetscCall(ForestBroadcast(move->rows, MPIU_REAL, old.scale, space->scale));
  PetscCall(ForestBroadcast(move->rows, MPIU_REAL, old.constant, space->constant));
  if (modes) PetscCall(ForestBroadcastBytes(move->rows, modes * sizeof(PetscReal), old.mode, space->mode));
  PetscCall(AmgSpaceShare(space, sizeof(PetscInt), space->field));
  PetscCall(AmgSpaceShare(space, sizeof(PetscReal), space->scale));
  PetscCall(AmgSpaceShare(space, sizeof(PetscReal), space->constant));
  PetscCall(AmgSpaceDestroy(&old));
  PetscFunctionReturn(PETSC_SUCCESS);
}
