/* Biconjugation by supernodes (Benzi and Tuma; in the order of Bridson and Tang). With E_K the columns of the identity,

     Z_K = E_K - sum Z_J D_J^-1 (W_J^T B E_K),      W_K = E_K - sum W_J D_J^-1 (Z_J^T B^T E_K).

   A finished supernode multiplies B by its Z_J and W_J once. The later rows of those products, over D_J, are the
   multipliers, which without dropping are L and U; so they are held as such until the end. The pivot block is
   E_K^T B Z_K, or in the stabilized form Z_K^H B Z_K, and its triangular factors go into Z_K and W_K. */
#include "methods/supernodal/conjugation.h"
#include "base/progress.h"
#include "factors/inverse_panels.h"
#include "methods/supernodal/block_crout.h"
#include "methods/supernodal/supernodes.h"
#include "sparse/dense_rows.h"

/* Shares of the drop tolerance, below which a row of multipliers is dropped and an update is not formed. Smaller ones
   lengthen the set-up by as much as they shorten the solve. */
static const PetscReal least_multiplier = 0.3, negligible = 0.1;

typedef struct {
  OpenPanel product[2];
  char      padding[128]; /* keeps threads off each other's cache lines */
} Products;

typedef struct {
  Storage   inverse;
  PetscBool stabilized;
  Csr       columns[2]; /* of B and of B^T in the new order, sorted, and from their own supernode on */
  PetscReal dense;      /* a longer one would make the work quadratic, and is kept out of the others */
  Products *threads;
} Conjugation;

