/* Gauss-Seidel for a symmetric level, ILU for others, and a direct factorization for the last. */
#include "amg/smoother.h"
#include "amg/galerkin.h"

#include "methods/frontal/frontal.h"
#include "methods/iluc/crout.h"
#include "schwarz/subdomains.h"

/* A smoother need only be right on rough errors. Smaller entries and longer rows than these save fewer iterations than
   they cost. */
static const PetscReal smoother_droptol = 0.03;
static const PetscInt  smoother_lfil    = 40;
/* A diagonal entry whose real part is below this share of it has no sign of its own. */
static const PetscReal imaginary_share = 1e-3;
/* Subdomains overlap only if that adds at most this many times the rows of each. */
static const PetscReal widest_overlap = 2.0;
/* The first shift that keeps the factors of a definite matrix definite. A small one would leave them unstable. */
static const PivotGuard shifting = {
  .zero_pivot = 1e-10, .shift_type = MAT_SHIFT_POSITIVE_DEFINITE, .shift_amount = 0.1};
/* A pivot below this is a null vector's, which the products have blurred. */
static const PivotGuard replacing = {.zero_pivot = 1e-10, .shift_type = MAT_SHIFT_INBLOCKS, .shift_amount = 1.0};

static PetscErrorCode Factor(const DistCsr *A, const FactorOptions *options, SubdomainKind kind, PetscInt overlap,
                             AmgLevel *level)
{
  Diagnosis diagnosis = DiagnosisEmpty();

  PetscFunctionBegin;
  PetscCall(SubdomainsSetUp(A, options, kind, overlap, &level->factors, &diagnosis));
  level->stored += diagnosis.entries;
  PetscCall(DiagnosisReduce(A->layout->comm, &diagnosis));
  level->singular = Truth(kind == SUBDOMAINS_GATHERED && diagnosis.replaced_pivots);
  if (diagnosis.failure) PetscCall(OperatorDestroy(&level->factors));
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
                                         RobustPCPrecision precision, AmgLevel *level)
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
  level->damping = positive ? 1.0 : -1.0;
  /* An overlap of one carries a flow across the ranks' borders. It would cost a symmetric smoother its symmetry, or
     need damping. */
  PetscBool apart = Truth(space->symmetric || space->mirrored ||
                          (PetscReal)space->halo.ghosts > widest_overlap * (PetscReal)space->A.rows.m);
  PetscCall(ReduceAny(space->A.layout->comm, &apart));
  PetscCall(Factor(&B, &options, SUBDOMAINS_OVERLAPPING, !apart, level));
  PetscCall(CsrDestroy(&B.rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelCreateSmoother(const AmgSpace *space, RobustPCPrecision precision, AmgLevel *level)
{
  PetscBool positive = PETSC_FALSE, negative = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < space->A.rows.m; i++)
    if (IsCoarsened(space, i))
      *(PetscRealPart(space->diagonal[i]) > -imaginary_share * PetscAbsScalar(space->diagonal[i]) ? &positive
                                                                                                  : &negative) =
        PETSC_TRUE;
  PetscCall(ReduceAny(space->A.layout->comm, &positive));
  PetscCall(ReduceAny(space->A.layout->comm, &negative));
  if (positive != negative && space->sweepable)
    PetscCall(GaussSeidelCreate(space, precision, &level->sweeps, &level->stored));
  else PetscCall(FactorIncompletely(space, positive, negative, precision, level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AmgLevelFactorDirectly(const AmgSpace *space, AmgLevel *level)
{
  FactorOptions options = {.set_up = FrontalSetUp};
  DistCsr       T = {0}, mean = {0};

  PetscFunctionBegin;
  options.preparation = (Preparation){
    .scaling = ROBUSTPC_SCALING_AUTO, .matching = ROBUSTPC_MATCHING_AUTO, .ordering = ROBUSTPC_ORDERING_AUTO};
  options.controls = (Controls){.lfil = -1, .precision = ROBUSTPC_PRECISION_DOUBLE, .guard = replacing};
  if (space->symmetric) {
    PetscCall(DistCsrTranspose(&space->A, space->A.layout, &T));
    PetscCall(DistCsrAdd(&space->A, &T, 0.5, &mean));
  }
  PetscCall(Factor(space->symmetric ? &mean : &space->A, &options, SUBDOMAINS_GATHERED, 0, level));
  PetscCall(DistCsrDestroy(&T));
  PetscCall(DistCsrDestroy(&mean));
  PetscFunctionReturn(PETSC_SUCCESS);
}
