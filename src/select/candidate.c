/* Completing and applying a preconditioner. */
#include "select/candidate.h"
#include "levels/interior.h"
#include "schwarz/subdomains.h"

FactorOptions FactorOptionsOf(const Request *request, const FactorParameters *parameters)
{
  FactorOptions options = request->shared.options;

  options.reads_original                = PETSC_TRUE;
  options.controls.precision            = parameters->precision;
  options.controls.droptol              = parameters->droptol;
  options.controls.lfil                 = parameters->lfil;
  options.controls.guard.zero_pivot     = parameters->zero_pivot;
  options.controls.guard.diagonal_shift = parameters->diagonal_shift;
  return options;
}

PetscErrorCode CandidateClear(Candidate *c)
{
  PetscFunctionBegin;
  PetscCall(HierarchyDestroy(&c->hierarchy));
  PetscCall(OperatorDestroy(&c->op));
  PetscCall(DistributionDestroy(&c->distribution));
  PetscCall(DeflationDestroy(&c->deflation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CandidateAddCorrection(Candidate *c, const Problem *problem, const Request *request)
{
  const Settings *settings = &request->shared;
  const PetscBool coarsen  = request->scope == SELECT_ANY
                               ? Truth(settings->coarse == ROBUSTPC_COARSE_ALWAYS && AsksForFactors(request))
                               : Truth(settings->coarse);

  PetscFunctionBegin;
  if (c->corrected || !c->op) PetscFunctionReturn(PETSC_SUCCESS);
  c->corrected = PETSC_TRUE;
  PetscCall(DeflationDestroy(&c->deflation));
  /* A hierarchy that is begun and not complete has given the factors their matrix. */
  if (c->diagnosis.failure || !c->hierarchy.space.A.layout) PetscCall(HierarchyDestroy(&c->hierarchy));
  if (c->diagnosis.failure) PetscFunctionReturn(PETSC_SUCCESS);
  if (coarsen && !c->hierarchy.sought)
    PetscCall(HierarchyBegin(problem->A, &request->hints, settings->options.controls.precision, &c->hierarchy));
  if (coarsen) PetscCall(HierarchyComplete(&c->hierarchy, &c->distribution, c->op, &c->diagnosis));
  /* Deflation is neither definite nor a contraction, and a direct factorization or multigrid misses nothing that it
     would add. */
  if (settings->deflate && request->own.purpose < ROBUSTPC_PURPOSE_DEFINITE && !(c->whole && c->accuracy) &&
      !c->hierarchy.top && !c->diagnosis.failure)
    PetscCall(DeflationCreate(problem->mat, problem->A, &c->distribution, c->op, &c->deflation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CandidateReduceDiagnosis(Candidate *c, MPI_Comm comm)
{
  PetscFunctionBegin;
  c->diagnosis.deficiency = PetscMax(c->diagnosis.deficiency, c->distribution.map.deficiency);
  PetscCall(DiagnosisReduce(comm, &c->diagnosis));
  PetscCall(DistributionRenumber(&c->distribution, &c->diagnosis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CandidateApply(Candidate *c, ApplyMode mode, Vec b, Vec x)
{
  PetscFunctionBegin;
  if (c->hierarchy.top) PetscCall(HierarchyApply(&c->hierarchy, mode, b, x));
  else if (!c->deflation.left) PetscCall(DistributionApply(&c->distribution, c->op, mode, b, x));
  else if (mode == APPLY_RIGHT) PetscCall(VecCopy(b, x)); /* a sum has no halves */
  else {
    PetscCall(DistributionApply(&c->distribution, c->op, mode == APPLY_LEFT ? APPLY_WHOLE : mode, b, x));
    PetscCall(DeflationApply(&c->deflation, Truth(mode == APPLY_TRANSPOSE), b, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CandidateApplyMany(Candidate *c, ApplyMode mode, Mat B, Mat X)
{
  PetscInt count;
  Vec      b, x;

  PetscFunctionBegin;
  if (c->hierarchy.top) PetscFunctionReturn(HierarchyApplyMany(&c->hierarchy, mode, B, X));
  if (c->op->ops->apply_many && DistributionIsIdentity(&c->distribution) && !c->deflation.left)
    PetscFunctionReturn(c->op->ops->apply_many(c->op, mode, B, X));
  PetscCall(MatGetSize(B, NULL, &count));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(MatDenseGetColumnVecRead(B, k, &b));
    PetscCall(MatDenseGetColumnVecWrite(X, k, &x));
    PetscCall(CandidateApply(c, mode, b, x));
    PetscCall(MatDenseRestoreColumnVecWrite(X, k, &x));
    PetscCall(MatDenseRestoreColumnVecRead(B, k, &b));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

Solver *CandidateSolver(const Candidate *c)
{
  return InteriorSolver(c->op) ? InteriorSolver(c->op) : SubdomainsSolver(c->op);
}