/* Turns the rows of `matrix` into those columns, without their zeros. */
static PetscErrorCode CreateColumns(const BlockCrout *crout, const Csr *matrix, Csr *columns)
{
  Csr lower;

  PetscFunctionBegin;
  PetscCall(CsrCreate(matrix->m, matrix->n, matrix->count / 2 + matrix->m * (PetscInt64)WIDEST_PANEL, &lower));
  for (PetscInt i = 0; i < matrix->m; i++) {
    const SparseVector row = CsrRow(matrix, Permuted(crout->order, i));
    const PetscInt     end = crout->supernodes->offset[crout->owner[i] + 1];

    PetscCall(CsrReserve(&lower, row.count));
    for (PetscInt p = 0; p < row.count; p++) {
      lower.col[lower.count] = Permuted(crout->position, row.index[p]);
      lower.val[lower.count] = row.value[p];
      lower.count += (lower.col[lower.count] < end) & (row.value[p] != 0.0);
    }
    CsrEndRow(&lower, i);
  }
  PetscCall(CsrTranspose(&lower, columns));
  PetscCall(CsrDestroy(&lower));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Then a Hermitian B is C + C^H. */
static void HalveDiagonalBlocks(const BlockCrout *crout, Csr *columns)
{
  for (PetscInt j = 0; j < columns->m; j++)
    for (PetscInt p = columns->start[j]; p < columns->start[j + 1] && crout->owner[columns->col[p]] == crout->owner[j];
         p++)
      columns->val[p] *= 0.5;
}

static PetscErrorCode Begin(const BlockCrout *crout, int s, PetscInt K, PetscBool load, OpenPanel *open)
{
  PetscFunctionBeginHot;
  PetscCall(BlockCroutOpen(crout, crout->result, s, K, open));
  for (ptrdiff_t c = 0; load && c < SupernodeWidth(crout->supernodes, K); c++) open->values[c * open->stride + c] = 1.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops before the products, so that the multipliers and the pivots are those of the columns that stay. */
static void Drop(const BlockCrout *crout, int s, PetscInt K, Worker *worker)
{
  const Conjugation *conjugation = crout->context;
  const PetscInt     w           = SupernodeWidth(crout->supernodes, K);
  OpenPanel         *open        = &worker->open[s];

  OpenPanelNorms(open, worker->weight);
  for (PetscInt r = w; r < open->count; r++)
    if (CsrRowLength(&conjugation->columns[s], open->index[r]) > conjugation->dense) worker->weight[r] = 0.0;
  OpenPanelDrop(open, w, worker->weight,
                LeastWeight(crout->result, open->count - w, worker->weight + w, worker->scratch));
}

/* Puts Z_K^H B Z_K in the first rows of the product. */
static void Stabilize(const BlockCrout *crout, PetscInt K, const OpenPanel *Z, OpenPanel *product)
{
  const PetscInt w = SupernodeWidth(crout->supernodes, K);
  Square         H;

  OpenPanelEnergy(&((const Conjugation *)crout->context)->columns[0], Z, crout->supernodes->offset[K + 1], H);
  for (ptrdiff_t r = 0; r < w; r++)
    for (ptrdiff_t c = 0; c < w; c++) product->values[r * product->stride + c] = H[r][c] + PetscConj(H[c][r]);
}

static PetscErrorCode Finish(const BlockCrout *crout, PetscInt K, int thread)
{
  const Conjugation *conjugation = crout->context;
  OpenPanel         *open = crout->workers[thread].open, *product = conjugation->threads[thread].product;
  Square             A;

  PetscFunctionBeginHot;
  for (int s = 0; s < crout->sides; s++) {
    if (!crout->result->again) Drop(crout, s, K, &crout->workers[thread]);
    PetscCall(BlockCroutOpen(crout, &crout->triangles, s, K, &product[s]));
    PetscCall(OpenPanelAddProduct(&conjugation->columns[s], &open[s], FirstOwnRow(crout, &crout->triangles, s, K),
                                  &product[s]));
  }
  if (conjugation->stabilized) Stabilize(crout, K, &open[0], &product[0]);
  if (!BlockCroutPivot(crout, K, &product[0], thread, A)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int s = 0; s < crout->sides; s++) {
    PetscCall(BlockCroutStore(crout, &crout->triangles, s, K, A, &product[s], thread));
    PetscCall(BlockCroutStore(crout, crout->result, s, K, A, &open[s], thread));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Conjugate(const Csr *B, PetscBool stabilized, PetscBool again, Factors *factors,
                                BlockCrout *crout, Diagnosis *diagnosis)
{
  const PetscReal droptol = crout->controls->droptol;
  Panels         *panels  = factors->data;
  const int       threads = panels->supernodes.threads;
  const PetscInt  lfil    = crout->controls->lfil;
  Conjugation     c       = {.inverse    = {panels, droptol, negligible * droptol, lfil, again},
                             .stabilized = stabilized,
                             .dense      = lfil < 0 ? PETSC_MAX_REAL : DenseLength(B->m, B->count)};

  PetscFunctionBegin;
  crout->triangles = (Storage){.droptol = least_multiplier * droptol, .lfil = lfil};
  crout->result    = &c.inverse;
  crout->begin     = Begin;
  crout->finish    = Finish;
  crout->context   = &c;
  PetscCall(PanelsCreate(&panels->supernodes, factors->symmetric, panels->single, 0, &crout->triangles.panels));
  crout->triangles.panels->borrowed = PETSC_TRUE;
  PetscCall(BlockCroutCreate(B, crout));
  PetscCall(PetscCalloc1(threads, &c.threads));
  for (int s = 0; s < crout->sides; s++) {
    PetscCall(CreateColumns(crout, &crout->side[crout->sides - 1 - s].matrix, &c.columns[s]));
    for (int thread = 0; thread < threads; thread++) PetscCall(OpenPanelCreate(B->m, &c.threads[thread].product[s]));
  }
  if (stabilized) HalveDiagonalBlocks(crout, &c.columns[0]);
  PetscCall(BlockCroutEliminate(crout, diagnosis));
  factors->indefinite = PanelsAreIndefinite(panels);
  for (int s = 0; s < crout->sides; s++) {
    PetscCall(CsrDestroy(&c.columns[s]));
    for (int thread = 0; thread < threads; thread++) PetscCall(OpenPanelDestroy(&c.threads[thread].product[s]));
  }
  PetscCall(PetscFree(c.threads));
  PetscCall(BlockCroutDestroy(crout));
  PetscCall(PanelsDestroy(crout->triangles.panels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SupernodalInvert(const Csr *B, const Controls *controls, PetscBool stabilized, Factors **factors,
                                Diagnosis *diagnosis)
{
  BlockCrout crout = {.controls = controls};
  Supernodes supernodes;

  PetscFunctionBegin;
  PetscCall(StageBegin(RobustPC_Order));
  PetscCall(SupernodesCreate(B, controls, PETSC_FALSE, &supernodes, &crout.order));
  PetscCall(StageEnd(RobustPC_Order));
  PetscCall(InversePanelsCreate(&supernodes, controls->symmetric,
                                Truth(controls->precision == ROBUSTPC_PRECISION_SINGLE), factors));
  PetscCall(Conjugate(B, stabilized, PETSC_FALSE, *factors, &crout, diagnosis));
  PetscCall(FactorsTakeOrder(*factors, &crout.order, diagnosis));
  if (diagnosis->failure) PetscCall(FactorsDestroy(factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SupernodalInvertAgain(const Csr *B, const Controls *controls, PetscBool stabilized, Factors **factors,
                                     Diagnosis *diagnosis)
{
  BlockCrout crout = {.controls = controls};

  PetscFunctionBegin;
  if (!InversePanelsOf(*factors) || ((*factors)->symmetric && !controls->symmetric))
    PetscFunctionReturn(FactorsDestroy(factors));
  PetscCall(Conjugate(B, stabilized, PETSC_TRUE, *factors, &crout, diagnosis));
  if (diagnosis->failure) PetscCall(FactorsDestroy(factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
