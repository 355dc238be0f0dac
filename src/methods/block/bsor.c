/* Block SOR and SSOR (Chow 6.2.2). Set-up has only to find a solver for each diagonal block. */
#include "methods/block/blocks.h"

enum {
  LARGEST_DENSE = 16 /* unless the user has chosen a local solver, blocks up to this size are inverted */
};

/* Diagonal block b within the band, with every diagonal entry stored, as PETSc's own PCs want it. */
static PetscErrorCode ExtractBlock(const BlockSweeps *sweeps, const Blocking *blocking, PetscInt b, Csr *block)
{
  const Csr     *D     = &sweeps->D.csr;
  const PetscInt first = sweeps->partition.offset[b], m = BlockSize(&sweeps->partition, b);

  PetscFunctionBegin;
  PetscCall(CsrCreate(m, m, 0, block));
  PetscCall(CsrReserve(block, (PetscInt64)D->start[first + m] - D->start[first] + m));
  for (PetscInt i = first; i < first + m; i++) {
    PetscInt p = D->start[i];

    for (; p < D->start[i + 1] && D->col[p] < i; p++)
      if (InBand(blocking, i, D->col[p])) CsrAppend(block, D->col[p] - first, D->val[p]);
    if (p == D->start[i + 1] || D->col[p] > i) CsrAppend(block, i - first, 0.0);
    for (; p < D->start[i + 1] && InBand(blocking, i, D->col[p]); p++) CsrAppend(block, D->col[p] - first, D->val[p]);
    CsrEndRow(block, i - first);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpBlock(const Csr *A, const Blocking *blocking, PivotInverter *inverter, PetscInt b,
                                 BlockSweeps *sweeps)
{
  const PetscInt  first = sweeps->partition.offset[b], m = BlockSize(&sweeps->partition, b);
  const PetscBool dense    = Truth(!blocking->solver_chosen && (m <= LARGEST_DENSE || UsesSvd(blocking->svd)));
  Csr            *inverses = &sweeps->inverses.csr, block;
  PetscScalar    *inverse  = NULL;

  PetscFunctionBegin;
  PetscCall(ExtractBlock(sweeps, blocking, b, &block));
  if (dense) {
    PetscCall(CsrReserve(inverses, (PetscInt64)m * m));
    PetscCall(BlockInvert(inverter, &block, first, BlockRowSize(A, first, m), &inverse));
  } else PetscCall(BlockCreateSolver(blocking, &block, b, sweeps, inverter->diagnosis));
  for (ptrdiff_t i = 0; i < m; i++) {
    for (ptrdiff_t j = 0; dense && j < m; j++)
      if (inverse[j * m + i] != 0.0) CsrAppend(inverses, (PetscInt)j, inverse[j * m + i]);
    CsrEndRow(inverses, first + (PetscInt)i);
  }
  PetscCall(PetscFree(inverse));
  PetscCall(CsrDestroy(&block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BsorFactor(const Csr *B, const Controls *controls, const void *parameters, Factors **factors,
                          Diagnosis *diagnosis)
{
  const BsorParameters *own      = parameters;
  PivotInverter         inverter = {.guard = controls->guard, .svd = own->blocking.svd, .diagnosis = diagnosis};
  BlockSweeps          *sweeps;
  PetscInt             *order;
  Csr                   A;

  PetscFunctionBegin;
  PetscCall(BlocksCreateSweeps(B, controls, &own->blocking, &sweeps, &A, &order));
  sweeps->iterations = own->iterations;
  sweeps->exact      = Truth(own->blocking.bandwidth < 0 && !UsesSvd(own->blocking.svd));
  sweeps->omega      = own->omega;
  sweeps->forward    = Truth(own->sweep != ROBUSTPC_BSOR_SWEEP_BACKWARD);
  sweeps->backward   = Truth(own->sweep != ROBUSTPC_BSOR_SWEEP_FORWARD);
  for (PetscInt b = 0; b < sweeps->partition.count && !diagnosis->failure; b++)
    PetscCall(SetUpBlock(&A, &own->blocking, &inverter, b, sweeps));
  PetscCall(BlockSweepsFinish(&sweeps, controls->precision, factors, diagnosis));
  PetscCall(FactorsTakeOrder(*factors, &order, diagnosis));
  PetscCall(PivotInverterDestroy(&inverter));
  PetscCall(CsrDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
