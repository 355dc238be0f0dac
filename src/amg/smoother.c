#include "amg/smoother.h"
#include "amg/galerkin.h"
#include "amg/gauss_seidel.h"
#include "methods/frontal/frontal.h"
#include "methods/iluc/crout.h"
#include "schwarz/subdomains.h"

/* A smoother need only be right on rough errors. Smaller entries and longer rows than these save fewer steps than they
   cost. */
static const PetscReal smoother_droptol = 0.03;
static const PetscInt  smoother_lfil    = 40;
/* Subdomains overlap only if that adds at most this share to the rows of each. */
static const PetscReal widest_ring = 0.6;
/* The first shift that keeps the factors of a definite matrix definite. A small one would leave them unstable. */
static const PivotGuard shifting = {
  .zero_pivot = 1e-10, .shift_type = MAT_SHIFT_POSITIVE_DEFINITE, .shift_amount = 0.1};
/* A pivot below this is a null vector's, which the products have blurred. */
static const PivotGuard replacing = {.zero_pivot = 1e-10, .shift_type = MAT_SHIFT_INBLOCKS, .shift_amount = 1.0};

static PetscErrorCode Factor(const DistCsr *A, const FactorOptions *options, SubdomainKind kind, PetscInt overlap,
                             AmgLevel *tier)
{
  Diagnosis diagnosis = DiagnosisEmpty();

  PetscFunctionBegin;
  PetscCall(SubdomainsSetUp(A, options, kind, overlap, &tier->factors, &diagnosis));
  tier->stored += diagnosis.entries;
  PetscCall(DiagnosisReduce(A->layout->comm, &diagnosis));
  tier->singular = Truth(kind == SUBDOMAINS_GATHERED && diagnosis.replaced_pivots);
  if (diagnosis.failure) PetscCall(OperatorDestroy(&tier->factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a matrix that is symmetric but for rounding: only the upper triangle is read. */
static PetscErrorCode FactorSymmetric(const Csr *B, const Controls *controls, const void *parameters, Factors **factors,
                                      Diagnosis *diagnosis)
{
  Controls symmetric = *controls;

  symmetric.symmetric = PETSC_TRUE;
  return IlucFactor(B, &symmetric, parameters, factors, diagnosis);
}

/* With a diagonal of one sign, the factors are of the matrix in which it is positive, and keep it so. */
static PetscErrorCode FactorIncompletely(const AmgSpace *space, PetscBool positive, PetscBool negative,
                                         RobustPCPrecision precision, AmgLevel *tier)
{
  static const CroutParameters by_size = {.dropping = ROBUSTPC_DROPPING_SIZE};
  FactorOptions options = {.parameters = &by_size, .factor = space->mirrored ? FactorSymmetric : IlucFactor};
  DistCsr       B       = {.layout = space->A.layout, .rows = CsrBorrow(&space->A.rows)};

  PetscFunctionBegin;
  options.preparation =
    (Preparation){.scaling = ROBUSTPC_SCALING_AUTO, .matching = ROBUSTPC_MATCHING_OFF, .ordering = MATORDERINGNATURAL};
  options.controls       = (Controls){.droptol = smoother_droptol, .lfil = smoother_lfil, .precision = precision};
  options.controls.guard = positive != negative ? shifting : replacing;
  if (space->bare) PetscCall(VelocityBlock(space, &B.rows));
  else if (!positive) PetscCall(CopyNonzeros(&space->A.rows, &B.rows));
  for (PetscInt p = 0; !positive && p < B.rows.count; p++) B.rows.val[p] = -B.rows.val[p];
  tier->damping = positive ? 1.0 : -1.0;
  /* One ring carries a flow across the ranks' borders. It would cost a symmetric smoother its symmetry, or need
     damping. */
  PetscBool apart = Truth(space->symmetric || space->mirrored ||
                          (PetscReal)space->halo.ghosts > widest_ring * (PetscReal)space->A.rows.m);
  PetscCall(ReduceAny(space->A.layout->comm, &apart));
  PetscCall(Factor(&B, &options, SUBDOMAINS_OVERLAPPING, !apart, tier));
  PetscCall(CsrDestroy(&B.rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelFactorLeanly(const AmgSpace *space, RobustPCPrecision precision, AmgLevel *tier)
{
  PetscBool positive = PETSC_FALSE, negative = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < space->A.rows.m; i++)
    if (space->field[i] != FIELD_NONE && !IsBare(space, i))
      *(PetscRealPart(space->diagonal[i]) > 0.0 ? &positive : &negative) = PETSC_TRUE;
  PetscCall(ReduceAny(space->A.layout->comm, &positive));
  PetscCall(ReduceAny(space->A.layout->comm, &negative));
  tier->converges = Truth(positive != negative && space->sweepable);
  if (tier->converges) PetscCall(GaussSeidelCreate(space, precision, &tier->factors, &tier->stored));
  else PetscCall(FactorIncompletely(space, positive, negative, precision, tier));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelFactorCompletely(const AmgSpace *space, AmgLevel *tier)
{
  static const FrontalParameters parameters = {.max_memory = -1.0, .droptol_given = PETSC_TRUE};
  FactorOptions                  options    = {.parameters = &parameters, .set_up = FrontalSetUp};
  DistCsr                        T = {0}, mean = {0};

  PetscFunctionBegin;
  options.preparation = (Preparation){
    .scaling = ROBUSTPC_SCALING_AUTO, .matching = ROBUSTPC_MATCHING_AUTO, .ordering = ROBUSTPC_ORDERING_AUTO};
  options.controls = (Controls){.lfil = -1, .precision = ROBUSTPC_PRECISION_DOUBLE, .guard = replacing};
  if (space->symmetric) {
    PetscCall(DistCsrTranspose(&space->A, space->A.layout, &T));
    PetscCall(DistCsrAdd(&space->A, &T, 0.5, &mean));
  }
  PetscCall(Factor(space->symmetric ? &mean : &space->A, &options, SUBDOMAINS_GATHERED, 0, tier));
  PetscCall(DistCsrDestroy(&T));
  PetscCall(DistCsrDestroy(&mean));
  PetscFunctionReturn(PETSC_SUCCESS);
}
