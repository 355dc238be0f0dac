/* Approximate inverses in factored form: unit upper triangular W and Z, and a diagonal D, with W^T B Z near D. */
#include "methods/ainv/ainv.h"
#include "factors/inverse.h"
#include "analyze/problem.h"
#include "graph/components.h"
#include "sparse/dense_rows.h"
#include "sparse/permutation.h"
#include "methods/supernodal/conjugation.h"
#include "methods/supernodal/supernodes.h"
#include "analyze/transform.h"

/* Permutes *B to block lower triangular form, and leaves in it the diagonal blocks alone. A single block changes
   nothing. */
static PetscErrorCode SplitIntoBlocks(Csr *B, PetscInt **order, InverseBlocks *blocks)
{
  PetscInt *position;
  Csr       diagonal;

  PetscFunctionBegin;
  PetscCall(StrongComponents(B, &blocks->count, &blocks->start, order));
  if (blocks->count <= 1) {
    blocks->count = 0;
    PetscCall(PetscFree(blocks->start));
    PetscCall(PetscFree(*order));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PermutationCreateInverse(B->m, *order, &position));
  PetscCall(CsrCreate(B->m, B->n, B->count, &diagonal));
  PetscCall(CsrCreate(B->m, B->n, B->count, &blocks->coupling));
  for (PetscInt k = 0, block = 0; k < B->m; k++) {
    const SparseVector row = CsrRow(B, Permuted(*order, k));

    if (k == blocks->start[block + 1]) block++;
    for (PetscInt p = 0; p < row.count; p++) {
      const PetscInt j = position[row.index[p]];

      if (row.value[p] != 0.0) CsrAppend(j < blocks->start[block] ? &blocks->coupling : &diagonal, j, row.value[p]);
    }
    CsrEndRow(&diagonal, k);
    CsrEndRow(&blocks->coupling, k);
  }
  PetscCall(PetscFree(position));
  PetscCall(CsrDestroy(B));
  *B = diagonal;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the factors and pivots of B in `ainv`. */
static PetscErrorCode Invert(const Csr *B, Ainv *ainv)
{
  const PetscReal dense     = DenseLength(B->m, B->count);
  Csr             transpose = CsrBorrow(B);

  PetscFunctionBegin;
  if (ainv->sides == 2) PetscCall(CsrTranspose(B, &transpose));
  ainv->side[0] = (AinvSide){.rows = B, .columns = &transpose};
  ainv->side[1] = (AinvSide){.rows = &transpose, .columns = B};
  for (PetscInt s = 0; s < ainv->sides; s++) PetscCall(CsrCreate(B->m, B->m, B->count, &ainv->side[s].factor));
  PetscCall(PetscMalloc1(B->m, &ainv->pivot));
  PetscCall(PetscMalloc1(B->m, &ainv->dense));
  for (PetscInt i = 0; i < B->m; i++)
    ainv->dense[i] = ainv->controls->lfil >= 0 && !ainv->parameters->published &&
                     PetscMax(CsrRowLength(B, i), CsrRowLength(&transpose, i)) > dense;
  if (ainv->parameters->method == ROBUSTPC_AINV_METHOD_BICONJUGATION) PetscCall(AinvBiconjugate(ainv));
  else PetscCall(AinvSolveByColumns(ainv));
  PetscCall(PetscFree(ainv->dense));
  PetscCall(CsrDestroy(&transpose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts *B in the order of a dissection, with a part for each thread. */
static PetscErrorCode Dissect(Csr *B, PetscInt **order, Ainv *ainv)
{
  Supernodes supernodes;
  Csr        ordered;

  PetscFunctionBegin;
  PetscCall(SupernodesCreate(B, ainv->controls, PETSC_FALSE, &supernodes, order));
  PetscCall(TransformMatrix(&(Transform){.n = B->m, .rows = *order, .columns = *order}, B, PETSC_TRUE, &ordered));
  *B            = ordered;
  ainv->threads = supernodes.threads;
  ainv->part    = supernodes.part;
  for (int thread = 0; thread <= ainv->threads; thread++) ainv->part[thread] = supernodes.offset[ainv->part[thread]];
  PetscCall(PetscFree(supernodes.offset));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Supernodes have the stabilized form for a Hermitian matrix alone. */
static PetscErrorCode ChooseForm(const Csr *B, const Controls *controls, const AinvParameters *parameters,
                                 PetscBool *stabilized, PetscBool *by_supernodes)
{
  PetscBool definite = PETSC_TRUE;

  PetscFunctionBegin;
  if (parameters->stabilization == ROBUSTPC_AINV_STABILIZATION_OFF) definite = PETSC_FALSE;
  else if (!controls->symmetric || PetscDefined(USE_COMPLEX)) PetscCall(CsrMayBeDefinite(B, &definite));
  else
    for (PetscInt i = 0; definite && i < B->m; i++) definite = Truth(PetscRealPart(CsrEntry(B, i, i)) > 0.0);
  *stabilized    = Truth(definite || parameters->stabilization == ROBUSTPC_AINV_STABILIZATION_ON);
  *by_supernodes = Truth(controls->supernodes && *stabilized == definite);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AinvRefactor(const Csr *B, const Controls *controls, const void *parameters, Factors **factors,
                            Diagnosis *diagnosis)
{
  PetscBool stabilized, by_supernodes;

  PetscFunctionBegin;
  PetscCall(ChooseForm(B, controls, parameters, &stabilized, &by_supernodes));
  PetscCall(by_supernodes ? SupernodalInvertAgain(B, controls, stabilized, factors, diagnosis)
                          : FactorsDestroy(factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AinvFactor(const Csr *B, const Controls *controls, const void *parameters, Factors **factors,
                          Diagnosis *diagnosis)
{
  Ainv          ainv   = {.controls   = controls,
                          .parameters = parameters,
                          .n          = B->m,
                          .sides      = controls->symmetric ? 1 : 2,
                          .diagnosis  = diagnosis};
  InverseBlocks blocks = {0};
  PetscInt     *order  = NULL;
  Csr           matrix = CsrBorrow(B);
  PetscBool     by_supernodes;

  PetscFunctionBegin;
  PetscCall(ChooseForm(B, controls, parameters, &ainv.stabilized, &by_supernodes));
  if (by_supernodes) PetscFunctionReturn(SupernodalInvert(B, controls, ainv.stabilized, factors, diagnosis));
  /* The blocks of a symmetric matrix are not coupled, so setting them apart would gain nothing. */
  if (ainv.parameters->block_triangular && !controls->symmetric) PetscCall(SplitIntoBlocks(&matrix, &order, &blocks));
  else if (controls->reorder) PetscCall(Dissect(&matrix, &order, &ainv));
  PetscCall(Invert(&matrix, &ainv));
  PetscCall(PetscFree(ainv.part));
  PetscCall(CsrDestroy(&matrix));
  if (!diagnosis->failure)
    PetscCall(InverseCreate(ainv.sides == 2 ? &ainv.side[1].factor : NULL, &ainv.pivot, &ainv.side[0].factor, &blocks,
                            controls->threads, factors, diagnosis));
  PetscCall(FactorsTakeOrder(*factors, &order, diagnosis));
  for (PetscInt s = 0; s < ainv.sides; s++) PetscCall(CsrDestroy(&ainv.side[s].factor));
  PetscCall(PetscFree(ainv.pivot));
  PetscCall(PetscFree(blocks.start));
  PetscCall(CsrDestroy(&blocks.coupling));
  PetscFunctionReturn(PETSC_SUCCESS);
}
