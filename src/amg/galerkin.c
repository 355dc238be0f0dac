/* A saddle point [K G; B -C] needs more than P^T A P. Its pressures answer to the Schur complement C + B K^-1 G, and
   the coarse velocities hold only the smooth part of K^-1. The rough part is near D^-1, the inverse of K's diagonal. So
   the next level is

     P^T [K G; B -(C + B D^-1 G)] P,

   which is stable for any two coarse spaces, as a pair of elements is once its bubbles have been eliminated. */
#include "amg/galerkin.h"
#include "amg/triple_product.h"

/* The rows of A for the pressures, or for the others with -D^-1 applied, in the columns of the other kind. */
static PetscErrorCode CrossBlock(const AmgSpace *space, PetscBool pressure_rows, DistCsr *block)
{
  const Csr *rows = &space->halo.local;
  Csr        part;

  PetscFunctionBegin;
  PetscCall(CsrCreate(rows->m, space->A.layout->N, rows->count / 8, &part));
  for (PetscInt i = 0; i < rows->m; i++) {
    const PetscBool   wanted = Truth(space->field[i] != FIELD_NONE && IsPressure(space, i) == pressure_rows);
    const PetscScalar factor = pressure_rows || !wanted ? 1.0 : -1.0 / space->diagonal[i];

    PetscCall(CsrReserve(&part, CsrRowLength(rows, i)));
    for (PetscInt p = rows->start[i]; p < rows->start[i + 1] && wanted; p++)
      if (rows->val[p] != 0.0 && IsPressure(space, rows->col[p]) != pressure_rows)
        CsrAppend(&part, space->A.rows.col[p], factor * rows->val[p]);
    CsrEndRow(&part, i);
  }
  PetscCall(DistCsrFromRows(space->A.layout, &part, block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X = Y X */
static PetscErrorCode MultiplyFromLeft(const DistCsr *Y, PetscLayout columns, DistCsr *X)
{
  DistCsr product;

  PetscFunctionBegin;
  PetscCall(DistCsrMultiply(Y, NULL, X, columns, &product));
  PetscCall(DistCsrDestroy(X));
  *X = product;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds -R B D^-1 G P to the coarse matrix. */
static PetscErrorCode Stabilize(const AmgSpace *fine, const DistCsr *P, const DistCsr *R, DistCsr *A)
{
  DistCsr block, term, sum;

  PetscFunctionBegin;
  PetscCall(CrossBlock(fine, PETSC_FALSE, &block));
  PetscCall(DistCsrMultiply(&block, NULL, P, R->layout, &term));
  PetscCall(DistCsrDestroy(&block));
  PetscCall(CrossBlock(fine, PETSC_TRUE, &block));
  PetscCall(MultiplyFromLeft(&block, R->layout, &term));
  PetscCall(DistCsrDestroy(&block));
  PetscCall(MultiplyFromLeft(R, R->layout, &term));
  PetscCall(CsrSortRows(&term.rows));
  PetscCall(DistCsrAdd(A, &term, 1.0, &sum));
  PetscCall(DistCsrDestroy(&term));
  PetscCall(DistCsrDestroy(A));
  *A = sum;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GalerkinProduct(const AmgSpace *fine, const DistCsr *P, PetscLayout columns, const PetscInt *nodes,
                               DistCsr *A)
{
  DistCsr R;

  PetscFunctionBegin;
  /* Where components are coarsened apart, A P may be as large as A. */
  PetscCall(TripleProduct(
    &(Projection){&fine->halo, P, columns, BlockLabels(fine), nodes, Truth(fine->blocked && !fine->modes)}, A));
  if (!fine->pressures) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DistCsrTranspose(P, columns, &R));
  PetscCall(Stabilize(fine, P, &R, A));
  PetscCall(DistCsrDestroy(&R));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgSpaceBelow(const AmgSpace *fine, const Coarsening *coarsening, AmgSpace *coarse)
{
  const PetscInt n = coarsening->layout->n;
  DistCsr        A;

  PetscFunctionBegin;
  PetscCall(GalerkinProduct(fine, &coarsening->P, coarsening->layout, fine->blocked ? coarsening->node : NULL, &A));

  PetscCall(AmgSpaceCreate(&A, coarse));
  coarse->mirrored = coarse->symmetric = coarse->sweepable = fine->symmetric;
  coarse->components                                       = fine->components;
  coarse->coupled                                          = fine->coupled;
  coarse->blocked                                          = fine->blocked;
  coarse->modes                                            = coarsening->modes;
  PetscCall(PetscArraycpy(coarse->field, coarsening->field, n));
  PetscCall(PetscArraycpy(coarse->node, coarsening->node, n));
  PetscCall(PetscArraycpy(coarse->constant, coarsening->constant, n));
  PetscCall(PetscMalloc1((size_t)n * (size_t)coarsening->modes, &coarse->mode));
  PetscCall(PetscArraycpy(coarse->mode, coarsening->mode, (size_t)n * (size_t)coarsening->modes));
  PetscCall(AmgSpaceFinish(coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VelocityBlock(const AmgSpace *space, Csr *K)
{
  const Csr *rows     = &space->halo.local;
  PetscInt   negative = 0, all = 0;
  PetscBool  negated;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows->m; i++) {
    all += space->field[i] != FIELD_NONE && !IsPressure(space, i);
    negative += space->field[i] != FIELD_NONE && !IsPressure(space, i) && PetscRealPart(space->diagonal[i]) < 0.0;
  }
  PetscCall(AmgSpaceVote(space, negative, all, 0.5, &negated));
  PetscCall(CsrCreate(rows->m, space->A.layout->N, rows->count / 4, K));
  for (PetscInt i = 0; i < rows->m; i++) {
    const PetscBool pressure = IsPressure(space, i);

    PetscCall(CsrReserve(K, CsrRowLength(rows, i)));
    if (pressure) CsrAppend(K, space->A.layout->rstart + i, negated ? -1.0 : 1.0);
    for (PetscInt p = rows->start[i]; p < rows->start[i + 1] && !pressure; p++)
      if (rows->val[p] != 0.0 && !IsPressure(space, rows->col[p])) CsrAppend(K, space->A.rows.col[p], rows->val[p]);
    CsrEndRow(K, i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
