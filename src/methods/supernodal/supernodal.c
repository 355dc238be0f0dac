/* Block incomplete LDU (Bollhoefer, Schenk and Verbosio), in Crout's order. Supernode K forms, from the supernodes J
   before it,

     [B_K; E] = B(K:n, K) - sum L(K:n, J) D_J U(J, K),      F = B(K, K+1:n) - sum L(K, J) D_J U(J, K+1:n),

   factors B_K = L_K D_K U_K densely, and keeps those rows of E U_K^-1 D_K^-1 and columns of D_K^-1 L_K^-1 F whose
   weight exceeds droptol. */
#include "methods/supernodal/supernodal.h"
#include "base/progress.h"
#include "methods/supernodal/block_crout.h"
#include "methods/supernodal/supernodes.h"

/* An update below this share of the drop tolerance is not formed. */
static const PetscReal negligible = 0.05;
/* From this drop tolerance on, a dissection saves less fill than it costs to find. */
static const PetscReal rough = 5e-4;

static PetscErrorCode Begin(const BlockCrout *crout, int s, PetscInt K, PetscBool load, OpenPanel *open)
{
  const PetscInt *offset = crout->supernodes->offset, first = FirstOwnRow(crout, &crout->triangles, s, K);

  PetscFunctionBeginHot;
  PetscCall(BlockCroutOpen(crout, &crout->triangles, s, K, open));
  for (PetscInt j = offset[K]; load && j < offset[K + 1]; j++) {
    const SparseVector column = CsrRow(&crout->side[s].matrix, Permuted(crout->order, j));

    PetscCall(OpenPanelReserve(open, column.count));
    for (PetscInt p = 0; p < column.count; p++) {
      const PetscInt i   = Permuted(crout->position, column.index[p]);
      PetscScalar   *row = i >= first && column.value[p] != 0.0 ? OpenPanelRow(open, i) : NULL;

      if (row) row[j - offset[K]] = column.value[p];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(const BlockCrout *crout, PetscInt K, int thread)
{
  OpenPanel *open = crout->workers[thread].open;
  Square     A;

  PetscFunctionBeginHot;
  if (!BlockCroutPivot(crout, K, &open[0], thread, A)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int s = 0; s < crout->sides; s++)
    PetscCall(BlockCroutStore(crout, &crout->triangles, s, K, A, &open[s], thread));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Eliminate(const Csr *B, Factors *factors, PetscBool again, BlockCrout *crout,
                                Diagnosis *diagnosis)
{
  const Controls *controls = crout->controls;

  PetscFunctionBegin;
  crout->triangles = (Storage){factors->data, controls->droptol, negligible * controls->droptol, controls->lfil, again};
  crout->result    = &crout->triangles;
  crout->begin     = Begin;
  crout->finish    = Finish;
  PetscCall(BlockCroutCreate(B, crout));
  PetscCall(BlockCroutEliminate(crout, diagnosis));
  factors->indefinite = PanelsAreIndefinite(factors->data);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The columns of U have kept the numbers that they had before the exchanges. */
static PetscErrorCode EnterExchanges(const BlockCrout *crout, Factors *factors)
{
  PetscInt *place;

  PetscFunctionBegin;
  if (PermutationIsIdentity(factors->n, crout->columns)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PermutationCreateInverse(factors->n, crout->columns, &place));
  for (const LduPanel *panel = crout->side[1].panel; panel < crout->side[1].panel + crout->supernodes->count; panel++)
    for (PetscInt p = 0; p < panel->count; p++) panel->index[p] = place[panel->index[p]];
  for (PetscInt k = 0; k < factors->n; k++) factors->columns[k] = factors->rows[crout->columns[k]];
  PetscCall(PetscFree(place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SupernodalFactor(const Csr *B, const Controls *controls, PetscReal permtol, Factors **factors,
                                Diagnosis *diagnosis)
{
  const PetscBool definite = Truth(controls->guard.shift_type == MAT_SHIFT_POSITIVE_DEFINITE);
  BlockCrout      crout    = {.controls = controls, .permtol = controls->symmetric || definite ? 0.0 : permtol};
  Supernodes      supernodes;

  PetscFunctionBegin;
  PetscCall(StageBegin(RobustPC_Order));
  PetscCall(SupernodesCreate(B, controls, Truth(controls->droptol >= rough), &supernodes, &crout.order));
  PetscCall(StageEnd(RobustPC_Order));
  PetscCall(PanelFactorsCreate(&supernodes, controls->symmetric,
                               Truth(controls->precision == ROBUSTPC_PRECISION_SINGLE), factors));
  PetscCall(Eliminate(B, *factors, PETSC_FALSE, &crout, diagnosis));
  PetscCall(FactorsTakeOrder(*factors, &crout.order, diagnosis));
  if (!diagnosis->failure) PetscCall(EnterExchanges(&crout, *factors));
  PetscCall(BlockCroutDestroy(&crout));
  if (diagnosis->failure) PetscCall(FactorsDestroy(factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SupernodalRefactor(const Csr *B, const Controls *controls, const void *parameters, Factors **factors,
                                  Diagnosis *diagnosis)
{
  BlockCrout crout = {.controls = controls};

  PetscFunctionBegin;
  if (!PanelsOf(*factors) || ((*factors)->symmetric && !controls->symmetric))
    PetscFunctionReturn(FactorsDestroy(factors));
  PetscCall(Eliminate(B, *factors, PETSC_TRUE, &crout, diagnosis));
  PetscCall(BlockCroutDestroy(&crout));
  if (diagnosis->failure) PetscCall(FactorsDestroy(factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
